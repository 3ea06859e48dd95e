"""Each rule's margin, worked out by hand on four stands in a row."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid.report.account import account_of
from hybrid.report.margins import margins
from tests.report.helpers import row

RECENT = {"forest": {"last_cut": [0, np.nan, np.nan, np.nan]}}
LARGE_RECENT = {**RECENT, "area": (25, 10, 10, 10)}
ALONE = {"area": (25, 10, 10, 10), "oversize": "alone"}
STATIC = {"greenup_kind": "static"}
HALVES = {"plan": {"periods": 2}, "greenup": 1}
LOCKS = {"problem": {"forced": [1, 0, 0, 0], "forbidden": np.eye(4)[::-1]}}


@pytest.mark.parametrize(
    ("settings", "schedule", "rule", "holds", "room"),
    [
        ({}, [1, 0, 1, 0], "Opening size", True, "10 ha to spare"),
        ({}, [1, 2, 3, 4], "Opening size", True, "at the limit"),
        ({"max_opening": 19.99999}, [1, 2, 3, 4], "Opening size", True, "at the limit"),
        ({"max_opening": 19.999}, [1, 2, 3, 4], "Opening size", False, "0.001 ha over"),
        ({}, [1, 2, 2, 0], "Opening size", False, "10 ha over"),
        (ALONE, [1, 0, 1, 0], "Opening size", False, "5 ha over"),
        (ALONE, [0, 0, 1, 0], "Opening size", True, "10 ha to spare"),
        (ALONE, [1, 0, 1, 0], "Stands over the limit", True, "no breach"),
        (ALONE, [1, 2, 0, 0], "Stands over the limit", False, "1 breach"),
        ({**ALONE, "oversize": "skip"}, [1, 0, 0, 0], "Stands over the limit", False, "1 breach"),
        (RECENT, [0, 1, 0, 0], "Existing openings", True, "at the limit"),
        (LARGE_RECENT, [0, 2, 0, 0], "Existing openings", True, "no breach"),
        (LARGE_RECENT, [0, 2, 0, 0], "Opening size", True, "10 ha to spare"),
        (LARGE_RECENT, [0, 1, 0, 0], "Existing openings", False, "15 ha over"),
        (STATIC, [1, 4, 0, 0], "Static green-up", True, "1 period to spare"),
        (STATIC, [1, 2, 3, 4], "Static green-up", False, "1 period too soon"),
        ({**STATIC, **RECENT}, [0, 2, 0, 0], "Static green-up", True, "at the limit"),
        ({"min_block": 15}, [1, 1, 0, 0], "Block size", True, "5 ha to spare"),
        ({"min_block": 15}, [1, 1, 0, 4], "Block size", False, "5 ha short"),
        # 200 in period 1 allows 160 to 220 in period 2.
        ({**HALVES, "flow": (0.8, 1.1)}, [1, 2, 1, 2], "Even flow", True, "20 to spare"),
        ({**HALVES, "flow": (0.8, 1.1)}, [1, 2, 1, 0], "Even flow", False, "60 outside"),
        (
            {**HALVES, "flow": (0.8, 1.1), "flow_penalty": 3},
            [1, 2, 1, 0],
            "Elastic flow",
            False,
            "60 outside in all, charged 180",
        ),
        ({**HALVES, "min_volume": [150, 70]}, [1, 2, 1, 0], "Minimum volume", True, "30 to spare"),
        ({**HALVES, "min_volume": 150}, [1, 2, 1, 0], "Minimum volume", False, "50 short"),
        ({**HALVES, "max_volume": 150}, [1, 2, 1, 0], "Maximum volume", False, "50 over"),
        # Ages at the horizon are 35, 25, 15 and 5.
        ({"min_ending_age": 18}, [1, 2, 3, 4], "Ending age", True, "2 years to spare"),
        ({"min_ending_age": 21}, [1, 2, 3, 4], "Ending age", False, "1 year short"),
        (
            {"plan": {"min_harvest_age": 60}},
            [2, 0, 0, 0],
            "Operable stands",
            True,
            "5 years to spare",
        ),
        (
            {"plan": {"min_harvest_age": 60}},
            [1, 0, 0, 0],
            "Operable stands",
            False,
            "5 years short",
        ),
        (LOCKS, [1, 0, 0, 0], "Locks", True, "no breach"),
        (LOCKS, [0, 3, 0, 0], "Locks", False, "2 breaches"),
    ],
)
def test_margin(settings, schedule, rule, holds, room):
    found = {m.rule: m for m in margins(account_of(row(**settings), schedule))}
    assert (found[rule].holds, found[rule].room) == (holds, room)


@given(
    schedule=st.lists(st.integers(0, 4), min_size=4, max_size=4),
    settings=st.lists(
        st.sampled_from(
            [
                *(RECENT, ALONE, STATIC, LOCKS),
                *({"min_block": 15}, {"flow": (0, 1)}, {"min_ending_age": 50}),
                *({"min_volume": [100, 0, 0, 0]}, {"max_volume": 100}),
                {"plan": {"min_harvest_age": 60}},
            ]
        ),
        max_size=3,
    ),
)
def test_some_row_is_broken_exactly_when_the_checker_objects(schedule, settings):
    problem = row(**{key: value for part in settings for key, value in part.items()})
    account = account_of(problem, schedule)
    statuses, verdict = {margin.status for margin in margins(account)}, account.verdict
    assert ("broken" not in statuses) == verdict.feasible
    assert (statuses == {"holds"}) == (verdict.feasible and not verdict.caveats)
