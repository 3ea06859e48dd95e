"""What the LPs come to by another method, so that a bound that is true but loose is seen."""

import math

import numpy as np
from scipy.optimize import linprog

from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance


def lp_value(problem, kind):
    """The optimum of a written model's LP. With no solution, there is nothing to reach: inf."""
    model = Formulation(make_instance(problem), kind).linear
    if not len(model.cost):
        return math.inf
    rows, equal, limits = model.matrix, model.equal, np.c_[model.lower, model.upper]
    lp = linprog(
        -model.cost, rows[~equal], model.rhs[~equal], rows[equal], model.rhs[equal], limits
    )
    return model.offset - lp.fun if lp.success else math.inf
