"""Primal-dual hybrid gradient steps, with reflection and Halpern anchoring.

The columns are `general` ones, which have coefficients, and then `unit` ones, which are all ones.
A column may add to a *sum*, which `links` pass on to many rows: that keeps such columns short.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hybrid.model.arrays import Floats, Records
from hybrid.model.sets import Sets
from hybrid.runtime.jit import inlined, kernel

LINK = np.dtype([("weight", "f8"), ("row", "u4"), ("sum", "u4")])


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
        return Side(*self[:3], step, at, at.copy(), np.zeros(len(at)), at.copy())


@dataclass(frozen=True)
class Stepper:
    """The method's own state: the primal weight, and the `length` of a round in iterations."""

    balance: float = 0.2
    length: float = 30.0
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
            change = np.clip(np.sqrt(moved_y / moved_x), 0.1, 10) ** 0.5
            balance = float(np.clip(balance * change, 1e-3, 1e4))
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
        start, rows = columns.general
        for j in range(general):
            entries = range(np.uint64(start[j]), np.uint64(start[j + 1]))
            cost = primal.target[j]
            for k in entries:
                cost -= columns.coefficients[k] * y[rows[k]]
            primal.product[j] = cost
            reflected = _advance(primal, j, cost, weight)
            if reflected:
                for k in entries:
                    activity[rows[k]] += columns.coefficients[k] * reflected
        start, rows = columns.unit
        for c in range(len(start) - 1):
            entries = range(np.uint64(start[c]), np.uint64(start[c + 1]))
            cost = 0.0
            for k in entries:
                cost -= y[rows[k]]
            primal.product[general + c] = cost
            reflected = _advance(primal, general + c, cost, weight)
            if reflected:
                for k in entries:
                    activity[rows[k]] += reflected
        for link in columns.links:
            activity[link.row] += link.weight * activity[columns.first_sum + link.sum]
        for i in range(len(y)):
            _advance(dual, i, activity[i] - dual.target[i], weight)
            activity[i] = 0.0


@inlined
def _advance(side: Side, k: int, slope: float, weight: float) -> float:
    at = np.uint64(k)
    result = min(max(side.point[at] + side.step[at] * slope, side.lower[at]), side.upper[at])
    reflected = 2 * result - side.point[at]
    side.result[at] = result
    side.point[at] = weight * reflected + (1 - weight) * side.anchor[at]
    return reflected
