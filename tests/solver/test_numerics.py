"""Bounds and optima at any scale, and at the very edge of the tolerance."""

import math
from itertools import pairwise
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hybrid import bound, check, solve
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance
from hybrid.model.base.thresholds import gap_percent
from hybrid.solver.bound import bounding
from tests.solver.forests import changed, problems, row
from tests.solver.judge import Judge, optimum
from tests.solver.test_exact import messages

SCALES = st.sampled_from([1e-9, 1e-6, 1e-3, 1, 1e6, 1e12, 1e15])
RELAXATIONS = st.sampled_from(["cuts", "cluster", "cell", "no-area"])
KINDS = st.sampled_from(["cell", "cluster"])
WAYS = st.sampled_from([{"method": "exact", "warm_start": False}, {"method": "exact"}, {}])
FEWER = settings(max_examples=settings().max_examples // 3)


def rescaled(problem, value=1, volume=1, area=1):
    """The same problem in other units."""
    rules = problem.rules

    def times(amount, factor):
        return None if amount is None else np.multiply(amount, factor)

    keys = {"max_opening": area, "min_block": area, "min_volume": volume, "max_volume": volume}
    keys["flow_penalty"] = value / volume
    return changed(
        problem,
        forest={"area": problem.forest.area * area},
        plan={"price": value / volume},
        rules={key: times(getattr(rules, key), factor) for key, factor in keys.items()},
        volume=problem.volume * volume,
        value=times(problem.value, value),
    )


def holds(proved, best):
    return proved >= best - 1e-12 * abs(best) or best == -math.inf


def brief_bound(problem, relaxation):
    """It must hold wherever the LP stops, and at such scales that may be far from its end."""
    with mock.patch.object(bounding, "MOST_ITERATIONS", 1000):
        return bound(problem, relaxation=relaxation)


def assert_solved(problem, best, **options):
    result = solve(problem, gap=0, threads=2, **options)
    if best == -math.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-9, abs=0)
        assert all(holds(p.bound, best) for p in (result, *result.trace) if p.bound is not None)
    assert not any("discarded" in warning or "failed" in warning for warning in result.warnings)


@settings(max_examples=2 * settings().max_examples)
@given(problems(), SCALES, SCALES, SCALES, KINDS, RELAXATIONS)
def test_no_unit_changes_an_optimum_or_breaks_a_bound(problem, value, volume, area, kind, lp):
    problem = rescaled(problem, value, volume, area)
    best = optimum(problem)
    proved = messages(Formulation(make_instance(problem), kind), None)["bound"]
    assert holds(proved, best) and proved == pytest.approx(best, rel=1e-6, abs=1e-6 * value)
    assert holds(brief_bound(problem, lp), best)


@pytest.mark.parametrize("penalty", [4e-9, 0.4, 4e8])
def test_a_penalty_that_no_schedule_can_incur_adds_nothing_to_the_bound(penalty):
    problem = row([30], [[5, 5]], flow=(0.5, 1.5), flow_penalty=penalty)  # too large to cut
    assert messages(Formulation(make_instance(problem), "cell"), None)["bound"] == 0


@FEWER
@given(problems(), SCALES, SCALES, WAYS)
def test_solve_proves_the_optimum_in_any_unit(problem, value, volume, options):
    problem = rescaled(problem, value, volume)
    assert_solved(problem, optimum(problem), **options)


@settings(max_examples=2 * settings().max_examples)
@given(problems(), st.integers(0, 2**32), KINDS, RELAXATIONS)
def test_bounds_hold_with_values_of_every_size_in_one_forest(problem, seed, kind, lp):
    random, shape = np.random.default_rng(seed), problem.volume.shape
    sizes = random.choice(10 ** random.uniform(-9, 15, 3), shape) * random.uniform(1, 2, shape)
    problem = changed(problem, value=sizes * random.choice([1, 1, 1, -1], shape))
    best = optimum(problem)
    assert holds(messages(Formulation(make_instance(problem), kind), None)["bound"], best)
    assert holds(brief_bound(problem, lp), best)


def test_a_huge_value_that_cannot_be_had_does_not_hide_the_small_ones():
    value = [[1e9], [1], [2], [1.5]]
    problem = row([10] * 4, [[500], [1], [1], [1]], max_volume=100, tables={"value": value})
    assert_solved(problem, 3.5, method="exact", warm_start=False)


@st.composite
def problems_on_an_edge(draw):
    """A limit is set so that a good schedule meets it to within a rounding error, either way."""
    problem = draw(problems(extras=("locks", "last_cut", "greenup", "static", "alone")))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    problem = changed(
        problem,
        forest={"area": problem.forest.area * random.uniform(0.8, 1, len(problem.forest))},
        volume=problem.volume * random.uniform(0.9, 1, problem.volume.shape),
    )
    found = solve(problem, method="anneal", iterations=500, threads=1)
    assume(found.objective)
    verdict, judge, cut = check(problem, found.schedule), Judge(problem), found.schedule.periods
    volumes, up, down = [period.volume for period in verdict.periods], 1 + 1e-6, 1 - 1e-6
    blocks = [area for t in judge.periods for _, area in judge.pieces(np.flatnonzero(cut == t))]
    ratios = [b / a for a, b in pairwise(volumes) if a] or [1]
    edges = {
        "max_opening": max(period.largest_opening for period in verdict.periods) / up,
        "min_block": min(min(blocks) / down, problem.rules.max_opening),
        "max_volume": max(volumes) / up,
        "min_volume": np.array(volumes) / down,
        "min_ending_age": verdict.ending_age / down,
        "flow": np.array([min(ratios) / down, 2 * max(ratios)]),
    }
    key = draw(st.sampled_from(sorted(edges)))
    nudge = draw(st.sampled_from([0, 2e-16, -2e-16, 1e-12, -1e-12, 3e-8, -3e-8]))
    return changed(problem, rules={key: edges[key] * (1 + nudge * (edges[key] != 20))})


@given(problems_on_an_edge(), KINDS, RELAXATIONS)
def test_bounds_on_an_edge_hold_for_whatever_either_judge_allows(problem, kind, lp):
    best = max(optimum(problem), optimum(problem, lambda cut: check(problem, cut).feasible))
    assert holds(messages(Formulation(make_instance(problem), kind), None)["bound"], best)
    assert holds(brief_bound(problem, lp), best)


def test_a_bound_counts_a_schedule_that_the_checker_refuses_by_a_rounding_error():
    volume = [[50.5, 91.25], [27.75, 77.75], [65.0, 1.0]]
    problem = row([1] * 3, volume, flow=(169 / 65 * (1 + 1.00001e-6), 5.2))
    assert not check(problem, [2, 2, 1]).feasible
    assert bound(problem, relaxation="cuts") >= 234


@FEWER
@given(problems_on_an_edge(), WAYS)
def test_solve_on_an_edge_ends_at_the_best_that_the_checker_allows(problem, options):
    assert_solved(problem, optimum(problem, lambda cut: check(problem, cut).feasible), **options)


HAIR = 1 + 1e-6 + 2e-10  # over the checker's limit, and within the model's
REFUSED = {
    # Each has a schedule that is worth more than the optimum, and illegal by a hair.
    "area": (row([10, 10 + 20 * (HAIR - 1)], [[1], [2]]), 2),
    "block": (row([10 / HAIR, 15], [[3], [2]], min_block=10), 2),
    "most": (row([1] * 3, [[60], [100 * HAIR - 60], [30]], max_volume=100), 90),
    "flow": (row([1] * 3, [[100, 0], [0, 100 * HAIR], [0, 60]], flow=(0.5, 1)), 160),
    "least": (
        row([15, 15], [[100 / HAIR], [101]], min_volume=100, tables={"value": [[9], [4]]}),
        4,
    ),
    # Ages at the end: 5 if cut, else 60 and 30. Cutting the young stand leaves a mean of 32.5.
    "age": (
        row([10, 10], [[1], [2]], forest={"age": [50, 20]}, min_ending_age=32.5 * HAIR),
        0,
    ),
}


@pytest.mark.parametrize(("problem", "best"), REFUSED.values(), ids=REFUSED)
def test_the_run_goes_on_when_the_checker_turns_down_the_optimum_of_scip(problem, best):
    assert messages(Formulation(make_instance(problem), "cell"), None)["bound"] > best + 0.5
    assert_solved(problem, best, method="exact", warm_start=False)
    assert solve(problem, method="anneal", iterations=2000).objective == best


@pytest.mark.parametrize("method", ["anneal", "auto"])
def test_forced_cuts_at_the_very_limit_are_no_conflict(method):
    problem = row([10, 10.00002, 9], [[1, 1]] * 3, tables={"forced": [1, 1, 0]})
    problem = changed(problem, rules={"max_opening": 20.00002 / (1 + 1e-6 - 1e-13)})
    assert solve(problem, method=method, iterations=2000).schedule.periods.tolist() == [1, 1, 2]


def test_a_gap_is_relative_however_small_the_values():
    assert gap_percent(1e-12, 2e-12) == pytest.approx(100)
    assert gap_percent(0.0, 1e-12) is None
