"""The LP's columns for clusters, by column generation from a pool."""

import numpy as np

from hybrid.model.arrays import Floats, Ints
from hybrid.model.sets import Sets
from hybrid.relax.pool import Placement, Pool, price, spell_out
from hybrid.relax.rows import Rows


class ClusterColumns:
    """The clusters that are in the LP, each in one layer: `keys` are cluster * layers + layer."""

    def __init__(self, rows: Rows, pool: Pool | None, keys: Ints | None = None) -> None:
        """Without `keys`, they are the single stands."""
        self.rows, self.pool, self._layers = rows, pool, len(rows.master.instance.standing)
        if keys is None:
            roots = np.flatnonzero([] if pool is None else pool.tree.depth == 0)
            keys = (roots[:, None] * self._layers + np.arange(self._layers)).ravel()
        self.keys = keys
        self.sets = Sets(np.zeros(len(keys) + 1, np.int64), np.zeros(0, np.uint32))
        if pool is not None:
            at = self._placement()
            spell_out(pool.tree, at, keys, self.sets)
            self.sets = self.sets._replace(items=np.empty(self.sets.start[-1], np.uint32))
            spell_out(pool.tree, at, keys, self.sets)
        self.matrix = self.sets.matrix(len(rows))

    def __len__(self) -> int:
        return len(self.keys)

    def carry(self, other: "ClusterColumns", x: Floats) -> Floats:
        """The values `x` of other columns, for these. Every column in use must be among them."""
        moved, used = np.zeros(len(self)), np.flatnonzero(x)
        moved[np.searchsorted(self.keys, other.keys[used])] = x[used]
        return moved

    def price(self, y: Floats) -> tuple[Ints, float]:
        """The keys of clusters that gain at these prices, and the most that all can gain.

        A stand is the root of at most one opening in a layer, so each root counts once.
        """
        if self.pool is None:
            return self.keys, 0.0
        tree, shape = self.pool.tree, (2, len(self.pool.stands), self._layers)
        best, which = np.zeros(shape), np.zeros(shape, np.int64)
        path = np.zeros((tree.depth.max(initial=0) + 2, self._layers))
        price(tree, self._placement(), y, path, best, which)
        return (which * self._layers + np.arange(self._layers))[best > 0], float(best[0].sum())

    def _placement(self) -> Placement:
        rows = self.rows
        uneven = np.zeros(len(rows) + 1, np.int64)
        entries = np.empty(len(rows) + len(rows.halves.items) + 1, np.uint32)
        return Placement(self._layers, rows.first_pool_row, rows.halves, uneven, entries)
