"""The search of a forest with few stands to a period, where whole stands fit the side rows badly.

Soft penalties leave a large stand where no legal schedule has it, and stiff ones then shrink the
plan to nothing. So each row here also takes a *fine* on its excess, which escalates while the row
stays broken, until that stand gives way. No one setting suits all forests: many short runs each
draw their own, and start afresh, from a relaxation, or from one of the best schedules so far.
Most hold the largest stands where they are, and fit the others around them on a finer scale.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.search.anneal import Regime, cool, cool_and_trim
from hybrid.search.menu import NONE
from hybrid.search.search import Effort, Search
from hybrid.search.tabu import tabu_run, tabu_search

# For each period: stands, or stands as if all were of one size.
FEW_STANDS, FEWEST_STANDS, FEW_EQUAL_STANDS = 25, 7.5, 5
POPULATION = GUIDES = 8
# The chance of each start: nothing, a guide, a member with one large stand moved, and a member as
# it is. And the chance that the stands around those that are held then take soft penalties.
STARTS, SOFT_CHANCES = (0.2, 0.25, 0.1, 0.45), (0.0, 0.45, 0.4, 0.3)
AFRESH, GUIDED, JOLTED, BRED = range(4)
LAGGING = 0.07  # of the best value: a member that is further behind is not gone on from
HOLD_CHANCE = 0.6  # that a run from a member holds its largest stands
END_CHANCE = 0.6  # that a jolt takes a stand's first or last period, or leaves it uncut
HELD_SHARE = 0.6  # of a run; the rest is for all stands, if no legal schedule has been found

# Ranges to draw from, evenly on a log scale. See Regime for the units.
MOVES_PER_STAND, MOST_STANDS = (1_200, 10_000), 120
HELD, HELD_OF_MEMBER = (1.5, 12), (1.5, 20)  # stands
HEAT, REHEAT = (0.008, 0.05), (0.0007, 0.03)  # from nothing, and from any other start
LAST_HEAT = 0.04, 0.25  # as a share of the first
SOFTNESS, STIFFNESS = (0.01, 0.3), (0.5, 30.0)
FIRST_FINE, LAST_FINE = (0.01, 0.3), (0.2, 3.0)
RATE, ESCALATION = (0.003, 0.03), (0.01, 0.12)


class Heuristic(NamedTuple):
    soft: Callable[[Search, Effort], None]
    fined: Callable[[Search, Effort, Regime], None]


HEURISTICS = {"anneal": Heuristic(cool_and_trim, cool), "tabu": Heuristic(tabu_search, tabu_run)}


class Guide(NamedTuple):
    """A solution that misses some rules, rounded; and the stands that needed no rounding."""

    choice: Ints
    is_whole: Flags

    @classmethod
    def rounded(cls, instance: Instance, shares: Floats) -> "Guide":
        best = instance.choices.best(shares)
        return cls(instance.choices.items[best], shares[best] > 0.99)


def is_lumpy(instance: Instance) -> bool:
    periods, worth = instance.patterns.cut.shape[1] - 1, instance.worth()
    shares = worth / worth.sum()
    is_few = len(worth) < FEW_STANDS * periods or shares @ shares * FEW_EQUAL_STANDS * periods > 1
    return bool(instance.rows.size and is_few)


def is_tiny(instance: Instance) -> bool:
    """Whether it is so lumpy that soft penalties, and the LP's prices, say little."""
    periods = instance.patterns.cut.shape[1] - 1
    return bool(instance.rows.size and instance.choices.size < FEWEST_STANDS * periods)


class Population:
    """The best legal schedules, and the guides to others. Threads may share one."""

    def __init__(self) -> None:
        self.guides: deque[Guide] = deque(maxlen=GUIDES)
        self.prices: Floats | float = 0.0  # of the side rows, for a run from a guide or a member
        self._members: list[tuple[float, Ints]] = []  # best first
        self._lock = threading.Lock()

    def add(self, value: float, choice: Ints, parent: Ints | None = None) -> None:
        """A child takes its parent's place, so that one family does not crowd out the others."""
        with self._lock:
            members = self._members
            if any(
                math.isclose(value, own, rel_tol=1e-12) or (kin is parent and own > value)
                for own, kin in members
            ):
                return
            members = [member for member in members if member[1] is not parent]
            members.append((value, choice.copy()))
            self._members = sorted(members, key=lambda member: -member[0])[:POPULATION]

    def pick(self, random: np.random.Generator) -> Ints | None:
        members = self._members
        near = [own for value, own in members if value >= members[0][0] - LAGGING * abs(value)]
        return near[int(len(near) * random.random() ** 3)] if near else None


def pack(
    search: Search,
    population: Population,
    most: Effort,
    heuristic: Heuristic,
    start: int | None = None,
) -> None:
    """One short run, whose best joins the population and is left as the search's."""
    random, draw, stands = search.random, search.draw, min(len(search.menu.stands), MOST_STANDS)
    effort = Effort(min(draw(MOVES_PER_STAND) * stands, most.moves), most.seconds)
    start = int(random.choice(len(STARTS), p=STARTS)) if start is None else start
    parent = population.pick(random) if start >= JOLTED else None
    if parent is not None and np.array_equal(parent, search.instance.passive()):
        parent = None  # there is nothing to be had from the empty plan
    guide = _guide(search, population, start, parent)
    search.forget_best()
    if not search.start(guide.choice if guide else None):
        return
    search.multipliers[:] = population.prices if guide else 0.0
    regime = _draw_regime(search, draw(REHEAT if guide else HEAT))
    if guide and (held := guide.is_whole & (guide.choice == search.state.choice)).any():
        with search.holding(held) as rest:
            if random.random() < SOFT_CHANCES[start]:
                heuristic.soft(rest, effort.share(HELD_SHARE))
            else:
                with rest.fining():
                    heuristic.fined(rest, effort.share(HELD_SHARE), regime)
        effort, regime = effort.share(1 - HELD_SHARE), regime.part(HELD_SHARE, 1)
    if search.best_objective == -np.inf:
        with search.fining():
            heuristic.fined(search, effort, regime)
    if search.best_objective > -np.inf:
        population.add(search.best_objective, search.state.best, parent if start == BRED else None)


def _guide(search: Search, population: Population, start: int, member: Ints | None) -> Guide | None:
    """Where a run begins, with the stands to hold as its whole ones. None means afresh."""
    random, guides = search.random, [*population.guides]
    if member is not None:
        holds = random.random() < HOLD_CHANCE
        if start == JOLTED:
            return _jolted(search, member, holds)
        return Guide(member, search.largest(search.draw(HELD_OF_MEMBER) * holds))
    if start != GUIDED or not guides:
        return None
    choice, is_whole = guides[random.integers(len(guides))]
    return Guide(choice, is_whole & search.largest(search.draw(HELD)))


def _draw_regime(search: Search, heat: float) -> Regime:
    draw = search.draw
    temperature, stiffness = (heat, heat * draw(LAST_HEAT)), (draw(SOFTNESS), draw(STIFFNESS))
    fine = draw(FIRST_FINE), draw(LAST_FINE)
    return Regime(temperature, stiffness, draw(RATE), fine, draw(ESCALATION))


def _jolted(search: Search, member: Ints, holds_larger: bool) -> Guide:
    """One large stand is to be cut in another period, or not at all."""
    random, worth, choice = search.random, search.instance.worth(), member.copy()
    weights = worth[search.menu.stands] / search.scale + 1e-9
    stand = random.choice(search.menu.stands, p=weights / weights.sum())
    own = search.menu.by_period[stand]
    if len(others := own[(own != NONE) & (own != member[stand])]):
        choice[stand] = random.choice(others[[0, -1]] if random.random() < END_CHANCE else others)
    return Guide(choice, (np.arange(len(worth)) == stand) | holds_larger & (worth > worth[stand]))
