"""Stands that must be clear-cut, and cannot all be: an irreducible infeasible subset.

Leaving out stands, minimum blocks and side rows only loosens the problem, so a subset that SCIP
proves infeasible without them proves the whole problem so.
"""

import math
import time

import numpy as np
from scipy.sparse import csgraph

from hybrid.exact.job import Job
from hybrid.exact.process import ScipProcess
from hybrid.formulations.area import OverBudget
from hybrid.formulations.mip import Formulation
from hybrid.instance.instance import IDLE, Instance
from hybrid.model.base.arrays import Ints
from hybrid.model.base.sets import group_rows
from hybrid.search.search import Search

RADII = (1, 2, 4, 8)  # in steps from a stand that finds no place
SEEDS = 5  # such stands that are tried
SMALL_CLUSTER_MODEL = 20_000


def one_of_each_pattern(instance: Instance) -> Instance:
    """The instance as the map alone sees it: no values, no side rows, and no option twice."""
    choices = instance.choices
    kept = np.zeros(len(choices.items), bool)
    kept[group_rows(choices.owners(), instance.options["pattern"][choices.items])[0]] = True
    return instance.restricted(kept).valued(0.0).without_rows()


def bare_essentials(instance: Instance) -> Instance:
    """The same with no minimum block, so that every stand that may rest does."""
    resting = np.repeat(instance.may_rest(), instance.choices.sizes)
    needed = instance.restricted(~resting | instance.taken(instance.passive()))
    return one_of_each_pattern(needed)._replace(min_block=0.0)


class Clashes:
    """Searches until the time `end`. Whatever it returns is proved infeasible."""

    def __init__(self, instance: Instance, process: ScipProcess, end: float) -> None:
        self.instance, self._process, self._end = bare_essentials(instance), process, end
        self._concerned = np.flatnonzero(self.instance.may_be_bare())

    def local(self) -> Ints | None:
        """A clash among the stands near one that a search finds no place for."""
        stands = self._concerned
        seeds = self._homeless(stands)[:SEEDS]
        if not len(seeds):
            return None
        graph, tried = self.instance.graph.among(stands).matrix(), set()
        steps = csgraph.dijkstra(graph, indices=seeds, unweighted=True, limit=RADII[-1])
        for near in (stands[own <= radius] for radius in RADII for own in steps):
            if near.tobytes() not in tried and self._is_infeasible(near):
                return near
            tried.add(near.tobytes())
        return None

    def smallest(self) -> Ints | None:
        """A clash from which no stand can be left out, if there is time to get that far."""
        near = self.local()
        clash = self._concerned if near is None else near
        if near is None and not self._is_infeasible(clash):
            return None
        size = len(clash)
        while size > 1:  # the deletion filter, on ever smaller groups
            size = -(-size // 2)
            for group in np.array_split(clash, -(-len(clash) // size)):
                if self._is_infeasible(rest := np.setdiff1d(clash, group)):
                    clash = rest
        return clash

    def _homeless(self, stands: Ints) -> Ints:
        """The places among `stands` of those that a search leaves waiting."""
        if not len(stands):
            return stands
        part = self.instance.among(stands)
        search = Search(part, np.random.SeedSequence(0))
        search.start()
        return np.flatnonzero((search.state.choice == IDLE) & ~part.may_rest())

    def _is_infeasible(self, stands: Ints) -> bool:
        if time.monotonic() > self._end or not len(self._homeless(stands)):
            return False
        part = self.instance.among(stands)
        try:
            model = Formulation(part, "cluster", SMALL_CLUSTER_MODEL)
        except OverBudget:
            model = Formulation(part, "cell")
        job = Job.of(model, max(self._end - time.monotonic(), 0) / 2, 0.0, None)
        return dict(self._process.run(job)).get("bound") == -math.inf
