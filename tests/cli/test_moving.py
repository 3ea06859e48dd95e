"""A project folder that is moved, copied or sent to a colleague."""

import json
import os
import shutil
from pathlib import Path

import pytest

import hybrid as api
from tests.cli.helpers import QUICK, hybrid, result_in, row_of_four
from tests.cli.test_report import raise_an_uncut_yield


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = row_of_four(tmp_path / "project/forest")
    hybrid("solve", scenario, "--out", "project/results")
    return tmp_path / "project"


def reports_with_its_bound(folder, *words):
    done = hybrid("report", folder, *words)
    page = Path(folder, "report.html").read_text(encoding="utf-8") if not done.returncode else ""
    return done.stderr == "" and "It is proved optimal" in page


def test_the_file_has_relative_paths_and_python_gets_whole_ones(project):
    assert str(project.parent) not in (project / "results/result.json").read_text()
    assert result_in(project / "results")["scenario"]["forest"]["stands"] == "../forest/stands.csv"
    moved = project.rename(project.parent / "été 2027")
    forest = api.read_result(moved / "results").scenario["forest"]
    assert forest["stands"] == str(moved / "forest/stands.csv")
    assert reports_with_its_bound(moved / "results")


def test_a_copy_reads_its_own_files(project):
    shutil.copytree(project, "copy")
    raise_an_uncut_yield(project / "forest/scenario.toml")
    assert reports_with_its_bound("copy/results")
    assert not reports_with_its_bound("project/results")


def test_a_result_from_python_survives_a_copy_that_renews_the_dates(project):
    problem = api.read_scenario(project / "forest/scenario.toml")
    api.write_result(problem, api.solve(problem), project / "mine")
    moved = project.rename("moved")
    os.utime(moved / "mine/result.json", (0, 0))
    assert reports_with_its_bound(moved / "mine")


def test_results_that_move_alone_find_their_forest_but_no_lookalike(project):
    (project / "archive/2026").mkdir(parents=True)
    moved = (project / "results").rename(project / "archive/2026/first")
    assert reports_with_its_bound(moved)
    raise_an_uncut_yield(project / "forest/scenario.toml")
    assert "name its scenario" in hybrid("report", moved).stderr


def test_whole_paths_from_windows_are_found_again(project):
    record = result_in(project / "results")
    forest = record["scenario"]["forest"]
    for key in ("stands", "adjacency", "yields", "scenario_file"):
        forest[key] = "C:\\Users\\planner\\project\\forest\\" + Path(forest[key]).name
    (project / "results/result.json").write_text(json.dumps(record))
    assert reports_with_its_bound(project / "results")


def test_settings_can_still_be_changed_for_the_report(project):
    done = hybrid("report", project.rename("moved") / "results", "--set", "rules.max_opening=10")
    assert done.returncode == 0 and "illegal" in done.stderr


def test_a_moved_sweep_is_reported_on_and_not_solved_again(project):
    def sweep(home):
        vary = "--vary", "rules.max_opening=10,20", "--out", home / "study"
        return hybrid("sweep", home / "forest/scenario.toml", *QUICK, *vary)

    sweep(project)
    moved = project.rename("moved")
    assert sweep(moved).stdout.count("skipped") == 2
    assert [hybrid("report", run).stderr for run in moved.glob("study/max*")] == ["", ""]
