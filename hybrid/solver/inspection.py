"""The size of a problem."""

from dataclasses import dataclass

import numpy as np

from hybrid.clusters.cliques import maximal_cliques
from hybrid.clusters.connected import feasible_clusters, minimal_infeasible_clusters
from hybrid.instance.encoding import make_instance
from hybrid.model.base.sets import Sets
from hybrid.model.limits.reach import Reachability, reachability
from hybrid.model.problem import Problem

BUDGET = 3_000_000


@dataclass(frozen=True)
class Inspection:
    """Clusters and cliques are those of the stands that can ever be bare, and None if too many.

    `oversize_stands` counts the stands over the limit that could otherwise be cut.
    `prescriptions` counts those of all stands, and is None where stands are cut once.
    `limits` has the zones that start outside a minimum or a maximum, or cannot meet it.
    """

    stands: int
    total_area: float
    adjacent_pairs: int
    oversize_stands: int
    feasible_clusters: int | None
    minimal_infeasible_clusters: int | None
    maximal_cliques: int | None
    prescriptions: int | None = None
    limits: tuple[Reachability, ...] = ()


def inspect(problem: Problem) -> Inspection:
    """Count the stands, and the pieces that the two formulations are made of."""
    forest, instance = problem.forest, make_instance(problem)
    graph = instance.graph.among(np.flatnonzero(instance.may_be_bare()))

    def count(sets: Sets | None) -> int | None:
        return None if sets is None else sets.size

    return Inspection(
        stands=len(forest),
        total_area=float(forest.area.sum()),
        adjacent_pairs=len(forest.edges),
        oversize_stands=int((problem.oversize & problem.operable.any(axis=1)).sum()),
        feasible_clusters=count(feasible_clusters(graph, instance.limit, BUDGET)),
        minimal_infeasible_clusters=count(
            minimal_infeasible_clusters(graph, instance.limit, BUDGET)
        ),
        maximal_cliques=count(maximal_cliques(graph)),
        prescriptions=None
        if problem.prescriptions is None
        else int(problem.catalogue.counts.sum()),
        limits=tuple(own for d in problem.demands if d.is_limit for own in reachability(d)),
    )
