"""Small synthetic inputs in faults/, each standing for a kind of run that can go wrong."""

import json
import shutil
from pathlib import Path

import pytest

from hybrid.cli import running as command
from hybrid.cli.process import Process
from hybrid.cli.terminal import at_most
from hybrid.model.base.thresholds import bound_in_words
from hybrid.model.result import OVERTIME
from hybrid.relax.relaxation import Relaxation
from hybrid.report.wording import amount
from hybrid.solver.run.board import DISCARDED
from tests.cli.helpers import PATIENCE, hybrid, result_in, row_of_four, schedule_file

COLD = "--method", "exact", "--no-warm-start"
RESULTS = Path("results")


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "faults", tmp_path / "faults"))


@pytest.mark.parametrize("flags", [COLD, ("--threads", "1")], ids=["cold", "auto"])
@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("small-values", 1.93e-7),
        ("tolerance-edge", 300),
        ("scip-tolerance", 90_000),
        ("forced-min-block/feasible", 10_000),
    ],
)
def test_the_optimum_is_found_and_proved(name, best, flags):
    assert hybrid("solve", f"{name}/scenario.toml", *flags).returncode == 0
    result = result_in(RESULTS)
    assert result["status"] == "optimal" and not result["warnings"]
    assert result["bound"] >= result["objective"] == pytest.approx(best, rel=1e-9, abs=0)
    assert "relief" not in {point["source"] for point in result["trace"]}


@pytest.mark.parametrize("relaxation", ["cuts", "cluster", "cell", "no-area"])
def test_an_opening_on_the_edge_is_within_every_bound(relaxation):
    done = hybrid("bound", "tolerance-edge/scenario.toml", "--relaxation", relaxation, "--json")
    assert json.loads(done.stdout)["bound"] >= 300


def test_a_forced_cut_with_no_block_is_proved_impossible():
    assert hybrid("solve", "forced-min-block/scenario.toml", "--time-limit", 3600).returncode == 1
    assert result_in(RESULTS)["status"] == "infeasible"


@pytest.mark.deep
def test_many_forced_cuts_come_near_the_schedule_that_they_were_taken_from():
    flags = "--gap", 2, "--time-limit", PATIENCE, "--threads", 2
    hybrid("solve", "forced-min-block/realistic/scenario.toml", *flags)
    assert result_in(RESULTS)["objective"] > 0.99 * 53_042_442


@pytest.mark.false_bound
def test_check_tests_the_bound_against_its_schedule(monkeypatch, tmp_path):
    scenario, mine = row_of_four(tmp_path), schedule_file(tmp_path / "mine.csv", [1, "", 1, 1])
    real = Relaxation.advance
    monkeypatch.setattr(Relaxation, "advance", lambda *given: min(real(*given), 700.0))
    done = hybrid("check", scenario, mine, "--bound", "--json")
    said = json.loads(done.stdout)
    assert said["bound"] == pytest.approx(1000) and said["warnings"] == [DISCARDED]
    assert DISCARDED in done.stderr


def test_a_printed_bound_is_rounded_up_unless_the_value_meets_it():
    assert [*map(at_most, (200.04, -200.06, 1.23441e-7, 630 + 1e-10, 0.0))] == [
        *("200.1", "-200.0", "1.235e-07", "630.0", "0.0")
    ]
    assert (at_most(200.04, 200.04), at_most(200.04, 200.03)) == ("200.0", "200.1")
    assert bound_in_words(1234.2, None, amount) == "1,235"


def test_a_start_that_uses_up_the_limit_still_ends_in_a_plan_and_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(Process, "seconds", 9.0)
    monkeypatch.setattr(command, "time_left", lambda *_: 0.0)
    done = hybrid("solve", row_of_four(tmp_path), "--time-limit", 4)
    assert result_in(RESULTS)["objective"] == 800
    assert result_in(RESULTS)["warnings"] == [OVERTIME] and OVERTIME in done.stderr


def test_a_plan_that_cuts_nothing_is_called_so(tmp_path):
    done = hybrid("solve", row_of_four(tmp_path), "--set", "rules.max_volume=50")
    assert "schedule that cuts nothing: value 0.0" in done.stdout and "cost" not in done.stdout
    assert "meets rules.max_volume" in done.stderr and "Try a higher maximum." in done.stderr
    assert "but nothing is cut" in (RESULTS / "report.html").read_text(encoding="utf-8")
