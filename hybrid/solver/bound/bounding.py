"""The LP bound as a worker of a run."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hybrid.formulations.area import AreaRule
from hybrid.formulations.master import Master
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Floats
from hybrid.model.base.thresholds import OPTIMAL_GAP
from hybrid.model.limits.reach import out_of_reach
from hybrid.relax.pool import Pool, make_pool
from hybrid.relax.probing import has_large_stands, refuted
from hybrid.relax.relaxation import Relaxation
from hybrid.runtime.timers import Timer
from hybrid.search.packing import is_lumpy
from hybrid.solver.run.board import Board

ROUGH, CONVERGED = 1e-3, 1e-7  # relative errors; cuts and dives need only a rough LP
MOST_ITERATIONS = 400_000
PATIENCE = 3000  # iterations, after which a bound that stands still counts as solved
_ROUNDS_PER_CUT, _ITERATIONS_PER_ROUND = 3, 100
# The rank of the cuts and the size of the search for them. Each stage follows when the last dries.
STAGES = (1, 200), (1, 500), (2, 500)
RETREAT = 0.88  # of the stands in a cluster, in the next pool
STRAINED_RETREAT = 3  # times what a pool has taken, which must be left if its pricing is strained
# Shares of the time. The first is of the run, for the LP without the area rule and for probing.
FIRST_SHARE, ROUGH_SHARE, LAST_SHARE = 0.1, 0.8, 1 / 8
# The stands in a cluster where a run has a second for so many stands and layers; what ten times
# the time adds; their range; and the share of that under a minimum block, which is harder to price.
USUAL_CLUSTER, USUAL_PACE, PER_DECADE, CLUSTER_RANGE, BLOCK_SHARE = 18, 70, 4.4, (11, 21), 2 / 3
DRY_ROUNDS, LUMPY_DRY_ROUNDS = 7, 2  # of a stage that still finds cuts, before it is judged
WIDEST_GAP, LEAST_GAIN = 0.02, 1e-5  # of the bound, in that judgement
CELL_BUDGET = 3_000_000  # entries of the cell formulation's rows
DRY = 0.05  # of the gap: the least that the later half of a stage must gain


@dataclass
class Duals:
    """What an LP has found out about the rules, once it is close enough to say."""

    prices: Floats | None = None  # of the side rows
    area_cost: float | None = None  # the LP without the area rule, less the LP


class KeptLp(NamedTuple):
    """An LP without and with the area rule, from which a later run may go on."""

    unruled: Relaxation
    ruled: Relaxation
    wanted: int  # the stands in a cluster that its run had time for
    most_stands: int  # those of its pool, after any retreat


class ValueRange(NamedTuple):
    floor: float  # less than any schedule is worth
    least_gain: float  # if nothing costs, the least value above 0

    @classmethod
    def of(cls, lp: Relaxation) -> "ValueRange":
        values, linear = lp.instance.entry_values(), lp.rows.linear
        worst = lp.instance.choices.reduce(np.minimum, values).sum() + linear.cost @ linear.upper
        costs, margin = np.r_[values, linear.cost], 1e-6 * (lp.worth.sum() + abs(worst))
        return cls(float(worst - margin), float(costs[costs != 0].min(initial=math.inf)))

    def rounded(self, bound: float) -> float:
        """A bound below what any schedule is worth proves that none is legal."""
        return -math.inf if bound <= self.floor else 0.0 if 0 < bound < self.least_gain else bound


class Bounder:
    """One relaxation, which posts each bound that it reaches, and fills in `duals`."""

    def __init__(
        self,
        board: Board,
        kind: str = "cluster",
        most_stands: int = 0,
        duals: Duals | None = None,
        probing: bool = False,
        kept: KeptLp | None = None,
    ) -> None:
        """Clusters have up to `most_stands`, or else as many as the time allows.

        A `kept` LP must be of the same encoding, under any masks. It is used if it can be.
        """
        self.board, self.duals, self._now = board, duals or Duals(), board.clock.now
        self.kept: KeptLp | None = None  # as of the last round
        self._random = np.random.default_rng(board.options.seed)
        self._stage, self._source = 0, "relaxation"
        self._rounds = LUMPY_DRY_ROUNDS if is_lumpy(board.instance) else DRY_ROUNDS
        self._history: list[float] = []  # the best estimate after each round of this stage's cuts
        self._loose: float | None = None  # the bound with no area rule
        self._unruled: Relaxation | None = None
        self._wanted = most_stands or _most_stands(board.instance, board.clock.length)
        with board.doing("bounding"):
            moved = kept and kept.unruled.moved_to(board.instance, *self._controls)
            self.lp = moved or self._new(Master(board.instance, blocks=kind == "no-area"))
            self.tightest = copy.copy(self.lp)  # as it stood at its best bound
            self._values = ValueRange.of(self.lp)
            if kind == "no-area":  # the plain LP may take a part of the smallest cut
                self._values = self._values._replace(least_gain=0.0)
                return
            solved = self.solve(ROUGH / 10, FIRST_SHARE * board.seconds_left)
            if probing and has_large_stands(board.instance) and self._probe():
                solved = self.solve(ROUGH / 10, FIRST_SHARE * board.seconds_left)
            if board.finished():
                self.duals.area_cost = 0.0 if board.gap <= OPTIMAL_GAP else None
                return
            self._loose = self.lp.bound if solved and not board.instance.min_block else None
            self._unruled = self.lp
            if not (kept and self._resume(kept)):
                self._add_area_rule(kind, self._wanted)

    @property
    def _controls(self) -> tuple[Callable[[], bool], Timer]:
        return self.board.finished, self.board.clock.timer

    def _new(self, master: Master, pool: Pool | None = None) -> Relaxation:
        return Relaxation(master, pool, *self._controls)

    def _resume(self, kept: KeptLp) -> bool:
        """False if there is time for a larger pool, or the kept rows do not hold here."""
        if kept.wanted < self._wanted:
            return False
        if (lp := kept.ruled.moved_to(self.board.instance, *self._controls)) is None:
            return False
        if self.lp.banned.any():
            lp.ban(self.lp.banned)
        self.lp, self._began = lp, self._now()
        self._wanted, self._most_stands = kept.wanted, kept.most_stands
        return True

    def _probe(self) -> bool:
        """Ban what large stands cannot do in a schedule as good as the best. True if any is."""
        board, end = self.board, self._now() + FIRST_SHARE * self.board.seconds_left
        least = max(self._values.floor, -math.inf if board.objective is None else board.objective)
        self.lp.ban(refuted(self.lp, least, lambda: board.finished() or self._now() > end))
        return bool(self.lp.banned.any())

    def _add_area_rule(self, kind: str, most_stands: int) -> None:
        self._most_stands, self._began = most_stands, self._now()
        self._stage, self._history = 0, []
        self.lp = self._with_area_rule(kind, most_stands)
        assert self._unruled is not None
        self.lp.continue_from(self._unruled)

    def _with_area_rule(self, kind: str, most_stands: int) -> Relaxation:
        instance = self.board.instance
        master = Master(instance, blocks=kind == "cell")
        if kind == "cell":
            return self._new(AreaRule(master, "cell", budget=CELL_BUDGET).master)
        if instance.static and (instance.interval != self.board.problem.greenup.max()).any():
            master.add_static_rows()
        pool = make_pool(instance, most_stands)
        left_out = instance.may_be_bare()
        left_out[pool.stands] = False
        master.add_block_rows(left_out | (instance.graph.matrix() @ left_out > 0))
        return self._new(master, pool)

    def solve(
        self, error: float = CONVERGED, seconds: float = math.inf, proof: bool = True
    ) -> bool:
        """Iterate for at most `seconds`. Returns whether the relative `error` was reached.

        Without `proof`, the point is then close to an optimum, but the bound may not be.
        """
        lp, end, first = self.lp, self._now() + seconds, self.lp.iterations
        close, estimate, moved = 0, math.inf, first
        with self.board.doing("bounding"):
            while close < 2 and lp.iterations < first + MOST_ITERATIONS:
                if self.board.finished():
                    return False
                late = self._now() > end
                self._advance(proof=proof and (late or close == 1))
                if lp.dual_estimate < estimate - error * abs(lp.dual_estimate) / 3:
                    estimate, moved = lp.dual_estimate, lp.iterations
                still = error > CONVERGED and lp.iterations - moved > PATIENCE
                # The drift of an LP that has no solution can be 0 while its bound falls.
                is_close = lp.drift <= error and (not close or moved < lp.iterations)
                close = close + 1 if is_close or still else 0
                if late:
                    break
        return close == 2

    def cut(self) -> None:
        """One round of zero-half cuts."""
        lp, self._source = self.lp, "cuts"
        with self.board.doing("cutting"):
            found = lp.add_cuts(self._random, *STAGES[self._stage])
            for _ in range(_ROUNDS_PER_CUT):
                if not self.board.finished():
                    self._advance(_ITERATIONS_PER_ROUND)
        lp.stepper = replace(lp.stepper, length=_ITERATIONS_PER_ROUND)
        self._history.append(min([lp.dual_estimate, *self._history[-1:]]))
        if self._is_dry(1 if not found and lp.drift < ROUGH / 10 else self._rounds):
            self._stage, self._history = self._stage + 1, []

    def _is_dry(self, rounds: int) -> bool:
        estimates, objective = self._history, self.board.objective
        gap = (
            0.0
            if objective is None
            else min(estimates[-1] - objective, WIDEST_GAP * abs(estimates[-1]))
        )
        least = max(DRY * gap, LEAST_GAIN * abs(estimates[-1]))
        return (
            len(estimates) > rounds
            and not estimates[(len(estimates) - 1) // 2] - estimates[-1] > least
        )

    def stalled(self) -> bool:
        """Whether no kind of cut pays any more."""
        return self._stage == len(STAGES)

    def tighten(
        self, seconds: float, publish: Callable[[Relaxation], None] = lambda _: None
    ) -> None:
        """The LP, then cuts for as long as they pay, within `seconds`. Each step is published.

        Cuts make clusters harder to price. If they become too hard, a smaller pool is tried.
        """
        board, began = self.board, self._now()
        end, last_cut = began + seconds, began + seconds * (1 - LAST_SHARE)
        self.solve(ROUGH, seconds * ROUGH_SHARE)
        publish(self.lp)
        while self._now() < last_cut and not (self.stalled() or board.proved or board.finished()):
            self.cut()
            pacing, now = self.lp.pacing, self._now()
            if not (pacing.is_strained or pacing.fell_short):
                publish(self.lp)
            elif end - now > (STRAINED_RETREAT if pacing.is_strained else 1) * (now - self._began):
                self._add_area_rule("cluster", int(RETREAT * self._most_stands))
                self.solve(ROUGH, end - self._now())
            else:
                return
        if not board.proved:
            self.solve(1e-6, min(end - self._now(), seconds * LAST_SHARE))
        publish(self.lp)

    def _advance(self, count: int = 0, proof: bool = False) -> None:
        board, bound = self.board, self.lp.advance(count, proof)
        if self.lp.latest_bound <= self.tightest.latest_bound:
            self.tightest = copy.copy(self.lp)
        if self._unruled is not None:
            self.kept = KeptLp(self._unruled, copy.copy(self.lp), self._wanted, self._most_stands)
        board.prove(self._values.rounded(bound), self._source)
        if self.lp.drift < 10 * ROUGH or board.proved:
            self.duals.prices = self.lp.prices
            tightest = bound if self.lp.error < ROUGH or not board.proved else board.bound
            self.duals.area_cost = (
                None if self._loose is None or tightest is None else self._loose - tightest
            )


def _most_stands(instance: Instance, seconds: float) -> int:
    """The stands in a cluster, up to which pricing is likely to stay within the time."""
    size = max(instance.may_be_bare().sum() * len(instance.standing), 1)
    most = USUAL_CLUSTER + PER_DECADE * np.log10(max(seconds, 1) * USUAL_PACE / size)
    return round(np.clip(most, *CLUSTER_RANGE) * (BLOCK_SHARE if instance.min_block else 1))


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
