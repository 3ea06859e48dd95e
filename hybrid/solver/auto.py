"""The default method, and the warm start of the exact one.

The first thread bounds, and all threads improve one shared schedule.
"""

import math
import threading
import time

from hybrid.formulations.mip import Formulation
from hybrid.relax.probing import has_large_stands
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal, rescue, trim
from hybrid.search.current import CurrentSolution
from hybrid.search.search import Effort
from hybrid.solver.bound.bounding import ROUGH, Bounder, Duals
from hybrid.solver.bound.large_stands import branch_on_large
from hybrid.solver.bound.small_zones import Hint, bound_small_zones
from hybrid.solver.improve.heuristics import QUICK_SWEEPS, RESCUE_SHARE, Worker
from hybrid.solver.improve.operators import (
    OPERATORS,
    RESTART_SWEEPS,
    Bench,
    first_dive,
    is_lumpy,
    meet_rows,
)
from hybrid.solver.improve.selector import Selector
from hybrid.solver.improve.shortfall import cuts_nothing
from hybrid.solver.mip.cores import solve_cores
from hybrid.solver.mip.full_mip import cluster_model, formulate, solve_whole
from hybrid.solver.run.board import Board

SMALL_MODEL = 5_000  # clusters, up to which SCIP may well finish
MOST_OPTIONS = 50_000  # in a model that SCIP is not asked for
DIVE_ITERATIONS = 1_000  # of the LP, which is about what a first dive takes
EARLY = 0.15  # of the time: an LP that takes longer leaves too little for dives to beat annealing
FINISH = 0.25  # of the time, at the end
OFF_PEAK = 0.25  # of an operator's share: before the finish, or for dives where pricing is costly
BRIEF = 0.05  # of the time left: a cooling that would take longer is given all of it


class Auto:
    def __init__(self, board: Board, duals: Duals | None = None) -> None:
        self.board, self.duals = board, duals or Duals()
        self.root: Relaxation | None = None  # the LP that guides the dives
        self.current: CurrentSolution | None = None
        self.hints: list[Hint] = []
        self.selector = Selector(op for op in OPERATORS if op.applies(board.instance))
        self._early_until = time.monotonic() + EARLY * board.seconds_left
        self._early = False  # the LP came in time for all threads to dive
        self._lock = threading.Lock()
        self._exact = board.options.method == "exact"
        self._scip_asked = self._exact or board.options.formulation != "auto"
        self._process = board.new_process()
        if self._scip_asked:
            self._process.launch()
        board.stopping.awaiting_scip = self._scip_asked
        board.stopping.may_close = True

    def work(self, worker: Worker) -> None:
        try:
            if worker.number == 0:
                self._lead(worker)
            else:
                self._follow(worker)
        finally:
            self.board.stopping.may_close &= worker.number > 0
            worker.publish()

    def _follow(self, worker: Worker) -> None:
        self._anneal(worker)
        if bench := self._bench(worker):
            self._improve(bench, math.inf)

    def _anneal(self, worker: Worker) -> None:
        """Cool, for ever longer, until there is a harvest and an LP to go by."""
        board, search, sweeps, began = self.board, worker.search, QUICK_SWEEPS, time.monotonic()

        def may_dive() -> bool:
            return self._early and (sweeps > RESTART_SWEEPS or not cuts_nothing(board))

        worker.run("anneal", search.sweeps(sweeps, board.seconds_left / 12))
        while not (may_dive() or board.finished()):
            sweeps, pace = 3 * sweeps, search.moves / (time.monotonic() - began)
            share = 5 * BRIEF if cuts_nothing(board) else BRIEF
            brief = sweeps * search.sweep < share * pace * board.seconds_left
            effort = search.sweeps(sweeps if brief else RESTART_SWEEPS, board.seconds_left)
            with worker.until(may_dive):
                self._cool(worker, effort)
            if not brief and self.root is not None:
                break

    def _cool(self, worker: Worker, effort: Effort) -> None:
        search, instance = worker.search, self.board.instance
        trimming = 0.4 if is_lumpy(instance) else 0.04 * (instance.rows.size > 0)
        rescuing = RESCUE_SHARE * instance.rows.any_local
        if self.duals.prices is not None:
            search.take_prices(self.duals.prices)
        with self.board.doing("annealing"):
            anneal(search, effort.share(0.99 - trimming - rescuing))
            rescue(search, effort.share(rescuing))
            if trimming:
                trim(search, effort.share(trimming))
        worker.publish()

    def _lead(self, worker: Worker) -> None:
        board, alone = self.board, self.board.options.threads == 1
        if alone:
            worker.run("anneal", worker.search.sweeps(3 * QUICK_SWEEPS, board.seconds_left / 8))
        bounder = Bounder(board, duals=self.duals, probing=True)
        if not self._find_root(bounder, alone):
            self._cool(worker, Effort(seconds=board.seconds_left))
            return
        bench = None if self._early and not alone else self._bench(worker)
        share = 0.25 if self._exact else 0.6 if bench is None else 0.4
        bounder.tighten(share * board.seconds_left, self._publish)
        bench = bench or self._bench(worker)
        seconds = board.seconds_left / (6 if alone or self._exact else 3)
        bound_small_zones(board, bounder.tightest, seconds, self.hints)
        if bench and not board.proved and (alone or not self._exact):
            seconds = min(board.seconds_left / 8, 0.002 * board.instance.choices.size)
            self._improve(bench, seconds, slow=False)
        self._branch(bounder.tightest, board.seconds_left / (2 if alone and not self._exact else 1))
        board.stopping.may_close = False
        if has_large_stands(board.instance):
            branch_on_large(board, board.seconds_left / (3 if alone else 1.5))
        if bench:
            self._improve(bench, math.inf)

    def _find_root(self, bounder: Bounder, alone: bool) -> bool:
        """Solve the LP far enough to dive on. False if annealing makes better use of the time."""
        board = self.board

        def reaches(seconds: float, proof: bool = True) -> bool:
            near = bounder.solve(3 * ROUGH, seconds, proof)
            return near or bounder.lp.iterations > DIVE_ITERATIONS

        early = reaches(self._early_until - time.monotonic(), proof=False)
        ready = early or reaches(board.seconds_left / 3)
        may_wait = board.choice is not None and not board.stopping.awaiting_scip
        if not ready and may_wait and (alone or not reaches(math.inf)):
            return False
        self._publish(bounder.lp)
        self._early = early
        return True

    def _publish(self, lp: Relaxation) -> None:
        self.root = lp.fork()

    def _branch(self, lp: Relaxation, seconds: float) -> None:
        """SCIP if it was asked for, or if reduced costs leave a model small enough."""
        board, ended = self.board, False
        if board.finished():
            return
        if self._scip_asked:
            if model := formulate(board, board.options.formulation):
                ended = solve_cores(board, self._process, *model, lp, seconds)
        elif model := _small_model(board, lp):
            ended = solve_whole(board, self._process, *model, seconds)
        board.stopping.awaiting_scip = False
        if ended and board.settled:
            board.halt()

    def _bench(self, worker: Worker) -> Bench | None:
        """A thread's bench, after a first dive if there is no current solution yet."""
        board, search = self.board, worker.search
        if board.finished() or not worker.begin():
            return None
        assert self.root is not None
        with self._lock:
            first = self.current is None
            choice = search.state.choice if board.choice is None else board.choice
            self.current = self.current or CurrentSolution(search, choice, self.root.prices)
        bench = Bench(worker, self.current, self.root, self.hints)
        if first:
            worker.source = "dive"
            with board.doing("diving"):
                first_dive(bench)
                meet_rows(bench)
        return bench

    def _improve(self, bench: Bench, seconds: float, slow: bool = True) -> None:
        """Run operators for `seconds`: only the quick ones, unless `slow`."""
        board, worker, end = self.board, bench.worker, time.monotonic() + seconds
        while (began := time.monotonic()) < end and not board.finished():
            assert self.root is not None
            operator = self.selector.choose(board.clock.elapsed if slow else -1.0)
            bench.root, worker.source = self.root, operator.name
            with board.doing(operator.phase):
                gain = operator.run(bench)
            worker.record(bench.current.choice)
            took = time.monotonic() - began
            if operator.finishes and not self._is_finishing():
                gain, took = 0.0, took / OFF_PEAK
            elif operator.phase == "diving" and not self.root.pacing.is_cheap:
                took /= OFF_PEAK
            self.selector.credit(operator, gain, took)

    def _is_finishing(self) -> bool:
        """Whether meeting the side rows is the main work: at the end, or where that is hard."""
        board, instance = self.board, self.board.instance
        is_hard = is_lumpy(instance) or instance.rows.any_local or cuts_nothing(board)
        return is_hard or board.seconds_left < FINISH * board.options.time_limit


def _small_model(board: Board, lp: Relaxation) -> tuple[str, Formulation] | None:
    instance, start = board.instance, board.choice
    if start is not None:
        promising = lp.promising(instance.objective(start))
        instance = instance.restricted(promising | instance.taken(start))
    if len(instance.choices.items) > MOST_OPTIONS:
        return None
    model = cluster_model(instance, SMALL_MODEL)
    if not model and instance.choices.size < 100:
        return "cell", Formulation(instance, "cell", 10 * SMALL_MODEL)
    return model
