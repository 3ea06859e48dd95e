"""hybrid advance, on forests whose every figure can be worked out by hand."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import shapely

from hybrid import (
    Forest,
    InputError,
    Limit,
    Lock,
    Plan,
    Prescriptions,
    Problem,
    Rules,
    Schedule,
    advance,
    check,
    read_scenario,
    read_schedule,
    solve,
)
from hybrid.io.polygons.writing import texts, write_stands
from tests.advance.cases import CURVES, TREATMENTS, continuations
from tests.cli.helpers import QUICK, contents, hybrid, write_csv, write_forest
from tests.prescriptions.estates import estate
from tests.solver.forests import row

ROOT = Path(__file__).parents[2]
HEADER = "stand_id", "period", "action"


def forward(folder, problem, plan, *deeds, actual=False, **options):
    """What `advance` says, the new problem, and the rest of the plan."""
    if deeds or actual:
        options["actual"] = write_csv(folder / "actual.csv", [HEADER, *deeds])
    if not isinstance(plan, Schedule):
        named = problem.prescriptions is not None
        plan = Schedule.following(problem, plan) if named else Schedule(plan)
    done = advance(problem, plan, folder / "next", **options)
    new = read_scenario(done.scenario)
    return " ".join([*done.notes, *done.warnings]), new, read_schedule(new, done.reference)


def four(**rules):
    """Four stands of 10 ha in a row, each with 100 in each of three periods."""
    return row([10] * 4, [[100] * 3] * 4, forest={"age": [50] * 4}, **rules)


def grown(folder, plan="", stands=(("a", 50, "slow"), ("b", 10, "slow"))):
    rows = [(name, 10, age, curve) for name, age, curve in stands]
    write_csv(folder / "stands.csv", [("stand_id", "area", "age", "curve"), *rows])
    write_csv(folder / "adjacency.csv", [("stand_id", "neighbour_id")])
    write_csv(folder / "curves.csv", CURVES)
    write_csv(folder / "treatments.csv", TREATMENTS)
    files = "".join(f'{k} = "{k}.csv"\n' for k in ("stands", "adjacency", "curves", "treatments"))
    text = f"[forest]\n{files}[plan]\nperiods = 4\n{plan}\n[rules]\nmax_opening = 20\nflow = [0, 9]"
    (folder / "scenario.toml").write_text(text)
    return read_scenario(folder / "scenario.toml")


@pytest.fixture
def results(tmp_path):
    rules = "max_opening = 20\nflow = [0.5, 1.5]"
    scenario = write_forest(tmp_path, "abc", [("a", "b")], 100 + 9 * np.eye(3), rules)
    assert hybrid("solve", scenario, *QUICK, "--out", tmp_path / "results").returncode == 0
    return tmp_path / "results"


def test_the_command_ties_the_flow_and_can_go_on_from_its_own_scenario(results, tmp_path):
    before, new = contents(tmp_path), tmp_path / "next"
    run = hybrid("advance", results, "--out", new)
    said = " ".join(run.stdout.split())
    assert (
        run.returncode == 0 and "whose volume was 109, so period 1 must have 54.5 to 163.5" in said
    )
    assert before.items() <= contents(tmp_path).items()
    written = tomllib.loads((new / "scenario.toml").read_text())
    tie = {"output": "volume", "periods": [1, 1], "min": 54.5, "max": 163.5}
    assert written["limits"] == {"flow_tie": tie}
    assert written["forest"]["reference"] == "reference.csv"
    assert hybrid("check", new / "scenario.toml", new / "reference.csv").returncode == 0
    words = "--start", new / "reference.csv", *QUICK, "--out", new / "results"
    assert hybrid("solve", new / "scenario.toml", *words).returncode == 0
    assert "holds the results" in hybrid("advance", results, "--out", new).stderr
    assert hybrid("advance", new / "results", "--out", tmp_path / "last").returncode == 0
    last = read_scenario(tmp_path / "last/scenario.toml")
    assert last.volume.tolist() == [[0], [0], [109]]
    assert [*last.limits] == ["flow_tie"]


@pytest.mark.parametrize(
    ("rows", "words", "message"),
    [
        ([HEADER], ["--periods", 3], "advance by at most 2"),
        ([HEADER, ("x", 1, "clearcut")], [], "row 2"),
        ([HEADER, ("a", 1, "clearcat")], [], "did you mean 'clearcut'"),
        ([HEADER, ("a", 2, "clearcut")], [], "only 1 period(s) have passed"),
        ([HEADER, ("a", 0, "clearcut")], [], "row 2"),
        ([HEADER, ("a", "", "loss")], [], "row 2"),
        ([HEADER, ("a", 1, "")], [], "no action"),
        ([HEADER[:2], ("a", 1)], [], "stand_id, period and action"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(results, tmp_path, rows, words, message):
    table = write_csv(tmp_path / "actual.csv", rows)
    before = contents(tmp_path)
    run = hybrid("advance", results, "--actual", table, *words, "--out", tmp_path / "next")
    assert run.returncode == 2 and message in " ".join(run.stderr.split())
    assert contents(tmp_path) == before


def test_results_and_inputs_are_safe_and_must_be_as_they_were(results, tmp_path):
    before = contents(tmp_path)
    for folder in (results, tmp_path):
        assert hybrid("advance", results, "--out", folder).returncode == 2
    assert contents(tmp_path) == before
    write_csv(tmp_path / "adjacency.csv", [("stand_id", "neighbour_id"), ("a", "c")])
    run = hybrid("advance", results, "--out", tmp_path / "next")
    assert run.returncode == 2 and "have changed" in run.stderr


def test_a_revision_takes_its_locks_along(results, tmp_path):
    words = "--forbid", "c", "--threads", "1", "--out", tmp_path / "revised"
    assert hybrid("revise", results, *words).returncode == 0
    assert hybrid("advance", tmp_path / "revised", "--out", tmp_path / "next").returncode == 0
    assert read_scenario(tmp_path / "next/scenario.toml").forbidden.sum(axis=1).tolist() == [
        0,
        0,
        2,
    ]


def test_a_result_needs_a_schedule(tmp_path):
    problem = four(min_volume=1000)
    with pytest.raises(InputError, match="no plan to advance"):
        advance(problem, solve(problem, threads=1), tmp_path)


@pytest.mark.parametrize(
    "place",
    [
        "release1/estate/results",
        *(f"release2/estate/results/{k}" for k in ("imported", "long", "wide", "split", "treated")),
    ],
)
def test_the_results_of_earlier_releases(tmp_path, place):
    release = place.split("/")[0]
    shutil.copytree(ROOT / "tests/promises" / release, tmp_path / release)
    new = tmp_path / "next"
    assert hybrid("advance", tmp_path / place, "--out", new).returncode == 0
    assert hybrid("check", new / "scenario.toml", new / "reference.csv").returncode == 0


def test_a_map_keeps_its_polygons_and_columns_and_the_zones_of_its_limits(tmp_path):
    boxes = np.array(
        [shapely.box(5e5 + 300 * k, 5e6, 5e5 + 300 * k + 300, 5e6 + 300) for k in (0, 1)]
    )
    columns = {
        "Unit": texts(["007", "=8"]),
        "Age (periods)": np.array([5, 9]),
        "au": texts(["slow"] * 2),
    }
    write_stands(tmp_path / "map.gpkg", columns, boxes, "EPSG:32610")
    rows = [("Unit", "IFM", "next_curve"), ("007", "managed", "fast"), ("=8", "park", "")]
    write_csv(tmp_path / "more.csv", rows)
    write_csv(tmp_path / "curves.csv", CURVES)
    (tmp_path / "scenario.toml").write_text(
        '[forest]\nstands = "map.gpkg"\nattributes = "more.csv"\ncurves = "curves.csv"\n'
        'harvestable = { IFM = ["managed"] }\n'
        '[forest.columns]\nstand_id = "Unit"\nage = "Age (periods)"\ncurve = "au"\n'
        "[plan]\nperiods = 3\nmax_cuts = 2\nstart_year = 2030\n[rules]\nmax_opening = 20\n"
        '[limits.slow]\noutput = "cut_area"\nwhere = { au = "slow" }\nmax = 30\ntotal = true\n'
    )
    old = read_scenario(tmp_path / "scenario.toml")
    _, new, _ = forward(tmp_path, old, ["", ""], ("007", 2031, "Clear-cut"))
    forest = new.forest
    assert forest.ids == ("007", "=8") and forest.shapes.crs == old.forest.shapes.crs
    assert shapely.equals(forest.shapes.geometry, boxes).all()
    assert {*old.forest.shapes.attributes} <= {*forest.shapes.attributes}
    assert forest.age.tolist() == [5, 100] and forest.harvestable.tolist() == [True, False]
    assert forest.columns["au"].tolist() == ["fast", "slow"] and new.plan.start_year == 2040
    assert new.demands[0].zoning.zone.tolist() == [0, 0]
    assert new.limits["slow"].max == pytest.approx(30 - forest.area[0])
    assert new.catalogue.names_of(new.catalogue.rows_of(0)) == ["", "clearcut@2", "clearcut@1"]


def test_text_that_a_spreadsheet_would_run_keeps_its_meaning(tmp_path):
    forest = {"ids": ["=a", "b"], "columns": {"zone": ["@north", "south"]}}
    limits = {"even": Limit("volume", by="zone", max=150, total=True)}
    old = row([10, 10], [[100] * 2] * 2, forest=forest, tables={"limits": limits})
    _, new, rest = forward(tmp_path, old, [1, 2])
    assert new.forest.ids == ("=a", "b") and rest == Schedule([0, 1])
    assert [own.max for own in new.limits.values()] == [50, 150]
    assert not any("\n=" in path.read_text() for path in (tmp_path / "next").glob("*.csv"))


def test_a_total_that_was_met_within_the_tolerance_still_is(tmp_path):
    limits = {"all": Limit("volume", max=1000, total=True)}
    old = row([10, 10], [[999, 0], [0, 1.0005]], tables={"limits": limits})
    _, new, rest = forward(tmp_path, old, [1, 2])
    assert check(new, rest).feasible and new.limits["all"].max == 1.0005


def test_a_limit_on_changes_counts_from_the_rest_of_the_plan(tmp_path):
    limits = {"calm": Limit("changed_area", max=20, total=True)}
    old = four(tables={"limits": limits, "reference": [0, 2, 3, 0]})
    _, new, rest = forward(tmp_path, old, [1, 2, 3, 0])
    assert new.limits == limits and check(new, rest).limits[0].amounts == (0, 0)


def test_a_value_for_a_whole_prescription_still_tells_futures_apart(tmp_path):
    cuts = np.eye(3)[1:]
    given = Prescriptions([0, 0], cuts, {"volume": cuts}, value=[5, 7])
    old = Problem(Forest([10]), Plan(3, 1, discount_rate=1), Rules(20), prescriptions=given)
    said, new, rest = forward(tmp_path, old, ["2"])
    assert sorted(continuations(new).values()) == [10, 14] and "one total" in said
    again = advance(new, rest, tmp_path / "again")
    assert [*continuations(read_scenario(again.scenario)).values()] == [28]


def test_the_solver_keeps_a_mean_that_has_a_past():
    # With 300 before, 100 and 100 are under 0.7 of the mean, and 200 and 200 are not.
    limits = {"even": Limit("volume", flow=(0.7, 9), about="mean", past=[300])}
    old = row([1] * 4, [[100, 100]] * 4, tables={"limits": limits, "value": [[-1, -1]] * 4})
    assert not check(old, [1, 2, 0, 0]).feasible
    assert solve(old, threads=1).objective == -4


def test_an_illegal_opening_and_a_loss_leave_stands_bare(tmp_path):
    deeds = ("1", 1, "clearcut"), ("2", 1, "cut"), ("3", 1, "loss")
    said, new, rest = forward(tmp_path, four(greenup=2, flow=(0, 2)), [1, 0, 3, 3], *deeds)
    np.testing.assert_equal(new.forest.last_cut, [0, 0, 0, np.nan])
    assert new.forest.age.tolist() == [5, 5, 5, 60] and not new.volume[:3].any()
    assert rest == Schedule([0, 0, 0, 2]) and new.limits["flow_tie"].max == 400
    assert "stand 3 was lost" in said and not check(new, [0, 0, 0, 1]).feasible


def test_a_period_with_no_harvest_does_not_end_all_harvests(tmp_path):
    said, new, rest = forward(tmp_path, four(flow=(0.9, 1.1)), [1, 2, 3, 0], actual=True)
    assert "rules.flow is not tied" in said and not new.limits and check(new, rest).feasible


def test_a_total_that_is_exceeded_allows_no_more(tmp_path):
    old = four(tables={"limits": {"all": Limit("volume", max=150, total=True)}})
    said, new, _ = forward(tmp_path, old, [0, 2, 0, 0], ("1", 1, "cut"), ("4", 1, "cut"))
    assert "exceeded already, by 50" in said and new.limits["all"].max == 0


def test_only_the_rules_that_can_no_longer_be_kept_are_loosened(tmp_path):
    old = four(flow=(0.9, 1.1), max_volume=100, min_ending_age=20)
    deeds = [(name, 1, "clearcut") for name in "124"]
    said, new, _ = forward(tmp_path, old, [1, 2, 3, 0], *deeds)
    assert new.rules == old.rules and new.limits["flow_tie"].penalty == 10
    assert "limits.flow_tie (10)" in said and continuations(new)


def test_an_ending_age_and_a_least_volume_give_way_to_a_storm(tmp_path):
    old = four(min_volume=100, min_ending_age=30)
    deeds = [(name, 1, "loss") for name in "1234"]
    said, new, _ = forward(tmp_path, old, [1, 2, 3, 0], *deeds)
    assert new.rules == Rules(20, min_ending_age=25) and new.limits["min_volume"].min == 100
    assert "so it is now 25" in said and continuations(new)


def test_locks_that_the_past_has_overtaken_are_dropped(tmp_path):
    locks = Lock("cut", "1", 3), Lock("cut", "3", 2), Lock("cut", "4", (1, 3))
    deeds = ("1", 1, "clearcut"), ("2", 1, "clearcut")
    said, new, _ = forward(tmp_path, four(greenup=2).with_locks(locks), [3, 0, 2, 1], *deeds)
    assert not new.forced.any() and new.cut_within == (("4", 1, 2),)
    assert "stand 1 has a lock that can no" in said and "stand 3 can no longer be cut" in said


def test_a_stand_takes_the_futures_that_agree_with_what_happened(tmp_path):
    old = estate([10] * 3, [["...", "C..", "t.C", "tC."]] * 3, [])
    deeds = ("1", 1, "thin"), ("3", 1, "loss")
    said, new, rest = forward(tmp_path, old, ["C..", "t.C", "..."], *deeds)
    assert new.catalogue.counts.tolist() == [2, 1, 1] and rest.prescriptions == ("t.C", "...", "")
    assert "stand 3 has no prescription that goes on" in said


def test_a_clash_of_stands_that_must_be_cut_is_named(tmp_path):
    old = estate([15, 15], [["..."], [".C."]], greenup=2)
    table = write_csv(tmp_path / "actual.csv", [HEADER, ("1", 1, "loss")])
    done = advance(old, Schedule.following(old, ["...", ".C."]), tmp_path / "next", actual=table)
    assert not done.solvable and "tand 2" in " ".join(done.warnings)


def test_treatments_off_their_ages_and_over_max_cuts(tmp_path):
    old = grown(tmp_path, "max_cuts = 1")
    deeds = ("a", 1, "fell"), ("a", 2, "clearcut"), ("b", 2, "thin"), ("b", 1, "thin")
    said, new, _ = forward(tmp_path, old, ["", ""], *deeds, periods=2)
    columns = new.forest.columns
    assert columns["curve"].tolist() == ["fast", "thinned"] and new.forest.age.tolist() == [9, 30]
    assert columns["past_cuts"].tolist() == ["2", "0"] and not new.operable[0].any()
    # a has 2 at 10 years, and b gives up 0.3 of the 2.5 that it has at 25.
    assert new.limits["flow_tie"].max == pytest.approx(9 * 10 * (2 + 0.3 * 2.5))
    assert "stand b had a treatment that its curve lacks" in said


def test_a_lost_stand_regrows_as_after_a_clearcut_and_an_old_one_dies(tmp_path):
    old = grown(tmp_path, stands=(("a", 50, "thinned"), ("b", 100, "fast")))
    _, new, _ = forward(tmp_path, old, ["", "death@1"], ("a", 1, "loss"))
    assert new.forest.columns["curve"].tolist() == ["slow", "slow"]
    assert new.forest.age.tolist() == [5, 5] and new.forest.columns["past_cuts"][0] == "0"
    np.testing.assert_equal(new.forest.last_cut, [0, np.nan])


def test_fmos_files(tmp_path):
    files = {
        "area": "2\n1 10\n2 12\n",
        "age": "1 50\n2 70\n",
        "adjacency": "2\n1 1\n2\n2 1\n1\n",
        "volume": "2\n2\n1\n100 110\n2\n200 220\n",
        "profit": "2\n2\n1\n1 2\n2\n3 4\n",
    }
    for ending, text in files.items():
        (tmp_path / f"small.{ending}").write_text(text)
    plan = "[plan]\nperiods = 2\ndiscount_rate = 0.5\nperiod_years = 1\n[rules]\nmax_opening = 20"
    (tmp_path / "scenario.toml").write_text(f'[forest]\nstands = "small.area"\n{plan}')
    _, new, rest = forward(tmp_path, read_scenario(tmp_path / "scenario.toml"), [1, 2])
    assert new.forest.edges.tolist() == [[0, 1]] and new.forest.age.tolist() == [0.5, 71]
    assert new.volume.tolist() == [[0], [220]] and check(new, rest).objective == 6


def test_a_total_value_that_was_written_as_that_of_period_1(tmp_path):
    write_forest(tmp_path, "a", [], [[0] * 3], "max_opening = 20")
    rows = [("a", "x", 1, 0, 0, 5), ("a", "x", 2, 1, 9, 0), ("a", "y", 1, 0, 0, 7)]
    header = "stand_id", "prescription", "period", "clearcut", "volume", "value"
    write_csv(tmp_path / "table.csv", [header, *rows, ("a", "y", 3, 1, 9, 0)])
    keys = {"forest.yields": None, "forest.prescriptions": "table.csv"}
    old = read_scenario(tmp_path / "scenario.toml", keys | {"forest.value_is_total": False})
    assert sorted(continuations(forward(tmp_path, old, ["y"])[1]).values()) == [5, 7]
