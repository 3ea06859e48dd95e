"""Generated forests under random, ordinary rules: cases that nothing was tuned for."""

import math
import random
from argparse import Namespace
from pathlib import Path

import numpy as np

from experiments.cases import Case
from experiments.lab import Lab
from experiments.tables import figure, table

SIZES = 50, 150, 500, 1500, 5000  # stands, in turn
LARGEST_PLANTATION = 500
HORIZONS = (5, 10, 1), (6, 5, 2), (12, 10, 2), (15, 1, 4)  # periods, their years, and the green-up
FLOWS = "[0.95, 1.05]", "[0.9, 1.1]", "[0.8, 1.2]", "[1, inf]"


def mixes(lab: Lab, _: list[Case], args: Namespace) -> str:
    """The proven gap on generated forests under random rules."""
    sizes, gaps = (args.stands,) if args.quick else SIZES, dict[str, list[float]]()
    for seed in range(args.forest_seed, args.forest_seed + args.count):
        stands = sizes[seed % len(sizes)]
        gap = lab.solve(mix(lab.folder, stands, seed), args.time_limit).gap
        gaps.setdefault(f"{stands:,}", []).append(math.inf if gap is None else gap)
    gaps["all"] = [gap for own in gaps.values() for gap in own]
    rows = [
        [name, str(len(own)), *map(figure, np.quantile(own, [0.5, 0.9, 1], method="higher"))]
        for name, own in gaps.items()
    ]
    return table(["stands", "mixes", "median gap %", "ninth decile", "worst"], rows)


def mix(folder: Path, stands: int, seed: int) -> Case:
    """The forest is written once. Its zones are its yield curves."""
    from hybrid.synthetic.generate import write_forest

    draw, scenario = random.Random(seed), folder / f"mix-{stands}-{seed}" / "scenario.toml"
    is_planted = stands <= LARGEST_PLANTATION and draw.random() < 1 / 3
    area = draw.choice([6, 10, 15])
    if not scenario.exists():
        write_forest(
            scenario.parent, stands, seed=seed, tables=True, mean_area=area, plantation=is_planted
        )
    opening = draw.choice([30, 48, 60])
    settings: dict[str, object] = {"rules.max_opening": opening, "rules.oversize": '"alone"'}
    settings |= {"rules.flow": draw.choice(FLOWS), "rules.greenup": 2}
    if not is_planted:
        periods, years, greenup = draw.choice(HORIZONS)
        settings |= {"plan.periods": periods, "plan.period_years": years, "rules.greenup": greenup}
        settings |= {"plan.max_cuts": 1 + (periods * years > 100), "rules.min_ending_age": 0}
    young, old = ("[0, 4]", "[22, inf]") if is_planted else ("[0, 20]", "[100, inf]")
    extras: list[dict[str, object]] = [
        {"rules.greenup_kind": '"static"'},
        {"rules.min_block": opening / 5},
        _by_zone("young", young, "max_share", 0.35),
        _by_zone("old", old, "min_share", 0.1),
    ]
    for extra in extras:
        settings |= extra if draw.random() < 0.3 else {}
    return Case(f"mix {seed}", scenario, tuple(f"{key}={own}" for key, own in settings.items()))


def _by_zone(name: str, ages: str, edge: str, share: float) -> dict[str, object]:
    keys = {"output": '"area"', "ages": ages, "by": '"curve"', edge: share, "or_nearest": "true"}
    return {f"limits.{name}.{key}": own for key, own in keys.items()}
