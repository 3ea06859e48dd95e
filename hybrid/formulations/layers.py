"""The part of the forest in which the area rule can be broken, layer by layer."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.formulations.master import Master
from hybrid.instance.graph import Graph
from hybrid.model.base.arrays import Flags


class Layer(NamedTuple):
    """Each node is a stand that may be bare, or a connected set of stands that must be."""

    graph: Graph
    members: sparse.csr_array  # (nodes, stands)
    certain: Flags  # (nodes,): must be bare
    clearings: Flags  # those that make an uncertain stand bare
    broken: bool  # the stands that must be bare already break the rule


def layer_graph(master: Master, layer: int, ruled: Flags | bool = True) -> Layer:
    """Of the `ruled` stands. Pieces of the forest that could be bare all at once are left out."""
    instance, clearings, marked = master.instance, master.clearings, master.newly_bare(layer)
    takers = clearings.types.reduce(np.add, clearings.takers * marked)
    possible = takers > 0
    certain = (instance.standing[layer] > 0) | (possible & (takers == instance.choices.sizes))
    adjacency, area = instance.graph.matrix(), instance.graph.area
    fixed, free = np.flatnonzero(certain), np.flatnonzero(possible & ~certain & ruled)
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
    uncertain = marked & ~certain[clearings.stand]
    return Layer(graph, members[kept], kept < count, uncertain, bool(broken.any()))
