"""The enumerations against brute force."""

import networkx as nx
import numpy as np
from hypothesis import given
from scipy import sparse

from hybrid import inspect
from hybrid.clusters.cliques import maximal_cliques
from hybrid.clusters.connected import feasible_clusters, minimal_infeasible_clusters
from hybrid.instance.graph import Graph
from tests.solver.forests import LIMIT, connected_sets, problems, row


def as_sets(found):
    sets = [frozenset(members) for members in found.each()]
    assert len(sets) == len(set(sets))
    return set(sets)


@given(problems(stands=9, extras=()))
def test_enumerations_equal_brute_force(problem):
    area = problem.forest.area
    network, connected = connected_sets(problem.forest)
    matrix = nx.to_scipy_sparse_array(network, range(len(area)))
    graph = Graph.of(area, sparse.csr_array(matrix))
    over = {s for s in connected if len(s) > 1 and area[list(s)].sum() > LIMIT}
    minimal = {s for s in over if not any(other < s for other in over)}
    cliques = {frozenset(c) for c in nx.enumerate_all_cliques(network)}
    assert as_sets(feasible_clusters(graph, LIMIT, 10**6)) == connected - over
    assert as_sets(minimal_infeasible_clusters(graph, LIMIT, 10**6)) == minimal
    assert as_sets(maximal_cliques(graph)) == {
        c for c in cliques if not any(c < d for d in cliques)
    }


def test_counts_past_the_budget_are_none():
    counted = inspect(row(np.full(4000, 0.001), np.ones((4000, 1))))
    assert (counted.feasible_clusters, counted.maximal_cliques) == (None, 3999)
