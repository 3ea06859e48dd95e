"""SCIP on one formulation: no bound or schedule from the rest of `--method exact`."""

import time

from experiments.cases import Case
from experiments.lab import Lab, Run, points
from hybrid import Problem
from hybrid.model.base.thresholds import OPTIMAL_GAP
from hybrid.solver import steps
from hybrid.solver.mip.full_mip import formulate, solve_whole
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from hybrid.solver.run.team import Team
from hybrid.solver.shared import Run as Shared


def branch(lab: Lab, case: Case, kind: str, warm: bool, seconds: float) -> Run:
    """SCIP on one core, cold or after brief annealing. The clock includes building the model."""
    options = Options("exact", kind, warm, seconds, OPTIMAL_GAP, threads=1)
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
        if options.warm_start and (base := team.find_base()) is not None:
            team.run([lambda: steps.warm_up(Shared(board, base), 0, board.seconds_left / 8)])
        team.run([scip])
    finally:
        board.halt()
    if team.interrupted:
        raise KeyboardInterrupt
    seconds, trace = time.monotonic() - board.clock.began, points(board.trace)
    return Run(board.objective, board.bound, seconds, trace, note="" if built else "too large")
