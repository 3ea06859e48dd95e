"""hybrid advance"""

from argparse import Namespace

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import command_line
from hybrid.cli.process import Process
from hybrid.cli.summary import show_written, warn
from hybrid.cli.terminal import err, out
from hybrid.io.results.stored import read_plan
from hybrid.prepare.advance.scenario import advance


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "advancing"):
        stored = read_plan(args.results)
        new = advance(
            stored.problem, stored.schedule, args.out, periods=args.periods, actual=args.actual
        )
    out.say_all("", new.notes)
    warn(new.warnings)
    show_written(new.scenario.parent, new.files)
    if not new.solvable:
        out.say("The new scenario has no legal schedule until that cause is mended.")
        return status.NO_LEGAL_SCHEDULE
    state = "is legal" if new.reference_is_legal else "is not legal"
    out.say(f"The rest of the plan, {new.reference.name}, {state}. To change it little, run:")
    results = "--out", new.scenario.parent / "results"
    out.say(f"  {command_line('hybrid', 'revise', new.scenario, *results)}")
    out.say("To plan afresh from it, run:")
    out.say(f"  {command_line('hybrid', 'solve', new.scenario, *results)}")
    return status.DONE
