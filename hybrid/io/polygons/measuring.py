"""Areas, neighbours and warnings for the stands of a layer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import shapely

from hybrid.io.polygons.contacts import NEAR_MISS, Contacts, find_contacts, touching_pairs
from hybrid.io.polygons.features import Layer
from hybrid.io.polygons.ground import to_ground
from hybrid.io.polygons.repair import repair, repair_warning
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.errors import InputError, listing, naming
from hybrid.model.forest import Shapes

MAX_DISTANCE = 10_000  # metres

_SAME_SHAPE = 0.99  # the share of both stands that a duplicate covers


@dataclass(frozen=True, eq=False)
class Measured:
    """True ground areas in stand order, and each pair of neighbours once, by position."""

    square_metres: Floats
    edges: Ints | None  # None where a quick look met a limit
    shapes: Shapes
    warnings: tuple[str, ...]


def measure(
    layer: Layer,
    ids: Sequence[str],
    *,
    distance: float = 0.1,
    corners: bool = True,
    thorough: bool = True,
) -> Measured:
    """Repair and measure the shapes. Those within `distance` metres are neighbours.

    Without `corners`, those that meet only at a point are not. `ids` are for the warnings,
    and only a `thorough` look warns of overlaps and near misses.
    """
    given: object = distance
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= distance <= MAX_DISTANCE:
        raise InputError(
            f"forest.adjacency_distance must be from 0 to {MAX_DISTANCE:,} metres, not {given!r}"
        )
    with naming(layer.path):
        geometry, drawn, notes = repair(layer.wkb, ids)
        ground = to_ground(geometry, layer.crs)
        area = shapely.area(ground.shapes)
        notes[:0] = repair_warning(drawn, area, ids)
        if thorough:
            contacts = find_contacts(ground, distance, corners)
            edges: Ints | None = contacts.neighbours
            notes += _contact_warnings(contacts, area, ids)
        else:
            try:
                edges = touching_pairs(ground, distance, corners)
            except InputError as error:
                edges, notes = None, [*notes, f"its neighbours are not measured, since {error}."]
    edges = None if edges is None else edges[np.lexsort(edges.T[::-1])]
    warnings = (*layer.warnings, *(f"{layer.path.name}: {note}" for note in notes))
    return Measured(area, edges, Shapes(geometry, layer.crs, layer.columns), warnings)


def _contact_warnings(contacts: Contacts, area: Floats, ids: Sequence[str]) -> Iterator[str]:
    def named(pairs: Ints) -> str:
        return listing([f"({ids[a]}, {ids[b]})" for a, b in pairs.tolist()])

    order = np.argsort(-contacts.overlap, kind="stable")
    pairs, overlap = contacts.overlapping[order], contacts.overlap[order]
    same = overlap >= _SAME_SHAPE * area[pairs].max(axis=1)
    if same.any():
        yield (
            f"stands {named(pairs[same])} are duplicates of one shape, so its area and timber "
            "count twice. Delete one of each pair."
        )
    if not same.all():
        yield (
            f"stands {named(pairs[~same])} overlap, by {overlap[~same].sum():,.1f} square metres "
            "in all. They are neighbours, and the shared ground counts in both."
        )
    if len(contacts.near_misses):
        yield (
            f"stands {named(contacts.near_misses)} are under {NEAR_MISS:g} m apart but are not "
            f"neighbours. If the gaps are slips, set forest.adjacency_distance = {NEAR_MISS:g}."
        )
    if len(area) > 1 and not len(contacts.neighbours):
        yield "no two stands are neighbours. If roads part them, raise forest.adjacency_distance."
