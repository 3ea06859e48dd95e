"""From shapes as drawn to valid polygons, with an account of what changed."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import InputError, listing

Geometries = NDArray[np.object_]

_POLYGONAL = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_INSIDE = 0.9  # the share of a ring that must lie within a larger one, to be a hole in it


def repair(wkb: NDArray[Any], ids: Sequence[str]) -> tuple[Geometries, Floats, list[str]]:
    """Valid, possibly empty polygons for each feature, and warnings that name the stands.

    Between them comes each area as drawn, over that as repaired; NaN where no repair was needed.
    """
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(wkb, on_invalid="fix")
    broken = shapely.is_missing(shapes) & wkb.astype(bool)
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    broken[owner[~(np.abs(points) < 1e12).all(axis=1)]] = True
    if broken.any():
        raise InputError(
            f"feature {listing(list(np.flatnonzero(broken) + 1))} ({_stands(broken, ids)}): the "
            "shape has a ring of too few points, or a coordinate that is not a number; redraw it"
        )
    for k in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _POLYGONAL)):
        shapes[k] = shapely.MultiPolygon(_polygons_in(shapes[k]))
    invalid, drawn = ~shapely.is_valid(shapes), np.abs(shapely.area(shapes))
    shapes[invalid] = [_from_rings(shape) for shape in shapes[invalid]]
    empty = shapely.is_empty(shapes)
    if empty.all():
        raise InputError("it holds no polygons, only points, lines or empty shapes")
    faults = {
        "no polygon, so no measured area and no neighbours": empty,
        "several separate parts, which are cut together and count as one opening": (
            shapely.get_num_geometries(shapes) > 1
        )
        & ~invalid,
    }
    ratio = np.full(len(shapes), np.nan)
    np.divide(drawn, shapely.area(shapes), out=ratio, where=invalid & ~empty)
    notes = [f"{_stands(which, ids)}: {what}." for what, which in faults.items() if which.any()]
    return shapes, ratio, notes


def repair_warning(drawn: Floats, square_metres: Floats, ids: Sequence[str]) -> Iterator[str]:
    """Say how much ground the repairs changed, given what `repair` returned and the true areas."""
    if (repaired := ~np.isnan(drawn)).any():
        change = np.nan_to_num(square_metres * (1 - drawn))
        changed = np.argsort(-np.abs(change), kind="stable")[: (np.abs(change) >= 0.5).sum()]
        amounts = [f"{ids[k]} by {change[k]:+,.0f}" for k in changed.tolist()]
        effect = (
            f"changes the area of {listing(amounts)} square metres"
            if amounts
            else "changes no area"
        )
        yield (
            f"{_stands(repaired, ids)}: invalid rings were repaired, which {effect}. A ring inside "
            "another is taken for a hole, and any other for ground."
        )


def mend(shapes: Geometries) -> None:
    """Undo, in place, the small faults that rounding gives to valid shapes."""
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = _valid(shapes[invalid])


def _stands(which: Flags, ids: Sequence[str]) -> str:
    names = [ids[k] for k in np.flatnonzero(which).tolist()]
    return f"stand {names[0]}" if len(names) == 1 else f"stands {listing(names)}"


def _valid(shapes: Geometries) -> Geometries:
    """Both halves of a bow tie are kept."""
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _from_rings(shape: shapely.Geometry) -> shapely.Geometry:
    """The ground of a shape, whatever the order, the winding and the grouping of its rings."""
    rings = _valid(shapely.polygons(shapely.get_rings(shapely.get_parts(shape))))
    rings = rings[shapely.area(rings) > 0]
    if len(rings) < 2:
        return rings[0] if len(rings) else shapely.Polygon()
    area = shapely.area(rings)
    inner, outer = shapely.STRtree(rings).query(rings)
    inner, outer = inner[inner != outer], outer[inner != outer]
    shared = shapely.area(shapely.intersection(rings[inner], rings[outer]))
    copies = np.minimum(shared / area[inner], shared / area[outer]) > _INSIDE
    nested = (shared > _INSIDE * area[inner]) & ~copies
    depth = np.zeros(len(rings), int)
    for k in np.flatnonzero(nested)[np.argsort(-area[inner[nested]])].tolist():
        depth[inner[k]] = max(depth[inner[k]], depth[outer[k]] + 1)
    ground = shapely.Polygon()
    for level in range(depth.max() + 1):
        step = shapely.difference if level % 2 else shapely.union
        ground = step(ground, shapely.union_all(rings[depth == level]))
    return ground


def _polygons_in(shape: shapely.Geometry | None) -> list[shapely.Polygon]:
    if isinstance(shape, shapely.Polygon):
        return [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in _polygons_in(part)]
