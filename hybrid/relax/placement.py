"""The rows in which the clusters of a pool meet the LP.

Each layer has a row that links each stand to its clusters, and rows that let one cluster at a time
touch a clique. Under a minimum block, the cuts of a single period are a layer too.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.formulations.master import Master
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.relax.pool import Pool


class Placement(NamedTuple):
    """A cluster may be in a layer if the `credit` of its stands there comes to `least`.

    A stand that cannot be bare in a layer has a credit below 0.
    """

    resource_rows: Sets  # of resource r in a layer, at `r * layers + layer`
    credit: Floats  # (layers, stands)
    least: float
    periods: Ints  # (layers,): that of the layer's cuts, if its clusters are blocks; or else 0
    links: Ints  # the rows that are equations

    def confined(self, possible: Flags) -> "Placement":
        """With only the stands that are `possible` in the rows of `links`."""
        return self._replace(
            credit=np.where(possible.reshape(-1, self.layers).T.copy(), self.credit, -1)
        )

    @property
    def layers(self) -> int:
        return len(self.periods)


def place(master: Master, pool: Pool) -> Placement:
    """Add the pool's rows to the master."""
    instance, stands = master.instance, pool.stands
    marks, standing, periods = _layers(master)
    n, layers = len(stands), len(periods)
    bare = sparse.vstack([master.by_stand(marked)[stands] for marked in marks], "csr")
    by_stand = np.arange(n * layers).reshape(layers, -1).T.ravel()
    links = master.add_rows(-bare[by_stand], standing[:, stands].T.ravel())
    turns = _turns(instance, pool, periods)
    shared = master.add_rows(sparse.csr_array((turns.shape[1], master.width)), 1)
    sizes = np.r_[np.ones(len(links), int), np.diff(turns.indptr)]
    resource_rows = Sets.sized(sizes, np.r_[links, shared[turns.indices]].astype(np.uint32))
    credit = np.tile(_credit(instance, stands), (layers, 1))
    # What is left of a block, when a part of it has greened up, may be of any size.
    longer = instance.interval > instance.interval.min()
    credit[(standing | (longer & (periods == 0)[:, None]))[:, stands]] = np.inf
    possible = (np.diff(bare.indptr)[by_stand] > 0) | (standing[:, stands].T.ravel())
    return Placement(resource_rows, credit, instance.min_block, periods, links).confined(possible)


def _layers(master: Master) -> tuple[list[Flags], Flags, Ints]:
    """For each layer its clearings, the stands that are bare anyway, and its blocks' period."""
    instance, period = master.instance, master.clearings.spell["period"]
    marks = [master.newly_bare(k) for k in range(len(instance.standing))]
    periods = np.zeros(len(marks), np.int64)
    for k, marked in enumerate(marks):
        own = np.unique(period[marked])
        if len(own) == 1 and (marked == (period == own)).all() and not instance.standing[k].any():
            periods[k] = own[0]
    more = np.setdiff1d(period[period > 0], periods) if instance.min_block else periods[:0]
    standing = np.pad(instance.standing > 0, ((0, len(more)), (0, 0)))
    return marks + [period == t for t in more], standing, np.r_[periods, more]


def _turns(instance: Instance, pool: Pool, periods: Ints) -> sparse.csr_array:
    """(cliques * layers, rows). Under static green-up, the layers of a window share a row."""
    count = pool.cliques.size
    if not (instance.static and count):
        return sparse.eye_array(count * len(periods), format="csr")
    shortest = pool.cliques.reduce(np.minimum, instance.interval[pool.stands][pool.cliques.items])
    lengths, kind = np.unique(shortest, return_inverse=True)
    windows = [_windows(periods, length) for length in lengths]
    widths = np.array([own.shape[1] for own in windows])[kind]
    kinds = Sets.sized(
        np.concatenate([own.sum(axis=1) for own in windows]),
        np.concatenate([own.nonzero()[1] for own in windows]),
    )
    own = kinds.take((kind[:, None] * len(periods) + np.arange(len(periods))).ravel())
    first = np.repeat(np.cumsum(widths) - widths, len(periods))
    return Sets(own.start, own.items + first[own.owners()]).matrix(widths.sum())


def _windows(periods: Ints, length: int) -> Flags:
    """(layers, windows): the largest sets of layers whose periods are under `length` apart."""
    cutting = periods[periods > 0]
    inside = (periods[:, None] <= cutting) & (cutting < periods[:, None] + length)
    inside &= periods[:, None] > 0
    ending = np.ones(len(cutting), bool)
    ending[:-1] = (inside[:, :-1] > inside[:, 1:]).any(axis=0)
    return inside[:, ending]


def _credit(instance: Instance, stands: Ints) -> Floats:
    """Each stand's area, and the most that its block can have beyond its cluster in the pool.

    That is the pieces outside the pool that it touches, or anything if they lead on past its
    own neighbours.
    """
    area, adjacency = instance.graph.area, instance.graph.matrix().astype(np.int64)
    others = np.setdiff1d(np.flatnonzero(instance.may_be_bare()), stands)
    if not (instance.min_block and len(others)):
        return area[stands]
    piece = csgraph.connected_components(adjacency[others][:, others], directed=False)[1]
    members = Sets(np.arange(len(others) + 1), piece).matrix(piece.max() + 1)
    touched = (adjacency[stands][:, others] @ members > 0).astype(np.int64)
    near = adjacency[stands][:, stands] + sparse.eye_array(len(stands))
    reached = (near @ touched).multiply(touched).sum(axis=1)
    leads_on = reached < touched @ touched.sum(axis=0)
    return np.where(leads_on, np.inf, area[stands] + touched @ np.bincount(piece, area[others]))
