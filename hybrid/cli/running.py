"""A run as `solve` and `revise` make it: with a display, checkpoints, interrupts and reports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hybrid.cli import status
from hybrid.cli.checkpoints import Checkpoints
from hybrid.cli.display import showing
from hybrid.cli.options import time_left
from hybrid.cli.process import Process
from hybrid.cli.summary import show_written, warn
from hybrid.cli.terminal import err, out
from hybrid.model.problem import Problem
from hybrid.model.result import COMPILED, OVERTIME, Progress, Result
from hybrid.sweep.folders import finish_with_reports


@dataclass(frozen=True)
class Run:
    """`load` imports a solver, which takes the options of `solve`, and `show` prints its result.

    `command` gives the line that repeats the run, from the options that the solver settled on.
    `resumption` says how to go on from an interrupted run's schedule and folder.
    """

    checkpoints: Checkpoints
    load: Callable[[], Callable[..., Result]]
    show: Callable[[Result], None]
    command: Callable[[Mapping[str, Any]], str]
    resumption: Callable[[Path, Path], str]

    def carry_out(self, options: Mapping[str, Any], process: Process, xlsx: bool) -> int:
        """Returns the exit status."""
        checkpoints, destination = self.checkpoints, self.checkpoints.destination
        asked = destination.folder
        with process.cooperative(), process.last_call(checkpoints.flush):
            result = self._solve(options, process, xlsx)
            files = checkpoints.finish(result)
            if not files:
                err.say(f"Interrupted with no schedule to save. Nothing in {asked} was changed.")
                return status.INTERRUPTED
            self.show(result)
        folder = destination.folder
        if result.interrupted or process.stop.is_set():
            warn(destination.close(complete=False))
            show_written(folder, files)
            err.say(f"Interrupted. {self.resumption(files[0], folder)}")
            return status.INTERRUPTED
        try:
            with showing(out, process, "writing the report"):
                stored, command = (
                    checkpoints.own.as_stored(result, folder),
                    self.command(result.options),
                )
                reports, notes = finish_with_reports(*stored, destination, command, xlsx)
            files += reports
            warn(notes)
        finally:
            warn(destination.close(complete=False))
            show_written(folder, files)
        return status.NO_LEGAL_SCHEDULE if result.schedule is None else status.DONE

    def _solve(self, options: Mapping[str, Any], process: Process, xlsx: bool) -> Result:
        checkpoints, limit = self.checkpoints, options["time_limit"]
        with showing(out, process, "starting") as display:
            with process.abortable():
                solver = self.load()

            def on_progress(progress: Progress) -> None:
                sound = checkpoints.fault is None
                checkpoints.offer(progress)
                if sound and checkpoints.fault is not None:
                    display.say(f"warning: cannot save the schedule so far: {checkpoints.fault}")
                display(progress)

            lead = process.seconds
            left = time_left(limit, lead, _writing_time(checkpoints.own.problem, xlsx))
            try:
                result = solver(
                    on_progress=on_progress, stop=process.stop, **{**options, "time_limit": left}
                )
            except BaseException:
                checkpoints.flush()
                raise
        return _on_the_commands_clock(result, lead, limit)


def _writing_time(problem: Problem, xlsx: bool) -> float:
    """Seconds to keep back for the results and the reports."""
    forest = problem.forest
    per_stand = 40e-6 + 50e-6 * xlsx + 1e-6 * problem.plan.periods
    fixed = 8e-6 * sum(len(own.zoning.names) * len(own.span) for own in problem.demands)
    if problem.prescriptions is not None:  # a stand has a few actions, and each has its rows
        per_stand += 130e-6 + 60e-6 * (forest.shapes is not None) + 1500e-6 * xlsx
        fixed += 0.3 + 3e-8 * len(problem.catalogue.paths.items)
    if forest.shapes is None:
        return 0.4 + fixed + per_stand * len(forest)
    import shapely  # loaded already, since the polygons were read

    vertices = int(shapely.get_num_coordinates(forest.shapes.geometry).sum())
    return 0.5 + fixed + (per_stand + 100e-6) * len(forest) + 2e-6 * vertices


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
