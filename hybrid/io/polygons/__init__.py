"""Stands from GIS files. The GIS libraries load on first use, so importing this is cheap."""

from contextlib import suppress
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybrid.io.tables.databases import JOURNALS, is_sqlite, journals, sqlite
from hybrid.io.tables.grids import split_sheet
from hybrid.model.errors import InputError

if TYPE_CHECKING:
    from hybrid.io.polygons.features import Layer
    from hybrid.io.polygons.layers import check_dbf, read_dbf, read_layer
    from hybrid.io.polygons.measuring import Measured, measure

__all__ = [
    "JOURNALS",
    "Layer",
    "Measured",
    "check_dbf",
    "is_polygon_file",
    "journals",
    "measure",
    "read_dbf",
    "read_layer",
]

SUFFIXES = (
    *(".shp", ".gpkg", ".geojson", ".json", ".gdb", ".fgb"),
    *(".kml", ".kmz", ".gml", ".tab", ".mif", ".zip"),
)
# The other files of a dataset, which share its name.
SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".dbf": (".cpg",),
    ".tab": (".dat", ".map", ".id", ".ind", ".dbf"),
    ".mif": (".mid",),
}

_HOMES = {
    "Layer": "features",
    "check_dbf": "layers",
    "read_dbf": "layers",
    "read_layer": "layers",
    "Measured": "measuring",
    "measure": "measuring",
}


def is_polygon_file(path: str | PathLike[str]) -> bool:
    """Whether a file is a map rather than a table. A .tab or a .gpkg file may be either."""
    path, part = split_sheet(Path(path))
    suffix = path.suffix.lower()
    if suffix == ".gpkg" and is_sqlite(path):
        with suppress(InputError, OSError):
            return not sqlite.lacks_shapes(path, part)
    if suffix == ".tab":
        with suppress(OSError), open(path, "rb") as file:
            return b"!table" in file.read(20).lower()
    return suffix in SUFFIXES


def folder_parts(folder: Path) -> list[Path]:
    """The files of a geodatabase, less the locks that ArcGIS leaves and lets no one read."""
    return [path for path in sorted(folder.iterdir()) if path.is_file() and path.suffix != ".lock"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
