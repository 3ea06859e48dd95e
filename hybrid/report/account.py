"""A checked schedule, broken down by stand, block and opening for every kind of report."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model import checker
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, periods_of
from hybrid.model.verdict import Verdict


@dataclass(frozen=True)
class Opening:
    """Connected stands that are bare in `period`.

    `kind` is "within" or "over" the limit as the checker sees it, "alone" for one oversize stand
    that the rules allow, or "existing" where only cuts from before the plan are bare.
    """

    period: int
    stands: list[int]
    area: float
    kind: str


@dataclass(frozen=True)
class Block:
    """Connected stands that are cut in `period`. `name` is such as P2-14."""

    name: str
    period: int
    stands: list[int]
    area: float
    volume: float
    value: float


@dataclass(frozen=True, eq=False)
class Account:
    """What a schedule does. Arrays are in stand order."""

    problem: Problem
    cut: Ints
    verdict: Verdict

    @property
    def span(self) -> range:
        return range(1, self.problem.plan.periods + 1)

    @property
    def unit(self) -> str:
        """The unit of area, as it reads after a number."""
        return self.problem.forest.area_unit.replace("acre", "acres")

    @cached_property
    def volume(self) -> Floats:
        return self._at_cut(self.problem.volume)

    @cached_property
    def value(self) -> Floats:
        return self._at_cut(self.problem.net_value)

    @cached_property
    def age_at_cut(self) -> Floats:
        """NaN where a stand is uncut or the forest has no ages."""
        age = self.problem.forest.age
        if age is None:
            return np.full(len(self.cut), np.nan)
        return np.where(self.cut > 0, age + self.problem.plan.years_to_cut[self.cut - 1], np.nan)

    @cached_property
    def available(self) -> Flags:
        """The stands that some period allows to be cut."""
        problem = self.problem
        allowed = (problem.operable & ~problem.forbidden).max(axis=1)
        return allowed if problem.rules.oversize == "alone" else allowed & ~problem.oversize

    @cached_property
    def openings(self) -> list[Opening]:
        problem, forest = self.problem, self.problem.forest
        area, oversize = forest.area.tolist(), problem.oversize.tolist()
        over = {(v.period, v.stands[0]) for v in self.verdict.violations if v.rule == "area"}
        found = []
        for t in self.span:
            new = checker.newly_bare(problem, self.cut, t).tolist()
            for stands in sorted(checker.openings(problem, self.cut, t)):
                if (t, forest.ids[stands[0]]) in over:
                    kind = "over"
                elif not any(new[stand] for stand in stands):
                    kind = "existing"
                else:
                    kind = "alone" if oversize[stands[0]] else "within"
                found.append(Opening(t, stands, sum(area[stand] for stand in stands), kind))
        return found

    @cached_property
    def blocks(self) -> list[Block]:
        columns = [a.tolist() for a in (self.problem.forest.area, self.volume, self.value)]
        return [
            Block(f"P{t}-{k}", t, stands, *(sum(c[stand] for stand in stands) for c in columns))
            for t in self.span
            for k, stands in enumerate(sorted(checker.blocks(self.problem, self.cut, t)), 1)
        ]

    @cached_property
    def block_names(self) -> list[str | None]:
        names: list[str | None] = [None] * len(self.cut)
        for block in self.blocks:
            for stand in block.stands:
                names[stand] = block.name
        return names

    @cached_property
    def opening_area(self) -> Floats:
        """The largest opening that each stand is ever part of, or NaN."""
        largest = np.full(len(self.cut), np.nan)
        stands = [stand for opening in self.openings for stand in opening.stands]
        areas = [opening.area for opening in self.openings for _ in opening.stands]
        np.fmax.at(largest, np.array(stands, int), areas)
        return largest

    @cached_property
    def broken(self) -> dict[int, list[str]]:
        """The rules that each offending stand helps to break."""
        rules: dict[int, set[str]] = defaultdict(set)
        for violation in self.verdict.violations:
            for name in violation.stands:
                rules[self.problem.forest.position[name]].add(violation.rule)
        return {stand: sorted(names) for stand, names in rules.items()}

    @property
    def flow_band(self) -> list[tuple[float, float] | None]:
        """The volumes that the flow rule allows in each period, given the one before."""
        flow, periods = self.problem.rules.flow, self.verdict.periods
        if flow is None:
            return [None] * len(periods)
        return [None, *((flow[0] * p.volume, flow[1] * p.volume) for p in periods[:-1])]

    def _at_cut(self, table: Floats) -> Floats:
        return np.where(self.cut > 0, table[np.arange(len(self.cut)), self.cut - 1], 0.0)


def account_of(problem: Problem, schedule: Schedule | ArrayLike) -> Account:
    """Check any schedule of `problem`."""
    cut = periods_of(problem, schedule)
    return Account(problem, cut, checker.check(problem, cut))
