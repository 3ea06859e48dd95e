"""Ctrl-C, SIGTERM and kill -9, on real processes."""

import os
import signal

import pytest

from hybrid import check, read_scenario, read_schedule
from hybrid.io.files.claims import LOCK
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

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
ENDLESS = ("--time-limit", "3600", "--gap", "0")


def cuts_something(file):
    return file.exists() and any(row["period"] for row in read_csv(file))


def value_of(scenario, file):
    problem = read_scenario(scenario)
    verdict = check(problem, read_schedule(problem, file))
    assert verdict.feasible
    return verdict.objective


def test_ctrl_c_inside_scip_saves_the_best_schedule_and_leaves_no_process(tmp_path):
    scenario, out = lattice(tmp_path), tmp_path / "out"
    flags = "--method", "exact", "--iterations", "20000", *ENDLESS
    with running("solve", scenario, *flags, "--out", out, module=with_patch(NO_HURRY)) as process:
        wait_until(lambda: cuts_something(out / "schedule.csv") and family(process))
        children = family(process)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    assert "Traceback" not in errors and "--start" in errors
    assert value_of(scenario, out / "schedule.csv") == result_in(out)["objective"] > 0
    wait_until(lambda: all_gone(children))


def test_a_run_has_its_folder_until_kill_9_and_then_its_checkpoint_resumes(tmp_path):
    scenario, out = lattice(tmp_path), tmp_path / "out"
    out.mkdir()
    (out / "result.json").write_text("earlier")
    with running("solve", scenario, "--method", "anneal", *ENDLESS, "--out", out):
        wait_until(lambda: cuts_something(out / "schedule.csv"))
        assert "another run" in hybrid("solve", scenario, *QUICK, "--out", out).stderr
    assert not (out / "result.json").exists()
    reached = value_of(scenario, out / "schedule.csv")
    done = hybrid("solve", scenario, *QUICK, "--start", out / "schedule.csv", "--out", out)
    assert done.returncode == 0
    assert result_in(out)["objective"] >= reached and not (out / LOCK).exists()


@pytest.mark.parametrize(
    ("part", "has_result"),
    [("hybrid.cli.options.read_scenario", False), ("hybrid.report.bundle.write_reports", True)],
)
def test_sigterm_ends_reading_and_reporting(tmp_path, part, has_result):
    patch = with_patch(
        f"{NO_HURRY}\nimport signal, time, {part.rpartition('.')[0]}\n"
        f"{part} = lambda *_, **__: (signal.raise_signal(signal.SIGTERM), time.sleep(3600))"
    )
    out = tmp_path / "out"
    with running("solve", row_of_four(tmp_path), *QUICK, "--out", out, module=patch) as process:
        assert process.communicate(timeout=PATIENCE)[1] == "Interrupted.\n"
    assert process.returncode == 130
    assert (out / "result.json").exists() == has_result


def test_a_solver_that_ignores_the_signal_is_ended_with_its_best_schedule_saved(tmp_path):
    patch = with_patch("""
import signal, sys, time, types
from hybrid import Progress, Schedule
import hybrid.cli.checkpoints
hybrid.cli.process.GRACE = 0.1
hybrid.cli.checkpoints._REST = 1e9  # the second schedule is not due to be saved

def solve(problem, on_progress, **_):
    for value, periods in (100, [1, 0, 0, 0]), (400, [0, 0, 0, 1]):
        on_progress(Progress(phase="search", seconds=0, seconds_left=9, objective=value,
                             bound=None, schedule=Schedule(periods)))
    signal.raise_signal(signal.SIGINT)
    time.sleep(3600)

sys.modules["hybrid.solver.api"] = types.SimpleNamespace(solve=solve)
""")
    scenario, out = row_of_four(tmp_path), tmp_path / "out"
    with running("solve", scenario, "--out", out, module=patch) as process:
        process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    assert value_of(scenario, out / "schedule.csv") == 400 and not (out / LOCK).exists()


def test_closing_a_windows_console_waits_for_the_result(tmp_path):
    """Windows calls the handler on a thread of its own, and ends the process when it returns."""
    scenario, out = lattice(tmp_path), tmp_path / "out"
    patch = with_patch(f"""
import ctypes, os, threading, time, types
{NO_HURRY}

def close_the_console(handler):
    while not os.path.exists({str(out / "schedule.csv")!r}):
        time.sleep(0.05)
    assert not handler(0)  # Ctrl-C is left to Python
    handler(2)
    os._exit(3)

def install(handler, add):
    if add:
        threading.Thread(target=close_the_console, args=[handler], daemon=True).start()

ctypes.windll = types.SimpleNamespace(kernel32=types.SimpleNamespace(SetConsoleCtrlHandler=install))
""")
    with running("solve", scenario, *ENDLESS, "--out", out, module=patch) as process:
        process.communicate(timeout=PATIENCE)
    assert result_in(out)["interrupted"]
    assert value_of(scenario, out / "schedule.csv") == result_in(out)["objective"] > 0
