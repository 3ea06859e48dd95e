"""SCIP in a child process, where a deadline can be enforced and a crash costs only its own work."""

import contextlib
import math
import os
import pickle
import subprocess
import threading
from collections.abc import Iterator
from dataclasses import replace

from hybrid.exact.job import Job, Message
from hybrid.runtime.children import APART, python_command
from hybrid.runtime.timers import WALL, Timer

GRACE = 1.0  # seconds past a job's limit before its process is killed
# What SCIP's work counts as in a counted run: a job, and each entry of its root and of a node.
JOB_SECONDS, ROOT_SECONDS, NODE_SECONDS = 0.02, 3e-4, 1e-6


class ScipProcess:
    """Runs jobs one at a time. `close` may be called from any thread, and is final."""

    def __init__(self, timer: Timer = WALL) -> None:
        self._timer = timer
        self._child: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def launch(self) -> "subprocess.Popen[bytes] | None":
        """The child, started if need be; None once closed."""
        with self._lock:
            if self._child is None and not self._closed:
                self._child = subprocess.Popen(
                    python_command("from hybrid.exact.worker import main; main()"),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                    **APART,
                )
            return self._child

    def run(self, job: Job) -> Iterator[Message]:
        """The job's messages. They end with done or failed, unless the job was cut short."""
        return self._counted(job) if self._timer.counts_work else self._run(job)

    def _counted(self, job: Job) -> Iterator[Message]:
        """Limit the job by nodes, and skip it if even its root would take too long."""
        entries = max(job.linear.matrix.nnz, 1)
        root, node = JOB_SECONDS + ROOT_SECONDS * entries, NODE_SECONDS * entries
        self._timer.count(root if root <= job.seconds else JOB_SECONDS)
        if root > job.seconds:
            return
        nodes = int(min((job.seconds - root) / node, 1e15)) + 1
        settings = {**job.settings, "limits/totalnodes": nodes}
        for message in self._run(replace(job, seconds=math.inf, settings=settings)):
            self._timer.count(node * message.content[1] if message.kind == "done" else 0)
            yield message

    def _run(self, job: Job) -> Iterator[Message]:
        child = self.launch()
        if child is None:
            return
        assert child.stdin is not None and child.stdout is not None
        alarm = threading.Timer(min(job.seconds + GRACE, 1e6), self.abandon)
        alarm.daemon = True
        alarm.start()
        finished = False
        try:
            pickle.dump(job, child.stdin, pickle.HIGHEST_PROTOCOL)
            child.stdin.flush()
            while not finished:
                message = pickle.load(child.stdout)
                finished = message.kind in ("done", "failed")
                yield message
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            if self._child is child:
                yield Message("failed", f"its process ended with status {child.wait()}")
        finally:
            alarm.cancel()
            if not finished:
                self.abandon()

    def abandon(self) -> None:
        """Kill the child, and with it the current job. The next job starts a new one."""
        with self._lock:
            child, self._child = self._child, None
        if child is not None:
            child.kill()
            child.wait()
            for pipe in (child.stdin, child.stdout):
                with contextlib.suppress(OSError):
                    assert pipe is not None
                    pipe.close()

    def close(self) -> None:
        self._closed = True
        self.abandon()
