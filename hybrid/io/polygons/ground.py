"""A plane in metres on which areas are true, whatever system the shapes came in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from hybrid.io.polygons.repair import Geometries, mend
from hybrid.io.polygons.systems import ask_for_crs, namesake
from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import InputError

Mapper = Callable[[Floats], Floats]  # from one array of (x, y) rows to another

_SAMPLES = 200
_MOST_STRETCH = 1.05  # an equal-area system that distorts lengths by more is not used as it is
_STRAIGHT = 250.0  # metres; shorter sides bend by about a millimetre between systems
_WIDEST_DEGREES, _SMALLEST_SQUARE_METRES = 0.5, 1.0  # of a believable median stand


@dataclass(frozen=True, eq=False)
class Ground:
    """Shapes on the plane, where a length is within a factor `stretch` of the true one.

    A side that is straight in one system is curved in another, and a file does not tell in which
    it was drawn. `shapes` join the corners by the shortest way, and `curved` follow the file's own
    straight lines. They differ for the stands that are `long_sided`.
    """

    shapes: Geometries
    curved: Geometries
    long_sided: Flags
    stretch: float = 1.0
    globe: tuple[pyproj.Geod, Mapper] | None = None  # the ellipsoid, and the way to its degrees

    def around(self, centres: Floats, shapes: Geometries) -> Geometries:
        """Each shape redrawn in true metres about its own point of the plane."""
        if self.globe is None:
            return shapes
        earth, to_degrees = self.globe
        points, owner = shapely.get_coordinates(shapes, return_index=True)
        bearing, _, metres = earth.inv(*to_degrees(centres)[owner].T, *to_degrees(points).T)
        turn = np.radians(bearing)
        local = np.column_stack([metres * np.sin(turn), metres * np.cos(turn)])
        return shapely.set_coordinates(shapes.copy(), local)


def to_ground(shapes: Geometries, description: str) -> Ground:
    """Put valid `shapes`, not all empty, on the ground."""
    crs = pyproj.CRS.from_user_input(description).to_2d()
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    none = np.zeros(len(shapes), bool)
    if crs.is_engineering:  # a local survey grid, true to scale by definition
        plane = _scaled(shapes, crs.axis_info[0].unit_conversion_factor)
        _check_sizes(plane, crs)
        _check_namesake(shapes, plane, crs)
        return Ground(plane, plane, none)
    earth, base = crs.get_geod(), crs.geodetic_crs
    if earth is None or base is None or not (crs.is_projected or crs.is_geographic):
        raise ask_for_crs(f"{crs.name} is not a system for maps")
    unit = crs.axis_info[0].unit_conversion_factor  # in metres or radians
    to_degrees, from_degrees = _mappers(crs, base)
    places = _sample_places(shapes, crs, to_degrees)

    def from_plane(points: Floats) -> Floats:
        return to_degrees(points / unit)

    area_error, stretch = _distortion(earth, places, lambda points: from_degrees(points) * unit)
    if crs.is_projected and area_error < 1e-8 and stretch < _MOST_STRETCH:
        plane = curved = _scaled(shapes, unit)
        long_sided = none
        inverse: Mapper = from_plane
    else:
        forward, inverse = _centred_equal_area(earth, places)
        stretch = _distortion(earth, places, forward)[1]

        def project(some: Geometries) -> Geometries:
            moved = shapely.transform(some, lambda points: forward(to_degrees(points)))
            if not (stretch < 2 and np.isfinite(shapely.length(moved)).all()):
                raise ask_for_crs(f"in {crs.name} its stands span the globe")
            mend(moved)
            return moved

        plane = project(shapes)
        long_sided, divided = _divide_long_sides(shapes, plane)
        curved = plane.copy()
        curved[long_sided] = project(divided[long_sided])
    _check_sizes(plane, crs)
    # The margin covers the places between the samples.
    return Ground(plane, curved, long_sided, stretch * 1.02, (earth, inverse))


def _check_sizes(plane: Geometries, crs: pyproj.CRS) -> None:
    if np.median(shapely.area(plane[~shapely.is_empty(plane)])) < _SMALLEST_SQUARE_METRES:
        raise ask_for_crs(
            f"in {crs.name} most stands are under a square metre, so the coordinates may be "
            "degrees",
            "EPSG:4326",
        )


def _check_namesake(shapes: Geometries, plane: Geometries, local: pyproj.CRS) -> None:
    """Some programs keep only the name of a projection that they do not know."""
    if (known := namesake(local)) is None:
        return
    try:
        true = to_ground(shapes, known).shapes
    except InputError:
        return
    ratio = shapely.area(true).sum() / shapely.area(plane).sum()
    if abs(ratio - 1) > 0.01:
        raise ask_for_crs(
            f"its local system is named after the projection {local.name!r}, in which the stands "
            f"have {ratio:.0%} of the area that they have on a local grid",
            known,
        )


def _scaled(shapes: Geometries, factor: float) -> Geometries:
    if factor == 1:
        return shapes
    scaled = shapely.transform(shapes, lambda points: points * factor)
    mend(scaled)
    return scaled


def _mappers(crs: pyproj.CRS, base: pyproj.CRS) -> tuple[Mapper, Mapper]:
    """To longitude and latitude on the system's own datum, and back."""
    try:
        step = pyproj.Transformer.from_crs(crs, base, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ask_for_crs(f"{crs.name} cannot be placed on the globe") from None
    degrees = np.degrees(base.axis_info[0].unit_conversion_factor)  # some datums use grads
    forward, inverse = _both_ways(step)
    return lambda points: forward(points) * degrees, lambda points: inverse(points / degrees)


def _both_ways(step: pyproj.Transformer) -> tuple[Mapper, Mapper]:
    return (
        lambda xy: np.column_stack(step.transform(xy[:, 0], xy[:, 1])),
        lambda xy: np.column_stack(step.transform(xy[:, 0], xy[:, 1], direction="INVERSE")),
    )


def _sample_places(shapes: Geometries, crs: pyproj.CRS, to_degrees: Mapper) -> Floats:
    """Longitudes and latitudes across the forest and at its extremes, if they make sense."""
    boxes = shapely.bounds(shapes[~shapely.is_empty(shapes)])
    corners = boxes.reshape(-1, 2)
    spread = np.linspace(0, len(corners) - 1, min(_SAMPLES, len(corners))).astype(int)
    places = to_degrees(corners[np.r_[spread, corners.argmin(axis=0), corners.argmax(axis=0)]])
    possible = (np.abs(places) <= (360, 90)).all()
    if crs.is_geographic:
        sizes = (boxes[:, 2:] - boxes[:, :2]).min(axis=1)
        possible &= np.median(sizes) < _WIDEST_DEGREES
    if not possible:
        x, y = corners[np.abs(corners).sum(axis=1).argmax()]
        meant = "in degrees of longitude and latitude" if crs.is_geographic else f"in {crs.name}"
        raise ask_for_crs(
            f"coordinates such as ({x:.10g}, {y:.10g}) cannot be those of stands {meant}"
        )
    return places


def _distortion(earth: pyproj.Geod, places: Floats, to_plane: Mapper) -> tuple[float, float]:
    """The worst relative error in area, and the worst factor in length, at `places`.

    It is measured on the ellipsoid, since a projection's name can mislead: several are
    equal-area only on a sphere.
    """
    reach, ones = 50.0, np.ones(len(places))
    lon, lat = places.T
    east, west, north, south = (
        to_plane(np.column_stack(earth.fwd(lon, lat, azimuth * ones, reach * ones)[:2]))
        for azimuth in (90, 270, 0, 180)
    )
    if not np.isfinite([east, west, north, south]).all():
        return np.inf, np.inf
    slopes = np.stack([east - west, north - south], axis=1) / (2 * reach)
    scales = np.maximum(np.linalg.svd(slopes, compute_uv=False), 1e-12)
    return np.abs(scales.prod(axis=1) - 1).max(), max(scales.max(), 1 / scales.min())


def _centred_equal_area(earth: pyproj.Geod, places: Floats) -> tuple[Mapper, Mapper]:
    """Lambert's azimuthal projection about the forest, and its inverse."""
    longitude = np.angle(np.exp(1j * np.radians(places[:, 0])).sum(), deg=True)  # wraps at 180
    lambert = pyproj.Proj(
        proj="laea", lon_0=longitude, lat_0=places[:, 1].mean(), a=earth.a, b=earth.b
    )
    return _both_ways(lambert)


def _divide_long_sides(shapes: Geometries, plane: Geometries) -> tuple[Flags, Geometries]:
    """Which stands have long sides, and all shapes with points added along such sides."""
    drawn = np.flatnonzero(~shapely.is_empty(plane))
    perimeter = shapely.length(plane[drawn])
    step = np.maximum(_STRAIGHT, perimeter / 1000) * shapely.length(shapes[drawn]) / perimeter
    # A shape that jumps across the 180th meridian has no straight sides to follow.
    sound = step < 100 * np.median(step)
    divided = shapes.copy()
    divided[drawn[sound]] = shapely.segmentize(shapes[drawn[sound]], step[sound])
    return shapely.get_num_coordinates(divided) > shapely.get_num_coordinates(shapes), divided
