"""Write everything that shows a schedule."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from numpy.typing import ArrayLike

from hybrid.io.files.atomic import replacing
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.model.schedule import Schedule
from hybrid.report.account import account_of
from hybrid.report.page import render_page


def write_reports(
    problem: Problem,
    schedule: Schedule | ArrayLike,
    folder: str | Path,
    *,
    result: Result | None = None,
    command: str | None = None,
    xlsx: bool = False,
) -> list[Path]:
    """Write report.html, schedule.gpkg if there are polygons, and cut_list.xlsx if asked.

    The schedule is checked afresh and need not be legal. `result` adds the bound and the story
    of the run, and `command` is the command line that repeats it.
    """
    account = account_of(problem, schedule)
    Path(folder).mkdir(parents=True, exist_ok=True)
    written: list[Path] = []

    @contextmanager
    def writing(name: str) -> Iterator[Path]:
        with replacing(Path(folder, name)) as draft:
            yield draft
        written.append(Path(folder, name))

    with writing("report.html") as draft:
        draft.write_bytes(render_page(account, result, command).encode(errors="replace"))
    if problem.forest.shapes is not None:
        from hybrid.report.geopackage import write_geopackage

        with writing("schedule.gpkg") as draft:
            write_geopackage(account, problem.forest.shapes, draft)
    if xlsx:
        from hybrid.report.workbook import write_workbook

        with writing("cut_list.xlsx") as draft:
            write_workbook(account, draft)
    return written
