"""The rows of the LP: the master's, then the cluster pool's, then the zero-half cuts."""

import copy

import numpy as np
from scipy import sparse

from hybrid.formulations.master import Master
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.relax.pdhg import LINK
from hybrid.relax.placement import place
from hybrid.relax.pool import Pool

# The typical price of a row, as a share of its stands' values.
LINK_SCALE, CLIQUE_SCALE = 0.5, 0.3
SOFTENING = 2  # in a dive, a side row may be broken at over this many times its dual price


class Rows:
    """`matrix` is on the master's columns. `sums` holds the earlier rows that each cut halves.

    Each row's price lies between `lower` and `upper`, and is typically as large as its `scale`.
    """

    def __init__(self, master: Master, pool: Pool | None, worth: Floats) -> None:
        self.master, self.first_pool_row = master, master.height
        self.placement = at = None if pool is None else place(master, pool)
        self.linear = master.build()
        self.lower, self.upper = np.zeros(master.height), np.full(master.height, np.inf)
        self.lower[: len(worth)] = np.where(master.may_idle, 0, -np.inf)
        self.upper[master.side] = master.instance.rows.charge
        self.scale = self._typical_prices(worth)
        if pool is not None and at is not None:
            own = _worth_on_the_map(master.instance, worth)[pool.stands]
            shared = pool.cliques.reduce(np.add, own[pool.cliques.items]) / pool.cliques.sizes
            scales = np.repeat(np.r_[LINK_SCALE * own, CLIQUE_SCALE * shared], at.layers)
            self.scale[at.resource_rows.items] = scales[at.resource_rows.owners()]
            self.lower[at.links] = -np.inf
        through = master.through.tocoo()
        self.links = np.zeros(through.nnz, LINK)
        self.links["weight"], self.links["sum"] = through.data, through.col
        self.links["row"] = master.side[through.row]
        self.matrix, self.rhs = self.linear.matrix, self.linear.rhs
        self.rank, self.units = np.zeros(master.height, np.int64), np.ones(master.height)
        self._index(sparse.csr_array((0, master.height)))

    def __len__(self) -> int:
        return len(self.rhs)

    def needed(self, wanted: Flags) -> Ints:
        """The rows that are no cuts, the `wanted` cuts, and the cuts that those are made of."""
        kept, height = wanted | (self.rank == 0), self.master.height
        for _ in range(self.rank.max() - 1):
            kept |= self.sums.T @ kept[height:] > 0
        return np.flatnonzero(kept)

    def with_cuts(self, kept: Ints, sums: sparse.csr_array) -> "Rows":
        """The `kept` rows, and then new cuts, which halve `sums` of those."""
        other, height, count = copy.copy(self), self.master.height, sums.shape[0]
        halved, summed = sums @ self.matrix, Sets.of(sums)
        halved.data = np.floor(halved.data / 2)
        halved.eliminate_zeros()
        other.matrix = sparse.vstack([self.matrix[kept], halved], "csr")
        other.rhs = np.r_[self.rhs[kept], np.floor(sums @ self.rhs / 2)]
        other.lower = np.r_[self.lower[kept], np.zeros(count)]
        other.upper = np.r_[self.upper[kept], np.full(count, np.inf)]
        other.scale = np.r_[self.scale[kept], sums @ self.scale / summed.sizes]
        other.rank = np.r_[self.rank[kept], 1 + summed.reduce(np.maximum, self.rank[summed.items])]
        other.units = np.r_[self.units[kept], sums @ self.units / 2]
        other._index(sparse.vstack([self.sums[kept[height:] - height], sums], "csr")[:, kept])
        return other

    def moved_to(self, instance: Instance) -> "Rows":
        """The same rows, for an instance with some of the same entries."""
        other, n = copy.copy(self), instance.choices.size
        other.master = self.master.moved_to(instance)
        other.lower = np.r_[np.where(other.master.may_idle, 0, -np.inf), self.lower[n:]]
        return other

    def softened(self, y: Floats, worth: Floats) -> "Rows":
        """Rows that may be broken, at a price well above `y`. They prove nothing."""
        other, side, n = copy.copy(self), self.master.side, len(worth)
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        steepness = self.master.instance.rows.steepness()
        charge = SOFTENING * y[side] + worth.mean() / steepness
        other.upper[side] = np.minimum(self.upper[side], charge)
        other.lower[:n] = np.maximum(self.lower[:n], np.minimum(y[:n], 0) - worth)
        return other

    def _typical_prices(self, worth: Floats) -> Floats:
        """Each row's price is about as large as its stands' values."""
        stand = self.master.clearings.stand
        sizes = abs(self.linear.matrix)[:, : len(stand)]
        weight, scale = sizes.sum(axis=1), np.full(self.master.height, worth.mean())
        np.divide(sizes @ worth[stand], weight, scale, where=weight > 0)
        scale[self.master.side] = (
            worth @ (worth / worth.sum()) / self.master.instance.rows.steepness()
        )
        return scale

    def _index(self, sums: sparse.csr_array) -> None:
        self.sums = sparse.csr_array(
            (sums.data, sums.indices, sums.indptr), (sums.shape[0], len(self))
        )
        self.by_column, summing = self.matrix.T.tocsr(), Sets.of(self.sums.tocsc())
        self.halves = summing._replace(items=summing.items + np.uint32(self.master.height))
        self.most_units = int(self.units[self.master.height :].sum()) + 1


def _worth_on_the_map(instance: Instance, worth: Floats) -> Floats:
    """A stand that is bare whatever is chosen is priced by what it keeps its neighbours from."""
    is_given = (instance.choices.sizes == 1) | instance.standing.any(axis=0)
    return np.maximum(worth, is_given * worth.mean())
