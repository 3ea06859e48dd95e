"""How a lock's range of periods and its zone are written, in a table or in a command."""

import re
from typing import Any

import numpy as np

from hybrid.io.inputs.periods import period_of, read_periods
from hybrid.io.tables.headings import plain
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table, shown
from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import FIRST_YEAR
from hybrid.model.forest import Forest
from hybrid.model.settings import Plan

_NUMBER = "([1-9][0-9]{0,3})"  # a leading zero is the mark of a date
RANGE = re.compile(rf"{_NUMBER}\s*(?:[-\u2010-\u2015\u2212]|\.\.+|\u2026|to)\s*{_NUMBER}", re.I)
# Such as 2026-02-04, 04.02.2026, 2/4, 02-04, 4-Feb, Feb-04 and 2:04.
_DATE = re.compile(
    r"\d+([-./])\d+\1\d+.*|\d+[/:]\d+.*|0\d-\d+|\d+-0\d|\d{1,2}[-. ]+[^\W\d_]{3,}\.?(?:[- ]\d+)?"
    r"|[^\W\d_]{3,4}\.?-\d+"
)
_DAY_NUMBERS = range(36_526, 73_051)  # what a spreadsheet holds for the days of 2000 to 2099


def read_ranges(
    roles: Roles, when: int, until: int | None, plan: Plan, optional: Flags, is_ban: Flags
) -> tuple[Floats, Floats]:
    """The first and the last period of each row. NaN marks a fault or an empty cell.

    A range is in the column `when`, or ends in the column `until`.
    """
    table, written = roles.table, roles.table.cells(when)
    is_date = _reject_dates(table, when)
    found = [RANGE.fullmatch(cell.removeprefix("'")) for cell in written]
    end = np.array([int(own[2]) if own else np.nan for own in found], float)
    if until is not None:
        stated = table.numbers(
            until, least=1, whole=True, optional=True, needed=~_reject_dates(table, until)
        )
        title, other = table.title(when), table.title(until)
        table.reject(
            np.abs(stated - end) > 0,
            lambda k: f"{title} is {shown(written[k])}, but {other} is {stated[k]:g}",
        )
        table.reject(
            ~np.isnan(stated) & table.missing(when), lambda k: f"it has {other}, but no {title}"
        )
        end = np.fmax(end, stated)
    _set_cells(table, when, {k: own[1] for k, own in enumerate(found) if own})
    _set_cells(table, when, dict.fromkeys(np.flatnonzero(is_date).tolist(), ""))
    start = table.numbers(when, needed=False)
    is_year = start >= FIRST_YEAR
    if plan.start_year is not None:  # a ban may have begun before the plan
        begun = is_ban & is_year & (start < plan.start_year) & (end >= plan.start_year)
        _set_cells(table, when, dict.fromkeys(np.flatnonzero(begun).tolist(), str(plan.start_year)))
    first = read_periods(roles, when, plan, optional=optional | is_date)
    backward, mixed = end < start, (first >= FIRST_YEAR) | (~is_year & (end >= FIRST_YEAR))
    table.reject(
        backward, lambda k: f"the range from {start[k]:g} to {end[k]:g} ends before it begins"
    )
    table.reject(
        mixed & (start > 0),
        lambda k: (
            f"{np.fmax(start, end)[k]:g} looks like a year, among periods; use one or the other"
        ),
    )
    if plan.start_year is not None:
        end = np.where(is_year, period_of(end, plan), end)
    first = np.where(backward | mixed, np.nan, first)
    return first, np.where(np.isnan(end) | np.isnan(first), first, end)


def _reject_dates(table: Table, column: int) -> Flags:
    """Which range a date once was depends on the machine's language, so it is never guessed."""
    cells = table.cells(column)
    dates = {
        cell
        for cell in set(cells)
        if _DATE.fullmatch(cell)
        or (len(cell) == 5 and cell.isdecimal() and int(cell) in _DAY_NUMBERS)
    }
    is_date = np.array([cell in dates for cell in cells], bool)
    table.reject(
        is_date,
        lambda k: (
            f"{table.title(column)} is {shown(cells[k])}, a date, which is what a spreadsheet "
            "makes of a range such as 2-4; write '2 to 4', or put its end in a column last_period"
        ),
    )
    return is_date


def _set_cells(table: Table, column: int, cells: dict[int, str]) -> None:
    for k, cell in cells.items():
        table.rows[k][1][column] = cell
    if cells:
        table.rows = [*table.rows]  # the table keeps the numbers of a list that it has seen


def zone_in(forest: Forest, text: str) -> dict[str, Any]:
    """The `where` of such as watershed=W3. A title need not have its letter case or its spaces."""
    splits = [(text[:k].strip(), text[k + 1 :].strip()) for k, c in enumerate(text) if c == "="]
    for title, value in splits:
        alike = [known for known in forest.columns if plain(known) == plain(title)]
        if value and (title in forest.columns or len(alike) == 1):
            return {title if title in forest.columns else alike[0]: value}
    if not splits or not all(splits[0]):
        raise InputError(f"a zone is a column and a value, as in watershed=W3, not {shown(text)}")
    return dict(splits[:1])
