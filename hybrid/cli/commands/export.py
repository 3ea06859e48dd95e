"""hybrid export"""

from argparse import Namespace

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import read_problem
from hybrid.cli.process import Process
from hybrid.cli.summary import warn
from hybrid.cli.terminal import err, out
from hybrid.io.files.atomic import prepare_folder, write_somewhere
from hybrid.io.scenario.loading import input_files
from hybrid.model.base.errors import InputError


def run(args: Namespace, process: Process) -> int:
    if args.out.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"--out {args.out}: the name must end in .mps or .lp")
    with showing(err, process, "building the model"):
        problem = read_problem(args)
        prepare_folder(args.out.parent, [args.out.name], input_files(problem))
        from hybrid.exact.export import Export

        path, notes = write_somewhere(args.out, Export(problem, args.formulation).write)
    warn([*problem.warnings, *notes])
    out.say(f"Wrote the {args.formulation} formulation to {path}.")
    if path.suffix.lower() == ".mps":
        out.say("CBC and GLPK do not read from MPS that it is to be maximised: they need .lp.")
    return status.DONE
