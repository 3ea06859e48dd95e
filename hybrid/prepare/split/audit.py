"""Whether a split scenario, as it is read back, says of each piece what was said of its parent."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid.io.scenario.loading import SOURCES
from hybrid.model.base.arrays import Floats
from hybrid.model.base.sets import Sets
from hybrid.model.limits.zones import zoning_of
from hybrid.model.problem import Problem
from hybrid.prepare.split.pieces import Pieces


def differences(old: Problem, pieces: Pieces, new: Problem) -> Iterator[str]:
    """The names of what differs."""
    parent = pieces.parent
    if [*new.forest.ids] != pieces.ids:
        yield "ids"
        return
    if not np.allclose(new.forest.area, pieces.area, 1e-6, 0):
        yield "area"
    before, after = _inherited(old), _inherited(new)
    for name, cells in before.items():
        if name not in after or not np.array_equal(cells[parent], after[name], equal_nan=True):
            yield name
    if not old.source.keys() & SOURCES:
        return
    before, after = _shared(old), _shared(new)
    for name, amounts in before.items():
        wanted, margin = amounts[parent] * pieces.share, 1e-9 * np.abs(amounts).max()
        if name not in after or not np.allclose(after[name], wanted, 1e-6, margin):
            yield name


def _inherited(problem: Problem) -> dict[str, Any]:
    forest = problem.forest
    found = {
        "harvestable": forest.harvestable,
        "last_cut": forest.last_cut,
        "greenup": forest.greenup,
        "prescriptions": problem.catalogue.counts,
        "forced cuts": problem.forced_cuts,
        "forbidden cuts": problem.forbidden,
        "cuts within a range": np.bincount(problem.windows[:, 0], minlength=len(forest)),
    }
    found |= {} if forest.age is None else {"age": forest.age}
    for name, limit in problem.limits.items():
        found[f"zones of limits.{name}"] = zoning_of(forest, limit).zone
    return found


def _shared(problem: Problem) -> dict[str, Floats]:
    """Each stand's outputs and value, summed over its prescriptions."""
    catalogue = problem.catalogue
    by_kind = Sets(catalogue.paths.start[catalogue.first], catalogue.paths.items)
    outputs = {**catalogue.steps.outputs, "value": problem.step_value}
    if problem.volume is not None:  # a value counts only where there is volume
        outputs["value"] = np.where(outputs["volume"] > 0, outputs["value"], 0)
    return {
        name: by_kind.reduce(np.add, amounts[by_kind.items])[catalogue.kind] * catalogue.scale
        for name, amounts in outputs.items()
    }
