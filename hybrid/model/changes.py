"""How one schedule differs from another: in which stands, and in which periods."""

from dataclasses import dataclass

import numpy as np

from hybrid.model.statement import Statement
from hybrid.model.work import NOTHING, Work

__all__ = ["NOTHING", "Change", "Work", "changed_area", "changes"]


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
