"""hybrid sweep"""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial

from hybrid.cli import status
from hybrid.cli.display import Display, showing
from hybrid.cli.options import overrides, solve_command, solve_options
from hybrid.cli.process import Process
from hybrid.cli.summary import show_written, warn
from hybrid.cli.terminal import amount, at_most, err, out, percent
from hybrid.io.files.atomic import write_somewhere
from hybrid.sweep.folders import finish_with_reports
from hybrid.sweep.grid import Axis, combine, parse_axis
from hybrid.sweep.pools import LocalPool, Pool
from hybrid.sweep.records import Row
from hybrid.sweep.runner import Finished, Setup, Sweep
from hybrid.sweep.summary import TABLE, write_summary


def run(args: Namespace, process: Process) -> int:
    fixed, axes = overrides(args.set), [parse_axis(text) for text in args.vary]
    runs = combine(axes, range(args.seed, args.seed + args.seeds), fixed)
    setup = Setup(args.scenario, fixed, solve_options(args), args.start, args.out)
    with (
        showing(out, process, "reading") as display,
        process.cooperative(),
        closing(_open_pool(args, len(runs), process)) as pool,
    ):
        with process.abortable():
            sweep = Sweep(setup, runs)
        with closing(sweep), process.last_call(sweep.close):
            course = _Course(args, process, display, sweep, axes)
            course.follow(pool)
    with process.cooperative():
        _show(axes, sweep.rows)
    files = [course.table]
    warn(course.notes)
    if process.stop.is_set():
        err.say("Interrupted. The same command goes on with the runs that are not finished.")
    else:
        from hybrid.sweep.chart import write_chart

        draw = partial(write_chart, axes, sweep.rows)
        chart, notes = write_somewhere(course.table.with_suffix(".png"), draw)
        files.append(chart)
        warn(notes)
    show_written(args.out, files)
    solved = any(row.objective is not None for row in sweep.rows)
    return status.DONE if solved else status.NO_LEGAL_SCHEDULE


def _open_pool(args: Namespace, runs: int, process: Process) -> Pool:
    if args.scheduler is None:
        return LocalPool(runs, args.threads)
    with process.abortable():
        from hybrid.sweep.cluster import DaskPool

        return DaskPool(args.scheduler)


class _Course:
    """Keeps the pool full, and tells of each run as it ends."""

    def __init__(
        self, args: Namespace, process: Process, display: Display, sweep: Sweep, axes: list[Axis]
    ) -> None:
        self._args, self._process, self._display = args, process, display
        self._sweep, self._axes = sweep, axes
        self._total, self._ended = len(sweep.rows), 0
        self._said: set[str] = set()
        self.table = args.out / TABLE
        self.notes: list[str] = []  # warnings for the end

    def follow(self, pool: Pool) -> None:
        sweep, process = self._sweep, self._process
        landed: list[Finished] = []
        try:
            while landed or not sweep.over:
                with process.abortable():
                    for finished in sweep.launch(pool):
                        self._tell(finished)
                    if landed:
                        self._summarise()
                    for finished in landed:
                        self._report(finished)
                        sweep.release(finished.row.run)
                    if sweep.running and not pool.capacity():
                        self._say_once("Waiting for a Dask worker to join.")
                self._display.status(
                    f"{self._ended} of {self._total} ended, {sweep.running} running"
                )
                with process.saving:
                    landed = sweep.collect()
                for finished in landed:
                    self._tell(finished)
        except KeyboardInterrupt:
            process.stop.set()
        finally:
            for finished in sweep.wind_up(pool):
                self._tell(finished)
                landed.append(finished)
            for finished in landed:
                self.notes += finished.destination.close(False) if finished.destination else []
            self._summarise()

    def _summarise(self) -> None:
        """Write the table, which outdates the chart beside it."""
        write = partial(write_summary, self._axes, self._sweep.rows)
        self.table, notes = write_somewhere(self.table, write)
        self.notes += notes
        with suppress(PermissionError):
            self.table.with_suffix(".png").unlink(missing_ok=True)

    def _tell(self, finished: Finished) -> None:
        row = finished.row
        self._ended += 1
        outcome = f"{row.status}: {row.error}" if row.error else row.status
        if row.objective is not None:
            outcome += f", value {amount(row.objective)}, gap {percent(row.gap_percent)}"
        if row.reused:
            outcome += " (finished before, skipped)"
        name = " ".join([*row.run.settings, f"seed {row.run.seed}"])
        self._display.say(f"{self._ended}/{self._total} {name}: {outcome}")
        for warning in finished.result.warnings if finished.result else ():
            self._say_once(f"warning: {warning}")

    def _report(self, finished: Finished) -> None:
        if finished.problem is None or finished.result is None or finished.destination is None:
            return
        run, args = finished.row.run, self._args
        alone = Namespace(**{**vars(args), "set": args.set + run.settings, "seed": run.seed})
        command = solve_command(alone, finished.result.options)
        saved = finished.problem, finished.result, finished.destination
        for note in finish_with_reports(*saved, command)[1]:
            self._say_once(f"warning: {note}")

    def _say_once(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            self._display.say(line)


def _show(axes: Sequence[Axis], rows: Sequence[Row]) -> None:
    best = max((row.objective for row in rows if row.objective is not None), default=None)

    def cells(row: Row) -> list[object]:
        loss = (
            (row.objective - best) / abs(best) * 100 if best and row.objective is not None else None
        )
        return [
            *(choice.text for choice in row.run.choices.values()),
            row.run.seed,
            row.status,
            amount(row.objective),
            at_most(row.bound, row.objective),
            percent(row.gap_percent),
            "-" if loss is None else f"{loss:z,.2f}%",
        ]

    out.say()
    header = [*(axis.key for axis in axes), "seed", "status", "value", "bound", "gap", "vs best"]
    out.table(header, map(cells, rows))
    out.say()
    if failed := sum(row.status == "failed" for row in rows):
        warn([f"{failed} run(s) failed; summary.csv gives the causes"])
