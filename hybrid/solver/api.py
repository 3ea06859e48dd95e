"""`solve` and `bound`."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hybrid.instance.pinning import with_bans
from hybrid.model.base.arrays import Ints
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import OPTIMAL_GAP
from hybrid.model.check.checker import check
from hybrid.model.check.outcome import does_nothing
from hybrid.model.problem import Problem
from hybrid.model.result import COMPILED, OVERTIME, Progress, Result, RuleCost, Status
from hybrid.model.schedule import Schedule, rows_of
from hybrid.relax.probing import has_large_stands
from hybrid.solver.bound.bounding import Bounder, Duals, first_bound, refute_unreachable
from hybrid.solver.bound.large_stands import branch_on_large
from hybrid.solver.bound.small_zones import bound_small_zones, small_zones
from hybrid.solver.explain.conflicts import explain, some_of
from hybrid.solver.explain.costs import loosenings, rule_costs
from hybrid.solver.improve.shortfall import cuts_nothing, make_up_work, why_nothing_is_cut
from hybrid.solver.methods import hire, run_method
from hybrid.solver.options import RELAXATIONS, Options, usable_cores
from hybrid.solver.run.board import Board
from hybrid.solver.run.team import Team

COST_SHARE = 0.05  # of the time limit, for the LPs that estimate what rules cost


def solve(
    problem: Problem,
    *,
    method: Literal["auto", "anneal", "tabu", "exact"] = "auto",
    formulation: Literal["auto", "cell", "cluster"] = "auto",
    warm_start: bool = True,
    start: Schedule | ArrayLike | None = None,
    time_limit: float = 60.0,
    gap: float = OPTIMAL_GAP,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """The best schedule found in `time_limit` seconds, or as soon as `gap` percent is proved.

    `start` is a schedule to improve; an illegal one is explained in the warnings and repaired.
    `iterations` is the number of moves that each thread's heuristic tries, and makes the run
    repeat exactly. `on_progress` is called on this thread about ten times a second. Setting
    `stop`, or Ctrl-C, ends the run with the best schedule so far. Compiling does not count
    towards the limit, and a run that has done too little for a real schedule goes past it.
    """
    threads = usable_cores() if threads is None else threads
    options = Options(method, formulation, warm_start, time_limit, gap, iterations, seed, threads)
    board = Board(problem, options)
    team = Team(board, on_progress, stop)
    refute_unreachable(board)
    wanted = None if start is None else _take_start(board, start)
    conflicts: tuple[str, ...] = ()
    costs: tuple[RuleCost, ...] = ()
    nearest, duals = None, Duals()
    if method in ("auto", "exact") and time_limit < math.inf and any(loosenings(problem)):
        board.clock.reserve = COST_SHARE * time_limit
    try:
        team.prepare()
        base = team.find_base()
        if base is not None:
            workers = hire(board, base, wanted)
            run_method(team, workers, duals)
            board.halt()
            team.late |= make_up_work(team, workers)
            if board.choice is None:
                board.offer(base, "forced cuts")
        spare = board.clock.deadline - time.monotonic()
        if board.choice is None and not team.interrupted:
            with board.doing("explaining"):
                found = team.call(lambda: explain(board, base, min(max(spare, 1.0), 10.0)))
            conflicts, nearest = found or ((), None)
        elif not team.interrupted:
            costs = _account_for(team, base, duals, spare)
    except KeyboardInterrupt:
        team.interrupted = True
    finally:
        board.halt()
    _own_up(team)
    result = _result(board, team.interrupted)
    if result.schedule is not None:
        return replace(result, rule_costs=costs)
    return replace(result, conflicts=conflicts, nearest=nearest)


def bound(
    problem: Problem,
    *,
    relaxation: Literal["cuts", "cluster", "cell", "no-area"] = "cuts",
    time_limit: float = 60.0,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> float:
    """A value that no legal schedule exceeds, however early it stops; -inf if none is legal."""
    return prove(problem, relaxation, time_limit, on_progress, stop)[0]


def prove(
    problem: Problem,
    relaxation: str,
    time_limit: float,
    on_progress: Callable[[Progress], object] | None,
    stop: threading.Event | None,
    legal: Schedule | None = None,
) -> tuple[float, list[str]]:
    """The bound, and the warnings from proving it. It is tested against a `legal` schedule."""
    if relaxation not in RELAXATIONS:
        raise InputError(f"relaxation must be one of {', '.join(RELAXATIONS)}, not {relaxation!r}")
    board = Board(problem, Options(time_limit=time_limit))
    if relaxation == "no-area":
        board.instance = with_bans(board.encoding.stated, plain=True)
    team, known = Team(board, on_progress, stop), len(board.warnings)
    first_bound(board)
    refute_unreachable(board)
    if legal is not None:
        board.offer(board.encoding.choice(rows_of(problem, legal)), "start")
    try:
        team.prepare()
        if relaxation == "cuts":
            team.run([lambda: _tighten(board)])
        else:
            team.run([lambda: Bounder(board, relaxation).solve()])
    finally:
        board.halt()
    return math.inf if board.bound is None else board.bound, board.warnings[known:]


def _tighten(board: Board) -> None:
    bounder, large = Bounder(board, probing=True), has_large_stands(board.instance)
    bounder.tighten(board.seconds_left * (0.7 if large or any(small_zones(board.encoding)) else 1))
    bound_small_zones(board, bounder.tightest, board.seconds_left / (2 if large else 1), [])
    if large:
        branch_on_large(board, board.seconds_left)


def _take_start(board: Board, start: Schedule | ArrayLike) -> Ints:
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
        with board.doing("explaining"):
            reason = team.call(lambda: why_nothing_is_cut(board, base))
        if reason:  # at no cut, the prices would call the flow rule free
            board.warn(reason)
            return ()
    seconds = _seconds_for_costs(board, spare)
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


def _result(board: Board, interrupted: bool) -> Result:
    board.seal()
    progress, verdict, options = board.progress(), board.verdict, board.options
    status: Status = "optimal" if board.gap <= OPTIMAL_GAP + 1e-7 else "feasible"
    if verdict is None:
        status = "infeasible" if board.bound == -math.inf else "unknown"
    return Result(
        status=status,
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
        options={
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in asdict(options).items()
            if value not in (None, math.inf)
        },
        interrupted=interrupted,
        limits=verdict.limits if verdict else (),
    )
