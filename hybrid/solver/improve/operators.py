"""The operators of the large neighbourhood search. Each returns what it gained."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hybrid.instance.instance import IDLE, Instance
from hybrid.model.base.arrays import Flags, Ints
from hybrid.relax.dive import ITERATIONS, dive
from hybrid.relax.probing import has_large_stands
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import cool_and_trim, press, reanneal, repair, rescue, trim
from hybrid.search.current import CurrentSolution
from hybrid.search.matching import match, may_match
from hybrid.search.packing import GUIDED, is_lumpy, is_tiny
from hybrid.search.regions import patches
from hybrid.search.search import Effort
from hybrid.solver.bound.small_zones import Hint
from hybrid.solver.improve.heuristics import COOLING_SWEEPS, Worker
from hybrid.solver.improve.restricted_mip import solve_restricted

ELITES = 4  # a thread's latest legal schedules, for SCIP to recombine
LONGEST = 0.1  # of the run, for one cooling

# A pair is a range to draw from. Heat and stiffness are shares of a typical stand's value, and
# a dive's pace is the share of the undecided stands that each step fixes.
REHEAT_SWEEPS, REHEAT = (50, 150), (0.025, 0.085)
BLOCK_REHEAT_SWEEPS, BLOCK_REHEAT = (100, 300), (0.025, 0.06)  # under a minimum block
PATCH_STANDS, PATCH_SHARE, PATCH_PACE = (25, 125), 0.5, 0.13
PATCH_MENDING = 800  # sweeps times stands: a larger patch needs less mending, and a better LP
PATCH_ITERATIONS, STANDS_PER_ITERATION = 15, 1.6
FIRST_PACE, RIVAL_PACE, DIVE_SWEEPS, DIVE_HEAT = 0.12, 0.06, 100, 0.01
RIVAL_ROUNDS = 6
REPAIR_SWEEPS, PRESS_SWEEPS = 100, 200
LAST_SHARE, LAST_REPAIR_SWEEPS = 1 / 8, 300  # at the end of the run
TRIM_SWEEPS, TRIM_HEAT, TRIM_STIFFNESS = (160, 800), (3.2e-4, 8e-3), (2e-3, 1.0)
INCUMBENT_CHANCE, INCUMBENT_STIFFER = 0.4, 100  # for a trim of the incumbent
HINT_SHARE, HINT_SWEEPS, HINT_HEAT = (0.5, 1.3), 33, 0.005
NARROW_GAP, WIDE_GAP = 0.06, 1.0  # percent
RESTART_SHARE, RESTART_STANDS = 0.85, 2000  # at most: of the time that is left, and in the forest
MATCH_LOSS = 0.03, 1.0  # the share of the gap that one change may lose
REFINE_HELD = 0.15, 0.85  # the share of all worth that is in the stands held
REFINE_SWEEPS, REFINE_HEAT = (100, 800), (7e-4, 7e-3)
REFINE_STIFFNESS = {"soft trim": (6e-4, 5e-3), "stiff trim": (0.02, 1.0)}
REFINEMENTS = {"soft trim": 0.5, "repair": 0.5}  # and their chances
LUMPY_REFINEMENTS = {"soft trim": 0.5, "stiff trim": 0.35, "cool": 0.15}
SUPPORT = 0.1  # of a stand, which the LP must give an option for SCIP to be offered it
# A restricted MIP: its free stands, in patches of what size; its seconds, and share of those spent.
RESTRICTED_STANDS, RESTRICTED_PATCH, RESTRICTED_SECONDS, RESTRICTED_SHARE = 400, 100, 2.0, 1 / 8


class Workspace:
    """What one thread's operators work with. All threads share `current`, `root` and `hints`."""

    def __init__(
        self, worker: Worker, current: CurrentSolution, root: Relaxation, hints: Sequence[Hint] = ()
    ) -> None:
        self.worker, self.current, self.root, self.hints = worker, current, root, hints
        self.board, self.search, self.random = worker.board, worker.search, worker.search.random
        self.process = self.board.new_process()
        self.elites: deque[Ints] = deque(maxlen=ELITES)
        self.matched: Ints | None = None

    @property
    def seconds(self) -> float:
        """The most that one cooling may take, which matters only where moves are slow."""
        return min(LONGEST * self.board.clock.length, self.board.seconds_left / 2)


@dataclass(frozen=True)
class Operator:
    """It gets `share` of the time when none is gaining, and shows as `phase`.

    A slow one waits until the run has had time for `patience` rounds of those that set the pace.
    One that `finishes` turns what the others have gained into legal schedules.
    It is passed over while the gap, in percent, is not within its `gaps`.
    """

    name: str
    run: Callable[[Workspace], float]
    phase: str
    share: float
    gaps: tuple[float, float] = 0.0, math.inf
    patience: int = 0
    sets_pace: bool = False
    finishes: bool = False


def reheat(space: Workspace, current: CurrentSolution | None = None) -> float:
    """Anneal a copy of the current solution from a temperature that leaves most of it standing."""
    current, search = current or space.current, space.search
    current.lend(search)
    has_blocks = search.instance.min_block > 0
    sweeps, heat = (BLOCK_REHEAT_SWEEPS, BLOCK_REHEAT) if has_blocks else (REHEAT_SWEEPS, REHEAT)
    reanneal(search, space.random.uniform(*sweeps), space.random.uniform(*heat), space.seconds)
    return current.absorb(search)


def refill_patches(space: Workspace, current: CurrentSolution | None = None) -> float:
    """Clear patches of the current solution, and fill them by a dive."""
    current, search = current or space.current, space.search
    size = space.search.draw(PATCH_STANDS)
    cleared = patches(search.instance.graph, int(size), PATCH_SHARE, space.random)
    kept, sweeps = np.where(cleared, IDLE, current.choice), PATCH_MENDING / size
    iterations = int(PATCH_ITERATIONS + size / STANDS_PER_ITERATION)
    _dive(space, current, PATCH_PACE, sweeps * search.heat, kept, iterations)
    return current.absorb(search)


def first_dive(space: Workspace) -> float:
    """Dive quickly from nothing."""
    _dive(space, space.current, FIRST_PACE, DIVE_SWEEPS)
    return space.current.absorb(space.search)


def raise_rival(space: Workspace) -> float:
    """Raise a second schedule from a dive, apart from the current one, and then fuse the two."""
    _dive(space, space.current, RIVAL_PACE, DIVE_SWEEPS)
    rival = CurrentSolution(space.search, space.search.state.choice, space.current.prices)
    for _ in range(RIVAL_ROUNDS):
        reheat(space, rival)
        refill_patches(space, rival)
    rival.lend(space.search)
    space.elites.append(rival.choice)
    return space.current.absorb(space.search)


def meet_rows(space: Workspace) -> float:
    """Make a copy of the current solution meet the side rows."""
    search, before = space.search, space.worker.best
    space.worker.publish()
    space.current.lend(search)
    search.forget_best()
    is_last = space.board.seconds_left < LAST_SHARE * space.board.clock.length
    repair(search, LAST_REPAIR_SWEEPS if is_last else REPAIR_SWEEPS, space.seconds)
    if search.best_objective == -np.inf:
        if press(search, search.sweeps(PRESS_SWEEPS, space.seconds)):
            space.current.learn(search.multipliers)
        rescue(search, search.sweeps(REPAIR_SWEEPS, space.seconds))
    return _keep_best(space, before)


def trim_slack(space: Workspace) -> float:
    """Fit the current schedule, or the best one, closely to the side rows."""
    search, before, draw = space.search, space.worker.best, space.search.draw
    space.worker.publish()
    _lend(space)
    soft = draw(TRIM_STIFFNESS)
    if space.random.random() < INCUMBENT_CHANCE and (incumbent := space.board.choice) is not None:
        search.load(incumbent)
        soft *= INCUMBENT_STIFFER
    search.forget_best()
    effort = search.sweeps(draw(TRIM_SWEEPS), space.seconds)
    trim(search, effort, draw(TRIM_HEAT), soft)
    return _keep_best(space, before)


def follow_hints(space: Workspace) -> float:
    """Hold some small zones at their own best, and fit the current solution around them."""
    search, before = space.search, space.worker.best
    space.worker.publish()
    if (held := _place_hints(space)) is None:
        return meet_rows(space)
    search.forget_best()
    search.take_prices(space.current.prices)
    with search.holding(held) as rest:
        reanneal(rest, HINT_SWEEPS, HINT_HEAT, space.seconds / 2)
        repair(rest, REPAIR_SWEEPS, space.seconds)
        rescue(rest, rest.sweeps(REPAIR_SWEEPS, space.seconds))
    return _keep_best(space, before)


def _place_hints(space: Workspace) -> Flags | None:
    """Go to the current solution with some hints in it. Returns the stands that took theirs."""
    search, instance, share = space.search, space.search.instance, space.random.uniform(*HINT_SHARE)
    wanted, hinted = space.current.choice.copy(), np.zeros(instance.choices.size, bool)
    for hint in space.hints:
        if space.random.random() < share:
            wanted[hint.stands], hinted[hint.stands] = hint.options, True
    beside = (instance.graph.matrix() @ hinted > 0) & ~hinted  # these come last
    if not (hinted.any() and search.start(np.where(beside, IDLE, wanted))):
        return None
    if not instance.min_block:
        search.add(np.flatnonzero(beside & instance.may_rest()), wanted)
    return hinted & (search.state.choice == wanted)


def restart(space: Workspace) -> float:
    """Anneal afresh, for the longer the older the run is."""
    board, search, before = space.board, space.search, space.worker.best
    space.worker.publish()
    _lend(space)
    search.forget_best()
    seconds = min(max(space.seconds, board.clock.spent / 2), RESTART_SHARE * board.seconds_left)
    effort = search.sweeps(COOLING_SWEEPS, seconds)
    cool_and_trim(search, effort, tunes=space.random.random() < 0.5)
    if search.best_objective == -np.inf:
        press(search, effort.share(1 - RESTART_SHARE))
    return _keep_best(space, before)


def pack_stands(space: Workspace, start: int | None = None) -> float:
    before = space.worker.best
    space.worker.pack_once(Effort(seconds=space.seconds), start=start)
    return _keep_best(space, before)


def complete_guide(space: Workspace) -> float:
    """A wide gap often means that the bound has the large stands elsewhere. Try them there."""
    return pack_stands(space, GUIDED)


def match_totals(space: Workspace) -> float:
    """For a gap so narrow that what the rows have left unused is most of it.

    It walks on through legal schedules that are no further behind the best than the bound is ahead.
    """
    board, search, before = space.board, space.search, space.worker.best
    assert board.choice is not None
    room, walked = abs(before) * board.gap / 100, space.matched
    is_near = walked is not None and search.instance.objective(walked) > before - room
    search.load(walked if walked is not None and is_near else board.choice)
    match(search, search.draw(MATCH_LOSS) * room)
    search.forget_best()
    space.worker.record(search.state.choice)
    if search.best_objective > before - room:
        space.matched = search.state.best.copy()
    return _keep_best(space, before)


def refine_incumbent(space: Workspace) -> float:
    """Hold the large stands of the best schedule, and fit the others around them anew."""
    search, before, draw = space.search, space.worker.best, space.search.draw
    space.worker.publish()
    if (incumbent := space.board.choice) is None:
        return 0.0
    search.load(incumbent)
    search.take_prices(space.root.prices)
    search.forget_best()
    ways = LUMPY_REFINEMENTS if is_lumpy(search.instance) else REFINEMENTS
    way = space.random.choice([*ways], p=[*ways.values()])
    with search.holding(search.weightiest(space.random.uniform(*REFINE_HELD))) as rest:
        sweeps, seconds = draw(REFINE_SWEEPS), space.seconds / 2
        effort = rest.sweeps(sweeps, seconds)
        if way == "repair":
            repair(rest, sweeps, seconds)
        elif way == "cool":
            cool_and_trim(rest, effort)
        else:
            trim(rest, effort, draw(REFINE_HEAT), draw(REFINE_STIFFNESS[way]))
        rescue(rest, effort.share(1 / 3))
    return _keep_best(space, before)


def recombine(space: Workspace) -> float:
    """Let SCIP choose among the best schedule, the current one, the elites and the LP's support.

    With no legal schedule yet, this is a repair of the current one.
    """
    board, search, before = space.board, space.search, space.worker.best
    instance = search.instance
    start, choices = board.choice, instance.choices
    base = space.current.choice if start is None else start
    entries = space.root.shares() > SUPPORT
    for choice in (base, space.current.choice, *space.elites):
        entries |= instance.taken(choice)
    free = int((choices.where(entries).sizes > 1).sum())
    share = min(1.0, RESTRICTED_STANDS / max(free, 1))
    chosen = patches(instance.graph, RESTRICTED_PATCH, share, space.random)
    entries &= np.repeat(chosen, choices.sizes)
    restricted = instance.restricted(entries | instance.taken(base))
    seconds = min(RESTRICTED_SECONDS, board.seconds_left, RESTRICTED_SHARE * board.clock.spent)
    for choice in solve_restricted(restricted, start, space.process, seconds):
        board.offer(choice, "scip")
        search.load(choice)
        space.current.absorb(search)
    return _gain_since(space, before)


def operators_for(instance: Instance) -> list[Operator]:
    """Those that suit it. A share is the sum of what each of its traits calls for."""
    rows, lumpy, tiny = instance.rows.size > 0, is_lumpy(instance), is_tiny(instance)
    small, large_stands = instance.choices.size <= RESTART_STANDS, has_large_stands(instance)
    narrow, wide = (0.0, NARROW_GAP), (WIDE_GAP, math.inf)
    restart_gaps = (NARROW_GAP, math.inf) if lumpy else wide
    pack_gaps = (0.0 if tiny else NARROW_GAP / 2, math.inf)
    operators = (
        Operator("reheat", reheat, "annealing", 1.0, sets_pace=True),
        Operator("patch", refill_patches, "diving", 1.0, sets_pace=True),
        Operator("rival", raise_rival, "diving", 1.0, patience=20),
        Operator("fit", meet_rows, "annealing", 0.7 * rows, finishes=True),
        Operator("trim", trim_slack, "annealing", 0.7 * rows, finishes=True),
        Operator("restart", restart, "annealing", 2.0 * rows * small + 5 * lumpy, restart_gaps),
        Operator("pack", pack_stands, "annealing", 4.0 * lumpy + 20 * tiny, pack_gaps),
        Operator(
            "complete",
            complete_guide,
            "annealing",
            2.0 * large_stands + 6 * (lumpy and not tiny),
            wide,
        ),
        Operator("refine", refine_incumbent, "annealing", 1.0 * rows + 3 * lumpy, finishes=True),
        Operator(
            "match", match_totals, "annealing", 10.0 * may_match(instance), narrow, finishes=True
        ),
        Operator("zones", follow_hints, "annealing", 1.0 * instance.rows.any_local),
        Operator("recombine", recombine, "SCIP (reduced)", 0.2, patience=40),
    )
    return [operator for operator in operators if operator.share]


def _lend(space: Workspace) -> None:
    """Go to the current solution: at its prices or, since those may overshoot, at the LP's."""
    space.current.lend(space.search)
    if space.random.random() < 0.5:
        space.search.take_prices(space.root.prices)


def _keep_best(space: Workspace, before: float) -> float:
    if space.search.best_objective > -np.inf:
        space.elites.append(space.search.state.best.copy())
    space.worker.publish()
    return _gain_since(space, before)


def _gain_since(space: Workspace, before: float) -> float:
    return space.worker.best - before if before > -np.inf else 0.0


def _dive(
    space: Workspace,
    current: CurrentSolution,
    pace: float,
    sweeps: float,
    kept: Ints | None = None,
    iterations: int = ITERATIONS,
) -> None:
    space.search.take_prices(current.prices)
    if not dive(space.root, space.search, pace, kept, iterations):
        current.lend(space.search)
    reanneal(space.search, sweeps, DIVE_HEAT, space.seconds)
