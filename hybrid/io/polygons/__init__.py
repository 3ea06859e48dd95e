"""Stands from GIS files. The GIS libraries load on first use, so importing this is cheap."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybrid.io.polygons.kinds import is_polygon_file

if TYPE_CHECKING:
    from hybrid.io.polygons.features import Layer
    from hybrid.io.polygons.layers import check_dbf, read_dbf, read_layer
    from hybrid.io.polygons.measuring import Measured, measure

__all__ = [
    "Layer",
    "Measured",
    "check_dbf",
    "is_polygon_file",
    "measure",
    "read_dbf",
    "read_layer",
]

_HOMES = {
    "Layer": "features",
    "check_dbf": "layers",
    "read_dbf": "layers",
    "read_layer": "layers",
    "Measured": "measuring",
    "measure": "measuring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
