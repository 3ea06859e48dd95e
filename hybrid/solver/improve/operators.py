"""The operators of the large neighbourhood search. Each returns what it gained."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hybrid.instance.instance import IDLE, Instance
from hybrid.model.base.arrays import Flags, Ints
from hybrid.relax.dive import ITERATIONS, dive
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal, polish, reanneal, repair, rescue, trim
from hybrid.search.current import CurrentSolution
from hybrid.search.regions import patches
from hybrid.search.search import Search
from hybrid.search.tabu import tabu_search
from hybrid.solver.bound.small_zones import Hint
from hybrid.solver.improve.heuristics import Worker
from hybrid.solver.improve.restricted_mip import solve_restricted

REPAIR_SWEEPS, POLISH_SWEEPS, RESTART_SWEEPS = 100, 800, 5000
RIVAL_ROUNDS = 6
FEW_STANDS = 25  # for each period: with fewer, whole stands fit the side rows badly
RESTRICTED_STANDS, RESTRICTED_SECONDS = 400, 2.0  # the free stands and the time of such a MIP


class Bench:
    """What one thread's operators work with. All threads share `current`, `root` and `hints`."""

    def __init__(
        self, worker: Worker, current: CurrentSolution, root: Relaxation, hints: Sequence[Hint] = ()
    ) -> None:
        self.worker, self.current, self.root, self.hints = worker, current, root, hints
        self.board, self.search, self.random = worker.board, worker.search, worker.search.random
        self.process = self.board.new_process()
        self.elites: deque[Ints] = deque(maxlen=4)

    @property
    def seconds(self) -> float:
        """The most that one cooling may take, which matters only where moves are slow."""
        return min(self.board.options.time_limit / 10, self.board.seconds_left / 2)


@dataclass(frozen=True)
class Operator:
    """It gets `share` of the time when none is gaining, and shows as `phase`.

    A slow one waits until the run has had time for `patience` rounds of those that set the pace.
    One that `finishes` turns what the others have gained into legal schedules.
    """

    name: str
    run: Callable[[Bench], float]
    phase: str
    share: float
    applies: Callable[[Instance], bool] = lambda instance: True
    patience: int = 0
    sets_pace: bool = False
    finishes: bool = False


def reheat(bench: Bench, current: CurrentSolution | None = None) -> float:
    """Anneal a copy of the current solution from a temperature that leaves most of it standing."""
    current, search = current or bench.current, bench.search
    current.lend(search)
    longer, hottest = (2, 0.06) if search.instance.min_block else (1, 0.085)
    sweeps = longer * bench.random.uniform(50, 150)
    reanneal(search, sweeps, bench.random.uniform(0.025, hottest), bench.seconds)
    return current.absorb(search)


def refill_patches(bench: Bench, current: CurrentSolution | None = None) -> float:
    """Clear patches of the current solution, and fill them by a dive."""
    current, search = current or bench.current, bench.search
    size = 25 * 5 ** bench.random.random()  # a larger patch needs a better LP, and less mending
    cleared = patches(search.instance.graph, int(size), 0.5, bench.random)
    kept, sweeps = np.where(cleared, IDLE, current.choice), 800 / size
    _dive(bench, current, 0.13, sweeps * search.heat, kept, int(15 + size / 1.6))
    return current.absorb(search)


def first_dive(bench: Bench) -> float:
    """Dive quickly from nothing."""
    _dive(bench, bench.current, 0.12, 100)
    return bench.current.absorb(bench.search)


def raise_rival(bench: Bench) -> float:
    """Raise a second schedule from a dive, apart from the current one, and then fuse the two."""
    _dive(bench, bench.current, 0.06, 100)
    rival = CurrentSolution(bench.search, bench.search.state.choice, bench.current.prices)
    for _ in range(RIVAL_ROUNDS):
        reheat(bench, rival)
        refill_patches(bench, rival)
    rival.lend(bench.search)
    bench.elites.append(rival.choice)
    return bench.current.absorb(bench.search)


def meet_rows(bench: Bench) -> float:
    """Make a copy of the current solution meet the side rows."""
    search, before = bench.search, bench.worker.best
    bench.worker.publish()
    bench.current.lend(search)
    search.forget_best()
    is_last = bench.board.seconds_left < bench.board.options.time_limit / 8
    repair(search, REPAIR_SWEEPS * (3 if is_last else 1), bench.seconds)
    if search.best_objective == -np.inf:
        rescue(search, search.sweeps(REPAIR_SWEEPS, bench.seconds))
    return _keep_best(bench, before)


def trim_slack(bench: Bench) -> float:
    """Fit the current schedule, or the best one, closely to the side rows."""
    search, before, random = bench.search, bench.worker.best, bench.random
    bench.worker.publish()
    bench.current.lend(search)
    soft = 10 ** random.uniform(-2.7, 0)
    if random.random() < 0.4 and (incumbent := bench.board.choice) is not None:
        search.load(incumbent)
        soft *= 100
    search.forget_best()
    effort = search.sweeps(10 ** random.uniform(2.2, 2.9), bench.seconds)
    trim(search, effort, 10 ** random.uniform(-3.5, -2.3), soft)
    return _keep_best(bench, before)


def follow_hints(bench: Bench) -> float:
    """Hold some small zones at their own best, and fit the current solution around them."""
    board, instance, before = bench.board, bench.board.instance, bench.worker.best
    if (held := _place_hints(bench)) is None:
        return meet_rows(bench)
    placed = bench.search.state.choice
    entries = np.repeat(~held, instance.choices.sizes) | instance.taken(placed)
    seed = np.random.SeedSequence(bench.random.integers(2**32))
    search = Search(instance.restricted(entries), seed, lambda _: board.finished())
    search.load(placed)
    search.take_prices(bench.current.prices)
    reanneal(search, REPAIR_SWEEPS / 3, 0.005, bench.seconds / 2)
    repair(search, REPAIR_SWEEPS, bench.seconds)
    rescue(search, search.sweeps(REPAIR_SWEEPS, bench.seconds))
    if search.best_objective > -np.inf:
        board.offer(search.state.best, "zones")
        bench.elites.append(search.state.best)
    return _gain_since(bench, before)


def _place_hints(bench: Bench) -> Flags | None:
    """Go to the current solution with some hints in it. Returns the stands that took theirs."""
    search, instance, share = bench.search, bench.search.instance, bench.random.uniform(0.5, 1.3)
    wanted, hinted = bench.current.choice.copy(), np.zeros(instance.choices.size, bool)
    for hint in bench.hints:
        if bench.random.random() < share:
            wanted[hint.stands], hinted[hint.stands] = hint.options, True
    beside = (instance.graph.matrix() @ hinted > 0) & ~hinted  # these come last
    if not (hinted.any() and search.start(np.where(beside, IDLE, wanted))):
        return None
    if not instance.min_block:
        search.add(np.flatnonzero(beside & instance.may_rest()), wanted)
    return hinted & (search.state.choice == wanted)


def restart(bench: Bench) -> float:
    """Anneal or tabu-search afresh, which meets the side rows where a repair is too local."""
    search, before = bench.search, bench.worker.best
    bench.worker.publish()
    search.forget_best()
    heuristic = anneal if bench.random.random() < 0.5 else tabu_search
    effort = search.sweeps(RESTART_SWEEPS, bench.seconds)
    heuristic(search, effort.share(0.7))
    trim(search, effort.share(0.3))
    return _keep_best(bench, before)


def polish_incumbent(bench: Bench) -> float:
    """Where large stands set the temperatures, the small ones are left to be fitted around them."""
    search, before = bench.search, bench.worker.best
    bench.worker.publish()
    if (incumbent := bench.board.choice) is None:
        return 0.0
    search.load(incumbent)
    search.forget_best()
    effort = search.sweeps(POLISH_SWEEPS, bench.seconds / 2)
    polish(search, effort, 10 ** bench.random.uniform(-2.6, -1.9))
    return _keep_best(bench, before)


def recombine(bench: Bench) -> float:
    """Let SCIP choose among the best schedule, the current one, the elites and the LP's support.

    With no legal schedule yet, this is a repair of the current one.
    """
    board, search, before = bench.board, bench.search, bench.worker.best
    instance = search.instance
    start, choices = board.choice, instance.choices
    base = bench.current.choice if start is None else start
    entries = bench.root.shares() > 0.1
    for choice in (base, bench.current.choice, *bench.elites):
        entries |= instance.taken(choice)
    free = int((choices.where(entries).sizes > 1).sum())
    share = min(1.0, RESTRICTED_STANDS / max(free, 1))
    entries &= np.repeat(patches(instance.graph, 100, share, bench.random), choices.sizes)
    restricted = instance.restricted(entries | instance.taken(base))
    seconds = min(RESTRICTED_SECONDS, board.seconds_left, board.clock.elapsed / 8)
    for choice in solve_restricted(restricted, start, bench.process, seconds):
        board.offer(choice, "scip")
        search.load(choice)
        bench.current.absorb(search)
    return _gain_since(bench, before)


def _has_rows(instance: Instance) -> bool:
    return instance.rows.size > 0


def is_lumpy(instance: Instance) -> bool:
    periods = instance.patterns.cut.shape[1] - 1
    return _has_rows(instance) and instance.choices.size < FEW_STANDS * periods


OPERATORS = (
    Operator("reheat", reheat, "annealing", 1.0, sets_pace=True),
    Operator("patch", refill_patches, "diving", 1.0, sets_pace=True),
    Operator("rival", raise_rival, "diving", 1.0, patience=20),
    Operator("fit", meet_rows, "annealing", 0.7, _has_rows, finishes=True),
    Operator("trim", trim_slack, "annealing", 0.7, _has_rows, finishes=True),
    Operator("restart", restart, "annealing", 4.0, is_lumpy),
    Operator("polish", polish_incumbent, "annealing", 1.5, is_lumpy),
    Operator("zones", follow_hints, "annealing", 1.0, lambda instance: instance.rows.any_local),
    Operator("recombine", recombine, "SCIP (reduced)", 0.2, patience=40),
)


def _keep_best(bench: Bench, before: float) -> float:
    if bench.search.best_objective > -np.inf:
        bench.elites.append(bench.search.state.best.copy())
    bench.worker.publish()
    return _gain_since(bench, before)


def _gain_since(bench: Bench, before: float) -> float:
    return bench.worker.best - before if before > -np.inf else 0.0


def _dive(
    bench: Bench,
    current: CurrentSolution,
    pace: float,
    sweeps: float,
    kept: Ints | None = None,
    iterations: int = ITERATIONS,
) -> None:
    bench.search.take_prices(current.prices)
    if not dive(bench.root, bench.search, pace, kept, iterations):
        current.lend(bench.search)
    reanneal(bench.search, sweeps, 0.01, bench.seconds)
