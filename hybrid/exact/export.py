"""A formulation as an MPS or LP file, for any solver."""

from os import PathLike
from pathlib import Path

import numpy as np

from hybrid.core.instance import make_instance
from hybrid.exact.formulations import Formulation, OverBudget
from hybrid.exact.scip import build_model
from hybrid.io.atomic import replacing
from hybrid.model.errors import InputError
from hybrid.model.problem import Problem


def export_model(problem: Problem, formulation: str, path: str | PathLike[str]) -> None:
    """Write the model. z_S_T is 1 if the stand in row S of the input is cut in period T."""
    path = Path(path)
    if path.suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: the name must end in .mps or .lp")
    if formulation not in ("cell", "cluster"):
        raise InputError(f"formulation must be 'cell' or 'cluster', not {formulation!r}")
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
    model, _ = build_model(written.linear, names=names)
    with replacing(path) as temporary:
        model.writeProblem(str(temporary), verbose=False)
