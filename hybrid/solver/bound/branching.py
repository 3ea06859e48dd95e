"""Branching on whole stands, where they are what the LP gets wrong.

A stand that holds much of a period's harvest fits the side rows only in pieces. The largest are
branched on first, in a small LP of their own. One row of it sums up the cluster LP's rules of the
map, so that it starts from that LP's bound.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from hybrid.branch.tree import EMPTY, FULL, WHOLE, Tree
from hybrid.formulations.by_entry import Rows, branch_model
from hybrid.formulations.mip import Formulation
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags
from hybrid.model.base.thresholds import ROUNDING
from hybrid.relax.probing import MOST_OPTIONS, has_large_stands
from hybrid.relax.relaxation import Relaxation
from hybrid.search.packing import Guide
from hybrid.solver.bound.bounding import ValueRange
from hybrid.solver.mip.full_mip import exclude_if_illegal
from hybrid.solver.run.board import Board

import os
FEW_STANDS = 400
RULED, BUDGET = int(os.environ.get("RULED", 120)), 20_000  # the largest stands, which the area rule's own rows bind; its clusters
SLICE = 0.03  # seconds between looks at the board
# It goes on while the later half of its time has closed this share of the gap, or while the gap is
# so wide that some large stand must be in the wrong place.
LEAST_GAIN, WIDE, FIRST_SHARE = 0.01, 2.0, 0.15


def may_branch(instance: Instance) -> bool:
    is_small = instance.choices.size <= FEW_STANDS and len(instance.choices.items) <= MOST_OPTIONS
    return bool(instance.rows.size and is_small) or has_large_stands(instance)


def branch_on_stands(
    board: Board, lp: Relaxation, seconds: float, show: Callable[[Guide], object] = lambda _: None
) -> None:
    """Post ever tighter bounds for as long as that pays, and `show` some of the best nodes."""
    if board.finished() or not np.isfinite(lp.latest_bound):
        return
    clock, values, began = board.clock, ValueRange.of(lp), board.clock.now()
    with board.doing("branching"):
        entries = lp.promising(_cutoff(board, values))
        instance, summary = board.instance.restricted(entries), _summary(lp, entries)
        rank = np.argsort(np.argsort(-board.instance.worth(), kind="stable"))
        formulation = Formulation(instance, "cell", BUDGET, ruled=rank < RULED)
        tree, history = Tree(branch_model(formulation, summary)), list[float]()
        while not board.finished() and clock.now() < began + seconds:
            outcome = tree.grow(_cutoff(board, values), SLICE, clock.timer)
            guide = Guide.rounded(instance, tree.shares()[: len(instance.choices.items)])
            if outcome != WHOLE:
                show(guide)
            elif exclude_if_illegal(board, formulation, guide.choice):
                tree.take_rows(branch_model(formulation, summary))
            else:
                board.offer(guide.choice, "branching")
                tree.close_best()
            bound = tree.bound if board.objective is None else max(tree.bound, board.objective)
            board.prove(values.rounded(bound), "branching")
            history.append(bound)
            is_early = clock.now() < began + FIRST_SHARE * seconds
            if outcome in (EMPTY, FULL) or not (is_early or _pays(board, history)):
                break
        if os.environ.get("TRACE"): print("   branch", round(began - clock._origin, 1), round(clock.now() - began, 1), tree._nodes.tally, len(instance.choices.items), len(tree.model.rhs), tree._basis.count, history[:1], history[-1:])


def _cutoff(board: Board, values: ValueRange) -> float:
    return values.floor if board.objective is None else board.objective


def _pays(board: Board, bounds: list[float]) -> bool:
    if board.objective is None or board.gap > WIDE:
        return True
    return bounds[len(bounds) // 2] - bounds[-1] > LEAST_GAIN * (bounds[-1] - board.objective)


def _summary(lp: Relaxation, entries: Flags) -> Rows:
    """A row that every legal schedule keeps: the LP's rules of the map, summed at their prices."""
    instance, (gains, most, _) = lp.instance, lp.pricing()
    choices, rhs = instance.choices, lp.prices * instance.rows.limits["rhs"]
    priced = instance.priced(lp.prices)[choices.items] * np.repeat(instance.scale, choices.sizes)
    terms = np.r_[lp.latest_bound, -most, -rhs]
    row = sparse.csr_array((priced - gains)[None, entries])
    return row, np.array([terms.sum() + ROUNDING * np.abs(terms).sum()])
