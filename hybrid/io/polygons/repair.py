"""From shapes as drawn to valid polygons, with an account of what changed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from hybrid.model.arrays import Flags
from hybrid.model.errors import InputError, listing

Geometries = NDArray[np.object_]

_POLYGONAL = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def repair(wkb: NDArray[Any], ids: Sequence[str]) -> tuple[Geometries, list[str]]:
    """Valid, possibly empty polygons for each feature, and warnings that name the stands."""

    def stands(which: Flags) -> str:
        names = [ids[k] for k in np.flatnonzero(which).tolist()]
        return f"stand {names[0]}" if len(names) == 1 else f"stands {listing(names)}"

    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(wkb, on_invalid="fix")
    broken = shapely.is_missing(shapes) & wkb.astype(bool)
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    broken[owner[~(np.abs(points) < 1e12).all(axis=1)]] = True
    if broken.any():
        raise InputError(
            f"feature {listing(list(np.flatnonzero(broken) + 1))} ({stands(broken)}): the shape "
            "has a ring of too few points, or a coordinate that is not a number; redraw it"
        )
    for k in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _POLYGONAL)):
        shapes[k] = shapely.MultiPolygon(_polygons_in(shapes[k]))
    invalid = mend(shapes)
    empty = shapely.is_empty(shapes)
    if empty.all():
        raise InputError("it holds no polygons, only points, lines or empty shapes")
    faults = {
        "invalid rings were repaired, keeping all the ground that they enclose": invalid & ~empty,
        "no polygon, so no measured area and no neighbours": empty,
        "several separate parts, which are cut together and count as one opening": (
            shapely.get_num_geometries(shapes) > 1
        )
        & ~invalid,
    }
    return shapes, [f"{stands(which)}: {what}." for what, which in faults.items() if which.any()]


def mend(shapes: Geometries) -> Flags:
    """Make `shapes` valid in place, and say which were not. Both halves of a bow tie are kept."""
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return invalid


def _polygons_in(shape: shapely.Geometry | None) -> list[shapely.Polygon]:
    if isinstance(shape, shapely.Polygon):
        return [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in _polygons_in(part)]
