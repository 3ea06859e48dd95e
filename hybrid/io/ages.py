"""The stands' columns of time: their age, their last cut and their green-up."""

from typing import Literal

import numpy as np

from hybrid.io import units
from hybrid.io.inventory import Column, Inventory
from hybrid.io.periods import period_of
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import AGE, GREENUP, LAST_CUT
from hybrid.model.arrays import Flags, Floats
from hybrid.model.errors import InputError
from hybrid.model.settings import Plan
from hybrid.model.thresholds import FIRST_YEAR

Aged = Literal["none", "harvestable", "all"]  # the stands whose age a rule or a curve uses


def read_ages(inventory: Inventory, harvestable: Flags, aged: Aged) -> Floats | None:
    """NaN where a stand needs no age and has none."""
    if aged == "none":
        return _ages_for_show(inventory)
    if (column := inventory.find(AGE)) is None:
        own = inventory.sources[0]
        own.table.log.faults += own.lacks("a column 'age', for curves and age rules", AGE).problems
        return None
    units.check_age(*column)
    return column.table.numbers(column.k, least=0, needed=harvestable | (aged == "all"))


def _ages_for_show(inventory: Inventory) -> Floats | None:
    """Where only the report uses ages, it has them if every one is sound."""
    try:
        column = inventory.find(AGE)
    except InputError:
        if AGE.key in inventory.sources[0].stated:
            raise
        return None
    if column is None:
        return None
    table, k = column
    age = table.numbers(k, least=0, needed=False)
    if not np.isnan(age).any():
        return age
    for roles in inventory.sources:
        roles.taken.pop(AGE.key, None)
    if odd := [cell for cell, x in zip(table.cells(k), age, strict=True) if cell and np.isnan(x)]:
        table.note(f"{column.title} is not used: no rule needs it, and {shown(odd[0])} is no age.")
    return None


def read_last_cuts(inventory: Inventory, plan: Plan | None) -> Floats | None:
    def as_periods(given: Floats) -> Floats:
        if plan is None or plan.start_year is None:
            return given
        return np.where(given >= FIRST_YEAR, period_of(given, plan), given)

    def counts_years(column: Column, given: Floats) -> bool:
        return units.is_in_years(column.title) and bool((given < FIRST_YEAR).any())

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
    if counts_years(column, given):
        table.note(
            f"{shown(title)} is in years, but values under {FIRST_YEAR} are read as periods."
        )
    return as_periods(given)


def read_greenups(inventory: Inventory) -> Floats | None:
    def fits(column: Column) -> bool:
        return not units.is_in_years(column.title) and column.table.is_numeric(column.k)

    if (column := inventory.find(GREENUP, fits)) is None:
        inventory.warn_unused(GREENUP, "a number of periods")
        return None
    if units.is_in_years(column.title):
        column.table.note(f"{shown(column.title)} is in years, but is read as periods.")
    return column.table.numbers(column.k, least=1, whole=True, optional=True)
