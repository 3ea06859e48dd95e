"""A table or a view of an SQLite database, which may be a GeoPackage."""

import os
import re
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import count
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from urllib.parse import quote

from hybrid.io.tables import grids
from hybrid.io.tables.databases import check_whole, journals, keeps_log
from hybrid.io.tables.grids import BINARY, Grid, cell_text
from hybrid.model.base.errors import InputError, OpenQuestion, listing

Decode = Callable[[bytes], str]  # for text that is not Unicode

MAX_STEPS = 2_000_000_000  # of SQLite's own machine, since a view may never end

_STRIDE = 100_000  # steps between two looks at that limit, and at Ctrl+C
_BATCH = 200  # rows
_HOUSEKEEPING = re.compile(r"(sqlite|gpkg|gpkgext|rtree)_.*|layer_styles|qgis_projects", re.I)
# What FVS calls its summaries, the better first. Some of its variants add a word.
_USUAL = {"prescriptions": (r"fvs_summary2(_east|_metric)?", r"fvs_summary(_east|_metric)?")}
_ESCAPED = re.compile("[\udc80-\udcff]")
_CAUSES = {
    "SQLITE_BUSY": "another program is writing to this SQLite database; wait for it, or close it",
    "SQLITE_CORRUPT": "this SQLite database is damaged or cut short; copy or export it again",
    "SQLITE_NOTADB": "this SQLite database is damaged or cut short; copy or export it again",
}


def table_grid(
    path: Path, wanted: str | None, role: str, most: int, decode: Decode
) -> tuple[Grid, str]:
    """The table asked for, or named after its `role`, or alone in having data; and its name."""
    with opened(path) as database:
        name = _choose(database, path, wanted, role)
        titles = _titles(database, source := _with_regimes(database, name), most)
        try:
            columns = column_texts(database.execute(f"SELECT * FROM {source}"))
        except sqlite3.OperationalError as error:
            if "decode" not in str(error):
                raise
            database.text_factory = lambda raw: raw.decode("utf-8", "surrogateescape")
            columns = _decoded(column_texts(database.execute(f"SELECT * FROM {source}")), decode)
    return grids.titled_grid(titles, columns), name


def _with_regimes(database: sqlite3.Connection, name: str) -> str:
    """A table as a query has it. FVS keeps the name of each case's regime in one of its own."""

    def titles(table: str) -> set[str]:
        return {
            row[1].casefold() for row in database.execute(f"PRAGMA table_info({quoted(table)})")
        }

    keys = {"caseid", "mgmtid"}
    is_summary = name.casefold().startswith("fvs_summary")
    if not (is_summary and titles(name) & keys == {"caseid"} and titles("FVS_Cases") >= keys):
        return quoted(name)
    cases = "SELECT CaseID, min(MgmtID) AS MgmtID FROM FVS_Cases GROUP BY CaseID"
    return f"(SELECT own.*, MgmtID FROM {quoted(name)} own LEFT JOIN ({cases}) USING (CaseID))"


def check_table(path: Path, wanted: str | None, role: str, most: int) -> None:
    """Refuse a table that is too large, without reading it."""
    with opened(path) as database:
        _titles(database, quoted(_choose(database, path, wanted, role)), most)


def filled_tables(path: Path) -> list[str]:
    with opened(path) as database:
        return [name for name in _names(database) if _has_data(database, name)]


def lacks_shapes(path: Path, wanted: str | None) -> bool:
    """Whether a GeoPackage's table, or else each of its tables, is plain rows and no map."""
    with opened(path) as database:
        names, mapped = _names(database), []
        if database.execute("PRAGMA table_info(gpkg_geometry_columns)").fetchone():
            mapped = [
                n for (n,) in database.execute("SELECT table_name FROM gpkg_geometry_columns")
            ]
    if wanted is None:
        return bool(names) and not mapped
    return not grids.matching(mapped, wanted)


def copy_database(path: Path, target: Path) -> None:
    """One file with all that has been saved, though some of it may still be in a journal."""
    with opened(path) as database, closing(sqlite3.connect(target)) as copy:
        database.backup(copy)


def address(path: PurePath) -> str:
    """A whole path as a URI. SQLite takes no host, so a network share stays part of the path."""
    slashed = path.as_posix()
    return "file://" + quote(os.fsencode(slashed if slashed[0] == "/" else f"/{slashed}"), "/:")


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """Even to read, SQLite would leave files beside a database that keeps a write-ahead log."""
    check_whole(path)
    with ExitStack() as stack:
        if pending := journals(path):
            folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            source, mode = shutil.copyfile(path, Path(folder, "copy.db")), "mode=rw"
            for ending, journal in pending.items():
                shutil.copyfile(journal, f"{source}{ending}")
        else:
            source, mode = path, "immutable=1" if keeps_log(path) else "mode=ro"
        strides = count(1)
        try:
            database = sqlite3.connect(f"{address(source.absolute())}?{mode}", 2, uri=True)
            stack.enter_context(closing(database))
            database.set_progress_handler(lambda: next(strides) * _STRIDE > MAX_STEPS, _STRIDE)
            database.execute("BEGIN")  # so that the rows which are counted are those that are read
            yield database
        except (sqlite3.Error, UnicodeError) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code != "SQLITE_INTERRUPT":
                cause = _CAUSES.get(code, f"this SQLite database cannot be read: {error}")
            elif next(strides) * _STRIDE > MAX_STEPS + _STRIDE:
                cause = f"its view is past the limit of {MAX_STEPS:,} steps; save it as a table"
            else:
                raise KeyboardInterrupt from None  # which the library swallowed
            raise InputError(cause) from None


def _names(database: sqlite3.Connection) -> list[str]:
    found = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    return [name for (name,) in found if not _HOUSEKEEPING.fullmatch(name)]


def _has_data(database: sqlite3.Connection, name: str) -> bool:
    """A view that cannot be run may have some, and is refused only if it is chosen."""
    try:
        return database.execute(f"SELECT 1 FROM {quoted(name)} LIMIT 1").fetchone() is not None
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_ERROR":
            raise
        return True


def _choose(database: sqlite3.Connection, path: Path, wanted: str | None, role: str) -> str:
    if not (names := _names(database)):
        raise InputError("this SQLite database has no tables")
    found = grids.matching(names, wanted or role)
    if not found and wanted is None:
        filled = [name for name in names if _has_data(database, name)]
        usual = ([n for n in filled if re.fullmatch(p, n, re.I)] for p in _USUAL.get(role, ()))
        found = next(filter(None, usual), filled or names)
    if len(found) == 1:
        return found[0]
    tables = listing([*map(repr, names)], 30)
    if wanted is not None:
        raise InputError(f"this SQLite database has no table {wanted!r}, only {tables}")
    found.sort(key=lambda name: role.removesuffix("s") not in name.casefold())
    example = f"{path.name}#{found[0]}"
    cause = f'this SQLite database has the tables {tables}; choose one, as in "{example}"'
    raise OpenQuestion(cause, key="sheet", choices=found)


def _titles(database: sqlite3.Connection, source: str, most: int) -> list[str]:
    """Those of a table that is within the limits. Its rows are counted only so far."""
    titles = [c[0] for c in database.execute(f"SELECT * FROM {source} LIMIT 0").description]
    enough = min(most, grids.MAX_CELLS // len(titles)) + 1
    query = f"SELECT count(*) FROM (SELECT 1 FROM {source} LIMIT {enough})"
    (rows,) = database.execute(query).fetchone()
    grids.check_size(rows, rows * len(titles), most, titles=0)
    return titles


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class _Texts(dict[object, str]):
    """The cell of each value, which is written out once. `size` counts the text among them."""

    size = 0

    def __missing__(self, value: object) -> str:
        if type(value) is bytes:
            return BINARY
        if type(value) is str:
            self.size += len(value)
            grids.check_bytes(self.size, "has text of at least")
        self[value] = cell = cell_text(value)
        return cell


def column_texts(cursor: sqlite3.Cursor) -> list[list[str]]:
    """Each value has a type of its own, whatever its column was declared as."""
    columns: list[list[str]] = [[] for _ in cursor.description]
    texts = [_Texts() for _ in columns]
    while batch := cursor.fetchmany(_BATCH):
        for cells, own, values in zip(columns, texts, zip(*batch, strict=True), strict=True):
            cells += map(own.__getitem__, values)
    return columns


def _decoded(columns: Sequence[list[str]], decode: Decode) -> list[list[str]]:
    """SQLite stores whatever bytes a program gives it, and older ones give their code page's."""
    odd = [*dict.fromkeys(cell for cells in columns for cell in cells if _ESCAPED.search(cell))]
    raw = "\x1e".join(cell.replace("\x1e", " ") for cell in odd).encode("utf-8", "surrogateescape")
    right = dict(zip(odd, decode(raw).split("\x1e"), strict=True))
    return [[right.get(cell, cell) for cell in cells] for cells in columns]
