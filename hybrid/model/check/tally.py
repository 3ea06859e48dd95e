"""The checker's part for the linear rules: what a schedule has, against what each asks for."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.thresholds import CANCELLING, TOLERANCE, decimals
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.verdict import LimitSummary, Violation
from hybrid.model.limits.demands import Demand
from hybrid.model.limits.measures import BARE_AREA, CUT_AREA, within
from hybrid.model.work import NOTHING, Work

FLOW = "flow"


class Constraint(NamedTuple):
    """One side of a rule, by zone and period. The period of a total is 0."""

    key: str  # as the limit has it
    sign: int  # 1 for a limit from above, and -1 from below
    periods: Ints
    amount: Floats
    limit: Floats

    @property
    def room(self) -> Floats:
        """Negative where the limit is missed."""
        return self.sign * (self.limit - self.amount)


class Band(NamedTuple):
    """All sides of a rule at once, by zone and period. It is infinite where there is none."""

    periods: Ints
    amount: Floats
    low: Floats
    high: Floats


class Tally:
    """`amounts` has the rule's output by zone, in every period of the plan."""

    def __init__(self, demand: Demand, outcome: Outcome) -> None:
        self.demand, own = demand, _amounts(demand, outcome)
        self.amounts = demand.zoning.sums(own)
        # A sum of gains and losses has the rounding errors of its parts.
        sizes = demand.zoning.sums(np.abs(own)) if own.min() < 0 else 0 * self.amounts
        self._noise = CANCELLING * sizes.sum(axis=1, keepdims=True)

    @cached_property
    def constraints(self) -> list[Constraint]:
        limit, span = self.demand.limit, np.array(self.demand.span)
        amounts = self.amounts[:, span - 1]
        periods = span[:1] * 0 if limit.total else span
        held = amounts.sum(axis=1, keepdims=True) if limit.total else amounts
        found = [
            Constraint(edge.key, edge.sign, periods, held, edge.limit) for edge in self.demand.edges
        ]
        if limit.flow is not None:
            base = self.flow_base
            later = slice(len(span) - base.shape[1], None)
            for sign, ratio in zip((-1, 1), limit.flow, strict=True):
                edge = ratio * base if ratio < np.inf else np.full(base.shape, np.inf)
                found.append(Constraint(FLOW, sign, span[later], amounts[:, later], edge))
        return found

    @cached_property
    def written(self) -> list[Constraint]:
        """The same constraints, with each limit as it was before `or_nearest`."""
        stated = {edge.key: edge.stated for edge in self.demand.edges}
        return [
            constraint._replace(limit=stated.get(constraint.key, constraint.limit))
            for constraint in self.constraints
        ]

    @cached_property
    def flow_base(self) -> Floats:
        """What the band is a multiple of, in each period that it holds in."""
        about, amounts = self.demand.limit.about, self.amounts[:, np.array(self.demand.span) - 1]
        if about == "mean":
            past = self.demand.limit.past or ()
            total = amounts.sum(axis=1, keepdims=True) + sum(past)
            return total / (amounts.shape[1] + len(past)) + 0 * amounts
        return amounts[:, :-1] if about == "previous" else amounts[:, :1] + 0 * amounts[:, 1:]

    def band(self, written: bool = False) -> Band:
        """In every period of the plan."""
        return self._band(np.arange(1, self.amounts.shape[1] + 1), self.amounts, written)

    def total_band(self, written: bool = False) -> Band:
        """For the sum over the rule's periods."""
        sums = self.amounts[:, np.array(self.demand.span) - 1].sum(axis=1, keepdims=True)
        return self._band(np.zeros(1, int), sums, written)

    def _band(self, periods: Ints, amounts: Floats, written: bool) -> Band:
        edges = {sign: np.full(amounts.shape, sign * np.inf) for sign in (-1, 1)}
        for constraint in self.written if written else self.constraints:
            if np.isin(constraint.periods, periods).all():
                edge, at = edges[constraint.sign], constraint.periods - periods[0]
                tighter = np.minimum if constraint.sign > 0 else np.maximum
                edge[:, at] = tighter(edge[:, at], constraint.limit)
        return Band(periods, amounts, edges[-1], edges[1])

    def misses(self, constraint: Constraint) -> Flags:
        """Where the limit is missed by more than the tolerance."""
        return -constraint.room > TOLERANCE * np.abs(constraint.limit) + self._noise

    @property
    def missed(self) -> Floats:
        """By zone, the sum of all that is missed."""
        missed = [(-constraint.room).clip(0).sum(axis=1) for constraint in self.constraints]
        return np.sum(missed, axis=0)

    @property
    def missed_as_written(self) -> Flags:
        """(zones, T + 1): where a figure of the scenario is not met. Column 0 is for a total."""
        missed = np.zeros((len(self.amounts), self.amounts.shape[1] + 1), bool)
        for constraint in self.written:
            missed[:, constraint.periods] |= self.misses(constraint)
        return missed

    @property
    def missed_by_period(self) -> Floats:
        missed = np.zeros(self.amounts.shape[1] + 1)
        for constraint in self.constraints:
            missed[constraint.periods] += (-constraint.room).clip(0).sum(axis=0)
        return missed[1:]

    def summaries(self) -> Iterator[LimitSummary]:
        """For a [limits] section alone."""
        demand, penalty = self.demand, self.demand.limit.penalty or 0
        columns = demand.zoning.names, self.amounts.tolist(), self.missed.tolist()
        for zone, amounts, missed in zip(*columns, strict=True) if demand.is_limit else ():
            yield LimitSummary(demand.rule, zone, tuple(amounts), missed, penalty * missed)

    def violations(self) -> list[Violation]:
        """By zone and period. An elastic limit has none."""
        if self.demand.limit.penalty is not None:
            return []
        found = [
            (zone, int(constraint.periods[k]), self.violation(constraint, zone, k))
            for constraint in self.constraints
            for zone, k in np.argwhere(self.misses(constraint)).tolist()
        ]
        return [violation for *_, violation in sorted(found, key=lambda one: one[:2])]

    def violation(self, constraint: Constraint, zone: int, k: int) -> Violation:
        """The miss in column `k` of a constraint, in words."""
        demand, period = self.demand, int(constraint.periods[k]) or None
        size = demand.zoning.area[zone] if demand.is_mean else 1
        amount, limit = (
            float(own[zone, k] / size) for own in (constraint.amount, constraint.limit)
        )
        side = "over the maximum" if constraint.sign > 0 else "under the minimum"
        digits = decimals(amount, limit)
        if demand.is_mean:
            message = f"the {demand.subject} is {amount:.{max(digits, 3)}f}, {side} of {limit:g}"
            return Violation(demand.rule, message, None, (), amount, limit)
        asked = f"{side} of {limit:,.{digits}f}"
        if constraint.key == FLOW:
            low, high = (own.limit[zone, k] for own in self.constraints[-2:])
            upper = f"to {high:,.{digits}f}" if high < np.inf else "or more"
            asked = f"outside the flow band of {low:,.{digits}f} {upper}"
        where = place_and_time(demand, zone, period or 0)
        message = f"{where}: the {demand.subject} is {amount:,.{digits}f}{demand.unit}, {asked}"
        return Violation(demand.rule, message, period, (), amount, limit, demand.zoning.names[zone])


def limit_tallies(outcome: Outcome) -> list[Tally]:
    """One for each [limits] section."""
    return [Tally(demand, outcome) for demand in outcome.problem.demands if demand.is_limit]


def place_and_time(demand: Demand, zone: int, period: int) -> str:
    """Such as 'watershed W3, period 2'. The period of a total is 0."""
    span = demand.span
    when = f"period {period}" if period else f"periods {span[0]} to {span[-1]} in all"
    return ", ".join(filter(None, [demand.place(zone), when]))


def _amounts(demand: Demand, outcome: Outcome) -> Floats:
    """(stands, T)"""
    problem, measure = outcome.problem, demand.measure
    area, periods = problem.forest.area[:, None], np.arange(1, problem.plan.periods + 1)
    own = np.zeros((len(area), len(periods)))
    if (by_step := measure.by_step) is not None:
        scale = problem.catalogue.scale[outcome.stand]
        own[outcome.stand, outcome.period - 1] = by_step[outcome.step] * scale
    elif demand.is_mean:
        own[:, -1] = area[:, 0] * outcome.ending_age
    elif measure.output == CUT_AREA:
        own += area * outcome.clearcut[:, 1:]
    elif measure.output == BARE_AREA:
        cut = outcome.latest_cut[:, 1:]
        newly = (cut > 0) & (periods < cut + problem.greenup[:, None])
        own += area * (newly | (periods <= problem.bare_until[:, None]))
    elif measure.reference is not None:
        own += area * _departures(outcome, measure.reference)
    else:
        own += area
    return own if measure.ages is None else own * within(outcome.age_at_end, measure.ages)


def _departures(outcome: Outcome, reference: Work) -> Flags:
    """(stands, T): where either schedule does something, unless both do the same."""
    steps, taken = outcome.problem.catalogue.steps, outcome.is_work
    at = outcome.stand[taken], outcome.period[taken] - 1
    names, cuts = (
        np.array(own)[reference.done[at]] for own in zip(*reference.actions, strict=True)
    )
    now = np.array(steps.actions)[steps.action[outcome.step[taken]]]
    departs = np.asarray(reference.done != NOTHING)
    departs[at] = (names != now) | (cuts != outcome.is_clearcut[taken])
    return departs
