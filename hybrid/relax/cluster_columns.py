"""The LP's columns for clusters, by column generation."""

from functools import cached_property

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.relax.cluster_pricing import Offer
from hybrid.relax.cluster_rows import new_stack, rows_of_clusters
from hybrid.relax.placement import Placement
from hybrid.relax.pool import Pool
from hybrid.relax.rows import Rows

NEARBY = np.int64(1024)  # stands, whose rows fit in the cache together
_NONE = Sets(np.zeros(1, np.int64), np.zeros(0, np.uint32))


class ClusterColumns:
    """The clusters that are in the LP: their `members`, their `layers`, and their rows' `sets`."""

    def __init__(
        self, rows: Rows, pool: Pool | None, members: Sets, layers: Ints, sets: Sets | None = None
    ) -> None:
        self.rows, self.pool, self.members, self.layers = rows, pool, members, layers
        self.sets = self._rows_of(members, layers) if sets is None else sets

    @classmethod
    def single(cls, rows: Rows, pool: Pool | None) -> "ClusterColumns":
        """Each stand that may be a cluster on its own, in each layer."""
        if (at := rows.placement) is None:
            return cls(rows, pool, _NONE, np.zeros(0, np.int64))
        stands, layers = np.nonzero(at.least <= at.credit.T)
        members = Sets(np.arange(len(stands) + 1), stands.astype(np.uint32))
        return cls(rows, pool, members, layers.copy())

    def __len__(self) -> int:
        return len(self.layers)

    @cached_property
    def sizes(self) -> Floats:
        """The sum of the typical prices of each column's rows."""
        return self.sets.reduce(np.add, self.rows.scale[self.sets.items])

    def activity(self, x: Floats) -> Floats:
        """What a point adds to each row."""
        sums = np.bincount(self.sets.items, np.repeat(x, self.sets.sizes), len(self.rows))
        return sums.astype(float)

    def within(self, at: Placement) -> Flags:
        """The columns whose stands can all be bare in their layer."""
        credit = at.credit[np.repeat(self.layers, self.members.sizes), self.members.items]
        return self.members.reduce(np.minimum, credit) >= 0

    def take(self, which: Ints) -> "ClusterColumns":
        columns = self.members.take(which), self.layers[which], self.sets.take(which)
        return ClusterColumns(self.rows, self.pool, *columns)

    def under(self, rows: Rows) -> "ClusterColumns":
        """The same clusters, in rows with other cuts."""
        return ClusterColumns(rows, self.pool, self.members, self.layers)

    def renewed(self, staying: Flags, offer: Offer, x: Floats) -> tuple["ClusterColumns", Floats]:
        """The columns that stay and those that enter, with neighbours together; and values."""
        kept = np.flatnonzero(staying)
        keys = _keys(offer.clusters, offer.layers)
        held = np.r_[np.sort(_keys(self.members, self.layers)[kept]), np.uint64(0)]
        new = np.flatnonzero(held[np.searchsorted(held[:-1], keys)] != keys)
        entering, layers = offer.clusters.take(new), np.r_[self.layers, offer.layers[new]]
        members = self.members.followed_by(entering)
        sets = self.sets.followed_by(self._rows_of(entering, offer.layers[new]))
        order, x = np.r_[kept, len(self) + np.arange(len(new))], np.r_[x, np.zeros(len(new))]
        # Runs of columns that are alike spare the processor most of its wrong guesses at branches.
        region = members.items[members.start[:-1]] // NEARBY
        order = order[
            np.argsort(((2 * region + (x > 0)) * 2**20 + sets.sizes)[order], kind="stable")
        ]
        columns = members.take(order), layers[order], sets.take(order)
        return ClusterColumns(self.rows, self.pool, *columns), x[order]

    def _rows_of(self, members: Sets, layers: Ints) -> Sets:
        if self.pool is None:
            return _NONE
        return rows_of_clusters(new_stack(self.rows, self.pool), members, layers)


def _keys(members: Sets, layers: Ints) -> Ints:
    """A hash of each column. Where two clash, one waits to enter, which costs only time."""
    bits = (members.items.astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return members.reduce(np.add, bits ^ (bits >> np.uint64(32))) + layers.astype(np.uint64)
