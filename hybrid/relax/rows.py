"""The rows of the LP: the master's, then the cluster pool's, then the zero-half cuts."""

import copy

import numpy as np
from scipy import sparse

from hybrid.formulations.master import Master
from hybrid.model.arrays import Floats, Ints
from hybrid.model.sets import Sets
from hybrid.relax.pdhg import LINK
from hybrid.relax.pool import Pool

# The typical price of a row, as a share of its stands' values.
LINK_SCALE, CLIQUE_SCALE = 0.5, 0.3


class Rows:
    """`matrix` is on the master's columns. `sums` holds the rows that each cut halves.

    Each row's price lies between `lower` and `upper`, and is typically as large as its `scale`.
    """

    def __init__(self, master: Master, pool: Pool | None, worth: Floats) -> None:
        self.master, self.first_pool_row = master, master.height
        if pool is not None:
            _add_pool_rows(master, pool)
        self.linear = master.build()
        self.lower, self.upper = np.zeros(master.height), np.full(master.height, np.inf)
        self.lower[: len(worth)] = np.where(master.may_idle, 0, -np.inf)
        self.upper[master.side] = master.instance.rows.charge
        self.scale = self._typical_prices(worth)
        if pool is not None:
            layers, own = len(master.instance.standing), worth[pool.stands]
            shared = pool.cliques.reduce(np.add, own[pool.cliques.items]) / pool.cliques.sizes
            scales = np.repeat(np.r_[LINK_SCALE * own, CLIQUE_SCALE * shared], layers)
            self.scale[self.first_pool_row :][: len(scales)] = scales
            self.lower[self.first_pool_row :][: len(own) * layers] = -np.inf
        through = master.through.tocoo()
        self.links = np.zeros(through.nnz, LINK)
        self.links["weight"], self.links["sum"] = through.data, through.col
        self.links["row"] = master.side[through.row]
        self._halve(sparse.csr_array((0, master.height)))

    def __len__(self) -> int:
        return len(self.rhs)

    def with_cuts(self, kept: Ints, sums: sparse.csr_array) -> "Rows":
        """The `kept` rows, which are all but some cuts, and then new cuts."""
        other, height, count = copy.copy(self), self.master.height, sums.shape[0]
        other.lower = np.r_[self.lower[kept], np.zeros(count)]
        other.upper = np.r_[self.upper[kept], np.full(count, np.inf)]
        other.scale = np.r_[self.scale[kept], sums @ self.scale[:height] / sums.sum(axis=1)]
        other._halve(sparse.vstack([self.sums[kept[height:] - height], sums], "csr"))
        return other

    def softened(self, y: Floats, worth: Floats) -> "Rows":
        """Rows that may be broken, at a price well above `y`. They prove nothing."""
        other, side, n = copy.copy(self), self.master.side, len(worth)
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        other.upper[side] = np.minimum(self.upper[side], 2 * y[side] + worth.mean())
        other.lower[:n] = np.maximum(self.lower[:n], np.minimum(y[:n], 0) - worth)
        return other

    def _typical_prices(self, worth: Floats) -> Floats:
        """Each row's price is about as large as its stands' values."""
        stand = self.master.clearings.stand
        sizes = abs(self.linear.matrix)[:, : len(stand)]
        weight, scale = sizes.sum(axis=1), np.full(self.master.height, worth.mean())
        np.divide(sizes @ worth[stand], weight, scale, where=weight > 0)
        scale[self.master.side] = worth @ (worth / worth.sum())
        return scale

    def _halve(self, sums: sparse.csr_array) -> None:
        halved = sums @ self.linear.matrix
        halved.data = np.floor(halved.data / 2)
        matrix = sparse.vstack([self.linear.matrix, halved], "csr")
        matrix.eliminate_zeros()
        self.sums, self.by_column = sums, matrix.T.tocsr()
        self.rhs = np.r_[self.linear.rhs, np.floor(sums @ self.linear.rhs / 2)]
        summing = Sets.of(sums[:, self.first_pool_row :].tocsc())
        self.halves = summing._replace(items=summing.items + np.uint32(self.master.height))


def _add_pool_rows(master: Master, pool: Pool) -> None:
    """For each layer, a row that links each stand to its clusters, and one for each clique."""
    instance, layers = master.instance, len(master.instance.standing)
    bare = [master.by_stand(master.newly_bare(k))[pool.stands] for k in range(layers)]
    by_stand = np.arange(len(pool.stands) * layers).reshape(layers, -1).T.ravel()
    standing = instance.standing[:, pool.stands].T.ravel()
    master.add_rows(-sparse.vstack(bare, "csr")[by_stand], standing)
    count = pool.cliques.size * layers
    if instance.static and count:
        shares = master.add_columns(count, binary=False)
        master.add_rows(-master.pick(shares), 0)
        cliques = Sets(pool.cliques.start, pool.stands[pool.cliques.items])
        master.add_clique_windows(cliques, shares.reshape(-1, layers).T)
    else:
        master.add_rows(sparse.csr_array((count, master.width)), 1)
