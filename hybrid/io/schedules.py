"""schedule.csv, and anyone's table of stands and periods."""

import csv
from os import PathLike
from pathlib import Path

import numpy as np

from hybrid.io.atomic import replacing
from hybrid.io.cells import as_text, unguarded
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import ID_NAMES, Reader
from hybrid.io.tables.table import shown
from hybrid.model.errors import refuse
from hybrid.model.limits import MAX_STANDS
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, periods_of


def read_schedule(problem: Problem, path: str | PathLike[str]) -> Schedule:
    """Read the columns stand_id and period. A stand with no row, no period or 0 is uncut."""
    ids, own_name = Ids(problem.forest.ids), problem.source.get("columns", {}).get("stand_id")
    reader = Reader(problem.source.get("encoding"))
    reader.decoder.learn(ids.names)
    table = reader.open(Path(path), "schedule", MAX_STANDS)
    table.take_header(lambda titles: "period" in titles)
    who, when = table.find("stand_id", own_name or "stand_id", *ID_NAMES), table.find("period")
    if who is None or when is None:
        raise table.lacks("the columns stand_id and period")
    table.check_width()
    names = [bare if (bare := unguarded(cell)) in ids else cell for cell in table.texts(who)]
    stand = table.stands(names, ids)
    table.reject_repeats(
        (v if v >= 0 else None for v in stand.tolist()), lambda k: f"stand {shown(names[k])}"
    )
    period = table.numbers(when, least=0, most=problem.plan.periods, whole=True, optional=True)
    refuse(reader.log.faults)
    periods = np.zeros(len(ids), int)
    periods[stand] = np.nan_to_num(period)
    return Schedule(periods)


def write_schedule(problem: Problem, schedule: Schedule, path: Path) -> None:
    """One row for every stand, in input order."""
    forest, cut = problem.forest, periods_of(problem, schedule)
    at = np.arange(len(cut)), cut - 1
    amounts = {"volume": problem.volume[at], "value": problem.net_value[at]}
    if forest.age is not None:
        amounts["age_at_cut"] = forest.age + problem.plan.years_to_cut[cut - 1]
    columns = [
        [f"{x:.10g}" for x in column.tolist()] for column in (forest.area, *amounts.values())
    ]
    # The mark makes Excel read UTF-8, but trips plainer readers, so only foreign ids get it.
    encoding = "utf-8" if all(map(str.isascii, forest.ids)) else "utf-8-sig"
    with replacing(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["stand_id", "period", "area", *amounts])
        for name, t, area, *rest in zip(forest.ids, cut.tolist(), *columns, strict=True):
            writer.writerow([as_text(name), t or "", area, *(rest if t else [""] * len(rest))])
