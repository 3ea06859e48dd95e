"""The default method. The first thread bounds, and all threads improve one shared schedule."""

import math
import threading
import time

import numpy as np

from hybrid.exact.formulations import Formulation
from hybrid.relax.program import Relaxation
from hybrid.search.anneal import anneal
from hybrid.search.centre import Centre
from hybrid.search.search import Effort
from hybrid.solver.board import Board
from hybrid.solver.bounding import ROUGH, Bounder
from hybrid.solver.heuristics import QUICK_SWEEPS, Worker
from hybrid.solver.operators import Operators
from hybrid.solver.whole import SMALL_CLUSTER_MODEL, cluster_model, formulate, solve_whole

SMALL_MODEL = 5_000  # clusters, up to which SCIP may well finish
ROOT_CLUSTERS_PER_SECOND = 1_500  # at which SCIP can still cut at the root
FEW_STANDS = 25  # for each period: with fewer, whole stands fit the side rows badly
DIVE_ITERATIONS = 1_000  # of the LP, which is about what a first dive takes
# The share of the time that each operator gets when none is gaining.
SHARES = {"restart": 8.0, "reheat": 1.0, "patch": 1.0, "rival": 1.0, "fit": 0.7, "recombine": 0.2}
_PHASES = dict.fromkeys(("restart", "reheat", "fit"), "annealing") | {"recombine": "SCIP (reduced)"}
# Slow operators wait until the run has had the time for this many rounds of the quick ones.
_SLOW = {"rival": 20, "recombine": 40}


class Auto:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.root: Relaxation | None = None  # the LP that guides the dives
        self.centre: Centre | None = None
        self._hurried = False  # the time is too short to dive, so annealing gets it
        self._lock = threading.Lock()
        self._spent = dict.fromkeys(SHARES, 0.0)  # seconds, weighted by how little they paid
        self._rates = dict.fromkeys(SHARES, 0.0)  # recent gain for each second
        self._took = dict.fromkeys(SHARES, math.inf)  # seconds, the last time
        if not len(board.instance.rows):
            del self._spent["fit"]
        few = len(board.stands) < FEW_STANDS * board.problem.plan.periods
        if not (few and len(board.instance.rows)):
            del self._spent["restart"]
        board.awaiting_scip = board.options.formulation != "auto"

    def work(self, worker: Worker) -> None:
        try:
            if worker.number == 0:
                self._lead(worker)
            else:
                self._follow(worker)
        finally:
            worker.publish()

    def _follow(self, worker: Worker) -> None:
        """Anneal, for ever longer, until there is an LP to go by."""
        board, search, sweeps = self.board, worker.search, 3 * QUICK_SWEEPS
        worker.run("anneal", Effort(sweeps * search.sweep, board.seconds_left / 4))
        while self.root is None and not board.finished() and worker.begin():
            sweeps *= 2
            with board.doing("annealing"), worker.until(lambda: self.root is not None):
                anneal(search, Effort(sweeps * search.sweep, board.seconds_left / 2))
        if self._hurried:
            self._anneal_to_the_end(worker)
        elif operators := self._operators(worker):
            self._improve(operators, math.inf)

    def _anneal_to_the_end(self, worker: Worker) -> None:
        if worker.begin():
            with self.board.doing("annealing"):
                anneal(worker.search, Effort(seconds=self.board.seconds_left))

    def _lead(self, worker: Worker) -> None:
        board, alone = self.board, self.board.options.threads == 1
        if alone:
            worker.run(
                "anneal", Effort(3 * QUICK_SWEEPS * worker.search.sweep, board.seconds_left / 4)
            )
        bounder = Bounder(board)
        rough = bounder.solve(ROUGH, board.seconds_left / 3)
        slow = not rough and bounder.lp.iterations < DIVE_ITERATIONS
        self._hurried = slow and board.periods is not None and not board.awaiting_scip
        self.root = bounder.lp.fork()
        if self._hurried:
            if alone:
                self._anneal_to_the_end(worker)
            else:
                bounder.solve()
            return
        operators = self._operators(worker) if alone else None
        total = board.seconds_left
        end = time.monotonic() + total * (0.4 if alone else 0.6)
        while time.monotonic() < end and not (
            bounder.stalled(5e-5) or board.proved or board.finished()
        ):
            bounder.cut()
            self.root = bounder.lp.fork()
        if not board.proved:
            bounder.solve(1e-6, total / 15)
        self.root = bounder.lp.fork()
        operators = operators or self._operators(worker)
        if operators:
            self._improve(operators, min(board.seconds_left / 4, 0.002 * len(board.stands)), False)
        self._branch(bounder.lp, board.seconds_left / (2 if alone else 1))
        if operators:
            self._improve(operators, math.inf)

    def _branch(self, lp: Relaxation, seconds: float) -> None:
        """Whole SCIP if it was asked for, or if reduced costs leave a model small enough."""
        board = self.board
        instance, start, model = board.instance, board.periods, None
        if board.finished():
            return
        if board.options.formulation != "auto":
            model = formulate(board, board.options.formulation)
        else:
            if start is not None:
                options = lp.promising(instance.objective(start))
                options[np.arange(len(start)), start] = True
                instance = instance._replace(allowed=instance.allowed & options)
            model = cluster_model(instance, SMALL_MODEL)
            if not model and len(board.stands) < 100:
                model = "cell", Formulation(instance, "cell", 10 * SMALL_MODEL)
            if not model:  # SCIP will not finish, but its cuts may go where the LP's did not
                seconds /= 2
                budget = min(ROOT_CLUSTERS_PER_SECOND * seconds, SMALL_CLUSTER_MODEL)
                model = cluster_model(instance, int(budget)) if budget > SMALL_MODEL else None
        ended = model and solve_whole(board, board.new_process(), *model, seconds)
        board.awaiting_scip = False
        if ended and board.settled:
            board.halt()

    def _operators(self, worker: Worker) -> Operators | None:
        """A thread's operators, after a first dive if the centre is new."""
        board, search = self.board, worker.search
        if board.finished() or not worker.begin():
            return None
        assert self.root is not None
        with self._lock:
            first = self.centre is None
            periods = search.state.period if board.periods is None else board.periods
            self.centre = self.centre or Centre(search, periods, self.root.prices)
        operators = Operators(worker, self.centre, self.root)
        if first:
            worker.source = "dive"
            with board.doing("diving"):
                operators.dive(0.12)
                operators.fit()
        return operators

    def _cycle(self) -> float:
        return self._took["reheat"] + self._took["patch"]

    def _improve(self, operators: Operators, seconds: float, slow: bool = True) -> None:
        """Run operators for `seconds`. Those that have been gaining get more of the time."""
        board, worker, end = self.board, operators.worker, time.monotonic() + seconds
        while time.monotonic() < end and not board.finished():
            assert self.root is not None
            name, began = min(self._spent, key=self._spent.__getitem__), time.monotonic()
            if name in _SLOW and (not slow or began < board.began + _SLOW[name] * self._cycle()):
                self._spent[name] = max(self._spent.values()) + 1e-3
                continue
            operators.root, worker.source = self.root, name
            self._spent[name] += 1e-3
            with board.doing(_PHASES.get(name, "diving")):
                gain = getattr(operators, name)()
            worker.record(operators.centre.periods)
            took = self._took[name] = time.monotonic() - began + 1e-6
            self._rates[name] += 0.3 * (gain / took - self._rates[name])
            lead = self._rates[name] / max(*self._rates.values(), 1e-300)
            self._spent[name] += took / (SHARES[name] + 2 * lead)
