"""When no schedule is legal, the first line names the stand and the true cause."""

import numpy as np
import pytest

from hybrid import check, read_scenario, solve
from tests.prescriptions.estates import estate
from tests.solver.forests import row

STANDS = "stand_id,area,age,curve,harvestable\nA,{area},15,p,{harvestable}\nB,10,25,p,1\n"
WINDOW = "curve,treatment,min_age,max_age,clearcut\n"


def grown(folder, locks="A,1,cut", treatments=None, plan="", area=10, harvestable=1, volume=100):
    files = {
        "stands": STANDS.format(area=area, harvestable=harvestable),
        "adjacency": "stand_id,neighbour_id\nA,B\n",
        "curves": f"curve,age,volume\np,16,{volume}\np,30,400\n",
        "locks": f"stand_id,period,action\n{locks}\n",
        **({"treatments": WINDOW + treatments} if treatments else {}),
    }
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    names = "".join(f'{name} = "{name}.csv"\n' for name in files)
    settings = f"[plan]\nperiods = 2\nperiod_years = 1\n{plan}\n[rules]\nmax_opening = 30\n"
    (folder / "scenario.toml").write_text(f"[forest]\n{names}{settings}")
    return read_scenario(folder / "scenario.toml")


def first_conflict(problem):
    result = solve(problem, method="anneal", iterations=100, threads=1)
    assert result.status == "infeasible"
    return result.conflicts[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"treatments": "p,fell,20,,yes"}, "at 15.5 years it is too young for any treatment"),
        ({"treatments": "p,fell,5,12,yes"}, "at 15.5 years it is too old for any treatment"),
        ({"treatments": "p,early,5,12,yes\np,late,20,,yes"}, "ends at 12, and too young for"),
        ({"treatments": "p,fell,5,,yes", "plan": "min_harvest_age = 18"}, "min_harvest_age is 18"),
        ({"treatments": "p,fell,5,,yes", "plan": "max_cuts = 0"}, "plan.max_cuts is 0"),
        ({"treatments": "p,fell,5,,yes", "harvestable": 0}, "it is not harvestable"),
        ({"plan": "min_harvest_age = 18"}, "too young: plan.min_harvest_age is 18"),
        ({"volume": 0}, "it has no volume then"),
        ({"volume": 0, "plan": "max_cuts = 2"}, "it has no volume then"),
        ({"area": 31}, "its 31 ha are over rules.max_opening = 30"),
    ],
)
def test_a_lock_that_cannot_be_kept(tmp_path, settings, cause):
    problem = grown(tmp_path, **settings)
    line = first_conflict(problem)
    assert line.startswith("A lock cuts stand A in period 1, but ") and cause in line
    assert cause in check(problem, [0, 0]).violations[0].message


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"treatments": "p,fell,0,,yes", "plan": "max_cuts = 1"}, "at most 1 clear-cut"),
        ({"treatments": "p,fell,5,,yes"}, "to regrow"),
    ],
)
def test_two_locks_that_cannot_both_be_kept(tmp_path, settings, cause):
    line = first_conflict(grown(tmp_path, "A,1,cut\nA,2,cut", **settings))
    assert "Stand A" in line and "a clear-cut in periods 1 to 2" in line and cause in line


def test_a_lock_on_a_period_that_no_prescription_has():
    line = first_conflict(estate([5, 5], [["..", ".C"], [".."]], locks={"forced": [1, 0]}))
    assert line.endswith("none of its prescriptions has a clear-cut then, only in period 2.")


@pytest.mark.parametrize(
    ("areas", "futures", "edges", "cause"),
    [
        ([10, 1], [["C.", ".C"]] * 2, [], "It has no neighbour"),
        ([10, 1], [["C."], [".C"]], [(0, 1)], "No neighbour can be cut with it"),
        ([2, 1], [["C.", ".."], ["C."]], [(0, 1)], "it reaches only 3 ha"),
    ],
)
def test_a_stand_that_must_be_cut_and_has_no_block(areas, futures, edges, cause):
    line = first_conflict(estate(areas, futures, edges, min_block=4))
    assert line.startswith("Stand 2 must be clear-cut, since each of its prescriptions")
    assert cause in line and "forced" not in line and "lock " not in line.replace("block", "")


def test_small_stands_that_need_the_same_neighbour_are_named():
    problem = row([5, 10, 5], np.ones((3, 2)), min_block=10, tables={"forced": [1, 0, 2]})
    assert first_conflict(problem).rpartition("stand ")[2] in ("1.", "3.", "1 and 3.")


def test_forced_cuts_over_a_maximum_are_named():
    problem = row([5] * 3, np.full((3, 2), 100), max_volume=150, tables={"forced": [1, 2, 1]})
    result = solve(problem, threads=1)
    assert result.conflicts[0].startswith("With only the forced cuts of stand 1 and 3, period 1")


def test_a_lock_beside_an_earlier_cut():
    given = {"forest": {"last_cut": [np.nan, 0]}, "tables": {"forced": [1, 0]}}
    line = first_conflict(row([15, 15], np.ones((2, 2)), greenup=2, **given))
    assert line.startswith("A lock cuts stand 1 in period 1, which is not legal")
    assert "an opening of 30.00 ha" in line and "cuts before the plan" in line
