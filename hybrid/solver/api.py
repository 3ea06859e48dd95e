"""`solve` and `bound`."""

import math
import threading
from collections.abc import Callable
from typing import Literal

from numpy.typing import ArrayLike

from hybrid.instance.pinning import with_bans
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import OPTIMAL_GAP
from hybrid.model.problem import Problem
from hybrid.model.result import Progress, Result
from hybrid.model.schedule import Schedule, rows_of
from hybrid.solver.bound.bounding import Bounder, first_bound, refute_unreachable
from hybrid.solver.bound.branching import branch_on_stands, may_branch
from hybrid.solver.bound.small_zones import bound_small_zones, small_zones
from hybrid.solver.options import RELAXATIONS, Options
from hybrid.solver.run.board import Board
from hybrid.solver.run.compiling import bound_jobs
from hybrid.solver.run.team import Team
from hybrid.solver.session import Solver

CUT_SHARE = 0.7  # of the time for a bound, where SCIP has small zones or large stands to go on with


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
    `iterations` measures the run in moves of the search, and makes it repeat exactly.
    `on_progress` is called on this thread about ten times a second. Setting
    `stop`, or Ctrl-C, ends the run with the best schedule so far. Compiling does not count
    towards the limit, and a run that has done too little for a real schedule goes past it.
    """
    return Solver(problem).solve(
        method=method,
        formulation=formulation,
        warm_start=warm_start,
        start=start,
        time_limit=time_limit,
        gap=gap,
        iterations=iterations,
        seed=seed,
        threads=threads,
        on_progress=on_progress,
        stop=stop,
    )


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
    board = Board(problem, Options.given(time_limit=time_limit))
    if relaxation == "no-area":
        board.instance = with_bans(board.encoding.stated, plain=True)
    team, known = Team(board, on_progress, stop), len(board.warnings)
    first_bound(board)
    refute_unreachable(board)
    if legal is not None:
        board.offer(board.encoding.choice(rows_of(problem, legal)), "start")
    try:
        team.prepare(bound_jobs(relaxation == "cuts" and may_branch(board.instance)))
        team.leave_some_time()
        if relaxation == "cuts":
            team.run([lambda: _tighten(board)])
        else:
            team.run([lambda: Bounder(board, relaxation).solve()])
    finally:
        board.halt()
    return math.inf if board.bound is None else board.bound, board.warnings[known:]


def _tighten(board: Board) -> None:
    bounder, large = Bounder(board, probing=True), may_branch(board.instance)
    bounder.tighten(
        board.seconds_left * (CUT_SHARE if large or any(small_zones(board.encoding)) else 1)
    )
    bound_small_zones(board, bounder.tightest, board.seconds_left / (2 if large else 1), [])
    if large:
        branch_on_stands(board, bounder.tightest, board.seconds_left, excludes=False)
