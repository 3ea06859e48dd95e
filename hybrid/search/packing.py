"""The search of a forest with few stands to a period, where whole stands fit the side rows badly.

Soft penalties leave a large stand where no legal schedule has it, and stiff ones then shrink the
plan to nothing. So each row here also takes a *fine* on its excess, which escalates while the row
stays broken, until that stand gives way. No one setting suits all forests: many short runs each
draw their own, and start afresh or from one of the best schedules so far.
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
# The chance of each start: nothing, a soft search, a guide, a member with one large stand moved,
# and a member as it is.
STARTS = 0.1, 0.05, 0.2, 0.2, 0.45
AFRESH, SOFTLY, GUIDED, JOLTED, BRED = range(5)
LAGGING = 0.07  # of the best value: a member that is further behind is not gone on from
FIRST_CHANCE = 0.4  # that a jolt leaves a stand uncut or, if it is uncut, cuts it at once
GUIDED_SHARE = 0.6  # of such a run, for which the largest stands stay as the guide has them

# Ranges to draw from, evenly on a log scale. See Regime for the units.
MOVES_PER_STAND = 1_500, 10_000
HEAT, REHEAT = (0.008, 0.05), (0.0007, 0.03)  # from nothing, and from any other start
LAST_HEAT = 0.04, 0.25  # as a share of the first
SOFTNESS, STIFFNESS = (0.01, 0.3), (0.5, 30.0)
FIRST_FINE, LAST_FINE = (0.01, 0.3), (0.2, 3.0)
LARGE = 0.4, 1.5  # times a typical stand's value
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
    def of(cls, search: Search) -> "Guide":
        return cls(search.state.choice.copy(), np.ones(len(search.state.choice), bool))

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


def pack(search: Search, population: Population, most: Effort, heuristic: Heuristic) -> None:
    """One short run, whose best joins the population and is left as the search's."""
    random, draw, start = search.random, search.draw, search.random.choice(len(STARTS), p=STARTS)
    effort = Effort(min(draw(MOVES_PER_STAND) * len(search.menu.stands), most.moves), most.seconds)
    parent, guide = population.pick(random) if start >= JOLTED else None, None
    if start == JOLTED and parent is not None:
        guide, parent = _jolted(search, parent), None
    elif start >= GUIDED and parent is None and (guides := [*population.guides]):
        guide = guides[random.integers(len(guides))]
        guide = guide._replace(is_whole=guide.is_whole & _large(search))
    search.forget_best()
    if not search.start(guide.choice if guide else parent):
        return
    search.multipliers[:] = 0.0 if guide is None and parent is None else population.prices
    if start == SOFTLY:
        heuristic.soft(search, effort := effort.share(1 / 2))
        population.guides.append(Guide.of(search))
        guide = Guide(search.state.choice, _large(search))
    regime = _draw_regime(search, draw(HEAT if guide is None and parent is None else REHEAT))
    with search.fining():
        if guide:
            with search.focused(~guide.is_whole):
                heuristic.fined(search, effort.share(GUIDED_SHARE), regime.part(0, GUIDED_SHARE))
            effort, regime = effort.share(1 - GUIDED_SHARE), regime.part(GUIDED_SHARE, 1)
        heuristic.fined(search, effort, regime)
    if search.best_objective > -np.inf:
        population.add(search.best_objective, search.state.best, parent)


def _draw_regime(search: Search, heat: float) -> Regime:
    draw = search.draw
    temperature, stiffness = (heat, heat * draw(LAST_HEAT)), (draw(SOFTNESS), draw(STIFFNESS))
    fine = draw(FIRST_FINE), draw(LAST_FINE)
    return Regime(temperature, stiffness, draw(RATE), fine, draw(ESCALATION))


def _large(search: Search) -> Flags:
    return search.instance.worth() >= search.scale * search.draw(LARGE)


def _jolted(search: Search, parent: Ints) -> Guide:
    """One large stand is to be cut in another period, or not at all."""
    random, worth = search.random, search.instance.worth() / search.scale
    weights = worth[search.menu.stands] ** 2 + 1e-9
    stand = random.choice(search.menu.stands, p=weights / weights.sum())
    by_period, choice = search.menu.by_period[stand], parent.copy()
    others = by_period[(by_period != NONE) & (by_period != parent[stand])]
    if len(others):
        choice[stand] = others[0] if random.random() < FIRST_CHANCE else random.choice(others)
    return Guide(choice, np.arange(len(choice)) == stand)
