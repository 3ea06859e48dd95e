"""One polygon into connected pieces of similar size, by cutting it in two again and again.

Cuts are chosen in true metres, and made in the map's own coordinates. So the pieces keep their
parent's corners exactly, and fill it without a gap in any system.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import Polygon

from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import InputError
from hybrid.prepare.split.chords import find_chords, points_at

FILL = 0.9  # of the largest size, on average: the rest lets a cut move to a narrow place
EVENNESS = 12.0  # the weight of equal sizes against short cuts
_LEEWAY = 0.97  # what is still to be cut needs room, since no cut halves it exactly
_TRIALS = 12  # real cuts to compare, where holes make the estimates rough
_AS_EXPECTED = 0.05  # of cost
_REACH, _ON = 2.0, 0.05  # metres: how far a cut moves to a corner, and how near a side that lies


@dataclass(frozen=True)
class Sizes:
    """The largest area of a piece, and the one to aim at."""

    most: float
    aim: float

    def count(self, area: Any) -> Any:
        """Into how many pieces this area is to be cut."""
        needed = np.where(area <= self.most, 1, np.ceil(area / (_LEEWAY * self.most)))
        return np.maximum(np.round(area / self.aim), needed)

    def cost(self, length: Any, area: Any, whole: float) -> Any:
        """Low for a cut that is short for what it parts, and leaves room for even pieces."""
        sides = np.maximum([area, whole - area], 1e-12 * whole)
        counts = self.count(sides)
        unevenness = (counts * np.log(sides / counts / self.aim) ** 2).sum(axis=0)
        return length / np.sqrt(sides.min(axis=0)) + EVENNESS * unevenness


def divide(polygon: Polygon, most: float, to_metres: Floats, corners: Floats) -> list[Polygon]:
    """Pieces of at most `most` square metres. The matrix `to_metres` takes rows of x and y.

    `corners` are those of the stands around it.
    """
    scale = abs(np.linalg.det(to_metres))
    area = polygon.area * scale
    sizes = Sizes(most, area / (1 if area <= most else np.ceil(area / (FILL * most))))
    pieces: list[Polygon] = []
    waiting = [(polygon, corners, 0)]
    while waiting:
        part, corners, since = waiting.pop()
        if sizes.count(part.area * scale) == 1:
            pieces.append(part)
            continue
        corners = np.vstack([corners, shapely.get_coordinates(pieces[since:])])
        low, high = np.reshape(part.bounds, (2, 2))
        corners = corners[(np.abs(2 * corners - low - high) <= 1.01 * (high - low)).all(axis=1)]
        halves = _bisect(part, sizes, to_metres, corners)
        waiting += [(half, corners, len(pieces)) for half in halves]
    return _with_shared_corners(pieces)


def _with_shared_corners(pieces: list[Polygon]) -> list[Polygon]:
    """Where one cut ends on another, the piece across gets that corner too, or a GIS sees a gap."""
    points = np.unique(shapely.get_coordinates(pieces), axis=0)
    rounding = 16 * np.spacing(np.abs(points).max())
    twins = KDTree(points).query_pairs(rounding, output_type="ndarray")
    corners = shapely.points(np.delete(points, twins[:, 1], axis=0))
    tree, joined = shapely.STRtree(corners), []
    for piece in pieces:
        near = corners[tree.query(piece, "dwithin", rounding)]
        new = near[~shapely.intersects(shapely.extract_unique_points(piece), near)]
        snapped = shapely.snap(piece, shapely.multipoints(new), rounding) if len(new) else piece
        joined.append(snapped if snapped.is_valid else piece)
    return joined


def _bisect(
    polygon: Polygon, sizes: Sizes, to_metres: Floats, corners: Floats
) -> tuple[Polygon, Polygon]:
    origin = np.array(polygon.bounds[:2])
    true = shapely.transform(polygon, lambda points: (points - origin) @ to_metres)
    chords, ring = find_chords(true), shapely.get_coordinates(true.exterior)
    corners = np.vstack([ring, (corners - origin) @ to_metres])
    reach = min(_REACH, 0.02 * np.sqrt(sizes.aim))
    expected = sizes.cost(chords.length, chords.area, true.area)
    best, least = None, np.inf
    for trial, k in enumerate(np.argsort(expected, kind="stable")[:200].tolist(), 1):
        ends = chords.start[k], chords.end[k]
        moved = sorted(_at_a_corner(ring, place, corners, reach) for place in ends)
        if halves := _cut(polygon, *moved) or _cut(polygon, *ends):
            area = true.area * halves[0].area / polygon.area
            if (cost := sizes.cost(chords.length[k], area, true.area)) < least:
                best, least = halves, cost
        if best and (least <= expected[k] + _AS_EXPECTED or trial >= _TRIALS):
            break
    if best is None:
        raise InputError("no straight cut parts it in two")
    return best


def _at_a_corner(ring: Floats, place: float, corners: Floats, reach: float) -> float:
    """The nearest place within reach where the same side has a corner, of its own or a neighbour.

    A cut that ended just beside one would make stands that almost touch.
    """
    side = min(int(place), len(ring) - 2)
    step, offsets = ring[side + 1] - ring[side], corners - ring[side]
    length = np.hypot(*step)
    along, aside = offsets @ step / length, offsets @ [-step[1], step[0]] / length
    on_side = (np.abs(aside) < _ON) & (along > -_ON) & (along < length + _ON)
    found = along[on_side][np.abs(along[on_side] - (place - side) * length).argmin()]
    if abs(found - (place - side) * length) > reach:
        return place
    return side + (0 if found < _ON else 1 if found > length - _ON else found / length)


def _cut(polygon: Polygon, start: float, end: float) -> tuple[Polygon, Polygon] | None:
    """The two sides of a chord; None if rounding has spoiled it, as it may at a corner."""
    outer, *holes = shapely.get_rings(polygon)
    ring = shapely.get_coordinates(outer)
    first, last = points_at(ring, np.array([start, end]))
    near = np.vstack([first, ring[int(start) + 1 : int(end) + 1], last])
    far = np.vstack([last, ring[int(end) + 1 : -1], ring[: int(start) + 1], first])
    if min(len(near), len(far)) < 3:
        return None
    halves = _polygon(near), _polygon(far)
    if not shapely.is_valid(halves).all():
        return None
    found = _around_holes(polygon, halves, holes) if holes else halves
    if found is None or abs(shapely.area(found).sum() - polygon.area) > 1e-9 * polygon.area:
        return None
    return found


def _polygon(points: Floats) -> Polygon:
    is_new = (points != np.roll(points, 1, axis=0)).any(axis=1)
    return Polygon(points[is_new] if is_new.sum() > 2 else points)


def _around_holes(
    polygon: Polygon, halves: tuple[Polygon, Polygon], holes: list[shapely.LinearRing]
) -> tuple[Polygon, Polygon] | None:
    """The halves less the holes. What a hole cuts off from one half goes to the other."""
    lines = shapely.union_all([*shapely.get_exterior_ring(halves), *holes])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    faces = faces[shapely.contains(polygon, shapely.point_on_surface(faces))]
    is_near = shapely.contains(halves[0], shapely.point_on_surface(faces))
    if is_near.all() or not is_near.any():
        return None
    core = (shapely.area(faces) * is_near).argmax()
    others = shapely.get_parts(shapely.union_all(np.delete(faces, core)))
    far = shapely.area(others).argmax()
    near = shapely.union_all([faces[core], *np.delete(others, far)])
    return (near, others[far]) if isinstance(near, Polygon) else None
