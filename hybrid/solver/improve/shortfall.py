"""A run that has too little to show: the work that it is still owed, and why it cuts nothing."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.instance.pinning import with_bans
from hybrid.model.base.arrays import Ints
from hybrid.model.base.errors import listing
from hybrid.model.base.thresholds import ceiling
from hybrid.search.anneal import anneal
from hybrid.search.search import Effort, Search
from hybrid.solver.bound.bounding import best_options
from hybrid.solver.improve.heuristics import QUICK_SWEEPS, Worker
from hybrid.solver.run.board import Board
from hybrid.solver.run.team import Team

# In moves, which a busy machine does not shorten. A core tries a few million in a second.
LEAST_WORK = 50_000, 2_000_000  # the range of what every run gets, by the size of the forest
MOST_WORK = 3_000_000, 16_000_000  # and of what a run gets while it cuts nothing
TRIAL_WORK = 5_000, 300_000
ENOUGH_CPU_SECONDS = 3.0  # for a run that has found a harvest, however slow the moves are
MOST_CPU_SECONDS = 10.0  # past the limit, however slow the moves are

_REMEDIES = {
    "rules.flow": "a wider band, rules.flow_penalty, or fewer and longer periods",
    "rules.max_volume": "a higher maximum",
    "rules.min_ending_age": "a lower ending age",
    "rules.min_block": "a smaller minimum block",
}


def cuts_nothing(board: Board) -> bool:
    """Whether there is no schedule with a cut that was not forced."""
    choice, idleness = board.choice, board.idleness
    return choice is None or (idleness is not None and np.array_equal(choice, idleness))


def make_up_work(team: Team, workers: list[Worker]) -> bool:
    """Search on, whatever the clock says, if the run has done too little. True if it had to."""
    board, options = team.board, team.board.options
    search, done = workers[0].search, float(sum(w.search.moves for w in workers))
    least = _work(search, LEAST_WORK)
    is_cold = options.method == "exact" and not options.warm_start
    is_short = time.process_time() - team.cpu_began < ENOUGH_CPU_SECONDS and not is_cold
    most, end = _work(search, MOST_WORK, 8), time.process_time() + MOST_CPU_SECONDS
    counted = options.iterations and not board.clock.is_overdue

    def finished() -> bool:
        return team.interrupted or time.process_time() > end

    def owed() -> bool:
        if finished() or counted or board.settled:
            return False
        return done < most if cuts_nothing(board) else done < least and is_short

    if not owed():
        return False
    worker = Worker(board, len(workers), workers[0].base, workers[0].start, finished)
    method, moves = "tabu" if options.method == "tabu" else "anneal", least
    while owed():
        team.call(partial(worker.run, method, Effort(moves)))
        done, moves = done + moves, min(2 * moves, max(most - done - moves, least))
    return True


def _work(search: Search, limits: tuple[int, int], rounds: int = 1) -> float:
    """The moves of some quick rounds, within limits that are for moves of the usual speed."""
    return float(np.clip(rounds * QUICK_SWEEPS * search.sweep, *np.divide(limits, search.drag)))


def why_nothing_is_cut(board: Board, base: Ints | None) -> str | None:
    """A warning for a legal schedule with no cut of its own choice, unless none would gain."""
    forced = not board.instance.may_rest().all()
    reached = board.objective or 0.0
    if best_options(board.instance) <= ceiling(reached) or (forced and board.settled):
        return None
    loosened = dict(_without_each_rule(board))
    enough = [
        rule for rule, instance in loosened.items() if _best(instance, base) > ceiling(reached)
    ]
    longer = "more iterations" if board.options.iterations else "a longer time limit"
    remedies = [
        _REMEDIES.get(key, f"a looser {key}, or a penalty on it") for key in enough or loosened
    ]
    remedies += [longer] * (not board.settled)
    keys = listing([*(enough or loosened)])
    if not loosened:
        cause = "the search ended before it had found a cut"
    elif board.settled:
        cause = f"it is proved that no harvest of any value meets {keys} and the other rules"
    else:
        cause = f"no harvest was found that meets {keys} and the other rules, though one may exist"
    advice = f" Try {'; or '.join(remedies)}." if remedies else ""
    needed = "the forced cuts" if board.problem.forced.any() else "the stands that must be cut"
    return f"The schedule cuts nothing{f' but {needed}' * forced}: {cause}.{advice}"


def _without_each_rule(board: Board) -> Iterator[tuple[str, Instance]]:
    """For each rule that may forbid a cut, its setting and the instance without it."""
    stated = board.encoding.stated
    for number, demand in enumerate(board.problem.demands):
        own = stated.rows.of_rule(number)
        if own.any() and (demand.is_limit or demand.setting in _REMEDIES):
            yield demand.setting, with_bans(stated._replace(rows=stated.rows.where(~own)))
    if stated.min_block:
        yield "rules.min_block", board.instance._replace(min_block=0.0)


def _best(instance: Instance, base: Ints | None) -> float:
    """What a short search reaches."""
    search = Search(instance, np.random.SeedSequence(0), fallback=base)
    if search.start():
        anneal(search, Effort(_work(search, TRIAL_WORK)))
    return search.best_objective
