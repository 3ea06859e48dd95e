"""Why a stand cannot be clear-cut in a period, whatever is done to the others."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hybrid.model.base.arrays import Flags
from hybrid.model.base.figures import amount, quantity
from hybrid.model.limits.reach import runs
from hybrid.model.prescriptions.growth import NO_CURVE, Growth, Treatment
from hybrid.model.prescriptions.operability import operable
from hybrid.model.problem import Problem

NOT_OFFERED = "none of its prescriptions has a clear-cut"


def locked_stands(problem: Problem) -> Flags:
    """The stands that some lock speaks of."""
    locked = np.array((problem.forced_cuts | problem.forbidden).any(axis=1))
    named = [*problem.follow, *(stand for stand, _ in problem.avoid)]
    locked[[problem.forest.position[stand] for stand in named]] = True
    locked[problem.windows[:, 0]] = True
    return locked


def is_too_large(problem: Problem, stand: int) -> bool:
    """Whether a stand is over the opening limit on its own, and may not be cut alone."""
    return bool(problem.oversize[stand]) and problem.rules.oversize == "skip"


def why_not_cut(
    problem: Problem, cuts: Sequence[tuple[int, int]], brief: bool = False
) -> list[str | None]:
    """For each stand and period, such as 'it is not harvestable'; None if it has a way.

    If `brief`, neither its age nor other periods are given, so one cause reads alike in each.
    """
    if not cuts:
        return []
    forest, rules, stands = problem.forest, problem.rules, np.array([stand for stand, _ in cuts])
    rows, found = problem.catalogue.offered(stands), []
    usable = rows.where(operable(problem, stands, rows))
    for k, (stand, period) in enumerate(cuts):
        own = problem.catalogue.cuts.take(usable.take(np.array([k])).items)
        possible = np.unique(own.items).tolist()
        causes = [] if period in possible else [_cause(problem, stand, period, possible, brief)]
        if is_too_large(problem, stand):
            causes.append(
                f"its {quantity(forest.area[stand], forest.area_unit)} are over "
                f"rules.max_opening = {amount(rules.max_opening)}"
            )
        found.append(", and ".join(causes) or None)
    return found


def _cause(problem: Problem, stand: int, period: int, others: list[int], brief: bool) -> str:
    """`others` are the periods in which the stand can be clear-cut."""
    forest, plan, catalogue = problem.forest, problem.plan, problem.catalogue
    age = math.nan if forest.age is None else forest.age[stand] + plan.years_to_cut[period - 1]
    now = "" if brief else f"at {amount(age)} years "
    if not forest.harvestable[stand]:
        return "it is not harvestable"
    if plan.max_cuts == 0:
        return "plan.max_cuts is 0"
    if age < plan.min_harvest_age:
        least = amount(plan.min_harvest_age)
        return f"{now}it is too young: plan.min_harvest_age is {least}"
    growth = catalogue.growth
    if growth and growth.past_cuts is not None:
        most = plan.max_cuts or (1 if growth.treatments is None else math.inf)
        if growth.past_cuts[stand] >= most:
            return f"its past_cuts have used up plan.max_cuts = {most}"
    if growth is not None and (growth.curve[stand] == NO_CURVE or math.isnan(age)):
        return "it has no curve or no age"
    if problem.prescriptions is None or (growth is not None and growth.treatments is None):
        return "it has no volume then"
    if growth is not None and (cause := _untreatable(growth, int(growth.curve[stand]), age, now)):
        return cause
    cuts = catalogue.cuts.take(catalogue.rows_of(stand))
    counts = cuts.sizes[cuts.owners()[cuts.items == period]]
    if not len(counts):
        when = f" then, only in {runs(others)}" if others and not brief else " then"
        return NOT_OFFERED + when
    faults = []
    if plan.max_cuts is not None and counts.max() > plan.max_cuts:
        faults.append(f"has more clear-cuts than plan.max_cuts = {plan.max_cuts}")
    if plan.max_cuts is None or counts.min() <= plan.max_cuts:
        faults.append(f"cuts it younger than plan.min_harvest_age = {amount(plan.min_harvest_age)}")
    return f"each of its prescriptions with that clear-cut {' or '.join(faults)}"


def _untreatable(growth: Growth, curve: int, age: float, now: str) -> str | None:
    """What the treatments table has against a clear-cut at this age, if that is plain."""
    treatments = [*_within_reach(growth, curve)]
    windows = sorted({(own.min_age, own.max_age) for own in treatments if own.clearcut})
    if not windows:
        name = f" {growth.names[curve]}" if growth.names else ""
        return f"no treatment clear-cuts its curve{name}"
    if any(low <= age <= high for low, high in windows):
        return None
    first, last = windows[0][0], max(high for _, high in windows)
    if age < first:
        which = "" if all(age < own.min_age for own in treatments) else " that is a clear-cut"
        return f"{now}it is too young for any treatment{which}: clear-cuts begin at {amount(first)}"
    if age > last:
        which = "" if all(age > own.max_age for own in treatments) else " that is a clear-cut"
        return f"{now}it is too old for any treatment{which}: clear-cuts end at {amount(last)}"
    before = max(high for _, high in windows if high < age)
    after = min(low for low, _ in windows if low > age)
    return (
        f"{now}it is too old for the clear-cut that ends at {amount(before)}, and too young for "
        f"the one that begins at {amount(after)}"
    )


def _within_reach(growth: Growth, curve: int) -> Iterator[Treatment]:
    """The treatments of a curve, and of those that it leads to before any clear-cut."""
    curves = [curve]
    for now in curves:
        for treatment in growth.treatments or ():
            if treatment.curve == now:
                yield treatment
                if not treatment.clearcut and treatment.next_curve not in curves:
                    curves.append(treatment.next_curve)
