"""The stands that the LP's area rule binds, and the *resources* that their clusters use.

Resource r is stand r of the pool's graph for r < stands, and a clique after that.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.clusters.cliques import covering_cliques
from hybrid.instance.graph import Graph
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.sets import Sets
from hybrid.runtime.jit import kernel


class Pool(NamedTuple):
    """Stands that are not in `stands` are free of the area rule, which is a valid relaxation."""

    stands: Ints
    graph: Graph
    cliques: Sets  # of positions in `stands`
    uses: Sets  # the resources of each stand, itself first


def make_pool(instance: Instance, most_stands: int) -> Pool:
    """Small stands are left out where they would make clusters of more than about `most_stands`.

    So are the pieces of forest in which no rule of the map can be broken.
    """
    stands = np.flatnonzero(instance.may_be_bare())
    graph, n = instance.graph.among(stands), len(stands)
    kept, order = np.zeros(n, bool), np.argsort(-graph.area, kind="stable")
    _admit(graph, instance.limit, most_stands, order, kept, np.full(n, -1), np.zeros(n, np.int64))
    stands = stands[kept]
    graph = instance.graph.among(stands)
    piece = csgraph.connected_components(graph.matrix(), directed=False)[1]
    tight = (np.bincount(piece, graph.area) > instance.limit) | instance.static
    stands = stands[((tight & (np.bincount(piece) > 1)) | (instance.min_block > 0))[piece]]
    graph, n = instance.graph.among(stands), len(stands)
    cliques = covering_cliques(graph)
    uses = sparse.hstack([sparse.eye_array(n), cliques.matrix(n).T], "csr")
    uses.sort_indices()
    return Pool(stands, graph, cliques, Sets.of(uses))


@kernel
def _admit(
    graph: Graph, limit: float, most_stands: int, order: Ints, kept: Flags, seen: Ints, border: Ints
) -> None:
    """Keep each stand in turn, unless it and its smallest kept neighbours are too many."""
    for root in order:
        border[0], seen[root], length, size, room = root, root, 1, 0, limit
        while length and size <= most_stands:
            best = 0
            for k in range(length):
                if graph.area[border[k]] < graph.area[border[best]]:
                    best = k
            v, border[best], length = border[best], border[length - 1], length - 1
            size, room = size + (graph.area[v] <= room), room - graph.area[v]
            if room < 0:
                break
            for u in graph.neighbours[graph.start[v] : graph.start[v + 1]]:
                if kept[u] and seen[u] != root:
                    border[length], seen[u], length = u, root, length + 1
        kept[root] = size <= most_stands
