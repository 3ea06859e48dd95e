"""The prescriptions that each stand may follow in a forest where nothing else is cut."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.instance.patterns import distinct_cuts
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.sets import Sets
from hybrid.model.problem import Problem


class Histories(NamedTuple):
    """The clear-cuts of each row of a catalogue."""

    cuts: Sets  # the different sets of clear-cut periods
    label: Ints  # (rows,): which of them each row has


def histories(problem: Problem) -> Histories:
    return Histories(*distinct_cuts(problem.catalogue.cuts, problem.plan.periods))


def offered(problem: Problem) -> Sets:
    """Every row of every stand."""
    return problem.catalogue.offered(np.arange(len(problem.forest)))


def broken_locks(problem: Problem, past: Histories, rows: Sets) -> Ints:
    """For each entry of `rows`, how many of its stand's locks it breaks."""
    forced, position = problem.forced_cuts, problem.forest.position
    broken = np.repeat(forced.sum(axis=1, dtype=np.int32), rows.sizes)
    broken += cuts_in(problem.forbidden, past, rows) - cuts_in(forced, past, rows)
    if problem.cut_within:
        stands, first, last = problem.windows.T
        entries, window = (
            rows.entries_of(stands),
            np.repeat(np.arange(len(stands)), rows.sizes[stands]),
        )
        cuts = past.cuts.take(past.label[rows.items[entries]])
        window = window[cuts.owners()]
        inside = (first[window] <= cuts.items) & (cuts.items <= last[window])
        np.add.at(broken, entries[~cuts.reduce(np.logical_or, inside)], 1)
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
