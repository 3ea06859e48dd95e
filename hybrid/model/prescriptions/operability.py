"""The prescriptions that a stand is harvestable and old enough for."""

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.model.statement import Statement


def operable(problem: Statement, stands: Ints, rows: Sets) -> Flags:
    """For each entry of `rows`, which has a set of the catalogue's rows for each of `stands`."""
    catalogue, forest, plan = problem.catalogue, problem.forest, problem.plan
    cuts, volume = catalogue.cuts.sizes, catalogue.steps.outputs.get("volume")
    removes, sound = np.zeros(len(cuts), bool), np.ones(len(cuts), bool)
    if volume is not None:
        removes = catalogue.paths.reduce(np.logical_or, (volume > 0)[catalogue.paths.items])
    if plan.max_cuts is not None:
        sound &= cuts <= plan.max_cuts
    if problem.prescriptions is None:
        sound &= removes | (cuts == 0)
    harvests = (removes | (cuts > 0))[rows.items]
    allowed = sound[rows.items] & (np.repeat(forest.harvestable[stands], rows.sizes) | ~harvests)
    if forest.age is not None and plan.min_harvest_age:
        wait, youngest = _cutting_ages(problem)
        age = np.repeat(forest.age[stands], rows.sizes) + wait[rows.items]
        allowed &= ~(age < plan.min_harvest_age) & ~(youngest < plan.min_harvest_age)[rows.items]
    return allowed


def _cutting_ages(problem: Statement) -> tuple[Floats, Floats]:
    """By row: the years until a clear-cut at the stand's own age; the least age at any other."""
    catalogue, steps = problem.catalogue, problem.catalogue.steps
    resets = catalogue.paths.where(~np.isnan(steps.next_age)[catalogue.paths.items])
    year = problem.plan.years_to_cut[steps.period[resets.items] - 1]
    born, is_cut = year - steps.next_age[resets.items], steps.clearcut[resets.items]
    leading = np.zeros(len(year), bool)
    leading[resets.start[:-1][resets.sizes > 0]] = True
    ages = np.where(is_cut & ~leading, year - np.roll(born, 1), np.inf)
    waits = np.where(is_cut & leading, year, np.inf)
    return resets.reduce(np.minimum, waits, np.inf), resets.reduce(np.minimum, ages, np.inf)
