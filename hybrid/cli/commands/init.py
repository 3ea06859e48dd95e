"""hybrid init"""

from argparse import Namespace

from hybrid.cli import status
from hybrid.cli.options import command_line
from hybrid.cli.process import Process
from hybrid.cli.terminal import out
from hybrid.io.files.atomic import prepare_folder, replacing
from hybrid.io.scenario.starter import draft_scenario
from hybrid.model.base.errors import InputError


def run(args: Namespace, process: Process) -> int:
    path = args.out / "scenario.toml" if args.out.is_dir() else args.out
    if path.exists():
        raise InputError(f"{path} exists already; name another file with --out")
    draft = draft_scenario(args.stands, path)
    prepare_folder(path.parent, [path.name], [args.stands])
    with replacing(path) as temporary:
        temporary.write_text(draft, encoding="utf-8")
    out.say(f"Wrote {path}. Go through its comments, then run:")
    out.say(f"  {command_line('hybrid', 'inspect', path)}")
    return status.DONE
