"""The current solution of the large neighbourhood search, into which all threads fuse theirs."""

import threading

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Floats, Ints
from hybrid.search.firmness import SOFT
from hybrid.search.fusion import fuse, soft_penalty
from hybrid.search.search import Search

LEARNING = 0.3
DUAL_STEP = 0.3  # of a full step of the multipliers, which would overshoot between fusions


class CurrentSolution:
    """It may miss the side rows by a little: it is judged by its value less soft penalties."""

    def __init__(self, search: Search, choice: Ints, prices: Floats) -> None:
        self.instance: Instance = search.instance
        self.choice, self.prices = choice.copy(), prices.copy()
        self.stiffness = SOFT * search.scale
        self._lock = threading.Lock()

    def energy(self, choice: Ints) -> float:
        instance = self.instance
        pull = self.prices + self.stiffness * instance.excess(choice)
        penalty = soft_penalty(pull, instance.rows.charge, self.stiffness)
        return float(instance.values(choice).sum() - penalty)

    def lend(self, search: Search) -> None:
        """Take `search` to this schedule and its prices."""
        search.load(self.choice)
        search.take_prices(self.prices)

    def learn(self, prices: Floats) -> None:
        """Move towards the prices at which the rows of the whole forest have been met."""
        whole = np.arange(len(prices)) < self.instance.rows.first_local
        with self._lock:
            self.prices = self.prices + LEARNING * whole * (prices - self.prices)

    def absorb(self, search: Search) -> float:
        """Take in the best of the search's current schedule. Returns the gain."""
        instance, child = self.instance, search.state.choice.copy()
        with self._lock:
            before = self.energy(self.choice)
            own, other = (
                (child, self.choice) if self.energy(child) > before else (self.choice, child)
            )
            mix = fuse(instance, own, other, self.prices, self.stiffness)
            self.choice = max(mix, own, key=self.energy)
            gain = self.energy(self.choice) - before
            step = DUAL_STEP * self.stiffness * instance.excess(self.choice)
            self.prices = np.clip(self.prices + step, 0, instance.rows.charge)
        return gain
