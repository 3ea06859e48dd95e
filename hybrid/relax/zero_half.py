"""Zero-half cuts: half the sum of some whole-number rows, rounded down.

If the right-hand sides sum to an odd number, the LP point breaks the cut by half of
1 - (the rows' slack) - (the point's weight on the columns whose coefficients sum to an odd number).
A short tabu search from each row looks for sets of rows where that is positive.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.sets import Sets
from hybrid.runtime.jit import inlined, kernel

STEPS, TENURE = 80, 4
LEAST_BREACH = 0.04
MOST_SLACK, LEAST_SHARE = 0.3, 0.004  # looser rows and smaller columns are not searched
ROW_CHARGE = 0.01  # on each row of a set, which keeps the cuts sparse
MOST_USES = 8  # new cuts for each row


class _Parity(NamedTuple):
    """The odd entries of the tight rows, in the columns that the point uses."""

    by_row: Sets
    by_column: Sets
    x: Floats
    slack: Floats
    odd: Flags  # right-hand sides


class _Trial(NamedTuple):
    change: Floats  # (rows,): in the loss, if the row were toggled
    chosen: Flags  # (rows,)
    banned_until: Ints  # (rows,): 0 for a row that is not in `near`
    near: Ints  # (rows,): the rows that share a column with a toggled one
    uneven: Flags  # (columns,)
    path: Ints  # (steps,): the rows toggled


def separate(
    matrix: sparse.csr_array,
    x: Floats,
    rhs: Floats,
    usable: Flags,
    seeds: Flags,
    random: np.random.Generator,
) -> sparse.csr_array:
    """Sets of `usable` rows whose cuts `x` breaks, as rows of ones."""
    slack = np.abs(rhs - matrix @ x)
    rows, columns = np.flatnonzero(usable & (slack < MOST_SLACK)), np.flatnonzero(x > LEAST_SHARE)
    odd = matrix[rows][:, columns]
    odd.data %= 2
    odd.eliminate_zeros()
    fractional = odd @ (x * (1 - x))[columns] > 0.05
    starts = random.permutation(np.flatnonzero(seeds[rows] & fractional & (rhs[rows] % 2 == 1)))
    parity = _Parity(
        Sets.of(odd), Sets.of(odd.tocsc()), x[columns], slack[rows] + ROW_CHARGE, rhs[rows] % 2 == 1
    )
    n = len(rows)
    trial = _Trial(
        odd @ parity.x + parity.slack,
        np.zeros(n, bool),
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
        np.zeros(len(columns), bool),
        np.zeros(STEPS, np.int64),
    )
    found = Sets(np.zeros(len(starts) + 1, np.int64), np.zeros(len(starts) * STEPS, np.uint32))
    loss = np.ones(len(starts))
    _search(parity, trial, starts, found, loss)
    order = np.argsort(loss)
    order = order[loss[order] < 1 - LEAST_BREACH]
    kept, uses, seen = [], np.zeros(n), set()
    for k in order.tolist():
        members = np.sort(found.items[found.start[k] : found.start[k + 1]])
        if members.tobytes() not in seen and uses[members].mean() < MOST_USES:
            seen.add(members.tobytes())
            uses[members] += 1
            kept.append(k)
    return Sets(found.start, rows[found.items[: found.start[-1]]]).matrix(len(rhs))[
        np.array(kept, int)
    ]


@kernel
def _search(parity: _Parity, trial: _Trial, starts: Ints, found: Sets, losses: Floats) -> None:
    """The odd set of least loss that a search from each of `starts` meets."""
    written = 0
    for k in range(len(starts)):
        row, count, loss, odd, best, steps = starts[k], 0, 0.0, False, 0, 0
        while row >= 0 and steps < len(trial.path):
            loss, odd = loss + trial.change[row], odd != parity.odd[row]
            count = _toggle(parity, trial, row, count)
            trial.path[steps] = row
            steps += 1
            trial.banned_until[row] = steps + (TENURE if steps > 1 else len(trial.path))
            if odd and loss < losses[k]:
                losses[k], best = loss, steps
            row, least = -1, np.inf
            for j in range(count):
                other = trial.near[j]
                if trial.change[other] < least and trial.banned_until[other] <= steps:
                    row, least = other, trial.change[other]
        for step in range(steps, 0, -1):
            row = trial.path[step - 1]
            if step == best:
                for j in range(count):
                    if trial.chosen[trial.near[j]]:
                        found.items[written] = trial.near[j]
                        written += 1
            _toggle(parity, trial, row, count)
        for j in range(count):
            trial.banned_until[trial.near[j]] = 0
        found.start[k + 1] = written


@inlined
def _toggle(parity: _Parity, trial: _Trial, row: int, count: int) -> int:
    """Put a row in or take it out. Returns the new length of `near`."""
    trial.change[row] += 2 * parity.slack[row] * (1 if trial.chosen[row] else -1)
    trial.chosen[row] = not trial.chosen[row]
    for k in range(parity.by_row.start[row], parity.by_row.start[row + 1]):
        column = parity.by_row.items[k]
        change = 2 * parity.x[column] * (1 if trial.uneven[column] else -1)
        trial.uneven[column] = not trial.uneven[column]
        for j in range(parity.by_column.start[column], parity.by_column.start[column + 1]):
            other = parity.by_column.items[j]
            trial.change[other] += change
            if not trial.banned_until[other]:
                trial.banned_until[other], trial.near[count] = 1, other
                count += 1
    return count
