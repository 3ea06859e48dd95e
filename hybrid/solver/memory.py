"""What one run leaves to the next: the instance, the LP, the bounds and the schedules."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from numpy.typing import ArrayLike

from hybrid.instance.departures import Departures
from hybrid.instance.encoding import Encoding
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.locks import Lock
from hybrid.model.problem import Problem
from hybrid.model.result import Progress, Result
from hybrid.model.schedule import Schedule, rows_of
from hybrid.model.work import Work
from hybrid.solver.bound.bounding import KeptLp
from hybrid.solver.improve.rework import Earlier
from hybrid.solver.options import Options
from hybrid.solver.run.board import DISCARDED, Board
from hybrid.solver.run.clock import Clock
from hybrid.solver.run.team import Team
from hybrid.solver.solving import solve_on, take_start

MOST_SCHEDULES = 8  # that are remembered, for when a lock is lifted again


class Watch(NamedTuple):
    """How the caller follows a run, and ends it."""

    on_progress: Callable[[Progress], object] | None = None
    stop: threading.Event | None = None


class Memory:
    """`problem` is the first one with the `locks` added.

    A lock only takes schedules away. So a bound holds for as long as all the locks that it was
    proved under are in force, and the same goes for the LP, which checks that itself.
    """

    def __init__(self, problem: Problem, bound: float | None = None) -> None:
        """A `bound` must have been proved for this very problem."""
        self.problem = self._first = problem
        self.locks: tuple[Lock, ...] = ()
        self.lp: KeptLp | None = None
        self._bounds = {frozenset[Lock](): math.inf if bound is None else bound}
        self._schedules = deque[Ints](maxlen=MOST_SCHEDULES)  # as rows of the catalogue
        self._whole: Encoding | None = None

    def hold(self, locks: Iterable[Lock]) -> None:
        """Put these locks in place of the others. If one is refused, nothing changes."""
        locks = tuple(locks)
        self.problem, self.locks = self._first.with_locks(locks), tuple(dict.fromkeys(locks))

    @property
    def bound(self) -> float:
        held = frozenset(self.locks)
        return min(bound for locks, bound in self._bounds.items() if locks <= held)

    def encoding(self) -> Encoding | None:
        """The first problem's, under the locks. None if they leave a stand with no option."""
        self._whole = self._whole or Encoding(self._first)
        return self._whole.locked(self.problem) if self.locks else self._whole

    def note(self, rows: Ints) -> None:
        others = [known for known in self._schedules if (rows != known).any()]
        self._schedules = deque([*others, rows], MOST_SCHEDULES)

    def solve(
        self,
        options: Options,
        watch: Watch,
        start: Schedule | ArrayLike | None = None,
        lp: KeptLp | None = None,
        around: Flags | None = None,
    ) -> Result:
        """Go on from all that is known. `lp` serves if there is none of this memory's own.

        The search begins `around` some stands, if they are marked.
        """
        clock, encoding = Clock(options), self.encoding()
        board = Board(self.problem, options, clock, encoding)
        board.prove(self.bound, "earlier run")
        wanted = self._recall(board)
        if start is not None:
            wanted = take_start(board, start)
        elif wanted is None and self.problem.reference is not None:
            wanted, around = _take_reference(board, self.problem.reference)
        kept, earlier = None if encoding is None else self.lp or lp, None
        if around is not None and wanted is not None:
            earlier = Earlier(wanted, around[board.encoding.stands])
        result, lp = solve_on(Team(board, *watch), wanted, kept, earlier)
        if encoding is not None and lp is not None:
            self.lp = lp
        if DISCARDED in result.warnings:  # there is no telling which run it came from
            self._bounds = {frozenset(): math.inf}
        if board.bound is not None:
            self._bounds[frozenset(self.locks)] = board.bound
        if result.schedule is not None:
            self.note(rows_of(self.problem, result.schedule))
        return result

    def _recall(self, board: Board) -> Ints | None:
        """Offer the schedules that keep the locks. Returns the best, or else the last."""
        choice = None
        for rows in self._schedules:
            if board.encoding.allows(rows).all():
                board.offer(board.encoding.choice(rows), "earlier run")
        if self._schedules:
            choice = board.encoding.choice(self._schedules[-1])
        return choice if board.choice is None else board.choice


def _take_reference(board: Board, reference: Work) -> tuple[Ints, Flags | None]:
    """The choice that is nearest to it; and, if that is illegal, the stands to begin mending at.

    Once a good plan is under way, its flow rule may leave so little room that no other is found.
    """
    departures = Departures(board.problem, reference)
    rows, choice, is_legal = offer_nearest(board, departures, "reference")
    return choice, None if is_legal else rows != departures.rows


def offer_nearest(board: Board, departures: Departures, source: str) -> tuple[Ints, Ints, bool]:
    """The rows and the choice nearest to an earlier plan, and whether the board took it."""
    rows = departures.nearest(board.encoding.allowed())
    choice = board.encoding.choice(rows)
    return rows, choice, board.check(choice).feasible and board.offer(choice, source)
