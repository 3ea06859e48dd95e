"""Rows under a header, read column by column. Faults are collected, each with its row."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, compress, filterfalse, islice

import numpy as np

from hybrid.io.tables import numerals
from hybrid.io.tables.grids import Merge, Row, Typed, Uncalculated, letters
from hybrid.io.tables.ids import AMBIGUOUS, Ids
from hybrid.io.tables.workbooks.book import RECALCULATE
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import flag

MOST_FAULTS = 20  # of one kind in one column
JOINT = "_"  # between the parts of a name; a spreadsheet would take 1-2 or 1/2 for a date
_ONLY_DIGITS = re.compile(r"[0-9.\n-]*")
_SIGNS = re.compile(numerals.CURRENCY, re.IGNORECASE)


@dataclass
class Log:
    """What reading found: faults stop the run, and notes become its warnings."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def shown(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else f"{cell[:57]}...")


@dataclass
class Table:
    """`place` names the file in messages. `delimiter` is empty unless it is a text file.

    `unreadable` has the fault of each column that is refused only if something asks for it.
    `units` are those that its `section` of the scenario states, by title, and `converted` says
    what was done about each column's unit. `parts` has the columns that a joined one is made of.
    """

    place: str
    rows: list[Row]
    log: Log
    delimiter: str = ""
    decimal: str | None = None
    header: list[str] = field(default_factory=list)
    row_word: str = "row"
    header_row: int = 0
    padded: dict[int, int] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    unreadable: dict[int, str] = field(default_factory=dict)
    section: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    converted: dict[int, str] = field(default_factory=dict)
    parts: dict[int, list[int]] = field(default_factory=dict)
    _plain: dict[int, tuple[list[Row], Floats]] = field(default_factory=dict)  # beyond any doubt
    _texts: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.rows)

    def title(self, column: int) -> str:
        named = column < len(self.header) and self.header[column]
        return named or f"column {column + 1 if self.delimiter else letters(column)}"

    def keep(self, wanted: Iterable[object]) -> None:
        self.rows = [*compress(self.rows, wanted)]

    def leave_out(self, totals: Sequence[int]) -> None:
        """Drop rows that sum up the others, and say so."""
        labels = (next(filter(None, self.rows[k][1])) for k in totals)
        rows = [
            f"{self.rows[k][0]} ({shown(label)})" for k, label in zip(totals, labels, strict=True)
        ]
        self.note(f"row {listing(rows)} is taken for a row of totals, and is not used.")
        self.keep(~np.isin(np.arange(len(self)), totals))

    def check_width(self) -> None:
        """Cells past the header are untitled columns, unless a stray separator put them there."""
        width, padded = len(self.header), self.padded
        if max([len(cells) for _, cells in self.rows], default=0) <= width:
            return
        full = padded.get(self.header_row, width)
        shifted = [
            len(cells) > width and bool(self.delimiter) and padded.get(number, len(cells)) != full
            for number, cells in self.rows
        ]
        self.reject(
            np.array(shifted),
            lambda k: (
                f"it has {len(self.rows[k][1])} cells under a header of {width}; "
                "a number or a name with a separator in it needs quotes"
            ),
        )
        if not any(shifted):
            self.widen()

    def widen(self, least: int = 0) -> None:
        """Give the header an untitled column for each cell that a row has past it."""
        width = max([least, *(len(cells) for _, cells in self.rows)])
        self.header = self.header + [""] * (width - len(self.header))

    def join(self, columns: Sequence[int]) -> int:
        """Add a column of names, each made of the cells of these columns."""
        self.widen()
        width, names = len(self.header), zip(*map(self.texts, columns), strict=True)
        for (_, cells), parts in zip(self.rows, names, strict=True):
            cells += [""] * (width - len(cells))
            cells.append(JOINT.join(parts) if any(parts) else "")
        self.header = [*self.header, " + ".join(map(self.title, columns))]
        self.parts[width] = [*columns]
        return width

    def cells(self, column: int) -> list[str]:
        try:
            return [cells[column] for _, cells in self.rows]
        except IndexError:
            return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def sample(self, column: int, most: int = 200) -> list[str]:
        """Cells that are not empty, from all over a column."""

        def filled(rows: Iterable[Row]) -> list[str]:
            found = (cells[column] for _, cells in rows if column < len(cells))
            return [*islice(filter(None, found), most)]

        return filled(self.rows[:: len(self) // most + 1]) or filled(self.rows)

    def is_numeric(self, column: int) -> bool:
        """Whether most of a column is numbers, or formulas that should be."""
        cells = self._filled(column)
        count = sum(numerals.is_number(cell) or numerals.is_error(cell) for cell in cells)
        return 2 * count >= len(cells) > 0

    def is_flags(self, column: int) -> bool:
        cells = self._filled(column)
        return bool(cells) and None not in map(flag, cells)

    def is_blank(self, column: int) -> bool:
        return not self._filled(column)

    def _filled(self, column: int, most: int = 200) -> list[str]:
        """As `sample`, but without such cells as NA."""
        some = [*filterfalse(numerals.is_missing, self.sample(column, most))]
        return some or [*islice(filterfalse(numerals.is_missing, self.cells(column)), most)]

    def missing(self, column: int) -> Flags:
        """The cells that are empty, or say so as NA does."""
        cells = self.cells(column)
        words = set(filter(numerals.is_missing, set(cells)))
        return np.fromiter(map(words.__contains__, cells), bool, len(cells))

    def is_counter(self, column: int) -> bool:
        """Whether a column only numbers the rows, from 0 or from 1."""
        first = self.rows[0][1][column : column + 1] if self.rows else None
        if first not in (["0"], ["1"]):
            return False
        numbered = enumerate(self.rows, int(self.rows[0][1][column]))
        return all(cells[column : column + 1] == [str(k)] for k, (_, cells) in numbered)

    def texts(self, column: int, needed: bool | Flags = True) -> list[str]:
        """A column of names, which therefore says nothing about the decimal mark."""
        self._texts.add(column)
        cells = self.cells(column)
        if column in self.unreadable:
            raise InputError(f"{self.place}: {self.unreadable[column]}")
        if not self.delimiter and Uncalculated in set(map(type, cells)):
            formulas = np.array([isinstance(cell, Uncalculated) for cell in cells])
            self.reject(formulas & needed, lambda k: self._uncalculated(column, cells[k]))
        if errors := set(filter(numerals.is_error, set(cells))):
            wrong = np.array([cell in errors for cell in cells])
            self.reject(wrong & needed, lambda k: self._error(column, cells[k]))
        return cells

    def _error(self, column: int, cell: str) -> str:
        return f"{self.title(column)} is {shown(cell)}, a formula's error; mend it or empty it"

    def _uncalculated(self, column: int, cell: str) -> str:
        return (
            f"{self.title(column)} is {shown(cell)}, a formula that was never calculated; "
            f"{RECALCULATE}"
        )

    def fault(self, k: int, cause: str) -> None:
        number, cells = self.rows[k]
        where = f"{self.row_word} {number}" if number else f"no row for stand {shown(cells[-1])}"
        self.log.faults.append(f"{self.place}, {where}: {cause}")

    def reject(self, wrong: Flags, cause: Callable[[int], str]) -> None:
        """Record a fault for each of the `wrong` rows."""
        rows = np.flatnonzero(wrong)
        for k in rows[:MOST_FAULTS].tolist():
            self.fault(k, cause(k))
        if len(rows) > MOST_FAULTS:
            self.log.faults.append(f"{self.place}: and {len(rows) - MOST_FAULTS:,} more like it")

    def reject_repeats(
        self, keys: Iterable[object], what: Callable[[int], str], advice: str = ""
    ) -> None:
        """Record each row whose key is not None and has been seen before."""
        keys, seen = [*keys], dict[object, int]()
        if len(set(keys)) == len(keys):
            return
        first = [k if key is None else seen.setdefault(key, k) for k, key in enumerate(keys)]
        self.reject(
            np.array(first, int) != np.arange(len(first)),
            lambda k: (
                f"{what(k)} is a duplicate of {self.row_word} {self.rows[first[k]][0]}{advice}"
            ),
        )

    def reject_repeated_stands(self, stand: Ints, ids: Ids) -> None:
        """Record each row whose stand, by position, has had a row. Negative ones are no stand."""
        self.reject_repeats(
            (v if v >= 0 else None for v in stand.tolist()),
            lambda k: f"stand {shown(ids.names[stand[k]])}",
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
        needed: bool | Flags = True,
    ) -> Floats:
        """A column of numbers: NaN where a cell is faulty, or is empty and `optional`.

        Only the rows that are `needed` can have a fault.
        """
        values = self._parse(column, np.broadcast_to(needed, len(self)))
        sound = (least <= values) & (values <= most) & (np.abs(values) < 1e18)
        if whole:
            sound &= (values == values.round()) & (np.abs(values) < 2**31)
        if not (~sound & needed).any():
            return np.where(sound, values, np.nan)
        cells, empty = self.cells(column), self.missing(column)
        demand = "a whole number" if whole else "a number"
        if least > -np.inf:
            demand += f" from {least:g} to {most:g}" if most < np.inf else f", {least:g} or more"
        elif most < np.inf:
            demand += f", {most:g} or less"

        if self.decimal:
            demand += f", and forest.decimal is {self.decimal!r}"

        def cause(k: int) -> str:
            if isinstance(cells[k], Uncalculated):
                return self._uncalculated(column, cells[k])
            if numerals.is_error(cells[k]):
                return self._error(column, cells[k])
            given = f"is {shown(cells[k])}" if cells[k] else "is empty"
            negative = ", which is negative" if values[k] < 0 <= least else ""
            return f"{self.title(column)} {given}{negative}; it must be {demand}"

        self.reject(~sound & ~(empty & optional) & needed, cause)
        return np.where(sound, values, np.nan)

    def flags(self, column: int, advice: str = "", optional: bool = False) -> Flags:
        """A column of yes and no. If `optional`, an empty cell is no."""
        cells = self.texts(column)
        known = {c: False if optional and numerals.is_missing(c) else flag(c) for c in set(cells)}
        if None in known.values():
            self.reject(
                np.array([known[cell] is None and not numerals.is_error(cell) for cell in cells]),
                lambda k: (
                    f"{self.title(column)} is {shown(cells[k])}; "
                    f"it must be yes or no, true or false, 1 or 0{advice}"
                ),
            )
        return np.array([*map(known.get, cells)], bool)

    def stands(self, names: Sequence[str], ids: Ids, rows: Ints | None = None) -> Ints:
        """The position of each name; negative, with a fault, if no stand has it.

        `rows` is the row of each name, where that is not one to a row.
        """
        found = ids.find_all(names)
        self.reject_unknown(names, found, np.arange(len(names)) if rows is None else rows)
        return found

    def reject_unknown(self, names: Sequence[str], found: Ints, rows: Ints, hint: str = "") -> None:
        """Record a fault for each name that was not `found`, unless its row is negative."""
        wrong = np.flatnonzero((found < 0) & (rows >= 0))
        culprit = np.full(len(self), -1)
        culprit[rows[wrong]] = wrong

        def cause(k: int) -> str:
            name = names[culprit[k]]
            if found[culprit[k]] == AMBIGUOUS:
                return (
                    f"id {shown(name)} could be any of several stands; write it as they do, as text"
                )
            return f"unknown stand {shown(name)}{hint}" if name else "a stand id is empty"

        self.reject(culprit >= 0, cause)

    def _parse(self, column: int, needed: Flags) -> Floats:
        rows, values = self._plain.get(column, (None, np.empty(0)))
        if rows is self.rows:
            return values
        cells = self.cells(column)
        joined = "\n".join(cells)
        typed = not self.delimiter and set(map(type, filter(None, cells))) <= {Typed}
        has_mark = not typed and ("." in joined or "," in joined)
        mark = self._mark(cells, column, needed) if has_mark else "."
        if typed or (mark == "." and _ONLY_DIGITS.fullmatch(joined)):
            with suppress(ValueError):
                values = np.array([cell or "nan" for cell in cells], float)
                if not has_mark or numerals.shown_mark(cells):
                    self._plain[column] = self.rows, values
                return values
        if _SIGNS.search(joined):
            self._reject_mixed_money(cells, column, needed)
        return np.array([numerals.parse(cell, mark) for cell in cells], float)

    def _reject_mixed_money(self, cells: list[str], column: int, needed: Flags) -> None:
        rows = compress(range(len(cells)), needed)
        signs = {sign: k for k in rows if (sign := numerals.undressed(cells[k]).sign.strip("%"))}
        if not numerals.are_one_currency(signs):
            self.fault(max(signs.values()), f"{self.title(column)} mixes {listing([*signs])}")

    def _mark(self, cells: list[str], column: int, needed: Flags) -> str:
        """The decimal mark: as stated, or as this column shows, or as the other columns do."""
        if not self.decimal and (mark := numerals.shown_mark(cells)):
            return mark
        rows = compress(range(len(cells)), needed)
        k = next((k for k in rows if numerals.is_ambiguous(cells[k])), None)
        if k is None:
            return self.decimal or "."
        written = "," if "," in cells[k] else "."
        others = (self.cells(j) for j in range(len(self.header)) if j not in self._texts)
        shows = "." if written == "." and self.delimiter == "," else None
        shows = shows or numerals.shown_mark(chain.from_iterable(others))
        if shows and self.decimal in (None, shows):
            return shows
        usual = {",": ".", ";": ","}.get(self.delimiter)
        title, advice = self.title(column), 'set forest.decimal to "." or ","'
        mark = self.decimal or (usual if written == "," else None)
        if mark and (shows or not self.decimal):
            if self.decimal:
                advice = 'give each file its own mark, as in forest.decimal = { yields = "." }'
            read = numerals.parse(cells[k], mark)
            self.note(f"{title} {cells[k]} is read as {read:g}. If that is wrong, {advice}.")
        elif not mark and (written == "," or usual == ","):
            self.fault(k, f"{title} {cells[k]} is ambiguous, decimals or thousands; {advice}")
        return mark or "."
