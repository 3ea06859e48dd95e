"""forest.reference, and the output changed_area."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from hybrid import (
    Forest,
    InputError,
    Limit,
    Plan,
    Prescriptions,
    Problem,
    Rules,
    Schedule,
    check,
    read_scenario,
    solve,
)
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance
from hybrid.io.results.digest import problem_digest
from hybrid.io.results.schedules import write_schedule
from hybrid.model.changes import Work
from hybrid.model.schedule import rows_of, schedule_of
from tests.cli.helpers import (
    QUICK,
    contents,
    hybrid,
    read_csv,
    result_in,
    schedule_file,
    write_csv,
    write_forest,
)
from tests.limits.helpers import zoned
from tests.limits.judge import LimitJudge, limited
from tests.prescriptions.judge import optimum
from tests.solver.test_exact import messages

ESTATE = Path(__file__).parents[1] / "promises/release2/estate"
WATCH = {"limits.moved.output": "changed_area", "limits.moved.max": 0, "limits.moved.penalty": 1}
SETS = [f"--set={key}={value}" for key, value in WATCH.items()]


@pytest.fixture
def scenario(tmp_path):
    """Four stands of 10 ha. Each gains 10, 20, 30 and 40 in turn by waiting a period."""
    volume = [[100 + 10 * k * t for t in range(3)] for k in (1, 2, 3, 4)]
    schedule_file(tmp_path / "old.csv", [1, 1, 2, ""])
    return write_forest(tmp_path, "abcd", [("a", "b")], volume, "max_opening = 20")


@pytest.fixture
def estate(tmp_path):
    return Path(shutil.copytree(ESTATE, tmp_path / "estate"))


def referring(scenario, reference="old.csv", **others):
    return read_scenario(scenario, {"forest.reference": str(reference), **WATCH, **others})


def moved(problem, schedule):
    return next(own.amounts for own in check(problem, schedule).limits if "moved" in own.rule)


def done(problem):
    return [problem.reference.name(v) for v in range(len(problem.forest))]


@settings(max_examples=min(settings().max_examples, 300))
@given(limited(outputs=["changed_area"]))
def test_the_optimum_is_that_of_exhaustive_search(problem):
    found = messages(Formulation(make_instance(problem), "cell"), None)["bound"]
    assert found == pytest.approx(optimum(problem, LimitJudge), rel=1e-5, abs=1e-3)


def test_a_cut_that_moves_counts_twice_and_one_that_comes_or_goes_once(scenario):
    # a stays, b moves from 1 to 3, c is dropped from 2, and d is added in 3.
    assert moved(referring(scenario), [1, 3, 0, 3]) == (10, 10, 20)


def test_another_action_in_the_same_period_counts_once():
    problem = zoned([7], [["..", "tC", "C."]], "A")
    limits = {"moved": Limit("changed_area", max=0)}
    problem = problem.with_changes(reference=Schedule([2], ["tC"]), limits=limits)
    amounts = [moved(problem, Schedule.following(problem, [own])) for own in ("tC", "C.", "..")]
    assert amounts == [(0, 0), (7, 7), (7, 7)]


@pytest.mark.parametrize("method", ["auto", "exact", "anneal", "tabu"])
def test_only_the_changes_that_gain_more_than_their_penalty_are_made(scenario, method):
    # A move costs 2 * 10 * 1.75 = 35. It would gain a 20, b 40 and c 30; d gains 180 for 17.5.
    problem = referring(scenario, **{"limits.moved.penalty": 1.75})
    steps = None if method in ("auto", "exact") else 20_000
    result = solve(problem, method=method, threads=1, gap=0, iterations=steps)
    assert result.schedule == Schedule([1, 3, 2, 3])
    assert result.objective == pytest.approx(100 + 140 + 130 + 180 - 35 - 17.5)


def test_stands_of_one_kind_keep_their_own_reference_even_where_it_earns_nothing():
    shared = Prescriptions(
        [0, 0, 0],
        np.zeros((3, 2), bool),
        {"volume": np.zeros((3, 2))},
        actions=[["", ""], ["prune", ""], ["", "prune"]],
        names=["rest", "soon", "late"],
        kinds=[0, 0, 0],
    )
    reference = Schedule([0, 0, 0], ["soon", "rest", "late"])
    limits = {"moved": Limit("changed_area", max=0)}
    parts = Forest([0.1, 0.1, 0.1]), Plan(2), Rules(1)
    problem = Problem(*parts, prescriptions=shared, reference=reference, limits=limits)
    assert solve(problem, method="exact", threads=1).schedule == reference


def test_the_results_show_it_and_can_be_moved(scenario, tmp_path):
    words = "--set=forest.reference=old.csv", *SETS, "--set=limits.moved.penalty=1.75", *QUICK
    assert hybrid("solve", scenario, *words, "--out", tmp_path / "out").returncode == 0
    amounts = [float(row["amount"]) for row in read_csv(tmp_path / "out/limit_amounts.csv")]
    assert amounts == [10, 0, 20]
    assert result_in(tmp_path / "out")["scenario"]["forest"]["reference"] == "../old.csv"
    assert "changed area" in (tmp_path / "out/report.html").read_text(encoding="utf-8").lower()
    assert hybrid("report", tmp_path / "out").stderr == ""
    schedule_file(tmp_path / "old.csv", [1, 1, 1, 1])
    assert "leaves out its bound" in hybrid("report", tmp_path / "out").stderr


def test_it_is_never_overwritten(scenario, tmp_path):
    out = tmp_path / "out"
    hybrid("solve", scenario, *QUICK, "--out", out)
    before, words = contents(out), ("--set=forest.reference=out/schedule.csv", "--out", out)
    run = hybrid("solve", scenario, *QUICK, *words, "--start", out / "schedule.csv")
    assert run.returncode == 2 and "is an input" in run.stderr and contents(out) == before


def test_it_counts_in_the_digest_only_where_a_rule_reads_it(scenario):
    problem, limited = read_scenario(scenario), referring(scenario)
    assert problem_digest(problem.with_changes(reference=[1, 2, 3, 0])) == problem_digest(problem)
    same, other = (limited.with_changes(reference=[1, 1, t, 0]) for t in (2, 3))
    assert problem_digest(same) == problem_digest(limited) != problem_digest(other)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (WATCH, "needs forest.reference"),
        ({"forest.reference": "none.csv"}, "none.csv"),
        ({"forest.reference": "strange.csv"}, r"strange.csv, row 3.*'z'"),
        ({"plan.price.changed_area": -5}, "max = 0 and a penalty"),
    ],
)
def test_what_cannot_be_meant_is_refused(scenario, overrides, words):
    schedule_file(scenario.parent / "strange.csv", [1, 2], "az")
    with pytest.raises(InputError, match=words):
        read_scenario(scenario, overrides)


@pytest.mark.parametrize(("periods", "words"), [([1, 2], "2 stands"), ([1, -1, 0, 0], "stand b")])
def test_so_is_a_wrong_reference_in_python(scenario, periods, words):
    with pytest.raises(InputError, match=words):
        read_scenario(scenario).with_changes(reference=periods)


def test_periods_past_the_plan_are_not_counted(scenario):
    problem = referring(scenario, **{"plan.periods": 1})
    assert done(problem) == ["clearcut@1", "clearcut@1", "", ""]
    assert any("old.csv: the reference treats 1 stand(s) after" in own for own in problem.warnings)


@pytest.mark.parametrize(
    ("scenario", "results"),
    [
        ("treated/scenario.toml", "treated"),
        ("simulated/long.toml", "long"),
        ("simulated/wide.toml", "wide"),
        ("imported/scenario.toml", "imported"),
    ],
)
def test_a_schedule_does_not_differ_from_itself_under_any_horizon(estate, scenario, results):
    path = estate / "results" / results / "schedule.csv"
    problem = referring(estate / scenario, path)
    schedule = Schedule.following(problem, [row["prescription"] for row in read_csv(path)])
    assert not any(moved(problem, schedule)) and any(done(problem))
    assert problem.notes == read_scenario(estate / scenario).notes
    write_csv(estate / "treated/locks.csv", [("stand_id", "period", "action")])
    fewer = {
        "plan.periods": 2,
        **{f"limits.{name}": False for name in problem.limits if name != "moved"},
    }
    shorter = referring(estate / scenario, path, **fewer)
    assert not shorter.reference.differs(problem.reference).any()


def test_a_list_of_actions_is_read_as_check_reads_it(estate):
    problem = referring(estate / "treated/scenario.toml", "../results/treated/schedule.csv")
    rows = read_csv(estate / "results/treated/actions.csv")
    titles = "stand_id", "period", "action"
    write_csv(estate / "treated/old.csv", [titles, *([row[k] for k in titles] for row in rows)])
    assert done(referring(estate / "treated/scenario.toml")) == done(problem)
    whole = referring(estate / "treated/scenario.toml", "../results/treated/actions.csv")
    assert (done(whole), whole.notes) == (done(problem), problem.notes)


@pytest.mark.parametrize(
    ("name", "period", "work", "words"),
    [
        ("prune@1 clearcut@2", 2, "prune@1 clearcut@2", "every schedule changes"),
        ("withdrawn", 2, "clearcut@2", "is gone"),
        ("withdrawn", 0, "", "is gone"),
    ],
)
def test_a_prescription_that_is_gone_is_read_as_far_as_it_can_be(name, period, work, words):
    problem = zoned([7], [["..", ".C"]], "A").with_changes(reference=Schedule([period], [name]))
    assert done(problem) == [work] and [words in note for note in problem.notes] == [True]


def test_a_period_that_contradicts_its_prescription_is_refused(estate):
    rows = read_csv(estate / "results/long/schedule.csv")
    cut = next(row for row in rows if row["period"])
    cut["period"] = int(cut["period"]) % 2 + 1
    write_csv(estate / "simulated/old.csv", [[*cut], *(row.values() for row in rows)])
    with pytest.raises(InputError, match="first clear-cut in period"):
        referring(estate / "simulated/long.toml")


@pytest.mark.parametrize("cuts", [1, 2])
def test_the_pieces_of_a_split_stand_have_its_reference(estate, cuts):
    scenario, settings = (
        estate / "map/scenario.toml",
        {"plan.max_cuts": cuts, "rules.max_opening": 8},
    )
    whole = read_scenario(scenario, settings)
    catalogue = whole.catalogue
    rows = catalogue.first[catalogue.kind] + np.arange(len(whole.forest)) % catalogue.counts
    write_schedule(whole, schedule_of(whole, rows), estate / "map/old.csv")
    words = [f"--set={key}={value}" for key, value in settings.items()]
    run = hybrid(
        "split", scenario, *words, *SETS, "--set=forest.reference=old.csv", "--out", estate / "new"
    )
    assert run.returncode == 0, run.stderr
    pieces = read_scenario(estate / "new/scenario.toml")
    idle = Schedule([0] * len(pieces.forest), [""] * len(pieces.forest) if cuts > 1 else None)
    treated = Work.of(catalogue, rows_of(whole, schedule_of(whole, rows))).done > 0
    assert len(pieces.forest) > len(whole.forest) and math.fsum(moved(pieces, idle)) > 0
    assert moved(pieces, idle) == pytest.approx(whole.forest.area @ treated)
