"""Every command, on the example plantation and on a simulator's table."""

import shutil
from pathlib import Path

import pytest

from hybrid import read_result, read_scenario
from hybrid.io.results.digest import problem_digest
from hybrid.synthetic.generate import synthetic_problem
from tests.cli.helpers import (
    QUICK,
    hybrid,
    read_csv,
    result_in,
    row_of_four,
    strict_json,
    write_csv,
)

PLANTATION = Path(__file__).parents[2] / "data/plantation/scenario.toml"


@pytest.fixture
def table(tmp_path):
    """Stand a must be cut in period 1 or 2. Stand b may be thinned, or cut in period 2."""
    scenario = row_of_four(tmp_path)
    rows = ["a =1+1 1 1 50", "a 007 2 1 60", "b thin 1 0 5", "b cut 2 1 40", "b cut 1 0 0"]
    header = "stand_id", "prescription", "period", "clearcut", "volume"
    write_csv(tmp_path / "yields.csv", [header, *map(str.split, rows)])
    text = scenario.read_text().replace("yields =", "prescriptions =")
    scenario.write_text(text.replace("periods = 1", "periods = 2").replace("= 20", "= 15"))
    return scenario


def test_a_plantation_is_solved_checked_restarted_and_reported(tmp_path):
    out, again = tmp_path / "out", tmp_path / "again"
    assert hybrid("solve", PLANTATION, "--gap", 3, "--out", out).returncode == 0
    result, stands = result_in(out), read_csv(out / "schedule.csv")
    assert result["gap_percent"] <= 3
    assert read_result(out).schedule.prescriptions == tuple(row["prescription"] for row in stands)
    assert sum(float(row["value"]) for row in stands) == pytest.approx(result["objective"])
    actions = read_csv(out / "actions.csv")
    steps = [(row["stand_id"], step) for row in stands for step in row["prescription"].split()]
    assert [(row["stand_id"], f"{row['action']}@{row['period']}") for row in actions] == steps
    assert any(row["prescription"].count("clearcut") == 2 for row in stands)
    pulp = [
        float(row["amount"]) for row in read_csv(out / "outputs.csv") if row["output"] == "pulp"
    ]
    assert len(pulp) == 30 and sum(pulp) == pytest.approx(sum(float(r["pulp"]) for r in actions))

    checked = strict_json(hybrid("check", PLANTATION, out / "schedule.csv", "--json").stdout)
    assert checked["feasible"] and checked["objective"] == pytest.approx(result["objective"])
    hybrid("solve", PLANTATION, *QUICK, "--start", out / "schedule.csv", "--out", again)
    assert result_in(again)["trace"][0]["objective"] == pytest.approx(result["objective"])
    report = hybrid("report", out)
    assert (report.returncode, report.stderr) == (0, "")


def test_names_survive_the_schedule_file_and_a_spreadsheet(table, tmp_path):
    hybrid("solve", table, "--out", tmp_path / "out")
    assert [r["prescription"] for r in read_csv(tmp_path / "out/schedule.csv")] == [
        "'=1+1",
        "cut",
        "",
        "",
    ]
    assert "value 90" in hybrid("check", table, tmp_path / "out/schedule.csv").stdout
    edited = write_csv(
        tmp_path / "own.csv", [("stand_id", "prescription"), ("a", 7), ("b", "thin")]
    )
    assert "Legal schedule: value 65" in hybrid("check", table, edited).stdout


@pytest.mark.parametrize(
    ("rows", "code", "words"),
    [
        ([("a", 2, "=1+1")], 2, "row 2: the period is 2, but prescription '=1+1' has its first"),
        ([("b", 1, "thin")], 2, "prescription 'thin' has no clear-cut"),
        (
            [("b", "", "thinn")],
            2,
            "row 2: stand 'b' has no prescription 'thinn'; did you mean 'thin'",
        ),
        ([("b", "", "thin")], 1, "stand a has no prescription ''"),
        ([("a", 2, "007"), ("b", 2, "cut")], 1, "period 2: stands a and b form an opening"),
    ],
)
def test_a_wrong_schedule_is_refused_or_found_illegal(table, tmp_path, rows, code, words):
    file = write_csv(tmp_path / "own.csv", [("stand_id", "period", "prescription"), *rows])
    done = hybrid("check", table, file)
    assert done.returncode == code and words in " ".join((done.stdout + done.stderr).split())


def test_steps_that_a_stand_may_not_take_are_a_broken_rule(tmp_path):
    file = write_csv(tmp_path / "own.csv", [("stand_id", "prescription"), (1, "thin@1 thin@2")])
    done = hybrid("check", PLANTATION, file)
    assert done.returncode == 1 and "operable: stand 1 has no prescription 'thin@1" in done.stdout


def test_a_run_with_no_legal_schedule_leaves_no_stale_actions(table, tmp_path):
    hybrid("solve", table, "--out", tmp_path / "out")
    assert (
        hybrid("solve", table, "--set", "rules.max_opening=5", "--out", tmp_path / "out").returncode
        == 1
    )
    assert not {"actions.csv", "outputs.csv"} & {path.name for path in (tmp_path / "out").iterdir()}
    assert read_result(tmp_path / "out").nearest.prescriptions is not None


def test_a_changed_table_takes_the_bound_from_the_report(table, tmp_path):
    hybrid("solve", table, "--out", tmp_path / "out")
    file = tmp_path / "yields.csv"
    file.write_text(file.read_text().replace("2,1,60", "2,1,600"))
    assert "leaves out its bound" in " ".join(hybrid("report", tmp_path / "out").stderr.split())


def test_a_sweep_varies_the_price_of_one_output(table, tmp_path):
    done = hybrid("sweep", table, "--vary", "plan.price.volume=1,2", "--out", tmp_path / "sweep")
    assert done.returncode == 0
    values = [float(row["objective"]) for row in read_csv(tmp_path / "sweep/summary.csv")]
    assert values == [90, 180] and len([*tmp_path.glob("sweep/*/actions.csv")]) == 2


def test_generate_init_and_inspect_know_plantations(tmp_path):
    assert hybrid("generate", 30, tmp_path / "new", "--plantation").returncode == 0
    made = synthetic_problem(30, plantation=True, greenup=3)
    read = read_scenario(tmp_path / "new/scenario.toml")
    assert read.step_value == pytest.approx(made.step_value) and read.rules == made.rules
    facts = strict_json(hybrid("inspect", tmp_path / "new/scenario.toml", "--json").stdout)
    assert facts["prescriptions"] == made.catalogue.counts.sum() > 3000
    assert facts["readings"]["curves"]["columns"]["outputs"] == ["sawlog", "pulp"]
    shutil.copytree(tmp_path / "new", tmp_path / "own", ignore=shutil.ignore_patterns("*.toml"))
    hybrid("init", tmp_path / "own/stands.gpkg", "--out", tmp_path / "own/scenario.toml")
    own = read_scenario(tmp_path / "own/scenario.toml")
    assert own.catalogue.steps.actions == ("", "thin", "clearcut")
    assert problem_digest(own) != problem_digest(read)
