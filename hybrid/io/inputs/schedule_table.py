"""Anyone's table of a schedule: which stand, when and what each of its rows names."""

import codecs
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybrid.io.files.cells import unguarded
from hybrid.io.inputs.action_lists import listed_actions
from hybrid.io.inputs.identity import Identity
from hybrid.io.inputs.periods import read_periods, time_column
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import PERIOD, PRESCRIPTION, STAND, YEAR, Role
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.errors import refuse
from hybrid.model.base.thresholds import MAX_STANDS
from hybrid.model.problem import Problem

TITLES = ("stand_id", "period", "area", "volume", "value")  # with which our own schedules begin
PRESCRIBED = (*TITLES[:2], "prescription", *TITLES[2:])


class ScheduleTable(NamedTuple):
    """There is a row for each stand, unless there are `actions`: then a row for each of those."""

    reader: Reader
    table: Table
    stand: Ints
    period: Floats | None  # 0 for none
    prescription: int | None  # the column
    actions: list[str]


def open_schedule(problem: Problem, path: Path, last: int) -> ScheduleTable:
    """A period past `last` is a fault."""
    identity, plan = identity_of(problem), problem.plan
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
        period = read_periods(roles, when, plan, least=0, most=last, optional=True)
        period = np.nan_to_num(period)
    is_dated = which is None and period is not None
    if not (actions := listed_actions(problem, roles) if is_dated else []):
        table.reject_repeated_stands(stand, identity.ids)
        roles.warn_unused(lambda k: PERIOD.key in roles.headings[k].plain)
    roles.layout = f"a row for each {'action' if actions else 'stand'}"
    refuse(reader.log.faults)
    return ScheduleTable(reader, table, stand, period, which, actions)


def disagreement(stated: float, name: str, first: float) -> str:
    period = f"{stated:g}" if stated else "empty"
    has = f"its first clear-cut in period {first:g}" if first else "no clear-cut"
    return f"the period is {period}, but prescription {shown(name)} has {has}"


def identity_of(problem: Problem) -> Identity:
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
        headers = tuple(",".join(titles).encode() for titles in (TITLES, PRESCRIBED))
        return file.read(60).removeprefix(codecs.BOM_UTF8).startswith(headers)
    return False
