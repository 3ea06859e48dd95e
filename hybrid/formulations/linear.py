"""A mixed-integer maximisation as sparse arrays, and a builder for it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from hybrid.model.base.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Linear:
    """Maximise `offset + cost @ x` with `matrix @ x <= rhs` (or ==) and `lower <= x <= upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    binary: Flags
    matrix: sparse.csr_array
    rhs: Floats
    equal: Flags
    offset: float = 0.0

    def with_rows(self, rows: sparse.csr_array, most: ArrayLike) -> "Linear":
        matrix, equal = sparse.vstack([self.matrix, rows], "csr"), np.zeros(rows.shape[0], bool)
        return replace(
            self, matrix=matrix, rhs=np.r_[self.rhs, most], equal=np.r_[self.equal, equal]
        )

    def without_fixed(self) -> tuple["Linear", Ints, Ints]:
        """The problem less its fixed columns and idle rows, and which columns and rows stay."""
        free = self.lower < self.upper
        known = np.where(free, 0, self.lower)
        matrix, rhs = self.matrix[:, free], self.rhs - self.matrix @ known
        lower, upper = self.lower[free], self.upper[free]
        most = matrix.maximum(0) @ upper + matrix.minimum(0) @ lower
        empty = np.diff(matrix.indptr) == 0
        needed = (most > rhs + 1e-9) | (self.equal & (~empty | (rhs > 1e-9)))
        rows = matrix[needed], rhs[needed], self.equal[needed]
        offset = self.offset + float(self.cost[known != 0] @ known[known != 0])  # a ban costs -inf
        reduced = Linear(self.cost[free], lower, upper, self.binary[free], *rows, offset)
        return reduced, np.flatnonzero(free), np.flatnonzero(needed)


class Builder:
    """Collects columns and blocks of rows. A block may be narrower than the final matrix."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns: list[tuple[np.ndarray, ...]] = []
        self._rows: list[tuple[sparse.csr_array, Floats, Flags]] = []

    def add_columns(
        self,
        count: int,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        binary: bool = True,
    ) -> Ints:
        numbers = (np.full(count, data, float) for data in (cost, lower, upper))
        self._columns.append((*numbers, np.full(count, binary)))
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_rows(self, block: sparse.sparray, rhs: ArrayLike, equal: ArrayLike = False) -> Ints:
        count = block.shape[0]
        self._rows.append((block.tocsr(), np.full(count, rhs, float), np.full(count, equal, bool)))
        self.height += count
        return np.arange(self.height - count, self.height)

    def pick(self, columns: Ints) -> sparse.csr_array:
        """A row for each of `columns`, with a 1 in it; an empty row for each -1."""
        rows = np.flatnonzero(columns >= 0)
        shape = len(columns), self.width
        return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows])), shape)

    def widen(self, block: sparse.csr_array) -> sparse.csr_array:
        parts = block.data, block.indices, block.indptr
        return sparse.csr_array(parts, (block.shape[0], self.width))

    def build(self) -> Linear:
        cost, lower, upper, binary = map(np.concatenate, zip(*self._columns, strict=True))
        blocks, rhs, equal = zip(*self._rows, strict=True)
        matrix = sparse.vstack([self.widen(block) for block in blocks], "csr", float)
        matrix.eliminate_zeros()
        return Linear(cost, lower, upper, binary, matrix, np.hstack(rhs), np.hstack(equal))
