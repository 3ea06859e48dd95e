"""One thread's search: its state, its scales, and how its work is measured out."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hybrid.core.instance import Instance
from hybrid.model.arrays import Ints
from hybrid.search.construct import assign, settle_blocks
from hybrid.search.moves import Menu
from hybrid.search.state import new_state

CHUNK = 50_000  # moves between looks at the clock

# The curvature of the penalties, in stand values for each squared stand of excess.
SOFT, STIFF = 0.002, 1.0


class Effort(NamedTuple):
    """Work that ends at either limit. With no limit on seconds, it repeats exactly."""

    moves: float = math.inf
    seconds: float = math.inf

    def share(self, part: float) -> "Effort":
        return Effort(self.moves * part, self.seconds * part)


class Search:
    """`pause` is called between chunks of work, and ends the work by returning true."""

    def __init__(
        self,
        instance: Instance,
        seed: np.random.SeedSequence,
        pause: Callable[["Search"], bool] = lambda search: False,
    ) -> None:
        self.instance, self.pause = instance, pause
        self.state = new_state(instance, seed)
        self.random = np.random.default_rng(seed)
        worth = instance.worth()
        # The value of the stand that a random unit of value lies in: slivers do not lower it.
        self.scale = float(worth @ worth / worth.sum())
        choices = instance.allowed.sum(axis=1) - 1
        self.sweep = max(int(choices.clip(0).sum()), 1)  # moves that try each option once
        movable = np.flatnonzero(choices > 0) if (choices > 0).any() else [0]
        swaps = 10 if len(instance.rows) else 0
        self.menu = Menu(np.array(movable, np.int32), swaps, 50, 2 * self.scale)
        self._everyone = np.arange(len(worth))

    @property
    def best_objective(self) -> float:
        return float(self.state.scalars["best"][0])

    @property
    def energy(self) -> float:
        """The current value less its penalties, as of the last kernel that searched."""
        scalars = self.state.scalars[0]
        return float(scalars["value"] - scalars["penalty"])

    def forget_best(self) -> None:
        self.state.scalars["best"] = -np.inf

    def load(self, periods: Ints) -> None:
        """Go to a schedule that is known to break no rule but the side rows."""
        assign(self.instance, self.state, self._everyone, periods.astype(np.int32), False)

    def add_cuts(self, stands: Ints, periods: Ints) -> None:
        """Cut each of `stands` in turn, in its entry of `periods`, if it fits."""
        assign(self.instance, self.state, stands.astype(np.int64), periods.astype(np.int32), True)

    def start(self, wanted: Ints | None = None) -> bool:
        """Go to the forced cuts, plus as much of `wanted` as fits. False if they cannot be made."""
        instance, state = self.instance, self.state
        forced = np.flatnonzero(~instance.allowed[:, 0])
        least = instance.allowed.argmax(axis=1)
        for attempt in range(20 if instance.min_block else 1):
            self.load(0 * least)
            self.add_cuts(forced, least)
            if not state.period[forced].all():
                return False
            if wanted is not None and attempt < 3:
                values = instance.options["value"][self._everyone, wanted]
                order = np.argsort(-values, kind="stable")
                self.add_cuts(order[instance.allowed[order, wanted[order]]], wanted)
            if not instance.min_block or settle_blocks(instance, state):
                state.totals[:] = instance.totals(state.period)  # sheds rounding errors
                return True
        return False

    def chunks(self, effort: Effort) -> Iterator[tuple[float, float, int]]:
        """Pieces of `effort`: how far along each begins and ends, from 0 to 1, and its moves."""
        began, moves, along, size = time.monotonic(), 0, 0.0, CHUNK
        if effort.seconds < 1:
            size //= 10
        while along < 1 and effort.seconds > 0 and not self.pause(self):
            count = max(1, math.ceil(min(size, effort.moves - moves)))
            spent = (time.monotonic() - began) / effort.seconds
            by_time = spent * (moves + count) / moves if moves else 0.0
            moves += count
            reached = min(1.0, max(along, by_time, moves / max(effort.moves, 1)))
            yield along, reached, count
            along = reached
