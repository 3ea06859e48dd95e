"""Whether the new scenario, as it is read back, says what was meant."""

from collections.abc import Iterator

import numpy as np

from hybrid.model.base.arrays import Ints
from hybrid.model.check.outcome import Outcome
from hybrid.model.problem import Problem
from hybrid.prepare.advance.past import Past
from hybrid.prepare.advance.stands import Stands

_DRIFT = 1e-7  # relative: more than writing and reading can change a figure by


def differences(past: Past, stands: Stands, new: Problem, rows: Ints) -> Iterator[str]:
    """The names of what differs. `rows` are those of the rest of the plan."""
    old, forest = past.problem.forest, new.forest
    if forest.ids != old.ids:
        yield "ids"
        return
    if not np.array_equal(forest.edges, old.edges):
        yield "neighbours"
    pairs = {
        "area": (old.area, forest.area),
        "harvestable": (stands.harvestable, forest.harvestable),
        "last_cut": (stands.last_cut, forest.last_cut),
        "greenup": (old.greenup, forest.greenup),
    }
    if stands.age is not None and forest.age is not None:
        pairs["age"] = stands.age, forest.age
    before, after, kept = past.planned, Outcome(new, rows), ~past.departed
    later = before.period > past.passed
    for name in past.outputs:
        planned = before.by_stand(before.amounts(name) * later)
        pairs[name] = planned[kept], after.by_stand(after.amounts(name))[kept]
    for name, (meant, read) in pairs.items():
        margin = _DRIFT * np.abs(np.nan_to_num(meant), dtype=float).max(initial=0) * _DRIFT
        if not np.allclose(read, meant, _DRIFT, margin, equal_nan=True):
            yield name
