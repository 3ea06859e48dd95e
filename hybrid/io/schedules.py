"""schedule.csv, and anyone's table of stands and periods."""

import codecs
import warnings
from contextlib import suppress
from os import PathLike
from pathlib import Path

import numpy as np

from hybrid.io.cells import as_text, unguarded, write_csv
from hybrid.io.identity import Identity
from hybrid.io.periods import read_periods, time_column
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.vocabulary import PERIOD, STAND, YEAR
from hybrid.model.errors import refuse
from hybrid.model.limits import MAX_STANDS
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, periods_of

_TITLES = ("stand_id", "period", "area", "volume", "value")


def read_schedule(problem: Problem, path: str | PathLike[str]) -> Schedule:
    """Read the columns stand_id and period. A stand with no row, no period or 0 is uncut.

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
    roles.find_header([PERIOD, STAND.also(identity.title), YEAR])
    if (when := time_column(roles)) is None:
        raise roles.lacks("the columns stand_id and period", PERIOD)
    who = identity.column(roles)
    for cells in (cells for _, cells in table.rows if cells[who:] and cells[who].startswith("'")):
        cells[who] = bare if (bare := unguarded(cells[who])) in identity.ids else cells[who]
    stand = identity.rows(roles)
    table.reject_repeated_stands(stand, identity.ids)
    period = read_periods(roles, when, plan, least=0, most=plan.periods, optional=True)
    roles.warn_unused(lambda k: PERIOD.key in roles.headings[k].plain)
    refuse(reader.log.faults)
    periods = np.zeros(len(identity.ids), int)
    periods[stand] = np.nan_to_num(period)
    return Schedule(periods), reader.log.notes


def _identity(problem: Problem) -> Identity:
    ids = Ids(problem.forest.ids)
    for reading in problem.readings:
        if reading.table == "stands":
            return Identity(ids, next(iter(reading.columns.get(STAND.key, ())), None), reading.keys)
    return Identity(ids, STAND.key, {})


def _is_ours(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(50).removeprefix(codecs.BOM_UTF8).startswith(",".join(_TITLES).encode())
    return False


def write_schedule(problem: Problem, schedule: Schedule, path: Path) -> None:
    """One row for every stand, in input order."""
    forest, cut = problem.forest, periods_of(problem, schedule)
    at = np.arange(len(cut)), cut - 1
    amounts = [problem.volume[at], problem.net_value[at]]
    if forest.age is not None:
        amounts.append(forest.age + problem.plan.years_to_cut[cut - 1])
    columns = [
        [f"{x:.10g}" if x == x else "" for x in column.tolist()]
        for column in (forest.area, *amounts)
    ]
    rows = (
        [as_text(name), t or "", area, *(rest if t else [""] * len(rest))]
        for name, t, area, *rest in zip(forest.ids, cut.tolist(), *columns, strict=True)
    )
    write_csv(path, [*_TITLES, *["age_at_cut"] * (forest.age is not None)], rows, forest.ids)
