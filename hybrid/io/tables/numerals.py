"""Numbers as people write them, with either decimal mark and with thousands separators."""

import math
import re
from collections.abc import Iterable

from hybrid.io.tables.grids import Typed, Uncalculated

_SPACES = " \u00a0\u202f\u2009'\u2019"
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    groups = rf"[1-9][0-9]{{0,2}}(?:[{other}{_SPACES}][0-9]{{3}})+"
    return re.compile(
        rf"[+-]?(?=[{mark}]?[0-9])(?:{groups}|[0-9]*)(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def parse(cell: str, mark: str) -> float:
    """The number in a cell under this decimal mark; NaN if it holds none."""
    mark = "." if isinstance(cell, Typed) else mark
    cell = cell.replace("\u2212", "-")
    if not _PATTERNS[mark].fullmatch(cell):
        return math.nan
    number = float(cell.translate(_PLAIN[mark]))
    return number if abs(number) < 1e18 else math.nan


def is_number(cell: str) -> bool:
    """Whether a cell is meant as a number, under either mark and with any sign of currency."""
    bare = cell.strip("$€£%() ")
    return isinstance(cell, Uncalculated) or any(not math.isnan(parse(bare, m)) for m in ".,")


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if ("," in cell or "." in cell) and not isinstance(cell, Typed):
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def is_ambiguous(cell: str) -> bool:
    """Whether the cell is such as 1,234: a thousand times larger under one mark than the other."""
    return not isinstance(cell, Typed) and _EITHER.fullmatch(cell) is not None
