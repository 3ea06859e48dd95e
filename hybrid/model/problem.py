"""A forest with its yields, plan and rules: everything that a solver needs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.arrays import Flags, Floats, Ints, assign, frozen
from hybrid.model.errors import InputError, listing, refuse
from hybrid.model.forest import Forest
from hybrid.model.limits import MAP_NEIGHBOURS, MAX_STAND_PERIODS, ceiling
from hybrid.model.reading import Reading
from hybrid.model.settings import Plan, Rules


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """One scheduling problem. Tables have a row per stand and a column per period.

    `volume` holds whole-stand totals. `value` is taken as it stands; where it is missing or NaN
    the volume is priced and discounted. `forced` holds the period in which a stand must be cut,
    or 0; `forbidden` marks banned cuts. `source` is the [forest] section of the scenario file,
    and `columns` its [columns] sections. `readings` say how its files were read, and `notes` are
    the warnings from that.
    """

    forest: Forest
    plan: Plan
    rules: Rules
    volume: Floats
    value: Floats | None
    forced: Ints
    forbidden: Flags
    source: Mapping[str, Any]
    notes: tuple[str, ...]
    columns: Mapping[str, Mapping[str, Any]]
    readings: tuple[Reading, ...]

    def __init__(
        self,
        forest: Forest,
        plan: Plan,
        rules: Rules,
        volume: ArrayLike,
        *,
        value: ArrayLike | None = None,
        forced: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        source: Mapping[str, Any] | None = None,
        notes: Iterable[str] = (),
        columns: Mapping[str, Mapping[str, Any]] | None = None,
        readings: Iterable[Reading] = (),
    ) -> None:
        shape = len(forest), plan.periods
        check_size(*shape)
        assign(
            self,
            forest=forest,
            plan=plan,
            rules=rules,
            volume=frozen("volume", volume, float, shape),
            value=None if value is None else frozen("value", value, float, shape),
            forced=frozen(
                "forced", np.zeros(shape[0]) if forced is None else forced, int, shape[:1]
            ),
            forbidden=frozen(
                "forbidden", np.zeros(shape) if forbidden is None else forbidden, bool, shape
            ),
            source=dict(source or {}),
            notes=tuple(notes),
            columns=dict(columns or {}),
            readings=tuple(readings),
        )
        refuse(self._faults())

    def __repr__(self) -> str:
        return f"<Problem of {len(self.forest):,} stands and {self.plan.periods} periods>"

    def _faults(self) -> Iterator[str]:
        sound = {
            "volume must be a number, 0 or more": np.isfinite(self.volume) & (self.volume >= 0),
            "value must be finite": np.isfinite(np.where(self.volume > 0, self.net_value, 0)),
            f"a forced cut must be in period 1 to {self.plan.periods}": (
                (self.forced >= 0) & (self.forced <= self.plan.periods)
            )[:, None],
        }
        for demand, met in sound.items():
            if not met.all():
                yield f"stand {listing(self.forest.names(~met.all(axis=1)))}: {demand}"
        if self.forest.age is None:
            if self.plan.min_harvest_age:
                yield "plan.min_harvest_age needs the age of each stand"
            if self.rules.min_ending_age is not None:
                yield "rules.min_ending_age needs the age of each stand"
        elif self.rules.min_ending_age is not None and (ageless := np.isnan(self.forest.age)).any():
            yield (
                f"rules.min_ending_age needs the age of stand {listing(self.forest.names(ageless))}"
            )
        try:
            self.rules.volume_limits(self.plan.periods)
        except InputError as error:
            yield from error.problems

    @cached_property
    def net_value(self) -> Floats:
        """What each cut adds to the objective."""
        priced = self.volume * self.plan.price * self.plan.discount
        return priced if self.value is None else np.where(np.isnan(self.value), priced, self.value)

    @cached_property
    def mature(self) -> Flags:
        """Where a stand has reached the minimum harvest age."""
        if self.forest.age is None:
            return np.ones(self.volume.shape, bool)
        return ~(self.forest.age[:, None] + self.plan.years_to_cut < self.plan.min_harvest_age)

    @cached_property
    def operable(self) -> Flags:
        """Where a stand has volume, is harvestable and is old enough."""
        return (self.volume > 0) & self.forest.harvestable[:, None] & self.mature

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

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know before trusting a schedule."""
        return (
            *self.notes,
            *self._oversize_warning(),
            *self._idle_warning(),
            *self._neighbour_warning(),
        )

    def _oversize_warning(self) -> Iterator[str]:
        forest, usable = self.forest, self.operable.any(axis=1)
        lost = self.oversize & usable
        if self.rules.oversize == "skip" and lost.any():
            share = forest.area[lost].sum() / forest.area[usable].sum()
            yield (
                f"{lost.sum():,} operable stand(s) exceed the {self.rules.max_opening:g} "
                f"{forest.area_unit} limit and are never cut: {share:.0%} of the operable area. "
                'Split them, or set rules.oversize = "alone".'
            )

    def _neighbour_warning(self) -> Iterator[str]:
        forest = self.forest
        if not len(forest.edges) and len(forest) > 1:
            yield "No two stands are neighbours, so no cuts join into an opening. Is that right?"
        if (each := 2 * len(forest.edges) / len(forest)) > MAP_NEIGHBOURS:
            yield (
                f"A stand has {each:,.0f} neighbours on average, so this graph is no map: a map "
                "gives about 6. Check that only stands that touch are listed as neighbours."
            )

    def _idle_warning(self) -> Iterator[str]:
        rules = self.rules
        possible = self.operable & ~self.forbidden
        idle = np.asarray(~possible[~self.oversize | (rules.oversize == "alone")].any(axis=0))
        if idle.any():
            strict = rules.flow and rules.flow_penalty is None and (rules.flow[0] or idle[0])
            effect = ", which under the flow rule forces an empty plan" if strict else ""
            periods = listing([*np.flatnonzero(idle) + 1])
            yield f"There is nothing to cut in period {periods}{effect}."

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario with every default filled in, as plain data."""

        def section(settings: Plan | Rules) -> dict[str, Any]:
            return {
                key: list(value) if isinstance(value, tuple) else value
                for key, value in asdict(settings).items()
                if value is not None
            }

        return {
            "forest": {**self.source, "area_unit": self.forest.area_unit},
            **({"columns": dict(self.columns)} if self.columns else {}),
            "plan": section(self.plan),
            "rules": section(self.rules),
        }


def check_size(stands: int, periods: int) -> None:
    """Refuse a problem whose tables would not fit in memory, before they are made."""
    if stands * periods > MAX_STAND_PERIODS:
        raise InputError(
            f"{stands:,} stands in {periods} periods is past the limit of "
            f"{MAX_STAND_PERIODS:,} stand-periods"
        )
