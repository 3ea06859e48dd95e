"""A formulation as an MPS or LP file, for any solver."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from hybrid.core.instance import make_instance
from hybrid.exact.formulations import Formulation, OverBudget
from hybrid.exact.linear import Linear
from hybrid.exact.scip import build_model
from hybrid.io.atomic import replacing
from hybrid.model.errors import InputError
from hybrid.model.problem import Problem


class Export:
    """z_S_T is 1 if the stand in row S of the input is cut in period T."""

    def __init__(self, problem: Problem, formulation: str) -> None:
        instance, stands = make_instance(problem)
        try:
            written = Formulation(instance, formulation, allow_lazy=False)
        except OverBudget:
            raise InputError(
                f"the {formulation} formulation has too many clusters to be written in full"
            ) from None
        names = [f"x_{j}" for j in range(len(written.linear.cost))]
        for v, t in np.argwhere(written.z >= 0).tolist():
            names[written.z[v, t]] = f"z_{stands[v] + 1}_{t}"
        forced = np.flatnonzero(written.default)
        names += [f"z_{stands[v] + 1}_{written.default[v]}" for v in forced]
        values = instance.options["value"][forced, written.default[forced]]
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
    ).with_row(sparse.csr_array([np.r_[np.zeros(width), ones]]), count)
