"""Layers of a GeoPackage."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.raw import write

from hybrid.io.polygons.repair import Geometries

Columns = Mapping[str, NDArray[Any]]

_FIXED_DATE = "2000-01-01T00:00:00.000Z"


def write_stands(path: Path, columns: Columns, geometry: Geometries, crs: str) -> None:
    """A file with the one layer `stands`. The same stands give the same bytes."""
    with repeatable(path) as content:
        write_layer(content, "stands", columns, geometry, crs)


@contextmanager
def repeatable(path: Path) -> Iterator[io.BytesIO]:
    """Memory for a GeoPackage that does not record when it was written, and then goes to `path`.

    pyogrio would take a path with "!" in it for a place in an archive.
    """
    before, content = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE"), io.BytesIO()
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _FIXED_DATE})
    try:
        yield content
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
    path.write_bytes(content.getbuffer())


def write_layer(
    place: Path | io.BytesIO, layer: str, columns: Columns, geometry: Geometries, crs: str
) -> str:
    """Write one layer, and return the name of its geometry column."""
    key, shape = (unused(name, columns, "plan_{}") for name in ("fid", "geom"))
    encoded = shapely.to_wkb(geometry)
    encoded[shapely.is_empty(geometry)] = None
    write(
        place,
        encoded,
        [np.ma.getdata(cells) for cells in columns.values()],
        list(columns),
        field_mask=[np.ma.getmask(c) if np.ma.is_masked(c) else None for c in columns.values()],
        layer=layer,
        driver="GPKG",
        geometry_type="MultiPolygon",
        promote_to_multi=True,
        crs=crs,
        dataset_options={"VERSION": "1.2"},  # later versions draw a warning from older QGIS
        layer_options={"FID": key, "GEOMETRY_NAME": shape},
    )
    return shape


def storable(attributes: Columns) -> dict[str, NDArray[Any]]:
    """The same columns in order. Of two titles that differ only in case, the second changes."""
    columns: dict[str, NDArray[Any]] = {}
    for name, cells in attributes.items():
        others = [other for other in attributes if other != name]
        twin = name.casefold() in map(str.casefold, columns)
        columns[unused(name, [*columns, *others], "{}_2") if twin else name] = _writable(cells)
    return columns


def _writable(cells: NDArray[Any]) -> NDArray[Any]:
    """Lists as JSON and binary values as hexadecimal, since pyogrio can write neither."""

    def text(cell: Any) -> Any:
        if isinstance(cell, np.ndarray):
            return json.dumps(cell.tolist(), ensure_ascii=False)
        return cell.hex() if isinstance(cell, bytes) else cell

    return texts(map(text, cells)) if cells.dtype == object else cells


def unused(name: str, taken: Iterable[str], pattern: str = "{}_2") -> str:
    """`name`, put through `pattern` until SQLite, which ignores case, would see it as new."""
    known = {other.casefold() for other in taken}
    while name.casefold() in known:
        name = pattern.format(name)
    return name


def texts(cells: Iterable[str | None]) -> NDArray[np.object_]:
    return np.array(list(cells), object)
