"""check, bound, inspect, init, generate and export."""

import pyscipopt
import pytest

from hybrid import __version__, read_scenario
from tests.cli.helpers import contents, hybrid, row_of_four, schedule_file, strict_json

IMPOSSIBLE = ("--set", "rules.min_volume=5000")


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return row_of_four(tmp_path / "forest")


def test_version_and_help():
    assert hybrid("--version").stdout == f"hybrid {__version__}\n"
    assert hybrid().returncode == 2
    listed = hybrid("--help").stdout
    for name in ("solve", "check", "bound", "inspect", "report", "sweep", "init", "generate"):
        assert name in listed
        assert hybrid(name, "--help").stdout.startswith(f"usage: hybrid {name}")


def test_check_says_how_far_from_optimal_a_legal_schedule_can_be(scenario, tmp_path):
    file = schedule_file(tmp_path / "mine.csv", ["", "", "", 1])
    done = hybrid("check", scenario, file, "--bound", "--time-limit", 20, "--json")
    found = strict_json(done.stdout)
    assert done.returncode == 0
    assert (found["feasible"], found["objective"], found["violations"]) == (True, 400, [])
    assert 800 - 1e-6 <= found["bound"] < 810
    assert found["gap_percent"] == pytest.approx((found["bound"] / 400 - 1) * 100)


def test_check_names_the_broken_rule_and_exits_1(scenario, tmp_path):
    file = schedule_file(tmp_path / "mine.csv", [1, 1, 1, ""])
    done = hybrid("check", scenario, file)
    assert done.returncode == 1
    assert "area: period 1: stands a, b and c form an opening of 30.00 ha" in done.stdout
    found = strict_json(hybrid("check", scenario, file, "--json", "--bound").stdout)
    (violation,) = found["violations"]
    assert (violation["stands"], violation["amount"]) == (["a", "b", "c"], 30)
    assert found["gap_percent"] is None
    assert hybrid("check", scenario, file, "--set", "rules.max_opening=30").returncode == 0


def test_bound_without_the_area_rule_is_the_whole_forest(scenario):
    done = hybrid("bound", scenario, "--relaxation", "no-area", "--json")
    assert strict_json(done.stdout)["bound"] == pytest.approx(1000, rel=1e-4)


def test_the_bound_of_an_infeasible_problem_is_null_not_infinity(scenario):
    done = hybrid("bound", scenario, *IMPOSSIBLE, "--json", "--time-limit", 10)
    found = strict_json(done.stdout)
    assert (done.returncode, found["bound"], found["infeasible"]) == (1, None, True)


def test_inspect_counts_the_clusters(scenario):
    # Feasible: 4 stands and 3 pairs. Minimal infeasible: abc and bcd. Cliques: the 3 pairs.
    expected = {
        "stands": 4,
        "total_area": 40,
        "adjacent_pairs": 3,
        "oversize_stands": 0,
        "feasible_clusters": 7,
        "minimal_infeasible_clusters": 2,
        "maximal_cliques": 3,
    }
    assert strict_json(hybrid("inspect", scenario, "--json").stdout).items() >= expected.items()


def test_inspect_shows_what_looks_wrong(scenario):
    done = hybrid("inspect", scenario, "--set", "rules.max_opening=5")
    assert done.returncode == 0
    assert "40.0 ha" in done.stdout and "exceed the 5 ha limit" in done.stdout


def test_init_drafts_a_scenario_and_never_replaces_one(scenario, tmp_path):
    assert hybrid("init", scenario.parent / "stands.csv").returncode == 0
    assert "forest/stands.csv" in (tmp_path / "scenario.toml").read_text()
    before = contents(tmp_path)
    done = hybrid("init", scenario.parent / "stands.csv", "--out", scenario)
    assert done.returncode == 2 and "exists already" in done.stderr
    assert contents(tmp_path) == before


def test_generate_takes_flags_or_plain_words(tmp_path):
    one, two = tmp_path / "one", tmp_path / "two"
    assert hybrid("generate", "--stands", 30, "--seed", 3, "--out", one, "--tables").returncode == 0
    assert hybrid("generate", 30, "--seed", 3, two, "--tables").returncode == 0
    assert len(read_scenario(one / "scenario.toml").forest) == 30
    assert (one / "stands.csv").read_bytes() == (two / "stands.csv").read_bytes()
    assert hybrid("generate", 30, "--stands", 40, "--out", tmp_path / "three").returncode == 2


def test_generate_does_not_overwrite_a_forest(scenario):
    before = contents(scenario.parent)
    assert hybrid("generate", 30, scenario.parent, "--tables").returncode == 2
    assert contents(scenario.parent) == before


@pytest.mark.parametrize(("formulation", "name"), [("cell", "m.lp"), ("cluster", "new/m.mps")])
def test_an_exported_model_has_the_same_optimum(scenario, formulation, name):
    assert hybrid("export", scenario, "--formulation", formulation, "--out", name).returncode == 0
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(name)
    model.optimize()
    assert abs(model.getObjVal()) == pytest.approx(800)


def test_export_refuses_an_unknown_format(scenario):
    done = hybrid("export", scenario, "--out", "model.txt")
    assert done.returncode == 2 and ".mps or .lp" in done.stderr


def test_a_fault_of_ours_is_not_taken_for_a_verdict(scenario, monkeypatch):
    monkeypatch.setattr("hybrid.cli.commands.check.read_problem", lambda _: 1 / 0)
    done = hybrid("check", scenario, "mine.csv")
    assert done.returncode == 70 and "ZeroDivisionError" in done.stderr
