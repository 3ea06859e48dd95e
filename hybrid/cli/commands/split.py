"""hybrid split"""

from argparse import Namespace

import numpy as np

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import command_line, overrides
from hybrid.cli.process import Process
from hybrid.cli.summary import show_written, warn
from hybrid.cli.terminal import err, out
from hybrid.prepare.split.scenario import split_scenario


def run(args: Namespace, process: Process) -> int:
    with showing(err, process, "splitting"):
        split = split_scenario(args.scenario, overrides(args.set), args.max_area, args.out)
    warn([*split.warnings, *split.written.warnings])
    pieces, unit = split.pieces, split.pieces.forest.area_unit
    if len(areas := pieces.area[pieces.is_new]):
        parents = len(np.unique(pieces.parent[pieces.is_new]))
        out.say(
            f"Split {parents:,} stand(s), with {areas.sum():,.1f} {unit}, into {len(areas):,} "
            f"pieces of {areas.min():.3g} to {areas.max():.3g} {unit}. "
            f"The forest now has {len(pieces.parent):,} stands."
        )
    else:
        out.say("There is no stand to split, so the new forest is the same.")
    show_written(split.written.scenario.parent, split.written.files)
    out.say("To schedule it, run:")
    out.say(f"  {command_line('hybrid', 'solve', split.written.scenario)}")
    return status.DONE
