"""What `init` proposes: the files that go with the stands, and the roles of their columns."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from hybrid.io.inputs.identity import key_cells
from hybrid.io.inputs.units import area_unit, is_in_years
from hybrid.io.tables.databases import PARQUET, SQLITE, is_sqlite
from hybrid.io.tables.databases.sqlite import filled_tables
from hybrid.io.tables.grids import TITLE_ROWS, WORKBOOKS, split_sheet
from hybrid.io.tables.headings import heading, plain
from hybrid.io.tables.reader import TEXTS, Reader
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.vocabulary import (
    AGE,
    AREA,
    CURVE,
    GREENUP,
    LAST_CUT,
    NEXT_CURVE,
    PAST_CUTS,
    ROW_WORDS,
    STAND,
    STAND_WORDS,
    TABLES,
)
from hybrid.io.tables.workbooks import filled_sheets
from hybrid.model.base.errors import InputError
from hybrid.model.base.names import flag, loosely

_FILE_NAMES = {
    "adjacency": r"adjacen|neighbo|topolog",
    "curves": r"curve",
    "yields": r"yield(?!.*curve)",
    "treatments": r"treatment",
    "prescriptions": r"prescription|^fvs_summary|^fvsout",
    "attributes": r"attrib",
    "locks": r"(?<![a-z])locks?(?![a-z])",
}
_BARRED = re.compile(r"(un|non|not?\b|in(op|act|acc)|ex|res|prot|park|out|n$|0$|$)", re.IGNORECASE)


def find_companions(stands: Path) -> dict[str, Path]:
    """The sheets and the files beside the stands, whose names suggest a table of the scenario."""
    book, own = split_sheet(stands)
    sheets = filled_sheets(book) if book.suffix.lower() in WORKBOOKS else []
    sheets = filled_tables(book) if is_sqlite(book) else sheets
    places = [(title, Path(f"{book}#{title}")) for title in sheets if title != own]
    files = (
        file
        for file in book.parent.iterdir()
        if file.suffix.lower() in (*TEXTS, *WORKBOOKS, *SQLITE, *PARQUET, ".dbf")
    )
    others = (
        file
        for file in files
        if file.name[0] not in "~." and file not in (book, book.with_suffix(".dbf"))
    )
    places += [
        (file.stem, file) for file in sorted(others, key=lambda file: (len(file.name), file.name))
    ]
    found: dict[str, Path] = {}
    for key, pattern in _FILE_NAMES.items():
        for name, place in places:
            if re.search(pattern, name.casefold()):
                found.setdefault(key, place)
    return found


def guess_columns(roles: Roles, files: Mapping[str, Path]) -> dict[str, int | None]:
    """The likeliest column of the stands for each role."""
    table = roles.table
    found: dict[str, int | None] = {}
    for role in (role for role in TABLES["stands"] if role not in (NEXT_CURVE, PAST_CUTS)):
        exact = [k for k in [roles.column(role.key)] if k is not None]
        hinted = [k for k in roles.free if role.is_hint(roles.headings[k])]
        likely = [k for k in (*exact, *roles.named(role), *hinted) if k not in found.values()]
        if role in (AREA, AGE):
            likely = [k for k in likely if table.is_numeric(k) or k in exact]
            likely.sort(key=lambda k: area_unit(table.title(k)) not in (None, "ha", "acre"))
        elif role in (LAST_CUT, GREENUP):
            likely = [k for k in roles.named(role) if role is GREENUP or not is_in_years(table, k)]
        elif role is CURVE and "curves" in files:
            likely = _naming_curves(roles, likely, found, files["curves"]) or likely
        found[role.key] = next(iter(likely), None)
    taken = [k for key, k in found.items() if key != STAND.key]
    return found | {STAND.key: _id_column(roles, [k for k in roles.free if k not in taken], files)}


def harvestable_values(cells: Iterable[str]) -> tuple[list[str], list[str]]:
    """The values of a column that sound as if a stand may be cut, and all its values."""
    every = [*dict.fromkeys(cells)]
    likely = [cell for cell in every if flag(cell) is not False and not _BARRED.match(cell)]
    return likely or every, every


def _columns_of(place: Path, name: str) -> Iterator[tuple[list[str], list[str]]]:
    """Each column of a table that may have any layout: its first cells, and all of them."""
    with suppress(InputError):
        table = Reader().open(place, name).table
        for k in range(min(max((len(cells) for _, cells in table.rows), default=0), 300)):
            cells = [*table.header[k : k + 1], *filter(None, table.cells(k))]
            yield cells[: TITLE_ROWS + 1], cells


def _naming_curves(
    roles: Roles, likely: list[int], found: Mapping[str, int | None], curves: Path
) -> list[int]:
    """The stands' columns whose cells are mostly names in the curves file."""
    columns = [cells for _, cells in _columns_of(curves, "curves")]
    groups = [
        {*map(loosely, set(cells))}
        for cells in (*columns[:3], [cells[0] for cells in columns if cells])
    ]
    worded = [k for k in roles.free if k not in found.values() and not roles.table.is_numeric(k)]

    def share(k: int) -> float:
        names = {*map(loosely, roles.table.sample(k))}
        return max(len(names & group) for group in groups) / max(len(names), 1)

    return sorted((k for k in (*likely, *worded) if share(k) > 0.5), key=lambda k: -share(k))


def _id_column(roles: Roles, free: list[int], files: Mapping[str, Path]) -> int | None:
    """The column whose values the other files use most; failing that, the best named."""
    table, headings = roles.table, roles.headings
    keys = {k: {*map(loosely, cells)} for k in free if (cells := key_cells(table, k))}
    use = dict.fromkeys(keys, 0.0)
    rows, by_rows = {str(k + 1) for k in range(len(table))}, 0.0
    for name in (
        {"adjacency", "yields", "prescriptions", "attributes", "locks"} & files.keys()
        if keys
        else ()
    ):
        best, best_rows = dict.fromkeys(keys, 0.0), 0.0
        for top, cells in _columns_of(files[name], name):
            if not cells or (
                heading(cells[0]).name in {*ROW_WORDS} - {"id"} and name == "adjacency"
            ):
                continue
            names = {
                loosely(word) for cell in set(cells) for word in (cell, *re.split(r"[;,| ]+", cell))
            }
            numbers = {word for word in names if word.isdecimal()} - {"0"}
            best_rows = max(best_rows, len(numbers) * (numbers <= rows))
            for k, ids in keys.items():
                if 10 * len(numbers - ids) <= len(numbers) or not ids & numbers:
                    named = any(plain(title).endswith(headings[k].plain or "-") for title in top)
                    best[k] = max(best[k], len(names & ids) * (1 + 0.1 * named))
        use = {k: use[k] + best[k] for k in keys}
        by_rows += best_rows

    def rank(k: int) -> int:
        name = headings[k].name
        tests = (name == plain(STAND.key), name in STAND_WORDS, STAND.is_name(headings[k]))
        return [
            *tests,
            STAND.is_hint(headings[k]) and name not in ROW_WORDS,
            name in ROW_WORDS,
            True,
        ].index(True)

    chosen = min(keys, key=lambda k: (-use[k], rank(k)), default=None)
    if chosen is None or by_rows > use[chosen] or (rank(chosen) > 3 and use[chosen] <= by_rows):
        return roles.column(STAND.key)
    return chosen
