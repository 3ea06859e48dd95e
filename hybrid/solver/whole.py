"""SCIP on the whole problem, as a worker of a run."""

from contextlib import ExitStack

from pyscipopt import SCIP_PARAMSETTING

from hybrid.core.instance import Instance
from hybrid.exact.formulations import Formulation, OverBudget
from hybrid.exact.process import ScipProcess
from hybrid.model.limits import OPTIMAL_GAP
from hybrid.model.result import WarmStart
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
) -> str | None:
    """Run SCIP, from the best schedule if warm starts are on. Returns its status, if it ended."""
    options, start = board.options, board.periods if board.options.warm_start else None
    board.formulation = kind
    seconds = min(seconds, board.seconds_left)
    gap = options.gap if options.gap > OPTIMAL_GAP else 0.0
    settings = LARGE_SETTINGS if formulation.linear.matrix.nnz > LARGE else {}
    job = formulation.job(seconds, gap, start, **settings if start is not None else {})
    with board.doing(f"SCIP ({kind})"), ExitStack() as stack:
        board.scip_running = True
        stack.callback(setattr, board, "scip_running", False)
        for message in process.run(job):
            if message.kind == "accepted" and start is not None:
                board.warm_start = WarmStart(board.instance.objective(start), message.content)
            elif message.kind == "schedule":
                board.offer(message.content, "scip")
            elif message.kind == "bound":
                board.prove(message.content, "scip")
            elif message.kind == "failed":
                board.warn(f"SCIP failed, which cost only its own work: {message.content}")
            board.awaiting_scip = False
            if message.kind == "done":
                return str(message.content[0])
    return None
