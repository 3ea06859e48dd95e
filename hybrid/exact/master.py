"""What every formulation shares: the cuts z(v, t), and each rule except the area rule."""

import numpy as np
from scipy import sparse

from hybrid.clusters.connected import Sets, feasible_clusters
from hybrid.core.instance import Instance
from hybrid.exact.linear import Builder
from hybrid.model.arrays import Floats, Ints

SMALL_BLOCKS_PER_STAND = 4


class Master(Builder):
    """Rows 0 to n - 1 cut each stand at most once, and the side rows follow them.

    `z[v, t]` is a column, or -1. If `complete` is false, some minimum-block rows are missing.
    """

    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self.instance, self.complete = instance, True
        allowed = instance.allowed
        self.stand, self.period = np.nonzero(allowed & (np.arange(allowed.shape[1]) > 0))
        self.cuts = instance.options[self.stand, self.period]
        only = allowed.sum(axis=1)[self.stand] == 1
        self.z = np.full(allowed.shape, -1)
        self.z[self.stand, self.period] = self.add_columns(len(only), self.cuts["value"], only)
        self.add_rows(self.by_stand(np.ones(allowed.shape, bool)), 1, equal=~allowed[:, 0])
        self._add_side_rows()
        if instance.min_block > 0:
            self._add_block_rows()

    def by_stand(self, options: np.ndarray) -> sparse.csr_array:
        """For each stand, the sum of its z over the marked options."""
        columns = np.flatnonzero(options[self.stand, self.period])
        entries = np.ones(len(columns)), (self.stand[columns], columns)
        return sparse.csr_array(entries, (len(self.z), self.width))

    def values(self, periods: Ints) -> Floats:
        """The master's columns under a schedule; later columns are left at 0."""
        x = np.zeros(self.width)
        x[: len(self.stand)] = periods[self.stand] == self.period
        x[self.slack[self.slack >= 0]] = self.instance.excess(periods)[self.slack >= 0].clip(0)
        return x

    def _add_side_rows(self) -> None:
        rows, count = self.instance.rows, len(self.stand)
        columns = np.arange(count)
        entries = np.r_[self.cuts["ageing"], self.cuts["volume"]]
        places = np.r_[0 * columns, self.period], np.r_[columns, columns]
        totals = sparse.csr_array((entries, places), (self.instance.allowed.shape[1], count))
        block = (
            totals[rows["p"]] * rows["a"][:, None] + totals[rows["q"]] * rows["b"][:, None]
        ).tocsr()
        elastic = np.isfinite(rows["charge"])
        most = block.maximum(0).sum(axis=1) + 1
        self.slack = np.full(len(rows), -1)
        self.slack[elastic] = self.add_columns(
            elastic.sum(), -rows["charge"][elastic], upper=most[elastic], binary=False
        )
        self.side = self.add_rows(self.widen(block) - self.pick(self.slack), rows["rhs"])

    def _add_block_rows(self) -> None:
        """A stand in a set that is too small is cut only if a neighbour of that set is."""
        instance = self.instance
        least = np.nextafter(instance.min_block, 0)
        small = np.flatnonzero((instance.graph.area <= least) & (self.z >= 0).any(axis=1))
        graph, budget = instance.graph.among(small), SMALL_BLOCKS_PER_STAND * len(small) + 500
        sets: Sets | None = feasible_clusters(graph, least, budget)
        self.complete, largest = sets is not None, 3
        while sets is None:
            sets, largest = feasible_clusters(graph, least, budget, largest), largest - 1
        members = Sets(sets.start, small[sets.items]).matrix(len(self.z))
        around = ((members @ instance.graph.matrix()) > 0) > (members > 0)
        which, stand = members.nonzero()
        for t in range(1, self.instance.allowed.shape[1]):
            cut, possible = self.pick(self.z[:, t]), self.z[stand, t] >= 0
            self.add_rows(cut[stand[possible]] - around[which[possible]] @ cut, 0)

    def add_static_rows(self) -> None:
        """A stand is not cut while a neighbour is bare from an earlier period."""
        stand, neighbour = self.instance.graph.matrix().nonzero()
        periods = np.arange(self.instance.allowed.shape[1])
        for t in periods[2:]:
            earlier = self.by_stand((periods < t) & (t < periods + self.instance.greenup[:, None]))
            pairs = (self.z[stand, t] >= 0) & (np.diff(earlier.indptr)[neighbour] > 0)
            self.add_rows(self.pick(self.z[stand[pairs], t]) + earlier[neighbour[pairs]], 1)

    def add_clique_windows(self, cliques: Sets, shares: Ints) -> None:
        """Static green-up on cliques: blocks of different periods take turns in each.

        `shares[layer, k]` is the column of clique k's use in that layer, or -1.
        """
        instance = self.instance
        shortest = np.minimum.reduceat(instance.greenup[cliques.items], cliques.start[:-1])
        option = instance.options[0]
        period = np.flatnonzero(option["first"] < option["last"])
        used = [t for t in period if (self.z[:, t] >= 0).any()]
        for now in used[1:]:
            window = sum(
                self.pick(np.where(now < t + shortest, shares[option["first"][t]], -1))
                for t in used
                if t <= now
            )
            self.add_rows(window, 1)
