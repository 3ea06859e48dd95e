"""Treatments that a stand cannot decline."""

import itertools

import pytest

from hybrid import InputError, Schedule, check, solve
from hybrid.model.prescriptions import treatments
from tests.io import files
from tests.prescriptions.test_growing import names_of, rest, tables

HEADER = "curve,treatment,min_age,max_age,clearcut,next_age,forced\n"
DYING = HEADER + "thinned,fell,50,,yes,,\nthinned,dies,60,,no,0,yes\noak,dies,60,,no,0,yes\n"


def test_a_stand_that_can_take_a_forced_treatment_may_not_wait(tmp_path):
    problem = files.read(tmp_path, "", rest(), **tables(treatments=DYING))
    assert names_of(problem, 1) == {"fell@2", "fell@3", "dies@3"}
    assert names_of(problem, 2) == {"dies@2"}  # though it is not harvestable
    verdict = check(problem, Schedule.following(problem, ["", "dies@3", "dies@2"]))
    assert verdict.feasible and not any(verdict.outputs["volume"])
    assert verdict.ending_age == pytest.approx((2 * 50 + 3 * 20 + 30) / 6)
    steps = problem.catalogue.steps
    assert {steps.actions[k] for k in steps.action[steps.natural]} == {"dies"}
    (breach,) = check(problem, Schedule([0, 0, 0], ["", "", "dies@2"])).violations
    assert breach.stands == ("2",)


@pytest.mark.parametrize(
    ("plan", "names"),
    [("", {"fell@2"}), ("max_cuts = 0", {""}), ("min_harvest_age = 70", {"fell@4"})],
)
def test_a_forced_clearcut_binds_only_where_a_stand_may_be_cut(tmp_path, plan, names):
    rows = HEADER + "thinned,fell,50,,yes,,yes\noak,fell,50,,yes,,yes\n"
    problem = files.read(tmp_path, "", rest(plan), **tables(treatments=rows))
    assert names_of(problem, 1) == names and names_of(problem, 2) == {""}


@pytest.mark.parametrize("method", ["anneal", "exact"])
def test_the_best_schedule_counts_the_age_that_death_takes(tmp_path, method):
    limit = '[limits.old]\noutput = "area"\nages = [55, inf]\nmin = 3\npenalty = 200\n'
    problem = files.read(tmp_path, "", rest() + limit, **tables(treatments=DYING))
    plans = itertools.product(*(names_of(problem, v) for v in range(3)))
    best = max(check(problem, Schedule.following(problem, own)).objective for own in plans)
    work = {"iterations": 2000} if method == "anneal" else {}
    result = solve(problem, method=method, threads=1, **work)
    assert result.objective == pytest.approx(best)
    assert result.bound is None or result.bound >= best - 1e-6 * abs(best)


def test_too_many_steps_are_refused_before_they_are_made(tmp_path, monkeypatch):
    monkeypatch.setattr(treatments, "MAX_PRESCRIPTION_PERIODS", 8)
    monkeypatch.setattr(treatments, "_advance", None)
    with pytest.raises(InputError, match="too many to grow"):
        files.read(tmp_path, "", rest(), **tables())
