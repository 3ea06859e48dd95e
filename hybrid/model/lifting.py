"""Taking locks off: on request, and where a new lock contradicts an earlier one."""

from collections.abc import Iterator, Sequence

import numpy as np

from hybrid.model.base.arrays import Flags
from hybrid.model.base.errors import InputError
from hybrid.model.locks import Lock, LockTables, stands_of
from hybrid.model.prescriptions.operability import operable
from hybrid.model.problem import Problem


def relocked(
    problem: Problem, requests: Sequence[Lock], allowed: Sequence[Lock] = ()
) -> tuple[Problem, list[Lock]]:
    """The problem with these `requests` on periods, and the earlier locks that had to go.

    Every lock within the stands and periods of `allowed` goes too, whatever its action.
    """
    tables, new, lifted = LockTables(problem), LockTables(problem, empty=True), list[Lock]()
    for lock in allowed:
        if not (found := [*_lift(tables, lock)]):
            raise InputError(f"there is no lock to lift on {lock.subject}")
        lifted += found
    for lock in requests:
        new.add(lock)
    asked = {v for lock in requests for v in stands_of(problem.forest, lock).tolist()}
    for stand in sorted(asked.intersection(tables.locked())):
        lifted += _give_way(tables, new, stand)
    for lock in requests:
        tables.add(lock)
    return problem.with_lock_tables(tables), _merged(lifted)


def _lift(tables: LockTables, lock: Lock) -> Iterator[Lock]:
    first, last = tables.periods_of(lock)
    stands = stands_of(tables.problem.forest, lock).tolist()
    for stand in sorted(tables.locked().intersection(stands)):
        yield from _lift_bans(tables, stand, first, last)
        for own in tables.on(stand):
            within = first <= own.periods[0] and own.periods[1] <= last if own.periods else False
            if within or lock.periods is None:
                tables.remove(own)
                yield own


def _lift_bans(tables: LockTables, stand: int, first: int, last: int) -> Iterator[Lock]:
    for own in tables.on(stand):
        if own.action == "forbid" and own.periods:
            start, end = max(first, own.periods[0]), min(last, own.periods[1])
            if start <= end:
                tables.remove(part := Lock("forbid", own.stands, (start, end)))
                yield part


def _give_way(tables: LockTables, new: LockTables, stand: int) -> Iterator[Lock]:
    """A ban gives way only to a cut that it bars outright. Any other stays, whatever follows."""
    problem, catalogue = tables.problem, tables.problem.catalogue
    offered = catalogue.offered(np.array([stand]))
    rows = offered.items[operable(problem, np.array([stand]), offered)]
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

    for first, last in (
        own.periods for own in new.on(stand) if own.action == "cut" and own.periods
    ):
        if (tables.forbidden[stand] | new.forbidden[stand])[first - 1 : last].all():
            yield from _lift_bans(tables, stand, first, last)
    earlier = tables.on(stand)
    possible = keeping([*new.on(stand), *(own for own in earlier if own.action == "forbid")])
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
