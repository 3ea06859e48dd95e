"""The dual simplex method for groups that each sum to 1.

At any prices y >= 0 of the rows, each group takes the column that gains most, its *key*. Those
gains and `y @ rhs` add up to a bound. A basis has as many priced rows as it has *ties*: columns
that gain as much as their group's key, and share the group with it so that those rows are met
exactly. So its matrix is small, however many groups and rows there are, and is factored afresh
in each step. The bound is worked out from the prices alone, so no error in a step can spoil it.
"""

from typing import Any, NamedTuple

import numpy as np

from hybrid.branch.model import Lines, Model
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.runtime.jit import inlined

MOST_TIES = 160
# A lazy row slows every later step. It is priced only if it is clearly broken, and few rows are.
LAZY_EXCESS, MOST_LAZY_TIES = 0.4, 60
FEASIBLE, PIVOT, SINGULAR = 1e-9, 1e-7, 1e-11
NONE = -1
ONE: Any = np.uint64(1)  # which keeps an index unsigned


class Basis(NamedTuple):
    """Place j has a tie and a priced row, for j under `places[0]`."""

    places: Ints
    is_open: Flags  # (columns,)
    key: Ints  # (groups,)
    ties_in: Ints  # (groups,): how many each has
    tie: Ints
    row: Ints
    place: Ints  # (rows,): NONE for one with no price
    y: Floats  # by place
    x: Floats  # by place
    share: Floats  # (groups,): of the key
    gain: Floats  # (columns,)
    keyed: Floats  # (rows,): by how much the keys alone exceed each
    excess: Floats  # (rows,)
    factors: Floats  # the matrix's L and U
    order: Ints  # of the places in `factors`
    scratch: Floats
    dy: Floats  # by place: the direction in which the prices move
    slope: Floats  # (columns,): how fast each loses in that direction
    rival: Ints  # (groups,): the column that first overtakes the key,
    distance: Floats  # and after how long a step

    @classmethod
    def of(cls, model: Model) -> "Basis":
        n, width, height, k = len(model.size), len(model.cost), len(model.rhs), MOST_TIES + 1

        def ints(size: int) -> Ints:
            return np.zeros(size, np.uint32)

        return cls(
            places=np.zeros(1, np.int64),
            is_open=np.ones(width, bool),
            key=ints(n),
            ties_in=ints(n),
            tie=ints(k),
            row=ints(k),
            place=np.full(height, NONE),
            y=np.zeros(k),
            x=np.zeros(k),
            share=np.zeros(n),
            gain=np.zeros(width),
            keyed=np.zeros(height),
            excess=np.zeros(height),
            factors=np.zeros((k, k)),
            order=ints(k),
            scratch=np.zeros(k),
            dy=np.zeros(k),
            slope=np.zeros(width),
            rival=np.zeros(n, np.int64),
            distance=np.zeros(n),
        )


@inlined
def span(start: Ints, j: int) -> range:
    """Unsigned, which spares a check on each read."""
    return range(np.uint64(start[np.uint64(j)]), np.uint64(start[np.uint64(j + 1)]))


@inlined
def _add(lines: Lines, j: int, weight: float, into: Floats) -> None:
    for k in span(lines.start, j):
        into[lines.places[k]] += weight * lines.values[k]


@inlined
def optimise(model: Model, basis: Basis, cutoff: float, steps: int) -> tuple[float, bool, int]:
    """From the ties, their keys and the priced rows: a bound, whether it is the LP's, the steps.

    It stops once the bound is under `cutoff`. The basis that it leaves can be gone on from.
    """
    value, solved, done = np.inf, False, 0
    for done in range(steps + 1):
        if not _factor(model, basis):
            if done:
                break
            _clear(basis)
        if not done:
            value = _begin(model, basis)
        _share_out(model, basis)
        row, place, group, breach = _worst(model, basis)
        solved = breach <= FEASIBLE
        is_full = row != NONE and basis.places[0] == MOST_TIES
        if solved or is_full or value < cutoff or done == steps:
            break
        _aim(model, basis, row, place, group)
        value, pivoted = _move(model, basis, breach, value, cutoff)
        if not pivoted:
            break
    return _bound(model, basis), solved, done


@inlined
def _clear(basis: Basis) -> None:
    basis.places[0] = 0
    for i in range(len(basis.place)):
        basis.place[i] = NONE
    for v in range(len(basis.key)):
        basis.ties_in[v] = 0


@inlined
def _factor(model: Model, basis: Basis) -> bool:
    """Line j of the matrix is what tie j adds to the priced rows, less what its key does."""
    count, a, order = np.uint64(basis.places[0]), basis.factors, basis.order
    start, rows, values = model.columns
    for j in range(count):
        order[j] = j
        for i in range(count):
            a[j, i] = 0.0
        for side in range(2):
            for k in span(start, basis.key[model.group[basis.tie[j]]] if side else basis.tie[j]):
                if basis.place[rows[k]] != NONE:
                    a[j, np.uint64(basis.place[rows[k]])] += values[k] * (1 - 2 * side)
    for i in range(count):
        top = i
        for j in range(i, count):
            if abs(a[order[j], i]) > abs(a[order[top], i]):
                top = j
        order[i], order[top] = order[top], order[i]
        pivot, after = a[order[i]], i + ONE
        if abs(pivot[i]) < SINGULAR:
            return False
        for j in range(after, count):
            line = a[order[j]]
            if line[i]:
                line[i] = times = line[i] / pivot[i]
                for k in range(after, count):
                    line[k] -= times * pivot[k]
    return True


@inlined
def _solve_prices(basis: Basis, out: Floats) -> None:
    """The prices at which each tie pays `scratch` more than its key."""
    count, a, order = np.uint64(basis.places[0]), basis.factors, basis.order
    for i in range(count):
        line, total = a[order[i]], basis.scratch[order[i]]
        for k in range(i):
            total -= line[k] * out[k]
        out[i] = total
    for back in range(count):
        i = count - back - ONE
        line, total = a[order[i]], out[i]
        for k in range(i + ONE, count):
            total -= line[k] * out[k]
        out[i] = total / line[i]


@inlined
def _begin(model: Model, basis: Basis) -> float:
    """Work out the prices, and the keys of the groups with no tie. Returns the bound."""
    for j in range(basis.places[0]):
        tie = basis.tie[j]
        basis.scratch[j] = model.cost[tie] - model.cost[basis.key[model.group[tie]]]
    _solve_prices(basis, basis.y)
    value = _bound(model, basis)
    for i in range(len(model.rhs)):
        basis.keyed[i] = -model.rhs[i]
    for v in range(len(basis.key)):
        if not basis.ties_in[v]:
            basis.key[v] = _best(model, basis, v)
        _add(model.columns, basis.key[v], 1.0, basis.keyed)
    return value


@inlined
def _best(model: Model, basis: Basis, v: int) -> int:
    best, most = ONE, -np.inf
    for e in span(model.start, v):
        if basis.gain[e] > most and basis.is_open[e]:
            best, most = e, basis.gain[e]
    return best


@inlined
def _bound(model: Model, basis: Basis) -> float:
    """At the prices, with a margin for rounding. It works out the gains anew."""
    total = size = 0.0
    for e in range(len(model.cost)):
        basis.gain[e] = model.cost[e]
    for j in range(basis.places[0]):
        y = basis.y[j] = max(basis.y[j], 0.0)
        _add(model.rows, basis.row[j], -y, basis.gain)
        total += y * model.rhs[basis.row[j]]
        size += y * (abs(model.rhs[basis.row[j]]) + len(basis.key))
    for v in range(len(basis.key)):
        most = basis.gain[_best(model, basis, v)]
        total, size = total + most, size + abs(most)
    return total + 1e-13 * size if size < np.inf else np.inf


@inlined
def _share_out(model: Model, basis: Basis) -> None:
    """The shares at which the priced rows are met exactly, and then every row's excess."""
    count, a, order, z = np.uint64(basis.places[0]), basis.factors, basis.order, basis.scratch
    for i in range(count):
        z[i] = -basis.keyed[basis.row[i]]
    for i in range(count):
        line = a[order[i]]
        z[i] = amount = z[i] / line[i]
        for k in range(i + ONE, count):
            z[k] -= amount * line[k]
    for i in range(len(basis.keyed)):
        basis.excess[i] = basis.keyed[i]
    for j in range(count):
        basis.share[model.group[basis.tie[j]]] = 1.0
    for back in range(count):
        i = count - back - ONE
        line, amount, tie = a[order[i]], z[i], basis.tie[order[i]]
        for k in range(i):
            z[k] -= amount * line[k]
        basis.x[order[i]] = amount
        basis.share[model.group[tie]] -= amount
        _add(model.columns, tie, amount, basis.excess)
        _add(model.columns, basis.key[model.group[tie]], -amount, basis.excess)


@inlined
def _worst(model: Model, basis: Basis) -> tuple[int, int, int, float]:
    """The row, the tie's place or the key's group that is furthest out of bounds, and how far."""
    row, place, group, worst = NONE, NONE, NONE, 0.0
    for i in range(model.first_lazy):
        if basis.excess[i] > worst and basis.place[i] == NONE:
            row, worst = i, basis.excess[i]
    for j in range(basis.places[0]):
        v = model.group[basis.tie[j]]
        for side in range(2):
            share, e = (basis.share[v], basis.key[v]) if side else (basis.x[j], basis.tie[j])
            breach = -share if basis.is_open[e] else abs(share)
            if breach > worst:
                row, place, group, worst = NONE, j, v if side else NONE, breach
    if worst > FEASIBLE or basis.places[0] >= MOST_LAZY_TIES:
        return row, place, group, worst
    for i in range(model.first_lazy, len(basis.excess)):
        if basis.excess[i] > max(worst, LAZY_EXCESS) and basis.place[i] == NONE:
            row, place, group, worst = i, NONE, NONE, basis.excess[i]
    return row, place, group, worst


@inlined
def _aim(model: Model, basis: Basis, row: int, place: int, group: int) -> None:
    """Let the row be priced, or the tie or key leave. One place is then left without a tie."""
    count, wanted = basis.places[0], basis.scratch
    if row != NONE:
        _add(model.rows, row, 1.0, basis.slope)
    for j in range(count):
        v = model.group[basis.tie[j]]
        wanted[j] = basis.slope[basis.key[v]] - basis.slope[basis.tie[j]]
        if v == group:
            wanted[j] = np.sign(basis.share[v])
        elif j == place and group == NONE:
            wanted[j] = -np.sign(basis.x[j])
    _solve_prices(basis, basis.dy)
    for j in range(count):
        if basis.dy[j]:
            _add(model.rows, basis.row[j], basis.dy[j], basis.slope)
    if row != NONE:
        basis.row[count], basis.place[row], basis.places[0] = row, count, count + 1
        basis.y[count], basis.dy[count] = 0.0, 1.0
        return
    v = model.group[basis.tie[place]]
    if group != NONE:
        _rekey(model, basis, v, basis.tie[place])
    basis.tie[place] = basis.tie[count - 1]
    basis.ties_in[v] -= 1


@inlined
def _rekey(model: Model, basis: Basis, v: int, e: int) -> None:
    _add(model.columns, basis.key[v], -1.0, basis.keyed)
    _add(model.columns, e, 1.0, basis.keyed)
    basis.key[v] = e


@inlined
def _find_rival(model: Model, basis: Basis, v: int) -> None:
    gain, slope = basis.gain[basis.key[v]], basis.slope[basis.key[v]]
    rival, distance = NONE, np.inf
    for e in span(model.start, v):
        faster = slope - basis.slope[e]
        if faster > PIVOT and gain - basis.gain[e] < distance * faster and basis.is_open[e]:
            rival, distance = np.int64(e), (gain - basis.gain[e]) / faster  # type: ignore[assignment]
    basis.rival[v], basis.distance[v] = rival, distance


@inlined
def _move(
    model: Model, basis: Basis, fall: float, value: float, cutoff: float
) -> tuple[float, bool]:
    """Move the prices for as long as the bound falls, past any keys that change on the way.

    The last place gets a tie, or a row loses its price. Returns the new bound, and False if it is
    under `cutoff` before either happens: the prices are then no basis's.
    """
    last, freed, longest, step = basis.places[0] - 1, NONE, np.inf, 0.0
    for j in range(last + 1):
        if basis.dy[j] < -PIVOT and basis.y[j] < -basis.dy[j] * longest:
            freed, longest = j, -basis.y[j] / basis.dy[j]
    for v in range(len(basis.key)):
        _find_rival(model, basis, v)
    while True:
        first, reach = NONE, longest
        for v in range(len(basis.key)):
            if basis.distance[v] < reach:
                first, reach = v, basis.distance[v]
        enough = step + 2 * (value - cutoff + 1e-9 * abs(cutoff)) / fall
        pivots, reach = reach < enough, max(step, min(reach, enough))
        value, step = value - fall * (reach - step), reach
        if first == NONE or not pivots:
            break
        fall -= basis.slope[basis.key[first]] - basis.slope[basis.rival[first]]
        if basis.ties_in[first] or fall <= FEASIBLE:
            break
        _rekey(model, basis, first, basis.rival[first])
        _find_rival(model, basis, first)
    for j in range(last + 1):
        basis.y[j] += step * basis.dy[j]
    for e in range(len(basis.gain)):
        basis.gain[e] -= step * basis.slope[e]
        basis.slope[e] = 0.0
    if first != NONE:
        basis.tie[last] = basis.rival[first]
        basis.ties_in[first] += 1
    elif pivots:
        basis.place[basis.row[last]] = freed
        basis.place[basis.row[freed]] = NONE
        basis.row[freed], basis.y[freed], basis.places[0] = basis.row[last], basis.y[last], last
    return value, pivots
