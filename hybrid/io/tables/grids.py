"""A file as rows of cells, before any of them has a meaning."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.io.tables.databases import SQLITE
from hybrid.model.base.errors import InputError

MAX_BYTES = 500_000_000  # of a text file, and of a workbook once unpacked
MAX_CELLS = 60_000_000
MAX_ROWS = MAX_CELLS // 2
TITLE_ROWS = 50  # the most rows above a header

Row = tuple[int, list[str]]  # the number that an editor shows, and the cells

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
# What stands in a cell for a value that is no text and no number.
BINARY, NESTED = "<binary data>", "<compound data>"


class TooLarge(InputError):
    """A table that is past a limit on its size."""


class Typed(str):
    """A cell that its file holds as a number: its point is a decimal point, and zeros are lost."""

    __slots__ = ()


class Formatted(Typed):
    """A number whose file says which zeros it is written with, as in 007 or 12.10."""


class Share(Typed):
    """A number that its workbook shows in percent: 0.3, where the user sees 30%."""


class Rounded(Typed):
    """A whole number so long that its file may not have kept the last digits."""


class Uncalculated(str):
    """A formula whose result was never stored."""


class Merge(NamedTuple):
    """Merged cells, ends included: rows as an editor numbers them, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom}"


@dataclass
class Grid:
    """`padded` is the width, by number, of each row of text that ended in empty cells.

    `header` has the titles, if the format keeps them apart from the rows. `unreadable` has the
    fault of each column that is refused only if something asks for it.
    """

    rows: list[Row]
    delimiter: str = ""
    padded: dict[int, int] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    unreadable: dict[int, str] = field(default_factory=dict)


def letters(column: int) -> str:
    """A column as a spreadsheet names it."""
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)


def split_sheet(place: str | Path) -> tuple[Path, str | None]:
    """The file and its part, of `book.xlsx#Sheet` or `runs.db#table`. Either may have a # in it."""
    text = str(place)
    if "#" in text and not os.path.exists(text):
        splits = [(text[: at.start()], text[at.end() :]) for at in re.finditer("#(?=.)", text)]
        endings = (*WORKBOOKS, *SQLITE, ".gpkg")
        for is_whole in (os.path.isfile, lambda file: file.lower().endswith(endings)):
            for file, part in splits:
                if is_whole(file):
                    return Path(file), part
    return Path(place), None


def matching(names: Sequence[str], wanted: str) -> list[str]:
    """The sheets or tables of this name, or else of nearly. As a path, its slashes may turn."""

    def loose(name: str) -> str:
        return name.strip().casefold().replace("\\", "/")

    return [n for n in names if n == wanted] or [n for n in names if loose(n) == loose(wanted)]


def check_file(path: Path) -> None:
    if not path.is_file():
        cause = "it is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(cause)
    check_bytes(path.stat().st_size)


def check_bytes(size: int, verb: str = "holds") -> None:
    if size > MAX_BYTES:
        raise TooLarge(f"it {verb} {size:,} bytes, past the limit of {MAX_BYTES:,}")


def check_size(rows: int, cells: int, most: int, titles: int = TITLE_ROWS + 1) -> None:
    """Refuse a table of over `most` rows under its `titles`, or with too many cells."""
    if cells > MAX_CELLS:
        raise TooLarge(f"it is past the limit of {MAX_CELLS:,} cells")
    if rows > most + titles:
        raise TooLarge(f"it is past the limit of {most:,} rows")


def most_titles(has_numbers: Iterable[object]) -> int:
    """How many rows can be the header and its titles, given which of the first hold a number."""
    worded = (k for k, numbers in enumerate(islice(has_numbers, TITLE_ROWS + 1), 1) if not numbers)
    return max(worded, default=1)


def collect(rows: Iterable[Row], most: int, padded: dict[int, int] | None = None) -> list[Row]:
    """The rows that hold anything, without their empty ends, which are noted in `padded`."""
    kept, cells = [], 0
    for numbered in rows:
        number, row = numbered
        if row and not row[-1]:
            if not any(row):
                continue
            if padded is not None:
                padded[number] = len(row)
            while not row[-1]:
                row.pop()
        if row:
            kept.append(numbered)
            cells += len(row)
            if len(kept) > most or cells > MAX_CELLS:
                check_size(len(kept), cells, most)
    if not kept:
        raise InputError("it is empty")
    return kept


def titled_grid(titles: Sequence[str], columns: Sequence[list[str]]) -> Grid:
    """The columns of a database as rows, numbered from 1, without those that are empty."""
    for title, cells in zip(titles, columns, strict=True):  # the file may hold a long text once
        check_bytes(sum(map(len, cells)), f"has a column {title!r} of")
    rows = [row for row in enumerate(map(list, zip(*columns, strict=True)), 1) if any(row[1])]
    grid = Grid(rows, header=[title.strip() for title in titles])
    for k, cells in enumerate(columns):
        for kind in {BINARY, NESTED}.intersection(cells):
            grid.unreadable[k] = (
                f"column {titles[k]!r} holds {kind[1:-1]} in row {cells.index(kind) + 1}, "
                "which is neither text nor a number"
            )
    return grid


def cell_text(value: object) -> str:
    """A typed value as a cell: empty if it is missing, and without a whole number's `.0`."""
    if isinstance(value, str):
        return value if isinstance(value, Typed) else value.strip()
    if type(value) is int:
        return Typed(value)
    if isinstance(value, float):
        if 2**53 <= abs(value) < 1e30:
            return Rounded(int(value))
        return "" if value != value else Typed(int(value) if value.is_integer() else value)
    if isinstance(value, Decimal):
        digits = f"{value:f}"
        return Typed(digits.rstrip("0").rstrip(".") if "." in digits else digits)
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, time):
        return str(value).removeprefix("0")  # as a timedelta is written
    return "" if value is None else str(value)


def column_cells(values: NDArray[Any]) -> list[str]:
    """A column of a map or a database. Single-precision 0.1 is 0.1, not 0.10000000149."""
    if values.dtype.kind in "iu" and not np.ma.is_masked(values):
        return [*map(Typed, values.tolist())]
    exact = values.astype(str).astype(float) if values.dtype in (np.float16, np.float32) else values
    return [*map(cell_text, exact.tolist())]


def typed_column(cells: Iterable[str | None]) -> NDArray[Any]:
    """Texts as a column of numbers, if each would be written back the same; else as they are."""
    texts = np.array([str(cell) if cell else None for cell in cells], object)
    given = texts.astype(bool)
    for kind in (np.int64, np.float64):
        try:
            values = texts[given].astype(kind)
        except (ValueError, OverflowError):
            continue
        written = map(str.removesuffix, texts[given], [".0"] * len(values))
        if len(values) and column_cells(values) == [*written]:
            column = np.zeros(len(texts), kind)
            column[given] = values
            return column if given.all() else np.ma.array(column, mask=~given)
    return texts
