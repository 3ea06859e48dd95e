"""Times, and what is done to a stand, as a planner says them."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from hybrid.model.base.errors import listing
from hybrid.model.base.figures import amount, quantity
from hybrid.model.check.outcome import Outcome
from hybrid.model.forest import Forest
from hybrid.model.limits.reach import runs
from hybrid.model.prescriptions.catalogue import CLEARCUT
from hybrid.model.problem import Problem
from hybrid.model.settings import Plan
from hybrid.report.wording import years

MOST_NAMED = 6  # stands in a sentence


def when(plan: Plan, periods: Sequence[int], each: bool = False) -> str:
    """Such as '2026-2035 and 2051', or 'periods 1 to 3'. Runs are joined, unless `each`."""
    if plan.start_year is None:
        return f"period{'s' * (len(periods) > 1)} {listing(periods)}" if each else runs(periods)
    parts = np.split(np.array(periods), np.flatnonzero((np.diff(periods) > 1) | each) + 1)
    spans = [years(plan, int(part[0]), int(part[-1])) for part in parts]
    return listing(spans).replace("\N{EN DASH}", "-")  # which not every terminal has


def in_periods(plan: Plan, periods: Sequence[int]) -> str:
    return "in any period" if 1 < len(periods) == plan.periods else f"in {when(plan, periods)}"


def stands(names: Sequence[str]) -> str:
    return f"stand{'s' * (len(names) > 1)} {listing(names, MOST_NAMED)}"


def area_unit(forest: Forest) -> str:
    return "acres" if forest.area_unit == "acre" else forest.area_unit


def actions(problem: Problem, row: int, but: int | None = None) -> list[str]:
    """What a row of the catalogue does, `but` for one period: 'thin in 2029 and 2033' and so on."""
    steps, path = problem.catalogue.steps, problem.catalogue.paths.take(np.array([row])).items

    def name(step: int) -> str:
        action = steps.actions[steps.action[step]]
        if action == CLEARCUT:
            return "clear-cut"
        return f"clear-cut by {action}" if steps.clearcut[step] else action

    done = path[(steps.action[path] > 0) & (steps.period[path] != but)].tolist()
    return [
        f"{action} in {when(problem.plan, steps.period[[*own]].tolist(), each=True)}"
        for action, own in groupby(done, name)
    ]


def what_it_does(outcome: Outcome, stand: int, value: float) -> str:
    problem, row = outcome.problem, int(outcome.rows[stand])
    forest, plan, names = problem.forest, problem.plan, problem.catalogue.names
    facts = [quantity(forest.area[stand], area_unit(forest))]
    if forest.age is not None and not np.isnan(forest.age[stand]):
        facts.append(f"now aged {amount(forest.age[stand])}")
    done = actions(problem, row)
    if not done:
        does = "is left uncut"
    elif len(done) == 1 and done[0].startswith("clear-cut"):
        does = f"is {done[0]}"
    else:
        does = f"has this plan: {'; '.join(done)}"
    if names is not None and names[row]:
        does += f" (prescription {names[row]})"
    gives = []
    if volume := outcome.amounts("volume")[outcome.stand == stand].sum():
        size = quantity(volume, plan.volume_unit)
        gives.append(f"yields {size if plan.volume_unit else f'a volume of {size}'}")
    if value:
        gives.append(f"is worth {quantity(value, plan.money_unit)}")
    message = f"Stand {forest.ids[stand]} ({', '.join(facts)}) {does}."
    return f"{message} It {' and '.join(gives)}." if gives else message
