"""A schedule that keeps the rules of the map, where every search starts; or a proof of none.

Usually it is the passive one. Otherwise some stands must be clear-cut, by a lock or because every
prescription of theirs says so, and the question is hard: min-conflicts search first, then SCIP.
"""

import math
import time

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.exact.job import Job
from hybrid.formulations.mip import Formulation
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.check.verdict import LASTING
from hybrid.search.search import Search
from hybrid.solver.mip.clashes import Clashes, bare_essentials, one_of_each_pattern
from hybrid.solver.mip.full_mip import exclude_if_illegal
from hybrid.solver.run.board import Board

ATTEMPTS = 5  # at random, before SCIP is asked
SCIP_SECONDS = 10.0, 3600.0  # the least and the most, whatever the time limit
SPATIAL = (*LASTING, "min_block")


def find_base(board: Board) -> Ints | None:
    """A schedule that breaks no rule but the side rows; None if there is none, or none is found."""
    instance = board.instance
    passive, resting, sizes = instance.passive(), instance.may_rest(), instance.choices.sizes
    if resting.all():
        return passive
    broken = {"lock"} if not sizes.all() else {v.rule for v in board.check(passive).violations}
    if not sizes.all() or (broken.intersection(LASTING) and (sizes[~resting] == 1).all()):
        board.prove(-math.inf, "locks")
        return None
    if not broken.intersection(SPATIAL):
        return passive
    with board.doing("placing the cuts that must be made"):
        search = Search(instance, np.random.SeedSequence(board.options.seed))
        if any(search.start() for _ in range(ATTEMPTS)):
            return search.state.choice.copy()
        return _ask_scip(board)


def _needed(instance: Instance) -> Instance:
    """The instance with no aim, no side rows, and only the cuts that a legal schedule may need."""
    if not instance.min_block:
        return bare_essentials(instance)
    instance = one_of_each_pattern(instance)
    options = instance.options[instance.choices.items]
    if (options["last_spell"] - options["first_spell"] > 1).any():
        return instance  # a stand that fills one block then needs another
    return instance.restricted(_within_reach(instance))


def _within_reach(instance: Instance) -> Flags:
    """Any legal block holds a least one, whose stands are within `min_block` of a needed cut."""
    (area, start, neighbours), stand = instance.graph, instance.choices.owners()
    steps = np.repeat(np.maximum(area, np.finfo(float).tiny), np.diff(start))
    paths = sparse.csr_array((steps, neighbours, start), (len(area),) * 2)
    period = instance.patterns.spells["period"][instance.options["first_spell"]]
    period, reach = period[instance.choices.items], instance.strict().min_block
    needed, kept = ~instance.may_rest()[stand], period == 0
    for t in np.unique(period[needed]):
        passed = csgraph.dijkstra(paths, indices=stand[needed & (period == t)], min_only=True)
        kept |= (period == t) & (passed[stand] < reach)
    return kept


def _ask_scip(board: Board) -> Ints | None:
    process = board.new_process()
    end = time.monotonic() + float(np.clip(board.seconds_left, *SCIP_SECONDS))
    try:
        if Clashes(board.instance, process, (time.monotonic() + end) / 2).local() is not None:
            board.prove(-math.inf, "scip")
            return None
        model = Formulation(_needed(board.instance), "cell")
        while (seconds := end - time.monotonic()) > 0:
            said = dict(process.run(Job.of(model, seconds, 0.0, None)))
            if said.get("bound") == -math.inf:
                board.prove(-math.inf, "scip")
            found = said.get("schedule")
            if found is None or not exclude_if_illegal(board, model, found, SPATIAL):
                return found
    finally:
        process.close()
    return None
