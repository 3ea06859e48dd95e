"""The default method. The first thread bounds, and all threads improve one shared schedule."""

import math
import threading
import time

from hybrid.formulations.mip import Formulation
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal
from hybrid.search.current import CurrentSolution
from hybrid.search.search import Effort
from hybrid.solver.board import Board
from hybrid.solver.bounding import ROUGH, Bounder, Duals
from hybrid.solver.full_mip import SMALL_CLUSTER_MODEL, cluster_model, formulate, solve_whole
from hybrid.solver.heuristics import QUICK_SWEEPS, Worker
from hybrid.solver.large_stands import branch_on_large, has_large_stands
from hybrid.solver.operators import OPERATORS, Bench, first_dive, meet_rows
from hybrid.solver.selector import Selector
from hybrid.solver.small_zones import Hint, bound_small_zones

SMALL_MODEL = 5_000  # clusters, up to which SCIP may well finish
ROOT_CLUSTERS_PER_SECOND = 1_500  # at which SCIP can still cut at the root
MOST_OPTIONS = 50_000  # in a model that SCIP is not asked for
DIVE_ITERATIONS = 1_000  # of the LP, which is about what a first dive takes


class Auto:
    def __init__(self, board: Board, duals: Duals | None = None) -> None:
        self.board, self.duals = board, duals
        self.root: Relaxation | None = None  # the LP that guides the dives
        self.current: CurrentSolution | None = None
        self.hints: list[Hint] = []
        self.selector = Selector(op for op in OPERATORS if op.applies(board.instance))
        self._hurried = False  # the time is too short to dive, so annealing gets it
        self._lock = threading.Lock()
        board.stopping.awaiting_scip = board.options.formulation != "auto"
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
        """Anneal, for ever longer, until there is an LP to go by."""
        board, search, sweeps = self.board, worker.search, 3 * QUICK_SWEEPS
        worker.run("anneal", search.sweeps(sweeps, board.seconds_left / 4))
        while self.root is None and not board.finished() and worker.begin():
            sweeps *= 2
            with board.doing("annealing"), worker.until(lambda: self.root is not None):
                anneal(search, search.sweeps(sweeps, board.seconds_left / 2))
        if self._hurried:
            self._anneal_to_the_end(worker)
        elif bench := self._bench(worker):
            self._improve(bench, math.inf)

    def _anneal_to_the_end(self, worker: Worker) -> None:
        if worker.begin():
            with self.board.doing("annealing"):
                anneal(worker.search, Effort(seconds=self.board.seconds_left))

    def _lead(self, worker: Worker) -> None:
        board, alone = self.board, self.board.options.threads == 1
        if alone:
            worker.run("anneal", worker.search.sweeps(3 * QUICK_SWEEPS, board.seconds_left / 4))
        bounder = Bounder(board, duals=self.duals)
        rough = bounder.solve(ROUGH, board.seconds_left / 3)
        slow = not rough and bounder.lp.iterations < DIVE_ITERATIONS
        self._hurried = slow and board.choice is not None and not board.stopping.awaiting_scip
        self.root = bounder.lp.fork()
        if self._hurried:
            if alone:
                self._anneal_to_the_end(worker)
            else:
                bounder.solve()
            return
        bench = self._bench(worker) if alone else None
        self._cut(bounder, 0.4 if alone else 0.6)
        bench = bench or self._bench(worker)
        bound_small_zones(
            board, bounder.tightest, board.seconds_left / (6 if alone else 3), self.hints
        )
        if bench and not board.proved:
            seconds = min(board.seconds_left / 4, 0.002 * board.instance.choices.size)
            self._improve(bench, seconds, slow=False)
        self._branch(bounder.lp, board.seconds_left / (2 if alone else 1))
        board.stopping.may_close = False
        if has_large_stands(board.instance):
            branch_on_large(board, board.seconds_left / (3 if alone else 1.5))
        if bench:
            self._improve(bench, math.inf)

    def _cut(self, bounder: Bounder, share: float) -> None:
        """Add cuts while they pay, for at most this share of the time. Dives get each new LP."""
        board, total = self.board, self.board.seconds_left
        end = time.monotonic() + share * total
        while time.monotonic() < end and not (
            bounder.stalled(5e-5) or board.proved or board.finished()
        ):
            bounder.cut()
            self.root = bounder.lp.fork()
        if not board.proved:
            bounder.solve(1e-6, total / 15)
        self.root = bounder.lp.fork()

    def _branch(self, lp: Relaxation, seconds: float) -> None:
        """Whole SCIP if it was asked for, or if reduced costs leave a model small enough."""
        board = self.board
        instance, start, model = board.instance, board.choice, None
        if board.finished():
            return
        if board.options.formulation != "auto":
            model = formulate(board, board.options.formulation)
        else:
            if start is not None:
                promising = lp.promising(instance.objective(start))
                instance = instance.restricted(promising | instance.taken(start))
            if len(instance.choices.items) > MOST_OPTIONS:
                return
            model = cluster_model(instance, SMALL_MODEL)
            if not model and board.instance.choices.size < 100:
                model = "cell", Formulation(instance, "cell", 10 * SMALL_MODEL)
            if not (model or board.proved):
                # SCIP will not finish, but its cuts may go where the LP's did not.
                seconds /= 2
                budget = min(ROOT_CLUSTERS_PER_SECOND * seconds, SMALL_CLUSTER_MODEL)
                model = cluster_model(instance, int(budget)) if budget > SMALL_MODEL else None
        ended = model and solve_whole(board, board.new_process(), *model, seconds)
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
            self.selector.credit(operator, gain, time.monotonic() - began)
