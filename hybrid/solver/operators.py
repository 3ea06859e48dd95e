"""The ways in which `auto` improves a schedule. Each returns what it gained."""

import time
from collections import deque

import numpy as np

from hybrid.model.arrays import Ints
from hybrid.relax.dive import dive
from hybrid.relax.program import Relaxation
from hybrid.search.anneal import anneal, fit, temper
from hybrid.search.centre import Centre
from hybrid.search.regions import patches
from hybrid.search.search import Effort
from hybrid.search.tabu import tabu_search
from hybrid.solver.heuristics import Worker
from hybrid.solver.reduced import solve_reduced

FIT_SWEEPS, RESTART_SWEEPS = 100, 5000
RIVAL_ROUNDS = 6
REDUCED_STANDS, REDUCED_SECONDS = 400, 2.0  # the free stands and the time of a reduced model


class Operators:
    """One thread's operators, on the centre and the LP that all threads share."""

    def __init__(self, worker: Worker, centre: Centre, root: Relaxation) -> None:
        self.worker, self.centre, self.root = worker, centre, root
        self.board, self.search, self.random = worker.board, worker.search, worker.search.random
        self._process = self.board.new_process()
        self._elites: deque[Ints] = deque(maxlen=4)

    def reheat(self, centre: Centre | None = None) -> float:
        """Anneal a copy of the centre from a temperature that leaves most of it standing."""
        centre = centre or self.centre
        centre.lend(self.search)
        sweeps = self.random.uniform(50, 150) * (2 if self.search.instance.min_block else 1)
        temper(self.search, sweeps, self.random.uniform(0.02, 0.06))
        return centre.absorb(self.search)

    def patch(self, centre: Centre | None = None) -> float:
        """Clear patches of the centre, and fill them by a dive."""
        centre, search = centre or self.centre, self.search
        cleared = patches(
            search.instance.graph, int(self.random.integers(25, 60)), 0.5, self.random
        )
        self._dive(centre, 0.13, np.where(cleared, 0, centre.periods), 20)
        return centre.absorb(search)

    def dive(self, pace: float = 0.05) -> float:
        """Dive from nothing."""
        self._dive(self.centre, pace, None, 100)
        return self.centre.absorb(self.search)

    def rival(self) -> float:
        """Raise a second schedule from a dive, apart from the centre, and then fuse the two."""
        self._dive(self.centre, 0.06, None, 100)
        rival = Centre(self.search, self.search.state.period, self.centre.prices)
        for _ in range(RIVAL_ROUNDS):
            self.reheat(rival)
            self.patch(rival)
        rival.lend(self.search)
        self._elites.append(rival.periods)
        return self.centre.absorb(self.search)

    def fit(self) -> float:
        """Make a copy of the centre meet the side rows."""
        search, before = self.search, self.worker.best
        self.worker.publish()
        self.centre.lend(search)
        search.forget_best()
        fit(search, FIT_SWEEPS)
        return self._keep_best(before)

    def restart(self) -> float:
        """Anneal or tabu-search afresh, which meets the side rows where `fit` is too local."""
        search, before = self.search, self.worker.best
        self.worker.publish()
        search.forget_best()
        heuristic = anneal if self.random.random() < 0.5 else tabu_search
        heuristic(search, Effort(RESTART_SWEEPS * search.sweep, self.board.seconds_left))
        return self._keep_best(before)

    def recombine(self) -> float:
        """Let SCIP choose among the best schedule, the centre, the elites and the LP's support.

        With no legal schedule yet, this is a repair of the centre.
        """
        board, search, before = self.board, self.search, self.worker.best
        start = board.periods
        base, stands = self.centre.periods if start is None else start, np.arange(len(board.stands))
        options = self.root.shares() > 0.1
        for periods in (base, self.centre.periods, *self._elites):
            options[stands, periods] = True
        share = min(1.0, REDUCED_STANDS / max((options.sum(axis=1) > 1).sum(), 1))
        options[~patches(search.instance.graph, 100, share, self.random)] = False
        options[stands, base] = True
        seconds = min(REDUCED_SECONDS, board.seconds_left, (time.monotonic() - board.began) / 8)
        for periods in solve_reduced(search.instance, options, start, self._process, seconds):
            board.offer(periods, "scip")
            search.load(periods)
            self.centre.absorb(search)
        return self._gain_since(before)

    def _keep_best(self, before: float) -> float:
        if self.search.best_objective > -np.inf:
            self._elites.append(self.search.state.best.copy())
        self.worker.publish()
        return self._gain_since(before)

    def _gain_since(self, before: float) -> float:
        return self.worker.best - before if before > -np.inf else 0.0

    def _dive(self, centre: Centre, pace: float, kept: Ints | None, sweeps: float) -> None:
        if not dive(self.root, self.search, pace, kept):
            centre.lend(self.search)
        self.search.state.multipliers[:] = centre.prices
        temper(self.search, sweeps, 0.01)
