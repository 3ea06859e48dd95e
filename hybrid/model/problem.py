"""A forest with its yields, plan and rules: everything that a solver needs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.arrays import Flags, Floats, Ints, assign, frozen
from hybrid.model.catalogue import UNKNOWN, Catalogue, single_cuts
from hybrid.model.cautions import cautions
from hybrid.model.demands import Demand, demands_of, limit_faults
from hybrid.model.errors import InputError, among, listing, refuse
from hybrid.model.forest import Forest
from hybrid.model.limits import Limit, as_limits
from hybrid.model.prescriptions import Prescriptions
from hybrid.model.reading import Reading
from hybrid.model.sets import Sets
from hybrid.model.settings import Plan, Price, Rules, by_output
from hybrid.model.thresholds import MAX_STAND_PERIODS, ceiling


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """One scheduling problem. Tables have a row per stand and a column per period.

    Either stands are cut once, and `volume` holds the whole-stand totals; or they follow
    `prescriptions`. `value` goes with `volume` and is taken as it stands; where it is missing or
    NaN the volume is priced and discounted.

    `forced` holds the period in which a stand must be clear-cut, or 0; or it is a table that marks
    such cuts, as `forbidden` marks banned ones. `follow` has the prescription that a stand must
    follow, by its id, and `avoid` has pairs of an id and a prescription that is banned.

    `limits` are the limits on outputs, by name.

    `source` is the [forest] section of the scenario file, and `columns` its [columns] sections.
    `readings` say how its files were read, and `notes` are the warnings from that.
    """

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

    def __init__(
        self,
        forest: Forest,
        plan: Plan,
        rules: Rules,
        volume: ArrayLike | None = None,
        *,
        value: ArrayLike | None = None,
        forced: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        source: Mapping[str, Any] | None = None,
        notes: Iterable[str] = (),
        columns: Mapping[str, Mapping[str, Any]] | None = None,
        readings: Iterable[Reading] = (),
        prescriptions: Prescriptions | Catalogue | None = None,
        follow: Mapping[Any, Any] | None = None,
        avoid: Iterable[tuple[Any, Any]] = (),
        limits: Mapping[str, Limit] | None = None,
    ) -> None:
        shape = len(forest), plan.periods
        check_size(*shape)
        if (volume is None) == (prescriptions is None) or (volume is None and value is not None):
            raise InputError("give either volume, with or without value, or prescriptions")
        forced = np.zeros(shape[0]) if forced is None else forced
        assign(
            self,
            forest=forest,
            plan=plan,
            rules=rules,
            volume=None if volume is None else frozen("volume", volume, float, shape),
            value=None if value is None else frozen("value", value, float, shape),
            forced=frozen("forced", forced, int, shape if np.ndim(forced) == 2 else shape[:1]),
            forbidden=frozen(
                "forbidden", np.zeros(shape) if forbidden is None else forbidden, bool, shape
            ),
            source=dict(source or {}),
            notes=tuple(notes),
            columns=dict(columns or {}),
            readings=tuple(readings),
            prescriptions=prescriptions,
            follow={str(stand): str(name) for stand, name in (follow or {}).items()},
            avoid=tuple((str(stand), str(name)) for stand, name in avoid),
            limits=as_limits(limits or {}),
        )
        refuse([*self._output_faults(), *limit_faults(self)])
        refuse([*self._table_faults(), *self._lock_faults(), *self._rule_faults()])

    def __repr__(self) -> str:
        return f"<Problem of {len(self.forest):,} stands and {self.plan.periods} periods>"

    def with_changes(self, **fields: Any) -> "Problem":
        """As `dataclasses.replace`, but the stands keep their catalogue."""
        made = None if self.prescriptions is None else self.catalogue
        return replace(self, prescriptions=made, **fields)

    def without_locks(self) -> "Problem":
        return self.with_changes(forced=None, forbidden=None, follow=None, avoid=())

    def _output_faults(self) -> Iterator[str]:
        plan, rules, catalogue = self.plan, self.rules, self.catalogue
        if (len(catalogue.kind), catalogue.periods) != (len(self.forest), plan.periods):
            yield (
                f"the prescriptions are for {len(catalogue.kind):,} stands and {catalogue.periods} "
                f"periods, not {len(self.forest):,} and {plan.periods}"
            )
        if self.prescriptions is None and (plan.max_cuts or 0) > 1:
            yield "plan.max_cuts over 1 needs curves or prescriptions, to say how a stand regrows"
        stated = catalogue.steps.value is not None and not isinstance(plan.price, Mapping)
        needs = [("plan.price", output) for output in by_output(None if stated else plan.price)]
        needs += [("plan.end_price", output) for output in by_output(plan.end_price)]
        for key in ("flow", "min_volume", "max_volume"):
            needs += [(f"rules.{key}", "volume")] * (getattr(rules, key) is not None)
        known = [*catalogue.steps.outputs]
        for key, output in needs:
            if output not in known:
                others = among(str(output), known, "outputs")
                yield f"{key} needs the output {output!r}, and there is none; {others}"

    def _table_faults(self) -> Iterator[str]:
        last = self.plan.periods if self.forced.ndim == 1 else 1
        demand = f"in period 1 to {last}" if self.forced.ndim == 1 else "marked by 1 or True"
        forced = self.forced.reshape(len(self.forest), -1)
        sound = {}
        if self.volume is not None:
            volume = self.volume
            sound["volume must be a number, 0 or more"] = np.isfinite(volume) & (volume >= 0)
            sound["value must be finite"] = np.isfinite(np.where(volume > 0, self.net_value, 0))
        sound[f"a forced cut must be {demand}"] = (forced >= 0) & (forced <= last)
        for demand, met in sound.items():
            if not met.all():
                yield f"stand {listing(self.forest.names(~met.all(axis=1)))}: {demand}"

    def _lock_faults(self) -> Iterator[str]:
        for stand, name in (*self.follow.items(), *self.avoid):
            if stand not in self.forest.position:
                yield f"a lock names stand {stand!r}, which the forest lacks"
            elif self.catalogue.find(self.forest.position[stand], name) == UNKNOWN:
                yield f"a lock names prescription {name!r}, which stand {stand} lacks"

    def _rule_faults(self) -> Iterator[str]:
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
    def catalogue(self) -> Catalogue:
        """Every prescription of every stand. Cutting once is one way of making them."""
        given = self.prescriptions
        if given is None:
            assert self.volume is not None
            return single_cuts(self.volume, self.value)
        return given if isinstance(given, Catalogue) else given.catalogue(self.forest)

    @cached_property
    def demands(self) -> tuple[Demand, ...]:
        """Every linear rule: the flow, volume and ending-age rules, and then the limits."""
        return demands_of(self)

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

    @property
    def has_locks(self) -> bool:
        return bool(self.forced.any() or self.forbidden.any() or self.follow or self.avoid)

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
        return (*self.notes, *self._cautions)

    @cached_property
    def _cautions(self) -> tuple[str, ...]:
        return (*cautions(self),)

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario with every default filled in, as plain data."""

        def plain(value: Any) -> Any:
            if isinstance(value, Mapping):
                return dict(value)
            return list(value) if isinstance(value, tuple) else value

        def section(settings: Plan | Rules) -> dict[str, Any]:
            return {
                key: plain(value) for key, value in asdict(settings).items() if value is not None
            }

        limits = {name: limit.stated for name, limit in self.limits.items()}
        return {
            "forest": {**self.source, "area_unit": self.forest.area_unit},
            **({"columns": dict(self.columns)} if self.columns else {}),
            "plan": section(self.plan),
            "rules": section(self.rules),
            **({"limits": limits} if limits else {}),
        }


def check_size(stands: int, periods: int) -> None:
    """Refuse a problem whose tables would not fit in memory, before they are made."""
    if stands * periods > MAX_STAND_PERIODS:
        raise InputError(
            f"{stands:,} stands in {periods} periods is past the limit of "
            f"{MAX_STAND_PERIODS:,} stand-periods"
        )
