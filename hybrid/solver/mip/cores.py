"""SCIP on the core of a formulation: the columns that lose least at the LP's prices, with its cuts.

A schedule that has a column is worth at most the LP's bound less that column's loss. So what SCIP
proves for a core holds for the whole problem down to a `floor`, which the least loss left out sets.
Each time that SCIP finishes, the core grows, until it lacks no column that could gain.
"""

import numpy as np
from scipy import sparse

from hybrid.exact.process import ScipProcess
from hybrid.formulations.mip import Formulation
from hybrid.model.base.arrays import Ints
from hybrid.model.base.sets import Sets
from hybrid.model.base.thresholds import ROUNDING
from hybrid.relax.cluster_rows import new_stack, rows_of_clusters
from hybrid.relax.relaxation import Relaxation
from hybrid.solver.mip.full_mip import solve_whole
from hybrid.solver.run.board import Board

FEWEST = 3_000  # columns in the first core, which otherwise has about as many as the LP uses
GROWTH = 1.4  # the time of the root LP grows much faster than its size
BATCH = 20_000  # clusters, whose rows are in memory at once


class Cores:
    """A formulation of the LP's own instance, at the prices of the LP's last round."""

    def __init__(self, model: Formulation, lp: Relaxation) -> None:
        self.model, self.total = model, lp.latest_bound
        instance, rows = lp.instance, lp.rows
        (gains, most, _), choices = lp.pricing(), instance.choices
        lost = np.repeat(most, choices.sizes) - gains
        self.losses = np.zeros(model.master.width + 1)
        self.losses[model.column] = lost
        self.losses = self.losses[:-1]

        priced = rows.master.height + np.flatnonzero(lp.y[rows.master.height :] > 0)
        self._rhs, self._cuts = rows.rhs[priced], model.master.widen(rows.matrix[priced])
        bare = instance.patterns.bare(len(instance.standing))[instance.options["pattern"]]
        for layer, clusters, columns in model.area.openings():
            least = choices.reduce(np.minimum, np.where(bare[choices.items, layer], lost, np.inf))
            self.losses[columns] = clusters @ np.where(instance.standing[layer], 0, least)
            for first in range(0, len(columns), BATCH):
                some = slice(first, first + BATCH)
                entries = _in_rows(lp, clusters[some], layer)
                self.losses[columns[some]] += (entries @ lp.y).clip(0)
                self._cuts += entries[:, priced].T @ model.master.pick(columns[some])

    def core(self, size: int, start: Ints) -> Formulation:
        """With the columns of a legal `start`, and about `size` more."""
        instance, losses = self.model.master.instance, self.losses
        margin = 2 * ROUNDING * (abs(self.total) + np.abs(instance.values(start)).sum())
        gap = self.total - instance.objective(start) + 2 * margin
        ranked = np.sort(losses[self.model.is_priced])
        most = min(gap, ranked[size] if size < len(ranked) else np.inf)
        closed = (losses > most) & (self.model.all_values(start) == 0)
        floor = self.total - losses[closed].min(initial=np.inf) + margin
        return self.model.narrowed(closed, self._cuts, self._rhs, floor)


def _in_rows(lp: Relaxation, clusters: sparse.csr_array, layer: int) -> sparse.csr_array:
    """(clusters, the LP's rows). One that reaches out of the pool is in none, which is weaker."""
    pool, count = lp.clusters.pool, clusters.shape[0]
    if pool is None:
        return sparse.csr_array((count, len(lp.rows)))
    pooled = clusters[:, pool.stands].tocsr()
    members = Sets.of(pooled)
    members = members.where((members.sizes == np.diff(clusters.indptr))[members.owners()])
    entries = rows_of_clusters(new_stack(lp.rows, pool), members, np.full(count, layer))
    return entries.matrix(len(lp.rows))


def solve_cores(
    board: Board,
    process: ScipProcess,
    kind: str,
    model: Formulation,
    lp: Relaxation | None,
    seconds: float,
) -> bool:
    """As `solve_whole`, to which it comes down without prices and a schedule to start from."""
    end = board.clock.now() + seconds
    if (
        lp is None
        or board.choice is None
        or not (board.options.warm_start and np.isfinite(lp.latest_bound))
    ):
        return solve_whole(board, process, kind, model, seconds)
    with board.doing("building the model"):
        cores, size = Cores(model, lp), max(FEWEST, int((lp.x > 0.01).sum()))
    while True:
        core = cores.core(size, start := board.choice)
        ended = solve_whole(board, process, kind, core, end - board.clock.now(), start)
        if not ended or board.finished() or core.floor <= board.instance.objective(start):
            return ended
        size = int(GROWTH * size) + 1
