"""Stands from GIS files. The GIS libraries load on first use, so importing this is cheap."""

from contextlib import suppress
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid.io.polygons.features import Layer
    from hybrid.io.polygons.layers import read_dbf, read_layer
    from hybrid.io.polygons.measuring import Measured, measure

__all__ = ["Layer", "Measured", "is_polygon_file", "measure", "read_dbf", "read_layer"]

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
    "read_dbf": "layers",
    "read_layer": "layers",
    "Measured": "measuring",
    "measure": "measuring",
}


def is_polygon_file(path: str | PathLike[str]) -> bool:
    """Whether a file is a map rather than a table. A .tab file may be either."""
    suffix = Path(path).suffix.lower()
    if suffix == ".tab":
        with suppress(OSError), open(path, "rb") as file:
            return b"!table" in file.read(20).lower()
    return suffix in SUFFIXES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
