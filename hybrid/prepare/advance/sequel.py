"""The rest of the plan and of the locks, in the new scenario's own prescriptions."""

import numpy as np

from hybrid.instance.legality import broken_locks, histories
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.errors import listing
from hybrid.model.locks import LockTables
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.prescriptions.operability import operable
from hybrid.model.problem import Problem
from hybrid.model.work import NOTHING, Work
from hybrid.prepare.advance.futures import Futures, place_of
from hybrid.prepare.advance.past import Past


class Sequel:
    """`problem` is the new one with its locks, and `rows` the rest of the plan in it.

    A stand that has left the plan takes the prescription that comes nearest to the rest of it.
    """

    def __init__(self, past: Past, new: Problem, futures: Futures | None) -> None:
        self._past, self._futures, self.problem, self.warnings = past, futures, new, list[str]()
        self._departed, self._missed = past.departed, set[int]()
        self.problem = new.with_lock_tables(self._locks())
        self.rows = np.array([self._rest(v, row) for v, row in enumerate(past.planned.rows)])
        if len(astray := np.flatnonzero(self._departed | (self.rows == UNKNOWN))):
            self._come_nearest(astray)
        if self._missed:
            self.warnings.append(
                f"stand {listing(new.forest.names(sorted(self._missed)))} has a lock that can no "
                "longer be kept, after what happened, so that lock is dropped."
            )

    def _rest(self, stand: int, old_row: int) -> int:
        """The new row that goes on from an old one; UNKNOWN if that had another past."""
        past, old, new = self._past, self._past.problem.catalogue, self.problem.catalogue
        if self._futures is not None:
            place = place_of(self._futures, stand, old_row)
            return UNKNOWN if place == UNKNOWN else int(new.first[new.kind[stand]]) + place
        path = old.paths.items[old.paths.start[old_row] : old.paths.start[old_row + 1]]
        path = path[old.steps.action[path] > 0]
        names = (old.steps.actions[k] for k in old.steps.action[path].tolist())
        deeds = [*zip((old.steps.period[path] - past.passed).tolist(), names, strict=True)]
        done = [(t, name) for t, name in enumerate(past.done[stand], 1 - past.passed) if name]
        if deeds[: len(done)] != done or past.lost[stand].any():
            return UNKNOWN
        rest = deeds[len(done) :]
        if rest and rest[0][0] < 1:
            return UNKNOWN
        if self.problem.prescriptions is None:
            return int(new.first[stand]) + (rest[0][0] if rest else 0)
        return new.find(stand, " ".join(f"{name}@{t}" for t, name in rest))

    def _locks(self) -> LockTables:
        past, passed, old = self._past, self._past.passed, self._past.problem
        tables, position = LockTables(self.problem), old.forest.position
        tables.forced = old.forced_cuts[:, passed:].copy()
        tables.forbidden = old.forbidden[:, passed:].copy()
        self._missed.update(
            np.argwhere(old.forced_cuts[:, :passed] & ~past.clearcut)[:, 0].tolist()
        )
        for stand, first, last in old.windows.tolist():
            if past.clearcut[stand, first - 1 : last].any():
                continue
            if last <= passed:
                self._missed.add(stand)
            elif last == passed + 1:
                tables.forced[stand, 0] = True
            else:
                tables.windows.add((stand, max(first - passed, 1), last - passed))
        for pairs, is_ban in ((old.follow.items(), False), (old.avoid, True)):
            for stand_id, name in pairs:
                row = self._rest(v := position[stand_id], old.catalogue.find(v, name))
                if row == UNKNOWN:
                    self._missed.update([v] * (not is_ban))
                elif is_ban:
                    tables.avoid[stand_id, self._name(row)] = None
                else:
                    tables.follow[stand_id] = self._name(row)
        return tables

    def _name(self, row: int) -> str:
        return self.problem.catalogue.names_of(np.array([row]))[0]

    def _come_nearest(self, stands: Ints) -> None:
        problem, past, catalogue = self.problem, self._past, self.problem.catalogue
        offered = catalogue.offered(stands)
        owner, usable = stands[offered.owners()], operable(problem, stands, offered)
        broken = np.zeros(len(owner), int)
        if problem.has_locks:
            everyone = catalogue.offered(np.arange(len(problem.forest)))
            broken = broken_locks(problem, histories(problem), everyone)[
                everyone.entries_of(stands)
            ]
        planned = Work.of(past.problem.catalogue, past.planned.rows)
        rest = Work(planned.done[owner, past.passed :], planned.actions)
        work = Work.of(catalogue, offered.items)
        ranks = (work.done != NOTHING).sum(axis=1), work.differs(rest).sum(axis=1), broken, ~usable
        best = np.lexsort((*ranks, offered.owners()))[offered.start[:-1]]
        self.rows[stands] = offered.items[best]
        tables = LockTables(problem)
        for stand in stands[broken[best] > 0].tolist():
            self._missed.add(stand)
            self._unlock(tables, stand)
        self.problem = problem.with_lock_tables(tables)

    def _unlock(self, tables: LockTables, stand: int) -> None:
        """Drop the locks that a stand's part of the plan breaks."""
        catalogue, row = self.problem.catalogue, self.rows[stand]
        cuts = catalogue.cuts.take(np.array([row])).items
        is_cut: Flags = np.isin(np.arange(1, catalogue.periods + 1), cuts)
        tables.forced[stand] &= is_cut
        tables.forbidden[stand] &= ~is_cut
        tables.windows = {
            (v, first, last)
            for v, first, last in tables.windows
            if v != stand or is_cut[first - 1 : last].any()
        }
        stand_id, name = self.problem.forest.ids[stand], self._name(row)
        tables.avoid.pop((stand_id, name), None)
        if tables.follow.get(stand_id, name) != name:
            del tables.follow[stand_id]
