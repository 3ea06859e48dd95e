"""Every linear rule as a limit, with its zones and its amounts worked out for one problem."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import among
from hybrid.model.base.thresholds import ROUNDING, TOLERANCE
from hybrid.model.limits.limit import EDGES, PREFIX, Limit
from hybrid.model.limits.measures import (
    AREA,
    AREA_YEARS,
    BARE_AREA,
    BUILT_IN,
    CHANGED_AREA,
    CUT_AREA,
    Measure,
)
from hybrid.model.limits.zones import NO_ZONE, Zoning, zoning_faults, zoning_of
from hybrid.model.statement import Statement
from hybrid.model.titles import output_unit

ENDING_AGE = "ending_age"
_AREAS = {
    AREA: "area",
    CUT_AREA: "area clear-cut",
    BARE_AREA: "bare area",
    CHANGED_AREA: "changed area",
}


class Edge(NamedTuple):
    """A minimum or a maximum, by zone and period; or by zone, in one column, for a total."""

    key: str
    sign: int  # 1 for a maximum, and -1 for a minimum
    stated: Floats
    limit: Floats  # the same, after or_nearest


@dataclass(frozen=True, eq=False, repr=False)
class Demand:
    """`rule` is as a Violation has it, and `setting` is where a scenario states it."""

    problem: Statement
    rule: str
    setting: str
    limit: Limit

    @property
    def is_limit(self) -> bool:
        """Whether it is a [limits] section, and no key of [rules]."""
        return self.rule.startswith(PREFIX)

    @property
    def is_mean(self) -> bool:
        """Whether it is spoken of as a mean, which is the amount for each unit of area."""
        return self.rule == ENDING_AGE

    @property
    def is_local(self) -> bool:
        """Whether it goes by zones, or counts only some stands."""
        return self.limit.by is not None or bool(self.limit.where)

    @cached_property
    def zoning(self) -> Zoning:
        return zoning_of(self.problem.forest, self.limit)

    @property
    def span(self) -> range:
        first, last = self.limit.periods or (1, self.problem.plan.periods)
        return range(first, last + 1)

    @property
    def measure(self) -> Measure:
        output = self.limit.output
        built_in = self.is_mean or output not in self.problem.catalogue.steps.outputs
        return Measure(self.problem, output, built_in, self.limit.ages, self.span)

    @property
    def is_area(self) -> bool:
        return self.measure.built_in and self.limit.output in _AREAS

    @property
    def unit(self) -> str:
        """What follows an amount: its unit after a space, or nothing if that is not known."""
        problem, output = self.problem, self.limit.output
        unit = problem.forest.area_unit if self.is_area else output_unit(problem.plan, output)
        return f" {unit}" if unit else ""

    @property
    def subject(self) -> str:
        """What is limited, such as 'area aged 140 or more'."""
        if self.is_mean:
            return "mean ending age"
        words = _AREAS[self.limit.output] if self.is_area else self.limit.output
        if self.limit.ages is None:
            return words
        low, high = self.limit.ages
        ages = f"{low:g} or more" if high == np.inf else f"{low:g} to {high:g}"
        return f"{words} {'aged' if words == AREA else 'of stands aged'} {ages}"

    def place(self, zone: int) -> str:
        """A zone, such as 'watershed W3'; empty without `by`."""
        name = self.zoning.names[zone]
        return "" if name is None else f"{self.limit.by} {name}"

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        found, area = [], self.zoning.area[:, None]
        shape = len(area), 1 if self.limit.total else len(self.span)
        for key, given in self.limit.edges.items():
            sign, stated = EDGES[key], np.full(shape, given, float)
            if key.endswith("share"):
                np.multiply(stated, area, stated, where=np.isfinite(stated))
            nearest = sign * self.best(sign) if self.limit.or_nearest else -np.inf
            found.append(Edge(key, sign, stated, sign * np.maximum(sign * stated, nearest)))
        return tuple(found)

    def best(self, sign: int) -> Floats:
        """The amounts of an edge of this sign if every stand took its most helpful prescription."""
        return self.reach[sign < 0]

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """The least and the most, in the shape of an edge."""
        least, most = self.measure.reach(self.zoning.zone != NO_ZONE, self.limit.total)
        return self.zoning.sums(least), self.zoning.sums(most)

    def beyond_reach(self, sign: int, limit: Floats) -> Flags:
        """Where no schedule keeps such a limit, by more than the tolerance and any rounding."""
        size = np.abs(self.reach[0]) + np.abs(self.reach[1])
        return sign * (self.best(sign) - limit) > TOLERANCE * np.abs(limit) + ROUNDING * size


def demands_of(problem: Statement) -> tuple[Demand, ...]:
    rules, last, stated = problem.rules, problem.plan.periods, []
    if rules.flow is not None:
        stated.append(("flow", Limit("volume", flow=rules.flow, penalty=rules.flow_penalty)))
    if rules.min_volume is not None:
        stated.append(("min_volume", Limit("volume", min=rules.min_volume)))
    if rules.max_volume is not None:
        stated.append(("max_volume", Limit("volume", max=rules.max_volume)))
    found = [Demand(problem, rule, f"rules.{rule}", limit) for rule, limit in stated]
    if (age := rules.min_ending_age) is not None:
        limit = Limit(AREA_YEARS, periods=(last, last), min_share=age, total=True)
        found.append(Demand(problem, ENDING_AGE, "rules.min_ending_age", limit))
    for name, limit in problem.limits.items():
        found.append(Demand(problem, PREFIX + name, PREFIX + name, limit))
    return tuple(found)


def limit_faults(problem: Statement) -> Iterator[str]:
    """What keeps a limit that is sound in itself from applying to this problem."""
    for name, limit in problem.limits.items():
        for fault in (*_faults(problem, limit), *zoning_faults(problem.forest, limit)):
            yield f"{PREFIX}{name}.{fault}"


def _faults(problem: Statement, limit: Limit) -> Iterator[str]:
    known, periods = [*problem.catalogue.steps.outputs], problem.plan.periods
    if limit.output not in (known := [*dict.fromkeys([*known, *BUILT_IN])]):
        others = among(limit.output, known, "outputs")
        yield f"output is {limit.output!r}, and there is no such output; {others}"
    is_built_in = limit.output not in problem.catalogue.steps.outputs
    if limit.output == CHANGED_AREA and is_built_in and problem.reference is None:
        yield f"output is {CHANGED_AREA!r}, which needs forest.reference, an earlier schedule"
    if limit.ages is not None and problem.forest.age is None:
        yield "ages needs the age of each stand"
    first, last = limit.periods or (1, periods)
    if last > periods:
        yield f"periods ends in {last}, but the plan has {periods} periods"
    for key, given in limit.edges.items():
        if isinstance(given, tuple) and not limit.total and len(given) != last - first + 1:
            yield f"{key} lists {len(given)} amounts for {last - first + 1} periods"
