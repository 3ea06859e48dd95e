"""Reading a layer through GDAL, without losing digits, time zones or the bend of an arc."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyogrio.raw
import shapely
from numpy.typing import NDArray

from hybrid.io.polygons.features import Columns, Layer, untaken
from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import InputError

_EXACT = 2**53  # whole numbers from here on lose digits as floats
_STEP = 4.0  # the degrees of arc that GDAL turns into one chord
_FINEST_STEP = 0.01  # that it accepts
_SAG = 0.0004  # metres between an arc and its chords; twice this is still within rounding
_METRES_A_DEGREE = 111_320
_WITH_ARCS = (".gdb", ".fgb", ".gml")


@contextmanager
def configured(**options: object) -> Iterator[None]:
    before = {key: pyogrio.get_gdal_config_option(key) for key in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def read_features(path: Path, expected: int = -1, key: str = "", **options: Any) -> Layer:
    """`key` names a database's primary key, which GDAL does not list among the columns."""
    meta, keys, wkb, fields = pyogrio.raw.read(path, force_2d=True, return_fids=True, **options)
    if expected >= 0 and len(keys) != expected:
        raise InputError(f"only {len(keys):,} of its {expected:,} features can be read")
    columns: Columns = {}
    for name, kind, values in zip(map(str, meta["fields"]), meta["dtypes"], fields, strict=True):
        if values.dtype.kind == "f":
            values = _whole_again(path, name, str(kind), values, keys, options)
        elif str(kind) == "datetime64[ms]":
            values = _with_zones(path, name, values, options)
        columns[untaken(name, columns)] = values
    if key and key not in columns:
        columns[key] = keys
    if wkb is None:
        wkb = np.full(len(keys), None, object)
    elif _may_have_arcs(path, options.get("layer")):
        _refine_arcs(path, wkb, keys, options)
    return Layer(path, columns, wkb, meta["crs"] or "")


def _whole_again(
    path: Path, name: str, kind: str, values: Floats, keys: NDArray[Any], options: dict[str, Any]
) -> NDArray[Any]:
    """Whole numbers come as floats if one is missing, or if their dBase field is very wide."""
    missing, dbase = np.isnan(values), path.suffix.lower() in (".shp", ".dbf")
    whole, long = kind.startswith(("int", "bool")), (np.abs(values) >= _EXACT).any()
    if not (whole or (long and dbase)):
        return values
    exact = np.zeros(len(values), kind if whole else np.int64)
    if long:
        more = {"ADJUST_TYPE": "YES"} if dbase else {}
        (given,) = pyogrio.raw.read(
            path, columns=[name], read_geometry=False, fids=keys[~missing], **options, **more
        )[3]
        if given.dtype.kind == "f":
            return values
    exact[~missing] = given if long else values[~missing]
    return np.ma.array(exact, mask=missing) if missing.any() else exact


def _with_zones(path: Path, name: str, values: NDArray[Any], options: dict[str, Any]) -> Any:
    """Times stay text if they have an offset, which numpy cannot hold."""
    (texts,) = pyogrio.raw.read(
        path, columns=[name], read_geometry=False, datetime_as_string=True, **options
    )[3]
    zoned = any(re.search(r"[+-](?!00:00)\d\d:\d\d$", text) for text in texts if text)
    return texts if zoned else values


def _may_have_arcs(path: Path, layer: str | None) -> bool:
    """A GeoPackage can be asked, which is quicker than looking at every vertex."""
    if path.suffix.lower() != ".gpkg":
        return path.suffix.lower() in _WITH_ARCS
    names = layer, pyogrio.read_info(path, layer=layer)["geometry_name"]
    table, shape = ('"' + str(name).replace('"', '""') + '"' for name in names)
    curved = f"ST_GeometryType({shape}) NOT IN ('POLYGON', 'MULTIPOLYGON')"
    return bool(pyogrio.raw.read(path, sql=f"SELECT count(*) FROM {table} WHERE {curved}")[3][0][0])


def _refine_arcs(
    path: Path, wkb: NDArray[Any], keys: NDArray[Any], options: dict[str, Any]
) -> None:
    """Read stands with true arcs again, in chords so short that neighbours still meet."""
    steps = _arc_steps(wkb)
    for step in np.unique(steps[steps < _STEP]).tolist():
        rows = np.flatnonzero(steps == step)
        which: dict[str, Any] = {"fids": keys[rows]}
        if path.suffix.lower() == ".gml":  # which is searched from its start for each key
            which = {"where": f"FID IN ({','.join(map(str, keys[rows]))})"}
        with configured(OGR_ARC_STEPSIZE=str(step)):
            wkb[rows] = pyogrio.raw.read(path, columns=[], force_2d=True, **which, **options)[2]


def _arc_steps(wkb: NDArray[Any]) -> Floats:
    """The step that each shape needs. An arc shows as equal chords with equal, small turns."""
    steps = np.full(len(wkb), _STEP)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkb(wkb, on_invalid="ignore")
        points, owner = shapely.get_coordinates(shapes, return_index=True)
        chords = np.diff(points[:, 0] + 1j * points[:, 1])
        ratio = chords[1:] / chords[:-1]
        turn = np.abs(np.angle(ratio))
        even = (np.abs(np.abs(ratio) - 1) < 1e-3) & (turn < np.radians(2 * _STEP))
        at = np.flatnonzero(even[1:] & even[:-1] & (np.abs(turn[1:] - turn[:-1]) < 0.1 * turn[1:]))
        if not len(at):
            return steps
        # Degrees show by their range. A grid as small only gets finer chords than it needs.
        unit = _METRES_A_DEGREE if np.ptp(points, axis=0).max() < 20 else 1
        sag = np.abs(chords[at]) * unit * turn[at] / 8
        needed = np.degrees(turn[at]) * np.sqrt(_SAG / sag)
        halved = np.maximum(2 ** np.floor(np.log2(needed)), _FINEST_STEP)
    np.minimum.at(steps, owner[at][sag > _SAG], halved[sag > _SAG])
    return steps
