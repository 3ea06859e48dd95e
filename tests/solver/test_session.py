"""A solver that is kept open, and revisions, against fresh solvers and exhaustive search."""

import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import InputError, Lock, Schedule, Solver, check, revise, solve
from hybrid.formulations.master import Master
from hybrid.instance.encoding import Encoding
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.runtime.timers import WALL
from hybrid.solver import memory
from hybrid.solver.bound import bounding
from tests.limits.judge import LimitJudge, limited
from tests.locks.test_locks import with_locks
from tests.prescriptions import judge as estate_judge
from tests.prescriptions.estates import estate, estates
from tests.solver import judge as plain_judge
from tests.solver.forests import grid, problems, row

ANY = problems(5) | estates(4) | limited(4, 3)
EXACT = {"gap": 0, "threads": 1, "time_limit": 600}
FEWER = settings(max_examples=settings().max_examples // 2)


def optimum(problem):
    if problem.prescriptions is None:
        return plain_judge.optimum(problem)
    return estate_judge.optimum(problem, LimitJudge)


def futures(problem):
    """A judge; and for each stand, what it may do as the judge has that, with its deeds."""
    if problem.prescriptions is None:
        judge = plain_judge.Judge(problem)
        own = {t: ["clearcut" * (t == s) for s in judge.periods] for t in (0, *judge.periods)}
        return judge, [[*own.items()] for _ in judge.stands]
    judge = LimitJudge(problem)
    return judge, [
        [(future, [judge.deed(future, t) for t in judge.periods]) for future in own]
        for own in judge.futures
    ]


def schedule_from(problem, picks):
    if problem.prescriptions is None:
        return Schedule([period for period, _ in picks])
    return Schedule.following(problem, [future.name for future, _ in picks])


def changed(problem, picks, earlier, periods=None):
    return sum(
        area * sum(one != other for one, other in zip(new[:periods], old[:periods], strict=True))
        for area, (_, new), (_, old) in zip(problem.forest.area, picks, earlier, strict=True)
    )


@settings(max_examples=max(80, FEWER.max_examples))
@given(with_locks(ANY), st.sampled_from([2, 0.3, 5, 50, 0]), st.sampled_from([1, 2]), st.data())
def test_a_revision_is_the_best_that_exhaustive_search_finds(case, cost, threads, data):
    problem = case[0].with_locks(case[1][: data.draw(st.integers(0, 1))])
    judge, options = futures(problem)
    earlier = [data.draw(st.sampled_from(own)) for own in options]
    legal = {
        schedule_from(problem, picks): (judge.objective(own), changed(problem, picks, earlier))
        for picks in itertools.product(*options)
        if judge.legal(own := [future for future, _ in picks])
    }
    plan = schedule_from(problem, earlier)
    result = revise(problem, plan, change_cost=cost, **EXACT | {"threads": threads})
    if not legal:
        assert (result.status, result.schedule) == ("infeasible", None) and result.conflicts
        return
    value, area = legal[result.schedule]
    best, revision = max(value for value, _ in legal.values()), result.revision
    charged = max(value - cost * area for value, area in legal.values())
    assert value - cost * area == pytest.approx(charged, abs=1e-4)
    assert (result.objective, revision.changed_area) == pytest.approx((value, area))
    assert best - 1e-9 <= result.bound == pytest.approx(best, rel=2e-4, abs=1e-4)
    assert all(point.bound >= best - 1e-6 for point in result.trace if point.bound is not None)
    assert revision.fresh_gain == pytest.approx(best - value, abs=1e-4)
    assert revision.earlier_objective == pytest.approx(check(problem, plan).objective)


@FEWER
@given(with_locks(ANY), st.data())
def test_locking_and_unlocking_gives_what_a_fresh_solver_gives(case, data):
    (problem, locks), solver = case, Solver(case[0])
    for lock in data.draw(st.lists(st.sampled_from([*locks, None]), min_size=3, max_size=5)):
        if lock is not None:
            (solver.unlock if lock in solver.locks else solver.lock)(lock)
        best = optimum(fresh := problem.with_locks(solver.locks))
        assert solver.bound is None or solver.bound >= best - 1e-9
        if solver.schedule is not None and data.draw(st.booleans()):
            result = solver.revise(**EXACT)
            assert (result.schedule is None) == (best == -math.inf)
            assert result.schedule is None or check(fresh, result.schedule).feasible
        kept, new = solver.solve(**EXACT), solve(fresh, **EXACT)
        assert kept.status == new.status == ("optimal" if best > -math.inf else "infeasible")
        if best > -math.inf:
            assert check(fresh, kept.schedule).feasible
            assert kept.objective == pytest.approx(best, abs=1e-4)
            assert best - 1e-9 <= kept.bound == pytest.approx(new.bound, rel=2e-4, abs=1e-4)


@given(with_locks(ANY), st.sampled_from([2, 9]))
def test_an_lp_that_is_moved_under_locks_keeps_its_cuts_and_gives_true_bounds(case, most_stands):
    whole, problem = Encoding(case[0]), case[0].with_locks(case[1])
    if (locked := whole.locked(problem)) is None:
        assert optimum(problem) == -math.inf
        return
    lp = Relaxation(Master(whole.instance), make_pool(whole.instance, most_stands))
    for rank in (1, 2):
        lp.advance(100)
        lp.add_cuts(np.random.default_rng(0), rank)
    moved, best = lp.moved_to(locked.instance, lambda: False, WALL), optimum(problem)
    assert moved.bound == math.inf and len(moved.rows) == len(lp.rows)
    for _ in range(4):
        assert moved.advance(100) >= best - 1e-9
        moved.add_cuts(np.random.default_rng(0))
    assert (
        moved.moved_to(whole.instance, lambda: False, WALL).advance(300) >= optimum(case[0]) - 1e-9
    )


def test_an_lp_that_was_built_under_a_lock_does_not_outlive_it():
    whole = Encoding(problem := row([10, 10], [[5, 9], [5, 9]]))
    locked = whole.locked(problem.with_locks(Lock("forbid", "1", 2)))
    assert Relaxation(Master(locked.instance)).moved_to(whole.instance, lambda: False, WALL) is None


def test_a_moved_lp_knows_the_locks():
    whole = Encoding(problem := row([10, 10], [[5, 9], [5, 9]], tables={"value": [[-1, 9]] * 2}))
    locked = whole.locked(problem.with_locks(Lock("cut", "1", 1)))
    lp = Relaxation(Master(whole.instance)).moved_to(locked.instance, lambda: False, WALL)
    assert lp.advance(500) == pytest.approx(-1 + 9) == lp.estimate


def test_a_kept_solver_encodes_once_and_builds_one_pool(monkeypatch):
    calls = []
    for home, name in ((memory, "Encoding"), (bounding, "make_pool")):
        real = getattr(home, name)
        monkeypatch.setattr(home, name, lambda *a, f=real, n=name: calls.append(n) or f(*a))
    solver, counted = Solver(grid(9, flow=(0.9, 1.1))), {"iterations": 10, "gap": 0}
    monkeypatch.setattr("hybrid.solver.solving.rule_costs", lambda *_: ())
    first = solver.solve(**counted)
    solver.lock(Lock("forbid", str(1 + first.schedule.periods.argmax())))
    assert solver.solve(**counted).bound < first.bound
    assert calls == ["Encoding", "make_pool"]


def test_a_bound_holds_under_more_locks_and_is_dropped_with_any_that_it_rests_on():
    solver, ban, other = Solver(row([10] * 3, [[1], [2], [4]])), Lock("forbid", 3), Lock("cut", 1)
    solver.lock(ban)
    assert solver.solve().bound == solver.bound == pytest.approx(1 + 2)
    solver.lock(other)
    assert solver.bound == pytest.approx(3)
    solver.unlock(ban)
    assert solver.bound is None and solver.locks == (other,)
    assert solver.solve().objective == 1 + 4


def test_a_lock_that_is_refused_changes_nothing():
    solver = Solver(row([10] * 3, [[1], [2], [4]]))
    with pytest.raises(InputError, match="no stand '7'"):
        solver.lock(Lock("forbid", 1), Lock("forbid", 7))
    with pytest.raises(InputError, match="no lock was added"):
        solver.unlock(Lock("forbid", 1))
    with pytest.raises(InputError, match="solve first"):
        solver.revise()
    assert solver.locks == () and not solver.problem.has_locks


def test_with_nothing_asked_even_a_poor_plan_comes_back_unchanged():
    problem, poor = row([10] * 3, [[1], [2], [4]]), Schedule([1, 0, 0])
    result = revise(problem.with_locks(Lock("forbid", 2)), poor)
    assert result.schedule == poor and result.revision.changes == ()
    assert (result.revision.cost, result.revision.fresh_gain, result.status) == (0, 4, "feasible")
    assert revise(problem, poor, improve=True).objective == 6


def test_a_change_is_made_only_where_it_gains_more_than_its_cost():
    # Moving stand 2 changes 10 ha in two periods, and gains 30.
    problem = row([10, 10], [[50, 50], [50, 80]])
    for cost, periods in ((1.4, [1, 2]), (1.6, [1, 1])):
        assert revise(problem, [1, 1], change_cost=cost).schedule.periods.tolist() == periods


def test_by_default_a_sliver_is_not_moved_for_a_trifle():
    problem = row([10, 0.01, 5], [[1000, 1000], [1, 2], [500, 499]])
    locked = problem.with_locks(Lock("forbid", 3, 1))
    revision = revise(locked, [1, 1, 1]).revision
    assert [change.stand for change in revision.changes] == ["3"] and revision.cost == 1
    assert revision.change_cost == 2  # 2% of 1,502 on 15.01 ha


def test_the_first_periods_are_kept_but_for_a_stand_that_may_not():
    problem = row([5] * 3, [[1, 9, 1], [1, 1, 9], [9, 1, 5]]).with_locks(Lock("forbid", 2, 1))
    result = revise(problem, [1, 1, 2], keep=1, change_cost=0)
    assert result.schedule.periods.tolist() == [1, 3, 3] and result.bound == pytest.approx(27)


def test_periods_that_cannot_be_kept_are_named_as_the_cause():
    problem = row([15, 15], [[1, 1], [1, 1]]).with_locks(Lock("cut", 2, 1))
    result = revise(problem, [1, 2], keep=1)
    assert (result.status, result.schedule) == ("unknown", None)
    assert result.conflicts[0].startswith("No legal plan keeps period 1 as it is")
    assert revise(problem, [1, 2]).schedule.periods.tolist() == [2, 1]


def test_a_ban_on_one_of_two_idle_prescriptions_leaves_the_other():
    problem = estate([10], [["..", ". ", "C."]], plan={"price": -1})
    solver = Solver(problem)
    solver.lock(Lock("forbid", 1, prescription=".."))
    assert solver.solve().schedule.prescriptions == (". ",)
    assert revise(problem, Schedule.following(problem, [". "])).schedule.prescriptions == (". ",)


@pytest.mark.parametrize("method", ["auto", "anneal", "tabu"])
def test_one_ban_changes_few_stands_of_a_tight_plan(method):
    problem = grid(12, greenup=2, flow=(0.95, 1.05))
    plan = solve(problem, method="anneal", iterations=2_000_000, threads=1)
    stand = str(1 + plan.schedule.periods.argmax())
    options = {"method": method, "iterations": 200_000, "threads": 1, "change_cost": 15}
    result = revise(locked := problem.with_locks(Lock("forbid", stand)), plan, **options)
    assert check(locked, result.schedule).feasible
    assert stand in [change.stand for change in result.revision.changes]
    assert len(result.revision.changes) <= (6 if method == "auto" else 40)


@pytest.mark.parametrize("options", [{}, {"warm_start": False}, {"iterations": 100}], ids=str)
def test_scip_revises_with_the_charge(options):
    problem = row([10, 10, 10], [[50, 50], [50, 80], [50, 60]])
    result = revise(problem, [1, 1, 0], change_cost=5.5, method="exact", **options)
    assert result.schedule.periods.tolist() == [1, 1, 2] and result.formulation
    assert (result.objective, result.bound) == pytest.approx((160, 190))


def test_progress_shows_the_revised_plan_and_a_stop_keeps_it():
    problem, stop, seen = grid(12, greenup=2), threading.Event(), []
    plan = solve(problem, method="anneal", iterations=300)

    def on_progress(progress):
        seen.append(progress)
        if progress.phase == "bounding" and progress.bound is not None:
            stop.set()

    result = revise(problem, plan, time_limit=600, gap=0, on_progress=on_progress, stop=stop)
    assert result.interrupted and result.schedule == plan.schedule
    assert {(own.objective, own.schedule) for own in seen} == {(plan.objective, plan.schedule)}


def test_wrong_requests_are_listed_together():
    with pytest.raises(InputError, match=r"(?s)change_cost must be.*keep must be.*0 to 3"):
        revise(grid(2), [0] * 4, change_cost=-1, keep=4)


def test_a_solve_begins_from_the_reference():
    problem = grid(10, greenup=2, flow=(0.99, 1.01))
    plan, brief = (
        solve(problem, method="anneal", iterations=500_000),
        {"method": "anneal", "iterations": 5},
    )
    assert solve(problem, **brief).objective < plan.objective / 2
    assert solve(problem.with_changes(reference=plan.schedule), **brief).objective >= plan.objective
