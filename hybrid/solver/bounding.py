"""The LP bound as a worker of a run."""

import math
import time

import numpy as np

from hybrid.core.instance import Instance
from hybrid.exact.formulations import Formulation
from hybrid.exact.master import Master
from hybrid.model.limits import OPTIMAL_GAP
from hybrid.relax.pool import make_pool
from hybrid.relax.program import Relaxation
from hybrid.solver.board import Board

ROUGH, CONVERGED = 1e-3, 1e-7  # relative errors; cuts and dives need only a rough LP
MOST_ITERATIONS = 400_000
_ROUNDS_PER_CUT, _ITERATIONS_PER_ROUND = 6, 100


class Bounder:
    """One relaxation, which posts each bound that it reaches."""

    def __init__(self, board: Board, kind: str = "cluster", clusters_per_stand: int = 0) -> None:
        """The pool of clusters is as large as the time allows, unless its size is given."""
        self.board = board
        self._random = np.random.default_rng(board.options.seed)
        self._history: list[float] = []  # the bound after each round of cuts
        self._loose: float | None = None  # the bound with no area rule
        with board.doing("bounding"):
            self.lp = Relaxation(Master(board.instance))
            # Where nothing costs anything, no schedule is worth between 0 and the smallest cut.
            costs = self.lp.linear.cost
            self._least_gain = costs[costs != 0].min(initial=math.inf)
            if kind != "no-area":
                solved = self.solve(ROUGH / 10, board.seconds_left / 10)
                if board.finished():
                    board.area_cost = 0.0 if board.gap <= OPTIMAL_GAP else None
                    return
                self._loose = self.lp.bound if solved else None
                loose, self.lp = self.lp, self._with_area_rule(kind, clusters_per_stand)
                self.lp.take_prices(loose)

    def _with_area_rule(self, kind: str, clusters_per_stand: int) -> Relaxation:
        instance = self.board.instance
        if kind == "cell":
            return Relaxation(Formulation(instance, "cell", budget=3_000_000).master)
        master = Master(instance)
        if instance.static and len(set(instance.greenup.tolist())) > 1:
            master.add_static_rows()
        seconds = min(self.board.seconds_left, 120)
        budget = max(int(10_000 * seconds), 200_000, min(40 * len(instance.allowed), 8_000_000))
        if clusters_per_stand:
            budget = 5000 + clusters_per_stand * len(instance.allowed)
        return Relaxation(master, make_pool(instance, budget))

    def solve(self, error: float = CONVERGED, seconds: float = math.inf) -> bool:
        """Iterate for at most `seconds`. Returns whether the relative `error` was reached."""
        end, last, close = time.monotonic() + seconds, self.lp.iterations + MOST_ITERATIONS, 0
        with self.board.doing("bounding"):
            while close < 2 and self.lp.iterations < last and not self.board.finished():
                self._advance()
                close = close + 1 if self.lp.error <= error else 0
                if time.monotonic() > end:
                    break
        return close == 2

    def cut(self) -> None:
        """One round of zero-half cuts."""
        with self.board.doing("cutting"):
            self.lp.add_halves(self._random)
            for _ in range(_ROUNDS_PER_CUT):
                if not self.board.finished():
                    self._advance(_ITERATIONS_PER_ROUND)
        self.lp.length = _ITERATIONS_PER_ROUND
        self._history.append(self.lp.bound)

    def stalled(self, tolerance: float) -> bool:
        """Whether the later half of the cuts lowered the bound by less than this share."""
        bounds = self._history
        return len(bounds) > 5 and bounds[len(bounds) // 2] - bounds[-1] <= tolerance * abs(
            bounds[-1]
        )

    def tighten(self, seconds: float) -> None:
        """The LP, then cuts for as long as they pay, within `seconds`."""
        end = time.monotonic() + seconds
        self.solve(ROUGH, seconds)
        while time.monotonic() < end - seconds / 8 and not (
            self.stalled(2e-4) or self.board.finished()
        ):
            self.cut()
        self.solve(1e-5, end - time.monotonic())

    def _advance(self, count: int = 0) -> None:
        board, linear = self.board, self.lp.linear
        bound = self.lp.advance(count)
        # A bound below what any schedule is worth proves that none is legal.
        worst = np.minimum(linear.cost * linear.lower, linear.cost * linear.upper).sum()
        hopeless = bound < worst - 1e-6 * self.lp.worth.sum()
        proved = -math.inf if hopeless else 0.0 if 0 < bound < self._least_gain else bound
        board.prove(proved, "cuts" if self._history else "relaxation")
        if self.lp.error < 10 * ROUGH or board.proved:
            board.prices = self.lp.prices
            tightest = bound if self.lp.error < ROUGH or not board.proved else board.bound
            board.area_cost = (
                None if self._loose is None or tightest is None else self._loose - tightest
            )


def first_bound(board: Board) -> None:
    """The bound that costs nothing: every stand at its best."""
    board.prove(best_periods(board.instance), "best periods")


def best_periods(instance: Instance) -> float:
    """What the stands are worth with no rule between them, and a margin for rounding."""
    values = np.where(instance.allowed, instance.options["value"], -np.inf).max(axis=1)
    return float(values.sum() + 1e-13 * np.abs(values[np.isfinite(values)]).sum())
