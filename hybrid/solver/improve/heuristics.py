"""Annealing and tabu search as workers of a run."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from hybrid.model.base.arrays import Floats, Ints
from hybrid.search.anneal import HOT, WARM, anneal, cool_and_trim, press, repair, rescue, trim
from hybrid.search.packing import HEURISTICS, Population, is_lumpy, is_tiny, pack
from hybrid.search.search import MOVE_SECONDS, Effort, Search
from hybrid.search.tabu import tabu_search
from hybrid.solver.run.board import Board

FIRST_SWEEPS = 10  # in the cold, enough for a first legal schedule on most forests
FIRST_RESCUE = 4  # times as long, if local rows are still broken
QUICK_SWEEPS, QUICK_SHARE = 60, 0.1  # of a first cooling, so that a run soon has a fair schedule
PACKING_SHARES = 0.45, 0.8  # of the effort, in a lumpy forest and in a tiny one
TRIMMED_STANDS = 100  # for each period: with fewer, trimming is most of a cooling
MENDING_SHARE = 0.15  # of a cooling, where rows are local
TRIM_SHARE = 0.04  # of a cooling that does not trim while it is warm
ENOUGH_SWEEPS = 200_000  # past this a heuristic gains nothing, so a tiny forest ends early
COOLING_SWEEPS, MOST_COOLINGS = 5000, 50  # a longer cooling gains less than another one would
PUBLISH_SECONDS = 0.05  # between offers, at least
CHECKER_SHARE = 0.025  # of a thread's time, at most


class Worker:
    """One thread's search, which hands its best schedules to the board as it goes."""

    def __init__(
        self,
        board: Board,
        number: int,
        base: Ints,
        start: Ints | None = None,
        finished: Callable[[], bool] | None = None,
        population: Population | None = None,
    ) -> None:
        """It stops when the board says so, unless it has its own `finished`."""
        self.board, self.number, self.base, self.start = board, number, base, start
        self._finished = finished or board.finished
        self.source, self.population = "anneal", population or Population()
        seed = np.random.SeedSequence([board.options.seed, number])
        self.search = Search(board.instance, seed, self._pause, base, board.clock.timer)
        self._due, self._offered = 0.0, -math.inf
        self._over: Callable[[], bool] = lambda: False

    def _pause(self, search: Search) -> bool:
        if self.board.clock.now() > self._due:
            self.publish()
        return self._finished() or self._over()

    @contextmanager
    def until(self, over: Callable[[], bool]) -> Iterator[None]:
        """Also end the search's work when `over` is true."""
        before, self._over = self._over, over
        try:
            yield
        finally:
            self._over = before

    @property
    def best(self) -> float:
        """The best objective that this thread knows of."""
        shared = self.board.objective
        return max(self.search.best_objective, -math.inf if shared is None else shared)

    def record(self, choice: Ints) -> None:
        """Go to a schedule, so that it is published in its turn if it is the best."""
        self.search.load(choice)
        repair(self.search, 0)

    def publish(self) -> None:
        search, board = self.search, self.board
        if search.best_objective not in (self._offered, -math.inf):
            self._offered = search.best_objective
            board.offer(search.state.best, self.source)
            checking = 0.0 if board.clock.timer.counts_work else board.clock.check_seconds
            self._due = board.clock.now() + max(PUBLISH_SECONDS, checking / CHECKER_SHARE)
        elif board.choice is None and search.state.scalars["stamp"][0]:
            board.offer_illegal(search.state.choice)

    def begin(self) -> bool:
        """Go to the user's schedule, repaired, or else to the cuts that must be made."""
        return self.search.start(self.start)

    def run(self, method: str, effort: Effort) -> None:
        """One heuristic, alone, for `effort`."""
        search, began = self.search, self.board.clock.now()
        if not self.begin():
            return
        self.source = method
        with self.board.doing("annealing" if method == "anneal" else "tabu search"):
            quick = effort.share(QUICK_SHARE)
            quick = Effort(min(quick.moves, QUICK_SWEEPS * search.sweep), quick.seconds)
            if method == "anneal":
                first = min(FIRST_SWEEPS * search.sweep, quick.moves / 2)
                repair(search, first / search.sweep, quick.seconds)
                rescue(search, Effort(first, quick.seconds).share(FIRST_RESCUE))
                self.publish()
                heat = HOT if self.start is None else WARM
                anneal(search, Effort(quick.moves - first, quick.seconds), heat)
            else:
                tabu_search(search, quick)
            self.publish()
            rest = Effort(effort.moves - quick.moves, effort.seconds)
            if effort.seconds < math.inf:
                rest = Effort(rest.moves, effort.seconds - (self.board.clock.now() - began))
            packing = is_lumpy(search.instance) * PACKING_SHARES[is_tiny(search.instance)]
            cooling = rest.share(1 - packing)
            self.cool(cooling, method, _rounds(search, cooling) if method == "anneal" else 1)
            if packing:
                self.population.prices = search.multipliers.copy()
                self.pack_for(rest.share(packing), method)

    def cool(
        self, effort: Effort, method: str = "anneal", rounds: int = 1, prices: Floats | None = None
    ) -> None:
        """Search from hot to cold so many times, and then mend and trim the side rows."""
        search, rows = self.search, self.search.instance.rows
        is_small = search.instance.choices.size < TRIMMED_STANDS * search.menu.by_period.shape[1]
        trims_warm = is_small and rows.size > 0 and not search.firmness.has_small_zones
        mending = MENDING_SHARE * rows.any_local
        trimming = TRIM_SHARE * (rows.size > 0 and not trims_warm and method == "anneal")
        each = effort.share((1 - mending - trimming) / rounds)
        for turn in range(rounds):
            if turn:
                search.firmness.firm_up()
            if prices is not None:
                search.take_prices(prices)
            elif trims_warm:
                search.multipliers[:] = 0  # a stiff end leaves them far too high
            if method == "tabu":
                tabu_search(search, each)
            elif trims_warm:
                cool_and_trim(search, each, prices is None and (self.number + turn) % 2 == 1)
            else:
                anneal(search, each)
        press(search, effort.share(mending / 3))
        rescue(search, effort.share(2 * mending / 3))
        if trimming:
            trim(search, effort.share(trimming))
        self.publish()

    def pack_once(self, most: Effort, method: str = "anneal", start: int | None = None) -> None:
        """One short run for a forest of few stands. The board's best is among its starts."""
        self.publish()
        if (best := self.board.choice) is not None:
            self.population.add(self.search.instance.objective(best), best)
        pack(self.search, self.population, most, HEURISTICS[method], start)
        self.publish()

    def pack_for(self, effort: Effort, method: str = "anneal") -> None:
        search, now = self.search, self.board.clock.now
        moves, end = search.moves + effort.moves, now() + effort.seconds
        while min(left := Effort(moves - search.moves, end - now())) > 0:
            tried = search.moves
            self.pack_once(left, method)
            if search.moves == tried:
                break

    def run_alone(self, method: str) -> None:
        """One heuristic for the whole run."""
        iterations = self.board.options.iterations
        if iterations:
            self.run(method, Effort(iterations))
        else:
            self.run(method, self.search.sweeps(ENOUGH_SWEEPS, self.board.seconds_left))


def _rounds(search: Search, effort: Effort) -> int:
    """A small forest gains more from several coolings than from one long one."""
    moves = min(effort.moves, effort.seconds / MOVE_SECONDS)
    return int(np.clip(moves / (COOLING_SWEEPS * search.sweep), 1, MOST_COOLINGS))
