"""What each method's workers do, and in what order."""

import threading
from functools import partial

from hybrid.model.base.arrays import Ints
from hybrid.relax.relaxation import Relaxation
from hybrid.search.search import Effort
from hybrid.solver.auto import Auto
from hybrid.solver.bound.bounding import Bounder, Duals, first_bound
from hybrid.solver.improve.heuristics import Worker
from hybrid.solver.mip.cores import solve_cores
from hybrid.solver.mip.full_mip import formulate
from hybrid.solver.run.board import Board
from hybrid.solver.run.team import Task, Team

BRIEF_SWEEPS = 3000


def hire(board: Board, base: Ints, start: Ints | None) -> list[Worker]:
    """A worker for each thread."""
    return [Worker(board, number, base, start) for number in range(board.options.threads)]


def run_method(team: Team, workers: list[Worker], duals: Duals) -> None:
    board, options = team.board, team.board.options
    if options.method in ("anneal", "tabu"):
        team.run([partial(worker.run_alone, options.method) for worker in workers])
    elif options.method == "exact" and (options.iterations or not options.warm_start):
        _exact(team, workers, duals)
    elif options.iterations:
        # Workers that share nothing are what lets a run repeat exactly.
        team.run([partial(worker.run_alone, "anneal") for worker in workers])
        first_bound(board)
        team.run([lambda: Bounder(board, duals=duals).solve(1e-5)])
    else:
        first_bound(board)
        auto = Auto(board, duals)
        team.run([partial(auto.work, worker) for worker in workers])


def warm_up(team: Team, workers: list[Worker]) -> None:
    """Annealing and tabu search side by side, briefly, for a schedule to start SCIP from."""
    board, iterations = team.board, team.board.options.iterations
    brief = workers[0].search.sweeps(BRIEF_SWEEPS, board.seconds_left / 8)
    effort = Effort(iterations) if iterations else brief
    team.run([partial(w.run, ("anneal", "tabu")[w.number % 2], effort) for w in workers])


def _exact(team: Team, workers: list[Worker], duals: Duals) -> None:
    """SCIP with no heuristics, or after a counted number of their moves; and the LP bound."""
    board, options = team.board, team.board.options
    process, scip_ended = board.new_process(), threading.Event()
    process.launch()
    board.stopping.awaiting_scip = True
    if options.warm_start:
        warm_up(team, workers)
    first_bound(board)

    def scip(lp: Relaxation | None = None) -> None:
        model = formulate(board, options.formulation)
        ended = model and solve_cores(board, process, *model, lp, board.seconds_left)
        board.stopping.awaiting_scip = False
        if ended and board.settled:
            scip_ended.set()
        elif not board.finished() and not options.iterations:
            workers[0].start = board.choice
            workers[0].run_alone("anneal")

    def relax() -> Relaxation:
        bounder = Bounder(board, duals=duals)
        bounder.tighten(board.seconds_left / (1 if beside else 5))
        return bounder.tightest

    beside = options.threads > 1 and not options.iterations
    tasks: list[Task] = [scip, relax] if beside else [lambda: scip(relax())]
    team.run(tasks, lambda: board.finished() or scip_ended.is_set())
