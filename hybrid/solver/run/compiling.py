"""Every kernel is run once on a toy, so that numba loads or compiles it before the clock counts.

Only numba knows whether its cache serves: that depends on the CPU, on Python and on file dates.
"""

import threading
from collections.abc import Callable

import numpy as np
from numba.core import event
from scipy import sparse

from hybrid.clusters.connected import feasible_clusters
from hybrid.formulations.master import Master
from hybrid.instance.encoding import make_instance
from hybrid.model.base.sets import Sets
from hybrid.model.forest import Forest
from hybrid.model.problem import Problem
from hybrid.model.settings import Plan, Rules
from hybrid.relax.dive import dive
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal
from hybrid.search.fusion import Effects, choose
from hybrid.search.search import Effort, Search
from hybrid.search.tabu import tabu_search

_ready = threading.Event()


class _Listener(event.Listener):
    def __init__(self, on_compile: Callable[[], object]) -> None:
        self._on_compile, self._heard = on_compile, False

    def on_start(self, event: event.Event) -> None:
        if not self._heard:
            self._heard = True
            self._on_compile()

    def on_end(self, event: event.Event) -> None:
        """Only the first start is news."""


def load_kernels(on_compile: Callable[[], object] = lambda: None) -> None:
    """Make the kernels ready, once in a process. `on_compile` is called if the cache is missed."""
    if not _ready.is_set():
        with event.install_listener("numba:compile", _Listener(on_compile)):
            _run_each_kernel()
        _ready.set()


def _run_each_kernel() -> None:
    forest = Forest([1, 1, 1], [(0, 1), (1, 2)])
    instance = make_instance(Problem(forest, Plan(2), Rules(2, min_block=1), np.ones((3, 2))))
    search = Search(instance, np.random.SeedSequence(0))
    relaxation = Relaxation(Master(instance), make_pool(instance, 100))
    relaxation.advance()
    relaxation.add_cuts(search.random)
    dive(relaxation, search, 0.5)
    feasible_clusters(instance.graph, instance.limit, 10)
    anneal(search, Effort(10))
    tabu_search(search, Effort(10))
    none = np.zeros(0)
    choose(
        Effects(Sets.of(sparse.csr_array((0, 0))), none, none), none.argsort(), none, none, none > 0
    )
