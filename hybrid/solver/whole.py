"""SCIP on the whole problem, as a worker of a run."""

import time
from collections.abc import Container
from contextlib import ExitStack

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from hybrid.core.instance import Instance
from hybrid.exact.formulations import Formulation, OverBudget
from hybrid.exact.process import ScipProcess
from hybrid.model.arrays import Flags, Ints
from hybrid.model.checker import check
from hybrid.model.limits import OPTIMAL_GAP
from hybrid.model.result import WarmStart
from hybrid.model.verdict import Violation
from hybrid.solver.board import Board

LARGE = 100_000  # entries, past which SCIP's usual work at the root would take all the time
LARGE_SETTINGS = {
    "presolve": SCIP_PARAMSETTING.OFF,
    "heuristics": SCIP_PARAMSETTING.OFF,
    "separating": SCIP_PARAMSETTING.FAST,
    "separating/maxroundsroot": 20,
    "presolving/maxrestarts": 0,
    "branching/pscost/priority": 100_000,
}
SMALL_CLUSTER_MODEL = 60_000  # columns


def cluster_model(instance: Instance, budget: int) -> tuple[str, Formulation] | None:
    """The cluster formulation, or None if it has more than `budget` clusters."""
    try:
        return "cluster", Formulation(instance, "cluster", budget)
    except OverBudget:
        return None


def formulate(board: Board, kind: str) -> tuple[str, Formulation] | None:
    """The formulation asked for, or the one that suits. None, with a warning, if too big."""
    with board.doing("building the model"):
        if kind == "auto":
            if model := cluster_model(board.instance, SMALL_CLUSTER_MODEL):
                return model
            kind = "cell"
        try:
            return kind, Formulation(board.instance, kind)
        except OverBudget:
            board.warn(
                "There are too many feasible clusters for the cluster formulation, so SCIP was "
                "not run and the schedule is a heuristic's. The cell formulation has no such limit."
            )
            return None


def solve_whole(
    board: Board, process: ScipProcess, kind: str, formulation: Formulation, seconds: float
) -> bool:
    """Run SCIP, from the best schedule if warm starts are on. True if it ends on a legal optimum.

    The model is a little looser than the checker. Where SCIP ends on a schedule that the checker
    turns down, each breach is ruled out, and it runs again.
    """
    end = time.monotonic() + min(seconds, board.seconds_left)
    board.formulation = kind
    with board.doing(f"SCIP ({kind})"), ExitStack() as stack:
        board.scip_running = True
        stack.callback(setattr, board, "scip_running", False)
        while True:
            last = _branch(board, process, formulation, max(end - time.monotonic(), 0))
            if last is None or not exclude_if_illegal(board, formulation, last):
                return last is not None


def _branch(
    board: Board, process: ScipProcess, formulation: Formulation, seconds: float
) -> Ints | None:
    """One run of SCIP. Returns its last schedule, if it stopped because that was good enough."""
    options, start = board.options, board.periods if board.options.warm_start else None
    gap = options.gap if options.gap > OPTIMAL_GAP else 0.0
    settings = LARGE_SETTINGS if formulation.linear.matrix.nnz > LARGE else {}
    job, last = formulation.job(seconds, gap, start, **settings if start is not None else {}), None
    for kind, content in process.run(job):
        if kind == "accepted" and start is not None:
            board.warm_start = WarmStart(board.instance.objective(start), content)
        elif kind == "schedule":
            board.offer(last := content, "scip")
        elif kind == "bound":
            board.prove(content, "scip")
        elif kind == "optimum" and last is not None:
            board.prove(_optimum(board, last, *content), "scip")
        elif kind == "failed":
            board.warn(f"SCIP failed, which cost only its own work: {content}")
        board.awaiting_scip = False
        if kind == "done" and content[0] in ("optimal", "gaplimit"):
            return last
    return None


def _optimum(board: Board, periods: Ints, claimed: float, resolution: float) -> float:
    """The bound that SCIP's optimum gives: the checker's value of it, if SCIP's is no higher."""
    value = check(board.problem, board.expand(periods)).objective
    return value if claimed <= value + resolution + 1e-13 * abs(value) else claimed


def exclude_if_illegal(
    board: Board, formulation: Formulation, periods: Ints, rules: Container[str] | None = None
) -> bool:
    """Rule out of the model a schedule's breaches, of all rules or of these. True if it has any."""
    found = check(board.problem, board.expand(periods)).violations
    violations = [violation for violation in found if rules is None or violation.rule in rules]
    for violation in violations:
        formulation.exclude(periods, _at_fault(board, periods, violation))
    return bool(violations)


def _at_fault(board: Board, periods: Ints, violation: Violation) -> Flags:
    """Options such that any schedule that agrees with `periods` on them has this breach too."""
    instance, rule, t = board.instance, violation.rule, violation.period
    choices = np.arange(instance.allowed.shape[1])
    taken = periods[:, None] == choices
    named = np.isin(board.stands, [board.problem.forest.position[s] for s in violation.stands])
    if rule == "area":
        return taken & named[:, None]
    if rule == "min_block":
        return (named | (instance.graph.matrix() @ named > 0))[:, None] & (choices == t)
    if rule == "max_volume":
        return taken & (choices == t)
    if rule == "min_volume":
        return ~taken & (choices == t)
    if rule == "flow" and t:
        return instance.allowed & np.isin(choices, (t - 1, t))
    return taken if rule == "ending_age" else instance.allowed
