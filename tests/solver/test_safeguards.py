"""The paths that only a fault, or a model too large to write in full, leads to."""

import itertools
import math
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from hybrid import Forest, Plan, Problem, Rules, bound, check, inspect, solve
from hybrid.clusters import cliques
from hybrid.formulations.master import Master
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance
from hybrid.model.schedule import rows_of
from hybrid.relax import pdhg
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.solver import steps
from hybrid.solver.bound import bounding
from hybrid.solver.options import Options
from hybrid.solver.run.board import DISCARDED, Board
from hybrid.solver.shared import Run
from tests.solver.forests import changed, grid, problems, row
from tests.solver.judge import Judge, optimum
from tests.solver.test_exact import messages


def proved_by_scip(problem, kind="cell"):
    return messages(Formulation(make_instance(problem), kind), None)["optimum"][0]


@pytest.mark.false_bound
@pytest.mark.parametrize("scale", [1e-9, 1, 1e15])
@pytest.mark.parametrize("schedule_first", [True, False])
def test_a_false_bound_is_discarded_aloud_with_all_of_its_source(scale, schedule_first):
    board = Board(row([10], [[100 * scale]]), Options())
    board.prove(120 * scale, "sound")
    board.prove(110 * scale, "faulty")
    events = [
        lambda: board.prove(100 * (1 - 1e-8) * scale, "faulty"),
        lambda: board.offer(board.instance.choices.items[-1:], "anneal"),
    ]
    for step in events[:: -1 if schedule_first else 1]:
        step()
    board.prove(105 * scale, "faulty")
    assert board.bound == 120 * scale and DISCARDED in board.warnings
    assert {point.bound for point in board.trace} <= {None, 120 * scale}


@pytest.mark.false_bound
def test_a_run_whose_lp_is_false_says_so_and_ends_with_a_true_bound(monkeypatch):
    problem, real = grid(3), Relaxation.advance
    start = solve(problem, method="anneal", iterations=5000).schedule
    monkeypatch.setattr(Relaxation, "advance", lambda *given: real(*given) / 2)
    result = solve(problem, start=start, gap=0, threads=1)
    assert DISCARDED in result.warnings
    assert result.bound == result.objective == pytest.approx(proved_by_scip(problem))


@pytest.mark.parametrize("poison", [math.nan, math.inf])
@pytest.mark.parametrize("sound_rounds", [0, 2])
def test_an_lp_that_overflows_proves_nothing_and_bans_nothing(monkeypatch, poison, sound_rounds):
    problem, real, rounds = grid(3, flow=(0.8, 1.2)), pdhg.iterate, itertools.count()

    def iterate(columns, primal, dual, count):
        real(columns, primal, dual, count)
        dual.result[::2] += poison if next(rounds) >= sound_rounds else 0

    monkeypatch.setattr(pdhg, "iterate", iterate)
    monkeypatch.setattr(bounding, "MOST_ITERATIONS", 2 * steps.DIVE_ITERATIONS)
    best = proved_by_scip(problem)
    assert best <= bound(problem, relaxation="cluster") < math.inf
    result = solve(problem, gap=0, threads=2)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_prices_that_are_not_numbers_rule_out_no_option():
    instance = make_instance(grid(3, flow=(0.8, 1.2)))
    lp = Relaxation(Master(instance))
    lp.advance(100)
    assert not lp.promising(2 * lp.bound).any()
    lp.y = lp.y * math.nan
    assert lp.promising(2 * lp.bound).all()


def test_a_pool_that_leaves_stands_out_gives_solve_a_true_bound(monkeypatch):
    problem, sizes = grid(5, greenup=2), []

    def small_pool(instance, most_stands):
        sizes.append(len((pool := make_pool(instance, 2)).stands))
        return pool

    monkeypatch.setattr(bounding, "make_pool", small_pool)
    best, result = proved_by_scip(problem, "cluster"), solve(problem, gap=0, threads=2)
    assert 0 < sizes[0] < 25 and DISCARDED not in result.warnings
    assert min(p.bound for p in result.trace if p.source in ("relaxation", "cuts")) >= best
    assert result.objective == pytest.approx(best)


@pytest.mark.parametrize("kind", ["cell", "cluster"])
def test_block_rows_that_are_incomplete_are_supplied_as_they_are_broken(kind):
    # Every connected set of up to five stands is too small, and there are too many to list.
    pairs = list(nx.complete_bipartite_graph(6, 6).edges)
    value = np.array([[9, 8, 7, -1, -2, -30, 6, 5, -3, -20, -21, -22]], float).T
    rules = Rules(6, min_block=6)
    problem = Problem(Forest([1] * 12, pairs), Plan(1), rules, np.ones((12, 1)), value=value)
    assert not Master(make_instance(problem)).complete
    result = solve(problem, method="exact", formulation=kind, warm_start=False, gap=0)
    # The five gainful stands are one short of a block, so the cheapest loser joins them.
    assert result.objective == optimum(problem) == 34
    # The LP's bound, which has a margin for rounding, may end the run before SCIP's arrives.
    assert 34 <= result.bound == pytest.approx(34, rel=1e-8)
    assert bound(problem) >= 34


@settings(max_examples=settings().max_examples // 2)
@given(problems())
def test_edges_serve_where_the_cliques_are_too_many(problem):
    best, instance = optimum(problem), make_instance(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cliques, "maximal_cliques", lambda graph: None)
        covering = [*cliques.covering_cliques(instance.graph).each()]
        model, pool = Formulation(instance, "cluster"), make_pool(instance, 9)
    assert {v for pair in covering for v in pair} == set(range(instance.choices.size))
    assert messages(model, None)["bound"] == pytest.approx(best, rel=1e-6, abs=1e-6)
    assert Relaxation(Master(instance), pool).advance(500) >= best - 1e-9


def test_a_graph_with_too_many_cliques_is_still_solved():
    # Nine groups of three, each joined to all the others, have 3^9 maximal cliques.
    graph = nx.complete_multipartite_graph(*[3] * 9)
    volume = np.arange(1.0, 28)[:, None]
    problem = Problem(Forest([15] * 27, list(graph.edges)), Plan(1), Rules(20), volume)
    assert inspect(problem).maximal_cliques is None
    result = solve(problem, method="exact", formulation="cluster", warm_start=False, gap=0)
    assert result.objective == 25 + 26 + 27
    assert 78 <= result.bound == pytest.approx(78, rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_scip_after_reduced_cost_fixing_finds_the_optimum_of_the_whole_model(monkeypatch, seed):
    problem = grid(5, seed=seed, greenup=2, min_ending_age=50)
    problem = changed(problem, value=np.random.default_rng(seed).lognormal(5, 1, (25, 3)))
    best, board = proved_by_scip(problem), Board(problem, Options(time_limit=600))
    # The optimum less its least valuable cut is a start that is close, and must be beaten.
    start = solve(problem, method="exact", gap=0).schedule.periods.copy()
    start[np.where(start > 0, problem.value[np.arange(25), start - 1], np.inf).argmin()] = 0
    assert (
        board.offer(board.encoding.choice(rows_of(problem, start)), "start")
        and board.objective < best
    )
    lp = Relaxation(Master(board.instance), make_pool(board.instance, 9))
    real, banned = steps.solve_whole, []
    for _ in range(20):
        lp.advance(200)

    def spy(board, process, kind, formulation, seconds):
        banned.append(len(board.instance.choices.items) - len(formulation.layout.choices.items))
        return real(board, process, kind, formulation, seconds)

    monkeypatch.setattr(steps, "solve_whole", spy)
    run = Run(board, board.choice)
    run.bounder = SimpleNamespace(tightest=lp)
    steps.branch(run, 0, 600)
    assert banned[0] > 0
    assert board.bound == board.objective == pytest.approx(best, rel=1e-9)
    assert Judge(problem).legal(board.schedule.periods.tolist())


def test_a_graph_that_is_no_map_is_named_counted_and_cut():
    n = 500
    forest = Forest(3 + np.arange(n) * 7 % 11, np.argwhere(np.tri(n, k=-1)))
    problem = Problem(forest, Plan(3), Rules(40), np.tile(forest.area[:, None], 3))
    assert "499 neighbours on average, so this graph is no map" in problem.warnings[0]
    counts = inspect(problem)
    assert (counts.adjacent_pairs, counts.feasible_clusters) == (n * 499 // 2, None)
    result = solve(problem, time_limit=0, threads=1)
    assert check(problem, result.schedule).feasible and result.objective > 100  # of 3 * 40
