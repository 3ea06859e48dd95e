"""A file that another program holds open costs neither the new result nor the earlier one."""

import os
import shutil
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import pyogrio.raw
import pytest

import hybrid as api
from hybrid.cli.checkpoints import Checkpoints
from hybrid.cli.process import Process
from hybrid.io.files import atomic
from hybrid.synthetic.generate import write_forest
from tests.cli.helpers import QUICK, contents, hybrid, read_csv, result_in, row_of_four
from tests.cli.test_checkpoints import progress
from tests.cli.windows import edit_as_qgis_does, holding

FILES = ["schedule.csv", "result.json", "report.html", "schedule.gpkg", "cut_list.xlsx"]
SMALLER = "--set", "rules.max_opening=20"
RESULTS = Path("results")


@pytest.fixture
def mapped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_forest(tmp_path / "forest", 30)


@pytest.fixture
def four(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return row_of_four(tmp_path / "forest")


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.parametrize("name", FILES)
def test_the_new_run_goes_to_a_subfolder_and_the_earlier_one_is_untouched(mapped, name):
    hybrid("solve", mapped, *QUICK, "--xlsx")
    before = contents(RESULTS)
    with holding(RESULTS / name):
        done = hybrid("solve", mapped, *QUICK, *SMALLER, "--xlsx")
    assert done.returncode == 0 and f"{RESULTS / name} is open in another program" in done.stderr
    assert f"Wrote in {RESULTS / 'run-2'}" in done.stdout
    assert before.items() <= contents(RESULTS).items()
    assert names(RESULTS) == sorted([*FILES, "run-2"]) and names("results/run-2") == sorted(FILES)
    assert result_in(RESULTS / "run-2")["scenario"]["rules"]["max_opening"] == 20
    assert "leaves out" not in hybrid("report", "results/run-2").stderr


def test_with_nothing_open_a_run_leaves_only_its_own_files(mapped):
    hybrid("solve", mapped, *QUICK, "--xlsx")
    assert "earlier" not in hybrid("solve", mapped, *QUICK, *SMALLER).stderr
    assert names(RESULTS) == sorted(FILES[:-1])


def test_a_checkpoint_that_is_opened_during_the_run_loses_neither_result(four):
    hybrid("solve", four, *QUICK)
    problem, earlier = api.read_scenario(four), (RESULTS / "result.json").read_bytes()
    checkpoints = Checkpoints(problem, RESULTS, Process())
    checkpoints.offer(progress(problem, [1, 0, 0, 0]))
    with holding(RESULTS / "schedule.csv"):
        files = checkpoints.finish(api.solve(problem))
    assert files == [RESULTS / "run-2/schedule.csv", RESULTS / "run-2/result.json"]
    assert str(RESULTS / "earlier") in checkpoints.destination.close()[1]
    assert (RESULTS / "earlier/result.json").read_bytes() == earlier
    assert hybrid("report", "results/earlier").stderr == ""


def test_a_file_that_is_opened_halfway_through_the_exchange_undoes_it(four, monkeypatch):
    hybrid("solve", four, *QUICK)
    before, real = contents(RESULTS), atomic.move
    with holding() as held:

        def move(source, target):
            real(source, target)
            held.add((RESULTS / "schedule.csv").absolute())

        monkeypatch.setattr("hybrid.io.files.destination.move", move)
        assert hybrid("solve", four, *QUICK, "--set", "rules.max_opening=40").returncode == 0
    assert before.items() <= contents(RESULTS).items() and "earlier" not in names(RESULTS)
    assert result_in(RESULTS / "run-2")["objective"] == 1000


def test_a_scanner_that_lets_go_is_waited_for(four, monkeypatch):
    hybrid("solve", four, *QUICK)
    with holding(RESULTS / "result.json") as held:
        monkeypatch.setattr(atomic, "time", type("Clock", (), {"sleep": lambda _: held.clear()}))
        assert hybrid("solve", four, *QUICK, "--set", "rules.max_opening=40").stderr == ""
    assert result_in(RESULTS)["objective"] == 1000


def test_the_earlier_files_stay_if_the_new_report_fails(four, monkeypatch):
    hybrid("solve", four, *QUICK)
    monkeypatch.setattr("hybrid.report.bundle.write_reports", lambda *_, **__: 1 / 0)
    assert "earlier files are kept" in hybrid("solve", four, *QUICK).stderr
    assert names("results/earlier") == sorted(FILES[:3])


def test_a_result_that_its_folder_cannot_take_is_saved_elsewhere(four, monkeypatch, tmp_path):
    hybrid("solve", four, *QUICK)
    before = contents(RESULTS)

    def full(folder):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("hybrid.io.files.destination.scratch_folder", full)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    done = hybrid("solve", four, *QUICK, "--set", "rules.max_opening=40")
    (refuge,) = tmp_path.glob("hybrid-result-*")
    assert done.returncode == 2 and f"No space left on device. It is in {refuge}" in done.stderr
    assert result_in(refuge)["objective"] == 1000 and contents(RESULTS) == before


def test_write_result_warns_and_returns_the_folder_that_it_used(four):
    problem = api.read_scenario(four)
    result = api.solve(problem)
    assert api.write_result(problem, result, RESULTS) == RESULTS
    before = contents(RESULTS)
    with holding(RESULTS / "schedule.csv"), pytest.warns(UserWarning, match="run-2"):
        folder = api.write_result(problem, result, RESULTS)
    assert api.read_result(folder) == result and before.items() <= contents(RESULTS).items()


def test_a_report_and_an_export_take_another_name(mapped):
    hybrid("solve", mapped, *QUICK)
    hybrid("export", mapped)
    before = contents(Path())
    with holding(RESULTS / "schedule.gpkg", "model.mps"):
        assert hybrid("report", RESULTS).returncode == 0
        assert "the new one is model-2.mps" in hybrid("export", mapped).stderr
    assert names("results/run-2") == ["report.html", "schedule.gpkg"]
    assert before.items() <= contents(Path()).items() and Path("model-2.mps").stat().st_size


def test_a_sweep_goes_on_with_its_summary_and_a_run_held_open(four):
    sweep = "sweep", four, *QUICK, "--out", "study", "--vary"
    hybrid(*sweep, "rules.max_opening=10")
    (run,), before = Path("study").glob("max*"), contents(Path("study"))
    again = *sweep, "rules.max_opening=10,20,40", "--gap", "1"
    with holding("study/summary.csv", run / "schedule.csv"):
        done = hybrid(*again)
    assert done.returncode == 0 and "summary-2.csv" in done.stderr and "run-2" in done.stdout
    rows = read_csv(Path("study/summary-2.csv"))
    assert [float(row["objective"]) for row in rows] == [600, 800, 1000]
    assert rows[0]["folder"] == f"{run.name}/run-2" and Path("study/summary-2.png").exists()
    assert before.items() <= contents(Path("study")).items()
    assert hybrid(*again).stdout.count("skipped") == 3


def test_the_journal_of_an_old_geopackage_goes_with_it(mapped):
    hybrid("solve", mapped, *QUICK)
    edit = "update stands set broken_rules = 'seen'"
    with closing(edit_as_qgis_does(RESULTS / "schedule.gpkg", edit)):
        shutil.copytree(RESULTS, "crashed")
    assert "schedule.gpkg-wal" in names("crashed")
    hybrid("solve", mapped, *QUICK, *SMALLER, "--out", "crashed")
    assert names("crashed") == sorted(FILES[:-1])
    (broken,) = pyogrio.raw.read("crashed/schedule.gpkg", "stands", columns=["broken_rules"])[3]
    assert not any(broken)


@pytest.mark.parametrize("name", ["stands.gpkg", "Copy.GPKG", "stands.zip"])
def test_edits_in_a_journal_are_read_and_the_files_are_left_as_they_are(mapped, name):
    folder, source = Path("copied"), mapped.parent / "stands.gpkg"
    folder.mkdir()
    with closing(edit_as_qgis_does(source, "update stands set age = 77")):
        for ending in ("", "-wal"):
            if name.endswith(".zip"):
                with zipfile.ZipFile(folder / name, "a") as archive:
                    archive.write(f"{source}{ending}", f"stands.gpkg{ending}")
            else:
                shutil.copy(f"{source}{ending}", folder / f"{name}{ending}")
    before = contents(folder)
    problem = api.read_scenario(mapped, {"forest.stands": str((folder / name).absolute())})
    assert set(problem.forest.age) == {77} and contents(folder) == before


def test_a_sweep_sees_an_edit_that_is_only_in_the_journal(mapped):
    sweep = "sweep", mapped, *QUICK, "--vary", "rules.greenup=1"
    source = mapped.parent / "stands.gpkg"
    with closing(edit_as_qgis_does(source, "update stands set age = 70")) as database:
        hybrid(*sweep)
        assert "skipped" in hybrid(*sweep).stdout
        database.execute("update stands set age = 90")
        database.commit()
        assert "skipped" not in hybrid(*sweep).stdout


def test_the_locks_of_arcgis_are_not_read_and_change_nothing(mapped, monkeypatch):
    meta, _, shapes, fields = pyogrio.raw.read(mapped.parent / "stands.gpkg")
    gdb = Path("plain.gdb")
    kind = {"driver": "OpenFileGDB", "geometry_type": "MultiPolygon", "crs": meta["crs"]}
    fields = [field.astype(float) if field.dtype == "int64" else field for field in fields]
    pyogrio.raw.write(gdb, shapes, fields, meta["fields"], promote_to_multi=True, **kind)
    gdb = gdb.rename(mapped.parent / "a!b.gdb")  # which must be copied to be read
    sweep = "sweep", mapped, *QUICK, "--vary", "rules.greenup=1", "--set", 'forest.stands="a!b.gdb"'
    assert hybrid(*sweep).returncode == 0
    (gdb / "_gdb.HOST.1234.sr.lock").write_text("held")
    real = shutil.copyfile
    monkeypatch.setattr(
        shutil, "copyfile", lambda a, b: pytest.fail(a.name) if ".lock" in a.name else real(a, b)
    )
    assert "skipped" in hybrid(*sweep).stdout


@pytest.mark.parametrize("command", ["solve", "generate"])
def test_a_folder_that_denies_writing_is_refused_at_the_first_try(four, monkeypatch, command):
    denied, tries = Path("denied").absolute(), []
    denied.mkdir()

    def guarded(real):
        def call(path, *others, **options):
            if denied in Path(path).absolute().parents:
                tries.append(path)
                assert len(tries) < 5, "it retries, as tempfile does on Windows"
                raise PermissionError(13, "Access is denied", str(path))
            return real(path, *others, **options)

        return call

    for name in ("open", "mkdir"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(tempfile, "_os", type("Windows", (), {**vars(os), "name": "nt"}))
    done = hybrid(command, *[four] * (command == "solve"), "--out", denied)
    assert done.returncode == 2 and "Access is denied" in done.stderr and tries
