"""hybrid bound"""

import math
from argparse import Namespace
from typing import Any

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import read_problem, time_left
from hybrid.cli.process import Process
from hybrid.cli.summary import warn
from hybrid.cli.terminal import amount, err, out
from hybrid.model.problem import Problem

PROVED_INFEASIBLE = "No legal schedule exists: the rules are proved to conflict."


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "reading"):
        problem = read_problem(args)
    warn(problem.warnings)
    proved = prove(problem, args.relaxation, args.time_limit, process)
    infeasible = proved == -math.inf
    if args.json:
        out.json({"bound": proved, "relaxation": args.relaxation, "infeasible": infeasible})
    elif infeasible:
        out.say(PROVED_INFEASIBLE)
    else:
        out.say(f"Bound {amount(proved)}: no legal schedule is worth more.")
    return status.NO_LEGAL_SCHEDULE if infeasible else status.DONE


def prove(problem: Problem, relaxation: Any, limit: float | None, process: Process) -> float:
    """A bound within the command's time limit. One that is cut short is valid, if less tight."""
    with showing(err, process, "starting") as display:
        from hybrid.solver.api import bound

        with process.cooperative():
            return bound(
                problem,
                relaxation=relaxation,
                time_limit=time_left(limit, process.seconds),
                on_progress=display,
                stop=process.stop,
            )
