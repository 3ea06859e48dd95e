"""schedule.csv, and anyone's table of stands and periods."""

import re
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from hybrid.io.files.cells import as_text, figures, unguarded, write_csv
from hybrid.io.inputs.action_lists import schedule_of_actions
from hybrid.io.inputs.locks import no_such_prescription, prescription_named
from hybrid.io.inputs.schedule_table import PRESCRIBED, TITLES, disagreement, open_schedule
from hybrid.io.tables.table import Table
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.errors import naming, refuse
from hybrid.model.check.outcome import Outcome
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of
from hybrid.model.work import Work

_STEPS = re.compile(r"(?:[^@]+@[0-9]{1,3}(?: |$))*")


def read_schedule(problem: Problem, path: str | PathLike[str]) -> Schedule:
    """Read the columns stand_id and period. A stand with no row, no period or 0 is uncut.

    Where the problem has prescriptions, the column prescription names them.
    What is doubtful about the file is reported through Python's `warnings`.
    """
    schedule, notes = load_schedule(problem, Path(path))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return schedule


def load_schedule(problem: Problem, path: Path) -> tuple[Schedule, list[str]]:
    """A schedule, and the warnings from reading it."""
    reader, table, stand, period, which, deeds = open_schedule(problem, path, problem.plan.periods)
    if deeds and period is not None:
        schedule = schedule_of_actions(problem, table, stand, period, deeds)
        refuse(reader.log.faults)
        return schedule, reader.log.notes
    periods, names = np.zeros(len(problem.forest), int), None
    if which is not None:
        names, period = _prescriptions(problem, table, which, stand, period)
        refuse(reader.log.faults)
    periods[stand] = period
    schedule = Schedule(periods, names)
    with naming(path):
        rows_of(problem, schedule)
    return schedule, reader.log.notes


def _prescriptions(
    problem: Problem, table: Table, column: int, stand: Ints, stated: Floats | None
) -> tuple[list[str], Floats]:
    """The name for each stand of the forest, and the first clear-cut for each row.

    Steps that a stand may not take are kept, for the checker to call them a broken rule.
    """
    catalogue, ids, cells = problem.catalogue, problem.forest.ids, table.texts(column)
    names, unknown = [""] * len(ids), np.zeros(len(table), bool)
    first = np.zeros(len(table)) if stated is None else stated.copy()
    for k, v in enumerate(stand.tolist()):
        name = prescription_named(catalogue, v, cells[k])
        names[v] = unguarded(cells[k]) if name is None else name
        if name is not None:
            first[k] = catalogue.first_cut[catalogue.find(v, name)]
        else:
            unknown[k] = catalogue.names is not None or not _STEPS.fullmatch(names[v])
    table.reject(
        unknown, lambda k: no_such_prescription(catalogue, stand[k], ids[stand[k]], cells[k])
    )
    if stated is not None:
        table.reject(first != stated, lambda k: disagreement(stated[k], cells[k], first[k]))
    return names, first


def write_schedule(problem: Problem, schedule: Schedule, path: Path) -> None:
    """One row for every stand, in input order."""
    forest, outcome = problem.forest, Outcome(problem, rows_of(problem, schedule))
    columns = [[*map(as_text, forest.ids)], [t or "" for t in schedule.periods.tolist()]]
    names, blank = [], np.where(schedule.periods > 0, 0, np.nan)
    if problem.prescriptions is not None:
        names, blank = outcome.names(schedule), np.zeros(len(forest))
        columns.append([*map(as_text, names)])
    volume, value = outcome.amounts("volume"), outcome.value + outcome.end_value
    amounts = [forest.area, outcome.by_stand(volume) + blank, outcome.by_stand(value) + blank]
    amounts += [outcome.age_at_first_cut] * (forest.age is not None)
    titles = [*(PRESCRIBED if names else TITLES), *["age_at_cut"] * (forest.age is not None)]
    write_csv(
        path, titles, zip(*columns, *map(figures, amounts), strict=True), [*forest.ids, *names]
    )


def write_work(
    problem: Problem, work: Work, path: Path, forest: tuple[Sequence[str], Floats] | None = None
) -> None:
    """In the same layout, with prescriptions named by their actions and with no amounts.

    `forest` has the ids and the areas, where they are not the problem's own.
    """
    ids, area = forest or (problem.forest.ids, problem.forest.area)
    is_cut = np.array([cut for _, cut in work.actions])[work.done]
    first = np.where(is_cut.any(axis=1), is_cut.argmax(axis=1) + 1, 0).tolist()
    prescribed = problem.prescriptions is not None
    rows = (
        [as_text(name), first[v] or "", *[as_text(work.name(v))] * prescribed, size, "", ""]
        for v, (name, size) in enumerate(zip(ids, figures(area), strict=True))
    )
    texts = [*ids, *(name for name, _ in work.actions)]
    write_csv(path, PRESCRIBED if prescribed else TITLES, rows, texts)
