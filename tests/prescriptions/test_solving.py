"""Random prescriptions: the checker, every method and every bound against exhaustive search."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import Prescriptions, Schedule, bound, check, solve
from hybrid.formulations.master import Master
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import Encoding, make_instance
from hybrid.model.schedule import schedule_of
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal
from hybrid.search.search import Effort
from hybrid.synthetic.generate import synthetic_problem
from tests.prescriptions.estates import estate, estates
from tests.prescriptions.judge import EstateJudge, optimum
from tests.solver.forests import problems, searching
from tests.solver.simplex import lp_value
from tests.solver.test_exact import messages

TWICE = settings(max_examples=2 * settings().max_examples)
FEWER = settings(max_examples=settings().max_examples // 3)


@TWICE
@given(estates(stands=8), st.randoms(use_true_random=False))
def test_the_checker_agrees_with_the_naive_judge_on_any_schedule(problem, random):
    judge = EstateJudge(problem)
    futures = [random.choice(own) for own in judge.futures]
    verdict = check(problem, Schedule.following(problem, [future.name for future in futures]))
    assert {violation.rule for violation in verdict.violations} == set(judge.breaches(futures))
    assert verdict.objective == pytest.approx(judge.objective(futures), abs=1e-9)
    assert verdict.ending_age == pytest.approx(judge.ending_age(futures))


@TWICE
@given(estates())
def test_each_formulation_warm_and_cold_equals_exhaustive_search(problem):
    best, instance, judge = optimum(problem), make_instance(problem), EstateJudge(problem)
    search, expand = searching(problem)
    starts = [None]
    if search:
        anneal(search, Effort(30))
        starts += [search.state.best] * (search.best_objective > -math.inf)
    models = [Formulation(instance, kind) for kind in ("cell", "cluster")]
    for model in (*models, Formulation(instance, "cell", budget=0)):  # the last has lazy rows
        for start in starts:
            last = messages(model, start)
            assert last.get("accepted") is (None if start is None else True)
            assert last["bound"] == pytest.approx(best, rel=1e-6, abs=1e-5)
            if best > -math.inf:
                futures = judge.named(expand(last["schedule"]))
                assert judge.legal(futures)
                assert judge.objective(futures) == pytest.approx(best, abs=1e-4)


@TWICE
@given(estates(stands=4, periods=3, most=8), st.sampled_from([1, 7, 60]), st.sampled_from([1, 9]))
def test_every_early_bound_holds_with_cuts_and_generated_columns(problem, count, most_stands):
    best, instance = optimum(problem), make_instance(problem)
    lp, random = (
        Relaxation(Master(instance), make_pool(instance, most_stands)),
        np.random.default_rng(0),
    )
    for _ in range(6):
        assert best - 1e-9 <= lp.advance(count) < math.inf
        lp.add_cuts(random)


@given(estates(stands=12, periods=4, most=10))
def test_cuts_and_reduced_costs_keep_the_optimum_of_larger_estates(problem):
    instance = make_instance(problem)
    last = messages(Formulation(instance, "cluster"), None)
    if "schedule" not in last:
        assert last["bound"] == -math.inf
        return
    lp, random = Relaxation(Master(instance), make_pool(instance, 12)), np.random.default_rng(0)
    for _ in range(8):
        lp.advance(200)
        lp.add_cuts(random)
    best = last["optimum"][0] - 1e-6
    assert best <= lp.advance(200) < math.inf
    assert lp.promising(best)[instance.taken(last["schedule"])].all()


@given(estates(), st.sampled_from(["cuts", "cluster", "cell", "no-area"]))
def test_each_relaxation_holds_and_is_no_looser_than_the_plain_lp(problem, relaxation):
    loosest = problem.with_changes(
        rules=replace(problem.rules, min_block=None, greenup_kind="dynamic")
    )
    most = lp_value(loosest, "no-area") + 1e-2
    assert optimum(problem) - 1e-9 <= bound(problem, relaxation=relaxation) <= most


@pytest.mark.parametrize("method", ["auto", "exact", "anneal", "tabu"])
@FEWER
@given(problem=estates())
def test_every_method_is_legal_and_the_exact_ones_optimal(method, problem):
    best, judge, proves = optimum(problem), EstateJudge(problem), method in ("auto", "exact")
    result = solve(problem, method=method, gap=0, threads=2, iterations=None if proves else 3000)
    assert not any("discarded" in warning or "failed" in warning for warning in result.warnings)
    if best == -math.inf:
        assert result.schedule is None and result.conflicts
        assert result.status == "infeasible" or not proves
        assert not check(problem, result.nearest).feasible
    elif proves or result.schedule is not None:
        futures = judge.named(result.schedule)
        assert judge.legal(futures) and result.objective == pytest.approx(judge.objective(futures))
        if proves:
            assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@FEWER
@given(problems(stands=8, extras=("greenup", "static", "last_cut", "alone", "block", "value")))
def test_cutting_once_is_only_a_way_of_making_prescriptions(problem):
    n, last = problem.volume.shape
    stand, t = np.nonzero(np.c_[np.ones(n), problem.volume] > 0)
    clearcut = t[:, None] == np.arange(1, last + 1)
    amounts = {"volume": problem.volume[stand] * clearcut}
    listed = Prescriptions(stand, clearcut, amounts, value=problem.net_value[stand] * clearcut)
    twin = replace(problem, volume=None, value=None, prescriptions=listed)
    found = [
        messages(Formulation(make_instance(p), "cell"), None)["bound"] for p in (problem, twin)
    ]
    assert found[0] == pytest.approx(found[1])


def test_column_generation_reaches_the_lp_of_all_columns():
    problem = synthetic_problem(25, plantation=True, greenup=2)
    assert len(make_instance(problem).choices.items) > 100 * 25
    plain = lp_value(problem, "no-area")
    assert bound(problem, relaxation="no-area") == pytest.approx(plain, rel=1e-5)


def test_stands_of_one_kind_share_their_options():
    problem = synthetic_problem(600, plantation=True)
    encoding = Encoding(problem)
    assert len(encoding.instance.options) <= problem.catalogue.paths.size + 1
    assert 3 * len(encoding.instance.options) < len(encoding.instance.choices.items)
    rows = encoding.rows(encoding.instance.passive())
    assert not any(schedule_of(problem, rows).prescriptions)
    assert np.array_equal(encoding.choice(rows), encoding.instance.passive())


def test_a_start_is_kept_if_legal_and_repaired_if_not():
    problem = estate([15, 15], [["C..", ".C.", "t.C"], ["C..", "..C"]])
    for names, legal in ((["t.C", "C.."], True), (["C..", "C.."], False)):
        start = Schedule.following(problem, names)
        result = solve(problem, start=start, method="exact")
        assert (result.trace[0].source == "start") is legal
        assert any("repaired" in warning for warning in result.warnings) is not legal
        # The second stand takes period 3 for 30, and the first period 2 for 20.
        assert result.schedule.prescriptions == (".C.", "..C") and result.warm_start.accepted


def test_rule_costs_cover_locks_on_prescriptions_and_green_up():
    futures = [["...", "C..", "..C"], ["...", ".C."]]
    problem = estate([15, 15], futures, greenup=2, locks={"avoid": [("1", "..C")]})
    costs = {cost.rule: cost.estimated_gain for cost in solve(problem).rule_costs}
    # Now 20. Without the ban, 30; with a green-up of 1, 10 + 20.
    assert (costs["lock"], costs["greenup"]) == pytest.approx((10, 10), abs=0.1)
