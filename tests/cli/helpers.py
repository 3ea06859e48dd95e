"""Small forests on disk, and ways to run the command on them."""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from io import StringIO

import numpy as np
import psutil

from hybrid.cli.main import main

QUICK = ("--method", "anneal", "--iterations", "20000", "--threads", "1")
PATIENCE = 180  # seconds; only a hang takes this long, even with the one-off compile
# Code for a child. A process that is slow to stop is cut short, as a busy machine's would be.
NO_HURRY = (
    "import hybrid.cli.process as process, hybrid.sweep.job as job; "
    f"process.GRACE = job.STOP_GRACE = {PATIENCE}"
)


def write_csv(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_forest(folder, ids, pairs, volume, rules):
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(folder / "stands.csv", [("stand_id", "area"), *((name, 10) for name in ids)])
    write_csv(folder / "adjacency.csv", [("stand_id", "neighbour_id"), *pairs])
    yields = [
        (name, t, amount)
        for name, row in zip(ids, volume, strict=True)
        for t, amount in enumerate(row, 1)
    ]
    write_csv(folder / "yields.csv", [("stand_id", "period", "volume"), *yields])
    scenario = folder / "scenario.toml"
    scenario.write_text(
        '[forest]\nstands = "stands.csv"\nadjacency = "adjacency.csv"\nyields = "yields.csv"\n'
        f"[plan]\nperiods = {len(volume[0])}\n[rules]\n{rules}\n"
    )
    return scenario


def row_of_four(folder, ids="abcd"):
    """Four 10 ha stands in a row, worth 100, 200, 300 and 400 in the only period.

    With a limit of 10 ha the best is b + d = 600; with 20, a + c + d = 800; with 40, all 1,000.
    """
    pairs = [(ids[k], ids[k + 1]) for k in range(3)]
    return write_forest(folder, ids, pairs, [[100], [200], [300], [400]], "max_opening = 20")


def lattice(folder, side=14):
    """A forest that no method proves optimal in the life of a test."""
    n = side * side
    pairs = [(k, k + 1) for k in range(n) if (k + 1) % side]
    pairs += [(k, k + side) for k in range(n - side)]
    volume = np.random.default_rng(0).integers(50, 150, (n, 5)).tolist()
    rules = "max_opening = 40\ngreenup = 3\nflow = [0.98, 1.02]"
    return write_forest(folder, range(n), pairs, volume, rules)


def schedule_file(path, periods, ids="abcd"):
    return write_csv(path, [("stand_id", "period"), *zip(ids, periods, strict=True)])


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def result_in(folder):
    return strict_json((folder / "result.json").read_text(encoding="utf-8"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def hybrid(*words):
    """Run the command in this process."""
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as err:
        code = main([str(word) for word in words])
    return subprocess.CompletedProcess(words, code, out.getvalue(), err.getvalue())


def with_patch(code):
    """The `module` for `running` the command with one of its parts replaced."""
    return "-c", f"{code}\nfrom hybrid.cli.main import run\nrun()"


@contextmanager
def running(*words, module=("-m", "hybrid"), env=None, **options):
    """A real process in a group of its own, as a shell starts one. It is killed afterwards."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen(
        [sys.executable, *module, *map(str, words)],
        env={**os.environ, **(env or {})},
        start_new_session=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            for child in family(process):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            process.kill()


def family(process):
    if process.poll() is not None:
        return []
    return psutil.Process(process.pid).children(recursive=True)


def all_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(gone, processes))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found
