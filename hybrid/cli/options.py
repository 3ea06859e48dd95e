"""From flags to the library's arguments, and back to a command line."""

import math
import os
import shlex
import subprocess
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hybrid.cli.arguments import REQUESTS, SOLVE_DEFAULTS, TIME_LIMIT
from hybrid.io.scenario.loading import read_scenario
from hybrid.io.scenario.settings import parse_override
from hybrid.model.base.errors import InputError, refuse
from hybrid.model.base.thresholds import LEAST_SECONDS
from hybrid.model.problem import Problem
from hybrid.solver.options import Options


def overrides(settings: Iterable[str]) -> dict[str, object]:
    """The values of --set. The last one for a key holds."""
    found: dict[str, object] = {}
    faults: list[str] = []
    for setting in settings:
        try:
            found.update([parse_override(setting)])
        except InputError as error:
            faults += error.problems
    refuse(faults)
    return found


def read_problem(args: Namespace) -> Problem:
    return read_scenario(args.scenario, overrides(args.set))


def solve_options(args: Namespace, seconds: float = TIME_LIMIT) -> dict[str, Any]:
    """The keyword arguments of `solve`, but for `start`. What it would refuse is refused now."""
    counted = args.iterations is not None and args.method in ("anneal", "tabu")
    options = {
        **{name: getattr(args, name) for name in SOLVE_DEFAULTS},
        "warm_start": args.warm_start,
        "time_limit": args.time_limit or (math.inf if counted else seconds),
    }
    Options(**{**options, "threads": args.threads or 1})
    return options


def time_left(limit: float | None, used: float, reserve: float = 0.0) -> float:
    """What the solver may have of a limit on the whole command."""
    limit = limit or TIME_LIMIT
    return max(limit - used - reserve, min(limit, LEAST_SECONDS))


def solve_command(args: Namespace, used: Mapping[str, Any]) -> str:
    """The command that repeats a run. `used` holds the options that the solver settled on."""
    return command_line("hybrid", "solve", args.scenario, *_solver_words(args, used))


def revise_command(args: Namespace, used: Mapping[str, Any]) -> str:
    """As `solve_command`."""
    words = [f"--{flag}={text}" for flag in REQUESTS for text in getattr(args, flag)]
    words += ["--keep", str(args.keep)] * bool(args.keep)
    words += [] if args.change_cost is None else ["--change-cost", f"{args.change_cost:.15g}"]
    words += [*_solver_words(args, used), "--out", str(args.out)]
    return command_line("hybrid", "revise", args.results, *words)


def _solver_words(args: Namespace, used: Mapping[str, Any]) -> list[str]:
    words = []
    for setting in args.set:
        words += ["--set", setting]
    for name, default in SOLVE_DEFAULTS.items():
        value = used.get(name) if name == "threads" else getattr(args, name)
        if value is not None and (value != default or name == "seed"):
            words += [f"--{name}", str(value)]
    if args.time_limit is not None:
        words += ["--time-limit", f"{args.time_limit:g}"]
    if args.start is not None:
        words += ["--start", str(args.start)]
    if not args.warm_start:
        words.append("--no-warm-start")
    return words


def command_line(*words: str | Path) -> str:
    """Words quoted for this system's shell."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join([str(word) for word in words])
