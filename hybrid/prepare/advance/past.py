"""What has happened to each stand in the periods that have passed, and the state that it left."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import listing
from hybrid.model.check.outcome import Outcome
from hybrid.model.limits.demands import Demand
from hybrid.model.limits.measures import AREA, BARE_AREA, CUT_AREA, VALUE, within
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem


class Past:
    """It begins as the plan, whose `rows` these are, and is then rewritten stand by stand.

    Tables are (stands, passed), with whole-stand amounts. `done` has the names of actions, and
    `next_age` is the age just after one that sets it. `rows` comes to have a prescription with
    each stand's past, or UNKNOWN; only a simulator's table needs that. `curve` is the one that
    each stand is on now, where prescriptions are grown.
    """

    def __init__(self, problem: Problem, rows: Ints, passed: int) -> None:
        self.problem, self.passed, self.planned = problem, passed, Outcome(problem, rows)
        self.rows, shape = rows.copy(), (len(rows), passed)
        self.done = np.full(shape, "", object)
        self.clearcut, self.lost = np.zeros(shape, bool), np.zeros(shape, bool)
        self.next_age, self.value = np.full(shape, np.nan), np.zeros(shape)
        self.outputs = {name: np.zeros(shape) for name in problem.catalogue.steps.outputs}
        growth = problem.catalogue.growth
        self.curve = None if growth is None else growth.curve.copy()
        early = self.planned.period <= passed
        self.take(self.planned.stand[early], self.planned.step[early])
        self.intended = self.done.copy()
        self._doubts: dict[str, dict[int, None]] = defaultdict(dict)

    def take(self, stands: Ints, taken: Ints) -> None:
        """Record that these stands took these steps of the catalogue."""
        catalogue, steps = self.problem.catalogue, self.problem.catalogue.steps
        at, scale = (stands, steps.period[taken] - 1), catalogue.scale[stands]
        self.done[at] = np.array(steps.actions, object)[steps.action[taken]]
        self.clearcut[at], self.next_age[at] = steps.clearcut[taken], steps.next_age[taken]
        self.value[at] = self.problem.step_value[taken] * scale
        for name, amounts in self.outputs.items():
            amounts[at] = steps.outputs[name][taken] * scale

    def erase(self, stand: int) -> None:
        self.done[stand], self.clearcut[stand], self.next_age[stand] = "", False, np.nan
        self.rows[stand] = UNKNOWN
        for amounts in (self.value, *self.outputs.values()):
            amounts[stand] = 0

    def fell(self, stand: int, period: int, name: str) -> None:
        """A clear-cut that the catalogue knows nothing of."""
        at = stand, period - 1
        self.done[at], self.clearcut[at], self.next_age[at] = name, True, 0

    def lose(self, stand: int, period: int) -> None:
        self.lost[stand, period - 1], self.next_age[stand, period - 1] = True, 0

    def doubt(self, stand: int, text: str) -> None:
        """`text` follows the names of the stands that it is said of."""
        self._doubts[text][stand] = None

    @property
    def warnings(self) -> Iterator[str]:
        for text, stands in self._doubts.items():
            yield f"stand {listing(self.problem.forest.names(sorted(stands)))} {text}"

    @property
    def departed(self) -> Flags:
        """The stands to which something else has happened than was planned."""
        differs = (self.done != self.intended) | self.lost
        return np.any(differs | (self.clearcut != self.planned.clearcut[:, 1 : self.passed + 1]), 1)

    @property
    def growth_of_money(self) -> float:
        """What a value as of the old start is worth as of the new."""
        discount = self.problem.plan.discount
        return float(discount[0] / discount[self.passed])

    def ages(self) -> Floats:
        """At the end of each period; NaN where it is not known."""
        plan, age = self.problem.plan, self.problem.forest.age
        born = np.full(len(self.rows), np.nan) if age is None else -age
        ages = np.empty(self.next_age.shape)
        for t, next_age in enumerate(self.next_age.T):
            born = np.where(np.isnan(next_age), born, plan.years_to_cut[t] - next_age)
            ages[:, t] = (t + 1) * plan.period_years - born
        return ages

    def last_cuts(self) -> Floats:
        """The last period, up to each, in which a stand was left bare; NaN if there is none."""
        bared = np.where(self.clearcut | self.lost, np.arange(1, self.passed + 1), np.nan)
        return np.fmax(np.fmax.accumulate(bared, axis=1), self.problem.forest.last_cut[:, None])

    def amounts(self, demand: Demand) -> Floats:
        """(zones, passed): what a linear rule has counted so far."""
        measure, area = demand.measure, self.problem.forest.area[:, None]
        if not measure.built_in:
            own = self.outputs[measure.output]
        elif measure.output == BARE_AREA:
            green = self.last_cuts() + self.problem.greenup[:, None]
            own = area * (np.arange(1, self.passed + 1) < green)
        else:
            whole = area * np.ones(self.passed)
            own = {VALUE: self.value, CUT_AREA: area * self.clearcut, AREA: whole}[measure.output]
        counts = True if measure.ages is None else within(self.ages(), measure.ages)
        return demand.zoning.sums(own * counts)
