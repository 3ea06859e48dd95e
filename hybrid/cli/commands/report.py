"""hybrid report"""

from argparse import Namespace
from pathlib import Path

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import overrides
from hybrid.cli.process import Process
from hybrid.cli.summary import show_written, warn
from hybrid.cli.terminal import err
from hybrid.io.files.destination import Destination
from hybrid.io.results.record import RESULT
from hybrid.io.results.stored import Stored, is_result, read_stored, report_folder, with_schedule
from hybrid.io.scenario.loading import input_files, read_scenario
from hybrid.model.base.errors import InputError
from hybrid.model.check.checker import check
from hybrid.report.bundle import write_reports
from hybrid.sweep.folders import LAYERS, PAGE, REPORTS, WORKBOOK


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "writing the report"):
        stored, home = _read(args)
        problem, folder = stored.problem, args.out or home
        if (folder / RESULT).exists() and not folder.samefile(stored.schedule_file.parent):
            raise InputError(f"{folder} holds the results of another run; choose another --out")
        names = [PAGE, *[LAYERS] * (problem.forest.shapes is not None), *[WORKBOOK] * args.xlsx]
        destination = Destination(folder, names, [*input_files(problem), stored.schedule_file])
        files = destination.save(
            lambda place, _: write_reports(
                problem, stored.schedule, place, result=stored.result, xlsx=args.xlsx
            )
        )
        folder, notes = destination.folder, destination.close()
        verdict = check(problem, stored.schedule)
    warn([*problem.warnings, *notes])
    if stored.doubt:
        warn([f"{stored.doubt}, so the report leaves out its bound and gap"])
    if not verdict.feasible:
        warn(
            [f"the schedule is illegal: the report shows {len(verdict.violations):,} violation(s)"]
        )
    if stored.result is None:
        older = [path for name in REPORTS if (path := folder / name).exists() and path not in files]
        warn(f"{path} is from an earlier report, and may show another schedule" for path in older)
    show_written(folder, files)
    return status.DONE


def _read(args: Namespace) -> tuple[Stored, Path]:
    """What to report on, and the folder to write in if none is given."""
    settings = overrides(args.set)
    scenario, place = (None, args.source) if args.schedule is None else (args.source, args.schedule)
    if is_result(place):
        stored = read_stored(place, scenario, settings)
        return stored, report_folder(place)
    if scenario is None:
        cause = "is not a results folder" if place.exists() else "does not exist"
        raise InputError(f"{place} {cause}; give RESULTS, or a SCENARIO and a SCHEDULE")
    problem = read_scenario(scenario, settings)
    return with_schedule(problem, place), report_folder(place)
