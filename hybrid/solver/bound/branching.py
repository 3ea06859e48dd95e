"""Branching on whole stands, where they are what the LP gets wrong.

A stand that holds much of a period's harvest fits the side rows only in pieces. The largest are
branched on first, in a small LP of their own. One row of it sums up the cluster LP's rules of the
map, so that it starts from that LP's bound.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from hybrid.branch.tree import BUSY, EMPTY, FULL, WHOLE, Tree
from hybrid.formulations.by_entry import Rows, branch_model
from hybrid.formulations.mip import Formulation
from hybrid.instance.instance import Instance
from hybrid.instance.priced import priced
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.thresholds import ROUNDING
from hybrid.relax.probing import MOST_OPTIONS, has_large_stands
from hybrid.relax.relaxation import Relaxation
from hybrid.search.packing import Guide
from hybrid.solver.bound.bounding import ValueRange
from hybrid.solver.mip.full_mip import exclude_if_illegal
from hybrid.solver.run.board import Board

FEW_STANDS = 400
RULED, BUDGET = 120, 20_000  # the largest stands, which the area rule's own rows bind; its clusters
SLICE = 0.03  # seconds between looks at the board
TRIAL_SHARE, TRIAL_SECONDS = 0.1, 1.0  # for each way to choose stands, at most
# The drops that are guessed: of a stand's size, and of the gap once some have been seen.
SIZE_DROP, UNSEEN_DROP = 0.1, 1e-3
# It goes on while the later half of its time has closed this share of the gap, or while the gap is
# so wide, in percent, that some large stand must be in the wrong place.
LEAST_GAIN, WIDE = 0.01, 2.0


def may_branch(instance: Instance) -> bool:
    is_small = instance.choices.size <= FEW_STANDS and len(instance.choices.items) <= MOST_OPTIONS
    return bool(instance.rows.size and is_small) or has_large_stands(instance)


def branch_on_stands(
    board: Board,
    lp: Relaxation,
    seconds: float,
    show: Callable[[Guide], object] = lambda _: None,
    excludes: bool = True,
) -> None:
    """Post ever tighter bounds for as long as that pays, and `show` some of the best nodes.

    If it `excludes` the schedules that the checker refuses, a bound is for that checker alone:
    one that rounds otherwise may allow a schedule on the very edge of a tolerance.
    """
    if board.finished() or not np.isfinite(lp.latest_bound):
        return
    end, trial = board.clock.now() + seconds, min(TRIAL_SHARE * seconds, TRIAL_SECONDS)
    with board.doing("branching"):
        brancher = Brancher(board, lp, show, excludes)
        model, alike = brancher.model, np.ones(len(brancher.model.size))
        best = Tree(model, model.size, SIZE_DROP * model.size)
        brancher.grow(best, trial)
        # Where many stands are worth alike, a few small ones may be all that lower the bound.
        gap = alike * np.clip(
            best.bound - brancher.cutoff, 1e-9 * model.size.max(), model.size.max()
        )
        brancher.grow(curious := Tree(model, alike, gap), trial)
        brancher.grow(
            taught := Tree(model, alike, UNSEEN_DROP * gap, best.seen + curious.seen), trial
        )
        best = min(best, curious, taught, key=lambda tree: tree.bound)
        del curious, taught
        brancher.grow(best, end - board.clock.now(), trial)


class Brancher:
    """The model of the entries that might beat the best schedule, for any number of trees."""

    def __init__(
        self, board: Board, lp: Relaxation, show: Callable[[Guide], object], excludes: bool
    ) -> None:
        self._excludes = excludes
        self.board, self._values, self._show, self._ended = board, ValueRange.of(lp), show, False
        entries = lp.promising(self.cutoff)
        if board.choice is not None:
            entries |= board.instance.taken(board.choice)
        self._instance, self._summary = board.instance.restricted(entries), _summary(lp, entries)
        rank = np.argsort(np.argsort(-board.instance.worth(), kind="stable"))
        self._formulation = Formulation(self._instance, "cell", BUDGET, ruled=rank < RULED)
        self.model = branch_model(self._formulation, self._summary)

    @property
    def cutoff(self) -> float:
        return self._values.floor if self.board.objective is None else self.board.objective

    def grow(self, tree: Tree, seconds: float, patience: float = math.inf) -> None:
        """After `patience` seconds, only for as long as it pays."""
        board, clock, began, bounds = self.board, self.board.clock, self.board.clock.now(), []
        while not (self._ended or board.finished()) and clock.now() < began + seconds:
            if tree.model is not self.model:
                tree.take_rows(self.model)
            outcome = tree.grow(self.cutoff, SLICE, clock.timer)
            guide = Guide.rounded(
                self._instance, tree.shares()[: len(self._instance.choices.items)]
            )
            if outcome == BUSY:
                self._show(guide)
            elif outcome == WHOLE:
                self._take(tree, guide.choice)
            bounds.append(bound := max(tree.bound, self.cutoff))
            board.prove(self._values.rounded(bound), "branching")
            self._ended = outcome == EMPTY
            if outcome == FULL or (clock.now() > began + patience and not self._pays(bounds)):
                break

    def _take(self, tree: Tree, choice: Ints) -> None:
        if not self._excludes and self.board.check(choice).violations:
            tree.close_best()  # its value stays in the bound
        elif exclude_if_illegal(self.board, self._formulation, choice):
            self.model = branch_model(self._formulation, self._summary)
        else:
            self.board.offer(choice, "branching")
            tree.close_best()

    def _pays(self, bounds: list[float]) -> bool:
        gained = bounds[len(bounds) // 2] - bounds[-1]
        return self.board.gap > WIDE or gained > LEAST_GAIN * (bounds[-1] - self.cutoff)


def _summary(lp: Relaxation, entries: Flags) -> Rows:
    """A row that every legal schedule keeps: the LP's rules of the map, summed at their prices."""
    instance, (gains, most, _) = lp.instance, lp.pricing()
    choices, rhs = instance.choices, lp.prices * instance.rows.limits["rhs"]
    values = priced(instance, lp.prices)[choices.items] * np.repeat(instance.scale, choices.sizes)
    terms = np.r_[lp.latest_bound, -most, -rhs]
    row = sparse.csr_array((values - gains)[None, entries])
    return row, np.array([terms.sum() + ROUNDING * np.abs(terms).sum()])
