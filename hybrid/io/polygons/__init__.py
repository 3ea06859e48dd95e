"""Stands from GIS files. The GIS libraries load on first use, so importing this is cheap."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid.io.polygons.layers import Layer, read_layer
    from hybrid.io.polygons.measuring import Measured, measure

__all__ = ["Layer", "Measured", "is_polygon_file", "measure", "read_layer"]

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".gdb", ".zip")

_HOMES = {
    "Layer": "layers",
    "read_layer": "layers",
    "Measured": "measuring",
    "measure": "measuring",
}


def is_polygon_file(path: str | PathLike[str]) -> bool:
    """Whether the name is that of a GIS file rather than a table."""
    return Path(path).suffix.lower() in SUFFIXES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
