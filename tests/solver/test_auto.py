"""The turns that the default method takes, by the size of the model and the speed of its LP."""

from dataclasses import replace

import pytest

from hybrid import check, read_scenario, solve
from hybrid.relax.cluster_pricing import Offer
from hybrid.relax.pacing import Pacing
from hybrid.search.search import Effort
from hybrid.solver import methods, shared, solving
from hybrid.solver.bound import bounding
from hybrid.solver.bound.bounding import Bounder
from hybrid.solver.improve.heuristics import Worker
from hybrid.solver.improve.operators import Operator
from hybrid.solver.improve.selector import Selector
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from hybrid.synthetic.generate import write_forest
from tests.solver.forests import grid


@pytest.mark.parametrize("threads", [1, 2])
def test_an_lp_too_slow_to_dive_on_leaves_the_time_to_annealing(threads, monkeypatch):
    problem, real = grid(12, greenup=2, flow=(0.9, 1.1)), Bounder.solve
    start = solve(problem, method="anneal", iterations=2000)
    monkeypatch.setattr(Bounder, "solve", lambda self, *_, **__: real(self, 0.0, 0.0))
    monkeypatch.setattr(shared, "Workspace", lambda *_: pytest.fail("it dived"))
    cool, granted, runs = Worker.cool, [], []

    def remembered(*arguments):
        runs.append(shared.Run(*arguments))
        return runs[0]

    def briefly(worker, effort, *first_schedule, **prices):
        if first_schedule:
            return
        cool(worker, Effort(100_000), **prices)
        granted.append(effort.seconds)
        if runs[0].bounder and runs[0].bounder.kept:
            worker.board.halt()

    monkeypatch.setattr(solving, "Run", remembered)
    monkeypatch.setattr(Worker, "cool", briefly)
    monkeypatch.setattr(
        methods,
        "AUTO",
        [replace(t, share=0, share_alone=0) if t is methods.LP else t for t in methods.AUTO],
    )
    result = solve(problem, start=start.schedule, time_limit=3600, threads=threads)
    assert granted[0] > 3000
    assert check(problem, result.schedule).feasible
    assert result.bound > result.objective > start.objective


@pytest.mark.parametrize("sign", ["is_strained", "fell_short"])
def test_cuts_that_strain_the_pricing_give_way_to_a_smaller_pool(sign, monkeypatch):
    sizes, real = [], bounding.make_pool
    monkeypatch.setattr(
        bounding, "make_pool", lambda *given: sizes.append(given[1]) or real(*given)
    )
    monkeypatch.setattr(Pacing, sign, property(lambda _: len(sizes) == 1, lambda *_: None))
    board = Board(grid(4, greenup=2), Options(time_limit=6000))
    Bounder(board, most_stands=12).tighten(6000)
    assert sizes == [12, 10] and board.bound >= solve(board.problem, gap=0).objective


def test_a_proof_falls_short_only_when_it_can_go_no_deeper():
    loose = Offer(None, None, found=1.0, most=2.0, nodes=10**7)
    pacing, signs = Pacing(), []
    for offer in (loose, loose, loose, loose, loose._replace(most=1.0)):
        pacing = pacing.after(pacing.reach(proof=True, due=True), offer)
        signs.append((pacing.depth, pacing.fell_short))
    assert signs == [(4000, 0), (32_000, 0), (256_000, 0), (256_000, 1), (256_000, 0)]


def test_two_stands_a_period_still_meet_the_flow_rule_with_a_harvest(tmp_path):
    write_forest(tmp_path, 25, seed=0, greenup=2)
    rules = {"plan.periods": 12, "rules.flow": [0.85, 1.15], "rules.min_ending_age": 40}
    problem = read_scenario(tmp_path / "scenario.toml", rules)
    result = solve(problem, time_limit=60, gap=25, threads=2)
    assert result.objective * 1.25 >= result.bound > 0


def test_the_selector_shares_out_time_favours_gains_and_holds_slow_operators_back():
    usual, gaining = (Operator(name, None, "", 1.0, sets_pace=True) for name in "ab")
    slow = Operator("c", None, "", 1.0, patience=10)
    selector, turns = Selector([usual, gaining, slow]), []
    for elapsed in range(420):
        turns.append(operator := selector.choose(elapsed))
        selector.credit(operator, float(operator is gaining), 1.0)
    # A round of the two quick ones takes 2 s. The one that gains has a share of 1 + 2.
    assert slow not in turns[:20] and slow in turns[20:40]
    counts = [turns[20:].count(operator) for operator in (usual, gaining, slow)]
    assert counts == pytest.approx([80, 240, 80], abs=4)
