"""schedule.csv, and anyone's table of stands and periods."""

import codecs
import re
import warnings
from contextlib import suppress
from os import PathLike
from pathlib import Path

import numpy as np

from hybrid.io.files.cells import as_text, figures, unguarded, write_csv
from hybrid.io.inputs.identity import Identity
from hybrid.io.inputs.locks import no_such_prescription, prescription_named
from hybrid.io.inputs.periods import read_periods, time_column
from hybrid.io.results.action_lists import listed_actions, schedule_of_actions
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import PERIOD, PRESCRIPTION, STAND, YEAR, Role
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.errors import naming, refuse
from hybrid.model.base.thresholds import MAX_STANDS
from hybrid.model.check.outcome import Outcome
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of

_TITLES = ("stand_id", "period", "area", "volume", "value")
_PRESCRIBED = (*_TITLES[:2], "prescription", *_TITLES[2:])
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
    identity, plan = _identity(problem), problem.plan
    ours = _is_ours(path)  # the scenario's word is for other people's schedules
    marks = problem.source.get("decimal")
    given = {
        "encoding": problem.source.get("encoding"),
        "decimal": marks if isinstance(marks, dict) else None,
    }
    reader = Reader(given, None if ours else problem.columns)
    reader.decoder.learn(identity.ids.names)
    roles = reader.open(path, "schedule", MAX_STANDS)
    table = roles.table
    prescribed = problem.prescriptions is not None
    roles.find_header([PERIOD, STAND.also(identity.title), YEAR, *[PRESCRIPTION] * prescribed])
    if prescribed:
        roles.join(PRESCRIPTION, _titles(problem, "prescriptions", PRESCRIPTION))
    when, which = time_column(roles), roles.find(PRESCRIPTION) if prescribed else None
    if when is None and which is None:
        raise roles.lacks("the columns stand_id and period", PERIOD)
    who = identity.column(roles)
    for cells in (cells for _, cells in table.rows if cells[who:] and cells[who].startswith("'")):
        cells[who] = bare if (bare := unguarded(cells[who])) in identity.ids else cells[who]
    stand = identity.rows(roles)
    period = None
    if when is not None:
        period = read_periods(roles, when, plan, least=0, most=plan.periods, optional=True)
        period = np.nan_to_num(period)
    if which is None and period is not None and (deeds := listed_actions(problem, roles)):
        refuse(reader.log.faults)
        schedule = schedule_of_actions(problem, table, stand, period, deeds)
        refuse(reader.log.faults)
        return schedule, reader.log.notes
    table.reject_repeated_stands(stand, identity.ids)
    roles.warn_unused(lambda k: PERIOD.key in roles.headings[k].plain)
    refuse(reader.log.faults)
    periods, names = np.zeros(len(identity.ids), int), None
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
        table.reject(first != stated, lambda k: _disagreement(stated[k], cells[k], first[k]))
    return names, first


def _disagreement(stated: float, name: str, first: float) -> str:
    period = f"{stated:g}" if stated else "empty"
    has = f"its first clear-cut in period {first:g}" if first else "no clear-cut"
    return f"the period is {period}, but prescription {shown(name)} has {has}"


def _identity(problem: Problem) -> Identity:
    ids = Ids(problem.forest.ids)
    for reading in problem.readings:
        if reading.table == "stands":
            return Identity(ids, _titles(problem, "stands", STAND), reading.keys)
    return Identity(ids, [STAND.key], {})


def _titles(problem: Problem, table: str, role: Role) -> tuple[str, ...]:
    """Those of the columns that had a role in one of the problem's own tables."""
    return next((r.columns.get(role.key, ()) for r in problem.readings if r.table == table), ())


def _is_ours(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        headers = tuple(",".join(titles).encode() for titles in (_TITLES, _PRESCRIBED))
        return file.read(60).removeprefix(codecs.BOM_UTF8).startswith(headers)
    return False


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
    titles = [*(_PRESCRIBED if names else _TITLES), *["age_at_cut"] * (forest.age is not None)]
    write_csv(
        path, titles, zip(*columns, *map(figures, amounts), strict=True), [*forest.ids, *names]
    )
