"""What a problem states, and what follows from that for each stand on its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.model.base.thresholds import ceiling
from hybrid.model.forest import Forest
from hybrid.model.limits.limit import Limit
from hybrid.model.prescriptions.catalogue import Catalogue, single_cuts
from hybrid.model.prescriptions.table import Prescriptions
from hybrid.model.reading import Reading
from hybrid.model.settings import Plan, Price, Rules, by_output
from hybrid.model.work import Work


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Statement:
    """The data of a `Problem`, which describes the fields. The linear rules are built on this."""

    forest: Forest
    plan: Plan
    rules: Rules
    volume: Floats | None
    value: Floats | None
    forced: Ints
    forbidden: Flags
    source: Mapping[str, Any]
    notes: tuple[str, ...]
    columns: Mapping[str, Mapping[str, Any]]
    readings: tuple[Reading, ...]
    prescriptions: Prescriptions | Catalogue | None
    follow: Mapping[str, str]
    avoid: tuple[tuple[str, str], ...]
    limits: Mapping[str, Limit]
    cut_within: tuple[tuple[str, int, int], ...]
    edited_locks: bool
    reference: Work | None

    @cached_property
    def catalogue(self) -> Catalogue:
        """Every prescription of every stand. Cutting once is one way of making them."""
        given = self.prescriptions
        if given is None:
            assert self.volume is not None
            return single_cuts(self.volume, self.value)
        return given if isinstance(given, Catalogue) else given.catalogue(self.forest)

    @cached_property
    def step_value(self) -> Floats:
        """What each step of the catalogue earns, discounted, for each unit of a stand's scale."""
        steps, price = self.catalogue.steps, self.plan.price
        earned = self._priced(price) - (0 if steps.cost is None else steps.cost)
        earned *= self.plan.discount[steps.period - 1]
        if steps.value is None:
            return earned
        stated = steps.value + earned if isinstance(price, Mapping) else steps.value
        return np.where(np.isnan(steps.value), earned, stated)

    @cached_property
    def step_end_value(self) -> Floats:
        """What plan.end_price adds to that."""
        period, plan = self.catalogue.steps.period, self.plan
        if plan.end_price is None:
            return np.broadcast_to(0.0, len(period))
        return self._priced(plan.end_price) * plan.end_discount * (period == plan.periods)

    def _priced(self, price: Price) -> Floats:
        steps = self.catalogue.steps
        priced = np.zeros(len(steps.period))
        for output, each in by_output(price).items():
            priced += steps.outputs.get(output, 0) * each
        return priced

    @cached_property
    def net_value(self) -> Floats:
        """Where stands are cut once: what each cut adds to the objective."""
        if self.volume is None:
            raise AttributeError("a problem with prescriptions has no net_value")
        return (self.step_value + self.step_end_value).reshape(self.volume.shape)

    @cached_property
    def mature(self) -> Flags:
        """Where a stand that is still uncut has reached the minimum harvest age."""
        if self.forest.age is None:
            return np.ones(self.forbidden.shape, bool)
        return ~(self.forest.age[:, None] + self.plan.years_to_cut < self.plan.min_harvest_age)

    @cached_property
    def operable(self) -> Flags:
        """Where a stand is harvestable and old enough, and has volume or a clear-cut to make."""
        if self.volume is None:
            first, cuts = self.catalogue.first, self.catalogue.cuts
            offered = np.zeros((len(first) - 1, self.plan.periods), bool)
            offered[Sets(cuts.start[first], cuts.items).owners(), cuts.items - 1] = True
            offered = offered[self.catalogue.kind]
        else:
            offered = self.volume > 0
        may = self.forest.harvestable & (self.plan.max_cuts != 0)
        return offered & may[:, None] & self.mature

    @cached_property
    def forced_cuts(self) -> Flags:
        """The clear-cuts that locks force, as a table."""
        if self.forced.ndim == 2:
            return self.forced > 0
        return self.forced[:, None] == np.arange(1, self.plan.periods + 1)

    @cached_property
    def windows(self) -> Ints:
        """`cut_within` as a table of three columns, with each stand's place for its id."""
        position = self.forest.position
        rows = [(position[stand], first, last) for stand, first, last in self.cut_within]
        return np.array(rows, int).reshape(-1, 3)

    @property
    def has_locks(self) -> bool:
        named = self.cut_within or self.follow or self.avoid
        return bool(named or self.forced.any() or self.forbidden.any())

    @cached_property
    def greenup(self) -> Ints:
        """For how many periods a cut leaves each stand bare."""
        return np.where(self.forest.greenup > 0, self.forest.greenup, self.rules.greenup)

    @cached_property
    def bare_until(self) -> Ints:
        """The last period in which each stand is bare from a cut before the plan, or 0."""
        return np.fmax(self.forest.last_cut + self.greenup - 1, 0).astype(int)

    @cached_property
    def oversize(self) -> Flags:
        """The stands that are over the opening limit on their own."""
        return self.forest.area > ceiling(self.rules.max_opening)
