"""From the path that a user gave to a local, whole dataset that GDAL may open.

GDAL picks a driver by content, and some formats only point at other files or at servers. So
each file must prove to be what its name says before GDAL sees it. Faults are raised without the
file's name, which `read_layer` adds.
"""

import re
import shutil
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from hybrid.io.polygons.kinds import SIDECARS, SUFFIXES, folder_parts
from hybrid.io.tables import grids
from hybrid.io.tables.databases import JOURNALS, check_whole, is_sqlite, journals
from hybrid.model.base.errors import InputError, OpenQuestion, listing
from hybrid.model.base.thresholds import MAX_STANDS

MAX_BYTES = 4_000_000_000
MAX_PACKING = 500  # unpacked over packed size; maps reach about 100, a file of zeros 1,000
_ALWAYS_UNPACKED = 100_000_000

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError)
_POINTERS = re.compile(
    rb"OGRVRTDataSource|OGRWFSDataSource|WFS_Capabilities|GDALTileIndex|VRTDataset|gdal_streamed",
    re.IGNORECASE,
)
_MAPINFO_BLOCK = 512  # bytes
_MAPINFO_POINTERS = re.compile(rb"seamless|open\s+table|create\s+view", re.IGNORECASE)


def check_count(features: int, columns: int = 0) -> None:
    if features > MAX_STANDS:
        raise InputError(f"it has more features than the limit of {MAX_STANDS:,} stands")
    if features * columns > grids.MAX_CELLS:
        raise InputError(
            f"its {features:,} features with {columns:,} columns are past the limit of "
            f"{grids.MAX_CELLS:,} cells; export only the columns that the plan needs"
        )


def check_bytes(size: int, verb: str = "holds") -> None:
    if size > MAX_BYTES:
        raise InputError(f"it {verb} {size:,} bytes, past the limit of {MAX_BYTES:,}")


def check_text(path: Path, feature: re.Pattern[bytes]) -> None:
    """Refuse a text with too many features, each of which starts so, before it is parsed."""
    check_bytes(size := path.stat().st_size)
    if size > 10 * MAX_STANDS:
        with path.open("rb") as file:
            count, rest = 0, b""
            while chunk := file.read(10_000_000):
                found = [*feature.finditer(text := rest + chunk)]
                rest = text[max(len(text) - 100, found[-1].end() if found else 0) :]
                check_count(count := count + len(found))


def choose_layer(names: Sequence[str], wanted: str | None) -> str:
    """The only one of `names`, or the one that the user asked for in any letter case."""
    choices = listing([repr(name) for name in names], most=30)
    if wanted is None:
        if len(names) > 1:
            cause = f"it has the layers {choices}; name the stands in forest.layer"
            likely = sorted(names, key=lambda name: "stand" not in name.casefold())
            raise OpenQuestion(cause, key="layer", choices=likely)
        return names[0]
    matches = [name for name in names if name == wanted] or [
        name for name in names if name.casefold() == wanted.strip().casefold()
    ]
    if len(matches) != 1:
        raise InputError(f"forest.layer is {wanted!r}, but its polygon layers are {choices}")
    return matches[0]


def sidecar(shapefile: Path, suffix: str) -> Path | None:
    spellings = (shapefile.with_suffix(suffix), shapefile.with_suffix(suffix.upper()))
    return next((path for path in spellings if path.is_file()), None)


def head(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def plain_copy(path: Path, folder: Path) -> Path:
    """A copy of a dataset, under a name that is not taken for a URL or a place in an archive."""
    copy = folder / f"stands{path.suffix.lower()}"
    if path.is_dir():
        copy.mkdir()
        for file in folder_parts(path):
            shutil.copyfile(file, copy / file.name)
        return copy
    for suffix in SIDECARS.get(copy.suffix, ()):
        if part := sidecar(path, suffix):
            shutil.copyfile(part, copy.with_suffix(suffix))
    for ending, journal in journals(path).items():
        shutil.copyfile(journal, f"{copy}{ending}")
    return shutil.copyfile(path, copy)


def refuse_pointers(path: Path) -> None:
    if _POINTERS.search(head(path, 100_000)):
        raise InputError("it is not a map, but points at other files or servers")


def verify_shapefile(path: Path) -> None:
    """Refuse a set with a part missing, cut short or from another export.

    GDAL would read such a set as one with fewer stands, empty shapes or no attributes.
    """
    header = head(path, 100)
    if not header.startswith(b"\0\0\x27\x0a"):
        raise InputError("it is not a shapefile")
    index, table = _parts(path, "a shapefile", ".shx", ".dbf")
    shapes = max(index.stat().st_size - 100, 0) // 8
    check_count(shapes)
    check_bytes(path.stat().st_size + table.stat().st_size)
    rows, columns = table_size(table)
    check_count(shapes, columns)
    if path.stat().st_size < 2 * int.from_bytes(header[24:28], "big"):
        raise InputError(f"its {path.suffix} file is cut short; copy or export it again")
    if rows != shapes:
        raise InputError(f"its .shx lists {shapes:,} shapes and its .dbf {rows:,} rows")


def table_size(table: Path) -> tuple[int, int]:
    """The rows and columns of a dBase file, which must be whole."""
    layout = head(table, 12)
    if len(layout) < 12 or not (1 <= layout[2] <= 12 or b"\0" in layout):
        raise InputError(f"its {table.suffix} file is not a dBase table")
    rows, start, width = (
        int.from_bytes(layout[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
    )
    if table.stat().st_size < start + rows * width:
        raise InputError(f"its {table.suffix} file is cut short; copy or export it again")
    return rows, start // 32 - 1


def verify_database(path: Path) -> None:
    """Refuse what is named as a GeoPackage, a file geodatabase or FlatGeobuf and is not one."""
    suffix = path.suffix.lower()
    if suffix == ".gdb":
        if not (path / "a00000001.gdbtable").is_file():
            raise InputError("it is not a file geodatabase, which is a folder of .gdbtable files")
    elif suffix == ".fgb":
        refuse_pointers(path)
        if head(path, 7) != b"fgb\x03fgb":
            raise InputError("it is not a FlatGeobuf file")
    elif is_sqlite(path):
        check_whole(path)
    else:
        raise InputError("it is not a GeoPackage")


def verify_mapinfo(path: Path) -> None:
    """Refuse a MapInfo file that lacks a part, or is a view of other tables."""
    refuse_pointers(path)
    header = head(path, 100_000)
    if path.suffix.lower() == ".mif":
        if not re.match(rb"(\xef\xbb\xbf)?\s*version\s", header, re.IGNORECASE):
            raise InputError("it is not a MapInfo interchange file")
        parts = _parts(path, "a MapInfo export", ".mid")
    elif _MAPINFO_POINTERS.search(header) or not re.search(rb"(?i)type\s+(native|dbf)", header):
        raise InputError("it is not a MapInfo table with data of its own; save a copy of it")
    else:
        table = ".dbf" if re.search(rb"(?i)type\s+dbf", header) else ".dat"
        parts = _parts(path, "a MapInfo table", table, ".map", ".id")
        check_count(*table_size(parts[0]))
        if parts[1].stat().st_size % _MAPINFO_BLOCK:
            raise InputError("its .map file is cut short; copy or export it again")
    check_bytes(sum(part.stat().st_size for part in (path, *parts)))


def mid_rows(mif: Path) -> int:
    """The rows of attributes beside a MapInfo export, which should have a shape for each."""
    rows, quoted = 0, False
    with _parts(mif, "a MapInfo export", ".mid")[0].open(encoding="latin-1") as lines:
        for line in lines:
            quoted ^= line.count('"') % 2 == 1
            rows += bool(line.strip()) and not quoted
    return rows


def _parts(path: Path, kind: str, *suffixes: str) -> list[Path]:
    if lost := [suffix for suffix in suffixes if sidecar(path, suffix) is None]:
        raise InputError(f"{kind} is several files, and this one lacks its {listing(lost)}")
    return [part for suffix in suffixes if (part := sidecar(path, suffix))]


def unpack(path: Path, layer: str | None, folder: Path) -> tuple[Path, str | None]:
    """Unpack one dataset of a zip into `folder`. Returns it, and the layer still to be chosen."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            check_bytes(size, "unpacks to")
            if size > max(_ALWAYS_UNPACKED, MAX_PACKING * path.stat().st_size):
                raise InputError(
                    f"it unpacks to {size:,} bytes, past the limit of {MAX_PACKING} times its "
                    "size; if it really is a map, unzip it first"
                )
            members = {
                PurePosixPath(member.filename.replace("\\", "/")): member
                for member in archive.infolist()
                if not member.is_dir()
            }
            dataset, layer = _choose_dataset(list(members), layer)
            # Names from the archive never become paths, so nothing lands outside the folder.
            target = folder / f"stands{dataset.suffix.lower()}"
            for name, member in members.items():
                if destination := _destination(name, dataset, target):
                    destination.parent.mkdir(exist_ok=True)
                    with archive.open(member) as packed, destination.open("wb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
    except _ZIP_ERRORS as error:
        cause = "it needs a password" if "password" in str(error) else error
        raise InputError(f"the zip cannot be unpacked: {cause}") from None
    return target, layer


def _choose_dataset(
    names: list[PurePosixPath], layer: str | None
) -> tuple[PurePosixPath, str | None]:
    found = {
        name.parent if name.parent.suffix.lower() == ".gdb" else name
        for name in names
        if not name.name.startswith("._")  # macOS adds these beside each file
    }
    datasets = sorted(name for name in found if name.suffix.lower() in set(SUFFIXES) - {".zip"})
    # Beside a map, a plain .json file is metadata, and the other formats are previews or tables.
    for lesser in ((".tab", ".kml", ".kmz"), (".gml", ".mif", ".fgb"), (".json",)):
        better = [name for name in datasets if name.suffix.lower() not in lesser]
        datasets = better if {name.suffix.lower() for name in better} - {".json"} else datasets
    if not datasets:
        raise InputError(f"the zip holds no map; those end in {listing(SUFFIXES, 20)}")
    if len(datasets) == 1 and datasets[0].suffix.lower() != ".shp":
        return datasets[0], layer
    labels = {name.stem: name for name in datasets}
    if len(labels) < len(datasets):
        labels = {str(name): name for name in datasets}
    return labels[choose_layer(list(labels), layer)], None


def _destination(name: PurePosixPath, dataset: PurePosixPath, target: Path) -> Path | None:
    if target.suffix == ".gdb":
        plain = name.name.replace(".", "").replace("_", "").isalnum()
        return target / name.name if name.parent == dataset and plain else None
    if name.suffix.lower() in SIDECARS.get(target.suffix, ()):
        same = (name.parent, name.stem.lower()) == (dataset.parent, dataset.stem.lower())
        return target.with_suffix(name.suffix.lower()) if same else None
    endings = ("", *JOURNALS) if target.suffix == ".gpkg" else ("",)
    return next((Path(f"{target}{end}") for end in endings if str(name) == f"{dataset}{end}"), None)
