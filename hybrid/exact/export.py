"""A formulation as an MPS or LP file, for any solver."""

from collections import Counter
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from hybrid.exact.scip import build_model
from hybrid.formulations.area import OverBudget
from hybrid.formulations.linear import Linear
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import Encoding
from hybrid.instance.instance import IDLE
from hybrid.io.files.atomic import replacing
from hybrid.model.base.errors import InputError
from hybrid.model.problem import Problem


class Export:
    """z_S_T is 1 if stand number S of the input is clear-cut in period T, and p_S_N if it
    follows its Nth prescription. docs/commands.md has the details."""

    def __init__(self, problem: Problem, formulation: str) -> None:
        encoding = Encoding(problem)
        try:
            written = Formulation(encoding.instance, formulation, allow_lazy=False)
        except OverBudget as error:
            raise InputError(
                f"the {formulation} formulation has too many {error} to be written in full"
            ) from None
        names = [f"x_{j}" for j in range(len(written.linear.cost))]
        fixed, values = _name_decisions(encoding, written, names)
        names += fixed
        # GLPK reads no objective that is empty.
        spare = [0] if written.linear.cost.any() or values.any() else [-1, 1]
        names += [f"one_{k}" for k in range(len(spare))]
        linear = _with_fixed_columns(written.linear, np.r_[values, spare])
        self._model, _ = build_model(linear, names=names)

    def write(self, path: Path) -> None:
        """In the format that the name's ending gives."""
        # On Windows, SCIP can open only a path that is ASCII, as the temporary name alone is.
        with replacing(path.absolute()) as temporary, chdir(temporary.parent):
            self._model.writeProblem(temporary.name, verbose=False)


def _name_decisions(
    encoding: Encoding, written: Formulation, names: list[str]
) -> tuple[list[str], np.ndarray]:
    """Put in the names of clearings and options. Returns those that are fixed, and their values."""
    instance, layout, place = encoding.instance, written.layout, (encoding.stands + 1).tolist()
    seen = Counter[str]()
    clearings = layout.clearings.stand, layout.clearings.spell["period"], layout.of_clearing
    for v, t, column in zip(*(part.tolist() for part in clearings), strict=True):
        if column >= 0:
            seen[name := f"z_{place[v]}_{t}"] += 1
            names[column] = name if seen[name] == 1 else f"{name}_{seen[name]}"

    def name_of(v: int, p: int) -> str:
        number = instance.options["number"][p]  # where stands are cut once, that is the period
        once = encoding.problem.prescriptions is None
        return f"z_{place[v]}_{number}" if once else f"p_{place[v]}_{number + 1}"

    options = layout.choices.owners(), layout.choices.items, layout.of_entry
    for v, p, column in zip(*(part.tolist() for part in options), strict=True):
        if column >= 0:
            names[column] = name_of(v, p)
    choice = instance.passive()
    forced = np.flatnonzero((choice != IDLE) & (instance.choices.sizes == 1))
    return [name_of(v, choice[v]) for v in forced.tolist()], instance.values(choice)[forced]


def _with_fixed_columns(linear: Linear, values: np.ndarray) -> Linear:
    """The model with columns that are 1 in place of its constant, which not every solver reads.

    Nor do they all read a row with no entries, or a model with no rows. So the last of the new
    columns stands in each empty row, and all of them in a row of their own.
    """
    count, empty = len(values), np.diff(linear.matrix.indptr) == 0
    block = sparse.csr_array(empty[:, None] * 1.0) @ sparse.eye_array(1, count, k=count - 1)
    ones, width = np.ones(count), len(linear.cost)
    return replace(
        linear,
        cost=np.r_[linear.cost, values],
        lower=np.r_[linear.lower, ones],
        upper=np.r_[linear.upper, ones],
        binary=np.r_[linear.binary, np.zeros(count, bool)],
        matrix=sparse.hstack([linear.matrix, block], "csr"),
        rhs=linear.rhs + empty,
        offset=0.0,
    ).with_rows(sparse.csr_array([np.r_[np.zeros(width), ones]]), count)
