"""A folder for files that belong together, which replace an earlier set whole or not at all."""

import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from hybrid.io.files.atomic import (
    free_name,
    held_open,
    is_held,
    move,
    prepare_folder,
    scratch_folder,
)
from hybrid.io.tables.databases import JOURNALS

EARLIER, OTHER = "earlier", "run"  # subfolders, which are numbered where the name is taken

# It writes into its first folder the files that are meant for its second.
Writer = Callable[[Path, Path], object]


class Destination:
    """The first `save` moves the earlier set into a subfolder, and `close` deletes that.

    If one of the files is held open, none is touched: `folder` becomes a new subfolder instead.
    """

    def __init__(self, folder: Path, names: Sequence[str], inputs: Iterable[str | Path]) -> None:
        """Files arrive in the order of `names`, and leave in the opposite one."""
        prepare_folder(folder, names, inputs)
        self.folder = self._home = folder
        self._names = [name + end for name in names for end in _endings(name)]
        self._begun = False
        self._earlier: Path | None = None
        self._notes: list[str] = []

    def save(self, write: Writer) -> list[Path]:
        """Write some of the files. Nothing is moved before they are all whole on the disk."""
        try:
            return self._save(write)
        except PermissionError as error:
            held = Path(error.filename2 or error.filename or self.folder)
            held = next(filter(is_held, self._present()), held)
        self.folder, self._begun = free_name(self._home / OTHER), True
        self._notes.append(f"{held_open(held)}, so the new files are in {self.folder}.")
        return self._save(write)

    def close(self, complete: bool = True) -> list[str]:
        """Delete the earlier set, if a `complete` one stands in its place. Returns warnings."""
        earlier, self._earlier = self._earlier, None
        if earlier is not None and complete and self.folder == self._home:
            shutil.rmtree(earlier, ignore_errors=True)
        if earlier is not None and earlier.exists():
            self._notes.append(f"The earlier files are kept in {earlier}.")
        notes, self._notes = self._notes, []
        return notes

    def _present(self) -> list[Path]:
        return [path for name in self._names if os.path.lexists(path := self.folder / name)]

    def _save(self, write: Writer) -> list[Path]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(self.folder) as scratch:
            write(scratch, self.folder)
            new = [(scratch / n, self.folder / n) for n in self._names if (scratch / n).exists()]
            if self._begun:
                for source, target in new:
                    move(source, target)
            else:
                self._exchange(new)
        return [target for _, target in new]

    def _exchange(self, new: list[tuple[Path, Path]]) -> None:
        old, earlier = self._present(), free_name(self.folder / EARLIER, 1)
        if any(map(is_held, old)):
            raise PermissionError(f"{self.folder} has a file that is open in another program")
        if old:
            earlier.mkdir()
        made = []
        try:
            for source, target in (*((path, earlier / path.name) for path in old[::-1]), *new):
                move(source, target)
                made.append((source, target))
        except BaseException:
            for source, target in made[::-1]:
                move(target, source)
            with suppress(OSError):
                earlier.rmdir()
            raise
        self._begun, self._earlier = True, earlier if old else None


def _endings(name: str) -> tuple[str, ...]:
    """SQLite would replay an old GeoPackage's journal onto a new one, so they go together."""
    return ("", *JOURNALS, "-shm") if name.endswith(".gpkg") else ("",)
