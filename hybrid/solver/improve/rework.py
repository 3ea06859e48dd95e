"""The neighbourhood search of a revision: take back some changes, and anneal around them.

Nearly all of an earlier plan is to stay, so moves are spent only near the stands that have changed,
and on some others, among which the side rows can be made up.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.search.anneal import COLD, RATE, Regime, cool, rescue
from hybrid.search.firmness import SOFT, STIFF
from hybrid.solver.improve.heuristics import Worker

# Each try draws from these ranges, evenly on a log scale.
NEAR = 15, 150  # stands around those that have changed
FAR = 30, 1000  # stands anywhere
HEAT = 0.002, 0.03
SOFTNESS = SOFT, 0.3  # of the penalties at first
SWEEPS = 30, 200
UNDONE = 0.0, 0.5, 1.0  # shares of the changes that a try begins by taking back
MOST_SEEDS = 10  # changed stands in one try
TIDY = Regime((COLD, COLD / 10), (STIFF, 10 * STIFF), RATE)
TIDY_SWEEPS = 30


class Earlier(NamedTuple):
    """The choice that is nearest to the earlier plan, and the stands that had to leave it."""

    choice: Ints
    displaced: Flags

    def changed(self, choice: Ints) -> Ints:
        return np.flatnonzero((choice != self.choice) | self.displaced)


def rework(worker: Worker, earlier: Earlier, prices: Floats | None, seconds: float) -> None:
    """One try, from the incumbent. The search is left at the best that it found."""
    search, random, best = worker.search, worker.search.random, worker.board.choice

    draw = search.draw
    worker.publish()
    if best is None:
        worker.begin()
        best = search.state.choice.copy()
    seeds = random.permutation(earlier.changed(best))[:MOST_SEEDS]
    undone = seeds[random.random(len(seeds)) < random.choice(UNDONE)]
    wanted = best.copy()
    wanted[undone] = earlier.choice[undone]
    search.start(wanted)
    if prices is not None:
        search.take_prices(prices)
    focus = search.state.choice != wanted
    focus[_nearest(worker, seeds, int(draw(NEAR)))] = True
    if search.instance.rows.size or not len(seeds):
        focus |= random.random(len(focus)) * len(focus) < draw(FAR)
    search.forget_best()
    with search.focused(focus):
        regime = Regime((search.heat * draw(HEAT), COLD), (draw(SOFTNESS), STIFF), RATE)
        cool(search, search.sweeps(draw(SWEEPS), seconds), regime)
        rescue(search, search.sweeps(TIDY_SWEEPS, seconds))
    if search.best_objective > -np.inf:
        search.load(search.state.best)
        with search.focused(search.state.best != earlier.choice):
            cool(search, search.sweeps(TIDY_SWEEPS, seconds), TIDY)
    worker.publish()


def _nearest(worker: Worker, seeds: Ints, count: int) -> Ints:
    if not len(seeds):
        return seeds
    lengths = worker.search.instance.graph.matrix().astype(float)
    lengths.data += worker.search.random.random(len(lengths.data))
    distance = csgraph.dijkstra(lengths, indices=seeds, min_only=True)
    nearest = np.argsort(distance, kind="stable")[: len(seeds) + count]
    return nearest[np.isfinite(distance[nearest])]
