"""What each stand yields in each period: a row for each cut, or a column for each period."""

from typing import Any

import numpy as np

from hybrid.io.inputs.amounts import Amounts, Terms
from hybrid.io.inputs.periods import ASK_FOR_START, period_of, read_periods, time_column
from hybrid.io.inputs.stands import Stands
from hybrid.io.inputs.units import area_unit
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import (
    ACTION_NAME,
    CLEARCUT,
    PERIOD,
    STAND,
    VALUE,
    VOLUME,
    YEAR,
    Role,
)
from hybrid.io.tables.workbooks.book import RECALCULATE
from hybrid.model.base.arrays import Flags, Floats, distinct
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import FIRST_YEAR, MAX_PERIODS
from hybrid.model.settings import Plan


def read_yields(roles: Roles, stands: Stands, terms: Terms) -> tuple[Floats, Floats | None]:
    """Volume and stated value, by stand and period. NaN marks a value that is not stated."""
    table, plan, amounts = roles.table, terms.plan, Amounts(roles.table, terms)
    roles.find_header([STAND.also(stands.identity.title), PERIOD, YEAR, VOLUME, VALUE])
    volume = np.zeros((len(stands.ids), plan.periods))
    value = np.full(volume.shape, np.nan)

    def amount(role: Role) -> list[int]:
        """Of a total and an amount for each unit of area, the one that the scenario expects."""
        found = roles.summed(role, lambda k: bool(area_unit(table.title(k))) == amounts.per_area)
        return found or roles.summed(role)

    dated = not {PERIOD.key, YEAR.key}.isdisjoint(roles.stated) or roles.named(PERIOD)
    wide = not dated and (isinstance(roles.stated.get(VOLUME.key), list) or roles.series(VOLUME))
    if wide and not (roles.named(YEAR) and roles.named(VOLUME)):
        _read_wide(roles, stands, amounts, volume, value)
    else:
        when, volumes = time_column(roles), amount(VOLUME)
        if when is None or not volumes:
            what = "the columns stand_id, period and volume, or columns such as period_1"
            raise roles.lacks(what, *[PERIOD] * (when is None), VOLUME)
        _read_long(roles, stands, amounts, (when, volumes, amount(VALUE)), volume, value)
    deeds = {*roles.named(ACTION_NAME), *roles.named(CLEARCUT)}  # every row is a clear-cut here
    roles.warn_unused(lambda k: table.is_numeric(k) or (k in deeds and len({*table.cells(k)}) > 1))
    volume = np.nan_to_num(volume)
    roles.layout += f", for each {amounts.unit}" * amounts.per_area
    if VALUE.key not in roles.taken:
        return volume, None
    if volume.any() and (value[volume > 0] == 0).all():
        table.note(f"every value is 0. If they are formulas, {RECALCULATE}.")
    if unstated := int((np.isnan(value) & (volume > 0))[stands.harvestable].sum()):
        table.note(f"{unstated:,} cut(s) have no value, so their volume is priced and discounted.")
    return volume, None if np.isnan(value).all() else value


def _read_long(
    roles: Roles,
    stands: Stands,
    amounts: Amounts,
    columns: tuple[int, list[int], list[int]],
    volume: Floats,
    value: Floats,
) -> None:
    roles.layout = "a row for each stand and period"
    table, plan, (when, amount, worth) = roles.table, amounts.plan, columns
    stand = stands.identity.rows(roles)
    needed: Flags = (stand < 0) | stands.harvestable[stand]
    periods = read_periods(roles, when, plan, needed=needed, earlier=True)
    period = np.nan_to_num(periods).astype(int)
    if (period > 0).any() and period[period > 0].min() > MAX_PERIODS:
        table.fault(int((period > 0).argmax()), "periods count from 1, and none is within the plan")
    needed &= period <= plan.periods
    used = (stand >= 0) & (period > 0) & (period <= plan.periods)
    keys = np.where(used & needed, stand * 2**31 + period, -1 - np.arange(len(table)))
    if len(distinct(keys)) < len(keys):
        names = stands.ids.names
        table.reject_repeats(
            keys.tolist(), lambda k: f"stand {shown(names[stand[k]])} in period {period[k]}"
        )
    at, needed = (stand[used], period[used] - 1), needed & (period > 0)

    def total(columns: list[int], name: str, **demands: Any) -> Floats:
        scales = (amounts.scale(k, name).of(stands.area[stand]) for k in columns)
        return np.sum([table.numbers(k, **demands) * next(scales) for k in columns], axis=0)

    volumes = total(amount, VOLUME.key, least=0, needed=needed)
    volume[at] = volumes[used]
    if worth:
        value[at] = total(worth, VALUE.key, optional=True, needed=needed & (volumes != 0))[used]


def _read_wide(
    roles: Roles, stands: Stands, amounts: Amounts, volume: Floats, value: Floats
) -> None:
    roles.layout = "a row for each stand, and a column for each period"
    table, plan = roles.table, amounts.plan
    volumes, values = _by_period(roles, VOLUME, plan), _by_period(roles, VALUE, plan)
    if not values and (VALUE.key in roles.stated or roles.column(VALUE.key) in roles.free):
        raise InputError(
            f"{table.place}: with a column for each period, name values value_1, value_2, ...; "
            f"or write {roles.line(ignore=[VALUE.key])}"
        )
    stand = stands.identity.rows(roles)
    known = stand >= 0
    needed = ~known | stands.harvestable[stand]
    table.reject_repeated_stands(np.where(needed, stand, -1), stands.ids)
    for role, target, columns in ((VOLUME, volume, volumes), (VALUE, value, values)):
        least = 0 if role is VOLUME else -np.inf
        for t, k in columns.items():
            if t <= plan.periods:
                numbers = table.numbers(k, least=least, optional=True, needed=needed)
                numbers = numbers * amounts.scale(k, role.key).of(stands.area[stand])
                target[stand[known], t - 1] = numbers[known]


def _by_period(roles: Roles, role: Role, plan: Plan) -> dict[int, int]:
    """Give a role to its columns, and say which is for each period."""
    table, series = roles.table, roles.series(role, bare=role is VOLUME)
    if not series:
        return {}
    first = min(series)
    if first < FIRST_YEAR or plan.start_year is None:
        odd = first == 0 or first > MAX_PERIODS
        if wrong := [number for number in sorted(series) if odd or number % 1]:
            advice = f"list them in order, as in {roles.line(**{role.key: ['...', '...']})}"
            advice = ASK_FOR_START if first >= FIRST_YEAR else advice
            raise InputError(
                f"{table.place}: period columns count from 1, not {wrong[0]:g}; {advice}"
            )
        roles.take(role, series.values())
        return {int(number): k for number, k in series.items()}
    columns: dict[int, int] = {}
    for t, k in zip(
        period_of(np.array([*series]), plan).astype(int).tolist(), series.values(), strict=True
    ):
        if t > 0 and columns.setdefault(t, k) != k and t <= plan.periods:
            raise InputError(
                f"{table.place}: columns {roles.titles([columns[t], k])} both lie in period {t}; "
                f"check plan.period_years, or write {roles.line(ignore=[roles.mention(k)])}"
            )
    roles.take(role, columns.values())
    return columns
