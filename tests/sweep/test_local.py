"""Sweeps on this machine's cores, with real processes."""

import os
import signal

import pytest

from hybrid.sweep import pools
from tests.cli.helpers import (
    NO_HURRY,
    PATIENCE,
    QUICK,
    all_gone,
    family,
    hybrid,
    lattice,
    read_csv,
    result_in,
    row_of_four,
    running,
    wait_until,
    with_patch,
)
from tests.sweep.helpers import ELASTIC, endless, is_searching, runs_under


@pytest.mark.real_children
def test_each_run_has_a_row_and_a_folder_and_a_bad_value_is_one_row(tmp_path):
    out, vary = tmp_path / "out", "rules.max_opening==1+1,10,20"
    done = hybrid("sweep", row_of_four(tmp_path), "--vary", vary, "--threads", 1, "--out", out)
    assert done.returncode == 0, done.stderr
    bad, *good = read_csv(out / "summary.csv")
    assert bad["status"] == "failed" and "rules.max_opening must be a number" in bad["error"]
    assert not bad["rules.max_opening"].startswith("=")
    for row, best in zip(good, (600, 800), strict=True):
        assert (row["status"], float(row["objective"])) == ("optimal", best)
        assert float(row["bound"]) == pytest.approx(best, rel=1e-3)
        assert result_in(out / row["folder"])["objective"] == best
        assert (out / row["folder"] / "report.html").exists()
    assert "-25.00%" in done.stdout  # 600 against 800
    assert (out / "summary.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_in_which_nothing_can_be_read_is_bad_input(tmp_path):
    out = tmp_path / "out"
    done = hybrid("sweep", row_of_four(tmp_path), "--vary", "rules.greenupp=1,2", "--out", out)
    assert done.returncode == 2 and "greenup" in done.stderr
    assert not out.exists()


@pytest.mark.parametrize(
    ("runs", "threads", "at_once", "share"), [(20, None, 8, 1), (2, None, 2, 4), (20, 4, 2, 4)]
)
def test_eight_cores_are_divided_among_the_runs(monkeypatch, runs, threads, at_once, share):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(pools, "execute", lambda job, threads, stopped: threads)
    pool = pools.LocalPool(runs, threads)
    assert (pool.capacity(), pool.submit(b"").result()) == (at_once, share)
    pool.close()


def test_a_dead_process_is_one_row(tmp_path):
    out = tmp_path / "out"
    words = "sweep", row_of_four(tmp_path), "--vary", "rules.max_opening=10,20", *QUICK
    with running(*words, "--out", out) as process:
        wait_until(lambda: runs_under(process))[0].kill()
        process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
    dead, alive = sorted(read_csv(out / "summary.csv"), key=lambda row: row["objective"])
    assert dead["status"] == "failed" and "died" in dead["error"]
    assert float(alive["objective"]) in (600, 800)


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_an_ended_sweep_leaves_no_process_and_ctrl_c_saves_the_run(tmp_path, ending):
    scenario, out = lattice(tmp_path), tmp_path / "out"
    words = "sweep", scenario, *endless(tmp_path), "--out", out
    with running(*words, module=with_patch(NO_HURRY)) as process:
        (run,) = wait_until(lambda: runs_under(process))
        wait_until(lambda: is_searching(run))
        children = family(process)
        os.killpg(process.pid, getattr(signal, ending))
        _, errors = process.communicate(timeout=PATIENCE)
    wait_until(lambda: all_gone(children))
    assert "Traceback" not in errors
    assert not list(out.glob("*/finished.json"))
    if ending == "SIGINT":
        (row,) = read_csv(out / "summary.csv")
        assert (process.returncode, row["status"]) == (130, "interrupted")
        saved = out / row["folder"] / "schedule.csv"
        assert hybrid("check", scenario, saved, "--set", ELASTIC).returncode == 0
