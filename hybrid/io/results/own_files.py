"""What a revision keeps beside its results, so that they depend on no other results."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.io.files.cells import as_text, figures, write_csv
from hybrid.io.results.lock_table import write_locks
from hybrid.io.results.schedules import write_schedule, write_work
from hybrid.model.base.arrays import altered
from hybrid.model.base.errors import InputError, refuse
from hybrid.model.locks import LOCKS_MARK, LockTables, locks_mark
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.reference import deeds_in, work_of_deeds
from hybrid.model.result import Result, Revision
from hybrid.model.schedule import Schedule, rows_of
from hybrid.model.work import Work

NAMES = "locks.csv", "reference.csv", "limit_reference.csv", "changes.csv"
LOCKS, REFERENCE, LIMIT_REFERENCE, CHANGES = NAMES
KEY = "own_files"  # in result.json


class OwnFiles:
    """There are none, unless the problem's locks are in no file or a plan was `revised`."""

    def __init__(self, problem: Problem, revised: Schedule | Work | None = None) -> None:
        self._revised, self._inputs = revised, dict[str, str | None]()
        if problem.edited_locks or revised is not None:
            problem = problem.with_lock_tables(LockTables(problem))
            self._inputs["locks"] = LOCKS if problem.has_locks else None
        if revised is not None:
            is_other = _limits_from_another(problem, revised)
            self._inputs["reference"] = LIMIT_REFERENCE if is_other else REFERENCE
        self.problem = problem
        used = (*self._inputs.values(), *[REFERENCE, CHANGES] * (revised is not None))
        self.names = [name for name in NAMES if name in used]

    @classmethod
    def of(cls, problem: Problem, result: Result) -> "OwnFiles":
        if result.scenario.get(LOCKS_MARK, mark := locks_mark(problem)) != mark:
            raise InputError(
                "that result was solved with other locks than this problem has; "
                "give the problem that with_locks returned, or the solver's own"
            )
        if result.revision is None or result.schedule is None:
            return cls(problem)
        return cls(problem, _undone(problem, result.schedule, result.revision))

    def write(self, result: Result, place: Path) -> list[str]:
        """Returns the names of the files."""
        problem = self.problem
        if LOCKS in self.names:
            write_locks(problem, place / LOCKS)
        if isinstance(self._revised, Schedule):
            write_schedule(problem, self._revised, place / REFERENCE)
        elif self._revised is not None:
            write_work(problem, self._revised, place / REFERENCE)
        if LIMIT_REFERENCE in self.names and problem.reference is not None:
            write_work(problem, problem.reference, place / LIMIT_REFERENCE)
        if CHANGES in self.names and result.revision is not None:
            _write_changes(result.revision, place / CHANGES)
        return [name for name in self.names if (place / name).exists()]

    def as_stored(self, result: Result, folder: Path) -> tuple[Problem, Result]:
        """The problem and the result, with a scenario that names these files in `folder`."""
        scenario = {name: part for name, part in result.scenario.items() if name != LOCKS_MARK}
        if not self._inputs:
            return self.problem, replace(result, scenario=scenario)
        source, columns = self._naming(self.problem.source, folder), self.problem.columns
        columns = {table: names for table, names in columns.items() if table != "locks"}
        scenario.pop("columns", None)
        if "forest" in scenario:
            scenario["forest"] = self._naming(scenario["forest"], folder)
        problem = altered(self.problem, source=source, columns=columns, edited_locks=False)
        return problem, replace(
            result, scenario=scenario | {"columns": columns} if columns else scenario
        )

    def _naming(self, forest: Mapping[str, Any], folder: Path) -> dict[str, Any]:
        if "stands" not in forest:  # the problem was made in Python
            return dict(forest)
        own = {key: str(folder.absolute() / name) for key, name in self._inputs.items() if name}
        return {key: given for key, given in forest.items() if key not in self._inputs} | own


def to_replace(record: Path, names: Sequence[str], inputs: Iterable[str | Path]) -> list[str]:
    """These `names`, and those that the earlier result in `record` kept, if they are no inputs.

    The names are common ones, so a file that is not that result's own is never touched.
    """
    earlier: list[str] = []
    present = [name for name in NAMES if (record.parent / name).exists()]
    if present:
        with suppress(OSError, ValueError, AttributeError, TypeError, RecursionError):
            listed = json.loads(record.read_bytes()).get(KEY, ())
            earlier = [name for name in present if name in listed]
    used = [path for path in map(Path, inputs) if path.exists()]
    spare = [name for name in present if not any(map((record.parent / name).samefile, used))]
    refuse(
        f"{record.parent / name}: this is not from earlier results, and would be overwritten; "
        "write to another place"
        for name in spare
        if name in names and name not in earlier
    )
    return [name for name in NAMES if name in names or (name in earlier and name in spare)]


def _limits_from_another(problem: Problem, revised: Schedule | Work) -> bool:
    if problem.reference is None or not problem.limits_changes:
        return False
    if isinstance(revised, Schedule):
        revised = Work.of(problem.catalogue, rows_of(problem, revised))
    return bool(problem.reference.differs(revised).any())


def _undone(problem: Problem, schedule: Schedule, revision: Revision) -> Work:
    """The plan that a revision began with."""
    rows, position = rows_of(problem, schedule).copy(), problem.forest.position
    deeds = {position[change.stand]: deeds_in(change.before) for change in revision.changes}
    rows[[*deeds]] = UNKNOWN
    return work_of_deeds(problem, rows, deeds, np.zeros(len(rows), int))[0]


def _write_changes(revision: Revision, path: Path) -> None:
    areas = figures(np.array([change.area for change in revision.changes]))
    rows = [
        [as_text(own.stand), area, *map(as_text, (own.before, own.after)), len(own.periods)]
        for own, area in zip(revision.changes, areas, strict=True)
    ]
    header = "stand_id", "area", "before", "after", "periods_changed"
    write_csv(path, header, rows, (str(cell) for row in rows for cell in row))
