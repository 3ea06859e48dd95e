"""One layer of a GIS file: its attributes, shapes and coordinate system, as read."""

import shutil
import warnings
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio
import pyogrio.errors
import pyogrio.raw
import pyogrio.util
import pyproj
from numpy.typing import NDArray

from hybrid.io.polygons import SUFFIXES, geojson, sources, text
from hybrid.model.errors import InputError, listing

ASK_FOR_CRS = 'set forest.crs to the system of its coordinates, such as "EPSG:26910"'

_GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
_HARMLESS = ("Non closed ring", "Measured (M)", "winding order", "Several features with id")


@dataclass(frozen=True, eq=False)
class Layer:
    """Features in file order. In `columns`, a missing value is None, NaN or NaT."""

    path: Path
    columns: dict[str, NDArray[Any]]
    wkb: NDArray[np.object_]  # None where a feature has no shape
    crs: str
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.wkb)


def read_layer(
    path: str | PathLike[str],
    *,
    layer: str | None = None,
    crs: str | int | None = None,
    encoding: str | None = None,
) -> Layer:
    """Read a local shapefile, GeoPackage, GeoJSON file or file geodatabase, or a zip of one.

    `crs` and `encoding` supply what the file does not say, and override what it does.
    """
    path = Path(path)
    try:
        if encoding is not None and text.codec(encoding) is None:
            raise InputError(f"forest.encoding {encoding!r} is not a known text encoding")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = _open(path.absolute(), layer, encoding and text.codec(encoding))
        system, notes = _settle_crs(found.crs, crs)
    except InputError as error:
        raise InputError(*(f"{path}: {problem}" for problem in error.problems)) from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read: {error.strerror or error}") from None
    except (*_GDAL_ERRORS, UnicodeError) as error:
        raise InputError(f"{path}: it is damaged and cannot be read: {error}") from None
    remarks = dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning)
    notes += [said for said in remarks if not any(word in said for word in _HARMLESS)][:5]
    return replace(
        found, path=path, crs=system, warnings=tuple(f"{path.name}: {note}" for note in notes)
    )


def _open(path: Path, layer: str | None, encoding: str | None) -> Layer:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"polygons are read from {listing(SUFFIXES)} files")
    if not (path.is_file() or (suffix == ".gdb" and path.is_dir())):
        raise InputError("there is no such file on this computer")
    if suffix in (".shp", ".gpkg", ".gdb") and pyogrio.util.vsi_path(str(path)) == str(path):
        return _read_binary(path, layer, encoding)
    with TemporaryDirectory(prefix="hybrid-") as scratch:
        folder = Path(scratch)
        if suffix == ".zip":
            return _open(*sources.unpack(path, layer, folder), encoding)
        if suffix in (".geojson", ".json"):
            return _read_geojson(path, encoding, folder / "stands.geojson")
        return _read_binary(_plain_copy(path, folder), layer, encoding, path.stem)


def _plain_copy(path: Path, folder: Path) -> Path:
    """A copy of a dataset whose path pyogrio would take for a URL or a place in an archive."""
    copy = folder / f"stands{path.suffix.lower()}"
    if path.is_dir():
        return shutil.copytree(path, copy)
    for suffix in (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal"):
        if part := sources.sidecar(path, suffix):
            shutil.copyfile(part, copy.with_suffix(suffix))
    return shutil.copyfile(path, copy)


def _read_binary(path: Path, layer: str | None, encoding: str | None, stem: str = "") -> Layer:
    if path.suffix.lower() != ".shp":
        return _read_database(path, layer)
    sources.choose_layer([stem or path.stem], layer)
    sources.verify_shapefile(path)
    encoding = encoding or text.declared_encoding(path)
    found = _read(path, encoding=text.AS_BYTES)
    try:
        return replace(found, columns=text.decode_columns(found.columns, encoding))
    except InputError:
        if encoding is None and text.table_names_code_page(path):
            return _read(path)
        raise


def _read_database(path: Path, layer: str | None) -> Layer:
    sources.verify_database(path)
    names = [
        name
        for name, kind in pyogrio.list_layers(path)
        if kind is not None and "Point" not in kind and "LineString" not in kind
    ]
    if not names:
        raise InputError("it has no layer of polygons")
    layer = sources.choose_layer(names, layer)
    info = pyogrio.read_info(path, layer=layer, force_feature_count=True)
    sources.check_count(info["features"])
    return _read(path, expected=info["features"], key=info["fid_column"], layer=layer)


def _read_geojson(path: Path, encoding: str | None, copy: Path) -> Layer:
    named, ids = geojson.prepare(path, encoding, copy)
    found = _read(f"GeoJSON:{copy}", expected=len(ids), DATE_AS_STRING="YES")
    if any(key is not None for key in ids):
        found.columns.setdefault("id", np.fromiter(ids, object))
    return replace(found, crs=named or "EPSG:4326")


def _read(source: Path | str, expected: int | None = None, key: str = "", **options: Any) -> Layer:
    """`key` names a database's primary key, which GDAL does not list among the columns."""
    meta, keys, wkb, fields = pyogrio.raw.read(source, force_2d=True, return_fids=True, **options)
    if wkb is None or not len(wkb):
        raise InputError("it has no features")
    if expected is not None and len(wkb) != expected:
        raise InputError(f"only {len(wkb):,} of its {expected:,} features can be read")
    columns = dict(zip(map(str, meta["fields"]), fields, strict=True))
    if key and key not in columns:
        columns[key] = keys
    return Layer(Path(source), columns, wkb, meta["crs"] or "")


def _settle_crs(stated: str, given: str | int | None) -> tuple[str, list[str]]:
    """The coordinate system to use, and a note if the user's overrules the file's."""
    own = _parse(stated)
    if given is None:
        if own is None:
            lack = f"its coordinate system {stated[:60]!r} is unknown"
            raise InputError(f"{lack if stated else 'it has no coordinate system'}; {ASK_FOR_CRS}")
        return stated, []
    chosen = _parse(given)
    if chosen is None:
        raise InputError(f"forest.crs {given!r} is not a known coordinate system; {ASK_FOR_CRS}")
    # WGS 84 is what GeoJSON is taken to be when it says nothing, so overruling it is routine.
    if own is None or stated == "EPSG:4326" or own.equals(chosen, ignore_axis_order=True):
        return chosen.srs, []
    return chosen.srs, [f"forest.crs ({chosen.name}) is used in place of its own {own.name}."]


def _parse(description: str | int) -> pyproj.CRS | None:
    if isinstance(description, str) and description.strip().isdigit():
        description = f"EPSG:{description.strip()}"
    try:
        system = pyproj.CRS.from_user_input(description)
    except pyproj.exceptions.CRSError:
        return None
    # A GeoPackage must have some system, and so has stand-ins named "Undefined ... SRS".
    return None if system.name.lower().startswith("undefined") else system
