"""`solve`, as a program calls it."""

import math
import threading

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from hybrid import Forest, InputError, Plan, Problem, Rules, check, solve
from tests.solver.forests import grid, problems, row
from tests.solver.judge import optimum


@pytest.mark.parametrize("method", ["anneal", "tabu"])
@given(problem=problems(stands=25, periods=5))
def test_every_heuristic_schedule_is_legal(method, problem):
    result = solve(problem, method=method, iterations=3000, threads=2)
    if result.schedule is None:
        assert result.conflicts and not check(problem, result.nearest).feasible
    else:
        verdict = check(problem, result.schedule)
        assert verdict.feasible and verdict.objective == result.objective


@pytest.mark.parametrize(("method", "threads"), [("auto", 1), ("auto", 2), ("exact", 2)])
@settings(max_examples=settings().max_examples // 4)
@given(problem=problems())
def test_the_proving_methods_equal_exhaustive_search(method, threads, problem):
    best, result = optimum(problem), solve(problem, method=method, threads=threads, gap=0)
    if best == -math.inf:
        assert (result.status, result.schedule) == ("infeasible", None) and result.conflicts
    else:
        assert result.status == "optimal" and check(problem, result.schedule).feasible
        assert result.objective == pytest.approx(best, abs=1e-4)
        assert all(p.bound >= best - 1e-4 for p in result.trace if p.bound is not None)
    assert not any("discarded" in warning or "failed" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["anneal", "tabu", "auto"])
def test_a_counted_run_repeats_exactly(method):
    problem = grid(9, greenup=2, flow=(0.9, 1.1))
    one, two, other = (
        solve(problem, method=method, iterations=20_000, seed=seed, threads=2) for seed in (1, 1, 2)
    )
    assert one.schedule == two.schedule != other.schedule


@pytest.mark.parametrize("method", ["anneal", "tabu", "exact", "auto"])
def test_a_run_never_ends_below_its_start(method):
    problem = grid(10, greenup=2, flow=(0.9, 1.1))
    start = solve(problem, method="anneal", iterations=300_000)
    result = solve(problem, method=method, start=start.schedule, iterations=50, time_limit=0)
    assert result.objective >= start.objective


def test_an_illegal_start_is_explained_and_repaired():
    problem = row([10, 10, 10], [[1], [2], [3]])
    result = solve(problem, method="tabu", start=[1, 1, 1], iterations=100)
    assert result.schedule.periods.tolist() == [0, 1, 1]
    assert "stands 1, 2 and 3 form an opening of 30.00 ha" in result.warnings[0]


@pytest.mark.parametrize("rules", [{}, {"greenup": 2, "flow": (0.9, 1.1), "min_block": 9}])
def test_auto_proves_the_gap_that_is_asked_for(rules):
    problem = grid(12, **rules)
    result = solve(problem, gap=15, time_limit=120, threads=2)
    assert result.gap_percent <= 15 and check(problem, result.schedule).feasible


def test_stop_ends_a_run_with_its_best_schedule():
    stop = threading.Event()

    def on_progress(progress):
        if progress.objective:
            stop.set()

    result = solve(grid(20), time_limit=600, gap=0, stop=stop, on_progress=on_progress)
    assert result.interrupted and result.objective > 0


def test_a_graph_and_arrays_are_enough():
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, 10, "area")
    problem = Problem(Forest.from_graph(graph), Plan(1), Rules(20), np.array([[3], [1], [4]]))
    assert solve(problem).schedule.periods.tolist() == [1, 0, 1]


def test_wrong_options_are_listed_together():
    with pytest.raises(InputError, match=r"(?s)method.*threads"):
        solve(grid(2), method="magic", threads=0)
