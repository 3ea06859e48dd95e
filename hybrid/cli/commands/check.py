"""hybrid check"""

import math
from argparse import Namespace
from dataclasses import asdict

from hybrid.cli import status
from hybrid.cli.commands.bound import PROVED_INFEASIBLE, prove
from hybrid.cli.display import showing
from hybrid.cli.options import read_problem
from hybrid.cli.process import Process
from hybrid.cli.summary import money, show_caveats, show_periods, warn
from hybrid.cli.terminal import at_most, err, out, percent
from hybrid.io.results.schedules import load_schedule
from hybrid.model.base.figures import with_unit
from hybrid.model.base.thresholds import gap_percent
from hybrid.model.check.checker import check
from hybrid.model.check.verdict import Verdict
from hybrid.model.problem import Problem


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "checking"):
        problem = read_problem(args)
        schedule, notes = load_schedule(problem, args.schedule)
        verdict = check(problem, schedule)
    warn(warnings := [*problem.warnings, *notes])
    if not args.json:
        _show(verdict, problem)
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
        most = with_unit(at_most(bound, met), problem.plan.money_unit)
        out.say(f"Bound {most}: no legal schedule is worth more.")
        if gap is not None:
            out.say(f"Proven gap {percent(gap)}: the optimum is at most that far above this one.")
    return status.DONE if verdict.feasible else status.NO_LEGAL_SCHEDULE


def _show(verdict: Verdict, problem: Problem) -> None:
    plan = problem.plan
    show_periods(verdict.periods, problem)
    for violation in verdict.violations:
        out.say(f"{violation.rule}: {violation.message}")
    show_caveats(verdict)
    value = f"value {money(verdict.objective, plan)}"
    if verdict.end_value:
        value += f", of which {money(verdict.end_value, plan)} is for what is left at the end"
    if verdict.flow_cost:
        value += f", after {money(verdict.flow_cost, plan)} for volume outside the flow band"
    if verdict.limit_cost:
        value += f", after {money(verdict.limit_cost, plan)} for the elastic limits that are missed"
    if verdict.feasible:
        out.say(f"Legal schedule: {value}.")
    else:
        out.say(f"Illegal schedule, with {len(verdict.violations):,} violation(s): {value}.")
