"""A sheet of a workbook as a grid. Each format has a module, whose library loads on first use."""

import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, cast

from hybrid.io.tables.grids import Grid, Merge, Row, check_file, matching
from hybrid.io.tables.workbooks.book import MAX_TREE, Book, check_packing
from hybrid.model.base.errors import InputError, OpenQuestion, listing

if TYPE_CHECKING:
    from hybrid.io.tables.workbooks import xlsx

_MODULES = {".xlsx": "xlsx", ".xlsm": "xlsx", ".xls": "xls", ".ods": "ods"}


def sheet_grid(path: Path, wanted: str | None, table: str, most: int) -> tuple[Grid, str]:
    """The sheet asked for, or named after `table`, or alone in having data; and its title."""
    with _opened(path) as book:
        title = _choose(book, wanted, table)
        grid = book.grid(title, most)
    _fill_down(grid.rows, grid.merges)
    return grid, title


def check_sheet(path: Path, wanted: str | None, table: str, most: int) -> None:
    """Refuse a sheet that is too large, where that shows in far less time than reading takes."""
    if path.suffix.lower() == ".ods":
        check_packing(path, MAX_TREE)
    elif path.suffix.lower() != ".xls":
        with _opened(path) as book:
            cast("xlsx.Workbook", book).survey(_choose(book, wanted, table), most)


def filled_sheets(path: Path) -> list[str]:
    with _opened(path) as book:
        return [*filter(book.has_data, book.titles)]


@contextmanager
def _opened(path: Path) -> Iterator[Book]:
    check_file(path)
    module = import_module(f"{__name__}.{_MODULES[path.suffix.lower()]}")
    try:
        with warnings.catch_warnings(action="ignore"), closing(module.Workbook(path)) as book:
            yield book
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        raise InputError(f"it is not a readable workbook ({error})") from None


def _choose(book: Book, wanted: str | None, table: str) -> str:
    named = matching(book.titles, wanted or table)
    if not named and wanted is None:
        named = [*filter(book.has_data, book.titles)] or book.titles[:1]
    if len(named) == 1:
        return named[0]
    titles = listing([*map(repr, book.titles)])
    if wanted is not None:
        raise InputError(f"it has no sheet {wanted!r}, only {titles}")
    example = f"{book.path.name}#{named[0]}"
    cause = f'it has the sheets {titles}; choose one, as in "{example}"'
    raise OpenQuestion(cause, key="sheet", choices=named)


def _fill_down(rows: list[Row], merges: list[Merge]) -> None:
    """Repeat a merged cell in each of its rows that holds anything else."""
    numbers = [number for number, _ in rows] if merges else []
    for merge in merges:
        covered = rows[bisect_left(numbers, merge.top) : bisect_right(numbers, merge.bottom)]
        if covered and covered[0][0] == merge.top and merge.left < len(covered[0][1]):
            value = covered[0][1][merge.left]
            for _, cells in covered[1:] if value else ():
                cells += [""] * (merge.left + 1 - len(cells))
                cells[merge.left] = value
