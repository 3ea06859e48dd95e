"""The stands' columns of time: their age, their earlier cuts and their green-up."""

from typing import Literal

import numpy as np

from hybrid.io.inputs import units
from hybrid.io.inputs.inventory import Column, Inventory
from hybrid.io.inputs.periods import period_of
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import AGE, GREENUP, LAST_CUT, PAST_CUTS
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import FIRST_YEAR, MAX_PERIODS
from hybrid.model.settings import Plan

Aged = Literal["none", "harvestable", "all"]  # the stands whose age a rule or a curve uses


def read_ages(
    inventory: Inventory, harvestable: Flags, aged: Aged, plan: Plan | None
) -> Floats | None:
    """NaN where a stand needs no age and has none."""
    if aged == "none":
        return _ages_for_show(inventory, plan)
    if (column := inventory.find(AGE)) is None:
        own = inventory.sources[0]
        own.table.log.faults += own.lacks("a column 'age', for curves and age rules", AGE).problems
        return None
    age = column.table.numbers(column.k, least=0, needed=harvestable | (aged == "all"))
    return age * units.to_years(*column, plan)


def _ages_for_show(inventory: Inventory, plan: Plan | None) -> Floats | None:
    """Where only the report uses ages, it has them if every one is sound."""
    try:
        column = inventory.find(AGE)
        years = 1 if column is None else units.to_years(*column, plan)
    except InputError:
        if AGE.key in inventory.sources[0].stated:
            raise
        column = None
    if column is not None:
        table, k = column
        age = table.numbers(k, least=0, needed=False)
        if not np.isnan(age).any():
            return age * years
        for row in np.flatnonzero(np.isnan(age) & ~table.missing(k))[:1].tolist():
            odd = shown(table.cells(k)[row])
            table.note(f"{column.title} is not used: no rule needs it, and {odd} is no age.")
    for roles in inventory.sources:
        roles.taken.pop(AGE.key, None)
    return None


def read_last_cuts(inventory: Inventory, plan: Plan | None) -> Floats | None:
    def as_periods(given: Floats) -> Floats:
        if plan is None or plan.start_year is None:
            return given
        return np.where(given >= FIRST_YEAR, period_of(given, plan), given)

    def counts_years(column: Column, given: Floats) -> bool:
        return units.is_in_years(*column) and bool((given < FIRST_YEAR).any())

    def fits(column: Column) -> bool:
        given = column.table.numbers(column.k, needed=False)
        past = not (as_periods(given) > 0).any() and not np.isnan(given).all()
        return past and not counts_years(column, given)

    if (column := inventory.find(LAST_CUT, fits)) is None:
        inventory.warn_unused(LAST_CUT, "the period or the year of the last cut")
        return None
    table, title = column.table, column.title
    given = table.numbers(column.k, whole=True, optional=True)
    demand = "a period, 0 or less, or a year before plan.start_year"
    table.reject(as_periods(given) > 0, lambda k: f"{title} is '{given[k]:g}'; it must be {demand}")
    if counts_years(column, given):  # they count back from the start of the plan
        periods = np.floor(given * _to_periods(column, plan)).clip(max=-1) + 1
        return np.where(given <= 0, periods, as_periods(given))
    return as_periods(given)


def read_past_cuts(inventory: Inventory) -> Ints | None:
    """The clear-cuts before period 1 that count against plan.max_cuts."""
    if (column := inventory.find(PAST_CUTS)) is None:
        return None
    given = column.table.numbers(column.k, least=0, most=MAX_PERIODS, whole=True, optional=True)
    return np.nan_to_num(given).astype(int)


def read_greenups(inventory: Inventory, plan: Plan | None) -> Floats | None:
    """Years are rounded up to whole periods, so that no stand counts as green too soon."""
    if (column := inventory.find(GREENUP, lambda own: own.table.is_numeric(own.k))) is None:
        inventory.warn_unused(GREENUP, "a number of periods")
        return None
    table, k = column
    if not units.is_in_years(table, k):
        return table.numbers(k, least=1, whole=True, optional=True)
    periods = table.numbers(k, least=0, most=10_000, optional=True) * _to_periods(column, plan)
    table.converted[k] = "in periods, rounded up"
    return np.ceil(periods.round(9)).clip(1)


def _to_periods(column: Column, plan: Plan | None) -> float:
    factor = units.to_years(*column, plan) / (plan.period_years if plan else 1)
    column.table.converted[column.k] = "in periods"
    return factor
