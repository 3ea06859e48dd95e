"""How time and memory grow with the forest."""

from argparse import Namespace
from functools import partial

from experiments.cases import Case, generated_plantation, generated_scenario
from experiments.lab import SOME_CUT, Lab
from experiments.tables import figure, table

SIZES = ((1_363, 1, 60), (13_630, 1, 120), (100_000, 3, 600))  # stands, gap to prove, seconds
PLANTATIONS = ((1_363, 1, 60), (13_630, 1, 300))


def scale(lab: Lab, _: list[Case], args: Namespace) -> str:
    """Time and memory to a proven gap, on generated forests and plantations."""
    quick = [(args.stands, 1, args.time_limit)] if args.quick else []
    makers = {
        "forest": (partial(generated_scenario, side_rules=True), quick or SIZES),
        "plantation": (partial(generated_plantation), quick or PLANTATIONS),
    }
    runs = [(kind, make, size) for kind, (make, sizes) in makers.items() for size in sizes]
    rows = []
    for kind, make, (stands, gap, seconds) in runs:
        case = Case(f"{stands:,}", make(lab.folder, stands, args.forest_seed))
        run = lab.solve(case, seconds, "--gap", str(gap))
        size = case.name, kind, f"{case.problem.catalogue.counts.sum():,}"
        times = figure(run.time_to(SOME_CUT), 1), figure(run.seconds, 1)
        rows.append([*size, str(gap), figure(run.gap), *times, figure(run.megabytes, 0)])
    header = ["stands", "kind", "prescriptions", "gap asked %", "gap %", "first s", "command s"]
    return table([*header, "peak MB"], rows)
