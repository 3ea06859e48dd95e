"""The period of each row of a table, which may give it as a calendar year."""

import numpy as np

from hybrid.io.inputs.units import is_in_years, units_line
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import PERIOD, YEAR
from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import FIRST_YEAR
from hybrid.model.settings import Plan

ASK_FOR_START = "set plan.start_year to the calendar year in which period 1 begins"


def time_column(roles: Roles) -> int | None:
    """The column of periods or, failing that, of years."""
    first, second = (YEAR, PERIOD) if YEAR.key in roles.stated else (PERIOD, YEAR)
    column = roles.find(first)
    return roles.find(second) if column is None else column


def period_of(years: Floats, plan: Plan) -> Floats:
    """The period in which each year begins: 0 or less before the plan."""
    assert plan.start_year is not None
    return np.floor((years - plan.start_year) / plan.period_years + 1e-9) + 1


def read_periods(
    roles: Roles,
    column: int,
    plan: Plan,
    *,
    least: int = 1,
    most: float = np.inf,
    optional: bool | Flags = False,
    needed: bool | Flags = True,
    earlier: bool = False,
) -> Floats:
    """NaN marks a fault or an empty cell. Years before the plan are a fault, unless `earlier`."""
    table, title = roles.table, roles.table.title(column)
    given = table.numbers(column, needed=False)
    given = given[given > 0]
    dated = len(given) > 0 and np.median(given) >= FIRST_YEAR
    if not dated:
        if YEAR.key in roles.taken and len(given):
            raise InputError(
                f"{table.place}: {shown(title)} holds no calendar years; if it counts periods, "
                f"write {roles.line(period=roles.mention(column))}"
            )
        if is_in_years(table, column) and plan.period_years != 1:
            raise InputError(
                f"{table.place}: {shown(title)} is in years, but holds no calendar years; number "
                f"the periods from 1, or if it does, write {units_line(table, column, '')}"
            )
        periods = table.numbers(
            column, least=least, most=most, whole=True, optional=optional, needed=needed
        )
        _compare_years(roles, periods, plan)
        return periods
    if plan.start_year is None:
        raise InputError(
            f"{table.place}: periods count from 1, and those of {shown(title)} look like years; "
            f"{ASK_FOR_START}"
        )
    years = table.numbers(column, least=0, whole=True, optional=optional, needed=needed)
    periods = np.where((years == 0) & (least == 0), 0, period_of(years, plan))
    early = (periods < 1) & (years > 0 if least == 0 else True)
    wrong = (periods > most) | (early & ((years < FIRST_YEAR) | (not earlier)))
    span = f"{plan.start_year} to {plan.start_year + plan.horizon - 1:g}"
    table.reject(wrong & needed, lambda k: f"{title} is {years[k]:g}, but the plan is for {span}")
    if (past := early & ~wrong).any():
        table.note(
            f"{past.sum():,} row(s) are for years before {plan.start_year}, and are not used."
        )
    return np.where(wrong | early, np.nan, periods)


def _compare_years(roles: Roles, periods: Floats, plan: Plan) -> None:
    """A column of years beside the periods only repeats them, or else deserves a warning."""
    table = roles.table
    for column in roles.named(YEAR):
        roles.pass_over(column)
        years = table.numbers(column, least=FIRST_YEAR, needed=False)
        if plan.start_year is not None:
            for k in np.flatnonzero(np.abs(period_of(years, plan) - periods) > 0)[:1].tolist():
                table.note(
                    f"row {table.rows[k][0]} has period {periods[k]:g}, in which {years[k]:g} does "
                    f"not lie. Periods are used; for the years, write "
                    f"{roles.line(year=roles.mention(column))}."
                )
