"""The schedule that all threads improve, by fusing their own into it."""

import threading

import numpy as np

from hybrid.core.instance import Instance
from hybrid.model.arrays import Floats, Ints
from hybrid.search.fusion import fuse, soft_penalty
from hybrid.search.search import SOFT, Search


class Centre:
    """It may miss the side rows by a little: it is judged by its value less soft penalties."""

    def __init__(self, search: Search, periods: Ints, prices: Floats) -> None:
        self.instance: Instance = search.instance
        self.periods, self.prices = periods.copy(), prices.copy()
        self.stiffness = SOFT * search.scale
        self._lock = threading.Lock()

    def energy(self, periods: Ints) -> float:
        instance = self.instance
        pull = self.prices + self.stiffness * instance.excess(periods)
        penalty = soft_penalty(pull, instance.rows["charge"], self.stiffness)
        return float(instance.options["value"][np.arange(len(periods)), periods].sum() - penalty)

    def lend(self, search: Search) -> None:
        """Take `search` to this schedule and its prices."""
        search.load(self.periods)
        search.state.multipliers[:] = self.prices

    def absorb(self, search: Search) -> float:
        """Take in the best of the search's current schedule. Returns the gain."""
        instance, child = self.instance, search.state.period.copy()
        with self._lock:
            before = self.energy(self.periods)
            own, other = (
                (child, self.periods) if self.energy(child) > before else (self.periods, child)
            )
            mix = fuse(instance, own, other, self.prices, self.stiffness)
            if instance.min_block:
                mix = search.state.period.copy() if search.start(mix) else own
            self.periods = max(mix, own, key=self.energy)
            gain = self.energy(self.periods) - before
            step = 0.3 * self.stiffness * instance.excess(self.periods)
            self.prices = np.clip(self.prices + step, 0, instance.rows["charge"])
        return gain
