"""One thread's search: its state, its scales, and how its work is measured out."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hybrid.core.instance import Instance
from hybrid.model.arrays import Ints
from hybrid.search.construct import assign, settle_blocks
from hybrid.search.moves import MOST_FILLERS, Menu
from hybrid.search.state import new_state

CHUNK = 50_000  # moves between looks at the clock
USUAL_LOOKS = 300  # at neighbours, which a move on a map seldom exceeds
SETTLING_ROUNDS = 100

# The curvature of the penalties, in stand values for each squared stand of excess.
SOFT, STIFF = 0.002, 1.0


class Effort(NamedTuple):
    """Work that ends at either limit. With no limit on seconds, it repeats exactly."""

    moves: float = math.inf
    seconds: float = math.inf

    def share(self, part: float) -> "Effort":
        return Effort(self.moves * part, self.seconds * part)


class Search:
    """`pause` is called between chunks of work, and ends the work by returning true.

    `fallback` is a schedule that breaks no rule but the side rows, if one is known.
    """

    def __init__(
        self,
        instance: Instance,
        seed: np.random.SeedSequence,
        pause: Callable[["Search"], bool] = lambda search: False,
        fallback: Ints | None = None,
    ) -> None:
        self.instance, self.pause, self.fallback = instance.strict(), pause, fallback
        self.moves = 0  # tried so far
        self.state = new_state(instance, seed)
        self.random = np.random.default_rng(seed)
        worth = instance.worth()
        # The value of the stand that a random unit of value lies in: slivers do not lower it.
        self.scale = float(worth @ (worth / worth.sum()))
        self.heat = 3 if instance.min_block else 1  # a block takes more to move than a stand
        choices = instance.allowed.sum(axis=1) - 1
        self.sweep = max(int(choices.clip(0).sum()), 1)  # moves that try each option once
        movable = np.flatnonzero(choices > 0) if (choices > 0).any() else [0]
        swaps = 10 if len(instance.rows) else 0
        self.menu = Menu(np.array(movable, np.int32), swaps, 50, 2 * self.scale)
        self.drag = _drag(instance)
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
        """Go to the forced cuts, in whole blocks, plus as much of `wanted` as fits.

        Where they cannot be made, go to the fallback. False if there is none.
        """
        if not self._construct(wanted):
            if self.fallback is None:
                return False
            self.load(self.fallback)
        self.state.totals[:] = self.instance.totals(self.state.period)  # sheds rounding errors
        return True

    def _construct(self, wanted: Ints | None) -> bool:
        instance = self.instance
        forced, least = np.flatnonzero(~instance.allowed[:, 0]), instance.allowed.argmax(axis=1)
        if self.fallback is None:
            self.load(0 * least)
            self.add_cuts(forced, least)
            if not self.state.period[forced].all():
                return False
        else:
            self.load(least)  # they are part of the fallback, so they fit, if only just
        if wanted is not None:
            values = instance.options["value"][self._everyone, wanted]
            order = np.argsort(-values, kind="stable")
            self.add_cuts(order[instance.allowed[order, wanted[order]]], wanted)
        return not instance.min_block or settle_blocks(instance, self.state, SETTLING_ROUNDS)

    def chunks(self, effort: Effort) -> Iterator[tuple[float, float, int]]:
        """Pieces of `effort`: how far along each begins and ends, from 0 to 1, and its moves."""
        began, moves, along, size = time.monotonic(), 0, 0.0, CHUNK / self.drag
        if effort.seconds < 1:
            size /= 10
        while along < 1 and effort.seconds > 0 and not self.pause(self):
            count = max(1, math.ceil(min(size, effort.moves - moves)))
            spent = (time.monotonic() - began) / effort.seconds
            by_time = spent * (moves + count) / moves if moves else 0.0
            moves, self.moves = moves + count, self.moves + count
            reached = min(1.0, max(along, by_time, moves / max(effort.moves, 1)))
            yield along, reached, count
            along = reached


def _drag(instance: Instance) -> float:
    """About how many times slower than usual a move is, with many neighbours or wide openings."""
    area, degree = instance.graph.area, np.diff(instance.graph.start).mean()
    opening = len(area) * instance.limit / max(area.sum(), instance.limit)
    return float(max(1, degree * max(min(degree, MOST_FILLERS), opening) / USUAL_LOOKS))
