"""Primal-dual hybrid gradient steps, with reflection and Halpern anchoring.

The columns are `general` ones, which have coefficients, and then `unit` ones, which are all ones.
A column may add to a *sum*, which `links` pass on to many rows: that keeps such columns short.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Floats, Records
from hybrid.model.base.sets import Sets
from hybrid.runtime.jit import inlined, kernel

LINK = np.dtype([("weight", "f8"), ("row", "u4"), ("sum", "u4")])

FIRST_BALANCE, FIRST_LENGTH = 0.2, 30.0  # early rounds are short, since their columns soon change
BALANCES = 1e-3, 1e4  # the range of the primal weight
RATIOS, SMOOTHING = (0.1, 10), 0.5  # one round moves it by this power of a ratio within that range


class Columns(NamedTuple):
    """The sums follow the rows, from `first_sum` on. Their own prices are held at 0."""

    general: Sets
    coefficients: Floats
    unit: Sets
    links: Records  # of LINK
    first_sum: int


class Side(NamedTuple):
    """The primal or the dual variables. `target` is the cost or the right-hand side."""

    target: Floats
    lower: Floats
    upper: Floats
    step: Floats
    anchor: Floats
    point: Floats
    product: Floats  # scratch for the dual; the last reduced costs for the primal
    result: Floats  # within its bounds, unlike `point`
    reflected: Floats  # scratch


class Variables(NamedTuple):
    """One side of the LP. `size` is the step size's reciprocal, before the two are balanced."""

    target: Floats
    lower: Floats
    upper: Floats
    size: Floats
    at: Floats

    def padded(self, count: int) -> "Variables":
        """With `count` more, which stay 0."""
        ends = 0, 0, 0, 1, 0
        return Variables(*(np.r_[a, np.full(count, b)] for a, b in zip(self, ends, strict=True)))

    def side(self, step: Floats) -> Side:
        at = self.at
        return Side(*self[:3], step, at, at.copy(), np.zeros(len(at)), at.copy(), at.copy())


@dataclass(frozen=True)
class Stepper:
    """The method's own state: the primal weight, and the `length` of a round in iterations."""

    balance: float = FIRST_BALANCE
    length: float = FIRST_LENGTH
    iterations: int = 0

    def run(
        self, columns: Columns, x: Variables, y: Variables, count: int
    ) -> tuple["Stepper", Side, Side]:
        """Restart from a point, and iterate. The weight then follows how far each side moved."""
        primal, dual = x.side(1 / (self.balance * x.size)), y.side(self.balance / y.size)
        iterate(columns, primal, dual, count)
        balance = self.balance
        with np.errstate(all="ignore"):
            moved_x, moved_y = (np.sum((s.result - s.anchor) ** 2 / s.step) for s in (primal, dual))
        if 0 < moved_x < np.inf and 0 < moved_y < np.inf:
            change = np.clip(np.sqrt(moved_y / moved_x), *RATIOS) ** SMOOTHING
            balance = float(np.clip(balance * change, *BALANCES))
        return replace(self, balance=balance, iterations=self.iterations + count), primal, dual


@kernel
def iterate(columns: Columns, primal: Side, dual: Side, count: int) -> None:
    """Take `count` steps from the anchors. `dual.product` must be zero, and ends so."""
    y, activity, general = dual.point, dual.product, len(columns.general.start) - 1
    for done in range(count):
        weight = (done + 1) / (done + 2)
        for i in range(columns.first_sum, len(y)):
            y[i] = 0.0
        for link in columns.links:
            y[columns.first_sum + link.sum] += link.weight * y[link.row]
        _gather(columns, y, primal.target, primal.product[:general], primal.product[general:])
        _advance(primal, weight)
        _scatter(columns, primal.reflected[:general], primal.reflected[general:], activity)
        for link in columns.links:
            activity[link.row] += link.weight * activity[columns.first_sum + link.sum]
        for i in range(len(y)):
            activity[i] -= dual.target[i]
        _advance(dual, weight)
        for i in range(len(y)):
            activity[i] = 0.0


@inlined
def _gather(columns: Columns, y: Floats, costs: Floats, general: Floats, unit: Floats) -> None:
    """The reduced costs of the two kinds of column."""
    for j in range(np.uint64(len(general))):
        cost = costs[j]
        for k in _entries(columns.general, j):
            cost -= columns.coefficients[k] * y[columns.general.items[k]]
        general[j] = cost
    for j in range(np.uint64(len(unit))):
        cost = 0.0
        for k in _entries(columns.unit, j):
            cost -= y[columns.unit.items[k]]
        unit[j] = cost


@inlined
def _scatter(columns: Columns, general: Floats, unit: Floats, activity: Floats) -> None:
    for j in range(np.uint64(len(general))):
        amount = general[j]
        if amount:
            for k in _entries(columns.general, j):
                activity[columns.general.items[k]] += columns.coefficients[k] * amount
    for j in range(np.uint64(len(unit))):
        amount = unit[j]
        if amount:
            for k in _entries(columns.unit, j):
                activity[columns.unit.items[k]] += amount


@inlined
def _entries(sets: Sets, j: int) -> range:
    """They are unsigned, which spares a check on each read."""
    return range(np.uint64(sets.start[np.uint64(j)]), np.uint64(sets.start[np.uint64(j + 1)]))


@inlined
def _advance(side: Side, weight: float) -> None:
    """Step along `product`. Loops of few arrays are the ones that the compiler vectorises."""
    _, lower, upper, step, anchor, point, slope, result, reflected = side
    for k in range(len(point)):
        result[k] = min(max(point[k] + step[k] * slope[k], lower[k]), upper[k])
    for k in range(len(point)):
        reflected[k] = 2 * result[k] - point[k]
    for k in range(len(point)):
        point[k] = weight * reflected[k] + (1 - weight) * anchor[k]
