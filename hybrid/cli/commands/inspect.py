"""hybrid inspect"""

from argparse import Namespace
from dataclasses import asdict

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import overrides
from hybrid.cli.process import Process
from hybrid.cli.terminal import err, out
from hybrid.io.scenario import load
from hybrid.model.diagnostics import diagnose


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "reading") as display:
        problem = load(args.scenario, overrides(args.set), lenient=True)
        display.status("counting clusters (the first time, this compiles for a few seconds)")
        from hybrid.solver.inspection import inspect

        facts = asdict(inspect(problem))
        warnings = list(dict.fromkeys([*problem.warnings, *diagnose(problem)]))
    unit = problem.forest.area_unit
    if args.json:
        out.json({**facts, "area_unit": unit, "warnings": warnings})
        return status.DONE
    facts["total_area"] = f"{facts['total_area']:,.1f} {unit}"
    for name, fact in facts.items():
        shown = "too many to count" if fact is None else fact
        out.say(f"{name.replace('_', ' '):<29}{shown:{'' if isinstance(shown, str) else ','}}")
    out.say()
    out.say_all("warning: ", warnings)
    if not warnings:
        out.say("Nothing looks wrong.")
    return status.DONE
