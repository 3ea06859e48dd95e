"""How time and memory grow with the forest."""

from argparse import Namespace

from experiments.cases import Case, generated_scenario
from experiments.lab import SOME_CUT, Lab
from experiments.tables import figure, table

SIZES = ((1_363, 1, 60), (13_630, 1, 120), (100_000, 3, 600))  # stands, gap to prove, seconds


def scale(lab: Lab, _: list[Case], args: Namespace) -> str:
    """Time and memory to a proven gap on generated forests, with flow and ending age."""
    rows = []
    for stands, gap, seconds in [(args.stands, 1, args.time_limit)] if args.quick else SIZES:
        case = Case(f"{stands:,}", generated_scenario(lab.folder, stands, args.forest_seed, True))
        run = lab.solve(case, seconds, "--gap", str(gap))
        times = figure(run.time_to(SOME_CUT), 1), figure(run.seconds, 1)
        rows.append([case.name, str(gap), figure(run.gap), *times, figure(run.megabytes, 0)])
    return table(["stands", "gap asked %", "gap %", "first s", "command s", "peak MB"], rows)
