"""Prescriptions from arrays, and schedules of them."""

import pickle
from dataclasses import replace

import pytest

from hybrid import Forest, InputError, Plan, Prescriptions, Problem, Rules, Schedule, check
from tests.prescriptions.estates import estate
from tests.solver.forests import row

TWO = [["..", "C.", "tC", ".C"], ["..", "C."]]


def test_periods_alone_will_do_where_they_tell_prescriptions_apart():
    problem = estate([5, 5], TWO)
    assert check(problem, [1, 0]).objective == 10
    assert check(problem, [1, 2]).violations[0].message.endswith("first clear-cut in period 2")
    with pytest.raises(InputError, match="stand 1: several prescriptions have that first"):
        check(problem, [2, 0])
    with pytest.raises(InputError, match="stand 1: the period is not that of the prescription"):
        check(problem, Schedule([1, 0], ["tC", ".."]))
    with pytest.raises(InputError, match=r"stand 2 \('tC'\): there is no such prescription"):
        Schedule.following(problem, ["tC", "tC"])


def test_a_thinning_counts_for_flow_and_makes_no_opening():
    problem = estate([15, 15], TWO, flow=(1, 1.5))
    verdict = check(problem, Schedule.following(problem, ["tC", "C."]))
    assert [period.volume for period in verdict.periods] == [13, 20]
    assert [violation.rule for violation in verdict.violations] == ["flow"]


def test_problems_and_plans_are_replaced_hashed_and_pickled():
    problem = estate([5, 5], TWO, plan={"price": {"volume": 2}})
    dearer = replace(problem, plan=replace(problem.plan, price={"volume": 3}))
    assert check(pickle.loads(pickle.dumps(dearer)), [1, 1]).objective == 60
    assert len({problem.plan, Plan(2, price={"volume": 2}), dearer.plan}) == 2
    assert check(replace(row([5], [[1]]), volume=[[7]]), [1]).objective == 7


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        ("volume has shape", {"outputs": {"volume": [[1]]}}),
        ("position 0: volume may not be negative", {"outputs": {"volume": [[-1, 0], [0, 0]]}}),
        ("position 1: value must be a number", {"value": [1, float("nan")]}),
        ("must differ: 'a' of owner 0", {"names": "aa"}),
        ("owner 4 is outside", {"owner": [0, 4]}),
        ("2 kinds for 1 stands", {"kinds": [0, 0]}),
        ("plan.price needs the output 'volume'", {"outputs": {"pulp": [[1, 0], [0, 1]]}}),
        (
            "1 stands and 1 periods, not 1 and 2",
            {"clearcut": [[0], [1]], "outputs": {"volume": [[0], [1]]}},
        ),
    ],
)
def test_bad_arrays_are_refused(words, changes):
    given = {"owner": [0, 0], "clearcut": [[1, 0], [0, 1]], "outputs": {"volume": [[1, 0], [0, 1]]}}
    with pytest.raises(InputError, match=words):
        Problem(Forest([1]), Plan(2), Rules(5), prescriptions=Prescriptions(**given | changes))
