"""Many short lists in two flat arrays, which numpy and the kernels both read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hybrid.model.base.arrays import Flags, Floats, Ints


class Sets(NamedTuple):
    """Set k is `items[start[k]:start[k + 1]]`. An *entry* is a place in `items`."""

    start: Ints
    items: Ints

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Sets":
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32))

    @classmethod
    def sized(cls, sizes: Ints, items: Ints) -> "Sets":
        start = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=start[1:])
        return cls(start, items)

    @property
    def size(self) -> int:
        return len(self.start) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.start)

    def owners(self) -> Ints:
        """The set of each entry."""
        return np.repeat(np.arange(self.size, dtype=np.int32), self.sizes)

    def entries_of(self, which: Ints) -> Ints:
        """The entries of these sets, one set after another."""
        return ranges(self.start[which], self.start[which + 1] - self.start[which])

    def take(self, which: Ints) -> "Sets":
        sizes = self.start[which + 1] - self.start[which]
        return Sets.sized(sizes, self.items[self.entries_of(which)])

    def followed_by(self, other: "Sets") -> "Sets":
        start = np.r_[self.start, self.start[-1] + other.start[1:]]
        return Sets(start, np.r_[self.items, other.items])

    def where(self, kept: Flags) -> "Sets":
        """The same sets, with only the marked entries."""
        entries = np.flatnonzero(kept)
        return Sets(np.searchsorted(entries, self.start), self.items[entries])

    def reduce(self, how: np.ufunc, values: NDArray[Any], empty: float = 0) -> NDArray[Any]:
        """For each set, the sum or the like of its entries' `values`."""
        filled = self.sizes > 0
        found = np.full(self.size, empty, values.dtype)
        found[filled] = how.reduceat(values, self.start[:-1][filled])
        return found

    def best(self, scores: Floats) -> Ints:
        """For each set, its first entry with the highest score; -1 if it is empty."""
        highest = np.repeat(self.reduce(np.maximum, scores), self.sizes)
        tops = np.r_[np.flatnonzero(~(scores < highest)), -1]
        return np.where(self.sizes > 0, tops[np.searchsorted(tops[:-1], self.start[:-1])], -1)

    def matrix(self, width: int) -> sparse.csr_array:
        """A row of ones for each set."""
        ones = np.ones(len(self.items), np.float32)
        index = np.int32 if len(self.items) < 2**31 else np.int64
        parts = ones, self.items.astype(index), self.start.astype(index)
        return sparse.csr_array(parts, (self.size, width))

    def each(self) -> Iterator[list[int]]:
        for low, high in zip(self.start[:-1], self.start[1:], strict=True):
            yield self.items[low:high].tolist()


def ranges(first: Ints, sizes: Ints) -> Ints:
    """The runs of `sizes` whole numbers from each of `first`, joined."""
    ends = np.cumsum(sizes, dtype=np.int64)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(first - (ends - sizes), sizes)


def group_rows(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """One row of each kind, and the kind of each row. Rows are alike if all columns are."""
    order = np.lexsort(columns[::-1])
    new = np.arange(len(order)) == 0
    for column in columns:
        ranked = column[order]
        new[1:] |= ranked[1:] != ranked[:-1]
    kind = np.empty(len(order), np.int64)
    kind[order] = np.cumsum(new) - 1
    return order[new], kind
