"""How one schedule differs from another: in which stands, and in which periods."""

from dataclasses import dataclass

import numpy as np

from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.prescriptions.catalogue import UNKNOWN, Catalogue
from hybrid.model.statement import Statement

NOTHING = 0


@dataclass(frozen=True, eq=False)
class Work:
    """What a schedule does to each stand in each period, as a place in `actions`.

    It goes by the actions' names, so it can be held against another problem on the same stands.
    What befalls a stand, such as its death, is nobody's work.
    """

    done: Ints  # (stands, T)
    actions: tuple[tuple[str, bool], ...]  # a name, and whether it is a clear-cut; NOTHING first

    @classmethod
    def of(cls, catalogue: Catalogue, rows: Ints) -> "Work":
        """Of these rows of a catalogue. One that is UNKNOWN does nothing."""
        steps, known = catalogue.steps, np.flatnonzero(rows != UNKNOWN)
        paths = catalogue.paths.take(rows[known])
        step, done = paths.items, np.zeros((len(rows), catalogue.periods), np.int32)
        is_work = True if steps.natural is None else ~steps.natural[step]
        done[known[paths.owners()], steps.period[step] - 1] = is_work * (
            2 * steps.action[step] + steps.clearcut[step]
        )
        return cls(done, tuple((name, cut) for name in steps.actions for cut in (False, True)))

    def of_stands(self, stands: Ints) -> "Work":
        return Work(self.done[stands], self.actions)

    def differs(self, other: "Work") -> Flags:
        """(stands, this one's periods). Past its own last period, the other does nothing."""
        place = {action: k for k, action in enumerate(self.actions)}
        alike = np.array([place.get(action, UNKNOWN) for action in other.actions], np.int32)
        theirs, shared = np.zeros_like(self.done), min(self.done.shape[1], other.done.shape[1])
        theirs[:, :shared] = alike[other.done[:, :shared]]
        return self.done != theirs

    def name(self, stand: int) -> str:
        """Such as 'thin@3 clearcut@9'; empty if nothing is done."""
        own = enumerate(self.done[stand].tolist(), 1)
        return " ".join(f"{self.actions[k][0]}@{t}" for t, k in own if k != NOTHING)


@dataclass(frozen=True)
class Change:
    """A stand that is treated otherwise in `periods`. `before` and `after` list its actions."""

    stand: str
    area: float
    periods: tuple[int, ...]
    before: str
    after: str


def changes(problem: Statement, before: Work, after: Work) -> tuple[Change, ...]:
    """In stand order, for the periods of `after`."""
    forest, differs = problem.forest, after.differs(before)
    return tuple(
        Change(
            forest.ids[v],
            float(forest.area[v]),
            tuple((np.flatnonzero(differs[v]) + 1).tolist()),
            before.name(v),
            after.name(v),
        )
        for v in np.flatnonzero(differs.any(axis=1)).tolist()
    )


def changed_area(found: tuple[Change, ...]) -> float:
    """A stand counts in each period that differs, so a cut that moves counts twice."""
    return float(sum(change.area * len(change.periods) for change in found))
