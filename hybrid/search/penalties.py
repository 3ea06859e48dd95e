"""Adaptive penalties on the side rows, and the record of the best legal schedule.

Each row has an augmented Lagrangian penalty. Its multiplier settles near the row's dual price, so
a move is judged by what it is worth at that price; a soft quadratic term keeps the row near its
limit. A plain linear penalty has a kink as deep as a stand's value, which freezes the search.
"""

import numpy as np

from hybrid.core.instance import Instance, Records
from hybrid.core.jit import inlined
from hybrid.model.arrays import Floats
from hybrid.search.state import DRIFT, State, mark_changed

CAUTION = 4  # how many times more slowly a multiplier falls than it rises


@inlined
def excess(rows: Records, totals: Floats, k: int) -> float:
    row = rows[k]
    return row.a * totals[row.p] + row.b * totals[row.q] - row.rhs


@inlined
def penalty(rows: Records, state: State) -> float:
    """The penalty of the current totals. It is convex, so `prices` never overstate a loss."""
    stiffness, total = state.scalars[0].stiffness, 0.0
    for k in range(len(rows)):
        pull = max(0.0, state.multipliers[k] + stiffness * excess(rows, state.totals, k))
        slope = min(pull, rows[k].charge)
        total += slope * (2 * pull - slope) - state.multipliers[k] ** 2
    return total / (2 * stiffness)


@inlined
def reprice(rows: Records, state: State) -> None:
    """Bring `prices` and the committed penalty up to date."""
    stiffness = state.scalars[0].stiffness
    for t in range(len(state.prices)):
        state.prices[t] = 0.0
    for k in range(len(rows)):
        row = rows[k]
        pull = state.multipliers[k] + stiffness * excess(rows, state.totals, k)
        slope = min(max(0.0, pull), row.charge)
        state.prices[row.p] += slope * row.a
        state.prices[row.q] += slope * row.b
    state.scalars[0].penalty = penalty(rows, state)


@inlined
def adapt(rows: Records, state: State, rate: float) -> None:
    """Raise the multiplier of each broken row and lower the others, so that most rows hold."""
    step = rate * state.scalars[0].stiffness
    for k in range(len(rows)):
        over = excess(rows, state.totals, k)
        change = over + 0.01 if over > DRIFT else over / CAUTION
        state.multipliers[k] = min(max(0.0, state.multipliers[k] + step * change), rows[k].charge)
    reprice(rows, state)


@inlined
def objective(rows: Records, state: State) -> float:
    """The objective of the current schedule; -inf if it breaks a side row."""
    value = state.scalars[0].value
    for k in range(len(rows)):
        over = excess(rows, state.totals, k)
        if over > DRIFT:
            value -= rows[k].charge * over
    return value


@inlined
def commit(instance: Instance, state: State) -> None:
    """Keep the move, and record the schedule if it is the best legal one."""
    scalars = state.scalars[0]
    for k in range(scalars.shifts):
        mark_changed(state, state.log[k, 0])
    scalars.shifts = 0
    reprice(instance.rows, state)
    if scalars.value > scalars.best:
        reached = objective(instance.rows, state)
        if reached > scalars.best and reached > -np.inf:
            scalars.best = reached
            for k in range(scalars.changed):
                v = state.changed[k]
                state.best[v], state.is_changed[v] = state.period[v], False
            scalars.changed = 0
