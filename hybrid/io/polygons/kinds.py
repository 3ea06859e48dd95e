"""Which files are maps, and which other files belong to each. It loads no GIS library."""

from contextlib import suppress
from os import PathLike
from pathlib import Path

from hybrid.io.tables.databases import is_sqlite, sqlite
from hybrid.io.tables.grids import split_sheet
from hybrid.model.base.errors import InputError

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
