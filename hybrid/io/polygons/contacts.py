"""Which shapes are neighbours, and which of them overlap or meet at a corner only."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from hybrid.io.polygons.ground import Ground
from hybrid.io.polygons.repair import Geometries
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.errors import InputError

HAIRLINE = 0.1  # metres; a gap or an overlap this narrow is a slip of the pen
NEAR_MISS = 1.0  # metres; stands this close that are not neighbours are worth a warning
ROUNDING = 0.001  # metres added to every distance, since coordinates are rounded

MAX_PAIRS_PER_STAND, _ALWAYS_COMPARED = 50, 500_000

_SHORTEST_SIDE, _SHORTEST_FRONTAGE = 0.25, 2.0  # metres; see `_along_a_side`


class Contacts(NamedTuple):
    """Each array of pairs has rows of (lower, higher) positions."""

    neighbours: Ints
    near_misses: Ints
    overlapping: Ints
    overlap: Floats  # square metres, for each overlapping pair


def find_contacts(ground: Ground, distance: float, corners: bool) -> Contacts:
    shapes = ground.shapes
    pairs = _candidates(shapes, max(distance + ROUNDING, NEAR_MISS) * ground.stretch)
    gap = _gaps(ground, shapes, pairs, distance)
    touching = pairs[gap == 0]
    overlap = _overlaps(*shapes[touching.T])
    joined = gap <= distance + ROUNDING
    if not corners:
        joined[joined] = _along_a_side(*shapes[pairs[joined].T], distance)
        joined[np.flatnonzero(gap == 0)[overlap > 0]] = True
    if len(ground.long_sided):
        # Stands are neighbours if they are under either reading of their long sides.
        curved = shapes.copy()
        curved[ground.long_sided] = ground.curved
        again = np.flatnonzero(~joined & np.isin(pairs, ground.long_sided).any(axis=1))
        again = again[_gaps(ground, curved, pairs[again], distance) <= distance + ROUNDING]
        gap[again] = 0
        joined[again] = corners or _along_a_side(*curved[pairs[again].T], distance)
    missed = (gap > distance + ROUNDING) & (gap <= NEAR_MISS)
    return Contacts(pairs[joined], pairs[missed], touching[overlap > 0], overlap[overlap > 0])


def _candidates(shapes: Geometries, reach: float) -> Ints:
    """Pairs whose bounding boxes are within `reach`, found in batches so that a flood is seen."""
    tree, count = shapely.STRtree(shapes), len(shapes)
    boxes = shapely.box(*(shapely.bounds(shapes) + reach * np.array([-1, -1, 1, 1])).T)
    most, batch = _ALWAYS_COMPARED + MAX_PAIRS_PER_STAND * count, max(10, 10_000_000 // count)
    found, total = [], 0
    for start in range(0, count, batch):
        first, second = tree.query(boxes[start : start + batch])
        found.append(np.column_stack([first + start, second])[first + start < second])
        total += len(found[-1])
        if total > most:
            raise InputError(
                f"over {most:,} pairs of stands lie on or near each other, which is past the "
                "limit; look for stacked copies, or lower forest.adjacency_distance"
            )
    return np.concatenate(found)


def _gaps(ground: Ground, shapes: Geometries, pairs: Ints, distance: float) -> Floats:
    """True metres between each pair; infinity where it is too far to matter."""
    gap = np.full(len(pairs), np.inf)
    reach = max(distance + ROUNDING, NEAR_MISS) * ground.stretch
    for rows in _batches(len(pairs)):
        first, second = shapes[pairs[rows].T]
        shapely.prepare(first)
        touch = shapely.intersects(first, second)
        near = np.flatnonzero(~touch)
        near = near[shapely.dwithin(first[near], second[near], reach)]
        gap[rows[touch]] = 0
        gap[rows[near]] = ground.true_length(shapely.shortest_line(first[near], second[near]))
        shapely.destroy_prepared(first)
    return gap


def _batches(count: int, size: int = 10_000) -> Iterator[Ints]:
    """Row numbers in runs short enough to keep memory small and Ctrl-C prompt."""
    return (np.arange(start, min(start + size, count)) for start in range(0, count, size))


def _overlaps(first: Geometries, second: Geometries) -> Floats:
    """The area that each pair shares; 0 where that is no wider than a hairline."""
    overlap = np.zeros(len(first))
    for rows in _batches(len(first)):
        rows = rows[shapely.relate_pattern(first[rows], second[rows], "T********")]
        shared = shapely.intersection(first[rows], second[rows])
        wide = ~shapely.is_empty(shapely.buffer(shared, -HAIRLINE / 2 - ROUNDING))
        overlap[rows[wide]] = shapely.area(shared[wide])
    return overlap


def _along_a_side(first: Geometries, second: Geometries, distance: float) -> Flags:
    """Whether each pair faces along some length, and not only at a point.

    Reach a little further than the gap between two stands, and see how much of each outline
    comes within reach of the other stand. At a corner that length is a small multiple of the
    extra reach, while along a side it is the whole side. A short reach finds short, straight
    sides; longer ones find the ragged or slanting banks of a road. Doubtful cases are sides,
    which can only make a schedule safer.
    """
    side = np.zeros(len(first), bool)
    probes = [(HAIRLINE / 10, _SHORTEST_SIDE), (HAIRLINE, _SHORTEST_FRONTAGE)]
    while probes[-1][0] < distance:
        probes.append((min(3 * probes[-1][0], distance), _SHORTEST_FRONTAGE))
    for rows in _batches(len(first)):
        common = shapely.intersection(*shapely.boundary([first[rows], second[rows]]))
        side[rows] = shapely.length(common) > _SHORTEST_SIDE
        rows = rows[~side[rows]]
        gap = shapely.distance(first[rows], second[rows])
        for extra, least in probes:
            reach = gap + extra
            # The root is how far a corner reaches along a side that starts opposite it.
            needed = least + 3 * extra + np.sqrt(reach**2 - gap**2)
            facing = _length_within(first[rows], second[rows], reach) > needed
            back = rows[facing]
            facing[facing] = (
                _length_within(second[back], first[back], reach[facing]) > needed[facing]
            )
            side[rows[facing]] = True
            rows, gap = rows[~facing], gap[~facing]
    return side


def _length_within(shapes: Geometries, others: Geometries, reach: Floats) -> Floats:
    zones = shapely.buffer(others, reach, quad_segs=32)
    return shapely.length(shapely.intersection(shapely.boundary(shapes), zones))
