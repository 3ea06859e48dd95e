"""Which runs a repeated sweep skips. Runs are solved in this process, to keep the tests quick."""

import pickle
from concurrent.futures import Future

import pytest

from hybrid import solve
from hybrid.io.files.claims import LOCK, claimed
from hybrid.sweep.pools import LocalPool
from tests.cli.helpers import QUICK, hybrid, read_csv, row_of_four, schedule_file


@pytest.fixture
def scenario(tmp_path):
    return row_of_four(tmp_path / "forest")


@pytest.fixture
def sweep(scenario, tmp_path, monkeypatch):
    """Runs a sweep, and returns the opening limits that it had to solve."""
    solved = []

    def submit(_, job):
        problem, options = pickle.loads(job)
        solved.append(problem.rules.max_opening)
        future = Future()
        future.set_result(solve(problem, **options))
        return future

    def run(*flags, values="10,20"):
        solved.clear()
        vary = f"rules.max_opening={values}"
        done = hybrid("sweep", scenario, "--vary", vary, *QUICK, *flags, "--out", tmp_path / "out")
        assert done.returncode == 0, done.stderr
        return list(solved)

    monkeypatch.setattr(LocalPool, "submit", submit)
    monkeypatch.setattr("hybrid.sweep.chart.write_chart", lambda *_: None)
    monkeypatch.setattr("hybrid.report.bundle.write_reports", lambda *_, **__: [])
    assert run() == [10, 20]
    return run


def test_finished_runs_are_skipped_and_keep_their_rows(sweep, scenario, tmp_path):
    before = read_csv(tmp_path / "out/summary.csv")
    (scenario.parent / "yields.csv").touch()
    assert sweep(values="40,10,20") == [40]
    assert read_csv(tmp_path / "out/summary.csv")[1:] == before


def test_changed_contents_are_solved_again(sweep, scenario, tmp_path):
    yields = scenario.parent / "yields.csv"
    yields.write_text(yields.read_text().replace("400", "500"))
    assert sweep() == [10, 20]
    assert [float(row["objective"]) for row in read_csv(tmp_path / "out/summary.csv")] == [700, 900]


@pytest.mark.parametrize("flags", [("--gap", 1), ("--set", "plan.price=2"), ("--time-limit", 90)])
def test_changed_settings_are_solved_again(sweep, flags):
    assert sweep(*flags) == [10, 20]


def test_a_changed_start_is_solved_again(sweep, tmp_path):
    start = schedule_file(tmp_path / "start.csv", [1, "", "", ""])
    assert (sweep("--start", start), sweep("--start", start)) == ([10, 20], [])
    schedule_file(start, ["", 1, "", ""])
    assert sweep("--start", start) == [10, 20]


def test_another_version_solves_again(sweep, monkeypatch):
    monkeypatch.setattr("hybrid.sweep.records.__version__", "99")
    assert sweep() == [10, 20]


@pytest.mark.parametrize("name", ["schedule.csv", "result.json", "finished.json"])
def test_a_damaged_run_is_solved_again(sweep, tmp_path, name):
    folder = read_csv(tmp_path / "out/summary.csv")[1]["folder"]
    (tmp_path / "out" / folder / name).write_text("[]")
    assert sweep() == [20]


def test_a_run_whose_folder_is_in_use_fails_alone_and_no_lock_is_left(sweep, tmp_path):
    folder = tmp_path / "out" / read_csv(tmp_path / "out/summary.csv")[0]["folder"]
    with claimed(folder):
        assert sweep("--gap", 1) == [20]
    assert "another run" in read_csv(tmp_path / "out/summary.csv")[0]["error"]
    assert not [*tmp_path.rglob(LOCK)]
