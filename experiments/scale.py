"""How time and memory grow with the forest."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from experiments.cases import Case, generated_plantation, generated_scenario
from experiments.lab import SOME_CUT, Lab
from experiments.tables import figure, table

SIZES = ((1_363, 1, 60), (13_630, 1, 120), (100_000, 3, 600))  # stands, gap to prove, seconds
PLANTATIONS = ((1_363, 1, 60), (13_630, 1, 300))
ZONED_STANDS, ZONED_SECONDS = 5_000, 20
STRETCHES = (10, 50), (100, 50), (10, 500), (100, 500)  # periods and zones
YOUNG = ('limits.young={output="area", ages=[0, 20], by="zone", max_share=0.35, or_nearest=true}',)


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
    return table([*header, "peak MB"], rows) + "\n" + _stretched(lab, args)


def _stretched(lab: Lab, args: Namespace) -> str:
    """One forest under limits by zone, with ten times the periods, the zones, or both."""
    rows, stands = [], args.stands if args.quick else ZONED_STANDS
    for periods, zones in [(3, 2)] if args.quick else STRETCHES:
        settings = [f"plan.periods={periods}", f"plan.period_years={100 // periods}", *YOUNG]
        settings.append(f"rules.greenup={max(periods // 10, 1)}")
        scenario = _zoned(lab.folder, stands, zones, args.forest_seed)
        run = lab.solve(Case(f"{periods} periods", scenario, tuple(settings)), ZONED_SECONDS)
        sizes = figure(run.megabytes, 0), figure(run.report_megabytes, 1)
        rows.append([str(periods), str(zones), figure(run.gap), figure(run.seconds, 1), *sizes])
    return table(["periods", "zones", "gap %", "command s", "peak MB", "report MB"], rows)


def _zoned(folder: Path, stands: int, zones: int, seed: int) -> Path:
    """Each zone is a run of stands in the file's order. It is written once."""
    from hybrid.synthetic.generate import write_forest

    scenario = folder / f"zoned-{stands}-{zones}-{seed}" / "scenario.toml"
    if not scenario.exists():
        file = write_forest(scenario.parent, stands, seed=seed, tables=True).with_name("stands.csv")
        header, *lines = file.read_text("utf-8").splitlines()
        zoned = (f"{line},Z{k * zones // stands}\n" for k, line in enumerate(lines))
        file.write_text("".join([f"{header},zone\n", *zoned]), "utf-8")
    return scenario
