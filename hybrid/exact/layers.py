"""The part of the forest in which the area rule can be broken, layer by layer."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.core.instance import Graph, Instance
from hybrid.model.arrays import Flags


class Layer(NamedTuple):
    """Each node is a stand that may be bare, or a connected set of stands that must be."""

    graph: Graph
    members: sparse.csr_array  # (nodes, stands)
    certain: Flags  # (nodes,): must be bare
    options: Flags  # (stands, T + 1): the options that make an uncertain stand bare
    broken: bool  # the stands that must be bare already break the rule


def layer_graph(instance: Instance, layer: int) -> Layer:
    """Pieces of the forest that could be bare all at once are left out."""
    options = instance.bare_options(layer)
    possible = options.any(axis=1)
    certain = (instance.standing[layer] > 0) | (possible & (options == instance.allowed).all(1))
    adjacency, area = instance.graph.matrix(), instance.graph.area
    fixed, free = np.flatnonzero(certain), np.flatnonzero(possible & ~certain)
    count, group = csgraph.connected_components(adjacency[fixed][:, fixed], directed=False)
    broken = (np.bincount(group, area[fixed]) > instance.limit) & (np.bincount(group) > 1)

    places = np.r_[count + np.arange(len(free)), group], np.r_[free, fixed]
    shape = count + len(free), len(area)
    members = sparse.csr_array((np.ones(len(places[0]), np.int32), places), shape)
    links = members @ adjacency @ members.T
    links = sparse.csr_array(sparse.triu(links, 1) + sparse.tril(links, -1))
    size = members @ area
    piece = csgraph.connected_components(links, directed=False)[1]
    tight = (np.bincount(piece, size) > instance.limit) & (np.bincount(piece) > 1)
    kept = np.flatnonzero(tight[piece])
    graph = Graph.of(size[kept], links[kept][:, kept])
    return Layer(
        graph, members[kept], kept < count, options & ~certain[:, None], bool(broken.any())
    )
