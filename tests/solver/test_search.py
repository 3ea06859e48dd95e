"""The heuristics' own state, below the checker that guards every result."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import Forest, Plan, Problem, Rules, bound, check, solve
from hybrid.formulations.master import Master
from hybrid.relax.dive import dive
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal, cool_and_trim, reanneal, trim
from hybrid.search.fusion import fuse
from hybrid.search.matching import match, may_match
from hybrid.search.packing import HEURISTICS, Population, pack
from hybrid.search.search import Effort
from hybrid.search.tabu import tabu_search
from tests.prescriptions.estates import estates
from tests.solver.forests import SPATIAL, grid, problems, searching

TWICE = settings(max_examples=2 * settings().max_examples)
SIDE = {"flow", "min_volume", "max_volume", "ending_age"}


def broken(problem, periods):
    return {violation.rule for violation in check(problem, periods).violations}


def packing(search, effort, method="anneal"):
    population = Population()
    for _ in range(4):
        pack(search, population, effort, HEURISTICS[method])


def tabu_packing(search, effort):
    packing(search, effort, "tabu")


def holding(search, effort):
    """The search goes on afterwards, so its record of the best schedule must be whole."""
    anneal(search, effort.share(0.1))
    with search.holding(search.weightiest(0.5)) as rest:
        anneal(rest, effort)
    trim(search, effort)


@pytest.mark.parametrize(
    "method", [anneal, tabu_search, trim, cool_and_trim, packing, tabu_packing, holding]
)
@TWICE
@given(
    problem=problems(stands=30, periods=5) | estates(stands=20, periods=6, most=60),
    moves=st.sampled_from([3000, 20, 300]),
)
def test_incremental_state_equals_recomputation(method, problem, moves):
    search, expand = searching(problem)
    if search is None:
        assert problem.prescriptions or broken(problem, problem.forced) - SIDE
        return
    method(search, Effort(moves))
    instance, state = search.instance, search.state
    pattern = instance.options["pattern"][state.choice]
    bare = instance.standing + instance.patterns.bare(len(state.bare))[pattern].T
    assert np.array_equal(state.bare, bare)
    assert state.rows["excess"] == pytest.approx(instance.excess(state.choice), abs=1e-6)
    assert state.prices == pytest.approx(instance.rows.per_total(state.rows["slope"]), abs=1e-6)
    assert state.scalars["value"][0] == pytest.approx(instance.values(state.choice).sum(), abs=1e-6)
    assert broken(problem, expand(state.choice)) <= SIDE
    if search.best_objective > -math.inf:
        verdict = check(problem, expand(state.best))
        assert verdict.feasible
        assert verdict.objective == pytest.approx(search.best_objective, abs=1e-6)


@given(problems(stands=30, periods=5) | estates(stands=20, periods=6, most=60))
def test_held_stands_stay_and_the_others_have_the_same_rules_on_their_own_scale(problem):
    search, _ = searching(problem)
    if search is None:
        return
    anneal(search, Effort(500))
    before, held = search.state.choice.copy(), search.largest(3)
    with search.holding(held) as rest:
        anneal(rest, Effort(500))
        choice, zoom = rest.state.choice, search.scale / rest.scale
        assert rest.instance.excess(choice) / zoom == pytest.approx(
            search.instance.excess(choice), abs=1e-4
        )
    assert np.array_equal(search.state.choice, choice)
    assert np.array_equal(choice[held], before[held])
    assert search.best_objective >= rest.best_objective


@TWICE
@given(problems(stands=40, periods=4) | problems(stands=40, extras=SPATIAL) | estates(30, 6))
def test_a_fusion_is_as_legal_as_its_parents_and_no_worse_than_either(problem):
    search, expand = searching(problem)
    if search is None:
        return
    instance, parents = search.instance.without_rows(), []
    for _ in range(2):
        reanneal(search, 5, 5.0)
        parents.append(search.state.choice.copy())
    mix = fuse(instance, *parents, np.zeros(0), 1.0)
    assert broken(problem, expand(mix)) <= SIDE
    assert instance.objective(mix) >= max(map(instance.objective, parents)) - 1e-3


@TWICE
@given(problems(stands=25) | estates(stands=20, periods=5, most=12))
def test_a_dive_breaks_no_rule_of_the_map(problem):
    search, expand = searching(problem)
    if search is None:
        return
    lp = Relaxation(Master(search.instance), make_pool(search.instance, 12))
    lp.advance(100)
    if dive(lp, search, 0.2):
        assert broken(problem, expand(search.state.choice)) <= SIDE
    else:
        assert problem.rules.min_block or not search.instance.may_rest().all()


def test_trimming_meets_a_narrow_band_with_few_stands_in_each_period():
    problem = grid(7, periods=8, flow=(0.995, 1.005))
    search, expand = searching(problem)
    reanneal(search, 200, 0.1)
    assert broken(problem, expand(search.state.choice)) == {"flow"}
    trim(search, search.sweeps(3000), 0.005, 0.01)
    verdict = check(problem, expand(search.state.best))
    assert verdict.feasible and verdict.objective > 0.95 * bound(problem, relaxation="cluster")


def scattered(volume, **rules):
    """Stands with no neighbours, undiscounted."""
    forest = Forest([1] * len(volume), [])
    return Problem(forest, Plan(volume.shape[1]), Rules(5, **rules), volume)


@pytest.mark.parametrize("method", ["anneal", "tabu", "auto"])
@pytest.mark.parametrize("seed", range(3))
def test_large_stands_that_fit_no_even_flow_give_way_and_the_plan_is_not_empty(method, seed):
    # Each of ten periods can have 100 from three stands. The two largest fit in none.
    random = np.random.default_rng(seed)
    sizes = np.r_[(random.dirichlet([4] * 3, 10) * 100).ravel(), 330, 190]
    problem = scattered(np.outer(sizes, np.ones(10)), flow=(0.97, 1.03))
    result = solve(problem, method=method, iterations=5_000_000, threads=1, seed=seed)
    assert result.objective > 950


@pytest.mark.parametrize("method", ["anneal", "tabu", "auto"])
def test_small_stands_are_fitted_closely_beside_one_that_dwarfs_them(method):
    giant, sizes = 1e5, np.random.default_rng(0).uniform(5, 15, 90)
    volume = np.vstack([np.outer(sizes, np.ones(8)), np.r_[giant, np.zeros(7)]])
    problem = scattered(volume, max_volume=[giant + 100, *[100] * 7])
    result = solve(problem, method=method, iterations=3_000_000, threads=1, gap=0)
    assert result.objective - giant > 0.99 * 800


def test_matching_fills_a_maximum_to_a_millionth_where_annealing_leaves_more():
    sizes = np.random.default_rng(0).uniform(50, 100, 90)
    problem = scattered(np.outer(sizes, [1, 1, 1]), max_volume=1000)
    search, expand = searching(problem)
    anneal(search, Effort(300_000))
    search.load(search.state.best)
    assert 2900 < check(problem, expand(search.state.choice)).objective < 2999.9
    match(search, 1.0)
    verdict = check(problem, expand(search.state.choice))
    assert verdict.feasible and verdict.objective > 2999.99


@given(problems(stands=25) | estates(stands=20, periods=5, most=12))
def test_matching_breaks_no_rule_of_the_map(problem):
    search, expand = searching(problem)
    if search and may_match(search.instance):
        anneal(search, Effort(300))
        match(search, 50.0)
        assert broken(problem, expand(search.state.choice)) <= SIDE
