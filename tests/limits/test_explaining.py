"""What is said of a limit: breaches, conflicts, prices and the outlook."""

import math
import re
import tomllib
from dataclasses import replace

import pytest

from hybrid import (
    Forest,
    InputError,
    Limit,
    Plan,
    Problem,
    Rules,
    Schedule,
    bound,
    check,
    inspect,
    solve,
)
from tests.limits.helpers import zoned

FUTURES = [["...", "C..", ".C.", "..C"]] * 4
AREAS, AGES = [10, 10, 5, 15], [30, 60, 90, 120]
# Volumes are 20, 20 and 30; in zone A they are 10, 20 and 0, and in zone B 10, 0 and 30.
NAMES = ["C..", ".C.", "C..", "..C"]

BROKEN = {
    "min": (Limit("volume", min=21), [(None, 1, 20, 21), (None, 2, 20, 21)]),
    "max by period": (Limit("volume", max=[20, 19, math.inf]), [(None, 2, 20, 19)]),
    "by": (Limit("volume", by="zone", min=1), [("A", 3, 0, 1), ("B", 2, 0, 1)]),
    "where": (Limit("cut_area", where={"zone": "B"}, max=10), [(None, 3, 15, 10)]),
    "max_share": (Limit("bare_area", by="zone", max_share=0.5), [("B", 3, 15, 10)]),
    "ages": (Limit("area", ages=(100, math.inf), min_share=0.1), [(None, 3, 0, 4)]),
    "periods": (Limit("volume", periods=(2, 3), min=25), [(None, 2, 20, 25)]),
    "total": (Limit("volume", by="zone", max=35, total=True), [("B", None, 40, 35)]),
    "previous": (Limit("volume", flow=(0.9, 1.2)), [(None, 3, 30, 24)]),
    "first": (Limit("cut_area", flow=(0.8, 1), about="first"), [(None, 2, 10, 12)]),
    "mean": (Limit("cut_area", flow=(0.9, math.inf), about="mean"), [(None, 2, 10, 12)]),
    "or_nearest": (
        Limit("area", ages=(100, math.inf), by="zone", min_share=0.9, or_nearest=True),
        [("B", 1, 15, 18), ("B", 2, 15, 18), ("B", 3, 0, 18)],
    ),
}


def forest(**limits):
    return zoned(AREAS, FUTURES, "AABB", AGES, **limits)


@pytest.mark.parametrize(("limit", "breaches"), BROKEN.values(), ids=BROKEN)
def test_the_checker_catches_each_kind_of_limit_and_charges_it_if_elastic(limit, breaches):
    problem = forest(x=limit)
    schedule = Schedule.following(problem, NAMES)
    verdict = check(problem, schedule)
    found = [(v.zone, v.period, v.amount, round(v.limit, 9)) for v in verdict.violations]
    assert found == breaches
    assert all(v.rule == "limits.x" and (v.zone or "") in v.message for v in verdict.violations)
    elastic = check(forest(x=replace(limit, penalty=2)), schedule)
    charge = 2 * sum(abs(amount - edge) for *_, amount, edge in breaches)
    assert elastic.feasible and elastic.limit_cost == pytest.approx(charge)
    assert elastic.objective == pytest.approx(verdict.objective - charge)


def test_rules_flow_may_have_no_upper_end():
    problem = zoned(AREAS, FUTURES, "AABB", rules={"flow": (1, math.inf)})
    assert solve(problem, threads=1).objective == 120
    (breach,) = check(problem, Schedule.following(problem, ["C..", "C..", "...", "..C"])).violations
    assert breach.message == "period 2: the volume is 0.0, outside the flow band of 20.0 or more"


def test_a_limit_out_of_reach_is_proved_so_by_any_method_and_named():
    problem = forest(old=Limit("area", ages=(85, math.inf), by="zone", min=10))
    result = solve(problem, method="anneal", iterations=1000, threads=1)
    assert result.status == "infeasible" and bound(problem) == -math.inf
    assert result.conflicts[0] == (
        "limits.old, zone A, period 1: the area aged 85 or more is at most 0.0 ha whatever is "
        "done, against a minimum of 10.0."
    )
    assert result.conflicts[-1].endswith("Set limits.old.min = [0, 0, 10].")


CONFLICTS = {
    "min": Limit("volume", by="zone", min=30, total=True),
    "min_share": Limit("cut_area", by="zone", min_share=0.5, periods=(2, 2)),
    "flow": Limit("area", ages=(0, 75), where={"zone": "A"}, flow=(0.9, 1.1)),
}


@pytest.mark.parametrize("key", CONFLICTS)
def test_each_relief_of_two_limits_that_conflict_is_enough(key):
    limits = {"one": CONFLICTS[key], "calm": Limit("cut_area", by="zone", max=5)}
    result = solve(forest(**limits), threads=1)
    assert result.status == "infeasible"
    advised = re.findall(r"Set limits\.(\w+)\.(\w+ = .+)\.$", "\n".join(result.conflicts), re.M)
    assert {name for name, _ in advised} == {"one", "calm"}
    assert any("limits.calm, zone A, period" in line for line in result.conflicts)
    for name, setting in advised:
        eased = limits | {name: replace(limits[name], **tomllib.loads(setting))}
        assert solve(forest(**eased), threads=1).status == "optimal"


def test_the_relief_is_the_smallest():
    limits = {
        "wood": Limit("volume", min=100, total=True),
        "calm": Limit("cut_area", max=20, total=True),
    }
    said = " ".join(solve(forest(**limits), threads=1).conflicts)
    assert "Set limits.wood.min = 60." in said and "Set limits.calm.max = 40." in said


def test_each_zone_has_its_own_price():
    futures = [[".", "C"]] * 6
    limit = Limit("cut_area", by="zone", max_share=0.75)
    problem = zoned([2, 2, 5, 5, 1, 1], futures, "AABBCC", x=limit)
    costs = {c.zone: c for c in solve(problem, threads=1).rule_costs if c.rule == "limits.x"}
    assert {zone: cost.price for zone, cost in costs.items()} == pytest.approx(
        {"A": 5, "B": 2, "C": 10}, rel=0.02
    )
    assert costs["A"].estimated_gain == pytest.approx(5 * 0.03, rel=0.02)


def test_a_limit_with_no_room_has_a_price_and_a_slack_one_has_none():
    limits = {
        "reserve": Limit("cut_area", where={"zone": "A"}, max=0),
        "slack": Limit("volume", by="zone", max=1000),
    }
    result = solve(zoned([2, 5], [[".", "C"]] * 2, "AB", **limits), threads=1)
    found = [(c.rule, c.zone, c.price) for c in result.rule_costs if c.rule != "area"]
    assert found == [
        ("limits.reserve", None, 5),
        ("limits.slack", "A", 0),
        ("limits.slack", "B", 0),
    ]


def test_inspect_says_which_zones_start_outside_and_which_never_meet_it():
    old = Limit("area", ages=(85, math.inf), by="zone", min_share=1, or_nearest=True)
    problem = zoned([10] * 3, FUTURES[:3], "ABC", [20, 70, 90], old=old)
    found = [(o.zone, o.starts_outside, o.unreachable, o.never) for o in inspect(problem).limits]
    assert found == [("A", True, (1, 2, 3), True), ("B", True, (1,), False)]
    (warning,) = (w for w in problem.warnings if "limits.old" in w)
    assert "2 of 3 zones cannot meet the minimum" in warning and "limit instead" in warning


@pytest.mark.parametrize(
    "limit",
    [
        Limit("area", ages=(500, 600), max=5),
        Limit("area", where={"zone": "A", "stand_id": "4"}, max=5),
    ],
)
def test_a_limit_that_counts_no_stand_draws_a_warning(limit):
    problem = forest(x=limit)
    assert any(warning.startswith("limits.x counts no stand") for warning in problem.warnings)
    assert solve(problem, threads=1).objective == 120


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"output": "volum"}, "did you mean '?volume"),
        ({"by": "zones"}, "did you mean '?zone"),
        ({"where": {"Zone": "A"}}, "did you mean '?zone"),
        ({"where": {"zone": ["A", "Bb"]}}, "did you mean '?B"),
        ({"periods": (2, 4)}, "the plan has 3 periods"),
        ({"min": [1, 2]}, "lists 2 amounts for 3 periods"),
        ({"min": None}, "is not limited"),
        ({"max": 0}, r"min \(1\) exceeds max"),
        ({"min": math.nan}, "min must be"),
        ({"ages": (60, 20)}, "ages must be"),
        ({"about": "mean"}, "about needs flow"),
        ({"penalty": -1}, "penalty must be"),
    ],
)
def test_a_wrong_limit_is_refused(keys, said):
    with pytest.raises(InputError, match=f"(?i){said}"):
        forest(x=Limit(**{"output": "volume", "min": 1} | keys))


@pytest.mark.parametrize("other", ["NORTH", "north.", "nor\xa0th"])
@pytest.mark.parametrize("keys", [{"by": "zone"}, {"where": {"zone": "north"}}])
def test_zones_that_look_alike_draw_a_warning(other, keys):
    limit = Limit("cut_area", max=5, **keys)
    problem = zoned(AREAS, FUTURES, ["north", other, "south", "south"], x=limit)
    (warning,) = (w for w in problem.warnings if "limits.x" in w)
    assert repr(other) in warning and "south" not in warning


def test_the_lp_without_the_area_rule_may_cut_a_part_of_a_stand():
    problem = Problem(Forest([10]), Plan(2), Rules(40, max_volume=100), [[1000, 1100]])
    assert bound(problem, relaxation="no-area") == pytest.approx(200, rel=1e-3)


def test_limits_that_count_too_much_are_refused_before_any_is_laid_out(monkeypatch):
    problem = forest(a=Limit("volume", max=50), b=Limit("cut_area", max=20))
    monkeypatch.setattr("hybrid.instance.totals.MAX_USES", 23)  # each counts 12 cuts
    monkeypatch.delattr("hybrid.instance.totals.Totals._uses")
    with pytest.raises(InputError, match="the limits count over 23 amounts"):
        solve(problem, threads=1)
