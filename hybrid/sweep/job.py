"""One run in a process of its own, so that a crash costs that run and no more.

The job goes down the child's standard input and the answer comes up its standard output. The child
stops when its input closes, which also happens when its parent dies.
"""

import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import IO, Any

from hybrid.model.base.arrays import altered
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.runtime.children import APART

Answer = Result | str  # a text says why there is no result
NOT_STARTED = "stopped before it began"
STOP_GRACE = 1.2  # seconds for a child to hand over its best schedule
MAX_THREADS = 8


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def core_share(runs_at_once: int) -> int:
    return min(max(usable_cores() // runs_at_once, 1), MAX_THREADS)


def pack(problem: Problem, options: Mapping[str, Any]) -> bytes:
    """Everything that `solve` needs. The polygons stay behind: only reports use them."""
    read = {title for limit in problem.limits.values() for title in limit.columns}
    columns = {title: cells for title, cells in problem.forest.columns.items() if title in read}
    forest = altered(problem.forest, shapes=None, columns=columns)
    bare = altered(problem, forest=forest, readings=())
    vars(bare).pop("demands", None)  # they refer to the whole problem
    return pickle.dumps((bare, dict(options)), protocol=5)


def execute(job: bytes, threads: int, stopped: Callable[[], bool]) -> Answer:
    """Solve a packed job, on `threads` cores unless it names its own number."""
    if stopped():
        return NOT_STARTED
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", "hybrid.sweep.child", str(threads)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        **APART,
    )
    assert child.stdin is not None and child.stdout is not None
    with child.stdout, ThreadPoolExecutor(2) as helpers:
        sending = helpers.submit(_send, job, child.stdin)
        answer = helpers.submit(pickle.load, child.stdout)
        try:
            while not wait([answer], 0.1).done and child.poll() is None and not stopped():
                continue
            deadline = time.monotonic() + STOP_GRACE
            if wait([sending], STOP_GRACE).done:
                _hang_up(child.stdin)
            wait([answer], max(deadline - time.monotonic(), 0))
        finally:
            _end(child)
            wait([sending])
            _hang_up(child.stdin)
        if answer.exception() is None:
            return answer.result()
    return NOT_STARTED if stopped() else f"the run's process died (status {child.returncode})"


def _send(job: bytes, pipe: IO[bytes]) -> None:
    pickle.dump(job, pipe)
    pipe.flush()


def _hang_up(pipe: IO[bytes]) -> None:
    with suppress(OSError):
        pipe.close()


def _end(child: "subprocess.Popen[bytes]") -> None:
    """End the child, and the solver processes in the group that it leads."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()
