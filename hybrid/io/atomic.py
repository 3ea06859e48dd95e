"""Writing that never leaves half a file, and never touches an input."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hybrid.model.errors import InputError, refuse


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a free name beside `path`, and move that file over `path` if the block succeeds."""
    target = Path(path)
    temporary = target.with_name(f".{target.stem[:40]}-{os.urandom(6).hex()}{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:  # or a power cut could leave an empty file in place
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def prepare_folder(folder: str | Path, names: Iterable[str], inputs: Iterable[str | Path]) -> None:
    """Make `folder`, and refuse unless `names` can be written there without harm to `inputs`."""
    place = Path(folder)
    try:
        place.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=place) as probe:
            probe.write(b"x")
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
