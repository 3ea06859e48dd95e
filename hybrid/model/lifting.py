"""Taking locks off: on request, and where a new lock contradicts an earlier one."""

from collections.abc import Iterator, Sequence

import numpy as np

from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.errors import InputError
from hybrid.model.locks import Lock, LockTables, runs_in, stands_of
from hybrid.model.prescriptions.operability import operable
from hybrid.model.problem import Problem


def relocked(
    problem: Problem, requests: Sequence[Lock], allowed: Sequence[Lock] = ()
) -> tuple[Problem, list[Lock]]:
    """The problem with these `requests` on periods, and the earlier locks that had to go.

    Every lock within the stands and periods of `allowed` goes too, whatever its action. A ban gives
    way only to a cut for which it leaves no period. Any other stays, whatever follows from that.
    """
    tables, new, lifted = LockTables(problem), LockTables(problem, empty=True), list[Lock]()
    for lock in allowed:
        if not (found := [*_lift(tables, lock)]):
            raise InputError(f"there is no lock to lift on {lock.subject}")
        lifted += found
    for lock in requests:
        new.add(lock)
    asked = new.on(range(len(problem.forest)))
    for stand, locks in asked.items():
        for first, last in (own.periods for own in locks if own.action == "cut" and own.periods):
            if (tables.forbidden[stand] | new.forbidden[stand])[first - 1 : last].all():
                lifted += _lift_bans(tables, stand, first, last)
    if earlier := tables.on(asked):
        offered = problem.catalogue.offered(stands := np.array([*earlier]))
        usable = offered.where(operable(problem, stands, offered))
        for (stand, locks), rows in zip(earlier.items(), usable.each(), strict=True):
            lifted += _lift_cuts(tables, stand, np.array(rows, int), locks, asked[stand])
    for lock in requests:
        tables.add(lock)
    return problem.with_lock_tables(tables), _merged(lifted)


def _lift(tables: LockTables, lock: Lock) -> Iterator[Lock]:
    first, last = tables.periods_of(lock)
    for stand, locks in tables.on(stands_of(tables.problem.forest, lock).tolist()).items():
        yield from _lift_bans(tables, stand, first, last)
        for own in (own for own in locks if own.action == "cut" or own.periods is None):
            within = own.periods and first <= own.periods[0] and own.periods[1] <= last
            if within or lock.periods is None:
                tables.remove(own)
                yield own


def _lift_bans(tables: LockTables, stand: int, first: int, last: int) -> Iterator[Lock]:
    for _, start, end in runs_in(tables.forbidden[[stand], first - 1 : last]):
        ban = Lock("forbid", tables.problem.forest.ids[stand], (first - 1 + start, first - 1 + end))
        tables.remove(ban)
        yield ban


def _lift_cuts(
    tables: LockTables, stand: int, rows: Ints, earlier: list[Lock], asked: list[Lock]
) -> Iterator[Lock]:
    """Those `earlier` cuts and prescriptions that none of the stand's `rows` can still keep."""
    catalogue = tables.problem.catalogue
    cuts = catalogue.cuts.take(rows)

    def keeping(locks: Sequence[Lock]) -> Flags:
        kept = np.ones(len(rows), bool)
        for lock in locks:
            if lock.prescription is not None:
                has = rows == catalogue.find(stand, lock.prescription)
            else:
                first, last = tables.periods_of(lock)
                has = cuts.reduce(np.logical_or, (first <= cuts.items) & (cuts.items <= last))
            kept &= has == (lock.action == "cut")
        return kept

    possible = keeping([*asked, *(own for own in earlier if own.action == "forbid")])
    for own in (own for own in earlier if own.action == "cut" and possible.any()):
        if (both := possible & keeping([own])).any():
            possible = both
        else:
            tables.remove(own)
            yield own


def _merged(locks: list[Lock]) -> list[Lock]:
    """One lock for the stands that had the same."""
    alike: dict[tuple[object, ...], list[Lock]] = {}
    for lock in locks:
        alike.setdefault((lock.action, lock.periods, lock.prescription), []).append(lock)
    return [
        Lock(
            one.action,
            [o.stands[0] for o in (one, *others)],
            one.periods,
            prescription=one.prescription,
        )
        for one, *others in alike.values()
    ]
