"""A run that starts slowly still does its work, and one that cuts nothing says why."""

import itertools
import time

import numpy as np
import pytest

from hybrid import Forest, Plan, Problem, Rules, solve
from hybrid.model.result import COMPILED, OVERTIME
from hybrid.solver.run import team
from tests.solver.forests import grid, row

METHODS = [{"method": name} for name in ("auto", "exact", "anneal", "tabu")]


@pytest.mark.parametrize("options", [*METHODS, {"method": "exact", "warm_start": False}], ids=str)
@pytest.mark.parametrize("side", [2, 7])
def test_a_run_with_no_time_left_has_a_real_schedule_and_says_that_it_ran_over(options, side):
    problem = grid(side, periods=2, greenup=2, flow=(0.7, 1.4))
    good = solve(problem, method="anneal", iterations=300_000).objective
    result = solve(problem, time_limit=0, threads=2, **options)
    assert result.objective > 0.95 * good > 0 and result.warnings == (OVERTIME,)


def test_a_run_that_has_a_harvest_and_has_had_its_time_is_owed_no_more_moves(monkeypatch):
    problem, ticks = grid(10), itertools.count(step=4)  # seconds, as slow moves would take
    start = solve(problem, method="anneal", iterations=20).schedule
    monkeypatch.setattr(time, "process_time", lambda: next(ticks))
    monkeypatch.setattr("hybrid.solver.solving.run_method", lambda *_: None)
    assert solve(problem, method="anneal", start=start).schedule == start


def test_a_counted_run_is_not_lengthened():
    problem = grid(10)
    short, long = (solve(problem, method="anneal", iterations=n) for n in (20, 20_000))
    assert short.objective < long.objective / 2 and not short.warnings


@pytest.mark.parametrize("compiles", [True, False])
def test_compiling_stops_the_clock_and_loading_does_not(monkeypatch, compiles):
    real, lost, seen = time.monotonic, [0], []

    def load(jobs, cores, on_compile):
        if compiles and not lost[0]:
            on_compile()
        lost[0] = 500

    def spy(team, run, tasks):
        seen.append(run.board.seconds_left)

    monkeypatch.setattr(time, "monotonic", lambda: real() + lost[0])
    monkeypatch.setattr(team, "load_kernels", load)
    monkeypatch.setattr("hybrid.solver.solving.run_method", spy)
    result = solve(grid(3), method="anneal", time_limit=400)
    assert 300 < seen[0] <= 400 if compiles else seen[0] <= 0.5
    assert result.warnings == (COMPILED if compiles else OVERTIME,) and result.objective > 0


LOPSIDED = [[100, 0], [0, 10]]
EMPTY = {
    "rules.flow": row([5, 5], LOPSIDED, flow=(0.9, 1.1), max_volume=500),
    "rules.max_volume": row([5, 5], LOPSIDED, max_volume=5, min_block=2),
    "rules.min_ending_age": row([5, 5], LOPSIDED, forest={"age": [50, 50]}, min_ending_age=69),
    "rules.min_block": row([5, 5], LOPSIDED, min_block=8, max_volume=500),
}


@pytest.mark.parametrize(("key", "problem"), EMPTY.items(), ids=EMPTY)
def test_a_plan_that_cuts_nothing_names_the_rule_and_what_to_try(key, problem):
    known = len(problem.warnings)  # that a maximum of 500 never binds
    (doubt,) = solve(problem, method="anneal", iterations=2000).warnings[known:]
    assert f"cuts nothing: no harvest was found that meets {key} and the other rules" in doubt
    assert doubt.endswith("; or more iterations.")
    result = solve(problem)
    assert (result.status, result.bound) == ("optimal", 0)
    assert f"proved that no harvest of any value meets {key} and the" in result.warnings[known]
    assert "Try" in result.warnings[known] and "time limit" not in result.warnings[known]


def test_so_does_a_plan_with_only_the_forced_cuts():
    problem = row([5, 5], [[4], [100]], max_volume=5, tables={"forced": [1, 0]})
    (doubt,) = solve(problem, method="anneal", iterations=2000).warnings
    assert "nothing but the forced cuts: no harvest was found that meets rules.max_volume" in doubt
    assert not solve(problem).warnings  # which proves them optimal


def test_a_search_too_short_for_any_cut_says_so():
    value = np.r_[-np.ones(999), 1][:, None]
    problem = Problem(Forest([1] * 1000, [(0, 1)]), Plan(1), Rules(5), abs(value), value=value)
    (warning,) = solve(problem, method="anneal", iterations=1, threads=1).warnings
    assert warning.endswith("ended before it had found a cut. Try more iterations.")


def test_a_forest_in_which_no_cut_pays_draws_no_warning():
    result = solve(row([5, 5], [[1], [1]], tables={"value": [[-1], [-2]]}))
    assert (result.status, result.objective, result.warnings) == ("optimal", 0, ())
