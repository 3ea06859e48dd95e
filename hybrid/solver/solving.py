"""One run on a board, from loading the kernels to its Result."""

import math
import time
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.arrays import Ints
from hybrid.model.base.thresholds import OPTIMAL_GAP
from hybrid.model.check.checker import check
from hybrid.model.check.outcome import does_nothing
from hybrid.model.result import COMPILED, OVERTIME, Progress, Result, RuleCost, Status
from hybrid.model.schedule import Schedule, rows_of
from hybrid.solver.bound.bounding import Duals, KeptLp, refute_unreachable
from hybrid.solver.explain.conflicts import explain, some_of
from hybrid.solver.explain.costs import rule_costs, will_estimate
from hybrid.solver.improve.rework import Earlier
from hybrid.solver.improve.shortfall import cuts_nothing, make_up_work, why_nothing_is_cut
from hybrid.solver.methods import kernels_of, method_of, revising, run_method
from hybrid.solver.run.board import Board
from hybrid.solver.run.compiling import bound_jobs
from hybrid.solver.run.team import Team
from hybrid.solver.shared import Run

COST_SHARE = 0.05  # of the time limit, for the LPs that estimate what rules cost
EXPLAINING_SECONDS = 1.0, 10.0  # the least and the most, for why no schedule is legal


def search(
    team: Team,
    start: Ints | None,
    kept: KeptLp | None,
    earlier: Earlier | None = None,
) -> Run | None:
    """Fill the board. There is no run if even the cuts that must be made cannot be."""
    board, run = team.board, None
    tasks = method_of(board.options) if earlier is None else revising(board.options)
    refute_unreachable(board)
    try:
        team.prepare(kernels_of(board))
        team.leave_some_time()
        if (base := team.find_base()) is not None:
            run_method(team, run := Run(board, base, start, kept, earlier), tasks)
            board.halt()
            team.late |= make_up_work(team, run.workers)
            if board.choice is None:
                board.offer(base, "forced cuts")
    except KeyboardInterrupt:
        team.interrupted = True
    finally:
        board.halt()
    return run


def solve_on(
    team: Team, start: Ints | None, kept: KeptLp | None, earlier: Earlier | None
) -> tuple[Result, KeptLp | None]:
    """The result, with what the rules cost or why none is legal; and the LP, if there was one."""
    board, options = team.board, team.board.options
    is_timed = options.method in ("auto", "exact") and options.time_limit < math.inf
    reserve = COST_SHARE * options.time_limit
    if is_timed and will_estimate(board, reserve):
        board.clock.reserve = reserve
    run = search(team, start, kept, earlier)
    base, duals = (run.workers[0].base, run.duals) if run else (None, Duals())
    conflicts: tuple[str, ...] = ()
    costs: tuple[RuleCost, ...] = ()
    nearest, spare = None, board.clock.deadline - time.monotonic()
    try:
        if board.choice is None and not team.interrupted:
            team.prepare({"anneal", "house", *bound_jobs()})
            seconds = float(np.clip(spare, *EXPLAINING_SECONDS))
            with board.doing("explaining"):
                conflicts, nearest = team.call(lambda: explain(board, base, seconds)) or ((), None)
        elif not team.interrupted:
            costs = _account_for(team, base, duals, spare)
    except KeyboardInterrupt:
        team.interrupted = True
    result, lp = result_of(team), run.bounder.kept if run and run.bounder else None
    if result.schedule is not None:
        return replace(result, rule_costs=costs), lp
    return replace(result, conflicts=conflicts, nearest=nearest), lp


def take_start(board: Board, start: Schedule | ArrayLike) -> Ints:
    violations = check(board.problem, start).violations
    choice = board.encoding.choice(rows_of(board.problem, start))
    if violations:
        board.warn(f"The start schedule is illegal, so it is repaired: {some_of(violations, 5)}.")
    else:
        board.offer(choice, "start")
    return choice


def _account_for(team: Team, base: Ints | None, duals: Duals, spare: float) -> tuple[RuleCost, ...]:
    """What the rules cost a legal schedule; or, if it cuts nothing, a warning that says why."""
    board = team.board
    if cuts_nothing(board):
        team.prepare(["anneal"])
        with board.doing("explaining"):
            reason = team.call(lambda: why_nothing_is_cut(board, base))
        if reason:  # at no cut, the prices would call the flow rule free
            board.warn(reason)
            return ()
    seconds = _seconds_for_costs(board, spare)
    if will_estimate(board, seconds):
        team.prepare(bound_jobs())
    with board.doing("pricing the rules"):
        return team.call(lambda: rule_costs(board, duals, seconds), seconds + 0.5) or ()


def _seconds_for_costs(board: Board, spare: float) -> float:
    """A run that has ended early is not held up long for estimates."""
    return min(spare, max(board.clock.reserve, 0.5), 1 + board.clock.elapsed / 2)


def _own_up(team: Team) -> None:
    """Warn of a run that was stopped with nothing cut, or that passed its limit, and say why."""
    board = team.board
    if (
        team.interrupted
        and board.schedule is not None
        and does_nothing(board.problem, board.schedule)
    ):
        board.warn("The schedule cuts nothing: the run was stopped before it had found a cut.")
    over = board.clock.elapsed - board.options.time_limit
    if team.compile_seconds and over > 0:
        board.warn(COMPILED)
    if team.late and over > team.compile_seconds:
        board.warn(OVERTIME)


def _status(progress: Progress) -> Status:
    if progress.objective is None:
        return "unknown"
    gap = progress.gap_percent
    return "optimal" if gap is not None and gap <= OPTIMAL_GAP + 1e-7 else "feasible"


def result_of(team: Team) -> Result:
    board = team.board
    _own_up(team)
    board.seal()
    progress, verdict, options = board.progress(), board.verdict, board.options
    is_refuted = verdict is None and board.bound == -math.inf
    return Result(
        status="infeasible" if is_refuted else _status(progress),
        schedule=progress.schedule,
        objective=progress.objective,
        bound=progress.bound,
        seconds=board.clock.elapsed,
        method=options.method,
        formulation=board.formulation,
        seed=int(options.seed),
        warm_start=board.warm_start,
        periods=verdict.periods if verdict else (),
        trace=tuple(board.trace),
        warnings=progress.warnings,
        scenario=board.problem.scenario,
        options=options.stated,
        interrupted=team.interrupted,
        limits=verdict.limits if verdict else (),
    )
