"""The heuristics' own state, below the checker that guards every result."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid import check
from hybrid.exact.master import Master
from hybrid.relax.dive import dive
from hybrid.relax.pool import make_pool
from hybrid.relax.program import Relaxation
from hybrid.search.anneal import anneal, temper
from hybrid.search.fusion import fuse
from hybrid.search.search import Effort
from hybrid.search.tabu import tabu_search
from tests.solver.forests import EXTRAS, problems, searching

SIDE = {"flow", "min_volume", "max_volume", "ending_age"}


def broken(problem, periods):
    return {violation.rule for violation in check(problem, periods).violations}


@pytest.mark.parametrize("method", [anneal, tabu_search])
@given(problem=problems(stands=30, periods=5), moves=st.sampled_from([3000, 20, 300]))
def test_incremental_state_equals_recomputation(method, problem, moves):
    search, expand = searching(problem)
    if search is None:
        assert broken(problem, problem.forced) - SIDE
        return
    method(search, Effort(moves))
    instance, state = search.instance, search.state
    chosen = instance.options[np.arange(len(state.period)), state.period]
    layers = np.arange(len(state.bare))[:, None]
    bare = instance.standing + ((chosen["first"] <= layers) & (layers < chosen["last"]))
    assert np.array_equal(state.bare, bare)
    assert state.totals == pytest.approx(instance.totals(state.period), abs=1e-6)
    assert state.scalars["value"][0] == pytest.approx(chosen["value"].sum(), abs=1e-6)
    assert broken(problem, expand(state.period)) <= SIDE
    if search.best_objective > -math.inf:
        verdict = check(problem, expand(state.best))
        assert verdict.feasible
        assert verdict.objective == pytest.approx(search.best_objective, abs=1e-6)


@given(problems(stands=40, periods=4, extras=[name for name in EXTRAS if name != "block"]))
def test_a_fusion_is_as_legal_as_its_parents_and_no_worse_than_either(problem):
    search, expand = searching(problem)
    if search is None:
        return
    instance, parents = search.instance._replace(rows=search.instance.rows[:0]), []
    for _ in range(2):
        temper(search, 5, 5.0)
        parents.append(search.state.period.copy())
    mix = fuse(instance, *parents, np.zeros(0), 1.0)
    assert broken(problem, expand(mix)) <= SIDE
    assert instance.objective(mix) >= max(map(instance.objective, parents)) - 1e-3


@given(problems(stands=25))
def test_a_dive_breaks_no_rule_of_the_map(problem):
    search, expand = searching(problem)
    if search is None:
        return
    lp = Relaxation(Master(search.instance), make_pool(search.instance, 10_000))
    lp.advance(100)
    if dive(lp, search, 0.2):
        assert broken(problem, expand(search.state.period)) <= SIDE
    else:
        assert problem.rules.min_block
