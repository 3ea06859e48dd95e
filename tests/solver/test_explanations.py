"""Conflicts between rules, and what rules cost."""

import numpy as np
import pytest

from hybrid import check, solve
from tests.solver.forests import row

FLAT = np.full((3, 2), 100)


@pytest.mark.parametrize("method", ["auto", "exact", "anneal", "tabu"])
def test_forced_cuts_that_form_too_large_an_opening(method):
    problem = row([10, 10, 12], FLAT, tables={"forced": [1, 1, 1]})
    result = solve(problem, method=method)
    assert result.status == "infeasible"
    assert "stands 1, 2 and 3 bare, which form 32.00 ha" in result.conflicts[0]
    assert [v.rule for v in check(problem, result.nearest).violations] == ["lock"]


def test_a_minimum_out_of_reach_names_the_most_and_a_setting_that_works():
    result = solve(row([10, 10, 12], FLAT, min_volume=[0, 250]))
    assert result.status == "infeasible"
    assert result.conflicts[0] == "Period 2 can yield at most 200.0 of the 250.0 required."
    assert result.conflicts[1].endswith("Set rules.min_volume = [0, 200].")


def test_two_rules_in_conflict_each_get_a_relief():
    ages = {"age": [50] * 3}
    result = solve(row([10] * 3, FLAT, forest=ages, min_volume=100, min_ending_age=50))
    assert sorted(line.split()[1] for line in result.conflicts) == [
        "rules.min_ending_age",
        "rules.min_volume",
    ]


def test_a_heuristic_that_finds_nothing_has_proved_nothing():
    result = solve(row([10] * 3, FLAT, min_volume=150), method="anneal", iterations=1000)
    assert (result.status, result.bound) == ("unknown", None) and result.nearest is not None


def test_costs_tell_binding_rules_from_slack_ones():
    given = {"forest": {"age": [50] * 3}, "tables": {"forbidden": [[1, 0], [0, 0], [0, 0]]}}
    volume = [[300, 100], [100, 0], [100, 0]]
    result = solve(row([5] * 3, volume, max_volume=[1000, 50], min_ending_age=1, **given), gap=0)
    costs = {cost.rule: cost for cost in result.rule_costs}
    assert costs["lock"].estimated_gain == pytest.approx(250, abs=1)
    assert costs["max_volume"].estimated_gain == pytest.approx(0.5, abs=0.01)
    assert not costs["ending_age"].binding and not costs["area"].binding
