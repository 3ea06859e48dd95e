"""Opening the tables of a scenario, whatever they are stored as."""

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from hybrid.io import polygons
from hybrid.io.tables import databases, delimited, grids, workbooks
from hybrid.io.tables.databases import sqlite
from hybrid.io.tables.decoding import Decoder, unicode_text
from hybrid.io.tables.headings import heading, plain
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Log, Table
from hybrid.io.tables.vocabulary import TABLES
from hybrid.model.base.errors import InputError, naming
from hybrid.model.base.thresholds import MAX_STANDS
from hybrid.model.reading import Reading

TEXTS = (".csv", ".tsv", ".txt")

_TITLES = {
    *(name for roles in TABLES.values() for r in roles for name in (plain(r.key), *r.names)),
    *("block1", "block2"),
} - {"x", "y", "v"}
_PREVIEW = 5_000_000  # bytes


class Reader:
    """`forest` is that section of the scenario, and `columns` has the user's names, by table."""

    def __init__(
        self,
        forest: Mapping[str, Any] | None = None,
        columns: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        self.forest, self.columns = forest or {}, columns or {}
        self.log, self.decoder = Log(), Decoder()
        self._opened: list[Roles] = []
        stated = (name for names in self.columns.values() for name in names.values())
        self._titles = _TITLES | {plain(name) for name in stated if isinstance(name, str)}

    @property
    def readings(self) -> list[Reading]:
        return [roles.reading() for roles in self._opened if roles.table.header or roles.layout]

    def setting(self, key: str, table: str) -> Any:
        """A key of [forest] that is given once for all files, or by table."""
        given = self.forest.get(key)
        return given.get(table) if isinstance(given, Mapping) else given

    def preview(self, paths: Iterable[Path]) -> None:
        """Learn the spelling of names from those files that are Unicode."""
        for path in paths:
            with suppress(InputError, OSError):
                if path.suffix.lower() in TEXTS and path.is_file():
                    with path.open("rb") as file:
                        start = file.read(_PREVIEW) + file.readline(_PREVIEW)
                    self.decoder.learn([unicode_text(start) or ""])

    def check_sizes(self, places: Mapping[str, Path]) -> None:
        """Refuse any of these tables that is too large, before work is spent on the others.

        Their other faults show when they are opened.
        """
        for name, place in places.items():
            path, sheet = grids.split_sheet(place)
            most = MAX_STANDS if name == "attributes" else grids.MAX_ROWS
            with naming(path):
                try:
                    self._check_size(path, sheet, name, most)
                except grids.TooLarge:
                    raise
                except (InputError, OSError, BadZipFile):
                    continue

    def text(self, path: Path, name: str = "") -> str:
        with naming(path):
            grids.check_file(path)
            return self._text(path, name)

    def check_length(self, path: Path, most: int) -> None:
        with naming(path):
            grids.check_file(path)
            delimited.check_length(path, self._is_title, most)

    def open(self, place: str | Path, name: str, most: int = grids.MAX_ROWS) -> Roles:
        """The table `name` at `place`, with at most `most` rows. Its header may be among them."""
        path, sheet = grids.split_sheet(place)
        if path.suffix.lower() == ".dbf" and sheet is None:
            return self._open_dbf(path, name, most)
        with naming(path), uncollected():
            grid, part = self._grid(path, sheet, name, most)
        if not grid.delimiter:
            self.decoder.learn(chain(grid.header, chain.from_iterable(c for _, c in grid.rows)))
        mark = self.setting("decimal", name)
        table = Table(f"{path}{part}", grid.rows, self.log, grid.delimiter, mark, grid.header)
        table.padded, table.merges, table.unreadable = grid.padded, grid.merges, grid.unreadable
        for note in grid.notes:
            table.note(note)
        return self.roles(table, name)

    def from_layer(self, layer: "polygons.Layer", name: str, row_word: str = "row") -> Roles:
        """The attributes of a map, or the fields of a .dbf file."""
        with uncollected():
            cells = [
                layer.written.get(t) or grids.column_cells(v) for t, v in layer.columns.items()
            ]
            across = map(list, zip(*cells, strict=True)) if cells else ([] for _ in layer.wkb)
            rows = [*enumerate(across, 1)]
        for (title, values), texts in zip(layer.columns.items(), cells, strict=True):
            self.decoder.learn(
                texts if values.dtype == object and title not in layer.unreadable else ()
            )
        titles, mark = [*layer.columns], self.setting("decimal", name)
        table = Table(str(layer.path), rows, self.log, "", mark, titles, row_word)
        table.unreadable = {titles.index(title): fault for title, fault in layer.unreadable.items()}
        roles = self.roles(table, name)
        roles.cut_short = layer.path.suffix.lower() in (".shp", ".zip", ".dbf")
        return roles

    def roles(self, table: Table, name: str) -> Roles:
        """Start the record of how a table is read."""
        self._opened.append(Roles(table, name, self.columns.get(name, {})))
        return self._opened[-1]

    def _grid(self, path: Path, sheet: str | None, name: str, most: int) -> tuple[grids.Grid, str]:
        """The cells, and which part of the file they are, for messages."""
        suffix = path.suffix.lower()
        if databases.is_sqlite(path):  # of any size, since only one table is read
            decode = partial(self._decode, path, name)
            grid, title = sqlite.table_grid(path, sheet, name, most, decode)
            return grid, f", table {title}"
        grids.check_file(path)
        if suffix in (".numbers", ".xlsb"):
            raise InputError("this format is not read; save it as .xlsx or .csv")
        if suffix in grids.WORKBOOKS:
            grid, title = workbooks.sheet_grid(path, sheet, name, most)
            return grid, f", sheet {title}"
        if suffix in (*databases.SQLITE, ".gpkg") and not databases.is_parquet(path):
            raise InputError("it is not an SQLite database, or it is damaged or encrypted")
        if sheet is not None:
            raise InputError(f"it is one table, with no sheet or table {sheet!r} in it")
        if databases.is_parquet(path) or suffix in databases.PARQUET:
            from hybrid.io.tables.databases import parquet  # its library is slow to load

            return parquet.file_grid(path, most), ""
        delimited.check_length(path, self._is_title, most)
        return delimited.text_grid(self._text(path, name), self._is_title, most), ""

    def _check_size(self, path: Path, sheet: str | None, name: str, most: int) -> None:
        if databases.is_sqlite(path):
            return sqlite.check_table(path, sheet, name, most)
        grids.check_file(path)
        if path.suffix.lower() in grids.WORKBOOKS:
            workbooks.check_sheet(path, sheet, name, most)
        elif path.suffix.lower() == ".dbf":
            polygons.check_dbf(path, most)
        elif databases.is_parquet(path):
            from hybrid.io.tables.databases import parquet

            parquet.check_table(path, most)
        elif path.suffix.lower() in TEXTS:
            delimited.check_length(path, self._is_title, most)

    def _open_dbf(self, path: Path, name: str, most: int) -> Roles:
        with naming(path):
            grids.check_file(path)
        found = polygons.read_dbf(path, self.setting("encoding", name), most)
        self.log.notes += found.warnings
        return self.from_layer(found, name)

    def _is_title(self, cell: str) -> bool:
        if not cell or cell[0].isdigit():
            return False
        title = heading(cell)
        return title.plain in self._titles or (title.name in self._titles and len(cell) < 30)

    def _text(self, path: Path, name: str) -> str:
        raw = path.read_bytes()
        if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError("it is a workbook or an archive, not text; check its file ending")
        text = self._decode(path, name, raw)
        if text.lstrip().startswith("<?xml"):
            raise InputError("it is XML, not a table; a map in XML must end in .gml or .kml")
        return text.rstrip("\x1a")

    def _decode(self, path: Path, name: str, raw: bytes) -> str:
        text, guess = self.decoder.decode(raw, self.setting("encoding", name))
        if guess:
            self.log.notes.append(
                f"{path}: it is not Unicode, and is read as {guess}. "
                "If names look wrong, set forest.encoding."
            )
        return text


@contextmanager
def uncollected() -> Iterator[None]:
    """Rows hold no cycles, and looking for some would take most of the reading time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
