"""hybrid report: which schedule, problem and result reach the report."""

import os

import pytest

import hybrid as api
from hybrid.cli.commands import report as command
from tests.cli.helpers import QUICK, hybrid, row_of_four, schedule_file


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return row_of_four(tmp_path / "forest")


@pytest.fixture
def reported(monkeypatch):
    seen, real = {}, command.write_reports

    def spy(problem, schedule, folder, **options):
        seen.update(options, problem=problem, periods=schedule.periods.tolist())
        return real(problem, schedule, folder, **options)

    monkeypatch.setattr(command, "write_reports", spy)
    return seen


def raise_an_uncut_yield(scenario):
    """Stand b is not in the best schedule, so its value is unchanged but its bound is false."""
    yields = scenario.parent / "yields.csv"
    yields.write_text(yields.read_text().replace("b,1,200", "b,1,9000"))
    return yields


def test_an_outside_schedule_gets_a_report_even_if_illegal(scenario, tmp_path):
    done = hybrid("report", scenario, "--xlsx", schedule_file(tmp_path / "mine.csv", [1, 1, 1, 1]))
    assert done.returncode == 0 and "illegal" in done.stderr
    assert {p.name for p in (tmp_path / "report").iterdir()} == {"report.html", "cut_list.xlsx"}


def test_a_stored_result_is_reported_with_the_settings_of_its_run(scenario, tmp_path, reported):
    hybrid("solve", scenario, *QUICK, "--set", "rules.max_opening=40")
    (tmp_path / "results/report.html").unlink()
    scenario.write_text(scenario.read_text() + "max_volume = 1\n")
    done = hybrid("report", "results")
    assert (done.returncode, done.stderr) == (0, "")
    assert reported["problem"].rules == api.Rules(40)
    assert reported["result"].objective == 1000
    assert (tmp_path / "results/report.html").exists()


def test_a_bound_is_dropped_once_the_forest_has_changed(scenario, reported):
    hybrid("solve", scenario, *QUICK)
    raise_an_uncut_yield(scenario)
    assert "leaves out its bound" in hybrid("report", "results").stderr
    assert reported["result"] is None


def test_the_same_goes_for_a_result_written_from_python(scenario, tmp_path, reported):
    problem = api.read_scenario(scenario)
    api.write_result(problem, api.solve(problem, method="anneal", iterations=9000), tmp_path)
    hybrid("report", "result.json")
    assert reported["result"].objective == 800
    later = (tmp_path / "result.json").stat().st_mtime + 5
    os.utime(raise_an_uncut_yield(scenario), (later, later))
    hybrid("report", "result.json")
    assert reported["result"] is None


def test_an_edited_schedule_is_reported_as_it_now_is(scenario, tmp_path, reported):
    hybrid("solve", scenario, *QUICK)
    schedule_file(tmp_path / "results/schedule.csv", [1, "", "", ""])
    assert "edited" in hybrid("report", "results").stderr
    assert (reported["periods"], reported["result"]) == ([1, 0, 0, 0], None)


def test_a_moved_forest_is_found_through_its_scenario(scenario, tmp_path, reported):
    hybrid("solve", scenario, *QUICK)
    scenario.parent.rename(tmp_path / "moved")
    done = hybrid("report", "results")
    assert done.returncode == 2 and "hybrid report SCENARIO RESULTS" in done.stderr
    assert hybrid("report", "moved/scenario.toml", "results").returncode == 0
    assert reported["result"].objective == 800


def test_a_report_is_not_put_beside_another_runs_result(scenario, tmp_path):
    hybrid("solve", scenario, *QUICK)
    mine = schedule_file(tmp_path / "mine.csv", [1, "", "", ""])
    assert hybrid("report", scenario, mine, "--out", "results").returncode == 2
