"""Each method is a list of tasks, in order of precedence. One loop runs any of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from hybrid.model.result import CUT_SHORT
from hybrid.search.packing import is_lumpy
from hybrid.solver import steps
from hybrid.solver.bound.bounding import ROUGH, Bounder, first_bound
from hybrid.solver.bound.branching import may_branch
from hybrid.solver.improve.shortfall import cuts_nothing
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from hybrid.solver.run.compiling import bound_jobs, search_jobs
from hybrid.solver.run.tasks import Loop, Task, Turns
from hybrid.solver.run.team import Team
from hybrid.solver.shared import Run

Method = Sequence[Task[Run]]

CLOSING_SECONDS = 20.0  # of work, for the LP of a counted run that was too short for it


def _has_root(run: Run) -> bool:
    return run.root is not None


def _lacks_root(run: Run) -> bool:
    return run.root is None


def _is_timed(run: Run) -> bool:
    return not run.board.options.iterations


def _can_improve(run: Run) -> bool:
    return run.current is not None


def _can_improve_further(run: Run) -> bool:
    return _can_improve(run) and not run.board.proved


def _lacks_harvest(run: Run) -> bool:
    return _has_root(run) and cuts_nothing(run.board)


def _needs_packing(run: Run) -> bool:
    return run.is_lumpy and (cuts_nothing(run.board) or (run.is_tiny and _lacks_root(run)))


def _may_branch(run: Run) -> bool:
    return _has_root(run) and may_branch(run.board.instance)


ONCE, IN_LINE, EACH_THREAD, ALWAYS = Turns

FIRST_SCHEDULE = Task(steps.anneal_quickly, ONCE, share=1 / 12)
LP = Task(steps.solve_lp, IN_LINE, share_alone=0.45)
FIRST_DIVE = Task(steps.dive_first, ONCE, _has_root)
CUTS = Task(steps.add_cuts, IN_LINE, _has_root, share=0.6, share_alone=0.4)
ZONES = Task(steps.bound_zones, IN_LINE, _has_root, share=1 / 3, share_alone=1 / 6)
START_FOR_SCIP = Task(steps.improve_briefly, IN_LINE, _can_improve_further, share=1 / 8)
SCIP = Task(steps.branch, IN_LINE, _has_root, share_alone=1 / 2, closes=True)
BRANCH = Task(steps.bound_by_branching, IN_LINE, _may_branch, 2 / 3, share_alone=1 / 3)
FIND_HARVEST = Task(steps.anneal_longer, ONCE, _lacks_harvest, share_alone=1 / 4)
PACK = Task(steps.pack_once, ALWAYS, _needs_packing, share=1 / 10)
IMPROVE = Task(steps.improve, ALWAYS, _can_improve)
ANNEAL = Task(steps.anneal_longer, ALWAYS, _lacks_root)

ASKED_SCIP = Task(steps.branch, IN_LINE, closes=True, was_asked=True)
WARM_UP = Task(steps.warm_up, EACH_THREAD, share=1 / 8)
CUTS_AFTER_WARM_UP = Task(steps.add_cuts, ONCE, share=1 / 5, after=WARM_UP)
LAST_RESORT = Task(steps.anneal_from_best, ONCE, _is_timed, after=ASKED_SCIP)
REWORK = Task(steps.rework_while_it_pays, ONCE, share_alone=1 / 2)
REWORK_MORE = Task(
    steps.rework_once, ALWAYS, lambda run: _lacks_root(run) and run.is_near_earlier()
)

SEARCHING = PACK, FIND_HARVEST, IMPROVE, ANNEAL
AUTO = FIRST_SCHEDULE, LP, FIRST_DIVE, CUTS, ZONES, BRANCH, START_FOR_SCIP, SCIP, *SEARCHING
AUTO_WITH_SCIP = tuple(replace(ASKED_SCIP, share_alone=1 / 2) if t is SCIP else t for t in AUTO)
EXACT = (
    FIRST_SCHEDULE,
    replace(LP, share=0.45),
    FIRST_DIVE,
    Task(steps.add_cuts, IN_LINE, share=1 / 4),
    replace(ZONES, share=1 / 6),
    replace(START_FOR_SCIP, applies=lambda run: _can_improve_further(run) and run.is_alone()),
    ASKED_SCIP,
    BRANCH,
    *SEARCHING,
)
COUNTED_EXACT = WARM_UP, CUTS_AFTER_WARM_UP, replace(ASKED_SCIP, after=CUTS_AFTER_WARM_UP)
COLD_EXACT = Task(steps.add_cuts, ONCE, share_alone=1 / 5), ASKED_SCIP, LAST_RESORT
HEURISTIC = (Task(steps.run_heuristic, EACH_THREAD),)


def method_of(options: Options) -> Method:
    if options.method == "auto":
        return AUTO_WITH_SCIP if options.asks_for_scip else AUTO
    if options.method != "exact":
        return HEURISTIC
    if not options.warm_start:
        return COLD_EXACT
    return COUNTED_EXACT if options.iterations else EXACT


def kernels_of(board: Board) -> set[str]:
    """The jobs of `compiling.py` that the board's method needs."""
    instance, options = board.instance, board.options
    tasks = method_of(options)
    jobs = search_jobs(instance, tabu=options.method == "tabu" or WARM_UP in tasks)
    if tasks is HEURISTIC:
        return jobs if instance.may_rest().all() else jobs | {"small"}
    needs_tree = options.counts_work or is_lumpy(instance)
    return jobs | bound_jobs(needs_tree and BRANCH in tasks and may_branch(instance))


def revising(options: Options) -> Method:
    """The same method, after reworking. That also stands in for annealing while it stays near."""
    tasks = method_of(options)
    if FIRST_SCHEDULE not in tasks:
        return tasks
    first = replace(FIRST_SCHEDULE, applies=lambda run: not run.is_near_earlier(), after=REWORK)
    swapped = {FIRST_SCHEDULE: (REWORK, first), ANNEAL: (REWORK_MORE, ANNEAL)}
    return [own for task in tasks for own in swapped.get(task, (task,))]


def run_method(team: Team, run: Run, tasks: Method) -> None:
    board, clock = run.board, run.board.clock
    if board.options.method in ("auto", "exact"):
        first_bound(board)
    loop = Loop(board, tasks, run, len(run.workers), run.is_alone)

    def work(thread: int) -> None:
        try:
            loop.work(thread)
        finally:
            run.workers[thread].publish()

    turns = [partial(work, thread) for thread in range(len(run.workers))]
    if not clock.timer.counts_work:
        team.run(turns)
        return
    # Only its own thread may ask whether a counted run is over, or the answer would vary.
    team.run(turns, lambda: clock.is_overdue)
    team.run([lambda: _finish_lp(run)], lambda: clock.is_overdue)
    if clock.is_overdue:
        board.warn(CUT_SHORT)


def _finish_lp(run: Run) -> None:
    """A counted run has a real bound, however few its iterations."""
    board, kept = run.board, run.bounder.kept if run.bounder else run.kept
    if not board.proved and not (run.bounder and kept and kept.ruled.error < ROUGH):
        wanted = kept.wanted if kept else 0
        board.clock.length += CLOSING_SECONDS
        run.bounder = Bounder(board, most_stands=wanted, duals=run.duals, kept=kept)
        run.bounder.solve(ROUGH)
