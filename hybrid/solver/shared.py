"""What the tasks of one run share, beyond the board."""

import threading

from hybrid.model.base.arrays import Ints
from hybrid.relax.relaxation import Relaxation
from hybrid.search.current import CurrentSolution
from hybrid.search.packing import Guide, Population, is_lumpy, is_tiny
from hybrid.solver.bound.bounding import Bounder, Duals, KeptLp
from hybrid.solver.bound.small_zones import Hint
from hybrid.solver.improve.heuristics import Worker
from hybrid.solver.improve.operators import Operator, Workspace, operators_for
from hybrid.solver.improve.rework import Earlier, rework
from hybrid.solver.improve.selector import Selector
from hybrid.solver.run.board import Board

REWORK_SHARE = 4.0  # of a revision's time, beside the shares of the other operators
LONGEST_TRY = 0.05  # of the run, for one try at reworking
FEW_CHANGES = 40  # stands, beyond which the operators on the whole forest do better than reworking


class Run:
    """Each thread has a worker, which begins at `start`. A revision has an `earlier` plan."""

    def __init__(
        self,
        board: Board,
        base: Ints,
        start: Ints | None = None,
        kept: KeptLp | None = None,
        earlier: Earlier | None = None,
    ) -> None:
        options, self.board = board.options, board
        threads = 1 if options.counts_work else options.threads
        self.is_lumpy, self.is_tiny = is_lumpy(board.instance), is_tiny(board.instance)
        self.population = shared = Population()
        self.workers = [Worker(board, k, base, start, population=shared) for k in range(threads)]
        # SCIP's cores share their columns with the LP, which must then be this instance's own.
        self.kept, self.duals = None if options.asks_for_scip else kept, Duals()
        self.earlier, self._kept_prices = earlier, kept.ruled.prices if kept else None
        self.bounder: Bounder | None = None
        self.root: Relaxation | None = None  # the LP that guides the dives
        self.lp_was_late = False
        self.current: CurrentSolution | None = None
        self.hints: list[Hint] = []
        operators = operators_for(board.instance)
        operators += [Operator("rework", self._rework, "revising", REWORK_SHARE)] * bool(earlier)
        self.selector = Selector(operators)
        self.process = board.new_process()
        self._spaces: dict[int, Workspace] = {}
        self._lock = threading.Lock()
        if options.asks_for_scip:
            self.process.launch()

    @property
    def lp(self) -> Relaxation | None:
        """As it stood at its best bound."""
        return None if self.bounder is None else self.bounder.tightest

    def is_alone(self) -> bool:
        """Whether the shared solution waits while one thread bounds. Late, the others only cool."""
        return len(self.workers) == 1 or self.lp_was_late

    def is_near_earlier(self) -> bool:
        """Whether this is a revision, and so far a small one."""
        earlier, best = self.earlier, self.board.choice
        return not (earlier is None or best is None) and len(earlier.changed(best)) <= FEW_CHANGES

    def rework(self, worker: Worker) -> float:
        """One try. Returns what it gained."""
        assert self.earlier is not None
        board, before, worker.source = self.board, self.board.objective, "rework"
        prices = self._kept_prices if self.duals.prices is None else self.duals.prices
        with board.doing("revising"):
            seconds = min(LONGEST_TRY * board.clock.length, board.seconds_left)
            rework(worker, self.earlier, prices, seconds)
        # The search's own sums have rounding errors, which would pass for gains without end.
        return 0.0 if before is None or board.objective is None else board.objective - before

    def _rework(self, space: Workspace) -> float:
        gain = self.rework(space.worker)
        space.current.absorb(space.search)
        return gain

    def guide_by(self, lp: Relaxation) -> None:
        self.root, self.population.prices = lp.fork(), lp.prices
        if self.is_lumpy:
            self.population.guides.append(Guide.rounded(lp.instance, lp.shares()))

    def workspace(self, thread: int) -> Workspace:
        """A thread's own, at the latest root. The first makes the current solution."""
        assert self.root is not None
        board, worker = self.board, self.workers[thread]
        with self._lock:
            if self.current is None:
                choice = worker.search.state.choice if board.choice is None else board.choice
                self.current = CurrentSolution(worker.search, choice, self.root.prices)
        if thread not in self._spaces:
            self._spaces[thread] = Workspace(worker, self.current, self.root, self.hints)
        self._spaces[thread].root = self.root
        return self._spaces[thread]
