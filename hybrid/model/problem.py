"""A forest with its yields, plan and rules: everything that a solver needs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.arrays import altered, assign, frozen
from hybrid.model.base.errors import InputError, among, listing, refuse
from hybrid.model.base.thresholds import MAX_STAND_PERIODS
from hybrid.model.doubts.cautions import cautions
from hybrid.model.forest import Forest
from hybrid.model.limits.demands import Demand, demands_of, limit_faults
from hybrid.model.limits.limit import Limit, as_limits
from hybrid.model.limits.measures import CHANGED_AREA
from hybrid.model.locks import LOCKS_MARK, Lock, LockTables, locks_mark
from hybrid.model.prescriptions.catalogue import UNKNOWN, Catalogue
from hybrid.model.prescriptions.table import Prescriptions
from hybrid.model.reading import Reading
from hybrid.model.reference import as_reference
from hybrid.model.schedule import Schedule
from hybrid.model.settings import Plan, Rules, by_output
from hybrid.model.statement import Statement
from hybrid.model.work import Work

_FROM_LOCKS = ("forced_cuts", "windows", "_cautions")  # the cached properties that locks change


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(Statement):
    """One scheduling problem. Tables have a row per stand and a column per period.

    Either stands are cut once, and `volume` holds the whole-stand totals; or they follow
    `prescriptions`. `value` goes with `volume` and is taken as it stands; where it is missing or
    NaN the volume is priced and discounted.

    `forced` holds the period in which a stand must be clear-cut, or 0; or it is a table that marks
    such cuts, as `forbidden` marks banned ones. `follow` has the prescription that a stand must
    follow, by its id, and `avoid` has pairs of an id and a prescription that is banned.
    `cut_within` has an id, a first and a last period, for each stand that must be clear-cut at
    least once in those. `with_locks` is the easier way to any of these.

    `limits` are the limits on outputs, by name. `reference` is an earlier schedule of these stands,
    from which the output changed_area counts. It need not be legal.

    `source` is the [forest] section of the scenario file, and `columns` its [columns] sections.
    `readings` say how its files were read, and `notes` are the warnings from that.
    `edited_locks` says that the locks are no longer those of the files.
    """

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
        cut_within: Iterable[tuple[Any, int, int]] = (),
        reference: Schedule | Work | ArrayLike | None = None,
        edited_locks: bool = False,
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
            cut_within=tuple((str(stand), int(a), int(b)) for stand, a, b in cut_within),
            reference=None,
            edited_locks=edited_locks,
        )
        faults = [*self._output_faults()]
        if reference is not None:
            refuse(faults)
            work, doubts = as_reference(self, reference)
            assign(self, reference=work, notes=(*self.notes, *doubts))
        refuse([*faults, *limit_faults(self)])
        refuse([*self._table_faults(), *self._lock_faults(), *self._rule_faults()])

    def __repr__(self) -> str:
        return f"<Problem of {len(self.forest):,} stands and {self.plan.periods} periods>"

    def with_changes(self, **fields: Any) -> "Problem":
        """As `dataclasses.replace`, but the stands keep their catalogue."""
        made = None if self.prescriptions is None else self.catalogue
        return replace(self, prescriptions=made, **fields)

    def without_locks(self) -> "Problem":
        return self.with_changes(forced=None, forbidden=None, follow=None, avoid=(), cut_within=())

    def with_locks(self, locks: Lock | Iterable[Lock]) -> "Problem":
        """This problem with more locks. Those that contradict leave it with no legal schedule."""
        locks, tables = [locks] if isinstance(locks, Lock) else [*locks], LockTables(self)
        for lock in locks:
            tables.add(lock)
        return self.with_lock_tables(tables) if locks else self

    def with_lock_tables(self, tables: LockTables) -> "Problem":
        """These locks in place of its own. All else is shared, and is not checked again."""
        other = altered(self, **tables.fields(), edited_locks=True)
        for name in _FROM_LOCKS:
            vars(other).pop(name, None)
        return other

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
            if output == CHANGED_AREA and output not in known:
                yield (
                    f"{key} cannot price {output}; charge for it with a limit that has "
                    f'output = "{output}", max = 0 and a penalty'
                )
            elif output not in known:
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
        for stand, first, last in self.cut_within:
            if stand not in self.forest.position:
                yield f"a lock names stand {stand!r}, which the forest lacks"
            elif not 1 <= first <= last <= self.plan.periods:
                yield f"stand {stand}: a forced cut must be in period 1 to {self.plan.periods}"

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
    def demands(self) -> tuple[Demand, ...]:
        """Every linear rule: the flow, volume and ending-age rules, and then the limits."""
        return demands_of(self)

    @property
    def limits_changes(self) -> bool:
        """Whether a limit counts from the reference."""
        return any(demand.measure.reference is not None for demand in self.demands)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know before trusting a schedule."""
        return (*self.notes, *self._cautions)

    @cached_property
    def _cautions(self) -> tuple[str, ...]:
        return (*cautions(self, self.demands),)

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
            **({LOCKS_MARK: locks_mark(self)} if self.edited_locks else {}),
        }


def check_size(stands: int, periods: int) -> None:
    """Refuse a problem whose tables would not fit in memory, before they are made."""
    if stands * periods > MAX_STAND_PERIODS:
        raise InputError(
            f"{stands:,} stands in {periods} periods is past the limit of "
            f"{MAX_STAND_PERIODS:,} stand-periods"
        )
