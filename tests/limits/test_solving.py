"""Random limits on random prescriptions, against exhaustive search."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import Limit, Schedule, bound, check, solve
from hybrid.formulations.master import Master
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import Encoding, make_instance
from hybrid.model.base.arrays import altered
from hybrid.model.forest import as_texts
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal
from hybrid.search.current import CurrentSolution
from hybrid.search.search import Effort
from hybrid.solver.bound.bounding import Bounder
from hybrid.solver.bound.small_zones import PricedZones, bound_small_zones, small_zones
from hybrid.solver.improve.heuristics import Worker
from hybrid.solver.improve.operators import Workspace, follow_hints
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from hybrid.synthetic.generate import synthetic_problem
from tests.limits.helpers import zoned
from tests.limits.judge import LimitJudge, limited
from tests.prescriptions.judge import optimum
from tests.solver.forests import problems, searching
from tests.solver.simplex import lp_value
from tests.solver.test_exact import messages

MORE = settings(max_examples=3 * settings().max_examples)
FEWER = settings(max_examples=settings().max_examples // 5)


@MORE
@given(limited(stands=8), st.randoms(use_true_random=False))
def test_the_checker_agrees_with_the_naive_judge_on_any_schedule(problem, random):
    judge = LimitJudge(problem)
    futures = [random.choice(own) for own in judge.futures]
    verdict = check(problem, Schedule.following(problem, [future.name for future in futures]))
    found = {(v.rule, v.zone) for v in verdict.violations if v.rule.startswith("limits.")}
    assert found == judge.broken_limits(futures)
    assert verdict.objective == pytest.approx(judge.objective(futures), abs=1e-3)


@MORE
@given(limited())
def test_both_formulations_and_every_early_bound_agree_with_exhaustive_search(problem):
    best, instance, judge = (
        optimum(problem, LimitJudge),
        make_instance(problem),
        LimitJudge(problem),
    )
    expand = searching(problem)[1]
    for kind in ("cell", "cluster"):
        last = messages(Formulation(instance, kind), None)
        assert last["bound"] == pytest.approx(best, rel=1e-5, abs=1e-3)
        assert best == -math.inf or judge.legal(judge.named(expand(last["schedule"])))
    lp, random = Relaxation(Master(instance), make_pool(instance, 9)), np.random.default_rng(0)
    for count in (1, 7, 60, 200):
        assert best - 1e-3 <= lp.advance(count) < math.inf
        lp.add_cuts(random)


@given(limited(stands=10))
def test_the_running_totals_of_a_search_are_those_of_its_schedule(problem):
    search = searching(problem)[0]
    if search:
        anneal(search, Effort(2000))
        state, instance = search.state, search.instance
        assert state.rows["excess"] == pytest.approx(instance.excess(state.choice), abs=1e-7)
        if search.best_objective > -math.inf:
            assert search.best_objective == pytest.approx(instance.objective(state.best), abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "exact", "anneal", "tabu"])
@FEWER
@given(problem=limited())
def test_every_method_is_legal_and_the_exact_ones_optimal(method, problem):
    best, judge = optimum(problem, LimitJudge), LimitJudge(problem)
    proves = method in ("auto", "exact")
    result = solve(problem, method=method, gap=0, threads=2, iterations=None if proves else 3000)
    assert not any("discarded" in warning or "failed" in warning for warning in result.warnings)
    if best == -math.inf:
        assert result.schedule is None and result.conflicts
        assert result.status == "infeasible" or not proves
    elif proves or result.schedule is not None:
        assert judge.legal(judge.named(result.schedule))
        if proves:
            assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-3))


@FEWER
@given(problems(extras=("least", "most", "elastic")))
def test_the_volume_rules_are_limits(problem):
    rules = problem.rules
    stated = {
        "flow": rules.flow and Limit("volume", flow=rules.flow, penalty=rules.flow_penalty),
        "min": rules.min_volume and Limit("volume", min=rules.min_volume),
        "max": rules.max_volume and Limit("volume", max=rules.max_volume),
    }
    twin = problem.with_changes(
        rules=replace(rules, flow=None, flow_penalty=None, min_volume=None, max_volume=None),
        limits={name: limit for name, limit in stated.items() if limit},
    )
    own, other = (messages(Formulation(make_instance(p), "cell"), None) for p in (problem, twin))
    assert own["bound"] == pytest.approx(other["bound"], rel=1e-6, abs=1e-5)


def test_the_plain_lp_takes_part_of_a_stand_that_is_too_large_for_its_zone():
    problem = zoned([10, 5], [[".", "C"]] * 2, "AB", cut=Limit("cut_area", by="zone", max=5))
    assert bound(problem, relaxation="no-area") == pytest.approx(15, rel=1e-4)
    assert bound(problem, relaxation="cluster") == pytest.approx(10, rel=1e-4)


@pytest.mark.parametrize("method", ["anneal", "tabu"])
def test_hundreds_of_tight_rows_are_met_by_a_schedule_near_the_bound(method):
    problem = synthetic_problem(600, seed=1)
    columns = {"zone": as_texts(np.arange(600) // 12)}
    problem = problem.with_changes(
        forest=altered(problem.forest, columns=columns),
        limits={"young": Limit("area", ages=(0, 20), by="zone", max_share=0.25, or_nearest=True)},
    )
    result = solve(problem, method=method, iterations=1_500_000, threads=1)
    assert result.objective > 0.85 * lp_value(problem, "no-area")


@settings(max_examples=2 * settings().max_examples)
@given(limited(stands=6), st.sampled_from([1, 10, 300]))
def test_whole_stands_in_any_one_zone_give_a_true_bound_at_any_prices(problem, count):
    best, encoding = optimum(problem, LimitJudge), Encoding(problem)
    if best == -math.inf:
        return
    lp = Relaxation(Master(encoding.instance), make_pool(encoding.instance, 9))
    lp.advance(count)
    lp.add_cuts(np.random.default_rng(0))
    lp.advance(count)
    priced = PricedZones(lp)
    assert priced.total < math.inf
    for zone in small_zones(encoding):
        proved = messages(Formulation(priced.alone(zone)[0], "cell"), None)["bound"]
        assert best - 1e-3 <= priced.total - priced.part(zone) + proved <= priced.total + 1e-2


def test_zones_that_share_stands_do_not_both_lower_the_bound():
    one = Limit("cut_area", by="zone", max=15)
    limits = {"one": one, "same": replace(one, by=None, where={"zone": "A"}, max=16)}
    problem = zoned([10, 10, 9, 9], [[".", "C"]] * 4, "AABB", **limits)
    assert bound(problem, relaxation="cluster") == pytest.approx(15 + 15 / 0.9, rel=1e-4)
    assert 20 <= bound(problem) <= 20.01


def test_the_best_options_of_a_zone_are_held_while_the_rest_is_fitted():
    limit = Limit("cut_area", by="zone", max=15)
    problem = zoned([10, 7, 8, 9, 9], [[".", "C"]] * 5, "AAABB", x=limit)
    board, hints = Board(problem, Options(time_limit=60)), []
    bounder, worker = Bounder(board), Worker(board, 0, board.instance.passive())
    bounder.solve(1e-6)
    bound_small_zones(board, bounder.tightest, 30, hints)
    current = CurrentSolution(worker.search, board.instance.passive(), bounder.lp.prices)
    assert board.objective is None
    for _ in range(3):
        follow_hints(Workspace(worker, current, bounder.lp, hints))
    assert board.objective == 30


def test_a_minimum_that_no_first_column_of_the_lp_serves_gets_its_true_price():
    futures = [["..", ".C", ".t", "tt", "C."], ["..", ".C", ".t", "tt", "C."]]
    problem = zoned([10, 10], futures, "AA", wood=Limit("volume", min=10))
    lp = Relaxation(Master(make_instance(problem)))
    assert min(lp.advance() for _ in range(20)) == pytest.approx(30, rel=1e-3)
