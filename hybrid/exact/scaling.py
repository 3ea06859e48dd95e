"""An objective in the range where SCIP, whose tolerances are absolute, can be believed."""

from dataclasses import replace

import numpy as np

from hybrid.formulations.linear import Linear

# In SCIP's units: the range for the largest value, and for the size of any cost.
LOWEST_TOP, HIGHEST_TOP = 2.0**14, 2.0**24
SMALLEST, LARGEST = 2.0**-14, 2.0**32
RESOLUTION = 1e-7  # objectives that are closer than this are the same to SCIP


def scaled(linear: Linear, decisions: int) -> tuple[Linear, float]:
    """The model with its objective in a new unit, and that unit: a power of two, or else 0.

    A cost that is still too small or too negative is raised, so a bound of the result holds.
    """
    is_value = linear.binary | ((np.arange(len(linear.cost)) < decisions) & (linear.upper == 1))
    values = np.r_[linear.cost[is_value], abs(linear.offset)]
    # With no values, penalties set the unit. One that is in no row is never paid.
    sizes = np.abs(values if values.any() else linear.cost[linear.matrix.indices])
    sizes = sizes[sizes != 0]
    if not len(sizes):
        return linear, 0.0
    top = values.max() if (values[:-1] > 0).any() else sizes.max()
    unit = 2.0 ** np.floor(np.log2(np.clip(sizes.min(), top / HIGHEST_TOP, top / LOWEST_TOP)))
    cost = np.maximum(linear.cost / unit, -LARGEST)
    cost = np.where(np.abs(cost) < SMALLEST, 2 * SMALLEST * (linear.cost > 0), cost)
    return replace(linear, cost=cost, offset=linear.offset / unit), float(unit)
