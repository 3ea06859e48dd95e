"""Locks on a problem: what they mean, in the checker and in every method."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import InputError, Lock, Schedule, bound, check, solve
from hybrid.instance import legality
from hybrid.io.results.digest import problem_digest
from hybrid.model.lifting import relocked
from tests.prescriptions import judge as estate_judge
from tests.prescriptions.estates import estate, estates
from tests.solver import judge as plain_judge
from tests.solver.forests import problems, row

FEWER = settings(max_examples=min(settings().max_examples, 150))
ZONES = {"columns": {"shed": ["N", "N", "S"]}}


def three(**rules):
    return row([10] * 3, [[10, 20, 30, 5]] * 3, forest=ZONES, **rules)


@st.composite
def with_locks(draw, forests):
    problem = draw(forests)
    period = st.integers(1, problem.plan.periods)
    lock = st.builds(
        Lock,
        st.sampled_from(["cut", "cut", "forbid"]),
        st.sampled_from(problem.forest.ids),
        st.tuples(period, period).map(sorted) | st.none(),
    )
    return problem, draw(st.lists(lock, min_size=1, max_size=3))


@given(with_locks(problems() | estates()))
def test_a_lock_rules_out_just_what_it_says(case):
    problem, locks = case
    locked, rows = problem.with_locks(locks), legality.offered(problem)
    before, after = (
        legality.broken_locks(own, legality.histories(own), rows) == 0 for own in (problem, locked)
    )
    cuts = problem.catalogue.cuts.take(rows.items).each()
    for stand, periods, was, now in zip(rows.owners(), cuts, before, after, strict=True):
        keeps = [
            any(first <= t <= last for t in periods) == (lock.action == "cut")
            for lock in locks
            for first, last in [lock.periods or (1, 99)]
            if lock.stands == (problem.forest.ids[stand],)
        ]
        assert now == (was and all(keeps))


@given(with_locks(problems(stands=3)))
def test_the_checker_agrees_with_the_naive_judge(case):
    problem = case[0].with_locks(case[1])
    judge = plain_judge.Judge(problem)
    for cut in itertools.product(range(problem.plan.periods + 1), repeat=len(problem.forest)):
        rules = {violation.rule for violation in check(problem, cut).violations}
        assert ("lock" in rules) == ("lock" in set(judge.breaches(cut)))


@FEWER
@given(with_locks(problems(5) | estates(4)), st.sampled_from(["auto", "exact", "anneal", "tabu"]))
def test_every_method_and_the_bound_against_exhaustive_search(case, method):
    problem = case[0].with_locks(case[1])
    judging = plain_judge if problem.prescriptions is None else estate_judge
    best, proves = judging.optimum(problem), method in ("auto", "exact")
    length = {"gap": 0} if proves else {"iterations": 3000}
    result = solve(problem, method=method, threads=1, **length)
    assert bound(problem) >= best - 1e-6
    if best == -math.inf:
        assert result.schedule is None and result.conflicts
    elif proves:
        assert result.objective == pytest.approx(best, abs=1e-4)
    else:
        assert result.objective is None or result.objective <= best + 1e-6


def test_a_zone_and_a_range():
    locks = Lock("forbid", where={"shed": "N"}, periods=(2, 3)), Lock("cut", 3, range(1, 3))
    assert solve(three().with_locks(locks), threads=1).schedule.periods.tolist() == [1, 1, 2]
    both = three().with_locks(Lock("forbid", ["2", "3"], where={"shed": ["N"]}))
    assert both.forbidden.all(axis=1).tolist() == [False, True, False]


def test_the_first_problem_is_left_as_it_was_and_shares_its_catalogue():
    problem = three()
    digest, _ = problem_digest(problem), problem.forced_cuts
    others = [problem.with_locks(Lock("cut", 1, own)) for own in (1, (1, 2), (1, 3))]
    assert not problem.has_locks and problem_digest(problem) == digest
    assert others[0].forced_cuts[0, 0] and others[1].catalogue is problem.catalogue
    assert len({digest, *map(problem_digest, others)}) == 4
    assert replace(others[1]).cut_within == (("1", 1, 2),)
    assert not others[1].without_locks().has_locks


def test_locks_are_values():
    one = Lock("forbid", [12], np.int64(3), where={"shed": ["N"]})
    assert {one, Lock("forbid", "12", (3, 3), where={"shed": ("N",)})} == {one}
    assert str(one) == "no clear-cut of stand 12 with shed N in period 3"


def test_prescriptions():
    problem = estate([5, 5], [["..", "C.", ".C"], ["..", ".C"]], forest={"columns": {"z": "aa"}})
    banned = problem.with_locks(Lock("forbid", where={"z": "a"}, prescription="C."))
    assert banned.avoid == (("1", "C."),)
    locked = problem.with_locks(Lock("cut", 1, prescription="C."))
    assert solve(locked, threads=1).schedule == Schedule([1, 2], ["C.", ".C"])
    with pytest.raises(InputError, match="cannot follow both"):
        locked.with_locks(Lock("cut", 1, prescription=".C"))
    with pytest.raises(InputError, match="stand 2 has no prescription 'C"):
        problem.with_locks(Lock("cut", 2, prescription="C."))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"stands": "33"}, "no stand '33'; did you mean '3'"),
        ({"where": {"shad": "N"}}, "column 'shad', and there is none; did you mean 'shed'"),
        ({"where": {"shed": "W"}}, "shed 'W', which no stand has"),
        ({"stands": 3, "where": {"shed": "N"}}, "is on no stand"),
        ({"stands": []}, "stands are missing"),
        ({"stands": 1, "periods": (2, 5)}, "the plan ends with period 4"),
        ({"stands": 1, "periods": 0}, "periods must be"),
        ({"stands": 1, "periods": (3, 2)}, "periods must be"),
        ({"stands": 1, "periods": 1.5}, "periods must be"),
        ({"stands": 1, "periods": True}, "periods must be"),
        ({"stands": 1, "prescription": "x"}, "have no prescriptions"),
        ({"stands": 1, "action": "ban"}, "action must be one of"),
    ],
)
def test_a_faulty_lock(arguments, cause):
    with pytest.raises(InputError, match=cause):
        three().with_locks([Lock(**{"action": "forbid", **arguments})])


@pytest.mark.parametrize(
    ("problem", "locks", "words"),
    [
        (
            three(greenup=2),
            [Lock("cut", [1, 2, 3], (1, 2))],
            "Stands 1, 2 and 3 clash: in whichever periods their locks allow",
        ),
        (
            row([5], [[0, 0, 9]]),
            [Lock("cut", 1, (1, 2))],
            "A lock cuts stand 1 in periods 1 to 2, but it has no volume then.",
        ),
        (
            three(),
            [Lock("cut", 1, (1, 2)), Lock("cut", 1, (3, 4))],
            "a clear-cut within periods 1 to 2; and a clear-cut within periods 3 to 4",
        ),
        (
            row([5], [[9, 9]], min_block=8),
            [Lock("cut", 1)],
            "since a lock cuts it within periods 1 to 2",
        ),
    ],
)
def test_a_range_that_cannot_be_kept_is_explained(problem, locks, words):
    result = solve(problem.with_locks(locks), threads=1)
    assert result.status == "infeasible" and words in result.conflicts[0]


def ban(periods=None):
    return Lock("forbid", 1, periods)


def cut(periods):
    return Lock("cut", 1, periods)


@pytest.mark.parametrize(
    ("earlier", "requests", "allowed", "lifted", "left"),
    [
        ([ban()], [cut(2)], [], [ban(2)], [0, 0, 1, 0, 0]),
        ([ban((2, 3))], [cut((2, 3))], [], [ban((2, 3))], [0, 0, 1, 1, 0]),
        ([ban(2)], [cut((2, 3))], [], [], [0, 0, 0, 1, 0]),
        ([cut(1)], [cut(2)], [], [cut(1)], [0, 0, 1, 0, 0]),
        ([cut(1)], [ban()], [], [cut(1)], [1, 0, 0, 0, 0]),
        ([cut((1, 2))], [ban(1)], [], [], [0, 0, 1, 0, 0]),
        ([cut((1, 2)), ban(2)], [ban(1)], [], [cut((1, 2))], [1, 0, 0, 1, 1]),
        ([ban()], [], [ban((2, 3))], [ban((2, 3))], [1, 0, 1, 1, 0]),
        ([ban(1), cut((2, 3))], [], [ban()], [ban(1), cut((2, 3))], [1, 1, 1, 1, 1]),
        ([ban(1), cut(3)], [], [ban(3)], [cut(3)], [1, 0, 1, 1, 1]),
    ],
)
def test_an_earlier_lock_gives_way_only_if_it_must(earlier, requests, allowed, lifted, left):
    problem, gone = relocked(three().with_locks(earlier), requests, allowed)
    assert gone == lifted
    assert [check(problem, [t, 0, 0]).feasible for t in range(5)] == left


def test_a_prescription_gives_way_to_a_ban_but_two_cuts_may_both_hold():
    problem = estate([5], [["...", "C..", "..C", "C.C"]])
    follow = Lock("cut", 1, prescription="C..")
    assert relocked(problem.with_locks(follow), [ban(1)])[1] == [follow]
    assert relocked(problem.with_locks(follow), [ban(3)])[1] == []
    assert relocked(problem.with_locks(cut(1)), [cut(3)])[1] == []
