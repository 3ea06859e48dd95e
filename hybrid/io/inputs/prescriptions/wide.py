"""A row for each stand and prescription, with columns such as stock_2030 or P1_Income."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybrid.io.inputs.prescriptions.actions import periods_of_numbers, say_histories, timed
from hybrid.io.inputs.prescriptions.sheet import Sheet
from hybrid.io.tables.headings import STEP, heading, plain, without_unit
from hybrid.io.tables.numerals import is_missing
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.spelling import as_list
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import (
    ACTION_NAME,
    CLEARCUT,
    OUTPUTS,
    PERIOD,
    REMOVED,
    VALUE,
    VOLUME,
    Role,
)
from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import flag

_NUMBER_FIRST = re.compile(rf"(?:{STEP}[ _]?)?(?P<number>[0-9]{{1,4}})[ _.:-]+(?P<name>.+)", re.I)
_NUMBER_LAST = re.compile(
    rf"(?P<name>.*?\S)(?:[ _.:-]+{STEP})?[ _.:-]*(?<![0-9])(?P<number>[0-9]{{1,4}})", re.I
)


class _Series(NamedTuple):
    name: str
    columns: dict[int, int]  # by the number in the title


def read_wide(sheet: Sheet) -> None:
    roles, table = sheet.roles, sheet.table
    roles.layout = "a row for each stand and prescription, and columns for each period"
    series = _find_series(roles)
    every = dict(series)
    own = {role.key: _take(roles, role, series) for role in (CLEARCUT, ACTION_NAME, VOLUME, VALUE)}
    if not (series or any(own.values())):
        raise roles.lacks("a column 'period' or 'year', or columns such as volume_1", PERIOD)
    keys = sheet.of_row.tolist()
    table.reject_repeats(keys, lambda k: sheet.label(sheet.of_row[k]), sheet.telling_apart(keys))
    outputs = _wanted(roles, series)
    sheet.make_room(len(outputs) + bool(own[VOLUME.key]))
    if parts := own[VOLUME.key]:
        columns = [k for part in parts for k in part.columns.values()]
        _add(sheet, sheet.new_output(VOLUME.key, columns), parts, VOLUME.key)
    if parts := own[VALUE.key]:
        sheet.value = np.zeros(sheet.shape)
        _add(sheet, sheet.value, parts, VALUE.key)
    elif (column := sheet.value_column()) is not None:
        sheet.value = np.zeros(len(sheet.names))
        totals = np.nan_to_num(table.numbers(column))
        sheet.value[sheet.of_row] = totals * sheet.scale(column, VALUE.key)
    for found in outputs:
        _read_output(sheet, found, every)
    for found in own[CLEARCUT.key]:
        sheet.clearcut = np.zeros(sheet.shape, bool) if sheet.clearcut is None else sheet.clearcut
        for t, k in _within_plan(sheet, found):
            volume = sheet.outputs.get(VOLUME.key, sheet.clearcut)[sheet.of_row, t - 1]
            sheet.clearcut[sheet.of_row, t - 1] |= sheet.clearcut_flags(k, volume > 0)
    if sheet.clearcut is None and (column := roles.find(CLEARCUT)) is not None:
        sheet.clearcut = _dated_clearcuts(sheet, column)
    for found in own[ACTION_NAME.key]:
        for t, k in _within_plan(sheet, found):
            sheet.say(sheet.of_row, np.full(len(table), t), table.texts(k))
    if sheet.actions is None and (column := roles.find(ACTION_NAME)) is not None:
        say_histories(sheet, table, column, sheet.of_row)


def _wanted(roles: Roles, series: dict[str, _Series]) -> list[_Series]:
    """The outputs among the series: those that are listed, or else those of numbers."""
    if listed := [plain(str(name)) for name in as_list(roles.stated.get(OUTPUTS.key, []))]:
        if strange := [name for name in listed if name not in {*series, plain(VOLUME.key)}]:
            raise roles.absent(strange[0], roles.key(OUTPUTS))
        return [own for key, own in series.items() if key in listed]
    return [
        own for own in series.values() if any(map(roles.table.is_numeric, own.columns.values()))
    ]


def _read_output(sheet: Sheet, series: _Series, every: dict[str, _Series]) -> None:
    roles, columns = sheet.roles, [*series.columns.values()]
    name = sheet.terms.output_name(sheet.table, series.name)
    _add(sheet, sheet.new_output(name, columns), [series], name)
    roles.take(OUTPUTS, [*roles.taken.get(OUTPUTS.key, ()), *columns])
    if sheet.is_leaves(name) and VOLUME.key in sheet.outputs:
        sheet.left = _left(sheet, series, every)


def _left(sheet: Sheet, stock: _Series, every: dict[str, _Series]) -> Floats:
    roles, table, removed = sheet.roles, sheet.table, dict[int, int]()
    if (stem := roles.section.get(REMOVED.key)) is not None:
        if plain(str(stem)) not in every:
            raise roles.absent(f"{stem}_1", roles.key(REMOVED))
        removed = every[plain(str(stem))].columns
    left, numbers = np.full(sheet.shape, np.inf), {k: n for n, k in stock.columns.items()}
    for t, k in _within_plan(sheet, stock):
        own = np.nan_to_num(table.numbers(k, needed=False))
        if (j := removed.get(numbers[k])) is not None:
            own = own - np.nan_to_num(table.numbers(j, optional=True))
        left[sheet.of_row, t - 1] = np.minimum(left[sheet.of_row, t - 1], own)
    # Where no column shows what is left, the safer reading is nothing.
    return np.where(sheet.outputs[VOLUME.key] > 0, np.nan_to_num(left, posinf=0), np.inf)


def _dated_clearcuts(sheet: Sheet, column: int) -> Flags:
    """One column with the years or periods of the clear-cuts, or with a yes for a sole harvest."""
    table, clearcut = sheet.table, np.zeros(sheet.shape, bool)
    cells, title = table.texts(column), table.title(column)
    if all(is_missing(cell) or flag(cell) is not None for cell in set(cells)):
        harvests = sheet.outputs.get(VOLUME.key, clearcut)[sheet.of_row] > 0
        says = table.flags(column, optional=True)
        table.reject(
            says & (harvests.sum(axis=1) != 1),
            lambda k: (
                f"{title} is {shown(cells[k])}, which does not say when; a wide table needs the "
                "year or period there, or such a column for each period, as clearcut_1"
            ),
        )
        clearcut[sheet.of_row] = harvests & says[:, None]
        return clearcut
    times = [
        [] if is_missing(c) or flag(c) is False else re.split(r"[\s+;,|]+", c.removesuffix(".0"))
        for c in cells
    ]
    wrong = np.array([not all(re.fullmatch("[0-9]{1,4}", t) for t in own) for own in times])
    table.reject(wrong, lambda k: f"{title} is {shown(cells[k])}; it must list years or periods")
    said = [(sheet.of_row[k], int(t)) for k, own in enumerate(times) if not wrong[k] for t in own]
    prescriptions, numbers = np.array(said, int).reshape(-1, 2).T
    periods = timed(sheet, table, numbers, [title] * len(numbers))
    within = (periods >= 1) & (periods <= sheet.plan.periods)
    clearcut[prescriptions[within], periods[within] - 1] = True
    return clearcut


def _find_series(roles: Roles) -> dict[str, _Series]:
    """The columns that have a number in their title, by what else the title says."""
    series: dict[str, _Series] = {}
    for k in roles.free:
        title = without_unit(roles.table.header[k])
        if found := _NUMBER_FIRST.fullmatch(title) or _NUMBER_LAST.fullmatch(title):
            name = found["name"].strip(" _.:-")
            own = series.setdefault(plain(name), _Series(name, {})).columns
            if (first := own.setdefault(int(found["number"]), k)) != k:
                raise InputError(
                    f"{roles.table.place}: columns {roles.titles([first, k])} are for the same "
                    f"period; write {roles.line(ignore=[roles.mention(k)])}"
                )
    numbers = [{*own.columns} for key, own in series.items() if not key.startswith("npv")]

    def is_series(key: str, own: set[int]) -> bool:
        if key.startswith("npv"):  # its numbers may be rates
            return own in numbers
        is_unit = key in ("co", "m", "ft")  # as in CO2 and m3
        return len(own) > 1 or not is_unit

    return {key: own for key, own in series.items() if is_series(key, {*own.columns})}


def _take(roles: Roles, role: Role, series: dict[str, _Series]) -> list[_Series]:
    """Give a role to its series. The scenario may name its stem, or list its columns.

    It may also list several stems, to be added up. Those remain outputs of their own.
    """
    stated = roles.stated.get(role.key)
    stems = [plain(str(name)) for name in as_list(stated)]
    if stated is None:
        found = [series.pop(key) for key in _named(roles, role, series)]
    elif all(stem in series for stem in stems):
        found = [series[stem] for stem in dict.fromkeys(stems)]
        if len(found) == 1:
            del series[stems[0]]
    elif isinstance(stated, list):
        found = [_Series(role.key, {int(n): k for n, k in roles.series(role).items()})]
    elif role is VOLUME or (role is CLEARCUT and not roles.is_stated(role)):
        raise roles.absent(f"{stated}_1", roles.key(role))
    else:
        found = []
    if found:
        roles.take(role, [k for own in found for k in own.columns.values()])
    return found


def _named(roles: Roles, role: Role, series: dict[str, _Series]) -> list[str]:
    """The one series that has a name of the role, if any has."""
    keys = [key for key in series if key == plain(role.key)]
    keys = keys or [key for key in series if role.is_name(heading(series[key].name))]
    if len(keys) > 1:
        lines = ", or ".join(roles.line(**{role.key: series[key].name}) for key in keys)
        raise InputError(
            f"{roles.table.place}: several series could be {role.key!r}; write {lines}"
        )
    return keys


def _within_plan(sheet: Sheet, series: _Series) -> Iterator[tuple[int, int]]:
    """Each of the series' columns that lies in the plan, with its period, in order of time."""
    roles, numbers = sheet.roles, sorted(series.columns)
    periods = periods_of_numbers(sheet, sheet.table, np.array(numbers)).tolist()
    sheet.last_period = max(sheet.last_period, *periods)
    for t, number in zip(periods, numbers, strict=True):
        k = series.columns[number]
        if 1 <= t <= sheet.plan.periods:
            yield t, k
        elif t < 1 and "first_period" not in sheet.forest:
            sheet.table.note(f"{roles.titles([k])} is for a time before the plan, and is not used.")
    if lacking := [t for t in range(1, sheet.plan.periods + 1) if t not in periods]:
        sheet.table.note(
            f"{series.name!r} has no column for period {listing(lacking)}, so it has nothing then."
        )


def _add(sheet: Sheet, target: Floats, parts: list[_Series], name: str) -> None:
    """Of several columns in one period, a stock is the last, and anything else their sum."""
    roles, least = sheet.roles, 0 if name == VOLUME.key else -np.inf
    is_stock = name not in (VOLUME.key, VALUE.key) and sheet.is_stock(name)
    for series in parts:
        seen: dict[int, int] = {}
        for t, k in _within_plan(sheet, series):
            if seen.setdefault(t, k) != k and is_stock is None:
                raise InputError(
                    f"{sheet.table.place}: columns {roles.titles([seen[t], k])} both lie in period "
                    f"{t}; check plan.period_years, or list the outputs that are not to be added "
                    f"up, as in {roles.line(stocks=[name])}"
                )
            if seen[t] != k:
                sheet.refuse_rate(k, name)
            amounts = np.nan_to_num(sheet.table.numbers(k, least=least, optional=True))
            earlier = 0 if is_stock else target[sheet.of_row, t - 1]
            target[sheet.of_row, t - 1] = earlier + amounts * sheet.scale(k, name)
