"""The model that is branched on: each group takes one of its columns, within some rows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets

# Costs are raised at random by up to this share of their group's range, which breaks the ties
# between stands of one kind. A bound of the result holds.
JITTER = 2e-7


class Lines(NamedTuple):
    """The rows or the columns of a sparse matrix."""

    start: Ints
    places: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Lines":
        return cls(*Sets.of(matrix), matrix.data.astype(float))


class Model(NamedTuple):
    """Maximise `cost @ x`. The rows are at most `rhs`, and the x of each group sum to 1.

    A branch parts a group's columns by one of their `marks`. The last mark tells them all apart.
    """

    start: Ints  # (groups + 1,): of each group's columns
    group: Ints  # (columns,)
    cost: Floats
    marks: Ints  # (columns, axes)
    size: Floats  # (groups,): 0 for one that may be shared out
    columns: Lines
    rows: Lines
    rhs: Floats
    first_lazy: int  # rows from here on are looked at only when all else holds

    @classmethod
    def of(
        cls,
        sizes: Ints,
        cost: Floats,
        marks: Ints,
        size: Floats,
        matrix: sparse.csr_array,
        rhs: Floats,
        first_lazy: int,
    ) -> "Model":
        """Rows that nothing can break are left out, and the others are scaled to a top of 1."""
        groups = Sets.sized(sizes, np.arange(len(cost)))
        needed, is_whole = _may_break(groups, matrix, rhs), np.repeat(size > 0, sizes)
        matrix, rhs = matrix[needed], rhs[needed]
        top = Sets.of(matrix).reduce(np.maximum, np.abs(matrix.data) * is_whole[matrix.indices])
        top[top == 0] = 1
        matrix = (sparse.diags_array(1 / top) @ matrix).tocsr()
        spread = groups.reduce(np.maximum, cost) - groups.reduce(np.minimum, cost)
        noise = JITTER * np.repeat(spread, sizes) * (is_whole & (cost != 0))
        cost = cost + noise * np.random.default_rng(0).random(len(cost))
        marks = np.ascontiguousarray(np.column_stack([marks, groups.items]), np.int32)
        lines, lazy = (Lines.of(matrix.T.tocsr()), Lines.of(matrix)), int(needed[:first_lazy].sum())
        return cls(groups.start, groups.owners(), cost, marks, size, *lines, rhs / top, lazy)


def _may_break(groups: Sets, matrix: sparse.csr_array, rhs: Floats) -> Flags:
    row, group = Sets.of(matrix).owners(), groups.owners()[matrix.indices]
    order = np.lexsort((group, row))
    row, group, gains = row[order], group[order], matrix.data[order].clip(0)
    first = np.flatnonzero(np.diff(row, prepend=-1) | np.diff(group, prepend=-1))
    return np.bincount(row[first], np.maximum.reduceat(gains, first), len(rhs)) > rhs
