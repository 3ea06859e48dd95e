"""hybrid solve"""

from argparse import Namespace
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from hybrid.cli.checkpoints import Checkpoints
from hybrid.cli.display import showing
from hybrid.cli.options import command_line, read_problem, solve_command, solve_options
from hybrid.cli.process import Process
from hybrid.cli.running import Run
from hybrid.cli.summary import show_result, warn
from hybrid.cli.terminal import out
from hybrid.io.results.schedules import load_schedule
from hybrid.model.result import Result


def run(args: Namespace, process: Process) -> int:
    options = solve_options(args)
    with showing(out, process, "reading"):
        problem = read_problem(args)
        start, notes = (None, []) if args.start is None else load_schedule(problem, args.start)
        checkpoints = Checkpoints(problem, args.out, process, args.start, start)
    warn([*problem.warnings, *notes])

    def load() -> Callable[..., Result]:
        from hybrid.solver.api import solve

        return partial(solve, problem, start=start)

    def command(used: Mapping[str, Any]) -> str:
        args.start = checkpoints.kept_start or args.start
        return solve_command(args, used)

    def resumption(schedule: Path, folder: Path) -> str:
        again = command_line("--start", schedule, "--out", folder)
        return f"To go on, run the same command with {again}"

    job = Run(checkpoints, load, lambda result: show_result(result, problem), command, resumption)
    return job.carry_out(options, process, args.xlsx)
