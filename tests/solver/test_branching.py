"""The compiled branch and bound, against HiGHS and against exhaustive search."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from hybrid import bound
from hybrid.branch import tree as trees
from hybrid.branch.model import Model
from hybrid.branch.tree import EMPTY, FULL, WHOLE, Tree
from hybrid.runtime.timers import WALL
from hybrid.solver.bound import branching
from hybrid.solver.bound.bounding import ROUGH, Bounder
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from tests.prescriptions.estates import estates
from tests.prescriptions.judge import optimum as estate_optimum
from tests.solver.forests import problems, row
from tests.solver.judge import optimum

TWICE = settings(max_examples=2 * settings().max_examples)
FLOOR = -1e4


def random_model(seed, groups, height, lazy):
    """Whole numbers, which make many ties; and some groups that may be shared out."""
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 5, groups)
    cost, shape = random.integers(-5, 20, sizes.sum()).astype(float), (height, sizes.sum())
    matrix = random.integers(-4, 7, shape) * (random.random(shape) < 0.5) * 1.0
    rhs = random.integers(-2, 2 * groups, height) * 1.0
    size = (random.random(groups) < 0.85) * random.uniform(1, 9, groups)
    marks, first_lazy = random.integers(0, 3, (len(cost), 1)), 0 if lazy else height
    model = Model.of(sizes, cost, marks, size, sparse.csr_array(matrix), rhs, first_lazy)
    each = np.repeat(np.eye(groups), sizes, axis=1)

    def best(whole):
        rows = LinearConstraint(matrix, ub=rhs), LinearConstraint(each, 1, 1)
        kinds, exact = np.repeat(size > 0, sizes) * whole, {"mip_rel_gap": 0, "presolve": False}
        found = milp(-cost, constraints=rows, integrality=kinds, bounds=Bounds(0, 1), options=exact)
        return -found.fun if found.success else FLOOR

    return model, best


MODELS = st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 8)


@TWICE
@given(*MODELS)
def test_the_root_is_the_lp_and_the_whole_tree_gives_the_optimum(seed, groups, height):
    model, best = random_model(seed, groups, height, lazy=False)
    tree, bounds = Tree(model, model.size, model.size), []
    value = FLOOR
    while (outcome := tree.grow(value, 0, WALL)) != EMPTY:
        bounds.append(tree.bound)
        if outcome == WHOLE:
            value = max(value, tree.shares() @ model.cost)
            tree.close_best()
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[:1] in ([], [math.inf], [pytest.approx(best(0), abs=1e-3)])
    assert [value, max(tree.bound, value)] == pytest.approx([best(1)] * 2, abs=1e-3)
    assert max(tree.bound, value) >= best(1) - 1e-5


@TWICE
@given(*MODELS, st.sampled_from([3, 8, 1000]))
def test_the_bound_holds_with_lazy_rows_and_with_no_room_for_more_nodes(seed, groups, height, room):
    model, best = random_model(seed, groups, height, lazy=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trees, "MOST_NODES", room)
        tree = Tree(model, model.size, model.size)
    while tree.grow(FLOOR, 1, WALL) not in (EMPTY, FULL):
        tree.close_best()
    assert max(tree.bound, FLOOR) >= best(1) - 1e-6


def branched(problem):
    board = Board(problem, Options())
    if board.instance.choices.sizes.all():
        bounder = Bounder(board)
        bounder.solve(ROUGH)
        branching.branch_on_stands(board, bounder.tightest, 600)
    else:
        board.prove(-math.inf, "locks")
    return board


@pytest.mark.parametrize("ruled", [0, 99], ids=["rows only against what is found", "all rows"])
@TWICE
@given(problem=problems() | estates(stands=6))
def test_branching_alone_finds_and_proves_the_optimum(ruled, problem):
    best = optimum(problem) if problem.prescriptions is None else estate_optimum(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(branching, "RULED", ruled)
        patch.setattr(branching, "WIDE", -1)
        board = branched(problem)
    assert board.bound >= best - 1e-9
    assert board.bound == pytest.approx(best, rel=1e-4, abs=1e-3)
    assert board.objective == (None if best == -math.inf else pytest.approx(best, 1e-4, 1e-3))


def test_one_stand_that_no_flow_can_hold_is_taken_out_of_the_bound():
    # The LP spreads the large stand over both periods, which no schedule can.
    problem = row([5] * 5, [[100, 100], *[[3, 4]] * 4], flow=(0.5, 2), max_opening=50)
    assert bound(problem, relaxation="cluster") > 100
    assert [branched(problem).bound, bound(problem)] == pytest.approx([3 + 3 + 4 + 4] * 2, rel=1e-5)
