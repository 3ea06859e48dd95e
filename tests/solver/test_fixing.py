"""What probing bans, and what a core leaves out, against exact optima."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import solve
from hybrid.formulations.master import Master
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance
from hybrid.relax.pool import make_pool
from hybrid.relax.probing import refuted
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal
from hybrid.search.search import Effort
from hybrid.solver.mip import cores
from hybrid.solver.run.board import DISCARDED
from tests.prescriptions.estates import estates
from tests.solver.forests import SPATIAL, grid, problems, row, searching
from tests.solver.test_exact import messages


def proved(instance):
    return messages(Formulation(instance, "cell"), None)["bound"]


def advanced(instance, pool, count=200):
    lp, random = Relaxation(Master(instance), pool), np.random.default_rng(0)
    for rank in (1, 1, 2):
        lp.advance(count)
        lp.add_cuts(random, rank)
    lp.advance(count)
    return lp


@settings(max_examples=settings().max_examples // 2)
@given(problems() | estates(stands=4, periods=3, most=6), st.sampled_from([0, 0.3]))
def test_probing_bans_only_what_no_schedule_of_the_given_value_has(problem, slack):
    instance = make_instance(problem)
    if (best := proved(instance)) == -math.inf:
        return
    lp, least = advanced(instance, None), best - slack * abs(best) - 1e-3
    banned, owners = refuted(lp, least, lambda: False), instance.choices.owners()
    for entry in np.flatnonzero(banned):
        forced = (owners != owners[entry]) | (np.arange(len(owners)) == entry)
        assert proved(instance.restricted(forced)) < least + 1e-4
    lp.ban(banned)
    assert min(lp.advance() for _ in range(10)) >= best - 1e-3


def test_a_stand_that_no_flow_can_hold_is_banned_in_every_period():
    problem = row([5] * 5, [[100, 100], *[[3, 4]] * 4], flow=(0.5, 2), max_opening=50)
    lp = advanced(instance := make_instance(problem), None)
    assert lp.bound > 100
    lp.ban(banned := refuted(lp, 0.0, lambda: False))
    assert sorted(instance.entry_values()[banned]) == [100, 100]
    assert 14 <= min(lp.advance() for _ in range(30)) < 16


@settings(max_examples=2 * settings().max_examples)
@given(
    problems(stands=12)
    | problems(stands=12, extras=SPATIAL)
    | estates(stands=8, periods=4, most=8)
    | st.builds(grid, st.just(4), st.just(2), st.integers(0, 99), greenup=st.integers(1, 2)),
    st.sampled_from(["cluster", "cluster", "cell"]),
    st.sampled_from([2, 12]),
    st.sampled_from([5, 200]),
)
def test_every_core_gives_a_true_bound_and_the_last_has_the_optimum(
    problem, kind, most_stands, count
):
    instance, search = make_instance(problem), searching(problem)[0]
    if search:
        anneal(search, Effort(100))
    if not search or search.best_objective == -math.inf:
        return
    best, start = proved(instance), search.state.best
    lp = advanced(instance, make_pool(instance, most_stands), count)
    priced = cores.Cores(Formulation(instance, kind), lp)
    for size in (0, 12, 10**6):
        said = messages(core := priced.core(size, start), start)
        assert said["accepted"] and max(said["bound"], core.floor) >= best - 1e-3
        assert said["optimum"][0] == pytest.approx(instance.objective(said["schedule"]), abs=1e-3)
    assert core.floor <= search.best_objective and said["bound"] == pytest.approx(best, abs=1e-2)


def test_cores_grow_until_the_whole_problem_is_proved(monkeypatch):
    problem, real, widths = grid(4, greenup=2, flow=(0.9, 1.1)), cores.solve_whole, []

    def spy(board, process, kind, core, *rest):
        widths.append(len(core.linear.cost))
        return real(board, process, kind, core, *rest)

    monkeypatch.setattr(cores, "solve_whole", spy)
    monkeypatch.setattr(cores, "FEWEST", 1)
    flags = {"method": "exact", "formulation": "cluster", "gap": 0, "time_limit": 600}
    result = solve(problem, iterations=3000, **flags)
    assert len(widths) > 1 and widths[0] < widths[-1] and DISCARDED not in result.warnings
    best = proved(make_instance(problem))
    assert result.bound == result.objective == pytest.approx(best, rel=1e-6)
    assert result.warm_start.accepted
