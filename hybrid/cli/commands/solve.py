"""hybrid solve"""

from argparse import Namespace
from dataclasses import replace

from hybrid.cli import status
from hybrid.cli.checkpoints import Checkpoints
from hybrid.cli.display import showing
from hybrid.cli.options import command_line, read_problem, solve_command, solve_options, time_left
from hybrid.cli.process import Process
from hybrid.cli.summary import show_result, show_written, warn
from hybrid.cli.terminal import err, out
from hybrid.io.results.schedules import load_schedule
from hybrid.model.problem import Problem
from hybrid.model.result import COMPILED, OVERTIME, Progress, Result
from hybrid.sweep.folders import finish_with_reports


def run(args: Namespace, process: Process) -> int:
    options = solve_options(args)
    with showing(out, process, "reading"):
        problem = read_problem(args)
        start, notes = (None, []) if args.start is None else load_schedule(problem, args.start)
        checkpoints = Checkpoints(problem, args.out, process, args.start, start)
    warn([*problem.warnings, *notes])
    limit, destination = options["time_limit"], checkpoints.destination
    with process.cooperative(), process.last_call(checkpoints.flush):
        with showing(out, process, "starting") as display:
            with process.abortable():
                from hybrid.solver.api import solve

            def on_progress(progress: Progress) -> None:
                sound = checkpoints.fault is None
                checkpoints.offer(progress)
                if sound and checkpoints.fault is not None:
                    display.say(f"warning: cannot save the schedule so far: {checkpoints.fault}")
                display(progress)

            lead = process.seconds
            options["time_limit"] = time_left(limit, lead, _writing_time(problem, args.xlsx))
            try:
                result = solve(
                    problem, start=start, on_progress=on_progress, stop=process.stop, **options
                )
            except BaseException:
                checkpoints.flush()
                raise
        result = _on_the_commands_clock(result, lead, limit)
        files = checkpoints.finish(result)
        if not files:
            err.say(f"Interrupted with no schedule to save. Nothing in {args.out} was changed.")
            return status.INTERRUPTED
        show_result(result, problem)
    folder = destination.folder
    if result.interrupted or process.stop.is_set():
        warn(destination.close(complete=False))
        show_written(folder, files)
        again = command_line("--start", files[0], "--out", folder)
        err.say(f"Interrupted. To go on, run the same command with {again}")
        return status.INTERRUPTED
    args.start = checkpoints.kept_start or args.start
    try:
        with showing(out, process, "writing the report"):
            command = solve_command(args, result.options)
            reports, notes = finish_with_reports(problem, result, destination, command, args.xlsx)
        files += reports
        warn(notes)
    finally:
        warn(destination.close(complete=False))
        show_written(folder, files)
    return status.NO_LEGAL_SCHEDULE if result.schedule is None else status.DONE


def _writing_time(problem: Problem, xlsx: bool) -> float:
    """Seconds to keep back for the results and the reports."""
    forest = problem.forest
    per_stand = 40e-6 + 50e-6 * xlsx + 1e-6 * problem.plan.periods
    digest = 0.0
    if problem.prescriptions is not None:  # a stand has a few actions, and each has its rows
        per_stand += 130e-6 + 60e-6 * (forest.shapes is not None) + 1500e-6 * xlsx
        digest = 0.3 + 3e-8 * len(problem.catalogue.paths.items)
    if forest.shapes is None:
        return 0.4 + digest + per_stand * len(forest)
    import shapely  # loaded already, since the polygons were read

    vertices = int(shapely.get_num_coordinates(forest.shapes.geometry).sum())
    return 0.5 + digest + (per_stand + 100e-6) * len(forest) + 2e-6 * vertices


def _on_the_commands_clock(result: Result, lead: float, limit: float) -> Result:
    """The result with its times counted from the start of the command, not of the solver."""
    warnings = [warning for warning in result.warnings if warning not in (COMPILED, OVERTIME)]
    if result.seconds + lead > limit:
        late = lead + result.options.get("time_limit", 0) > limit or OVERTIME in result.warnings
        warnings += [COMPILED] * (COMPILED in result.warnings) + [OVERTIME] * late
    return replace(
        result,
        warnings=tuple(warnings),
        seconds=result.seconds + lead,
        trace=tuple(replace(point, seconds=point.seconds + lead) for point in result.trace),
        options={**result.options, "time_limit": limit},
    )
