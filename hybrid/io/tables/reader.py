"""Opening a table, whatever it is stored as."""

import gc
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hybrid.io.tables import grids
from hybrid.io.tables.decoding import Decoder, unicode_text
from hybrid.io.tables.table import Log, Table, plain
from hybrid.model.errors import InputError

ID_NAMES = ("stand_id", "stand", "id", "unit", "unit_id", "block_id", "polygon_id")
_TITLES = (
    *(*ID_NAMES, "area", "age", "curve", "harvestable", "period", "volume", "value", "action"),
    *("neighbour_id", "neighbor_id", "neighbours", "neighbors", "block1", "block2"),
)


class Reader:
    """Opens the tables of one scenario. `titles` are the user's own column names."""

    def __init__(
        self, encoding: str | None = None, decimal: str | None = None, titles: Collection[str] = ()
    ) -> None:
        self.log, self.decoder, self.decimal = Log(), Decoder(encoding), decimal
        self._titles = {*map(plain, _TITLES), *map(plain, titles)}

    def preview(self, paths: Iterable[Path]) -> None:
        """Learn the spelling of names from those files that are Unicode."""
        for path in paths:
            with suppress(InputError, OSError):
                if path.suffix.lower() in (".csv", ".tsv", ".txt"):
                    self.decoder.learn([unicode_text(grids.read_bytes(path)) or ""])

    def text(self, path: Path) -> str:
        with _naming(path):
            return self._text(path)

    def open(self, place: str | Path, role: str, most: int = grids.MAX_CELLS // 2) -> Table:
        """The table at `place`, with at most `most` rows. Its header is still among them."""
        path, sheet = grids.split_sheet(place)
        with _naming(path), _uncollected():
            if path.suffix.lower() in (".xls", ".ods", ".dbf", ".numbers"):
                raise InputError("this format is not read; save it as .xlsx or .csv")
            if path.suffix.lower() in grids.WORKBOOKS and path.is_file():
                rows, title = grids.sheet_rows(path, sheet, role, most)
                self.decoder.learn(cell for _, cells in rows for cell in cells)
                return Table(f"{path}, sheet {title}", rows, self.log, "", self.decimal)
            lines, delimiter = grids.text_rows(self._text(path), lambda t: plain(t) in self._titles)
            return Table(str(path), grids.collect(lines, most), self.log, delimiter, self.decimal)

    def _text(self, path: Path) -> str:
        raw = grids.read_bytes(path)
        if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError("it is a workbook or an archive, not text; check its file ending")
        text, guess = self.decoder.decode(raw)
        if guess:
            self.log.notes.append(
                f"{path}: it is not Unicode, and is read as {guess}. "
                "If names look wrong, set forest.encoding."
            )
        return text.rstrip("\x1a")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            *(f"{path}{',' if p.startswith('row ') else ':'} {p}" for p in error.problems)
        ) from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read: {error.strerror or error}") from None


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows hold no cycles, and looking for some would take most of the reading time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
