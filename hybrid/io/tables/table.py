"""Rows under a header, read column by column. Faults are collected, each with its row."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from hybrid.io.tables import numerals
from hybrid.io.tables.grids import TITLE_ROWS, Row
from hybrid.io.tables.ids import AMBIGUOUS, Ids
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.errors import InputError, listing

MOST_FAULTS = 20  # of one kind in one column
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y"), 1),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n"), 0),
}
_ONLY_DIGITS = re.compile(r"[0-9.\n-]*")


@dataclass
class Log:
    """What reading found: faults stop the run, and notes become its warnings."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def plain(title: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", title.casefold())


def shown(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else f"{cell[:57]}...")


@dataclass
class Table:
    """`place` names the file in messages. `delimiter` is empty unless it is a text file."""

    place: str
    rows: list[Row]
    log: Log
    delimiter: str = ""
    decimal: str | None = None
    header: list[str] = field(default_factory=list)
    row_word: str = "row"
    _texts: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.rows)

    def take_header(self, is_header: Callable[[list[str]], object]) -> bool:
        """Make the first row that fits the header, and drop the title rows above it."""
        head = self.rows[: TITLE_ROWS + 1]
        fitting = [k for k, (_, cells) in enumerate(head) if is_header([*map(plain, cells)])]
        if fitting:
            k = next((k for k in fitting if len(head[k][1]) > 1), fitting[0])
            self.header, self.rows = self.rows[k][1], self.rows[k + 1 :]
        return bool(fitting)

    def lacks(self, what: str) -> InputError:
        """The error for a table without the columns that it needs."""
        found = self.header or max((cells for _, cells in self.rows[:5]), key=len)
        return InputError(
            f"{self.place}: it needs {what}, but has {listing([*map(shown, found)], 20)}"
        )

    def check_width(self) -> None:
        width = len(self.header)
        self.reject(
            np.fromiter((len(cells) > width for _, cells in self.rows), bool, len(self)),
            lambda k: (
                f"it has {len(self.rows[k][1])} cells under a header of {width}; "
                "a number or a name with a separator in it needs quotes"
            ),
        )

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that there is."""
        for name in names:
            for same in (str.strip, str.casefold, plain):
                found = [k for k, title in enumerate(self.header) if same(title) == same(name)]
                if len(found) > 1:
                    raise InputError(f"{self.place}: {len(found)} columns are named {name!r}")
                if found:
                    return found[0]
        return None

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def texts(self, column: int) -> list[str]:
        """A column of names, which therefore says nothing about the decimal mark."""
        self._texts.add(column)
        return self.cells(column)

    def fault(self, k: int, cause: str) -> None:
        self.log.faults.append(f"{self.place}, {self.row_word} {self.rows[k][0]}: {cause}")

    def reject(self, wrong: Flags, cause: Callable[[int], str]) -> None:
        """Record a fault for each of the `wrong` rows."""
        rows = np.flatnonzero(wrong)
        for k in rows[:MOST_FAULTS].tolist():
            self.fault(k, cause(k))
        if len(rows) > MOST_FAULTS:
            self.log.faults.append(f"{self.place}: and {len(rows) - MOST_FAULTS:,} more like it")

    def reject_repeats(self, keys: Iterable[object], what: Callable[[int], str]) -> None:
        """Record each row whose key is not None and has been seen before."""
        seen: dict[object, int] = {}
        first = [k if key is None else seen.setdefault(key, k) for k, key in enumerate(keys)]
        self.reject(
            np.array(first, int) != np.arange(len(first)),
            lambda k: f"{what(k)} is a duplicate of {self.row_word} {self.rows[first[k]][0]}",
        )

    def note(self, message: str) -> None:
        if (line := f"{self.place}: {message}") not in self.log.notes:
            self.log.notes.append(line)

    def numbers(
        self,
        column: int,
        *,
        least: float = -np.inf,
        most: float = np.inf,
        whole: bool = False,
        optional: bool | Flags = False,
    ) -> Floats:
        """A column of numbers: NaN where a cell is faulty, or is empty and `optional`."""
        cells = self.cells(column)
        values = self._parse(cells, column)
        sound = (least <= values) & (values <= most) & (np.abs(values) < 1e18)
        if whole:
            sound &= (values == values.round()) & (np.abs(values) < 2**31)
        empty = np.fromiter((not cell for cell in cells), bool, len(cells))
        demand = "a whole number" if whole else "a number"
        if least > -np.inf:
            demand += f" from {least:g} to {most:g}" if most < np.inf else f", {least:g} or more"
        elif most < np.inf:
            demand += f", {most:g} or less"

        def cause(k: int) -> str:
            given = "is empty" if empty[k] else f"is {shown(cells[k])}"
            negative = ", which is negative" if values[k] < 0 <= least else ""
            return f"{self.header[column]} {given}{negative}; it must be {demand}"

        self.reject(~sound & ~(empty & optional), cause)
        return np.where(sound, values, np.nan)

    def flags(self, column: int) -> Flags:
        cells = self.texts(column)
        values = np.array([_FLAGS.get(cell.casefold(), -1) for cell in cells], int)
        self.reject(
            values < 0,
            lambda k: (
                f"{self.header[column]} is {shown(cells[k])}; "
                "it must be yes or no, true or false, 1 or 0"
            ),
        )
        return values > 0

    def stands(self, names: Sequence[str], ids: Ids, rows: Ints | None = None) -> Ints:
        """The position of each name; negative, with a fault, if no stand has it.

        `rows` is the row of each name, where that is not one to a row.
        """
        found = ids.find_all(names)
        rows = np.arange(len(names)) if rows is None else rows
        culprit = np.full(len(self), -1)
        culprit[rows[found < 0]] = np.flatnonzero(found < 0)

        def cause(k: int) -> str:
            name = names[culprit[k]]
            if found[culprit[k]] == AMBIGUOUS:
                return f"id {shown(name)} could be any of several stands; write it as they do"
            return f"unknown stand {shown(name)}" if name else "a stand id is empty"

        self.reject(culprit >= 0, cause)
        return found

    def _parse(self, cells: list[str], column: int) -> Floats:
        joined = "\n".join(cells)
        mark = self._mark(cells, column) if "." in joined or "," in joined else "."
        if mark == "." and _ONLY_DIGITS.fullmatch(joined):
            try:
                return np.array([cell or "nan" for cell in cells], float)
            except ValueError:
                pass
        return np.array([numerals.parse(cell, mark) for cell in cells], float)

    def _mark(self, cells: list[str], column: int) -> str:
        """The decimal mark: as stated, or as this column shows, or as the other columns do."""
        if mark := self.decimal or numerals.shown_mark(cells):
            return mark
        k = next((k for k, cell in enumerate(cells) if numerals.is_ambiguous(cell)), None)
        if k is None:
            return "."
        written = "," if "," in cells[k] else "."
        if written == "." and self.delimiter == ",":
            return "."
        others = (self.cells(j) for j in range(len(self.header)) if j not in self._texts)
        if mark := numerals.shown_mark(chain.from_iterable(others)):
            return mark
        usual = {",": ".", ";": ","}.get(self.delimiter)
        title, advice = self.header[column], 'set forest.decimal to "." or ","'
        if written == "," and usual:
            read = numerals.parse(cells[k], usual)
            self.note(f"{title} {cells[k]} is read as {read:g}. If that is wrong, {advice}.")
            return usual
        if written == "," or usual == ",":
            self.fault(k, f"{title} {cells[k]} is ambiguous, decimals or thousands; {advice}")
        return "."
