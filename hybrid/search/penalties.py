"""Adaptive penalties on the side rows, and the record of the incumbent.

Each row has an augmented Lagrangian penalty. Its multiplier settles near the row's dual price, so
a move is judged by what it is worth at that price; a soft quadratic term keeps the row near its
limit. A plain linear penalty has a kink as deep as a stand's value, which freezes the search.
The penalty is convex, so the prices never overstate a move's loss. A local row also takes a toll
when it is broken, which keeps hundreds of them whole once they have been mended.
A move touches only the rows of its own stands.
"""

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.instance.side_rows import SideRows
from hybrid.runtime.jit import inlined
from hybrid.search.state import DRIFT, State, mark_changed

CAUTION = 4  # how many times more slowly a multiplier falls than it rises
LEAST_RISE = 0.01  # added to any excess, so that a row that is barely broken is still mended
MOST_SURCHARGE = 1e4
LOCAL_TURNS = 64  # local rows that adapt at a time
_BEYOND = 2**62  # any total


@inlined
def stage(instance: Instance, state: State, shifts: int) -> float:
    """Work out what the first `shifts` of the log do to each row. Returns the penalty's rise."""
    scalars, rows = state.scalars[0], instance.rows
    _unstage(state)
    for shift in range(shifts):
        scale = instance.scale[state.log[shift, 0]]
        old, new = instance.options[state.log[shift, 1]], instance.options[state.log[shift, 2]]
        i, j = old.first_use, new.first_use
        while i < old.last_use or j < new.last_use:  # both are in order of total
            leaving = instance.uses[np.uint32(i)].total if i < old.last_use else _BEYOND
            coming = instance.uses[np.uint32(j)].total if j < new.last_use else _BEYOND
            change = 0.0
            if leaving <= coming:
                change, i = -instance.uses[np.uint32(i)].amount, i + 1
            if coming <= leaving:
                change, j = change + instance.uses[np.uint32(j)].amount, j + 1
            if change:
                _add(rows, state, min(leaving, coming), scale * change)
    rise = 0.0
    for j in range(scalars.touched):
        k = np.uint32(state.touched[j])
        row, charge = state.rows[k], rows.limits[k].charge
        stiffness = max(scalars.stiffness, row.firmness)
        pull = row.multiplier + stiffness * row.excess
        after = penalty(pull + stiffness * row.pending, charge)
        rise += (after - penalty(pull, charge)) / stiffness
        breaks = int(row.excess + row.pending > DRIFT) - int(row.excess > DRIFT)
        rise += 2 * stiffness * row.toll * breaks
        if scalars.fine and charge == np.inf:
            more = max(row.excess + row.pending, 0.0) - max(row.excess, 0.0)
            rise += 2 * scalars.fine * (1 + row.surcharge) * more
    return rise / 2


@inlined
def _add(rows: SideRows, state: State, total: int, amount: float) -> None:
    for j in range(np.uint64(rows.start[total]), np.uint64(rows.start[total + 1])):
        term = rows.by_total[j]
        row = state.rows[np.uint32(term.row)]
        row.pending += term.weight * amount
        if not row.is_touched:
            row.is_touched, state.touched[state.scalars[0].touched] = 1, term.row
            state.scalars[0].touched += 1


@inlined
def _unstage(state: State) -> None:
    for j in range(state.scalars[0].touched):
        row = state.rows[np.uint32(state.touched[j])]
        row.pending, row.is_touched = 0.0, 0
    state.scalars[0].touched = 0


@inlined
def penalty(pull: float, charge: float) -> float:
    """A row's penalty, times twice the stiffness."""
    slope = min(max(0.0, pull), charge)
    return slope * (2 * pull - slope)


@inlined
def _breach(excess: float, charge: float) -> tuple[int, float]:
    """1 if a hard row is broken, and the charge if an elastic one is."""
    if excess <= DRIFT:
        return 0, 0.0
    return (1, 0.0) if charge == np.inf else (0, charge * excess)


@inlined
def _standing(rows: SideRows, state: State) -> tuple[int, float]:
    """The broken rows and the charges after the staged move."""
    broken, charges = state.scalars[0].broken, state.scalars[0].charges
    for j in range(state.scalars[0].touched):
        k = np.uint32(state.touched[j])
        row, charge = state.rows[k], rows.limits[k].charge
        was, now = _breach(row.excess, charge), _breach(row.excess + row.pending, charge)
        broken, charges = broken + now[0] - was[0], charges + now[1] - was[1]
    return broken, charges


@inlined
def objective(rows: SideRows, state: State) -> float:
    """The objective after the staged move; -inf if a hard row is then broken."""
    broken, charges = _standing(rows, state)
    return -np.inf if broken else state.scalars[0].value - charges


@inlined
def _reprice(rows: SideRows, state: State, k: int) -> None:
    """Bring one row's part of the prices up to date."""
    row, limit = state.rows[np.uint32(k)], rows.limits[np.uint32(k)]
    pull = row.multiplier + max(state.scalars[0].stiffness, row.firmness) * row.excess
    slope = min(max(0.0, pull), limit.charge)
    if row.excess > 0 and limit.charge == np.inf:
        slope += state.scalars[0].fine * (1 + row.surcharge)
    if slope != row.slope:
        for j in range(np.uint32(limit.first), np.uint32(limit.last)):
            term = rows.terms[j]
            state.prices[np.uint32(term.total)] += (slope - row.slope) * term.weight
        row.slope = slope


@inlined
def refresh(rows: SideRows, state: State) -> None:
    """Work out afresh all that follows from the rows' excess."""
    scalars = state.scalars[0]
    scalars.broken, scalars.charges = 0, 0.0
    _unstage(state)
    for total in range(len(state.prices)):
        state.prices[total] = 0.0
    for k in range(len(state.rows)):
        state.rows[k].slope = 0.0
        _reprice(rows, state, k)
        broken, charges = _breach(state.rows[k].excess, rows.limits[k].charge)
        scalars.broken += broken
        scalars.charges += charges


@inlined
def adapt(rows: SideRows, state: State, rate: float, escalation: float) -> None:
    """Raise the multiplier of each broken row and lower the others, so that most rows hold.

    Local rows take turns, since each sees only its share of the moves.
    """
    scalars, local = state.scalars[0], len(state.rows) - rows.first_local
    for turn in range(rows.first_local + min(local, LOCAL_TURNS)):
        k = turn
        if turn >= rows.first_local:
            scalars.turn = scalars.turn + 1 if scalars.turn + 1 < local else 0
            k = rows.first_local + scalars.turn
        row, charge = state.rows[k], rows.limits[k].charge
        over, step = row.excess + row.margin, rate * max(scalars.stiffness, row.firmness)
        change = over + LEAST_RISE if over > DRIFT else over / CAUTION
        change += row.push * (row.excess > DRIFT)
        row.multiplier = min(max(0.0, row.multiplier + step * change), charge)
        change = escalation if row.excess > DRIFT else -escalation / CAUTION
        row.surcharge = min(max(0.0, row.surcharge + (1 + row.surcharge) * change), MOST_SURCHARGE)
        _reprice(rows, state, k)


@inlined
def commit(instance: Instance, state: State) -> None:
    """Keep the staged move, and make the schedule the incumbent if it is legal and better."""
    scalars = state.scalars[0]
    for k in range(scalars.shifts):
        mark_changed(state, state.log[k, 0])
    scalars.shifts = 0
    scalars.broken, scalars.charges = _standing(instance.rows, state)
    for j in range(scalars.touched):
        row = state.rows[np.uint32(state.touched[j])]
        row.excess += row.pending
        _reprice(instance.rows, state, state.touched[j])
    _unstage(state)
    if not scalars.broken and scalars.value - scalars.charges > scalars.best:
        scalars.best = scalars.value - scalars.charges
        for k in range(scalars.changed):
            v = state.changed[k]
            state.best[v], state.is_changed[v] = state.choice[v], False
        scalars.changed = 0
