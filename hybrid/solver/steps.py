"""What a thread can do in one turn of the loop. `methods.py` says when each applies."""

import math

from hybrid.formulations.mip import Formulation
from hybrid.search.search import Effort
from hybrid.solver.bound.bounding import ROUGH, Bounder
from hybrid.solver.bound.branching import branch_on_stands
from hybrid.solver.bound.small_zones import bound_small_zones
from hybrid.solver.improve.heuristics import COOLING_SWEEPS, QUICK_SWEEPS
from hybrid.solver.improve.operators import first_dive, meet_rows
from hybrid.solver.improve.shortfall import cuts_nothing
from hybrid.solver.mip.cores import solve_cores
from hybrid.solver.mip.full_mip import formulate, small_model, solve_whole
from hybrid.solver.run.compiling import load_meanwhile
from hybrid.solver.shared import Run

DIVE_ERROR = 3 * ROUGH  # of an LP that is close enough to dive on
DIVE_ITERATIONS = 1_000  # of the LP, which is about what a first dive takes
EARLY = 0.15  # of the time: an LP that takes longer leaves too little for dives to beat annealing
EARLY_DIVE = 0.5  # unless the first dive has ended by then
FINISH = 0.25  # of the time, at the end
OFF_PEAK = 0.25  # of an operator's share: before the finish, or for dives where pricing is costly
PEAK = 3.0  # times its share, for one that finishes, while that is where most of the gap is
LONGER = 3  # each cooling than the last
# Of the time left: a cooling that would take longer is given all of it. With no harvest so far,
# one more try is worth more.
BRIEF, BRIEF_WITHOUT_HARVEST = 0.05, 0.25
MARGIN = 0.01  # of a cooling, left for handing in its schedule
LUMPY_SCIP = 0.5  # of its usual time, since the search of such a forest makes better use of it
WARM_UP_SWEEPS = 3000
# Tries at reworking that gain nothing, in a row: near the earlier plan, and far from it.
TRIES, HOPELESS_TRIES = 100, 15
SECONDS_PER_STAND = 0.002  # of improving, for a schedule by which reduced costs fix much


def run_heuristic(run: Run, thread: int, seconds: float) -> None:
    """The heuristic that was asked for, or else annealing, for all the rest of the run."""
    run.workers[thread].run_alone("tabu" if run.board.options.method == "tabu" else "anneal")


def anneal_from_best(run: Run, thread: int, seconds: float) -> None:
    run.workers[thread].start = run.board.choice
    run_heuristic(run, thread, seconds)


def warm_up(run: Run, thread: int, seconds: float) -> None:
    """Annealing and tabu search side by side, briefly, for a schedule to start SCIP from."""
    worker, iterations = run.workers[thread], run.board.options.iterations
    effort = Effort(iterations) if iterations else worker.search.sweeps(WARM_UP_SWEEPS, seconds)
    worker.run(("anneal", "tabu")[thread % 2], effort)


def anneal_quickly(run: Run, thread: int, seconds: float) -> None:
    worker = run.workers[thread]
    worker.run("anneal", worker.search.sweeps(QUICK_SWEEPS, seconds))


def anneal_longer(run: Run, thread: int, seconds: float) -> None:
    """Cool, for ever longer, until there is a harvest and an LP to go by."""
    board, worker, sweeps = run.board, run.workers[thread], QUICK_SWEEPS
    search, end = worker.search, board.clock.now() + seconds

    def may_dive() -> bool:
        early = run.root is not None and not run.lp_was_late
        return early and (sweeps > COOLING_SWEEPS or not cuts_nothing(board))

    if not search.moves:
        anneal_quickly(run, thread, BRIEF * seconds)
    while not (may_dive() or board.finished()) and (left := end - board.clock.now()) > 0:
        sweeps, pace = LONGER * sweeps, search.moves / max(board.clock.spent, 1e-9)
        share = BRIEF_WITHOUT_HARVEST if cuts_nothing(board) else BRIEF
        brief = sweeps * search.sweep < share * pace * left
        effort, worker.source = search.sweeps(sweeps if brief else COOLING_SWEEPS, left), "anneal"
        with worker.until(may_dive), board.doing("annealing"):
            worker.cool(effort.share(1 - MARGIN), prices=run.duals.prices)
        if not brief and run.root is not None:
            break


def pack_once(run: Run, thread: int, seconds: float) -> None:
    run.workers[thread].source = "pack"
    with run.board.doing("annealing"):
        run.workers[thread].pack_once(Effort(seconds=seconds))


def rework_once(run: Run, thread: int, seconds: float) -> None:
    run.rework(run.workers[thread])


def rework_while_it_pays(run: Run, thread: int, seconds: float) -> None:
    board, failures = run.board, 0
    end = board.clock.now() + seconds
    while failures < (TRIES if run.is_near_earlier() else HOPELESS_TRIES):
        if board.finished() or board.clock.now() > end:
            return
        pays = run.rework(run.workers[thread]) > 0 and run.is_near_earlier()
        failures = 0 if pays else failures + 1


def solve_lp(run: Run, thread: int, seconds: float) -> None:
    """Far enough to dive on. If that takes over `seconds`, annealing makes better use of them."""
    board, began = run.board, run.board.clock.now()
    early, end = began + EARLY * board.seconds_left, began + seconds
    bounder = run.bounder = Bounder(board, duals=run.duals, probing=True, kept=run.kept)
    first = bounder.lp.iterations

    def reaches(seconds: float, proof: bool = True) -> bool:
        near = bounder.solve(DIVE_ERROR, seconds, proof)
        return near or bounder.lp.iterations - first > DIVE_ITERATIONS

    ready = reaches(early - board.clock.now(), proof=False)
    run.lp_was_late = not ready
    while not (ready or board.finished()) and (left := end - board.clock.now()) > 0:
        ready = reaches(min(left, board.seconds_left / 3))
        ready |= board.choice is None  # then a dive is the likeliest way to a schedule
    if ready:
        run.guide_by(bounder.lp)


def dive_first(run: Run, thread: int, seconds: float) -> None:
    worker = run.workers[thread]
    if worker.begin():
        space, worker.source = run.workspace(thread), "dive"
        with run.board.doing("diving"):
            first_dive(space)
            meet_rows(space)
        run.lp_was_late &= run.board.clock.spent > EARLY_DIVE * run.board.clock.length


def add_cuts(run: Run, thread: int, seconds: float) -> None:
    run.bounder = run.bounder or Bounder(run.board, duals=run.duals)
    run.bounder.tighten(seconds, run.guide_by)


def bound_zones(run: Run, thread: int, seconds: float) -> None:
    assert run.lp is not None
    bound_small_zones(run.board, run.lp, seconds, run.hints)


def bound_by_branching(run: Run, thread: int, seconds: float) -> None:
    assert run.lp is not None
    if load_meanwhile("tree", seconds):
        branch_on_stands(run.board, run.lp, seconds, run.population.guides.append)


def branch(run: Run, thread: int, seconds: float) -> None:
    """SCIP if it was asked for, or if reduced costs leave a model small enough."""
    board, ended, lp = run.board, False, run.lp
    model: tuple[str, Formulation] | None
    if board.options.asks_for_scip:
        if model := formulate(board, board.options.formulation):
            ended = solve_cores(board, run.process, *model, lp, seconds)
    elif lp is not None and (model := small_model(board, lp)):
        share = LUMPY_SCIP if run.is_lumpy else 1
        ended = solve_whole(board, run.process, *model, share * seconds)
    if ended and board.settled:
        board.halt()


def improve_briefly(run: Run, thread: int, seconds: float) -> None:
    """The quick operators, for a schedule that is worth giving to SCIP."""
    board = run.board
    end = board.clock.now() + min(seconds, SECONDS_PER_STAND * board.instance.choices.size)
    while board.clock.now() < end and not board.finished():
        improve(run, thread, math.inf, slow=False)


def improve(run: Run, thread: int, seconds: float, slow: bool = True) -> None:
    """One operator on the current solution."""
    board, space, began = run.board, run.workspace(thread), run.board.clock.now()
    operator = run.selector.choose(board.clock.spent if slow else -1.0, board.gap)
    space.worker.source = operator.name
    with board.doing(operator.phase):
        gain = operator.run(space)
    space.worker.record(space.current.choice)
    took = board.clock.now() - began
    if operator.finishes and _loses_in_finishing(run):
        took /= PEAK
    elif operator.finishes and not _is_finishing(run):
        gain, took = 0.0, took / OFF_PEAK
    elif operator.phase == "diving" and not space.root.pacing.is_cheap:
        took /= OFF_PEAK
    run.selector.credit(operator, gain, took)


def _is_finishing(run: Run) -> bool:
    """Whether meeting the side rows is the main work: at the end, or where that is hard."""
    board = run.board
    is_hard = run.is_lumpy or board.instance.rows.any_local or cuts_nothing(board)
    return is_hard or board.seconds_left < FINISH * board.clock.length


def _loses_in_finishing(run: Run) -> bool:
    """Whether the current solution is nearer to the bound than to the best legal schedule."""
    current, best, bound = run.current, run.board.objective, run.board.bound
    if current is None or best is None or bound is None or run.is_lumpy:
        return False
    return current.energy(current.choice) > (best + bound) / 2
