"""The stands' polygons in ground metres, small enough to embed in a page."""

from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from hybrid.model.forest import Shapes

_DETAIL = 200  # outlines are kept to this fraction of a typical stand's width


def in_metres(shapes: Shapes) -> NDArray[np.object_]:
    """The polygons on an equal-area plane centred on the forest, north up, whatever their CRS."""
    crs = pyproj.CRS(shapes.crs)
    corners = shapely.bounds(shapes.geometry)[:, :2]
    corners = corners[np.isfinite(corners).all(axis=1)]
    if crs.geodetic_crs is None or not len(corners):
        scale = crs.axis_info[0].unit_conversion_factor
        return shapely.transform(shapes.geometry, lambda points: points * scale)
    # A real point near the middle: a mean would be half a world away across the 180th meridian.
    middle = corners[np.abs(corners - np.median(corners, axis=0)).sum(axis=1).argmin()]
    ground = crs.geodetic_crs
    degrees = np.degrees(ground.axis_info[0].unit_conversion_factor)
    east, north = pyproj.Transformer.from_crs(crs, ground, always_xy=True).transform(*middle)
    plane = pyproj.crs.ProjectedCRS(
        pyproj.crs.coordinate_operation.LambertAzimuthalEqualAreaConversion(
            north * degrees, east * degrees
        ),
        geodetic_crs=ground,
    )
    project = pyproj.Transformer.from_crs(crs, plane, always_xy=True).transform
    return shapely.transform(shapes.geometry, project, interleaved=False)


def outline_data(shapes: Shapes) -> dict[str, Any]:
    """Plain data for static/shapes.js.

    `rings` counts each stand's rings and `points` each ring's points. `steps` holds the moves in
    x and y from each point to the next, in whole multiples of `metres`.
    """
    exact = in_metres(shapes)
    areas = shapely.area(exact)
    grain = float(np.sqrt(np.median(areas[areas > 0]))) / _DETAIL if (areas > 0).any() else 1.0
    simple = shapely.simplify(exact, grain, preserve_topology=False)
    lost = shapely.is_empty(simple)
    simple[lost] = exact[lost]
    parts, stand = shapely.get_parts(simple, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    points = np.round(shapely.get_coordinates(rings) / grain).astype(np.int64)
    sizes = shapely.get_num_coordinates(rings)
    unclosed = np.delete(points, np.cumsum(sizes)[sizes > 0] - 1, axis=0)
    return {
        "metres": grain,
        "rings": np.bincount(stand[part], minlength=len(exact)).tolist(),
        "points": np.maximum(sizes - 1, 0).tolist(),
        "steps": np.diff(unclosed, axis=0, prepend=0).ravel().tolist(),
    }
