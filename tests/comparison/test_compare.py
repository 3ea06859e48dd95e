"""Two plans side by side, in Python."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import (
    Forest,
    InputError,
    Limit,
    Lock,
    Plan,
    Problem,
    Rules,
    Schedule,
    check,
    compare,
)
from tests.limits.judge import LimitJudge
from tests.prescriptions.estates import estate, estates
from tests.report.helpers import result_of, row


def plain(area=(1, 2, 4, 8), ids="abcd", edges=(), volume=None, forest=None, **plan):
    """Stands with no ages, which yield 100 in period 1, and 10 more in each later one."""
    horizon = Plan(**{"periods": 4, **plan})
    if volume is None:
        volume = np.tile(100 + 10 * np.arange(horizon.periods), (len(area), 1))
    return Problem(Forest(area, edges, ids=ids, **forest or {}), horizon, Rules(20), volume)


def kinds(comparison):
    return {move.stand: move.kind for move in comparison.changes}


def test_what_moved_and_what_it_is_worth():
    problem = plain((1, 2, 4, 8, 16), "abcde")
    found = compare((problem, [2, 1, 0, 3, 4]), (problem, [1, 3, 2, 0, 4]))
    assert kinds(found) == {"a": "earlier", "b": "later", "c": "added", "d": "dropped"}
    assert (found.changed_stands, found.changed_area) == (4, 2 * 1 + 2 * 2 + 4 + 8)
    assert found.objectives == (110 + 100 + 120 + 130, 100 + 120 + 110 + 130)
    assert found.outputs["cut_area"] == ((2, 1, 8, 16), (1, 4, 2, 16))
    assert (found.settings, found.locks, found.warnings) == ((), (), ())


@pytest.mark.parametrize(
    ("before", "after", "kind"),
    [
        ("t.C.", "t..C", "later"),
        (".t.C", "tC..", "earlier"),
        ("t.C.", "..C.", "other"),
        ("t...", "C...", "other"),
        ("t...", "t..C", "added"),
        ("C..C", "C...", "dropped"),
    ],
)
def test_the_kind_of_a_change_is_that_of_the_first_action_that_differs(before, after, kind):
    problem = estate([5], [[before, after]])
    plans = [(problem, Schedule.following(problem, [name])) for name in (before, after)]
    assert kinds(compare(*plans)) == {"1": kind}


@settings(max_examples=min(settings().max_examples, 200))
@given(estates(8), st.randoms(use_true_random=False))
def test_the_changed_area_is_the_naive_one_and_the_output_of_that_name(problem, random):
    judge = LimitJudge(problem)
    picks = [[random.choice(own) for own in judge.futures] for _ in range(2)]
    one, other = (Schedule.following(problem, [future.name for future in own]) for own in picks)
    periods = [
        sum(judge.deed(a, t) != judge.deed(b, t) for t in judge.periods)
        for a, b in zip(*picks, strict=True)
    ]
    area = pytest.approx(problem.forest.area @ periods)
    for first, second in ((one, other), (other, one)):
        found = compare((problem, first), (problem, second))
        assert (found.changed_stands, found.changed_area) == (np.count_nonzero(periods), area)
    watched = problem.with_changes(reference=one, limits={"n": Limit("changed_area", max=0)})
    assert sum(check(watched, other).limits[0].amounts) == area


def test_stands_are_matched_by_id():
    first, second = plain(edges=[(0, 1)]), plain((4, 1, 8, 2), "cadb", [(3, 1)])
    assert kinds(compare((first, [1, 2, 3, 4]), (second, [3, 1, 0, 2]))) == {"d": "dropped"}


def test_what_lies_past_the_shorter_plan_counts_either_way_round():
    plans = (plain(), [1, 4, 3, 0]), (plain(periods=2), [1, 2, 0, 0])
    found, back = compare(*plans), compare(*plans[::-1])
    assert kinds(found) == {"b": "earlier", "c": "dropped"}
    assert found.changed_area == back.changed_area == 2 * 2 + 4
    assert found.outputs["volume"] == ((100, 0, 120, 130), (100, 110, None, None))
    assert "the second plan ends with period 2" in found.warnings[0]


def test_plans_that_begin_in_different_years_are_lined_up_by_them():
    first = plain(start_year=2020).with_locks([Lock("cut", "a", 1), Lock("forbid", "c", 4)])
    second = plain(periods=3, start_year=2030).with_locks([Lock("forbid", "c", 3)])
    plans = (first, [1, 2, 3, 4]), (second, [0, 1, 2, 2])
    found = compare(*plans)
    assert kinds(found) == {"d": "earlier"} and kinds(compare(*plans[::-1])) == {"d": "later"}
    assert (found.start_year, found.changes[0].periods, found.locks) == (2030, (2, 3), ())
    assert found.outputs["cut_area"] == ((2, 4, 8), (2, 12, 0)) and "value" not in found.outputs
    assert "the two values do not compare" in found.warnings[0]


def test_a_lock_on_a_prescription_is_the_same_lock_a_period_later():
    first = plain(start_year=2020).with_changes(follow={"a": "clearcut@3"}, source={"layer": "x"})
    second = plain(periods=3, start_year=2030).with_changes(follow={"a": "clearcut@2"})
    found = compare((first, [3, 0, 0, 0]), (second, [2, 0, 0, 0]))
    assert (found.changes, found.locks) == ((), ())
    assert [own.key for own in found.settings] == ["plan.periods", "plan.start_year"]


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({}, {"ids": "abcz"}, "only the first plan has stand d; only the second plan has stand z"),
        ({}, {"area": (1, 2, 5, 8)}, r"area differs for stand c \(4 against 5\)"),
        ({}, {"edges": [(0, 2)]}, "only the second plan has the neighbours a with c"),
        ({}, {"forest": {"area_unit": "acre"}}, "area_unit"),
        ({}, {"period_years": 5}, "of 10 and of 5 years"),
        ({"start_year": 2020}, {"start_year": 2025}, "no whole number of periods"),
        ({"start_year": 2020}, {"start_year": 2060}, "no period in common"),
        ({"start_year": 2060}, {"start_year": 2020}, "no period in common"),
        ({"forest": {"age": [5] * 4}}, {"forest": {"age": [15] * 4}}, "age differs.*start_year"),
        ({}, {"periods": 3, "volume": [[110, 120, 130]] * 4}, "yield differs.*start_year"),
        ({"start_year": 2020}, {"forest": {"last_cut": [0, -1, 0, 0]}}, "last cut differs"),
        (
            {"start_year": 2020, "forest": {"age": [5] * 4}},
            {"start_year": 2020, "forest": {"age": [5, 6, 5, 5]}},
            r"in 2020: the age differs for stand b \(5 against 6\)",
        ),
    ],
)
def test_what_cannot_be_compared_is_refused_with_the_cause(first, second, words):
    with pytest.raises(InputError, match=words):
        compare((plain(**first), [0] * 4), (plain(**second), [0] * 4))


def test_other_rules_prices_and_locks_are_listed():
    first = row().with_locks([Lock("forbid", [*"ab"]), Lock("forbid", "c", (1, 2))])
    second = row(plan={"price": 3}, flow=(0, 9)).with_locks([Lock("cut", "c", (1, 3))])
    found = compare((first, [0, 0, 3, 0]), (second, [0, 0, 1, 0]))
    assert [tuple(vars(own).values()) for own in found.settings] == [
        ("plan.price", "2", "3"),
        ("rules.flow", None, "[0, 9]"),
    ]
    assert [tuple(vars(own).values()) for own in found.locks] == [
        (("a", "b"), ("no clear-cut",), ()),
        (("c",), ("no clear-cut in periods 1 to 2",), ("a clear-cut within periods 1 to 3",)),
    ]
    assert "valued differently (plan.price)" in found.warnings[0]


def test_a_bound_is_shown_only_for_its_own_problem():
    problem = row()
    result = result_of(problem, [1, 0, 3, 0], bound=500)
    found = compare((problem, result), (problem, [1, 1, 1, 1]))
    assert (found.bounds, found.gaps_percent) == ((500, None), (25, None))
    assert "the second plan is not legal" in found.warnings[0]
    with pytest.raises(InputError, match="of another problem"):
        compare((row(max_opening=40), result), (problem, result))
    locked = result_of(problem.with_locks([Lock("forbid", "d")]), [1, 0, 3, 0], bound=400)
    with pytest.raises(InputError, match="of another problem"):
        compare((problem, result), (problem, locked))
    with pytest.raises(InputError, match=r"a pair \(problem, result\)"):
        compare(result, result)
