"""hybrid check"""

import math
from argparse import Namespace
from dataclasses import asdict

from hybrid.cli import status
from hybrid.cli.commands.bound import PROVED_INFEASIBLE, prove
from hybrid.cli.display import showing
from hybrid.cli.options import read_problem
from hybrid.cli.process import Process
from hybrid.cli.summary import show_charges, show_periods, warn
from hybrid.cli.terminal import amount, at_most, err, out, percent
from hybrid.io.schedules import load_schedule
from hybrid.model.checker import check
from hybrid.model.thresholds import gap_percent
from hybrid.model.verdict import Verdict


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "checking"):
        problem = read_problem(args)
        schedule, notes = load_schedule(problem, args.schedule)
        verdict = check(problem, schedule)
    warn(warnings := [*problem.warnings, *notes])
    if not args.json:
        _show(verdict, problem.forest.area_unit)
    bound = None
    if args.bound:
        legal = schedule if verdict.feasible else None
        bound, doubts = prove(problem, "cuts", args.time_limit, process, legal)
        warnings += doubts
    met = verdict.objective if verdict.feasible else None
    gap = gap_percent(met, bound)
    if args.json:
        proof = {"bound": bound, "gap_percent": gap} if args.bound else {}
        out.json({"feasible": verdict.feasible, **asdict(verdict), **proof, "warnings": warnings})
    elif bound == -math.inf:
        out.say(PROVED_INFEASIBLE)
    elif bound is not None:
        out.say(f"Bound {at_most(bound, met)}: no legal schedule is worth more.")
        if gap is not None:
            out.say(f"Proven gap {percent(gap)}: the optimum is at most that far above this one.")
    return status.DONE if verdict.feasible else status.NO_LEGAL_SCHEDULE


def _show(verdict: Verdict, unit: str) -> None:
    show_periods(verdict.periods, unit)
    for violation in verdict.violations:
        out.say(f"{violation.rule}: {violation.message}")
    show_charges(verdict.limits)
    value = f"value {amount(verdict.objective)}"
    if verdict.end_value:
        value += f", of which {amount(verdict.end_value)} is for what is left at the end"
    if verdict.flow_cost:
        value += f", after {amount(verdict.flow_cost)} for volume outside the flow band"
    if verdict.limit_cost:
        value += f", after {amount(verdict.limit_cost)} for the elastic limits that are missed"
    if verdict.feasible:
        out.say(f"Legal schedule: {value}.")
    else:
        out.say(f"Illegal schedule, with {len(verdict.violations):,} violation(s): {value}.")
