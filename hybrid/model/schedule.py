"""What is done to each stand."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.arrays import Ints, assign, frozen
from hybrid.model.base.errors import InputError, listing
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.statement import Statement


@dataclass(frozen=True, eq=False, init=False)
class Schedule:
    """In stand order: the period of the first clear-cut, 1 to T, or 0 for none.

    Where a problem has prescriptions, `prescriptions` names the one that each stand follows.
    """

    periods: Ints
    prescriptions: tuple[str, ...] | None

    def __init__(self, periods: ArrayLike, prescriptions: Iterable[object] | None = None) -> None:
        names = None if prescriptions is None else tuple(map(str, prescriptions))
        assign(self, periods=frozen("a schedule", periods, int, (-1,)), prescriptions=names)
        if names is not None and len(names) != len(self):
            raise InputError(f"there are {len(names):,} prescriptions for {len(self):,} periods")

    @classmethod
    def following(cls, problem: Statement, prescriptions: Iterable[object]) -> "Schedule":
        """The schedule in which each stand follows the prescription of this name."""
        names = [*map(str, prescriptions)]
        _check_length(problem, len(names))
        rows = _named_rows(problem, names)
        if (unknown := np.flatnonzero(rows == UNKNOWN)).size:
            pairs = [f"{problem.forest.ids[v]} ({names[v]!r})" for v in unknown]
            raise InputError(f"stand {listing(pairs)}: there is no such prescription")
        return schedule_of(problem, rows)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule) or self.prescriptions != other.prescriptions:
            return False
        return np.array_equal(self.periods, other.periods)

    def __hash__(self) -> int:
        return hash((self.periods.tobytes(), self.prescriptions))

    def __len__(self) -> int:
        return len(self.periods)


def schedule_of(problem: Statement, rows: Ints) -> Schedule:
    """The schedule that follows these rows of the problem's catalogue."""
    catalogue = problem.catalogue
    names = None if problem.prescriptions is None else catalogue.names_of(rows)
    return Schedule(catalogue.first_cut[rows], names)


def rows_of(problem: Statement, schedule: Schedule | ArrayLike) -> Ints:
    """Each stand's row in the problem's catalogue; UNKNOWN if it has no such prescription.

    Periods alone will do where no two prescriptions of a stand begin with the same clear-cut.
    """
    schedule = schedule if isinstance(schedule, Schedule) else Schedule(schedule)
    periods, forest, catalogue = periods_of(problem, schedule), problem.forest, problem.catalogue
    if schedule.prescriptions is None:
        return dated_rows(problem, periods)
    rows = _named_rows(problem, schedule.prescriptions)
    if (differ := (rows != UNKNOWN) & (catalogue.first_cut[rows] != periods)).any():
        raise InputError(
            f"stand {listing(forest.names(differ))}: "
            "the period is not that of the prescription's first clear-cut"
        )
    return rows


def periods_of(problem: Statement, schedule: Schedule | ArrayLike) -> Ints:
    """The periods of `schedule`, once it is known to be a schedule of this problem."""
    periods = (schedule if isinstance(schedule, Schedule) else Schedule(schedule)).periods
    _check_length(problem, len(periods))
    last = problem.plan.periods
    if (outside := (periods < 0) | (periods > last)).any():
        names = listing(problem.forest.names(outside))
        raise InputError(f"stand {names}: the period must be 1 to {last}, or 0 for uncut")
    return periods


def _check_length(problem: Statement, length: int) -> None:
    if length != len(problem.forest):
        raise InputError(f"the schedule has {length:,} stands, the forest {len(problem.forest):,}")


def _named_rows(problem: Statement, names: Iterable[str]) -> Ints:
    return np.array([problem.catalogue.find(v, name) for v, name in enumerate(names)])


def dated_rows(problem: Statement, periods: Ints) -> Ints:
    """The rows whose first clear-cut is in these periods; UNKNOWN where there is none."""
    catalogue, width = problem.catalogue, problem.plan.periods + 1
    if problem.prescriptions is None:
        return np.where(periods < width, catalogue.first[:-1] + periods, UNKNOWN)
    kinds = np.repeat(np.arange(len(catalogue.first) - 1), np.diff(catalogue.first))
    keys, rows, counts = np.unique(
        kinds * width + catalogue.first_cut, return_index=True, return_counts=True
    )
    wanted = catalogue.kind * width + periods
    at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    found = (keys[at] == wanted) & (periods < width)
    if (unclear := found & (counts[at] > 1)).any():
        raise InputError(
            f"stand {listing(problem.forest.names(unclear))}: several prescriptions have that "
            "first clear-cut, so the schedule must name the prescription"
        )
    return np.where(found, rows[at], UNKNOWN)
