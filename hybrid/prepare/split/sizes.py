"""Whether the new scenario would be within the size limits, before any stand is cut."""

import numpy as np

from hybrid.io.tables.grids import MAX_CELLS
from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import (
    MAX_PRESCRIPTION_PERIODS,
    MAX_PRESCRIPTIONS,
    MAX_STAND_PERIODS,
    MAX_STANDS,
)
from hybrid.model.problem import Problem
from hybrid.prepare.split.bisection import FILL


def check_sizes(problem: Problem, chosen: Flags, most: float) -> None:
    """Refuse to cut the `chosen` stands into pieces of at most `most`, if they are too many."""
    forest = problem.forest
    pieces = np.where(chosen & (forest.area > most), np.ceil(forest.area / (FILL * most)), 1)
    for what, (each, limit) in _needs(problem).items():
        if (count := (pieces * each).sum()) > limit:
            raise InputError(
                f"pieces of {most:g} {forest.area_unit} would be about {count:,.0f} {what}, "
                f"past the limit of {limit:,}; raise --max-area"
            )


def _needs(problem: Problem) -> dict[str, tuple[Floats | int, int]]:
    """For each thing that is limited: how many a piece of each stand needs, and the limit."""
    periods = problem.plan.periods
    needs: dict[str, tuple[Floats | int, int]] = {
        "stands": (1, MAX_STANDS),
        "stand-periods": (periods, MAX_STAND_PERIODS),
    }
    if problem.volume is not None:
        if "yields" in problem.source:
            width = 3.0 + (problem.value is not None)
            needs["cells of yields"] = width * (problem.volume > 0).sum(axis=1), MAX_CELLS
        return needs
    catalogue = problem.catalogue
    counts = catalogue.counts.astype(float)
    needs["prescriptions"] = counts, MAX_PRESCRIPTIONS
    if "prescriptions" in problem.source:
        rows = np.diff(catalogue.paths.start[catalogue.first])[catalogue.kind]
        width = 5.0 + len(catalogue.steps.outputs) + (catalogue.steps.value is not None)
        needs["prescription-periods"] = counts * periods, MAX_PRESCRIPTION_PERIODS
        needs["cells of prescriptions"] = rows * width, MAX_CELLS
    return needs
