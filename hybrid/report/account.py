"""A checked schedule, broken down by stand, block and opening for every kind of report."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.check import checker
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.tally import Tally
from hybrid.model.check.verdict import Verdict
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of
from hybrid.report.limits import LimitView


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
    """Connected stands that are clear-cut in `period`. `name` is such as P2-14."""

    name: str
    period: int
    stands: list[int]
    area: float
    volume: float
    value: float


class Action(NamedTuple):
    """What is done to one stand in one period. `age` is NaN where it is not known."""

    stand: int
    period: int
    name: str
    clearcut: bool
    age: float
    volume: float
    value: float


@dataclass(frozen=True, eq=False)
class Account:
    """What a schedule does. Arrays are in stand order."""

    problem: Problem
    schedule: Schedule
    outcome: Outcome
    verdict: Verdict

    @property
    def cut(self) -> Ints:
        """The period of each stand's first clear-cut, or 0."""
        return self.schedule.periods

    @property
    def prescribed(self) -> bool:
        """Whether stands follow prescriptions, and are not just cut once."""
        return self.problem.prescriptions is not None

    @property
    def span(self) -> range:
        return range(1, self.problem.plan.periods + 1)

    @property
    def unit(self) -> str:
        """The unit of area, as it reads after a number."""
        return self.problem.forest.area_unit.replace("acre", "acres")

    @cached_property
    def volume(self) -> Floats:
        return self.outcome.by_stand(self.outcome.amounts("volume"))

    @cached_property
    def value(self) -> Floats:
        return self.outcome.by_stand(self.outcome.value + self.outcome.end_value)

    @cached_property
    def actions(self) -> list[Action]:
        """In order of stand, and then of time."""
        outcome, steps = self.outcome, self.problem.catalogue.steps
        names = np.array(steps.actions, object)[steps.action[outcome.step]]
        amounts = outcome.age_at_step, outcome.amounts("volume"), outcome.value
        columns = outcome.stand, outcome.period, names, outcome.is_clearcut, *amounts
        return [*map(Action, *(column[outcome.is_work].tolist() for column in columns))]

    @cached_property
    def clearcuts(self) -> dict[tuple[int, int], Action]:
        """By stand and period."""
        return {(a.stand, a.period): a for a in self.actions if a.clearcut}

    @cached_property
    def thinnings(self) -> dict[int, list[Action]]:
        """By period, every action that is no clear-cut."""
        found: dict[int, list[Action]] = {t: [] for t in self.span}
        for action in self.actions:
            found[action.period] += [action] * (not action.clearcut)
        return found

    @cached_property
    def thinning_names(self) -> dict[tuple[int, int], str]:
        """By stand and period, such as T2-5: what a thinning goes by on a map, as a block does."""
        numbered = (pair for own in self.thinnings.values() for pair in enumerate(own, 1))
        return {(a.stand, a.period): f"T{a.period}-{k}" for k, a in numbered}

    @cached_property
    def thinning_counts(self) -> Ints:
        outcome = self.outcome
        thinned = outcome.stand[outcome.is_work & ~outcome.is_clearcut]
        return np.bincount(thinned, minlength=len(self.cut))

    def area_of(self, actions: list[Action]) -> float:
        return float(self.problem.forest.area[[action.stand for action in actions]].sum())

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
            new = checker.newly_bare(self.outcome, t).tolist()
            for stands in sorted(checker.openings(self.outcome, t)):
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
        area, found = self.problem.forest.area.tolist(), []
        for t in self.span:
            for k, stands in enumerate(sorted(checker.blocks(self.outcome, t)), 1):
                cuts = [self.clearcuts[stand, t] for stand in stands]
                amounts = sum(cut.volume for cut in cuts), sum(cut.value for cut in cuts)
                found.append(Block(f"P{t}-{k}", t, stands, sum(area[s] for s in stands), *amounts))
        return found

    @cached_property
    def block_of(self) -> dict[tuple[int, int], str]:
        """The name of each clear-cut's block, by stand and period."""
        return {(stand, b.period): b.name for b in self.blocks for stand in b.stands}

    @cached_property
    def block_names(self) -> list[str | None]:
        """Of each stand's first clear-cut."""
        return [self.block_of.get(cut) for cut in enumerate(self.cut.tolist())]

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

    @cached_property
    def tallies(self) -> list[Tally]:
        """One for each linear rule."""
        return [Tally(demand, self.outcome) for demand in self.problem.demands]

    @cached_property
    def limits(self) -> list[LimitView]:
        return [LimitView(tally) for tally in self.tallies if tally.demand.is_limit]


def account_of(problem: Problem, schedule: Schedule | ArrayLike) -> Account:
    """Check any schedule of `problem`."""
    schedule = schedule if isinstance(schedule, Schedule) else Schedule(schedule)
    rows = rows_of(problem, schedule)
    verdict = checker.check_rows(problem, rows, schedule)
    return Account(problem, schedule, Outcome(problem, rows), verdict)
