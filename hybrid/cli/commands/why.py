"""hybrid why"""

from argparse import Namespace
from dataclasses import asdict

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import command_line
from hybrid.cli.process import Process
from hybrid.cli.terminal import err, out
from hybrid.io.results.stored import read_plan
from hybrid.report.why.explanation import in_short, most_tempting, why
from hybrid.report.why.phrases import in_periods


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "reading the results"):
        stored = read_plan(args.results)
        explanation = why(stored.problem, stored.schedule, args.stand)
    if args.json:
        out.json(asdict(explanation))
        return status.DONE
    out.say(explanation.message)
    out.say()
    out.say_all("- ", in_short(stored.problem, explanation))
    out.say()
    out.say_all("", explanation.notes)
    if period := most_tempting(stored.problem, explanation):
        time, cut = in_periods(stored.problem.plan, [period]), f"{args.stand}@{period}"
        out.say(f"To see what a cut {time} would cost with the others free to move:")
        out.say(f"  {command_line('hybrid', 'revise', args.results, '--cut', cut, '--out', 'DIR')}")
    return status.DONE
