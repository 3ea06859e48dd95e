"""Forced cuts that must grow into blocks."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import check, solve
from hybrid.solver.mip import feasibility
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from tests.solver.forests import changed, grid, problems, row
from tests.solver.judge import Judge, optimum

NO_SIDE_RULES = dict.fromkeys(("flow", "flow_penalty", "min_ending_age"))


@pytest.mark.parametrize("attempts", [feasibility.ATTEMPTS, 0], ids=["at random", "by SCIP"])
@settings(max_examples=settings().max_examples // 3)
@given(problem=problems(extras=("greenup", "static", "last_cut")), data=st.data())
def test_they_are_grown_if_they_can_be_and_else_proved_impossible(attempts, problem, data):
    cuts = np.zeros(len(problem.forest), int)
    for v in np.argsort(problem.forest.area)[:2]:
        cuts[v] = data.draw(st.sampled_from([*np.flatnonzero(problem.operable[v]) + 1] or [0]))
    problem = changed(problem, rules={**NO_SIDE_RULES, "min_block": 12}, forced=cuts)
    board = Board(problem, Options())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(feasibility, "ATTEMPTS", attempts)
        base = feasibility.find_base(board)
    if optimum(problem) == -math.inf:
        assert base is None and board.bound == -math.inf
    else:
        assert Judge(problem).legal(board.expand(base).periods.tolist())


@pytest.mark.parametrize("method", ["auto", "exact", "anneal", "tabu"])
def test_a_block_that_cannot_grow_is_proved_so_with_no_time_limit(method):
    problem = row([5, 18, 10], np.ones((3, 1)), min_block=10, tables={"forced": [1, 0, 0]})
    result = solve(problem, method=method, time_limit=math.inf)
    assert result.status == "infeasible"
    assert "cannot all be grown into blocks of 10 ha" in result.conflicts[0]
    assert "stand 1 must be cut" in result.conflicts[1]


@pytest.mark.parametrize("seed", range(4))
def test_many_forced_cuts_from_a_legal_schedule_need_no_scip(monkeypatch, seed):
    free = grid(20, periods=4, seed=seed, greenup=2, min_block=13)
    legal = solve(free, method="anneal", iterations=200_000, threads=1)
    chosen = np.random.default_rng(seed).random(400) < 0.4
    problem = changed(free, forced=legal.schedule.periods * chosen)
    monkeypatch.setattr(feasibility, "_ask_scip", lambda *_: pytest.fail("SCIP was asked"))
    result = solve(problem, method="anneal", iterations=200_000, threads=1, seed=1)
    assert check(problem, result.schedule).feasible and result.objective > 0.95 * legal.objective
