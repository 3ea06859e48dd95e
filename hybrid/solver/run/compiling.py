"""The kernels that a run needs are made ready before its clock counts, on all its cores.

Each is run once on a toy. Only numba knows whether its cache serves: that depends on the CPU and on
Python. It compiles one function at a time, so other cores compile in processes of their own, and
hand over through the cache.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numba.core import event
from scipy import sparse

from hybrid.branch.tree import Tree
from hybrid.clusters.connected import feasible_clusters
from hybrid.formulations.by_entry import branch_model
from hybrid.formulations.master import Master
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance
from hybrid.instance.instance import Instance
from hybrid.model.base.sets import Sets
from hybrid.model.forest import Forest
from hybrid.model.problem import Problem
from hybrid.model.settings import Plan, Rules
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.runtime.cache import cache_folder
from hybrid.runtime.children import APART, python_command
from hybrid.runtime.timers import WALL
from hybrid.search.anneal import anneal
from hybrid.search.construct import fitting, house
from hybrid.search.fusion import Effects, choose
from hybrid.search.search import Effort, Search
from hybrid.search.tabu import tabu_search


def _toy(min_block: float | None = None) -> Instance:
    forest = Forest([1, 1, 1], [(0, 1), (1, 2)])
    return make_instance(Problem(forest, Plan(2), Rules(2, min_block=min_block), np.ones((3, 2))))


def _search(heuristic: Callable[[Search, Effort], None], min_block: float | None = None) -> None:
    search = Search(_toy(min_block), np.random.SeedSequence(0))
    search.start()
    none = np.zeros(0)
    fitting(search.instance, search.state, none.argsort(), none.astype(np.int32), none > 0)
    heuristic(search, Effort(10))


def _house() -> None:
    search = Search(_toy(), np.random.SeedSequence(0))
    house(search.instance, search.state, search.menu, search.state.changed, 0)


def _lp() -> None:
    lp = Relaxation(Master(instance := _toy()), make_pool(instance, 100))
    lp.advance()
    lp.add_cuts(np.random.default_rng(0))


def _small_kernels() -> None:
    instance, none = _toy(), np.zeros(0)
    feasible_clusters(instance.graph, instance.limit, 10)
    effects = Effects(Sets.of(sparse.csr_array((0, 0))), none, none)
    choose(effects, none.argsort(), none, none, none > 0)


def _tree() -> None:
    instance = _toy()
    rows = sparse.csr_array((0, len(instance.choices.items))), np.zeros(0)
    model = branch_model(Formulation(instance, "cell"), rows)
    Tree(model, model.size, model.size).grow(0.0, 0.0, WALL)


class _Job(NamedTuple):
    """The jobs of one `family` share much of their work, if one process does them."""

    run: Callable[[], object]
    family: str
    work: int  # to compile, in about seconds


JOBS = {
    "anneal": _Job(lambda: _search(anneal), "search", 12),
    "tabu": _Job(lambda: _search(tabu_search), "search", 3),
    "anneal blocks": _Job(lambda: _search(anneal, 1), "search", 18),
    "tabu blocks": _Job(lambda: _search(tabu_search, 1), "search", 3),
    "house": _Job(_house, "search", 2),
    "lp": _Job(_lp, "lp", 10),
    "small": _Job(_small_kernels, "small", 2),
    "tree": _Job(_tree, "tree", 7),
}
PATIENCE = 2  # times a job's work, which must be left for it to be compiled on a run's clock
_ready: set[str] = set()


class _Missed(BaseException):
    """A kernel is not in the cache. numba would wrap any Exception in one of its own."""


class _Refusal(event.Listener):
    """It stops the thread that made it from compiling."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, event: event.Event) -> None:
        if threading.get_ident() == self._thread:
            raise _Missed

    def on_end(self, event: event.Event) -> None:
        """Only a start is news."""


def search_jobs(instance: Instance, tabu: bool) -> set[str]:
    blocks, must_act = " blocks" * bool(instance.min_block), not instance.may_idle().all()
    return {f"anneal{blocks}", *[f"tabu{blocks}"] * tabu, *["house"] * must_act}


def bound_jobs(branching: bool = False) -> set[str]:
    return {"lp", "small", *["tree"] * branching}


def load_kernels(
    jobs: Iterable[str] = JOBS, cores: int = 2, on_compile: Callable[[], object] = lambda: None
) -> None:
    """Make these jobs' kernels ready. `on_compile` is called first if the cache is missed."""
    wanted = set(jobs) - _ready
    if missing := [name for name in JOBS if name in wanted and not _loads(name)]:
        on_compile()
        own, *others = _dealt(missing, cores if cache_folder() else 1)
        children = [_start(names) for names in others if names]
        try:
            _compile(own)
            for child in children:
                child.wait()
        finally:
            for child in children:
                child.kill()
                child.communicate()
        _compile(missing)  # what a child has failed at is compiled here
    _ready.update(wanted)


def load_meanwhile(job: str, seconds: float) -> bool:
    """For a job that a run can do without: compile it on the run's clock, if that has the time."""
    if job not in _ready and not _loads(job):
        if seconds < PATIENCE * JOBS[job].work:
            return False
        JOBS[job].run()
    _ready.add(job)
    return True


def _compile(names: list[str]) -> None:
    """Collecting garbage meanwhile would take a tenth of the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        for name in names:
            JOBS[name].run()
    finally:
        if was_collecting:
            gc.enable()


def _loads(name: str) -> bool:
    try:
        with event.install_listener("numba:compile", _Refusal()):
            JOBS[name].run()
    except _Missed:
        return False
    return True


def _dealt(names: list[str], cores: int) -> list[list[str]]:
    """Each family of jobs, longest first, goes to the core that has least."""

    def work(own: list[str]) -> int:
        return sum(JOBS[name].work for name in own)

    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(JOBS[name].family, []).append(name)
    hands: list[list[str]] = [[] for _ in range(cores)]
    for family in sorted(families.values(), key=work, reverse=True):
        min(hands, key=work).extend(family)
    return hands


def _start(names: list[str]) -> "subprocess.Popen[bytes]":
    quiet = subprocess.DEVNULL
    command = python_command(f"from {__name__} import serve; serve({names!r})")
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, **APART)


def serve(names: list[str]) -> None:
    """Compile into the cache. It ends once its input closes, so it cannot outlive its parent."""

    def watch() -> None:
        sys.stdin.buffer.read()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        _compile(names)
    finally:
        os._exit(0)
