"""A new interpreter takes longer to import Hybrid than a test's forest takes to solve."""

import multiprocessing
import os
import pickle
import subprocess
import sys
from types import SimpleNamespace

from hybrid.exact import process, worker


def fork_scip(patch):
    """SCIP keeps its own process, which is forked from one that has done the imports."""
    if "forkserver" in multiprocessing.get_all_start_methods():
        multiprocessing.set_forkserver_preload(["pytest", "tests.shortcuts"])
        patch.setattr(process, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": Fork}))


class Fork:
    """As much of a Popen as `ScipProcess` uses."""

    def __init__(self, *_, **__):
        context = multiprocessing.get_context("forkserver")
        (jobs, to_child), (from_child, replies) = context.Pipe(False), context.Pipe(False)
        with jobs, to_child, from_child, replies:
            self._child = context.Process(target=_serve, args=(jobs, replies), daemon=True)
            self._child.start()
            self.stdin = os.fdopen(os.dup(to_child.fileno()), "wb")
            self.stdout = os.fdopen(os.dup(from_child.fileno()), "rb")

    def kill(self):
        self._child.kill()

    def wait(self):
        self._child.join()
        return self._child.exitcode


def _serve(jobs, replies):
    sys.stdin = os.fdopen(jobs.fileno())
    os.dup2(replies.fileno(), 1)
    worker.main()


def sweep_on_threads(patch):
    """Each run of a sweep is unpacked and solved in this process."""

    def execute(job, threads, stopped):
        from hybrid import solve

        problem, options = pickle.loads(job)
        options["threads"] = options["threads"] or threads
        return solve(problem, **options, stop=SimpleNamespace(is_set=stopped))

    patch.setattr("hybrid.sweep.pools.execute", execute)
