"""The LP bound as a worker of a run."""

import copy
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from hybrid.formulations.area import AreaRule
from hybrid.formulations.master import Master
from hybrid.instance.instance import Instance
from hybrid.model.arrays import Floats
from hybrid.model.outlook import out_of_reach
from hybrid.model.thresholds import OPTIMAL_GAP
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.solver.board import Board

ROUGH, CONVERGED = 1e-3, 1e-7  # relative errors; cuts and dives need only a rough LP
MOST_ITERATIONS = 400_000
_ROUNDS_PER_CUT, _ITERATIONS_PER_ROUND = 6, 100


@dataclass
class Duals:
    """What an LP has found out about the rules, once it is close enough to say."""

    prices: Floats | None = None  # of the side rows
    area_cost: float | None = None  # the LP without the area rule, less the LP


class Bounder:
    """One relaxation, which posts each bound that it reaches, and fills in `duals`."""

    def __init__(
        self,
        board: Board,
        kind: str = "cluster",
        crowd: int = 0,
        duals: Duals | None = None,
    ) -> None:
        """The pool of clusters is as large as the time allows, unless its size is given."""
        self.board, self.duals = board, duals or Duals()
        self._random = np.random.default_rng(board.options.seed)
        self._history: list[float] = []  # the bound after each round of cuts
        self._loose: float | None = None  # the bound with no area rule
        with board.doing("bounding"):
            self.lp = Relaxation(Master(board.instance, blocks=kind == "no-area"))
            self.tightest = copy.copy(self.lp)  # as it stood at its best bound
            self._worst, self._least_gain = _value_range(self.lp)
            if kind != "no-area":
                solved = self.solve(ROUGH / 10, board.seconds_left / 10)
                if board.finished():
                    self.duals.area_cost = 0.0 if board.gap <= OPTIMAL_GAP else None
                    return
                self._loose = self.lp.bound if solved else None
                loose, self.lp = self.lp, self._with_area_rule(kind, crowd)
                self.lp.continue_from(loose)

    def _with_area_rule(self, kind: str, crowd: int) -> Relaxation:
        instance = self.board.instance
        master = Master(instance, blocks=kind == "cell")
        if kind == "cell":
            return Relaxation(AreaRule(master, "cell", budget=3_000_000).master)
        if instance.static and (instance.interval != self.board.problem.greenup.max()).any():
            master.add_static_rows()
        pool = make_pool(instance, crowd or _crowd(instance, self.board.seconds_left))
        left_out = instance.may_be_bare()
        left_out[pool.stands] = False
        master.add_block_rows(left_out | (instance.graph.matrix() @ left_out > 0))
        return Relaxation(master, pool, self.board.finished)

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
            self.lp.add_cuts(self._random)
            for _ in range(_ROUNDS_PER_CUT):
                if not self.board.finished():
                    self._advance(_ITERATIONS_PER_ROUND)
        self.lp.stepper = replace(self.lp.stepper, length=_ITERATIONS_PER_ROUND)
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
        board, bound = self.board, self.lp.advance(count)
        if self.lp.latest_bound <= self.tightest.latest_bound:
            self.tightest = copy.copy(self.lp)
        # A bound below what any schedule is worth proves that none is legal.
        hopeless = bound < self._worst - 1e-6 * (self.lp.worth.sum() + abs(self._worst))
        proved = -math.inf if hopeless else 0.0 if 0 < bound < self._least_gain else bound
        board.prove(proved, "cuts" if self._history else "relaxation")
        if self.lp.error < 10 * ROUGH or board.proved:
            self.duals.prices = self.lp.prices
            tightest = bound if self.lp.error < ROUGH or not board.proved else board.bound
            self.duals.area_cost = (
                None if self._loose is None or tightest is None else self._loose - tightest
            )


def _crowd(instance: Instance, seconds: float) -> int:
    import os
    return int(os.environ.get("K", 12 if instance.min_block else 18))


def _value_range(lp: Relaxation) -> tuple[float, float]:
    """The least that a schedule is worth; and, if nothing costs, the least value above 0."""
    values, linear = lp.instance.entry_values(), lp.rows.linear
    worst = lp.instance.choices.reduce(np.minimum, values).sum() + linear.cost @ linear.upper
    costs = np.r_[values, linear.cost]
    return float(worst), float(costs[costs != 0].min(initial=math.inf))


def first_bound(board: Board) -> None:
    """The bound that costs nothing: every stand at its best."""
    board.prove(best_options(board.instance), "best periods")


def refute_unreachable(board: Board) -> None:
    """No schedule is legal if a limit is missed even when every stand does its best for it."""
    if any(out_of_reach(demand) for demand in board.problem.demands if demand.is_limit):
        board.prove(-math.inf, "limits")


def best_options(instance: Instance) -> float:
    """What the stands are worth with no rule between them, and a margin for rounding."""
    values = instance.choices.reduce(np.maximum, instance.entry_values(), -np.inf)
    return float(values.sum() + 1e-13 * np.abs(values[np.isfinite(values)]).sum())
