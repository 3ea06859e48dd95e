"""No bound is ever below the optimum, and the relaxations are ordered."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from hybrid import Forest, Plan, Problem, Rules, bound, solve
from hybrid.formulations.master import Master
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from tests.solver.forests import grid, problems, row
from tests.solver.judge import optimum
from tests.solver.test_exact import messages


@given(problems(extras=()))
def test_heuristic_optimum_cluster_cell_and_no_area_are_in_order(problem):
    found = solve(problem, method="anneal", iterations=2000, threads=1).objective
    values = [-math.inf if found is None else found, optimum(problem)]
    values += [bound(problem, relaxation=kind) for kind in ("cluster", "cell", "no-area")]
    assert all(low <= high + 1e-2 for low, high in pairwise(values))


@settings(max_examples=3 * settings().max_examples)
@given(problems(), st.sampled_from([1, 7, 60]), st.sampled_from([3, 8, 1000]))
def test_every_early_bound_holds_with_cuts_and_with_stands_left_out(problem, count, budget):
    best, instance = optimum(problem), make_instance(problem)
    lp, random = Relaxation(Master(instance), make_pool(instance, budget)), np.random.default_rng(0)
    for _ in range(6):
        assert lp.advance(count) >= best - 1e-9
        lp.add_cuts(random)


@settings(max_examples=settings().max_examples // 2)
@given(problems(stands=14))
def test_cuts_and_reduced_costs_keep_the_optimum_of_larger_forests(problem):
    instance = make_instance(problem)
    last = messages(Formulation(instance, "cluster"), None)
    lp, random = Relaxation(Master(instance), make_pool(instance, 10**5)), np.random.default_rng(0)
    for _ in range(8):
        lp.advance(200)
        lp.add_cuts(random)
    best = last["optimum"][0] - 1e-6 if "schedule" in last else -math.inf
    assert lp.advance(200) >= best
    if "schedule" in last:
        assert lp.promising(best)[instance.taken(last["schedule"])].all()


@pytest.mark.parametrize("kind", ["cluster", "cell"])
def test_the_first_order_method_reaches_the_value_of_the_simplex_method(kind):
    problem = grid(6, greenup=2, flow=(0.9, 1.1), min_ending_age=60)
    model = Formulation(make_instance(problem), kind).linear
    rows, equal = model.matrix, model.equal
    limits = np.c_[model.lower, model.upper]
    lp = linprog(
        -model.cost, rows[~equal], model.rhs[~equal], rows[equal], model.rhs[equal], limits
    )
    assert bound(problem, relaxation=kind) == pytest.approx(model.offset - lp.fun, rel=1e-5)


def test_cuts_close_the_gap_of_an_odd_ring():
    ring = Forest([15] * 5, [(k, (k + 1) % 5) for k in range(5)])
    problem = Problem(ring, Plan(1), Rules(20), np.ones((5, 1)))
    assert bound(problem, relaxation="cluster") == pytest.approx(2.5, abs=1e-3)
    assert bound(problem) == pytest.approx(2, abs=1e-3)


def test_a_bound_with_no_time_is_still_a_bound():
    assert bound(row([10, 10, 10], [[3], [4], [5]]), time_limit=0) >= 9
