"""The stands of a forest after some are split: their shapes, parents, areas and ids."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely

from hybrid.io.polygons.ground import Ground, to_ground
from hybrid.io.polygons.repair import Geometries
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError, listing, naming
from hybrid.model.base.sets import Sets
from hybrid.model.forest import Forest, Shapes
from hybrid.prepare.split.bisection import divide


@dataclass(frozen=True, eq=False)
class Pieces:
    """In their parents' order. A stand that is left whole is its own only piece."""

    forest: Forest
    parent: Ints
    geometry: Geometries
    ground: Ground

    @cached_property
    def of_parent(self) -> Sets:
        return Sets.sized(np.bincount(self.parent), np.arange(len(self.parent)))

    @cached_property
    def is_new(self) -> Flags:
        return self.of_parent.sizes[self.parent] > 1

    @cached_property
    def square_metres(self) -> Floats:
        return shapely.area(self.ground.shapes)

    @cached_property
    def share(self) -> Floats:
        """Of the parent's area."""
        whole = np.bincount(self.parent, self.square_metres)[self.parent]
        return np.divide(self.square_metres, whole, np.ones(len(whole)), where=self.is_new)

    @cached_property
    def area(self) -> Floats:
        return self.forest.area[self.parent] * self.share

    @cached_property
    def ids(self) -> list[str]:
        """Stand 12 becomes 12_1, 12_2 and so on, which no spreadsheet takes for a date."""
        number = np.arange(len(self.parent)) - self.of_parent.start[self.parent] + 1
        rows = [*zip(self.forest.names(self.parent), number.tolist(), self.is_new, strict=True)]
        joint = "_"
        while True:
            ids = [f"{name}{joint}{k}" if is_new else name for name, k, is_new in rows]
            if len(set(ids)) == len(ids):
                return ids
            joint += "_"


def split_stands(forest: Forest, shapes: Shapes, chosen: Flags, most: float) -> Pieces:
    """Cut the `chosen` stands into pieces whose area is at most `most`."""
    parts = [[shape] for shape in shapes.geometry]
    limits = np.full(len(forest), most)
    for _ in range(10):
        _divide_each(forest, shapes, chosen, limits, parts)
        geometry = np.array([piece for own in parts for piece in own], object)
        parent = np.repeat(np.arange(len(forest)), [*map(len, parts)])
        pieces = Pieces(forest, parent, geometry, to_ground(geometry, shapes.crs))
        # A map's scale varies a little within a stand, so a piece may be larger than it seemed.
        largest = pieces.of_parent.reduce(np.maximum, pieces.area)
        if not (chosen := chosen & (largest > most)).any():
            return pieces
        limits[chosen] *= 0.999 * most / largest[chosen]
    raise InputError(f"stand {listing(forest.names(chosen))} cannot be measured well enough to cut")


def _divide_each(
    forest: Forest, shapes: Shapes, chosen: Flags, limits: Floats, found: list[list[Any]]
) -> None:
    """Put each chosen stand's pieces into `found`. Parts that lie apart are never one piece."""
    stands, tree = np.flatnonzero(chosen), shapely.STRtree(shapes.geometry)
    parts, owner = shapely.get_parts(shapes.geometry[stands], return_index=True)
    if pyproj.CRS.from_user_input(shapes.crs).is_geographic:
        parts = _unwrapped(parts)
    to_metres = _local_scales(parts, shapes)
    true = np.bincount(owner, shapely.area(parts) * np.abs(np.linalg.det(to_metres)))
    for v in stands:
        found[v] = []
    for part, k, matrix in zip(parts, owner.tolist(), to_metres, strict=True):
        v = stands[k]
        around = shapely.get_coordinates([p for u in np.sort(tree.query(part)) for p in found[u]])
        with naming(f"stand {forest.ids[v]}"):
            found[v] += divide(part, limits[v] * true[k] / forest.area[v], matrix, around)


def _unwrapped(parts: Geometries) -> Geometries:
    """A polygon that jumps across the 180th meridian goes on past it instead."""
    west, _, east, _ = shapely.bounds(parts).T
    jumps = east - west > 180
    parts[jumps] = shapely.transform(parts[jumps], lambda xy: xy + (xy[:, :1] < 0) * [360, 0])
    return parts


def _local_scales(parts: Geometries, shapes: Shapes) -> Floats:
    """(parts, 2, 2): the linear map from the file's coordinates to metres, around each part."""
    boxes = shapely.envelope(parts)
    # The stands go along, so that the system is judged by them as it was in reading.
    true = to_ground(np.r_[boxes, shapes.geometry, shapes.geometry], shapes.crs).shapes
    drawn, measured = (
        shapely.get_coordinates(own).reshape(-1, 5, 2)[:, :4] for own in (boxes, true[: len(boxes)])
    )
    drawn, measured = (own - own.mean(axis=1, keepdims=True) for own in (drawn, measured))
    return np.linalg.pinv(drawn) @ measured
