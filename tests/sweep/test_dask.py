"""A sweep on a real Dask scheduler with two workers, all on loopback."""

import json
import signal
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest

from hybrid.sweep.cluster import _work
from tests.cli.helpers import (
    NO_HURRY,
    PATIENCE,
    QUICK,
    all_gone,
    hybrid,
    lattice,
    read_csv,
    row_of_four,
    running,
    wait_until,
    with_patch,
)
from tests.sweep.helpers import ELASTIC, endless, is_searching, runs_under

pytest.importorskip("distributed", reason="the dask extra is not installed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
PATIENT = with_patch(
    f"{NO_HURRY}; import hybrid.sweep.cluster as c; c._ANSWER_SECONDS = {PATIENCE}"
)


def dask(home, *words):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return running(*words, *LOOPBACK, module=("-m", "dask"), cwd=home, **quiet)


@contextmanager
def scheduler(home):
    """Its address and its process."""
    file = home / "scheduler.json"

    def address():
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    with dask(home, "scheduler", "--port", 0, "--scheduler-file", file) as process:
        yield wait_until(address), process


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    home = tmp_path_factory.mktemp("cluster")
    flags = "--nthreads", 1, "--no-nanny", "--local-directory", home, "--preload", NO_HURRY
    with scheduler(home) as (address, _), ExitStack() as stack:
        yield (
            address,
            [stack.enter_context(dask(home, "worker", address, *flags)) for _ in range(2)],
        )


def test_no_run_is_lost_when_a_worker_is_killed(cluster, tmp_path):
    address, workers = cluster
    out = tmp_path / "out"
    words = "sweep", row_of_four(tmp_path / "forest"), "--vary", "rules.max_opening=10,20,40"
    with running(*words, *QUICK, "--scheduler", address, "--out", out, module=PATIENT) as client:
        victim = wait_until(lambda: next(filter(runs_under, workers), None))
        abandoned = runs_under(victim)
        victim.kill()
        _, errors = client.communicate(timeout=PATIENCE)
    assert client.returncode == 0, errors
    rows = read_csv(out / "summary.csv")
    assert [float(row["objective"]) for row in rows] == [600, 800, 1000]
    assert all((out / row["folder"] / "finished.json").exists() for row in rows)
    wait_until(lambda: all_gone(abandoned))


def test_workers_need_no_files_and_sigterm_brings_their_schedules_home(cluster, tmp_path):
    address, workers = cluster
    scenario, out = lattice(tmp_path / "forest"), tmp_path / "out"
    words = "sweep", scenario, *endless(tmp_path), "--scheduler", address, "--out", out
    with running(*words, module=PATIENT) as client:
        wait_until(lambda: list(out.glob("flow*")))  # made once the forest has been read
        moved = scenario.parent.rename(tmp_path / "moved") / scenario.name
        (run,) = wait_until(lambda: [run for worker in workers for run in runs_under(worker)])
        wait_until(lambda: is_searching(run))
        client.send_signal(signal.SIGTERM)
        client.communicate(timeout=PATIENCE)
    (row,) = read_csv(out / "summary.csv")
    assert (client.returncode, row["status"]) == (130, "interrupted")
    saved = out / row["folder"] / "schedule.csv"
    assert hybrid("check", moved, saved, "--set", ELASTIC).returncode == 0
    wait_until(lambda: all_gone([run]))


def test_a_worker_with_another_version_refuses_the_run():
    assert "needs 0.0.0" in _work(b"", "0.0.0", "stop")


def test_without_dask_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    flags = "--vary", "rules.greenup=1", "--scheduler", "unused", "--out", tmp_path / "out"
    done = hybrid("sweep", row_of_four(tmp_path), *flags)
    assert done.returncode == 2 and "dask[distributed]" in done.stderr


@pytest.mark.parametrize(
    ("port", "cause"),
    [
        ("closed", "no Dask scheduler answered"),
        ("silent", "no Dask scheduler answered"),
        ("web", "what answers there is no Dask scheduler"),
        ("mistyped", "this is no address"),
    ],
)
def test_where_there_is_no_scheduler_one_line_says_so(port, cause, tmp_path, monkeypatch):
    def answer():
        with server.accept()[0] as caller:
            caller.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    monkeypatch.setattr("hybrid.sweep.cluster._ANSWER_SECONDS", PATIENCE if port == "web" else 0.2)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if port in ("silent", "web"):
            server.listen()
        if port == "web":
            threading.Thread(target=answer, daemon=True).start()
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}" + "x" * (port == "mistyped")
        flags = "--vary", "rules.greenup=1", "--scheduler", address, "--out", tmp_path / "out"
        done = hybrid("sweep", tmp_path / "not yet read.toml", *flags)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and line.startswith(f"error: --scheduler {address}: {cause}")
    assert not (tmp_path / "out").exists()


def test_so_it_does_when_the_scheduler_is_lost(tmp_path):
    words = "sweep", row_of_four(tmp_path), "--vary", "rules.greenup=1,2", "--out", tmp_path / "out"
    with (
        scheduler(tmp_path) as (address, process),
        running(*words, "--scheduler", address, module=PATIENT) as client,
    ):
        assert any("Waiting for a Dask worker" in line for line in client.stdout)
        process.kill()
        (line,) = client.communicate(timeout=PATIENCE)[1].splitlines()
    assert client.returncode == 2 and "the Dask scheduler is gone" in line
