"""hybrid why"""

import pytest

from tests.cli.helpers import (
    QUICK,
    contents,
    hybrid,
    read_csv,
    row_of_four,
    running,
    strict_json,
    with_patch,
)
from tests.promises.estates import move_to


@pytest.fixture
def results(tmp_path):
    """Stands a, c and d are cut."""
    scenario = row_of_four(tmp_path, ["a", "[b] 1", "c", "d"])
    assert hybrid("solve", scenario, *QUICK, "--out", tmp_path / "run").returncode == 0
    return tmp_path / "run"


def test_it_says_what_is_in_the_way_and_writes_nothing(results):
    before, done = contents(results.parent), hybrid("why", results, "[b] 1")
    lines = done.stdout.splitlines()
    assert done.returncode == 0 and lines[0] == "Stand [b] 1 (10 ha) is left uncut."
    assert "it would join stands a, c and d in an opening of 40 ha" in lines[2]
    assert "hybrid revise" in lines[-1] and "[b] 1@1" in lines[-1]
    assert contents(results.parent) == before


def test_json_needs_no_compiler(results):
    no_numba = with_patch("import sys; sys.modules['numba'] = None")
    with running("why", results, "d", "--json", module=no_numba) as process:
        found = strict_json(process.communicate()[0])
    (own,) = found["alternatives"]
    assert (found["periods"], own["period"], own["rule"], own["cost"]) == ([1], None, None, 400)
    assert own["message"] == "Left uncut, it would break no rule, but would cost 400."


def refusal(*words):
    done = hybrid("why", *words, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


def test_an_unknown_stand_and_changed_inputs_are_refused(results):
    assert "no stand 'b 1'; did you mean '[b] 1'?" in refusal(results, "b 1")
    yields = results.parent / "yields.csv"
    yields.write_text(yields.read_text().replace("200", "250"))
    assert "the inputs have changed" in refusal(results, "a")


def test_results_with_no_schedule_are_refused(tmp_path):
    impossible = "--set", "rules.min_volume=5000", "--out", tmp_path / "run"
    assert hybrid("solve", row_of_four(tmp_path), *QUICK, *impossible).returncode == 1
    assert "no legal schedule" in refusal(tmp_path / "run", "a")


@pytest.mark.parametrize("release", ["release1", "release2"])
def test_results_of_earlier_releases_are_explained(release, tmp_path, monkeypatch):
    move_to(release, tmp_path, monkeypatch)
    files = sorted((tmp_path / "elsewhere/results").rglob("schedule.csv"))
    files = [file for file in files if file.parent.name != "from-python"]
    assert files
    for file in files:
        row = read_csv(file)[0]
        found = strict_json(hybrid("why", file.parent, row["stand_id"], "--json").stdout)
        assert found["alternatives"] and [*found["periods"], 0][0] == int(row["period"] or 0)
