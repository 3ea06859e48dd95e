"""The checker's part for the linear rules: what a schedule has, against what each asks for."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.demands import Demand
from hybrid.model.measures import BARE_AREA, CUT_AREA, within
from hybrid.model.outcome import Outcome
from hybrid.model.thresholds import CANCELLING, TOLERANCE, decimals
from hybrid.model.verdict import LimitSummary, Violation

FLOW = "flow"


class Gauge(NamedTuple):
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
    def gauges(self) -> list[Gauge]:
        limit, span = self.demand.limit, np.array(self.demand.span)
        amounts = self.amounts[:, span - 1]
        periods = span[:1] * 0 if limit.total else span
        held = amounts.sum(axis=1, keepdims=True) if limit.total else amounts
        found = [
            Gauge(edge.key, edge.sign, periods, held, edge.limit) for edge in self.demand.edges
        ]
        if limit.flow is not None:
            base = self.flow_base
            later = slice(len(span) - base.shape[1], None)
            for sign, ratio in zip((-1, 1), limit.flow, strict=True):
                edge = ratio * base if ratio < np.inf else np.full(base.shape, np.inf)
                found.append(Gauge(FLOW, sign, span[later], amounts[:, later], edge))
        return found

    @cached_property
    def written(self) -> list[Gauge]:
        """The same gauges, with each limit as it was before `or_nearest`."""
        stated = {edge.key: edge.stated for edge in self.demand.edges}
        return [gauge._replace(limit=stated.get(gauge.key, gauge.limit)) for gauge in self.gauges]

    @cached_property
    def flow_base(self) -> Floats:
        """What the band is a multiple of, in each period that it holds in."""
        about, amounts = self.demand.limit.about, self.amounts[:, np.array(self.demand.span) - 1]
        if about == "mean":
            return amounts.mean(axis=1, keepdims=True) + 0 * amounts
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
        for gauge in self.written if written else self.gauges:
            if np.isin(gauge.periods, periods).all():
                edge, at = edges[gauge.sign], gauge.periods - periods[0]
                tighter = np.minimum if gauge.sign > 0 else np.maximum
                edge[:, at] = tighter(edge[:, at], gauge.limit)
        return Band(periods, amounts, edges[-1], edges[1])

    def misses(self, gauge: Gauge) -> Flags:
        """Where the limit is missed by more than the tolerance."""
        return -gauge.room > TOLERANCE * np.abs(gauge.limit) + self._noise

    @property
    def missed(self) -> Floats:
        """By zone, the sum of all that is missed."""
        missed = [(-gauge.room).clip(0).sum(axis=1) for gauge in self.gauges]
        return np.sum(missed, axis=0)

    @property
    def missed_as_written(self) -> Flags:
        """(zones, T + 1): where a figure of the scenario is not met. Column 0 is for a total."""
        missed = np.zeros((len(self.amounts), self.amounts.shape[1] + 1), bool)
        for gauge in self.written:
            missed[:, gauge.periods] |= self.misses(gauge)
        return missed

    @property
    def missed_by_period(self) -> Floats:
        missed = np.zeros(self.amounts.shape[1] + 1)
        for gauge in self.gauges:
            missed[gauge.periods] += (-gauge.room).clip(0).sum(axis=0)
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
            (zone, int(gauge.periods[k]), self.violation(gauge, zone, k))
            for gauge in self.gauges
            for zone, k in np.argwhere(self.misses(gauge)).tolist()
        ]
        return [violation for *_, violation in sorted(found, key=lambda one: one[:2])]

    def violation(self, gauge: Gauge, zone: int, k: int) -> Violation:
        """The miss in column `k` of a gauge, in words."""
        demand, period = self.demand, int(gauge.periods[k]) or None
        size = demand.zoning.area[zone] if demand.is_mean else 1
        amount, limit = (float(own[zone, k] / size) for own in (gauge.amount, gauge.limit))
        side = "over the maximum" if gauge.sign > 0 else "under the minimum"
        digits = decimals(amount, limit)
        if demand.is_mean:
            message = f"the {demand.subject} is {amount:.{max(digits, 3)}f}, {side} of {limit:g}"
            return Violation(demand.rule, message, None, (), amount, limit)
        asked = f"{side} of {limit:,.{digits}f}"
        if gauge.key == FLOW:
            low, high = (own.limit[zone, k] for own in self.gauges[-2:])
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
    else:
        own += area
    return own if measure.ages is None else own * within(outcome.age_at_end, measure.ages)
