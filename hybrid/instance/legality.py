"""The prescriptions that each stand may follow in a forest where nothing else is cut."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.instance.patterns import distinct_cuts
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.problem import Problem
from hybrid.model.sets import Sets, ranges


class Histories(NamedTuple):
    """What the rules read in each row of a catalogue."""

    cuts: Sets  # the different sets of clear-cut periods
    label: Ints  # (rows,): which of them each row has
    wait: Floats  # (rows,): years until a clear-cut at the stand's own age; inf if there is none
    youngest: Floats  # (rows,): the least age at any other clear-cut
    born: Floats  # (rows,): the year in which the age is last 0; NaN if it is never set


def histories(problem: Problem) -> Histories:
    catalogue, steps = problem.catalogue, problem.catalogue.steps
    resets = catalogue.paths.where(~np.isnan(steps.next_age)[catalogue.paths.items])
    year = problem.plan.years_to_cut[steps.period[resets.items] - 1]
    born, is_cut = year - steps.next_age[resets.items], steps.clearcut[resets.items]
    some, leading = resets.sizes > 0, np.zeros(len(year), bool)
    leading[resets.start[:-1][some]] = True
    last_born = np.full(resets.size, np.nan)
    last_born[some] = born[resets.start[1:][some] - 1]
    ages = np.where(is_cut & ~leading, year - np.roll(born, 1), np.inf)
    return Histories(
        *distinct_cuts(catalogue.cuts, problem.plan.periods),
        wait=resets.reduce(np.minimum, np.where(is_cut & leading, year, np.inf), np.inf),
        youngest=resets.reduce(np.minimum, ages, np.inf),
        born=last_born,
    )


def offered(problem: Problem) -> Sets:
    """Every row of every stand."""
    catalogue = problem.catalogue
    rows = ranges(catalogue.first[catalogue.kind], catalogue.counts)
    return Sets.sized(catalogue.counts, rows.astype(np.int32))


def operable(problem: Problem, past: Histories, rows: Sets) -> Flags:
    """For each entry of `rows`, whether the stand is harvestable, old enough and so on."""
    catalogue, forest, plan = problem.catalogue, problem.forest, problem.plan
    cuts, volume = catalogue.cuts.sizes, catalogue.steps.outputs.get("volume")
    removes = np.zeros(len(cuts), bool)
    if volume is not None:
        removes = catalogue.paths.reduce(np.logical_or, (volume > 0)[catalogue.paths.items])
    sound = ~(past.youngest < plan.min_harvest_age)
    if plan.max_cuts is not None:
        sound &= cuts <= plan.max_cuts
    if problem.prescriptions is None:
        sound &= removes | (cuts == 0)
    harvests = (removes | (cuts > 0))[rows.items]
    allowed = sound[rows.items] & (np.repeat(forest.harvestable, rows.sizes) | ~harvests)
    if forest.age is not None and plan.min_harvest_age:
        age = np.repeat(forest.age, rows.sizes) + past.wait[rows.items]
        allowed &= ~(age < plan.min_harvest_age)
    return allowed


def broken_locks(problem: Problem, past: Histories, rows: Sets) -> Ints:
    """For each entry of `rows`, how many of its stand's locks it breaks."""
    forced, position = problem.forced_cuts, problem.forest.position
    broken = np.repeat(forced.sum(axis=1, dtype=np.int32), rows.sizes)
    broken += cuts_in(problem.forbidden, past, rows) - cuts_in(forced, past, rows)
    for locks, is_ban in ((problem.follow.items(), False), (problem.avoid, True)):
        for stand, name in ((position[stand], name) for stand, name in locks):
            own = slice(rows.start[stand], rows.start[stand + 1])
            broken[own] += (rows.items[own] == problem.catalogue.find(stand, name)) == is_ban
    return broken


def cuts_in(marks: Flags, past: Histories, rows: Sets) -> Ints:
    """For each entry of `rows`, how many of its clear-cuts are marked in (stands, T)."""
    counts, stands = np.zeros(len(rows.items), np.int32), np.flatnonzero(marks.any(axis=1))
    entries = rows.entries_of(stands)
    cuts = past.cuts.take(past.label[rows.items[entries]])
    stand = np.repeat(stands, rows.sizes[stands])[cuts.owners()]
    counts[entries] = cuts.reduce(np.add, marks[stand, cuts.items - 1].astype(np.int32))
    return counts


def earlier_cuts(
    problem: Problem, adjacency: sparse.csr_array, limit: float
) -> tuple[Flags, Flags]:
    """The cuts in (stands, T) that those before the plan rule out, and (T + 1, stands) bareness.

    Earlier cuts that nothing may join are settled here, and then left out of the bareness.
    """
    forest, periods = problem.forest, np.arange(problem.plan.periods + 1)
    barred = np.zeros((len(forest), len(periods)), bool)
    standing = (periods[:, None] <= problem.bare_until) & (periods[:, None] > 0)
    for now in np.flatnonzero(standing.any(axis=1)):
        bare = np.flatnonzero(standing[now])
        if problem.rules.greenup_kind == "static":
            blocked, closed = adjacency @ standing[now] > 0, bare
        else:
            count, opening = csgraph.connected_components(adjacency[bare][:, bare], directed=False)
            size = np.bincount(opening, forest.area[bare])
            member = sparse.csr_array((np.ones(len(bare)), (bare, opening)), (len(forest), count))
            touches = (adjacency @ member) > 0
            joined = touches @ size + np.where(standing[now], 0, forest.area)
            blocked = (touches.sum(axis=1) > 0) & (joined > limit)
            closed = bare[size[opening] > limit]
        reaches = (periods <= now) & (now < periods + problem.greenup[:, None])
        barred |= reaches & blocked[:, None]
        standing[now, closed] = False
    return barred[:, 1:], standing
