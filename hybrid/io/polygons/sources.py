"""From the path that a user gave to a local, whole dataset that GDAL may open.

GDAL picks a driver by content, and some formats only point at other files or at servers. So
each file must prove to be what its name says before GDAL sees it. Faults are raised without the
file's name, which `read_layer` adds.
"""

import shutil
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from hybrid.io.polygons import SUFFIXES
from hybrid.model.errors import InputError, listing
from hybrid.model.limits import MAX_STANDS

MAX_BYTES = 4_000_000_000
MAX_PACKING = 500  # unpacked over packed size; maps reach about 100, a file of zeros 1,000
_ALWAYS_UNPACKED = 100_000_000

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError)
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def check_count(features: int) -> None:
    if features > MAX_STANDS:
        raise InputError(f"it has more features than the limit of {MAX_STANDS:,} stands")


def check_bytes(size: int, verb: str = "holds") -> None:
    if size > MAX_BYTES:
        raise InputError(f"it {verb} {size:,} bytes, past the limit of {MAX_BYTES:,}")


def choose_layer(names: Sequence[str], wanted: str | None) -> str:
    """The only one of `names`, or the one that the user asked for in any letter case."""
    choices = listing([repr(name) for name in names], most=30)
    if wanted is None:
        if len(names) > 1:
            raise InputError(f"it has the layers {choices}; name the stands in forest.layer")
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


def verify_shapefile(path: Path) -> None:
    """Refuse a set with a part missing, cut short or from another export.

    GDAL would read such a set as one with fewer stands, empty shapes or no attributes.
    """
    header = head(path, 100)
    if not header.startswith(b"\0\0\x27\x0a"):
        raise InputError("it is not a shapefile")
    index, table = sidecar(path, ".shx"), sidecar(path, ".dbf")
    if index is None or table is None:
        lost = [suffix for suffix, part in ((".shx", index), (".dbf", table)) if part is None]
        raise InputError(f"a shapefile is several files, and this one lacks its {listing(lost)}")
    shapes = max(index.stat().st_size - 100, 0) // 8
    check_count(shapes)
    check_bytes(path.stat().st_size + table.stat().st_size)
    layout = head(table, 12)
    rows, start, width = (
        int.from_bytes(layout[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
    )
    promised = {path: 2 * int.from_bytes(header[24:28], "big"), table: start + rows * width}
    for part, size in promised.items():
        if part.stat().st_size < size:
            raise InputError(f"its {part.suffix} file is cut short; copy or export it again")
    if rows != shapes:
        raise InputError(f"its .shx lists {shapes:,} shapes and its .dbf {rows:,} rows")


def verify_database(path: Path) -> None:
    """Refuse what is named as a GeoPackage or a file geodatabase and is not one."""
    if path.suffix.lower() == ".gdb":
        if not (path / "a00000001.gdbtable").is_file():
            raise InputError("it is not a file geodatabase, which is a folder of .gdbtable files")
    elif head(path, 16) != b"SQLite format 3\0":
        raise InputError("it is not a GeoPackage")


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
    # Beside a map, a plain .json file is metadata.
    datasets = [name for name in datasets if name.suffix.lower() != ".json"] or datasets
    if not datasets:
        raise InputError("the zip holds no shapefile, GeoPackage, GeoJSON or file geodatabase")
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
    if target.suffix == ".shp" and name.suffix.lower() in _SHAPEFILE_PARTS:
        same = (name.parent, name.stem.lower()) == (dataset.parent, dataset.stem.lower())
        return target.with_suffix(name.suffix.lower()) if same else None
    return target if name == dataset else None
