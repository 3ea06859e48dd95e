"""The settings under which a schedule that breaks one linear rule would be legal."""

import math
from collections.abc import Iterator

import numpy as np

from hybrid.model.base.arrays import Floats
from hybrid.model.check.tally import FLOW, Constraint, Tally

DIGITS = 4  # significant, of a limit that is advised
RATIO_DECIMALS, AGE_DECIMALS = 3, 2


def advice(tally: Tally) -> str:
    """Such as 'Set rules.flow = [0.8, 1.1].'"""
    demand = tally.demand
    missed = {
        constraint.key: constraint
        for constraint in tally.constraints
        if tally.misses(constraint).any()
    }
    prefix = f"{demand.setting}." if demand.is_limit else "rules."
    if FLOW in missed and (tally.flow_base <= 0).any():
        return f"Set {prefix}{'flow_' * (not demand.is_limit)}penalty to allow that at a price."
    settings = [
        f"{prefix + key if demand.is_limit else demand.setting} = {_relaxed(tally, constraint)}"
        for key, constraint in missed.items()
    ]
    return f"Set {' and '.join(settings)}."


def _relaxed(tally: Tally, constraint: Constraint) -> str:
    demand, sign = tally.demand, constraint.sign
    if constraint.key == FLOW:
        ratios = [*(constraint.amount / tally.flow_base).ravel(), *(demand.limit.flow or ())]
        return str([-_up(-min(ratios), RATIO_DECIMALS) + 0.0, _up(max(ratios), RATIO_DECIMALS)])
    sizes = demand.zoning.area[:, None] if constraint.key.endswith("share") else np.ones((1, 1))
    missed = np.divide(constraint.amount, sizes, np.zeros(constraint.amount.shape), where=sizes > 0)
    worst = np.where(tally.misses(constraint), sign * missed, -np.inf).max(axis=0)
    stated = np.broadcast_to(demand.limit.edges[constraint.key], worst.shape)
    texts = [f"{sign * amount + 0.0:.12g}" for amount in _rounded(tally, worst, sign * stated)]
    is_one = demand.limit.total or (demand.is_limit and len(set(texts)) == 1)
    return texts[0] if is_one else f"[{', '.join(texts)}]"


def _rounded(tally: Tally, worst: Floats, stated: Floats) -> Iterator[float]:
    """For each period, a maximum that holds. One that is not missed stays as it is."""
    for amount, given in zip(worst.tolist(), stated.tolist(), strict=True):
        if amount == -math.inf:
            yield given
        elif tally.demand.is_limit:
            yield _up(amount, DIGITS - 1 - math.floor(math.log10(abs(amount) or 1)))
        else:
            yield _up(amount, AGE_DECIMALS * tally.demand.is_mean)


def _up(number: float, decimals: int) -> float:
    return float(np.ceil(number * 10.0**decimals) / 10.0**decimals)
