"""The files in one run's folder, whether `solve` or `sweep` writes it."""

from dataclasses import replace
from pathlib import Path

from hybrid.io.files.destination import Destination
from hybrid.io.results.digest import problem_digest
from hybrid.io.results.own_files import OwnFiles
from hybrid.io.results.record import DIGEST, RESULT_FILES, write_files
from hybrid.model.problem import Problem
from hybrid.model.result import Result

PAGE, LAYERS, WORKBOOK = REPORTS = ("report.html", "schedule.gpkg", "cut_list.xlsx")
RUN_FILES = (*RESULT_FILES, *REPORTS)


def write_run(
    problem: Problem, result: Result, place: Path, home: Path, own: OwnFiles | None = None
) -> None:
    """The files of a result that is known to be this problem's."""
    own = own or OwnFiles.of(problem, result)
    scenario = {**result.scenario, DIGEST: {"sha256": problem_digest(own.problem)}}
    write_files(own, replace(result, scenario=scenario), place, home)


def worth_saving(result: Result) -> bool:
    """A run that was stopped before it had cut anything must not displace an earlier one."""
    cuts = any(period.stands or period.volume for period in result.periods)
    return cuts or not result.interrupted


def finish_with_reports(
    problem: Problem, result: Result, destination: Destination, command: str, xlsx: bool = False
) -> tuple[list[Path], list[str]]:
    """Add the reports to a saved result, and close its folder. Any error becomes a warning."""
    schedule = result.nearest if result.schedule is None else result.schedule
    if schedule is None:
        return [], destination.close()
    try:
        from hybrid.report.bundle import write_reports

        files = write_reports(
            problem, schedule, destination.folder, result=result, command=command, xlsx=xlsx
        )
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        fault = f"the result is saved, but its report could not be written ({cause})"
        return [], [fault, *destination.close(complete=False)]
    return files, destination.close()
