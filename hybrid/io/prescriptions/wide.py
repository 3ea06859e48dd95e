"""A row for each stand and prescription, with columns such as stock_2030 or P1_Income."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybrid.io import units
from hybrid.io.prescriptions.actions import periods_of_numbers, say_histories
from hybrid.io.prescriptions.sheet import Sheet
from hybrid.io.tables.headings import heading, plain
from hybrid.io.tables.roles import Roles, as_list
from hybrid.io.tables.vocabulary import ACTION_NAME, CLEARCUT, OUTPUTS, PERIOD, VALUE, VOLUME, Role
from hybrid.model.arrays import Floats
from hybrid.model.errors import InputError, listing

_STEP = r"(?:period|per|year|yr|[pty])"
_NUMBER_FIRST = re.compile(rf"(?:{_STEP}[ _]?)?(?P<number>[0-9]{{1,4}})[ _.:-]+(?P<name>.+)", re.I)
_NUMBER_LAST = re.compile(
    rf"(?P<name>.*?\S)(?:[ _.:-]+{_STEP})?[ _.:-]*(?<![0-9])(?P<number>[0-9]{{1,4}})", re.I
)


class _Series(NamedTuple):
    name: str
    columns: dict[int, int]  # by the number in the title


def read_wide(sheet: Sheet) -> None:
    roles, table = sheet.roles, sheet.table
    roles.layout = "a row for each stand and prescription, and columns for each period"
    series = _find_series(roles)
    own = {role.key: _take(roles, role, series) for role in (CLEARCUT, ACTION_NAME, VOLUME, VALUE)}
    if not (series or any(own.values())):
        raise roles.lacks("a column 'period' or 'year', or columns such as volume_1", PERIOD)
    table.reject_repeats(sheet.of_row.tolist(), lambda k: sheet.label(sheet.of_row[k]))
    if found := own[CLEARCUT.key]:
        sheet.clearcut = np.zeros(sheet.shape, bool)
        for t, k in _within_plan(sheet, found):
            sheet.clearcut[sheet.of_row, t - 1] = table.flags(k, optional=True)
    if found := own[ACTION_NAME.key]:
        for t, k in _within_plan(sheet, found):
            sheet.say(sheet.of_row, np.full(len(table), t), table.texts(k))
    elif (column := roles.find(ACTION_NAME)) is not None:
        say_histories(sheet, table, column, sheet.of_row)
    if found := own[VOLUME.key]:
        _fill(sheet, sheet.new_output("volume", [*found.columns.values()]), found, least=0)
    if found := own[VALUE.key]:
        sheet.value = np.zeros(sheet.shape)
        _fill(sheet, sheet.value, found)
    elif (column := sheet.value_column()) is not None:
        sheet.value = np.zeros(len(sheet.names))
        sheet.value[sheet.of_row] = np.nan_to_num(table.numbers(column))
    wanted = [plain(str(name)) for name in as_list(roles.stated.get(OUTPUTS.key, []))]
    if strange := [name for name in wanted if name not in {*series, plain(VOLUME.key)}]:
        raise roles.absent(strange[0], roles.key(OUTPUTS))
    for key, found in series.items():
        columns = [*found.columns.values()]
        if key in wanted or (not wanted and any(map(table.is_numeric, columns))):
            _fill(sheet, sheet.new_output(found.name, columns), found)
            roles.take(OUTPUTS, [*roles.taken.get(OUTPUTS.key, ()), *columns])


def _find_series(roles: Roles) -> dict[str, _Series]:
    """The columns that have a number in their title, by what else the title says."""
    series: dict[str, _Series] = {}
    for k in roles.free:
        title = units.without_unit(roles.table.header[k])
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


def _take(roles: Roles, role: Role, series: dict[str, _Series]) -> _Series | None:
    """Give a role to its series, which the scenario may list or name by its stem."""
    stated = roles.stated.get(role.key)
    if isinstance(stated, list):
        found = _Series(role.key, {int(n): k for n, k in roles.series(role).items()})
    elif stated is not None:
        if plain(str(stated)) not in series:
            if role in (VOLUME, CLEARCUT):
                raise roles.absent(f"{stated}_1", roles.key(role))
            return None
        found = series.pop(plain(str(stated)))
    else:
        keys = [key for key in series if key == plain(role.key)]
        keys = keys or [key for key in series if role.is_name(heading(series[key].name))]
        if len(keys) > 1:
            lines = ", or ".join(roles.line(**{role.key: series[key].name}) for key in keys)
            raise InputError(
                f"{roles.table.place}: several series could be {role.key!r}; write {lines}"
            )
        if not keys:
            return None
        found = series.pop(keys[0])
    roles.take(role, found.columns.values())
    return found


def _within_plan(sheet: Sheet, series: _Series) -> Iterator[tuple[int, int]]:
    """Each period of the plan that the series has, and its column."""
    roles, seen = sheet.roles, dict[int, int]()
    periods = periods_of_numbers(sheet, sheet.table, np.array([*series.columns]))
    for t, k in zip(periods.tolist(), series.columns.values(), strict=True):
        if t < 1:
            sheet.table.note(f"{roles.titles([k])} is for a time before the plan, and is not used.")
        elif t <= sheet.plan.periods:
            if seen.setdefault(t, k) != k:
                raise InputError(
                    f"{sheet.table.place}: columns {roles.titles([seen[t], k])} both lie in period "
                    f"{t}; check plan.period_years, or write "
                    f"{roles.line(ignore=[roles.mention(k)])}"
                )
            yield t, k
    if lacking := [t for t in range(1, sheet.plan.periods + 1) if t not in seen]:
        sheet.table.note(
            f"{series.name!r} has no column for period {listing(lacking)}, so it has nothing then."
        )


def _fill(sheet: Sheet, target: Floats, series: _Series, least: float = -np.inf) -> None:
    for t, k in _within_plan(sheet, series):
        amounts = sheet.table.numbers(k, least=least, optional=True)
        target[sheet.of_row, t - 1] = np.nan_to_num(amounts)
