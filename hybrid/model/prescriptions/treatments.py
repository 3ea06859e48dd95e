"""Prescriptions that are made from curves and treatments.

A stand's *state* at the start of a period is its curve, the year in which its age was 0, and the
clear-cuts that it has had. Steps lead from state to state, and a prescription is a path through
them. Paths are counted before they are listed, so that too many are refused at once.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.sets import Sets, group_rows, ranges
from hybrid.model.base.thresholds import MAX_PRESCRIPTION_PERIODS, MAX_PRESCRIPTIONS
from hybrid.model.forest import Forest
from hybrid.model.prescriptions.catalogue import CLEARCUT, Catalogue, Steps
from hybrid.model.prescriptions.growth import NO_CURVE, STANDING, Growth, Treatment
from hybrid.model.settings import Plan


class _States(NamedTuple):
    curve: Ints
    born: Floats
    cuts: Ints  # counted only under plan.max_cuts
    regrowth: Ints  # the curve after a clear-cut that no table describes
    treatable: Ints

    def take(self, which: Ints) -> "_States":
        return _States._make(column[which] for column in self)


class _Period(NamedTuple):
    """The steps of one period, in order of the state that they leave."""

    before: _States
    source: Ints
    treatment: Ints  # a place in `_Table`, where 0 is none
    target: Ints  # a state of the next period
    after: _States


class _Offer(NamedTuple):
    """Each of `rows` of the `_Table` fits a run of `states`: `counts` of them, from `first`."""

    rows: Ints
    states: Ints
    first: Ints
    counts: Ints


class _TooManySteps(InputError):
    pass


class _Table:
    """The treatments as columns, behind one that does nothing."""

    def __init__(self, growth: Growth, plan: Plan) -> None:
        self.stated, given = growth.treatments is not None, growth.treatments
        if given is None:
            given = [Treatment(c, CLEARCUT, True, 1.0, c) for c in range(len(growth.curves))]
        rows = [Treatment(NO_CURVE, "", False, 0.0, NO_CURVE), *sorted(given, key=_by_curve)]
        self.actions = tuple(dict.fromkeys(row.name for row in rows))
        codes = {name: k for k, name in enumerate(self.actions)}
        self.action = np.array([codes[row.name] for row in rows], np.int32)

        def column(name: str) -> np.ndarray:
            return np.array([getattr(row, name) for row in rows])

        self.clearcut, self.next_curve = column("clearcut"), column("next_curve")
        self.removes, self.cost, self.max_age = column("removes"), column("cost"), column("max_age")
        self.min_age = np.maximum(column("min_age"), self.clearcut * plan.min_harvest_age)
        self.volume_cost, next_age = column("volume_cost"), column("next_age")
        self.next_age = np.where(np.isnan(next_age) & self.clearcut, 0.0, next_age)
        stated = [row.amounts or (0.0,) * len(growth.own_outputs) for row in rows]
        self.amounts = np.array(stated, float).T
        self.curve, self.forced = column("curve"), column("forced")
        self.is_natural = self.forced & ~self.clearcut & (self.removes == 0)
        self.max_cuts = 1 if plan.max_cuts is None and not self.stated else plan.max_cuts


def _by_curve(treatment: Treatment) -> int:
    return treatment.curve


def make_prescriptions(forest: Forest, plan: Plan, growth: Growth) -> Catalogue:
    """Every prescription of every stand. The first of each does nothing, unless that is barred."""
    kind, periods = _explore(forest, plan, growth)
    counts = _count_paths(periods)
    if _too_many(kind, counts[0], plan):
        remedies = [*_remedies(forest, plan, growth, kind, periods)]
        raise InputError(_explosion(forest, plan, growth, counts[0], kind, remedies))
    sizes = counts[0].astype(np.int64)
    paths = np.empty((sizes.sum(), plan.periods), np.int32)
    states: Ints = np.arange(len(sizes))
    steps_before = 0
    for t, period in enumerate(periods):
        leaving = np.searchsorted(period.source, np.arange(len(period.before.curve) + 1))
        steps = ranges(leaving[states], np.diff(leaving)[states])
        states = period.target[steps]
        paths[:, t] = np.repeat(steps_before + steps, counts[t + 1][states].astype(np.int64))
        steps_before += len(period.source)
    return Catalogue(
        periods=plan.periods,
        kind=kind,
        scale=forest.area,
        first=np.r_[0, np.cumsum(sizes)],
        paths=Sets(np.arange(len(paths) + 1) * plan.periods, paths.ravel()),
        steps=_steps(periods, plan, growth),
        growth=growth,
    )


def _explore(forest: Forest, plan: Plan, growth: Growth) -> tuple[Ints, list[_Period]]:
    """Each stand's first state, which is its kind, and the steps of each period."""
    age = np.full(len(forest), np.nan) if forest.age is None else forest.age
    curve = np.where(np.isnan(age), NO_CURVE, growth.curve)
    grows, table = curve != NO_CURVE, _Table(growth, plan)
    treatable = forest.harvestable & grows
    regrowth = np.where(treatable & (not table.stated), growth.next_curve, NO_CURVE)
    cuts = 0 * curve if growth.past_cuts is None else growth.past_cuts.clip(max=table.max_cuts or 0)
    stands = _States(curve, np.where(grows, -age, 0), cuts, regrowth, treatable.astype(int))
    distinct, kind = group_rows(*stands)
    states, periods, room = stands.take(distinct), [], MAX_PRESCRIPTION_PERIODS // 4
    for year in plan.years_to_cut:
        offers = [*_offers(states, year, table)]
        if len(states.curve) + sum(offer.counts.sum() for offer in offers) > room:
            raise _TooManySteps(
                f"the stands have {len(distinct):,} pairs of a curve and an age, which is too "
                f"many to grow for {plan.periods} periods; round the ages, or lower plan.periods"
            )
        periods.append(_advance(states, year, offers, table, growth))
        states, room = periods[-1].after, room - len(periods[-1].source)
    return kind, periods


def _offers(states: _States, year: float, table: _Table) -> Iterator[_Offer]:
    """Which states fit each treatment. They are only counted here, so no limit is passed."""
    ages, rank = np.unique(year - states.born, return_inverse=True)
    key = states.curve * (len(ages) + 1) + rank
    treatable = states.treatable > 0
    may_cut = treatable if table.max_cuts is None else treatable & (states.cuts < table.max_cuts)
    for kind_of_row, takers in (
        (table.clearcut, may_cut),
        (~table.clearcut & ~table.is_natural, treatable),
        (table.is_natural, states.curve != NO_CURVE),
    ):
        if len(rows := np.flatnonzero(kind_of_row & (table.curve != NO_CURVE))):
            order = np.flatnonzero(takers)[np.argsort(key[takers], kind="stable")]
            base = table.curve[rows] * (len(ages) + 1)
            first = key[order].searchsorted(base + ages.searchsorted(table.min_age[rows]))
            end = key[order].searchsorted(base + ages.searchsorted(table.max_age[rows], "right"))
            yield _Offer(rows, order, first, (end - first).clip(0))


def _advance(
    states: _States, year: float, offers: Sequence[_Offer], table: _Table, growth: Growth
) -> _Period:
    none = np.zeros(0, int)
    source = np.concatenate([none, *(own.states[ranges(own.first, own.counts)] for own in offers)])
    treatment = np.concatenate([none, *(np.repeat(own.rows, own.counts) for own in offers)])
    if not table.stated:
        has_volume = stock_on(growth, states.curve[source], year - states.born[source], 1)[0] > 0
        source, treatment = source[has_volume], treatment[has_volume]
    may_wait = np.ones(len(states.curve), bool)
    may_wait[source[table.forced[treatment]]] = False
    waiting = np.flatnonzero(may_wait)
    source, treatment = np.r_[waiting, source], np.r_[0 * waiting, treatment]
    order = np.lexsort((treatment, source))
    source, treatment = source[order], treatment[order]

    old, next_age = states.take(source), table.next_age[treatment]
    next_curve = table.next_curve[treatment] if table.stated else old.regrowth
    new = old._replace(
        curve=np.where(treatment > 0, next_curve, old.curve),
        born=np.where(np.isnan(next_age), old.born, year - next_age),
        cuts=old.cuts + table.clearcut[treatment] * (table.max_cuts is not None),
    )
    distinct, target = group_rows(*new)
    return _Period(states, source, treatment, target, new.take(distinct))


def _count_paths(periods: Sequence[_Period]) -> list[Floats]:
    """For the start of each period and for the horizon, the ways on from each state."""
    counts = [np.ones(len(periods[-1].after.curve))]
    for period in reversed(periods):
        ways = np.bincount(period.source, counts[0][period.target])
        counts.insert(0, np.minimum(ways, 1e200))
    return counts


def _too_many(kind: Ints, counts: Floats, plan: Plan) -> bool:
    stored = counts.sum() * plan.periods
    return bool(counts[kind].sum() > MAX_PRESCRIPTIONS or stored > MAX_PRESCRIPTION_PERIODS)


def stock_on(growth: Growth, curve: Ints, age: Floats, outputs: int) -> Floats:
    """(outputs, points): what stands on each curve at each age."""
    stock, order = np.zeros((outputs, len(curve))), np.argsort(curve, kind="stable")
    used, first = np.unique(curve[order], return_index=True)
    for c, points in zip(used.tolist(), np.split(order, first[1:]), strict=False):
        if c != NO_CURVE:
            ages, amounts = growth.curves[c]
            stock[:, points] = [np.interp(age[points], ages, own) for own in amounts[:outputs]]
    return stock


def _steps(periods: Sequence[_Period], plan: Plan, growth: Growth) -> Steps:
    table, count = _Table(growth, plan), len(growth.outputs)
    period = np.repeat(np.arange(1, len(periods) + 1), [len(p.source) for p in periods])
    treatment = np.concatenate([p.treatment for p in periods])

    def stock(states: list[_States], years: Floats) -> Floats:
        curve, born = (np.concatenate(part) for part in [*zip(*states, strict=True)][:2])
        return stock_on(growth, curve, years - born, count)

    removed = stock([p.before.take(p.source) for p in periods], plan.years_to_cut[period - 1])
    removed *= table.removes[treatment]
    standing = stock(
        [p.after.take(p.target) for p in periods], period * np.float64(plan.period_years)
    )
    outputs: Mapping[str, Floats] = {
        **dict(zip(growth.outputs, removed, strict=True)),
        **{STANDING + name: own for name, own in zip(growth.outputs, standing, strict=True)},
        **dict(zip(growth.own_outputs, table.amounts[:, treatment], strict=True)),
    }
    return Steps(
        period=period.astype(np.int32),
        clearcut=table.clearcut[treatment],
        action=table.action[treatment],
        actions=table.actions,
        next_age=table.next_age[treatment],
        outputs=outputs,
        cost=table.cost[treatment] + table.volume_cost[treatment] * removed[0],
        natural=table.is_natural[treatment] if table.is_natural.any() else None,
    )


def _explosion(
    forest: Forest, plan: Plan, growth: Growth, counts: Floats, kind: Ints, remedies: list[str]
) -> str:
    def figure(count: float) -> str:
        return f"{count:,.0f}" if count < 1e15 else f"{count:.1e}"

    worst = np.argsort(-counts[kind], kind="stable")[:5]
    stands = listing([f"{forest.ids[v]} ({figure(counts[kind[v]])})" for v in worst])
    if counts[kind].sum() > MAX_PRESCRIPTIONS:
        size = f"{figure(counts[kind].sum())} prescriptions"
        limit = f"{MAX_PRESCRIPTIONS:,}"
    else:
        size = f"{figure(counts.sum())} different prescriptions"
        limit = f"{MAX_PRESCRIPTION_PERIODS // plan.periods:,} in {plan.periods} periods"
    remedies = [*remedies, "try fewer and longer periods"]
    if growth.treatments is not None:
        remedies.append("try narrower ranges of min_age and max_age in the treatments")
    if counts[kind].sum() <= MAX_PRESCRIPTIONS:
        remedies.append("try rounder ages, since stands of one curve and age share prescriptions")
    return (
        f"the stands would have {size}, past the limit of {limit}. Stand {stands} have the most. "
        f"To come under it, {'; or '.join(remedies)}."
    )


def _remedies(
    forest: Forest, plan: Plan, growth: Growth, kind: Ints, periods: Sequence[_Period]
) -> Iterator[str]:
    """The settings that are enough, each tried on a count of the paths."""
    low, high = 1, plan.periods
    while high - low > 1:
        middle = (low + high) // 2
        if _too_many(kind, _count_paths(periods[:middle])[0], replace(plan, periods=middle)):
            high = middle
        else:
            low = middle
    enough = None
    for cuts in range(1, min(plan.max_cuts or 7, 7)):
        try:
            kind, periods = _explore(forest, replace(plan, max_cuts=cuts), growth)
        except _TooManySteps:
            break
        if _too_many(kind, _count_paths(periods)[0], plan):
            break
        enough = cuts
    if enough:
        yield f"set plan.max_cuts = {enough}"
    yield f"set plan.periods = {low}"
