"""The forced cuts, grown into legal blocks: where every search starts, or a proof that none can."""

import math
import time

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.core.instance import Instance
from hybrid.exact.formulations import Formulation
from hybrid.model.arrays import Ints
from hybrid.model.checker import check
from hybrid.search.search import Search
from hybrid.solver.board import Board
from hybrid.solver.whole import exclude_if_illegal

ATTEMPTS = 5  # at random, before SCIP is asked
SCIP_SECONDS = 10.0, 3600.0  # the least and the most, whatever the time limit
# Breaches of the forced cuts alone that no further cut can mend, and those that one may.
UNMENDABLE = ("operable", "lock", "area", "greenup")
SPATIAL = (*UNMENDABLE, "min_block")


def grow_forced_cuts(board: Board) -> Ints | None:
    """A schedule that breaks no rule but the side rows; None if there is none, or none is found."""
    problem, instance = board.problem, board.instance
    forced = problem.forced[board.stands].astype(np.int32)
    if not forced.any():
        return forced
    broken = {violation.rule for violation in check(problem, problem.forced).violations}
    if broken.intersection(UNMENDABLE):
        board.prove(-math.inf, "locks")
        return None
    if "min_block" not in broken:
        return forced
    with board.doing("growing forced blocks"):
        search = Search(instance, np.random.SeedSequence(board.options.seed))
        if any(search.start() for _ in range(ATTEMPTS)):
            return search.state.period.copy()
        return _ask_scip(board, Formulation(_near(instance, forced), "cell"))


def _near(instance: Instance, forced: Ints) -> Instance:
    """The instance with no aim, no side rows, and only the cuts that a forced block could need.

    Any legal block holds a least one, whose stands are all within `min_block` of its forced cut.
    """
    area, start, neighbours = instance.graph
    steps = np.repeat(np.maximum(area, np.finfo(float).tiny), np.diff(start))
    paths = sparse.csr_array((steps, neighbours, start), (len(area),) * 2)
    allowed, options = instance.allowed.copy(), instance.options.copy()
    allowed[:, 1:], options["value"] = False, 0
    reach = instance.strict().min_block
    for t in np.unique(forced[forced > 0]):
        passed = csgraph.dijkstra(paths, indices=np.flatnonzero(forced == t), min_only=True)
        allowed[:, t] = instance.allowed[:, t] & (passed < reach)
    return instance._replace(allowed=allowed, options=options, rows=instance.rows[:0])


def _ask_scip(board: Board, model: Formulation) -> Ints | None:
    process = board.new_process()
    end = time.monotonic() + float(np.clip(board.seconds_left, *SCIP_SECONDS))
    try:
        while (seconds := end - time.monotonic()) > 0:
            said = dict(process.run(model.job(seconds, 0.0, None)))
            if said.get("bound") == -math.inf:
                board.prove(-math.inf, "locks")
            found = said.get("schedule")
            if found is None or not exclude_if_illegal(board, model, found, SPATIAL):
                return found
    finally:
        process.close()
    return None
