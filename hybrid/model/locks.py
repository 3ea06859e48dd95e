"""A request that stands be cut or be left, and the tables in which a problem keeps them."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from hybrid.model.base.arrays import Flags, Ints, as_text, assign
from hybrid.model.base.errors import InputError, listing, refuse, suggestion
from hybrid.model.base.thresholds import MAX_PERIODS
from hybrid.model.base.validation import as_written, choice_faults, is_range, make_plain
from hybrid.model.forest import Forest
from hybrid.model.limits.limit import is_selection
from hybrid.model.limits.zones import selected, selection_faults
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.statement import Statement

LOCKS_MARK = "edited_locks"  # a section of a resolved scenario whose locks are in no file
_MOST_COMPARED = 20_000  # names that are searched for one like a misspelt name
_MOST_NAMED = 5  # unknown stands that get a message each


@dataclass(frozen=True, init=False)
class Lock:
    """Force a clear-cut of each of some stands, or forbid it.

    `stands` is an id or several. `where` is a zone, as in a limit; with both, the lock is on those
    of the stands that are in the zone. `periods` is one period, (first, last), or None for all.
    `forbid` bans each of them, and `cut` asks for at least one clear-cut among them.

    With a `prescription` in place of periods, the stands must follow it, or may not.
    """

    action: Literal["cut", "forbid"]
    stands: tuple[str, ...]
    periods: tuple[int, int] | None
    _: KW_ONLY
    where: Mapping[str, Any] | None
    prescription: str | None

    def __init__(
        self,
        action: Literal["cut", "forbid"],
        stands: object = (),
        periods: int | Iterable[int] | None = None,
        *,
        where: Mapping[str, Any] | None = None,
        prescription: object = None,
    ) -> None:
        several = isinstance(stands, Iterable) and not isinstance(stands, str)
        ids = [*stands] if several else [stands] * (stands is not None)  # type: ignore[misc]
        if isinstance(periods, range):
            periods = (periods[0], periods[-1]) if periods and periods.step == 1 else periods
        assign(
            self,
            action=action,
            stands=tuple(dict.fromkeys(map(str, ids))),
            periods=(periods, periods) if isinstance(periods, int | np.integer) else periods,
            where=where,
            prescription=None if prescription is None else str(prescription),
        )
        make_plain(self)
        refuse(f"a lock's {fault}" for fault in self._faults())
        assign(self, periods=self.periods and tuple(map(int, self.periods)))

    def __str__(self) -> str:
        """Such as 'no clear-cut of stand 12 in periods 2 to 4'."""
        if self.prescription is not None:
            other = "another than " * (self.action == "forbid")
            return f"{other}prescription {self.prescription!r} for {self._whom}"
        when = "" if self.periods or self.action == "forbid" else " in some period"
        return f"{'a' if self.action == 'cut' else 'no'} clear-cut of {self.subject}{when}"

    @property
    def subject(self) -> str:
        """Such as 'stand 12 in periods 2 to 4'."""
        return self._whom + (f" in {span(*self.periods)}" if self.periods else "")

    @property
    def _whom(self) -> str:
        zone = " and ".join(
            f"{title} {' or '.join(map(as_text, own if isinstance(own, tuple) else (own,)))}"
            for title, own in (self.where or {}).items()
        )
        whom = "each stand" if self.action == "cut" else "any stand"
        if self.stands:
            whom = f"stand{'s' * (len(self.stands) > 1)} {listing(self.stands)}"
        return f"{whom} with {zone}" if zone else whom

    def _faults(self) -> Iterator[str]:
        yield from choice_faults("action", self.action, ("cut", "forbid"))
        if self.where is not None and not is_selection(self.where):
            given = as_written(self.where)
            yield f'where must list values by column, as {{"zone": ["A", "B"]}}, not {given!r}'
        elif not self.stands and not self.where:
            yield "stands are missing: give their ids, or a zone as where"
        if self.periods is None:
            return
        if not (
            is_range(self.periods) and all(t in range(1, MAX_PERIODS + 1) for t in self.periods)
        ):
            given = as_written(self.periods)
            yield f"periods must be one period or (first, last), from 1, not {given!r}"
        if self.prescription is not None:
            yield "periods do not go with a prescription; make a lock for each"


def span(first: int, last: int) -> str:
    return f"period {first}" if first == last else f"periods {first} to {last}"


def stands_of(forest: Forest, lock: Lock) -> Ints:
    """The places of the stands that a lock is on."""
    unknown = [name for name in lock.stands if name not in forest.position]
    faults = [no_such_stand(forest, name) for name in unknown[:_MOST_NAMED]]
    faults += [f"nor is there a stand {listing(unknown[_MOST_NAMED:])}"] * (
        len(unknown) > _MOST_NAMED
    )
    refuse([*faults, *selection_faults(forest, lock.where, "the zone")])
    stands = np.array([forest.position[name] for name in lock.stands], int)
    if lock.where:
        inside = selected(forest, lock.where)
        stands = stands[inside[stands]] if lock.stands else np.flatnonzero(inside)
    if not len(stands):
        raise InputError(f"the lock that asks for {lock} is on no stand")
    return stands


def no_such_stand(forest: Forest, name: str) -> str:
    hint = suggestion(name, forest.ids[:_MOST_COMPARED]).strip()
    hint = hint or f"its ids are {listing(forest.ids, 4)}"
    return f"the forest has no stand {name!r}; {hint}"


def locks_mark(problem: Statement) -> dict[str, str]:
    """The same for any two problems of one forest that have the same locks."""
    named = [
        sorted(set(own)) for own in (problem.cut_within, problem.follow.items(), problem.avoid)
    ]
    tables = problem.forced_cuts.tobytes() + problem.forbidden.tobytes()
    return {"sha256": hashlib.sha256(tables + ascii(named).encode()).hexdigest()}


def runs_in(marks: Flags) -> list[tuple[int, int, int]]:
    """For each run of marked periods in (stands, T): the stand, the first period and the last."""
    edges = np.diff(marks.astype(np.int8), axis=1, prepend=0, append=0)
    (stands, before), last = np.nonzero(edges > 0), np.nonzero(edges < 0)[1]
    return [*zip(stands.tolist(), (before + 1).tolist(), last.tolist(), strict=True)]


class LockTables:
    """A copy of a problem's locks, to edit. `windows` has a stand's place and two periods."""

    def __init__(self, problem: Statement, empty: bool = False) -> None:
        self.problem = problem
        self.forced, self.forbidden = np.zeros((2, *problem.forbidden.shape), bool)
        self.windows = set[tuple[int, int, int]]()
        self.follow, self.avoid = dict[str, str](), dict[tuple[str, str], None]()
        if not empty:
            self.forced[:], self.forbidden[:] = problem.forced_cuts, problem.forbidden
            for stand, first, last in problem.windows.tolist():
                self._force(np.array([stand]), first, last)
            self.follow, self.avoid = dict(problem.follow), dict.fromkeys(problem.avoid)

    def add(self, lock: Lock) -> None:
        if not isinstance(lock, Lock):
            raise InputError(f"each lock must be a Lock, not {lock!r}")
        stands = stands_of(self.problem.forest, lock)
        if lock.prescription is not None:
            self._name(lock, stands, lock.prescription)
            return
        first, last = self.periods_of(lock)
        if lock.action == "forbid":
            self.forbidden[stands, first - 1 : last] = True
        else:
            self._force(stands, first, last)

    def _force(self, stands: Ints, first: int, last: int) -> None:
        if first == last:
            self.forced[stands, first - 1] = True
        else:
            self.windows.update((stand, first, last) for stand in stands.tolist())

    def on(self, stands: Iterable[int]) -> dict[int, list[Lock]]:
        """The locks of each of these stands that has any, bans first."""
        forest, wanted, found = self.problem.forest, set(stands), dict[int, list[Lock]]()

        def note(action: Any, stand: int, *periods: int, name: str | None = None) -> None:
            if stand in wanted:
                lock = Lock(action, forest.ids[stand], periods or None, prescription=name)
                found.setdefault(stand, []).append(lock)

        for run in runs_in(self.forbidden):
            note("forbid", *run)
        for stand, name in self.avoid:
            note("forbid", forest.position[stand], name=name)
        for v, before in np.argwhere(self.forced).tolist():
            note("cut", v, before + 1, before + 1)
        for window in sorted(self.windows):
            note("cut", *window)
        for stand, name in self.follow.items():
            note("cut", forest.position[stand], name=name)
        return dict(sorted(found.items()))

    def remove(self, lock: Lock) -> None:
        """One that `on` gave, or a part of such a ban."""
        name, (first, last) = lock.stands[0], self.periods_of(lock)
        stand = self.problem.forest.position[name]
        if lock.prescription is not None and lock.action == "cut":
            del self.follow[name]
        elif lock.prescription is not None:
            del self.avoid[name, lock.prescription]
        elif lock.action == "cut" and first < last:
            self.windows.remove((stand, first, last))
        else:
            (self.forced if lock.action == "cut" else self.forbidden)[stand, first - 1 : last] = (
                False
            )

    def periods_of(self, lock: Lock) -> tuple[int, int]:
        periods = self.problem.plan.periods
        first, last = lock.periods or (1, periods)
        if last > periods:
            raise InputError(f"a lock asks for {lock}, but the plan ends with period {periods}")
        return first, last

    def _name(self, lock: Lock, stands: Ints, name: str) -> None:
        """A ban on a zone passes over the stands that could not follow the prescription."""
        catalogue, ids = self.problem.catalogue, self.problem.forest.ids
        if self.problem.prescriptions is None:
            raise InputError(f"a lock asks for {lock}, but the stands have no prescriptions")
        has = np.array([catalogue.find(stand, name) != UNKNOWN for stand in stands.tolist()])
        if not (has.any() if lock.action == "forbid" and not lock.stands else has.all()):
            lacking = stands[~has]
            known = catalogue.names_of(catalogue.rows_of(lacking[0])[:_MOST_COMPARED])
            fault = f"stand {listing([ids[v] for v in lacking])} has no prescription {name!r}"
            raise InputError(f"{fault}; {suggestion(name, known)}".rstrip("; "))
        for stand in (ids[v] for v in stands[has].tolist()):
            if lock.action == "forbid":
                self.avoid[stand, name] = None
            elif (other := self.follow.setdefault(stand, name)) != name:
                raise InputError(f"stand {stand} cannot follow both {other!r} and {name!r}")

    def fields(self) -> dict[str, Any]:
        """Those of a Problem, in the form that a locks table gives, so that digests agree."""
        problem, forced = self.problem, self.forced.astype(int)
        is_empty = not (
            forced.any() or self.forbidden.any() or self.windows or self.follow or self.avoid
        )
        if is_empty or (problem.prescriptions is None and forced.sum(axis=1).max() <= 1):
            forced = forced @ np.arange(1, problem.plan.periods + 1)
        forbidden = self.forbidden.copy()
        forced.flags.writeable = forbidden.flags.writeable = False
        windows = ((problem.forest.ids[v], first, last) for v, first, last in sorted(self.windows))
        return {
            "forced": forced,
            "forbidden": forbidden,
            "cut_within": tuple(windows),
            "follow": dict(self.follow),
            "avoid": tuple(self.avoid),
        }
