"""The checker rejects a schedule that is broken on purpose, for each rule."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import check
from tests.solver.forests import changed, problems, row
from tests.solver.judge import Judge

TENS, FLAT = [10] * 4, np.full((4, 4), 100)
NEVER = np.nan
CASES = {
    # name: (the problem's settings, a legal schedule, an illegal one, and its first violation)
    "area": ({"greenup": 2}, [1, 2, 3, 4], [1, 2, 2, 0], ("area", 2, "123", 30)),
    "static": (
        {"greenup": 2, "greenup_kind": "static"},
        [1, 1, 3, 3],
        [1, 2, 3, 4],
        ("greenup", 2, "21", None),
    ),
    "by stand": (
        {"forest": {"greenup": [3, 0, 0, 0]}},
        [1, 4, 4, 0],
        [1, 3, 3, 0],
        ("area", 3, "123", 30),
    ),
    "last cut": (
        {"greenup": 2, "forest": {"last_cut": [0, NEVER, NEVER, NEVER]}},
        [0, 2, 2, 0],
        [0, 1, 1, 0],
        ("area", 1, "123", 30),
    ),
    "old opening": (
        {"greenup": 2, "forest": {"last_cut": [0, 0, 0, NEVER]}},
        [0, 0, 0, 2],
        [0, 0, 0, 1],
        ("area", 1, "1234", 40),
    ),
    "alone": (
        {"max_opening": 8, "oversize": "alone"},
        [1, 2, 1, 2],
        [1, 1, 0, 0],
        ("area", 1, "12", 20),
    ),
    "skip": ({"max_opening": 8}, [0, 0, 0, 0], [1, 0, 0, 0], ("area", 1, "1", 10)),
    "block": ({"min_block": 15}, [1, 1, 2, 2], [1, 1, 2, 0], ("min_block", 2, "3", 10)),
    "flow": ({"flow": (0.9, 1.1)}, [1, 2, 3, 4], [1, 2, 3, 0], ("flow", 4, "", 0)),
    "least": (
        {"min_volume": [0, 150, 0, 0]},
        [2, 2, 0, 0],
        [2, 1, 0, 0],
        ("min_volume", 2, "", 100),
    ),
    "most": ({"max_volume": 150}, [1, 2, 0, 0], [1, 1, 0, 0], ("max_volume", 1, "", 200)),
    "age": (
        {"min_ending_age": 70, "forest": {"age": [50] * 4}},
        [1, 0, 0, 0],
        [1, 1, 0, 0],
        ("ending_age", None, "", 62.5),
    ),
    "young": (
        {"plan": {"min_harvest_age": 60}, "forest": {"age": [50] * 4}},
        [2, 0, 0, 0],
        [1, 0, 0, 0],
        ("operable", 1, "1", None),
    ),
    "reserve": (
        {"forest": {"harvestable": [0, 1, 1, 1]}},
        [0, 1, 0, 0],
        [1, 0, 0, 0],
        ("operable", 1, "1", None),
    ),
    "forced": (
        {"tables": {"forced": [2, 0, 0, 0]}},
        [2, 0, 0, 0],
        [1, 0, 0, 0],
        ("lock", 2, "1", None),
    ),
    "forbidden": (
        {"tables": {"forbidden": np.eye(4)}},
        [2, 0, 0, 0],
        [1, 0, 0, 0],
        ("lock", 1, "1", None),
    ),
}


@pytest.mark.parametrize(("keys", "legal", "illegal", "expected"), CASES.values(), ids=CASES)
def test_each_rule(keys, legal, illegal, expected):
    problem = row(TENS, FLAT, **keys)
    assert Judge(problem).legal(legal) and expected[0] in Judge(problem).breaches(illegal)
    assert check(problem, legal).feasible
    first = check(problem, illegal).violations[0]
    assert (first.rule, first.period, "".join(first.stands), first.amount) == expected


def test_elastic_flow_is_charged_not_refused():
    verdict = check(row(TENS, FLAT[:, :2], flow=(0.9, 1.1), flow_penalty=0.5), [1, 1, 2, 0])
    assert (verdict.feasible, verdict.flow_cost, verdict.objective) == (True, 40, 260)


@settings(max_examples=5 * settings().max_examples)
@given(
    problems(stands=9, periods=4),
    st.sampled_from(["start", "middle", "end"]),
    st.sampled_from(["year", "period"]),
    st.randoms(use_true_random=True),
)
def test_the_checker_agrees_with_a_naive_judge(problem, moment, step, random):
    problem = changed(problem, plan={"harvest_at": moment, "discount_per": step, "price": 3})
    judge = Judge(problem)
    for share in (0.2, 0.5, 0.9):
        cut = [random.choice(judge.periods) * (random.random() < share) for _ in judge.stands]
        verdict = check(problem, cut)
        assert {violation.rule for violation in verdict.violations} == set(judge.breaches(cut))
        assert verdict.objective == pytest.approx(judge.objective(cut), rel=1e-12, abs=1e-9)
