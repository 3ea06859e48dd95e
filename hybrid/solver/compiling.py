"""The one-off compile: every kernel is run once on a toy, and numba stores the machine code."""

import numpy as np

from hybrid.core.instance import make_instance
from hybrid.core.jit import cache_folder
from hybrid.exact.master import Master
from hybrid.model.forest import Forest
from hybrid.model.problem import Problem
from hybrid.model.settings import Plan, Rules
from hybrid.relax.dive import dive
from hybrid.relax.pool import make_pool
from hybrid.relax.program import Relaxation
from hybrid.search.anneal import anneal, metropolis
from hybrid.search.search import Effort, Search
from hybrid.search.tabu import tabu_search, take_steps

_MARKER = "complete"


def is_compiled() -> bool:
    folder = cache_folder()
    if folder is None:
        return all(getattr(kernel, "signatures", True) for kernel in (metropolis, take_steps))
    return (folder / _MARKER).exists()


def compile_kernels() -> None:
    forest = Forest([1, 1, 1], [(0, 1), (1, 2)])
    instance, _ = make_instance(Problem(forest, Plan(2), Rules(2, min_block=1), np.ones((3, 2))))
    search = Search(instance, np.random.SeedSequence(0))
    relaxation = Relaxation(Master(instance), make_pool(instance, 100))
    relaxation.advance()
    relaxation.add_halves(search.random)
    dive(relaxation, search, 0.5)
    anneal(search, Effort(10))
    tabu_search(search, Effort(10))
    if (folder := cache_folder()) is not None:
        (folder / _MARKER).touch()
