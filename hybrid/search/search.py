"""One thread's search: its state, its scales, and how its work is measured out."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from hybrid.instance.instance import IDLE, Instance
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.runtime.timers import WALL, Timer
from hybrid.search.construct import assign, house, settle_blocks
from hybrid.search.firmness import Firmness
from hybrid.search.menu import NONE, Menu, cut_bits, listed, longest_list, ranked
from hybrid.search.moves import MOST_FILLERS
from hybrid.search.state import State, new_state

CHUNK = 50_000  # moves between looks at the clock
MOVE_SECONDS, CHUNK_SECONDS = 2.5e-7, 2e-4  # what a move and a chunk count as, in a counted run
USUAL_LOOKS = 300  # at neighbours, which a move on a map seldom exceeds
MOST_USES = 8  # of an option, on average, that leave a move about as fast as usual
SETTLING_ROUNDS = 100
EVICTIONS_PER_STAND = 20  # while stands that must be cut are being housed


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
        timer: Timer = WALL,
    ) -> None:
        self.instance, self.pause, self.fallback = instance.strict(), pause, fallback
        self.timer = timer
        self.moves = 0  # tried so far
        self.state = new_state(instance, seed)
        self.random = np.random.default_rng(seed)
        self.scale = _typical_worth(instance)
        self.firmness = Firmness(instance, self.state.rows, self.scale)
        self.heat = 3 if instance.min_block else 1  # a block takes more to move than a stand
        sizes = instance.choices.sizes
        movable = np.flatnonzero(sizes > 1) if (sizes > 1).any() else [0]
        swaps = 10 if instance.rows.size else 0
        lists = listed(self.instance, self.multipliers)
        self.menu = Menu(
            np.array(movable, np.int32),
            *lists,
            cut_bits(instance),
            swaps,
            0,
            50,
            2 * self.scale,
            *np.zeros((2, 0, 0), np.int32),
        )
        # The moves that try each listed option once.
        self.sweep = max(int((self.menu.shortlist.sizes - 1).clip(0).sum()), 1)
        self.drag = _drag(instance)
        self._everyone, self._passive = np.arange(len(sizes)), instance.passive()
        self._lists_vary = instance.rows.size > 0 and sizes.max() > longest_list(instance)
        self._listed_at = 0

    @property
    def parts(self) -> tuple[Instance, State, Menu, bool | None]:
        """What the kernels of both heuristics take first."""
        return self.instance, self.state, self.menu, self.instance.min_block > 0 or None

    @property
    def multipliers(self) -> Floats:
        """Each side row's adaptive price."""
        return self.state.rows["multiplier"]

    @property
    def best_objective(self) -> float:
        return float(self.state.scalars["best"][0])

    def sweeps(self, count: float, seconds: float = math.inf) -> Effort:
        return Effort(count * self.sweep, seconds)

    def draw(self, ends: tuple[float, float]) -> float:
        """A random number between the ends, evenly on a log scale."""
        return float(np.exp(self.random.uniform(*np.log(ends))))

    def largest(self, count: float) -> Flags:
        """So many of the stands that matter most, but no more than half of all."""
        worth = self.instance.worth()
        return worth > np.sort(worth)[::-1][min(int(count), len(worth) // 2)]

    def weightiest(self, share: float) -> Flags:
        """The largest stands, which have this share of all worth."""
        sums = np.sort(self.instance.worth())[::-1].cumsum()
        return self.largest(int(np.searchsorted(sums, share * sums[-1])))

    def forget_best(self) -> None:
        self.state.scalars["best"] = -np.inf

    @contextmanager
    def among_peers(self) -> Iterator[None]:
        """Mostly swap stands of like size, and aim at the side rows' very limits."""
        usual, margins = self.menu, self.state.rows["margin"].copy()
        peers, places = ranked(self.instance, usual.by_period)
        self.menu = usual._replace(swaps=55, exchanges=15, evictions=5, peers=peers, places=places)
        self.state.rows["margin"] /= 10
        try:
            yield
        finally:
            self.menu, self.state.rows["margin"] = usual, margins

    @contextmanager
    def fining(self) -> Iterator[None]:
        """Mostly exchange stands, and begin with the least fines."""
        usual, rows = self.menu, self.state.rows
        self.menu = usual._replace(swaps=15, exchanges=55, evictions=5)
        rows["surcharge"] = 0
        try:
            yield
        finally:
            self.menu = usual

    @contextmanager
    def focused(self, stands: Flags) -> Iterator[None]:
        """Begin every move at one of these stands. A sweep is then of their options alone."""
        usual, sweep = self.menu.stands, self.sweep
        own = usual[stands[usual]] if stands[usual].any() else usual
        self.menu = self.menu._replace(stands=own)
        self.sweep = max(int((self.menu.shortlist.sizes[own] - 1).clip(0).sum()), 1)
        try:
            yield
        finally:
            self.menu, self.sweep = self.menu._replace(stands=usual), sweep

    @contextmanager
    def holding(self, stands: Flags) -> Iterator["Search"]:
        """A search that leaves these stands as they are, and whose results this one then takes.

        It has the scales of the others, which the held ones may dwarf.
        """
        instance, choice = self.instance, self.state.choice
        rest = instance.restricted(
            np.repeat(~stands, instance.choices.sizes) | instance.taken(choice)
        )
        zoom = self.scale / _typical_worth(rest)
        rest = rest._replace(rows=rest.rows.magnified(zoom))
        seed = np.random.SeedSequence(self.random.integers(2**32))
        inner = Search(rest, seed, self.pause, choice.copy(), self.timer)
        inner.load(choice)
        inner.take_prices(self.multipliers / zoom)
        yield inner
        self.moves += inner.moves
        if inner.best_objective > self.best_objective:
            self.load(inner.state.best)
            self.state.best[:], self.state.scalars["best"] = inner.state.best, inner.best_objective
        self.load(inner.state.choice)
        self.multipliers[:] = inner.multipliers * zoom

    def load(self, choice: Ints) -> None:
        """Go to a schedule that is known to break no rule but the side rows."""
        assign(self.instance, self.state, self._everyone, choice.astype(np.int32), False)

    def take_prices(self, prices: Floats) -> None:
        self.multipliers[:] = prices
        self._relist()

    def add(self, stands: Ints, choice: Ints) -> None:
        """Give each of `stands` in turn its option in `choice`, if that fits."""
        assign(self.instance, self.state, stands.astype(np.int64), choice.astype(np.int32), True)

    def start(self, wanted: Ints | None = None, partial: bool = False) -> bool:
        """Go to the cuts that must be made, in whole blocks, plus as much of `wanted` as fits.

        Where they cannot be made, go to the fallback. False if there is none. If `partial`, other
        stands that could take any of several options are left to wait.
        """
        if not self._construct(wanted, partial):
            if self.fallback is None:
                return False
            self.load(self.fallback)
        return True

    def _construct(self, wanted: Ints | None, partial: bool) -> bool:
        instance, state, sizes = self.instance, self.state, self.instance.choices.sizes
        if not sizes.all():
            return False
        forced = np.where(sizes == 1, self._passive, IDLE)
        if self.fallback is None:
            self.load(0 * forced)
            self.add(self._everyone, forced)
            if not np.array_equal(state.choice, forced):
                return False
        else:
            self.load(forced)  # they are part of the fallback, so they fit, if only just
        if wanted is None and not partial:
            wanted = np.where(self.menu.by_period[:, 0] == NONE, IDLE, self._passive)
        if wanted is not None:
            order = np.argsort(-instance.values(wanted), kind="stable")
            self.add(order[wanted[order] != IDLE], wanted)
        patience = 1000 + EVICTIONS_PER_STAND * len(sizes)
        waits = not partial and (state.choice[~instance.may_idle()] == IDLE).any()
        if waits and not house(instance, state, self.menu, 0 * state.changed, patience):
            return False
        return not instance.min_block or settle_blocks(instance, state, self.menu, SETTLING_ROUNDS)

    def _relist(self) -> None:
        if self._lists_vary:
            shortlist, by_period = listed(self.instance, self.multipliers)
            self.menu = self.menu._replace(shortlist=shortlist, by_period=by_period)
            self._listed_at = self.moves

    def _recount(self) -> None:
        """Bring the side rows up to date with the schedule, which also sheds rounding errors."""
        self.state.rows["excess"] = self.instance.excess(self.state.choice)
        self.state.scalars["value"] = self.instance.values(self.state.choice).sum()

    def chunks(self, effort: Effort) -> Iterator[tuple[float, float, int]]:
        """Pieces of `effort`: how far along each begins and ends, from 0 to 1, and its moves."""
        self._recount()
        began, moves, along, size = self.timer.now(), 0, 0.0, CHUNK / self.drag
        if effort.seconds < 1:
            size /= 10
        while along < 1 and effort.seconds > 0 and not self.pause(self):
            if self.moves > self._listed_at + len(self.instance.choices.items) / 2:
                self._relist()
            count = max(1, math.ceil(min(size, effort.moves - moves)))
            spent = (self.timer.now() - began) / effort.seconds
            by_time = spent * (moves + count) / moves if moves else 0.0
            moves, self.moves = moves + count, self.moves + count
            reached = min(1.0, max(along, by_time, moves / max(effort.moves, 1)))
            yield along, reached, count
            self.timer.count(CHUNK_SECONDS + MOVE_SECONDS * self.drag * count)
            along = reached


def _typical_worth(instance: Instance) -> float:
    """That of the stand that a random unit of value lies in: slivers do not lower it."""
    worth = instance.worth()
    return float(worth @ (worth / worth.sum()))


def _drag(instance: Instance) -> float:
    """About how many times slower than usual a move is, for its neighbours, openings or totals."""
    area, degree = instance.graph.area, np.diff(instance.graph.start).mean()
    opening = len(area) * instance.limit / max(area.sum(), instance.limit)
    looks = degree * max(min(degree, MOST_FILLERS), opening)
    return float(
        max(1, looks / USUAL_LOOKS, len(instance.uses) / len(instance.options) / MOST_USES)
    )
