"""What the first release stored opens whole. Its paths lead to /estate, where it was made."""

import json
from pathlib import Path

import pytest

from hybrid.sweep import records
from tests.cli.helpers import contents, hybrid, read_csv, result_in
from tests.promises.estates import as_read, keys, move_to, recomputed, within

SCENARIO = "forest/scenario.toml"
SWEEP = "sweep", SCENARIO, "--vary", "rules.max_opening=20,30", "--threads", "1", "--out", "sweep"
RUNS = ["results", "sweep/max_opening-20_seed-0_2e861557", "sweep/max_opening-30_seed-0_915ff4b6"]


@pytest.fixture(autouse=True)
def estate(tmp_path, monkeypatch):
    move_to("release1", tmp_path, monkeypatch)


@pytest.mark.parametrize("folder", [*RUNS, "impossible", "from-python"])
def test_a_result_opens_whole(folder):
    assert within(result_in(Path(folder)), as_read(folder))


@pytest.mark.parametrize("folder", RUNS)
@pytest.mark.parametrize("named", [(), (SCENARIO,)], ids=["alone", "with its scenario"])
def test_a_result_is_reported_on_with_its_bound(folder, named):
    limit = result_in(Path(folder))["scenario"]["rules"]["max_opening"]
    settings = ("--set", f"rules.max_opening={limit}") if named else ()
    done = hybrid("report", *named, folder, *settings, "--xlsx")
    assert (done.returncode, done.stderr) == (0, "")
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    assert "It is proved optimal" in page and "to a bound of 730,575" in page


def test_so_are_a_conflict_and_a_result_from_python():
    assert hybrid("report", "impossible").returncode == 0
    assert "no schedule can keep all" in Path("impossible/report.html").read_text(encoding="utf-8")
    Path("from-python/result.json").touch()  # it has no digest, so it must be the newer file
    assert hybrid("report", SCENARIO, "from-python").stderr == ""


def test_a_sweep_goes_on_from_its_finished_runs():
    before, summary = contents(Path(RUNS[1])), read_csv(Path("sweep/summary.csv"))
    assert hybrid(*SWEEP).stdout.count("finished before, skipped") == 2
    assert within(summary, read_csv(Path("sweep/summary.csv")))
    assert contents(Path(RUNS[1])) == before


def test_a_finished_run_of_another_problem_is_solved_again():
    """As when its input files were read in another way then."""
    run = Path(RUNS[1])
    result, finished = result_in(run), json.loads((run / "finished.json").read_text())
    result["scenario"]["digest"]["sha256"] = "0" * 64
    (run / "result.json").write_text(json.dumps(result))
    finished["outputs"] = records.contents([run / "result.json", run / "schedule.csv"])
    (run / "finished.json").write_text(json.dumps(finished))
    assert hybrid(*SWEEP).stdout.count("skipped") == 1


@pytest.mark.parametrize(
    "words", [("check", "results/schedule.csv", "--bound"), ("bound",), ("inspect",)], ids=min
)
def test_what_a_command_printed_as_json_is_still_there(words):
    then = json.loads(Path(f"printed/{words[0]}.json").read_text())
    now = json.loads(hybrid(words[0], SCENARIO, *words[1:], "--json").stdout)
    free = "bound", "gap_percent", "warnings"
    assert keys(then) <= keys(now)
    assert within({k: then[k] for k in then if k not in free}, now, recomputed)


def test_a_new_result_has_every_key_and_column_of_an_old_one():
    flags = "--method", "exact", "--threads", "1", "--start", "results/schedule.csv"
    hybrid("solve", SCENARIO, *flags, "--out", "new")
    assert keys(result_in(Path("results"))) <= keys(result_in(Path("new")))
    assert within(*(read_csv(Path(folder, "schedule.csv")) for folder in ("results", "new")))
