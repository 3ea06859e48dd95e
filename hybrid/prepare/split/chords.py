"""Every straight cut across a polygon that lies on one of many parallel lines.

A *chord* joins two points of the outer ring through the inside, so it parts the polygon in two
however the ring winds. The area on one side is a difference of running sums along the ring, which
makes thousands of chords as cheap as one overlay.
"""

from typing import NamedTuple

import numpy as np
import shapely

from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.sets import ranges

DIRECTIONS, STRIPS = 18, 96  # 96 strips have lines at the halves, thirds and quarters
_ASIDE = 0.0137  # of a strip, so that no line runs along a side of a regular shape


class Chords(NamedTuple):
    """A place on the outer ring is the number of a side, plus the share of it that is passed.

    `area` is the ground beside the ring from `start` to `end`. It is exact but for the holes.
    """

    start: Floats
    end: Floats
    length: Floats  # without what lies in holes
    area: Floats


class _Crossings(NamedTuple):
    """Where lines cross rings, in order of direction, of line, and along the line."""

    direction: Ints
    place: Floats
    along: Floats


def find_chords(polygon: shapely.Polygon) -> Chords:
    """The chords of a valid polygon on a plane where lengths are true."""
    rings = shapely.get_rings(polygon)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    outer = points[ring == 0]
    crossings, widths = _cross(points, np.flatnonzero(ring[:-1] == ring[1:]), _heading(polygon))

    # A line enters the ground at every even crossing, and leaves it at the next.
    passed = np.repeat(np.cumsum(crossings.along[1::2] - crossings.along[::2]), 2)
    passed = np.r_[0, passed[:-1]]
    enters, leaves = np.flatnonzero(crossings.place <= len(outer) - 1).reshape(-1, 2).T
    length = passed[leaves] - passed[enters]
    start, end = np.sort([crossings.place[enters], crossings.place[leaves]], axis=0)
    area = _enclosed(outer, start, end)
    if len(rings) > 1:
        # The holes on each chord count where the chord enters the ring.
        direction = crossings.direction[enters]
        gaps = (crossings.along[leaves] - crossings.along[enters] - length) * widths[direction]
        offset = direction * float(len(outer))
        area -= _sums_between(offset + crossings.place[enters], gaps, offset + start, offset + end)
    return Chords(start, end, length, area)


def points_at(ring: Floats, places: Floats) -> Floats:
    side = np.minimum(places.astype(int), len(ring) - 2)
    return ring[side] + (places - side)[:, None] * (ring[side + 1] - ring[side])


def _heading(polygon: shapely.Polygon) -> float:
    """The angle of its tightest rectangle, so that square corners get square cuts."""
    corners = shapely.get_coordinates(shapely.oriented_envelope(polygon))
    east, north = corners[1] - corners[0]
    return float(np.arctan2(north, east))


def _cross(points: Floats, sides: Ints, heading: float) -> tuple[_Crossings, Floats]:
    """The crossings, and the width of a strip in each direction. Side k begins at point k."""
    angles = heading + np.pi * np.arange(DIRECTIONS)[:, None] / DIRECTIONS
    across = np.cos(angles) * points[:, 0] + np.sin(angles) * points[:, 1]
    along = np.cos(angles) * points[:, 1] - np.sin(angles) * points[:, 0]
    widths = np.ptp(across, axis=1, keepdims=True) / STRIPS
    across = (across - across.min(axis=1, keepdims=True)) / widths - _ASIDE
    next_line = np.ceil(across).clip(1, STRIPS).astype(int)  # lines are at 1, 2 and so on
    before, after = next_line[:, sides].ravel(), next_line[:, sides + 1].ravel()
    counts = np.abs(after - before)
    line = ranges(np.minimum(before, after), counts)
    direction, side = np.divmod(np.repeat(np.arange(len(counts)), counts), len(sides))
    tail, head = (direction, sides[side]), (direction, sides[side] + 1)
    share = (line - across[tail]) / (across[head] - across[tail])
    reached = along[tail] + share * (along[head] - along[tail])
    order = np.lexsort((reached, line, direction))
    place = sides[side] + share
    return _Crossings(direction[order], place[order], reached[order]), widths[:, 0]


def _enclosed(ring: Floats, start: Floats, end: Floats) -> Floats:
    """The shoelace formula, for the ring from `start` to `end` and straight back."""

    def wedge(a: Floats, b: Floats) -> Floats:
        return (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2

    places, swept = np.arange(len(ring)), np.r_[0, np.cumsum(wedge(ring[:-1], ring[1:]))]
    arc = np.interp(end, places, swept) - np.interp(start, places, swept)
    return np.abs(arc + wedge(points_at(ring, end), points_at(ring, start)))


def _sums_between(keys: Floats, amounts: Floats, low: Floats, high: Floats) -> Floats:
    """The amounts whose keys lie in each range. Those at an end count half."""
    order = np.argsort(keys, kind="stable")
    keys, running = keys[order], np.r_[0, np.cumsum(amounts[order])]

    def up_to(key: Floats) -> Floats:
        return (running[keys.searchsorted(key)] + running[keys.searchsorted(key, "right")]) / 2

    return up_to(high) - up_to(low)
