"""What looks wrong in a problem that is nonetheless valid."""

from collections.abc import Iterator

import numpy as np

from hybrid.model.base.errors import listing
from hybrid.model.doubts.sense import WIDE_OPENING
from hybrid.model.limits.reach import reach_remarks
from hybrid.model.problem import Problem


def diagnose(problem: Problem) -> Iterator[str]:
    """Remarks for `inspect`, beyond the problem's own warnings."""
    forest, rules = problem.forest, problem.rules
    usable = problem.operable.any(axis=1)
    once = problem.prescriptions is None
    never = "never have volume at a legal age" if once else "no prescription clear-cuts them"
    remarks = {
        "are isolated, with no neighbour": np.bincount(forest.edges.ravel(), minlength=len(forest))
        == 0,
        f"are oversize, above {rules.max_opening:g} {forest.area_unit}": problem.oversize & usable,
        "have no area": forest.area == 0,
        f"are harvestable, but {never}": forest.harvestable & ~usable,
    }
    for remark, stands in remarks.items():
        if stands.any():
            yield f"{stands.sum():,} stand(s) {remark}: {listing(forest.names(stands))}."
    if forest.area.sum() <= rules.max_opening:
        yield WIDE_OPENING
    if forest.age is not None and rules.min_ending_age is not None:
        oldest = np.average(forest.age, weights=forest.area) + problem.plan.horizon
        if oldest < rules.min_ending_age:
            yield f"Even with no cut the mean ending age is {oldest:.1f}, under the minimum."
    for demand in problem.demands:
        yield from reach_remarks(demand) if demand.is_limit else ()
