"""What is left of the yields, or of a simulator's table."""

from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.model.base.thresholds import TOLERANCE
from hybrid.model.prescriptions.catalogue import UNKNOWN, Catalogue
from hybrid.model.prescriptions.table import Prescriptions
from hybrid.model.problem import Problem
from hybrid.prepare.advance.past import Past


class Futures(NamedTuple):
    """`origins` has, for each stand, the old catalogue's row behind each of its new ones.

    If `totals`, each value is that of a whole prescription. `unlike` marks the stands that have
    lost a prescription with their very actions, since its amounts were others.
    """

    catalogue: Catalogue
    origins: Sets
    per_area: bool
    totals: bool
    unlike: Flags


def remaining_yields(past: Past) -> tuple[Floats, Floats | None]:
    """Volumes and values. A stand that has been cut or lost has none."""
    problem, rest = past.problem, slice(past.passed, None)
    assert problem.volume is not None
    stands = ~(past.clearcut | past.lost).any(axis=1, keepdims=True)
    value = None if problem.value is None else problem.value[:, rest] * past.growth_of_money
    return problem.volume[:, rest] * stands, value


def remaining_futures(past: Past) -> Futures:
    """The rest of each prescription that has a stand's past, in actions and in amounts."""
    problem, passed, totals = past.problem, past.passed, _has_totals(past.problem)
    catalogue, steps = problem.catalogue, problem.catalogue.steps
    offered = catalogue.offered(np.arange(len(problem.forest)))
    stand, paths = offered.owners(), catalogue.paths.take(offered.items)
    at = paths.owners(), steps.period[paths.items] - 1

    def spread(by_step: np.ndarray) -> np.ndarray:
        table = np.zeros((len(stand), catalogue.periods), by_step.dtype)
        table[at] = by_step[paths.items]
        return table

    clearcut, action = spread(steps.clearcut), spread(steps.action)
    outputs = {name: spread(amounts) for name, amounts in steps.outputs.items()}
    value = None if steps.value is None else spread(steps.value)
    known = (past.rows != UNKNOWN)[stand]
    model = (offered.start[:-1] + past.rows - catalogue.first[catalogue.kind])[stand] * known

    def agree(*tables: np.ndarray) -> Flags:
        same = [np.isclose(own[:, :passed], own[model, :passed], TOLERANCE, 0) for own in tables]
        return np.all([known, *(own.all(axis=1) for own in same)], axis=0)

    acted = agree(2 * action + clearcut)
    kept = acted & agree(*outputs.values(), *([] if value is None or totals else [value]))
    unlike = np.bincount(stand, acted & ~kept, len(past.rows)) > 0
    if (most := problem.plan.max_cuts) is not None:
        kept &= (clearcut.sum(axis=1) <= most) | ~clearcut[:, passed:].any(axis=1)
    if value is not None:
        value = (value[kept, 0] if totals else value[kept, passed:]) * past.growth_of_money
    per_area = not (catalogue.scale == 1).all()
    rest = Prescriptions(
        stand[kept],
        clearcut[kept, passed:],
        {name: amounts[kept, passed:] for name, amounts in outputs.items()},
        value=value,
        names=catalogue.names_of(offered.items[kept]),
        actions=np.array(steps.actions, object)[action[kept, passed:]],
        per_area=per_area,
    )
    return Futures(rest.catalogue(problem.forest), offered.where(kept), per_area, totals, unlike)


def _has_totals(problem: Problem) -> bool:
    """Whether the table gave one value for each prescription, which then stands in period 1."""
    steps, given = problem.catalogue.steps, problem.prescriptions
    if steps.value is None:
        return False
    if isinstance(given, Prescriptions):
        return given.value is not None and given.value.ndim == 1
    if stated := problem.source.get("value_is_total"):
        return True
    later: Flags = steps.period > 1
    # `split` writes a total as the value of period 1, where it shows by coming of no action.
    telling = steps.value if stated is None else steps.value[steps.action == 0]
    return bool(telling.any() and not steps.value[later].any() and steps.action[later].any())


def place_of(futures: Futures, stand: int, old_row: int) -> int:
    """Which of a stand's new prescriptions goes on from an old one, from 0; or UNKNOWN."""
    start, rows = futures.origins
    found: Ints = np.flatnonzero(rows[start[stand] : start[stand + 1]] == old_row)
    return int(found[0]) if len(found) else UNKNOWN
