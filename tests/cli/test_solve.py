"""hybrid solve: its files, its words and its exit statuses."""

import math
import shlex

import pytest

from hybrid.cli.commands import solve as command
from hybrid.cli.process import Process
from hybrid.solver import api
from tests.cli.helpers import (
    QUICK,
    contents,
    hybrid,
    read_csv,
    result_in,
    row_of_four,
    schedule_file,
)


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return row_of_four(tmp_path / "forest")


@pytest.fixture
def asked(monkeypatch):
    """The arguments that reach the solver."""
    seen, real = {}, api.solve

    def spy(problem, **options):
        seen.update(options)
        return real(problem, **options)

    monkeypatch.setattr(api, "solve", spy)
    return seen


def test_the_optimum_is_printed_and_saved_in_results(scenario, tmp_path):
    done = hybrid("solve", scenario, "--xlsx")
    assert done.returncode == 0, done.stderr
    assert "Optimal schedule: value 800.0" in done.stdout
    assert "largest opening" in done.stdout and "\x1b" not in done.stdout
    out = tmp_path / "results"
    assert [row["period"] for row in read_csv(out / "schedule.csv")] == ["1", "", "1", "1"]
    assert result_in(out)["objective"] == 800
    names = {path.name for path in out.iterdir()}
    assert names == {"schedule.csv", "result.json", "report.html", "cut_list.xlsx"}


def test_a_new_run_leaves_nothing_of_the_last(scenario, tmp_path):
    hybrid("solve", scenario, *QUICK, "--xlsx")
    assert hybrid("solve", scenario, *QUICK, "--set", "rules.max_opening=10").returncode == 0
    assert result_in(tmp_path / "results")["objective"] == 600
    assert not (tmp_path / "results/cut_list.xlsx").exists()


def test_conflicting_rules_exit_1_and_leave_no_schedule(scenario, tmp_path):
    hybrid("solve", scenario, *QUICK)
    done = hybrid("solve", scenario, "--set", "rules.min_volume=5000", "--time-limit", 10)
    assert done.returncode == 1
    result = result_in(tmp_path / "results")
    assert result["status"] == "infeasible"
    assert "No legal schedule exists" in done.stdout
    assert result["conflicts"][0] in done.stdout
    assert not (tmp_path / "results/schedule.csv").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--set", "rules.max_openning=3"), "max_opening"),
        (("--set", "rules.greenup=0"), "rules.greenup"),
        (("--set", "greenup"), "greenup"),
        (("--start", "missing.csv"), "missing.csv"),
        (("--time-limit", "nan"), "--time-limit"),
        (("--threads", "0"), "--threads"),
        (("--iterations", "1.5"), "--iterations"),
        (("--method", "guess"), "anneal"),
    ],
)
def test_bad_input_exits_2_and_spares_earlier_results(scenario, tmp_path, flags, cause):
    (tmp_path / "results").mkdir()
    for name in ("schedule.csv", "result.json", "report.html"):
        (tmp_path / "results" / name).write_text("earlier")
    before = contents(tmp_path)
    done = hybrid("solve", scenario, *flags)
    assert done.returncode == 2
    assert cause in done.stderr and "Traceback" not in done.stderr
    assert contents(tmp_path) == before


def test_an_unusable_folder_is_found_before_solving(scenario, asked):
    done = hybrid("solve", scenario, "--out", scenario / "results")
    assert done.returncode == 2 and not asked
    assert "scenario.toml" in done.stderr


def test_an_input_is_never_overwritten(scenario):
    folder = scenario.parent
    (folder / "yields.csv").rename(folder / "schedule.csv")
    before = contents(folder)
    done = hybrid("solve", scenario, "--set", 'forest.yields="schedule.csv"', "--out", folder)
    assert done.returncode == 2 and "schedule.csv" in done.stderr
    assert contents(folder) == before


def test_a_start_in_the_results_folder_is_kept_as_a_copy(scenario, tmp_path):
    start = schedule_file(tmp_path / "schedule.csv", [1, "", "", ""])
    edited = start.read_bytes()
    assert hybrid("solve", scenario, *QUICK, "--start", start, "--out", ".").returncode == 0
    assert (tmp_path / "resumed_from.csv").read_bytes() == edited
    assert result_in(tmp_path)["objective"] == 800


def test_a_failing_report_loses_nothing(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr("hybrid.report.bundle.write_reports", lambda *_, **__: 1 / 0)
    done = hybrid("solve", scenario, *QUICK)
    assert done.returncode == 0
    assert "report could not be written (ZeroDivisionError" in done.stderr
    assert result_in(tmp_path / "results")["objective"] == 800


def test_reading_and_writing_come_out_of_the_time_limit(scenario, tmp_path, asked, monkeypatch):
    def slowly(args, real=command.read_problem):
        monkeypatch.setattr(Process, "seconds", 20.0)
        return real(args)

    monkeypatch.setattr(command, "read_problem", slowly)
    monkeypatch.setattr("hybrid.cli.running._writing_time", lambda *_: 7)
    hybrid("solve", scenario, *QUICK, "--time-limit", 100)
    assert asked["time_limit"] == 100 - 20 - 7
    result = result_in(tmp_path / "results")
    assert result["options"]["time_limit"] == 100 and result["seconds"] >= 20


@pytest.mark.parametrize(("method", "endless"), [("anneal", True), ("tabu", True), ("auto", False)])
def test_counted_heuristic_runs_have_no_default_time_limit(scenario, asked, method, endless):
    assert hybrid("solve", scenario, "--method", method, "--iterations", "1e3").returncode == 0
    assert math.isinf(asked["time_limit"]) == endless
    assert asked["iterations"] == 1000


def test_the_reports_command_repeats_the_run(scenario, tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(
        "hybrid.report.bundle.write_reports",
        lambda *_, command, **__: commands.append(command) or [],
    )
    hybrid("solve", scenario, *QUICK, "--seed", 7, "--set", "rules.flow=[0.5, 2]", "--out", "one")
    assert hybrid(*shlex.split(commands[0])[1:], "--out", "two").returncode == 0
    one, two = result_in(tmp_path / "one"), result_in(tmp_path / "two")
    assert (one["options"], one["scenario"]) == (two["options"], two["scenario"])
    assert two["seed"] == 7
