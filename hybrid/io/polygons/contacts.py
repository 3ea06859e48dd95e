"""Which shapes are neighbours, and which of them overlap or meet at a corner only."""

from typing import NamedTuple

import numpy as np
import shapely

from hybrid.io.polygons.ground import Ground
from hybrid.io.polygons.repair import Geometries
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError

HAIRLINE = 0.1  # metres; a gap or an overlap this narrow is a slip of the pen
NEAR_MISS = 1.0  # metres; stands this close that are not neighbours are worth a warning
ROUNDING = 0.001  # metres added to every distance, since coordinates are rounded

MAX_PAIRS_PER_STAND, _ALWAYS_COMPARED = 50, 500_000

_BATCH = 2_000
_MOST_AT_A_POINT = 5  # vertices that are paired by sorting; any more are measured
_SHORTEST_SIDE, _SHORTEST_FRONTAGE = 0.25, 2.0  # metres; see `_along_a_side`


class Contacts(NamedTuple):
    """Each array of pairs has rows of (lower, higher) positions."""

    neighbours: Ints
    near_misses: Ints
    overlapping: Ints
    overlap: Floats  # square metres, for each overlapping pair


def find_contacts(ground: Ground, distance: float, corners: bool) -> Contacts:
    limit = distance + ROUNDING
    pairs = _candidates(ground, max(limit, NEAR_MISS) * ground.stretch)
    return _contacts(ground, pairs, limit, corners)


def _contacts(ground: Ground, pairs: Ints, limit: float, corners: bool) -> Contacts:
    """Where a long side can be read two ways, stands are neighbours if either reading says so."""
    gap, overlap, joined = _compare(ground, ground.shapes, pairs, limit, corners)
    long_sided = ground.long_sided[pairs].any(axis=1)
    again = np.flatnonzero(long_sided & (~joined | (overlap > 0)))
    other_gap, other_overlap, also = _compare(ground, ground.curved, pairs[again], limit, corners)
    gap[again] = np.minimum(gap[again], other_gap)
    overlap[again] = np.minimum(overlap[again], other_overlap)
    joined[again] |= also
    missed = (gap > limit) & (gap <= NEAR_MISS)
    return Contacts(pairs[joined], pairs[missed], pairs[overlap > 0], overlap[overlap > 0])


def touching_pairs(ground: Ground, distance: float, corners: bool) -> Ints:
    """The neighbours alone, which is quicker."""
    limit = distance + ROUNDING
    pairs = _candidates(ground, limit * ground.stretch)
    sure = _share_a_point(ground.shapes, pairs) & corners
    return np.r_[pairs[sure], _contacts(ground, pairs[~sure], limit, corners).neighbours]


def _compare(
    ground: Ground, shapes: Geometries, positions: Ints, limit: float, corners: bool
) -> tuple[Floats, Floats, Flags]:
    """For pairs of shapes: their gap, their overlap, and whether they are neighbours."""
    pairs, unsure = shapes[positions], ~_share_a_point(shapes, positions)
    gap, overlap, joined = np.zeros(len(pairs)), np.zeros(len(pairs)), np.zeros(len(pairs), bool)
    # Batches keep memory small and Ctrl-C prompt.
    for start in range(0, len(pairs), _BATCH):
        rows = np.arange(start, min(start + _BATCH, len(pairs)))
        apart = rows[unsure[rows]]
        gap[apart] = _gaps(ground, pairs[apart, 0], pairs[apart, 1], limit)
        touching, near = rows[gap[rows] == 0], rows[gap[rows] <= limit]
        overlap[touching] = _overlaps(pairs[touching, 0], pairs[touching, 1])
        joined[near] = corners or _along_a_side(pairs[near, 0], pairs[near, 1], limit)
    return gap, overlap, joined | (overlap > 0)


def _share_a_point(shapes: Geometries, pairs: Ints) -> Flags:
    """Most neighbours on a clean map have a vertex in common, which sorting finds quickest."""
    if not len(pairs):
        return np.zeros(0, bool)
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    order = np.argsort(points[:, 0] + np.pi * points[:, 1])
    places, owner = points.view(complex).ravel()[order], owner[order]
    keys = [np.array([-1])]
    for step in range(1, _MOST_AT_A_POINT):
        same = places[step:] == places[:-step]
        ends = owner[step:][same], owner[:-step][same]
        keys.append(np.minimum(*ends) * len(shapes) + np.maximum(*ends))
    shared, wanted = np.sort(np.concatenate(keys)), pairs[:, 0] * len(shapes) + pairs[:, 1]
    return shared[np.searchsorted(shared, wanted, "right") - 1] == wanted


def _candidates(ground: Ground, reach: float) -> Ints:
    """Pairs whose bounding boxes are within `reach`, found in batches so that a flood is seen."""
    outwards = np.array([-1, -1, 1, 1])
    extent = np.maximum(*shapely.bounds([ground.shapes, ground.curved]) * outwards)
    boxes = shapely.box(*((extent + reach / 2) * outwards).T)
    tree, count = shapely.STRtree(boxes), len(boxes)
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


def _gaps(ground: Ground, first: Geometries, second: Geometries, limit: float) -> Floats:
    """True metres between each pair; infinity where it is too far to matter."""
    shapely.prepare(first)
    gap = np.where(shapely.intersects(first, second), 0, np.inf)
    near = np.flatnonzero(gap)
    near = near[shapely.dwithin(first[near], second[near], max(limit, NEAR_MISS) * ground.stretch)]
    lines = shapely.shortest_line(first[near], second[near])
    shapely.destroy_prepared(first)
    starts = shapely.get_coordinates(lines)[::2]
    gap[near] = shapely.length(ground.around(starts, lines))
    # The shortest line on the plane need not be quite the shortest on the ground.
    close = (gap[near] > limit) & (gap[near] <= limit * ground.stretch**2)
    near, starts = near[close], starts[close]
    local = shapely.distance(
        ground.around(starts, first[near]), ground.around(starts, second[near])
    )
    gap[near] = np.minimum(gap[near], local)
    return gap


def _overlaps(first: Geometries, second: Geometries) -> Floats:
    """The area that each pair shares; 0 where that is no wider than a hairline."""
    overlap = np.zeros(len(first))
    rows = np.flatnonzero(shapely.relate_pattern(first, second, "T********"))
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
    probes = [(HAIRLINE / 10, _SHORTEST_SIDE), (HAIRLINE, _SHORTEST_FRONTAGE)]
    while probes[-1][0] + 2 * ROUNDING < distance:
        probes.append((min(3 * probes[-1][0], distance), _SHORTEST_FRONTAGE))
    common = shapely.intersection(shapely.boundary(first), shapely.boundary(second))
    side = shapely.length(common) > _SHORTEST_SIDE
    rows = np.flatnonzero(~side)
    gap = shapely.distance(first[rows], second[rows])
    for extra, least in probes:
        reach = gap + extra
        # The root is how far a corner reaches along a side that starts opposite it.
        needed = least + 3 * extra + np.sqrt(reach**2 - gap**2)
        facing = _length_within(first[rows], second[rows], reach) > needed
        back = rows[facing]
        facing[facing] = _length_within(second[back], first[back], reach[facing]) > needed[facing]
        side[rows[facing]] = True
        rows, gap = rows[~facing], gap[~facing]
    return side


def _length_within(shapes: Geometries, others: Geometries, reach: Floats) -> Floats:
    zones = shapely.buffer(others, reach, quad_segs=32)
    return shapely.length(shapely.intersection(shapely.boundary(shapes), zones))
