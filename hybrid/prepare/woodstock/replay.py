"""The model's own schedule, run through the translation, to hold against Woodstock's reports."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybrid.io.sequence import THEN, Walker, themes_of
from hybrid.model.arrays import Floats
from hybrid.model.forest import Forest
from hybrid.model.measures import AREA, CUT_AREA
from hybrid.model.outcome import Outcome
from hybrid.model.problem import Problem
from hybrid.model.settings import Rules
from hybrid.model.treatments import Growth, make_prescriptions
from hybrid.prepare.woodstock.model import Model
from hybrid.prepare.woodstock.states import state_of
from hybrid.prepare.woodstock.text import Line

_ROUNDING = 1e-4  # of a unit of area; a schedule has few decimals


class Step(NamedTuple):
    """A treatment, and the curve and age that it began from."""

    period: int
    name: str
    curve: int
    age: float


class Parcel(NamedTuple):
    """A part of a record of AREAS. It is on `curve` now, and its age was 0 in the year `born`."""

    record: int
    area: float
    curve: int
    born: float
    steps: tuple[Step, ...] = ()


def replay(model: Model, lines: Sequence[Line], problem: Problem) -> dict[str, Floats]:
    """Each of Hybrid's outputs by period. Records are divided as the schedule treats them."""
    growth, clock = problem.catalogue.growth, model.clock
    assert growth is not None
    places = {name: k for k, name in enumerate(growth.names)}
    starts = [places[state_of(record, clock).name] for record in model.records]
    ground = _Ground(model, growth)
    for k, record in enumerate(model.records):
        ground.put(Parcel(k, record.area, starts[k], -record.age * clock.unit))
    orders = [_order(model, line) for line in lines]
    for order in sorted(orders, key=lambda order: order.period):
        if order.period <= clock.periods:
            ground.treat(order)
    parcels = ground.parcels()
    ages = [model.records[own.record].age * clock.unit for own in parcels]
    forest, curve = (
        Forest([own.area for own in parcels], age=ages),
        np.array([starts[own.record] for own in parcels]),
    )
    catalogue = make_prescriptions(
        forest, problem.plan, replace(growth, curve=curve, next_curve=curve)
    )
    names = (" ".join(f"{step.name}@{step.period}" for step in own.steps) for own in parcels)
    rows = np.array([catalogue.find(v, name) for v, name in enumerate(names)])
    outcome = Outcome(Problem(forest, problem.plan, Rules(1), prescriptions=catalogue), rows)
    found = {name: outcome.by_period(outcome.amounts(name)) for name in catalogue.steps.outputs}
    found[CUT_AREA] = forest.area @ outcome.clearcut[:, 1:]
    return found | {AREA: np.full(clock.periods, forest.area.sum())}


class _Order(NamedTuple):
    line: Line
    themes: str
    age: float  # years
    area: float
    action: str
    period: int


def _order(model: Model, line: Line) -> _Order:
    n, words = len(model.landscape), line.words
    words = [word for word in words if word.upper() not in ("_EXISTING", "_FUTURE")]
    if len(words) != n + 4:
        raise line.fault(f"a line has {n} themes, an age, an area, an action and a period")
    age, area, action, period = words[n:]
    return _Order(
        line,
        " ".join(model.landscape.kind(line, words[:n])),
        line.whole(age, "the age") * model.clock.unit,
        line.number(area, "the area", 0),
        model.actions.named(line, action)[0].name,
        line.whole(period, "the period", 1),
    )


class _Ground:
    """The parcels, by their themes and year of birth."""

    def __init__(self, model: Model, growth: Growth) -> None:
        self._years, self._growth, self._walker = model.clock.period_years, growth, Walker(growth)
        self._classes: dict[tuple[str, float], list[Parcel]] = defaultdict(list)

    def parcels(self) -> list[Parcel]:
        return [parcel for own in self._classes.values() for parcel in own]

    def put(self, parcel: Parcel) -> None:
        self._classes[themes_of(self._growth.names[parcel.curve]), parcel.born].append(parcel)

    def treat(self, order: _Order) -> None:
        year, wanted = (order.period - 1) * self._years, order.area
        for parcel in self._classes.pop((order.themes, year - order.age), []):
            if wanted > 0 and (treated := self._treated(parcel, order, year)):
                taken = min(parcel.area, wanted)
                self.put(treated._replace(area=taken))
                parcel, wanted = parcel._replace(area=parcel.area - taken), wanted - taken
            if parcel.area > 0:
                self.put(parcel)
        if wanted > _ROUNDING * max(order.area, 1):
            raise order.line.fault(
                f"only {order.area - wanted:g} of this area is there, and is operable"
            )

    def _treated(self, parcel: Parcel, order: _Order, year: float) -> Parcel | None:
        steps, step = parcel.steps, Step(order.period, order.action, parcel.curve, order.age)
        if steps and steps[-1].period == order.period:
            steps, step = steps[:-1], steps[-1]._replace(name=steps[-1].name + THEN + order.action)
        if (treatment := self._walker.find(step.curve, step.name, step.age)) is None:
            return None
        born = year - (step.age if np.isnan(treatment.next_age) else treatment.next_age)
        return parcel._replace(curve=treatment.next_curve, born=born, steps=(*steps, step))
