"""One formulation by itself: no bound or schedule from the rest of `--method exact`."""

import time

from experiments.cases import Case
from experiments.lab import Lab, Run
from hybrid import Problem
from hybrid.model.limits import OPTIMAL_GAP
from hybrid.solver.board import Board
from hybrid.solver.bounding import Bounder
from hybrid.solver.heuristics import Worker
from hybrid.solver.options import Options
from hybrid.solver.plans import warm_up
from hybrid.solver.team import Team
from hybrid.solver.whole import formulate, solve_whole

ROOT_ERROR = 1e-5


def root(lab: Lab, case: Case, kind: str, seconds: float) -> Run:
    """The plain LP relaxation. The note says if it did not converge."""

    def measure() -> Run:
        board = Board(case.problem, Options(time_limit=seconds))
        converged = Bounder(board, kind).solve(ROOT_ERROR)
        took = time.monotonic() - board.began
        return Run(None, board.bound, took, note="" if converged else "not converged")

    return lab.once(case, f"{kind} LP {seconds:g} s", measure)


def branch(lab: Lab, case: Case, kind: str, warm: bool, seconds: float) -> Run:
    """SCIP, cold or after the brief heuristics. The clock includes them and the model building."""
    options = Options("exact", kind, warm, seconds, OPTIMAL_GAP, None, 0, lab.threads)
    what = f"SCIP {kind} {'warm' if warm else 'cold'} {seconds:g} s"
    return lab.once(case, what, lambda: _branch(case.problem, options))


def _branch(problem: Problem, options: Options) -> Run:
    board, built = Board(problem, options), []
    team = Team(board, None, None)

    def scip() -> None:
        if model := formulate(board, options.formulation):
            built.append(model)
            solve_whole(board, board.new_process(), *model, board.seconds_left)

    try:
        if options.warm_start:
            warm_up(team, [Worker(board, number) for number in range(options.threads)])
        team.run([scip])
    finally:
        board.halt()
    if team.interrupted:
        raise KeyboardInterrupt
    trace = [[round(p.seconds, 3), p.objective, p.bound] for p in board.trace]
    seconds = time.monotonic() - board.began
    return Run(board.objective, board.bound, seconds, trace, note="" if built else "too large")
