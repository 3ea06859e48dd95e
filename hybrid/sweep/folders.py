"""The files in one run's folder, whether `solve` or `sweep` writes it."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybrid.io.results import NEAREST, RESULT, SCHEDULE, write_result
from hybrid.model.problem import Problem
from hybrid.model.result import Result

REPORTS = ("report.html", "schedule.gpkg", "cut_list.xlsx")
RUN_FILES = (SCHEDULE, RESULT, NEAREST, *REPORTS)
# The section, in a stored result's scenario, of the problem that its bound is for.
DIGEST = "digest"


def problem_digest(problem: Problem) -> str:
    """Differs between any two problems whose legal schedules or values might."""
    forest = problem.forest
    found = hashlib.sha256(repr((forest.ids, problem.plan, problem.rules)).encode())
    for table in (
        *(forest.area, forest.edges, forest.age, forest.harvestable, forest.last_cut),
        *(forest.greenup, problem.volume, problem.value, problem.forced, problem.forbidden),
    ):
        found.update(b"|" if table is None else np.ascontiguousarray(table).tobytes() + b"|")
    return found.hexdigest()


def save_result(problem: Problem, result: Result, folder: Path) -> None:
    scenario = {**result.scenario, DIGEST: {"sha256": problem_digest(problem)}}
    write_result(problem, replace(result, scenario=scenario), folder)


def clear_companions(folder: Path) -> None:
    """Remove what describes the folder's schedule, before another schedule takes its place."""
    for name in (RESULT, NEAREST, *REPORTS):
        (folder / name).unlink(missing_ok=True)


def try_reports(
    problem: Problem, result: Result, folder: Path, command: str | None, xlsx: bool = False
) -> tuple[list[Path], list[str]]:
    """The reports written for a saved result, and a warning instead of any error."""
    schedule = result.nearest if result.schedule is None else result.schedule
    if schedule is None:
        return [], []
    try:
        from hybrid.report.bundle import write_reports

        return write_reports(
            problem, schedule, folder, result=result, command=command, xlsx=xlsx
        ), []
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return [], [f"the result is saved, but its report could not be written ({cause})"]
