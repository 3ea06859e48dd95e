"""What release 045b873 stored opens whole, and its commands and its program do what they did.

The estate was made by commands.txt and program.py. Its reports were left out, for their size.
"""

import json
import math
import runpy
import shutil
from pathlib import Path

import pytest

import hybrid as api
from hybrid.io.results.digest import has_digest
from hybrid.io.scenario.places import relative_to
from tests.cli.helpers import PATIENCE, contents, hybrid, read_csv, result_in, running
from tests.promises.estates import HERE, as_read, keys, move_to, recomputed, within

LINES = (HERE / "release2/commands.txt").read_text().splitlines()
COMMANDS = {line.split()[-1]: line.split() for line in LINES}  # by the folder that each writes
SOLVED = [folder for folder, words in COMMANDS.items() if words[0] == "solve"]
SWEPT = [f"sweep/{run.name}" for run in sorted(HERE.glob("release2/estate/sweep/*_seed-*"))]
ALONE = "warning: No two stands are neighbours"  # an import with no map


@pytest.fixture(autouse=True)
def estate(tmp_path, monkeypatch):
    move_to("release2", tmp_path, monkeypatch)


def printed(name):
    return json.loads(Path(f"printed/{name}.json").read_text())


def titles(folder):
    return {(path.name, title) for path in folder.glob("*.csv") for title in read_csv(path)[0]}


@pytest.mark.parametrize("folder", [*SOLVED, *SWEPT, "results/from-python"])
def test_a_result_opens_whole(folder):
    stored, read = result_in(Path(folder)), as_read(folder)
    del stored["digest"]  # it is no part of a Result
    read["scenario"]["forest"] = relative_to(read["scenario"]["forest"], Path(folder))
    # The file has null for an infinite end.
    assert within(stored, json.loads(json.dumps(read), parse_constant=lambda _: None))


@pytest.mark.parametrize("folder", [*SOLVED, SWEPT[0]])
def test_a_result_is_reported_on_with_its_bound_and_no_new_warning(folder):
    done = hybrid("report", folder, "--xlsx")
    assert done.returncode == 0
    assert not [line for line in done.stderr.splitlines() if not line.startswith(ALONE)]
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    assert "It is proved optimal" in page


@pytest.mark.parametrize("folder", SOLVED)
def test_a_scenario_is_read_as_the_same_problem(folder):
    digest = result_in(Path(folder))["digest"]["sha256"]
    assert has_digest(api.read_scenario(COMMANDS[folder][1]), digest)


def test_a_sweep_goes_on_from_its_finished_runs():
    before, summary = contents(Path(SWEPT[0])), read_csv(Path("sweep/summary.csv"))
    assert hybrid(*COMMANDS["sweep"]).stdout.count("finished before, skipped") == 2
    assert within(summary, read_csv(Path("sweep/summary.csv")))
    assert contents(Path(SWEPT[0])) == before


@pytest.mark.parametrize("folder", ["split", "imported"])
def test_a_forest_is_prepared_again_over_the_old_one_and_its_plan_still_holds(folder):
    # Rounding decides between the mirrored cuts of a rectangle, so round as the estate's maker did.
    with running(*COMMANDS[folder], env={"OPENBLAS_CORETYPE": "Haswell"}) as process:
        process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
    done = hybrid("check", f"{folder}/scenario.toml", f"results/{folder}/schedule.csv", "--json")
    verdict, then = json.loads(done.stdout), result_in(Path("results", folder))
    assert verdict["feasible"] and math.isclose(verdict["objective"], then["objective"])


@pytest.mark.parametrize("folder", ["results/treated", "results/imported"])
def test_a_new_result_has_the_value_and_every_file_key_and_column_of_the_old_one(folder):
    old, new = Path(shutil.copytree(folder, "results/old")), Path(folder)
    assert hybrid(*COMMANDS[folder], "--start", old / "schedule.csv").returncode == 0
    assert math.isclose(result_in(new)["objective"], result_in(old)["objective"])
    assert {path.name for path in old.iterdir()} <= {path.name for path in new.iterdir()}
    assert keys(result_in(old)) <= keys(result_in(new)) and titles(old) <= titles(new)


@pytest.mark.parametrize(
    "words",
    [("check", "results/treated/schedule.csv", "--bound"), ("inspect",)],
    ids=lambda words: words[0],
)
def test_what_a_command_printed_as_json_is_still_there(words):
    then = printed(words[0])
    now = json.loads(hybrid(words[0], "treated/scenario.toml", *words[1:], "--json").stdout)
    free = "bound", "gap_percent", "warnings", "readings"
    assert keys(then) <= keys(now)
    assert within({k: then[k] for k in then if k not in free}, now, recomputed)


def test_the_program_prints_what_it_did(capsys):
    digest = result_in(Path("results/from-python"))["digest"]["sha256"]
    runpy.run_path(str(HERE / "release2/program.py"))
    assert within(printed("program"), json.loads(capsys.readouterr().out), recomputed)
    assert result_in(Path("results/from-python"))["digest"]["sha256"] == digest
