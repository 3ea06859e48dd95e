"""hybrid generate"""

from argparse import Namespace
from pathlib import Path
from typing import Any, TypeVar

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import command_line
from hybrid.cli.process import Process
from hybrid.cli.terminal import err, out
from hybrid.model.base.errors import InputError, listing
from hybrid.synthetic.generate import write_forest

Choice = TypeVar("Choice")


def run(args: Namespace, process: Process) -> int:
    sizes = [int(word) for word in args.words if word.isdecimal()]
    folders = [Path(word) for word in args.words if not word.isdecimal()]
    stands = _one("number of stands", [*sizes, args.stands])
    folder = _one("folder", [*folders, args.out]) or Path("forest")
    stands = 500 if stands is None else stands
    with showing(err, process, "generating"):
        kind: dict[str, Any] = {"plantation": True, "greenup": 3} if args.plantation else {}
        scenario = write_forest(folder, stands, seed=args.seed, tables=args.tables, **kind)
    what = "plantation" if args.plantation else "forest"
    out.say(f"Wrote a synthetic {what} of {stands:,} stands. To schedule it, run:")
    out.say(f"  {command_line('hybrid', 'solve', scenario)}")
    return status.DONE


def _one(what: str, given: list[Choice | None]) -> Choice | None:
    found = [choice for choice in given if choice is not None]
    if len(found) > 1:
        raise InputError(f"give one {what}, not {listing(found)}")
    return found[0] if found else None
