"""No bound is ever below the optimum, and the relaxations are ordered."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import Forest, Plan, Problem, Rules, bound, read_scenario, solve
from hybrid.formulations.master import Master
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from tests.solver.forests import SPATIAL, changed, grid, problems, row
from tests.solver.judge import optimum
from tests.solver.simplex import lp_value
from tests.solver.test_exact import messages


@given(problems(extras=()))
def test_heuristic_optimum_cluster_cell_and_no_area_are_in_order(problem):
    found = solve(problem, method="anneal", iterations=2000, threads=1).objective
    values = [-math.inf if found is None else found, optimum(problem)]
    for kind in ("cluster", "cell", "no-area"):
        values.append(bound(problem, relaxation=kind))
        assert values[-1] <= lp_value(problem, kind) + 1e-2
    assert all(low <= high + 1e-2 for low, high in pairwise(values))


@settings(max_examples=3 * settings().max_examples)
@given(
    problems() | problems(extras=SPATIAL), st.sampled_from([1, 7, 60]), st.sampled_from([1, 2, 9])
)
def test_every_early_bound_holds_with_cuts_and_with_stands_left_out(problem, count, most_stands):
    best, instance = optimum(problem), make_instance(problem)
    lp, random = (
        Relaxation(Master(instance), make_pool(instance, most_stands)),
        np.random.default_rng(0),
    )
    for rank in (1, 1, 2, 2, 3, 3):
        assert best - 1e-9 <= lp.advance(count) < math.inf
        lp.add_cuts(random, rank)


@given(problems(stands=14) | problems(stands=14, extras=SPATIAL))
def test_cuts_and_reduced_costs_keep_the_optimum_of_larger_forests(problem):
    instance = make_instance(problem)
    last = messages(Formulation(instance, "cluster"), None)
    lp, random = Relaxation(Master(instance), make_pool(instance, 14)), np.random.default_rng(0)
    for rank in (1, 2) * 4:
        lp.advance(200)
        lp.add_cuts(random, rank)
    best = last["optimum"][0] - 1e-6 if "schedule" in last else -math.inf
    assert best <= lp.advance(200) < math.inf
    if "schedule" in last:
        assert lp.promising(best)[instance.taken(last["schedule"])].all()


@pytest.mark.parametrize("kind", ["cluster", "cell"])
def test_the_first_order_method_reaches_the_value_of_the_simplex_method(kind):
    problem = grid(6, greenup=2, flow=(0.9, 1.1), min_ending_age=60)
    assert bound(problem, relaxation=kind) == pytest.approx(lp_value(problem, kind), rel=1e-5)


def test_cuts_close_the_gap_of_an_odd_ring():
    ring = Forest([15] * 5, [(k, (k + 1) % 5) for k in range(5)])
    problem = Problem(ring, Plan(1), Rules(20), np.ones((5, 1)))
    assert bound(problem, relaxation="cluster") == pytest.approx(2.5, abs=1e-3)
    assert bound(problem) == pytest.approx(2, abs=1e-3)


def test_a_bound_with_no_time_is_still_a_bound():
    assert 9 <= bound(row([10, 10, 10], [[3], [4], [5]]), time_limit=0) < 12.001


def test_the_lp_knows_that_a_block_cannot_be_made_of_what_a_full_opening_leaves():
    # Any two stands make a block, but no three fit in an opening, so one of these is left.
    problem = row([9, 9, 9], [[10], [10], [10]], min_block=12)
    assert bound(problem, relaxation="cluster") == pytest.approx(20, rel=1e-5) == optimum(problem)


@given(problems(extras=("greenup", "last_cut", "alone", "locks")), st.sampled_from([10, 10.5, 15]))
def test_blocks_too_large_to_share_an_opening_are_solved_as_under_static_greenup(problem, least):
    problem = changed(problem, rules={"min_block": least})
    proved = messages(Formulation(make_instance(problem), "cell"), None)["bound"]
    assert proved == pytest.approx(optimum(problem), rel=1e-6, abs=1e-6)


def test_only_a_minimum_block_of_over_half_the_limit_makes_greenup_static():
    static = [make_instance(grid(3, greenup=2, min_block=least)).static for least in (10, 10.5)]
    assert static == [False, True]


def test_a_huge_ratio_of_flow_takes_the_lp_no_longer_than_none():
    def iterations(high):
        instance = make_instance(grid(8, periods=5, greenup=2, flow=(1, high)))
        lp = Relaxation(Master(instance), make_pool(instance, 9))
        while lp.advance() and lp.error > 1e-4 and lp.iterations < 50_000:
            pass
        return lp.iterations, lp.bound

    (count, value), (usual, unlimited) = iterations(1e6), iterations(math.inf)
    assert count <= 2 * usual < 50_000 and value == pytest.approx(unlimited, rel=1e-3)


@settings(max_examples=2 * settings().max_examples)
@given(problems(stands=12, extras=("greenup", "last_cut")), st.integers(2, 4), st.integers(8, 18))
def test_blocks_may_reach_through_the_stands_that_the_pool_leaves_out(problem, most_stands, least):
    instance = make_instance(changed(problem, rules={"min_block": least, "flow": None}))
    said = messages(Formulation(instance, "cell"), None)
    lp = Relaxation(Master(instance, blocks=False), make_pool(instance, most_stands))
    best = said.get("optimum", [-math.inf])[0]
    assert best - 1e-6 <= min(lp.advance(150) for _ in range(6)) < math.inf


def test_the_area_rule_has_a_cost_of_its_own_beside_a_minimum_block():
    result = solve(row([9, 9, 9], [[10], [10], [10]], min_block=12))
    assert {cost.rule: cost.estimated_gain for cost in result.rule_costs}["area"] == pytest.approx(
        10, 0.01
    )


def test_the_lp_of_a_plan_that_is_under_way_converges():
    """Many stands are bare from earlier cuts, and have nothing more to give."""
    problem = read_scenario("data/demo/scenario.toml", {"plan.periods": 3})
    was_cut = solve(problem, method="anneal", iterations=200_000, threads=1).schedule.periods == 1
    stands = {"last_cut": np.where(was_cut, 0, np.nan), "harvestable": ~was_cut}
    instance = make_instance(changed(problem, stands, rules={"min_ending_age": None}))
    lp = Relaxation(Master(instance), make_pool(instance, 12))
    while lp.iterations < 1500:
        lp.advance()
    assert lp.error < 2e-3 and np.abs(lp.y).max() < 20 * lp.worth.max()
