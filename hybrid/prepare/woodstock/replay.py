"""The model's own schedule, run through the written tables, to hold against Woodstock's reports."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hybrid.io.results.sequence import DEATH, MIDWAY, THEN, actions_of
from hybrid.model.base.arrays import Floats
from hybrid.model.limits.measures import AREA, CUT_AREA
from hybrid.model.prescriptions.growth import STANDING, Growth, Treatment
from hybrid.prepare.woodstock.masks import Kind
from hybrid.prepare.woodstock.schedule import Order
from hybrid.prepare.woodstock.states import state_of
from hybrid.prepare.woodstock.translation import Translation

_ROUNDING = 1e-4  # of a unit of area; a schedule has few decimals
_Spread = dict[int, list[tuple[float, float]]]  # for each curve, ages with their areas


class Parcel(NamedTuple):
    """Ground on one curve at one age, as a period begins, and what has been done to it since."""

    curve: int
    age: float
    deeds: tuple[str, ...] = ()


def replay(translation: Translation, growth: Growth) -> dict[str, Floats]:
    """Each of Hybrid's outputs by period. Records are divided as the schedule treats them."""
    model, ground = translation.model, _Ground(translation, growth)
    orders: dict[int, list[Order]] = defaultdict(list)
    for order in model.orders:
        orders[order.period].append(order)
    found = [ground.live(t, orders[t]) for t in range(1, model.clock.periods + 1)]
    standing = (STANDING + name for name in growth.outputs)
    names = [*growth.outputs, *growth.own_outputs, CUT_AREA, *standing, AREA]
    return dict(zip(names, np.array(found).T, strict=True))


class _Ground:
    """The area of each parcel, filed by the type and the age that it has come to."""

    def __init__(self, translation: Translation, growth: Growth) -> None:
        self._growth, self._clock, self._period = growth, translation.model.clock, 0
        places = {name: k for k, name in enumerate(growth.names)}
        self._states = {places[state.name]: state for state in translation.states.head}
        self._bars = [(growth.own_outputs.index(k), own) for k, own in translation.bars.items()]
        self._rows: dict[tuple[int, bool, str], list[Treatment]] = defaultdict(list)
        for row in growth.treatments or ():
            curve = places[(name := growth.names[row.curve]).removesuffix(MIDWAY)]
            deeds = THEN.join(actions_of(row.name))
            self._rows[curve, name.endswith(MIDWAY), deeds].append(row)
        self._mortal = {curve for curve, _, deeds in self._rows if deeds.endswith(DEATH)}
        self._classes: dict[tuple[Kind, float], dict[Parcel, float]] = defaultdict(dict)
        for record in translation.model.records:
            curve = places[state_of(record, self._clock).name]
            self._put(Parcel(curve, record.age * self._clock.unit), record.area)

    def live(self, period: int, orders: Sequence[Order]) -> Floats:
        """Take a period's orders, in any order that works, and grow. Returns its outputs."""
        self._period = period
        while orders:
            if len(waiting := [own for own in orders if not self._treat(own)]) == len(orders):
                there = sum(area for _, area in self._takers(waiting[0]))
                raise waiting[0].line.fault(
                    f"only {there:g} of this area is there, and is operable"
                )
            orders = waiting
        return self._grow()

    def _row(self, parcel: Parcel, is_midway: bool = False) -> Treatment | None:
        for row in self._rows.get((parcel.curve, is_midway, THEN.join(parcel.deeds)), ()):
            is_barred = any(row.amounts[k] and self._period in own for k, own in self._bars)
            if row.min_age <= parcel.age <= row.max_age and not is_barred:
                return row
        return None

    def _taken(self, parcel: Parcel) -> Treatment | None:
        """The row of a parcel's deeds so far; None if it cannot take them."""
        return self._row(parcel) or self._row(parcel, is_midway=True)

    def _now(self, parcel: Parcel) -> tuple[int, float]:
        """The curve and the age that a parcel has come to."""
        if not parcel.deeds or (row := self._taken(parcel)) is None:
            return parcel.curve, parcel.age
        return row.next_curve, parcel.age if np.isnan(row.next_age) else row.next_age

    def _put(self, parcel: Parcel, area: float) -> None:
        curve, age = self._now(parcel)
        own = self._classes[self._states[curve].kind, age]
        own[parcel] = own.get(parcel, 0) + area

    def _takers(self, order: Order) -> list[tuple[Parcel, float]]:
        """The parcels that can take an order; first those whose lock is nearest to its own."""

        def misfit(taker: tuple[Parcel, float]) -> float:
            curve, age = self._now(taker[0])
            lock = max(self._states[curve].free_at - age, 0) / self._clock.period_years
            return -lock if order.lock is None else abs(lock - order.lock)

        there = self._classes.get((order.kind, order.age), {}).items()
        return sorted(
            (own for own in there if self._taken(_then(own[0], order.action))), key=misfit
        )

    def _treat(self, order: Order) -> bool:
        takers, wanted = self._takers(order), order.area
        if wanted - sum(area for _, area in takers) > _ROUNDING * max(wanted, 1):
            return False
        for parcel, area in takers:
            if (taken := min(area, wanted)) > 0:
                self._classes[order.kind, order.age][parcel] -= taken
                self._put(_then(parcel, order.action), taken)
                wanted -= taken
        return True

    def _parcels(self) -> Iterator[tuple[Parcel, float]]:
        classes, self._classes = self._classes, defaultdict(dict)
        return (item for own in classes.values() for item in own.items() if item[1] > 0)

    def _grow(self) -> Floats:
        """What is past its lifespan dies, whether or not the schedule says so."""
        stated = np.zeros(len(self._growth.own_outputs) + 1)
        removed: _Spread = defaultdict(list)
        standing: _Spread = defaultdict(list)
        total = 0.0
        for parcel, area in self._parcels():
            if parcel.curve in self._mortal and self._row(dead := _then(parcel, DEATH)):
                parcel = dead
            if parcel.deeds and (row := self._row(parcel)):
                removed[parcel.curve].append((parcel.age, row.removes * area))
                stated += area * np.array([*row.amounts, row.clearcut])
            curve, age = self._now(parcel)
            self._put(grown := Parcel(curve, age + self._clock.period_years), area)
            standing[curve].append((grown.age, area))
            total += area
        return np.r_[self._stock(removed), stated, self._stock(standing), total]

    def _stock(self, spread: _Spread) -> Floats:
        """Each output of the curves. An area is shared between the two points around its age."""
        found = np.zeros(len(self._growth.outputs))
        for curve, own in spread.items():
            (age, area), (ages, amounts) = np.array(own).T, self._growth.curves[curve]
            part, below = np.modf(np.interp(age, ages, np.arange(len(ages))))
            below = below.astype(int)
            above = (below + 1).clip(max=len(ages) - 1)
            found += amounts[:, below] @ (area * (1 - part)) + amounts[:, above] @ (area * part)
        return found


def _then(parcel: Parcel, action: str) -> Parcel:
    return Parcel(parcel.curve, parcel.age, (*parcel.deeds, action))
