"""hybrid bound"""

import math
from argparse import Namespace

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import read_problem, time_left
from hybrid.cli.process import Process
from hybrid.cli.summary import warn
from hybrid.cli.terminal import at_most, err, out
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule

PROVED_INFEASIBLE = "No legal schedule exists: the rules are proved to conflict."


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "reading"):
        problem = read_problem(args)
    warn(problem.warnings)
    proved, _ = prove(problem, args.relaxation, args.time_limit, process)
    infeasible = proved == -math.inf
    if args.json:
        out.json({"bound": proved, "relaxation": args.relaxation, "infeasible": infeasible})
    elif infeasible:
        out.say(PROVED_INFEASIBLE)
    else:
        out.say(f"Bound {at_most(proved)}: no legal schedule is worth more.")
    return status.NO_LEGAL_SCHEDULE if infeasible else status.DONE


def prove(
    problem: Problem,
    relaxation: str,
    limit: float | None,
    process: Process,
    legal: Schedule | None = None,
) -> tuple[float, list[str]]:
    """A bound within the command's time limit, and its warnings. One cut short is still valid."""
    with showing(err, process, "starting") as display:
        from hybrid.solver import api

        with process.cooperative():
            seconds = time_left(limit, process.seconds)
            proved, notes = api.prove(problem, relaxation, seconds, display, process.stop, legal)
    warn(notes)
    return proved, notes
