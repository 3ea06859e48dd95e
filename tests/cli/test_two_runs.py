"""One run at a time writes in a folder, and what is too large is refused before the work."""

import errno
from pathlib import Path

import pytest
from filelock import FileLock

from hybrid import InputError, read_result, read_scenario, write_result
from hybrid.cli import running as command
from hybrid.io.files.claims import LOCK, claimed
from tests.cli.helpers import QUICK, contents, hybrid, row_of_four, schedule_file

BUSY = "another run of Hybrid is writing to this folder"
SOLVE = "solve", "scenario.toml", *QUICK


@pytest.fixture(autouse=True)
def forest(tmp_path, monkeypatch):
    monkeypatch.chdir(row_of_four(tmp_path).parent)


@pytest.mark.parametrize(
    ("line", "folder"),
    [
        ("solve unread.toml", "results"),
        ("solve unread.toml --out x/../out/", "out"),
        ("sweep unread.toml --vary rules.greenup=1 --out out", "out"),
        ("report out", "out"),
        ("report unread.toml out/result.json", "out"),
        ("report unread.toml mine.csv", "report"),
        ("report unread --out out", "out"),
        ("split unread.toml --out out", "out"),
        ("import woodstock unread.pri --out out", "out"),
        ("generate 5 out", "out"),
        ("generate", "forest"),
    ],
)
def test_a_second_command_is_refused_before_it_reads_anything(line, folder, tmp_path):
    with claimed(tmp_path / folder):
        before = contents(tmp_path)
        for _ in range(2):  # a refusal must not free the folder
            done = hybrid(*line.split())
            assert done.returncode == 2 and BUSY in done.stderr
        assert contents(tmp_path) == before


def test_a_solve_keeps_its_folder_until_its_report_is_written_and_leaves_no_lock(monkeypatch):
    real = command.finish_with_reports

    def meanwhile(*given):
        with pytest.raises(InputError, match=BUSY):
            write_result(read_scenario("scenario.toml"), read_result("results"), "results")
        assert hybrid("report", "results", "--out", "results/view").returncode == 0
        return real(*given)

    monkeypatch.setattr(command, "finish_with_reports", meanwhile)
    assert hybrid(*SOLVE).returncode == 0
    assert Path("results/view/report.html").exists() and not [*Path().rglob(".*")]


def test_a_command_that_fails_leaves_no_folder_that_it_made():
    Path("kept").mkdir()
    assert hybrid("solve", "missing.toml", "--out", "kept/a/b").returncode == 2
    assert not [*Path("kept").iterdir()]


def test_a_drive_with_no_locks_is_written_to_all_the_same(monkeypatch):
    def unable(lock):
        Path(lock.lock_file).touch()
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(FileLock, "acquire", unable)
    mine = schedule_file(Path("mine.csv"), [1, "", 1, 1])
    assert hybrid("report", "scenario.toml", mine).returncode == 0
    assert Path("report/report.html").exists() and not Path("report", LOCK).exists()


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("solve unread.toml --threads 257", "256"),
        ("sweep unread.toml --vary rules.greenup=1 --threads 257", "256"),
        ("sweep unread.toml --vary rules.greenup=1,2 --seeds 1e30", "100,000"),
        ("generate 1000001", "1,000,000"),
    ],
)
def test_a_flag_past_its_limit_is_refused_before_anything_is_read_or_made(line, limit):
    before = {*Path().iterdir()}
    done = hybrid(*line.split())
    assert done.returncode == 2 and limit in done.stderr and {*Path().iterdir()} == before
