"""Writing that never leaves half a file, and never touches an input."""

import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from hybrid.model.base.errors import InputError, refuse

_PAUSES = 0.02, 0.05, 0.1, 0.2  # seconds; virus scanners and indexers hold a new file briefly


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a free name beside `path`, and move that file over `path` if the block succeeds."""
    target = Path(path)
    temporary = target.with_name(f".{os.urandom(6).hex()}{target.suffix.lower()}")
    try:
        yield temporary
        with temporary.open("rb+") as file:  # or a power cut could leave an empty file in place
            os.fsync(file.fileno())
        move(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def move(source: Path, target: Path) -> None:
    """Rename a file, over any other. PermissionError if a program keeps either of them open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    return os.replace(source, target)


def is_held(path: Path) -> bool:
    """Whether a file cannot be replaced, as on Windows while QGIS or Excel has it open."""
    try:
        move(path, path)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def free_name(path: Path, first: int = 2) -> Path:
    """The first that is not taken of name (number 1), name-2, name-3 and so on."""
    names = (path.with_stem(f"{path.stem}-{k}") if k > 1 else path for k in count(first))
    return next(name for name in names if not os.path.lexists(name))


def write_somewhere(path: Path, write: Callable[[Path], object]) -> tuple[Path, list[str]]:
    """Write a file at `path` or, if that is held open, beside it. Returns where, and a warning."""
    try:
        write(path)
    except PermissionError:
        if not path.exists():
            raise
        write(other := free_name(path))
        return other, [f"{held_open(path)}, so the new one is {other}."]
    return path, []


def held_open(path: Path) -> str:
    return f"{path} is open in another program, or read-only"


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder in `parent`, which is removed afterwards.

    `tempfile` is no use here: on Windows it retries almost for ever where writing is denied.
    """
    scratch = parent / f".{os.urandom(4).hex()}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def make_writable(folder: Path) -> None:
    """Make a folder if need be. OSError unless a file can then be written in it."""
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch:
        (scratch / "probe").write_bytes(b"x")


def prepare_folder(folder: str | Path, names: Iterable[str], inputs: Iterable[str | Path]) -> None:
    """Make `folder`, and refuse unless `names` can be written there without harm to `inputs`."""
    place = Path(folder)
    try:
        make_writable(place)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{place}: cannot write to this folder: {cause}") from None
    refuse(obstacles([place / name for name in names], inputs))


def obstacles(targets: Iterable[Path], inputs: Iterable[str | Path]) -> Iterator[str]:
    """Why any of `targets` must not be written. Links and letter case hide no input."""
    present = [path for path in map(Path, inputs) if path.exists()]
    for target in targets:
        if target.is_dir():
            yield f"{target}: a folder is in the way of this file"
        elif target.exists() and any(target.samefile(path) for path in present):
            yield f"{target}: this is an input, and would be overwritten; write to another place"
