"""How far each prescription departs from an earlier plan, and what that is charged."""

from typing import NamedTuple

import numpy as np

from hybrid.instance import legality
from hybrid.instance.encoding import Encoding
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.work import NOTHING, Work

# The default charge, as a share of what the plan's work is worth for each unit of area. A cut that
# moves counts twice, so it must gain twice this share of an average cut.
CHANGE_SHARE = 0.02


class Charge(NamedTuple):
    """A `cost` for each unit of area in each period that differs, and the least that counts."""

    cost: float
    least_area: float = 0.0


class Departures:
    """`counts` has, for every row of every stand, the periods in which it differs from `earlier`.

    `rows` is the earlier plan in this problem: the `named` rows where they are known, and otherwise
    the nearest. It `is_exact` if every stand still has a prescription that does the same.
    """

    def __init__(self, problem: Problem, earlier: Work, named: Ints | None = None) -> None:
        self.problem, self.earlier = problem, earlier.over(problem.plan.periods)
        self._offered, catalogue = legality.offered(problem), problem.catalogue
        self._codes, actions = Work.of_steps(catalogue)
        self._done = self.earlier.coded_as(actions)
        self.counts = self.within(problem.plan.periods)
        own = UNKNOWN if named is None else np.repeat(named, self._offered.sizes)
        self.nearness: Floats = (self._offered.items == own) / 2 - self.counts
        self.rows = self.nearest(np.ones(len(self.counts), bool))
        self.is_exact = not self._offered.reduce(np.minimum, self.counts).any()

    def within(self, periods: int) -> Ints:
        """The same counts, for the first `periods` alone."""
        catalogue, offered = self.problem.catalogue, self._offered
        period, paths = catalogue.steps.period, catalogue.paths
        work: Sets = paths.where(((self._codes != NOTHING) & (period <= periods))[paths.items])
        steps = work.take(offered.items)
        stand = np.repeat(offered.owners(), steps.sizes)
        before = self._done[stand, period[steps.items] - 1]
        # All the earlier work counts as dropped, but for what a step repeats.
        added = (before == NOTHING).astype(np.int32) - (before == self._codes[steps.items])
        dropped = (self._done[:, :periods] != NOTHING).sum(axis=1)
        return np.repeat(dropped, offered.sizes) + steps.reduce(np.add, added)

    def nearest(self, allowed: Flags) -> Ints:
        """For each stand, the `allowed` row that differs least."""
        return self._offered.items[self._offered.best(np.where(allowed, self.nearness, -np.inf))]

    def keeping(self, periods: int, allowed: Flags) -> Flags:
        """The `allowed` rows that leave the first periods as they are, or as nearly as any can."""
        if not periods:
            return allowed
        early = np.where(allowed, self.within(periods), periods + 1)
        return early == np.repeat(self._offered.reduce(np.minimum, early), self._offered.sizes)

    def default_charge(self, encoding: Encoding) -> Charge:
        """To two digits, so that it can be stated. The least area is that of the usual stand.

        A charge by area alone would send crews to dozens of slivers, to fit a flow rule closely.
        """
        area = self.problem.forest.area[encoding.stands]
        worked = area * (self.earlier.done[encoding.stands] != NOTHING).sum(axis=1)
        worked = worked if worked.any() else area
        worth, total = encoding.stated.worth()[worked > 0].sum(), worked.sum() or 1.0
        figures = CHANGE_SHARE * worth / total, area @ worked / total
        return Charge(*(float(f"{figure:.2g}") for figure in figures))

    def charges(self, charge: Charge) -> Floats:
        """For every row of every stand."""
        area = self.problem.forest.area.clip(charge.least_area)
        return charge.cost * self.counts * np.repeat(area, self._offered.sizes)
