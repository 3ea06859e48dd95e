"""One layer of a GIS file, whatever its format."""

import csv
import sqlite3
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import pyogrio
import pyogrio.errors
import pyogrio.util

from hybrid.io.polygons import sources, text
from hybrid.io.polygons.features import Layer
from hybrid.io.polygons.gdal import read_features
from hybrid.io.polygons.geojson import read_geojson
from hybrid.io.polygons.geopackage import with_true_columns
from hybrid.io.polygons.gml import read_gml
from hybrid.io.polygons.kinds import SUFFIXES
from hybrid.io.polygons.kml import read_kml
from hybrid.io.polygons.spelling import with_true_cells
from hybrid.io.polygons.systems import settle_crs
from hybrid.io.tables.databases import journals
from hybrid.io.tables.grids import check_size, matching, split_sheet
from hybrid.model.base.errors import InputError, listing, naming

_GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, sqlite3.Error)
_HARMLESS = (
    "Non closed ring",
    "Measured (M)",
    "winding order",
    "Several features with id",
    "Field with same name (name)",  # GML's own
    *("Field format '", "geometry column '", "parsed incompletely"),  # these are then read directly
)


def read_layer(
    path: str | PathLike[str],
    *,
    layer: str | None = None,
    crs: str | int | None = None,
    encoding: str | None = None,
) -> Layer:
    """Read a local map, or a zip of one.

    `crs` and `encoding` supply what the file does not say, and override what it does.
    """
    path, part = split_sheet(Path(path))
    with naming(path):
        if part and layer and not matching([part], layer):
            raise InputError(f"its layer is given as {part!r}, and in forest.layer as {layer!r}")
        layer = part or layer
        found = _watched(encoding, lambda page, folder: _open(path.absolute(), layer, page, folder))
        if not len(found):
            raise InputError("it has no features")
        system, notes = settle_crs(found.crs, crs)
    return _named(replace(found, crs=system, warnings=(*notes, *found.warnings)), path)


def read_dbf(path: Path, encoding: str | None, most: int) -> Layer:
    """A dBase table of at most `most` rows, as features without shapes."""
    with naming(path):
        check_dbf(path, most)
        found = _watched(
            encoding, lambda page, at: _read_legacy(sources.plain_copy(path, at), page)
        )
    return _named(found, path)


def check_dbf(path: Path, most: int) -> None:
    sources.refuse_pointers(path)
    rows, columns = sources.table_size(path)
    check_size(rows, rows * columns, most, titles=0)


def _named(found: Layer, path: Path) -> Layer:
    return replace(found, path=path, warnings=tuple(f"{path.name}: {w}" for w in found.warnings))


def _watched(encoding: str | None, read: Callable[[str | None, Path], Layer]) -> Layer:
    """Call `read` with a code page and a scratch folder, and keep what GDAL remarks on."""
    if encoding is not None and text.codec(encoding) is None:
        raise InputError(f"forest.encoding {encoding!r} is not a known text encoding")
    folder = TemporaryDirectory(ignore_cleanup_errors=True)  # a scanner may hold a copy open
    with warnings.catch_warnings(record=True) as caught, folder as scratch:
        warnings.simplefilter("always")
        try:
            found = read(encoding and text.codec(encoding), Path(scratch))
        except (*_GDAL_ERRORS, UnicodeError, OverflowError, csv.Error) as error:
            raise InputError(f"it is damaged and cannot be read: {error}") from None
    remarks = dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning)
    notes = [said for said in remarks if not any(word in said for word in _HARMLESS)][:5]
    return replace(found, warnings=(*found.warnings, *notes))


def _open(path: Path, layer: str | None, encoding: str | None, scratch: Path) -> Layer:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"polygons are read from {listing(SUFFIXES, 20)} files")
    if not (path.is_file() or (suffix == ".gdb" and path.is_dir())):
        raise InputError("there is no such file on this computer")
    if suffix in (".zip", ".kmz"):
        return _open(*sources.unpack(path, layer, _new(scratch)), encoding, scratch)
    if suffix in (".geojson", ".json"):
        return read_geojson(path, encoding)
    if suffix == ".kml":
        return read_kml(path, layer)
    if suffix == ".gml":
        return read_gml(path, layer, _new(scratch))
    # GDAL writes a journal back into the user's file, or ignores it if the folder is read-only.
    safe = pyogrio.util.vsi_path(str(path)) == str(path) and not journals(path)
    source = path if safe else sources.plain_copy(path, _new(scratch))
    if suffix in (".shp", ".tab", ".mif"):
        sources.choose_layer([path.stem], layer)
        (sources.verify_shapefile if suffix == ".shp" else sources.verify_mapinfo)(source)
        return _read_legacy(source, encoding)
    sources.verify_database(source)
    try:
        return _read_database(source, layer)
    except pyogrio.errors.GeometryError:
        if suffix != ".gpkg":
            raise
    # pyogrio cannot even list the layers if one of them has mixed shapes with heights.
    flat = sources.plain_copy(source, _new(scratch))
    with closing(sqlite3.connect(flat)) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET z = 0, m = 0")
    return _read_database(flat, layer)


def _new(scratch: Path) -> Path:
    return Path(mkdtemp(dir=scratch))


def _read_legacy(path: Path, encoding: str | None) -> Layer:
    """The formats whose text may be in any code page."""
    expected = -1
    if path.suffix.lower() == ".mif":
        sources.check_count(rows := sources.mid_rows(path))
        info = pyogrio.read_info(path, encoding=text.AS_BYTES)
        sources.check_count(expected := max(rows, info["features"]), len(info["fields"]))
    found = read_features(path, expected, encoding=text.AS_BYTES)
    found = text.decoded(found, encoding, text.declared_encoding(path))
    if found.guess and encoding is None and text.table_names_code_page(path):
        found = read_features(path)
    return with_true_cells(found, path)


def _read_database(path: Path, layer: str | None) -> Layer:
    names = [
        name
        for name, kind in pyogrio.list_layers(path)
        if kind is not None and "Point" not in kind and "LineString" not in kind
    ]
    if not names:
        raise InputError("it has no layer of polygons")
    layer = sources.choose_layer(names, layer)
    info = pyogrio.read_info(path, layer=layer, force_feature_count=True)
    sources.check_count(info["features"], len(info["fields"]))
    found = read_features(path, info["features"], info["fid_column"], layer=layer)
    if path.suffix.lower() != ".gpkg":
        return found
    return with_true_columns(found, path, layer, info["fid_column"], info["geometry_name"])
