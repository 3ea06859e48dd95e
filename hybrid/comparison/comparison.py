"""What two plans are worth, what they yield, and which stands they treat otherwise."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from hybrid.comparison.alignment import Alignment, align
from hybrid.comparison.differences import (
    LockDifference,
    Setting,
    locks_that_differ,
    settings_that_differ,
)
from hybrid.model.base.thresholds import gap_percent
from hybrid.model.changes import NOTHING, Change, Work, changed_area, changes
from hybrid.model.check.verdict import Verdict
from hybrid.model.limits.measures import CUT_AREA, VALUE
from hybrid.model.prescriptions.catalogue import CLEARCUT
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of
from hybrid.model.settings import Plan

Kind = Literal["earlier", "later", "added", "dropped", "other"]
Series = tuple[float | None, ...]
# The keys of [plan] by which one and the same schedule has another value.
_VALUING = ("price", "end_price", "discount_rate", "discount_per", "harvest_at", "money_unit")


class Side(NamedTuple):
    """One of the two plans. `notes` are the warnings from reading it."""

    name: str
    problem: Problem
    schedule: Schedule
    verdict: Verdict
    bound: float | None = None
    notes: tuple[str, ...] = ()
    locks_known: bool = True


@dataclass(frozen=True)
class Move(Change):
    """`kind` is what the second plan does with the first action in which the two differ."""

    kind: Kind


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Two plans. Each pair has the first one's figure, and then the second's.

    Periods count from the later start, which is `start_year` if the plans have one, and go on to
    the later end. `outputs` has None where a plan lacks the period or the output.
    """

    names: tuple[str, ...]
    objectives: tuple[float, ...]
    bounds: tuple[float | None, ...]
    gaps_percent: tuple[float | None, ...]
    changed_stands: int
    changed_area: float
    area_unit: str
    start_year: int | None
    changes: tuple[Move, ...] = field(repr=False)
    outputs: Mapping[str, tuple[Series, ...]] = field(repr=False)
    settings: tuple[Setting, ...] = field(repr=False)
    locks: tuple[LockDifference, ...] = field(repr=False)
    warnings: tuple[str, ...]


class Pair:
    """Two plans on the same stands and periods: those of `forest` and `plan`."""

    def __init__(self, first: Side, second: Side) -> None:
        self.sides = first, second
        self.alignment: Alignment = align(first.problem, second.problem, [first.name, second.name])
        self.forest = second.problem.forest

    @cached_property
    def plan(self) -> Plan:
        """The periods of the comparison, with the units that both plans have."""
        one, other = (side.problem.plan for side in self.sides)
        years = [own.start_year for own in (one, other) if own.start_year is not None]
        return replace(
            other,
            periods=self.alignment.periods,
            start_year=max(years, default=None),
            money_unit=other.money_unit if other.money_unit == one.money_unit else None,
            volume_unit=other.volume_unit if other.volume_unit == one.volume_unit else None,
        )

    @cached_property
    def works(self) -> tuple[Work, Work]:
        found = []
        # Where stands are cut once, the clear-cut has no name to differ by.
        is_unnamed = any(side.problem.prescriptions is None for side in self.sides)
        for side, past in zip(self.sides, self.alignment.past, strict=True):
            work = Work.of(side.problem.catalogue, rows_of(side.problem, side.schedule))
            named = [(CLEARCUT if cut and is_unnamed else name, cut) for name, cut in work.actions]
            actions = tuple(dict.fromkeys(named))
            done = Work(work.done[:, past:], tuple(named)).coded_as(actions)
            found.append(Work(done, actions).over(self.plan.periods))
        return found[0].of_stands(self.alignment.order), found[1]

    @cached_property
    def comparison(self) -> Comparison:
        first, second = (side.problem for side in self.sides)
        locks_known = all(side.locks_known for side in self.sides)
        found = changes(second, *self.works)
        return Comparison(
            names=tuple(side.name for side in self.sides),
            objectives=tuple(side.verdict.objective for side in self.sides),
            bounds=tuple(side.bound for side in self.sides),
            gaps_percent=tuple(gap_percent(own.verdict.objective, own.bound) for own in self.sides),
            changed_stands=len(found),
            changed_area=changed_area(found),
            area_unit=self.forest.area_unit,
            start_year=self.plan.start_year,
            changes=tuple(Move(**vars(change), kind=self._kind(change)) for change in found),
            outputs=self._outputs(),
            settings=settings_that_differ(first, second, self.alignment),
            locks=locks_that_differ(first, second, self.alignment) if locks_known else (),
            warnings=(*(note for side in self.sides for note in side.notes), *self._doubts()),
        )

    def _kind(self, change: Change) -> Kind:
        v, start, upcoming = self.forest.position[change.stand], change.periods[0] - 1, []
        for work in self.works:
            rest = work.done[v, start:]
            wait = int(np.argmax(rest != NOTHING))
            upcoming.append(None if rest[wait] == NOTHING else (wait, work.actions[rest[wait]]))
        before, after = upcoming
        if before is None or after is None:
            return "added" if before is None else "dropped"
        if before[1] != after[1]:
            return "other"
        return "earlier" if after[0] < before[0] else "later"

    def _outputs(self) -> dict[str, tuple[Series, ...]]:
        found, periods = [], self.plan.periods
        for side, past in zip(self.sides, self.alignment.past, strict=True):
            own = dict(side.verdict.outputs)
            own.setdefault(CUT_AREA, tuple(period.area for period in side.verdict.periods))
            if not any(self.alignment.past):  # or else they are discounted to different years
                own.setdefault(VALUE, tuple(period.value for period in side.verdict.periods))
            found.append({name: amounts[past:] for name, amounts in own.items()})
        return {
            name: tuple((*own.get(name, ()), *[None] * periods)[:periods] for own in found)
            for name in found[0] | found[1]
        }

    def _doubts(self) -> Iterator[str]:
        plans, past = [side.problem.plan for side in self.sides], self.alignment.past
        for side, plan, gone in zip(self.sides, plans, past, strict=True):
            if not side.verdict.feasible:
                yield f"{side.name} is not legal, so its value cannot be had as it stands."
            if gone:
                yield (
                    f"{side.name} begins {gone} period(s) earlier. Those are left out, and periods "
                    f"count from {self.plan.start_year}. Its value includes them, and is "
                    f"discounted to {plan.start_year}, so the two values do not compare."
                )
            if (last := plan.periods - gone) < self.plan.periods:
                yield (
                    f"{side.name} ends with period {last}. Whatever the other plan does after that "
                    "counts as a change, and is part of its value."
                )
        if keys := [key for key in _VALUING if getattr(plans[0], key) != getattr(plans[1], key)]:
            yield (
                f"The plans are valued differently ({', '.join(f'plan.{key}' for key in keys)}), "
                "so not all of the difference in value comes from the schedules."
            )
        if plans[0].volume_unit != plans[1].volume_unit:
            yield "The plans differ in plan.volume_unit, and each one's volumes are in its own."
