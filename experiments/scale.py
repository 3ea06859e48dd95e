"""How time and memory grow with the forest."""

from argparse import Namespace

from experiments.cases import Case, generated_plantation, generated_scenario
from experiments.lab import SOME_CUT, Lab
from experiments.tables import figure, table

SIZES = ((1_363, 1, 60), (13_630, 1, 120), (100_000, 3, 600))  # stands, gap to prove, seconds
PLANTATIONS = ((1_363, 1, 60), (13_630, 1, 300))


def scale(lab: Lab, _: list[Case], args: Namespace) -> str:
    """Time and memory to a proven gap, on generated forests and plantations."""
    quick = [(args.stands, 1, args.time_limit)] if args.quick else []
    folder = lab.folder
    seed = args.forest_seed
    runs = [
        ("forest", generated_scenario(folder, size[0], seed, True), *size)
        for size in quick or SIZES
    ]
    runs += [
        ("plantation", generated_plantation(folder, size[0], seed), *size)
        for size in quick or PLANTATIONS
    ]
    rows = []
    for kind, scenario, stands, gap, seconds in runs:
        case = Case(f"{stands:,}", scenario)
        run = lab.solve(case, seconds, "--gap", str(gap))
        size = case.name, kind, f"{case.problem.catalogue.counts.sum():,}"
        times = figure(run.time_to(SOME_CUT), 1), figure(run.seconds, 1)
        rows.append([*size, str(gap), figure(run.gap), *times, figure(run.megabytes, 0)])
    header = ["stands", "kind", "prescriptions", "gap asked %", "gap %", "first s", "command s"]
    return table([*header, "peak MB"], rows)
