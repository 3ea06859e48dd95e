"""Maximal cliques."""

from itertools import islice

import networkx as nx
import numpy as np

from hybrid.instance.graph import Graph
from hybrid.model.base.sets import Sets
from hybrid.model.base.thresholds import MAP_NEIGHBOURS

CLIQUES_PER_STAND = 50  # a map has about two; only a graph that is no map comes near this
SPARE_CLIQUES = 10_000  # so that a small graph may be dense
MOST_PAIRS = 100_000  # in a graph that is no map, past which the listing would take minutes


def maximal_cliques(graph: Graph) -> Sets | None:
    """Every maximal clique, lone stands included; None if there are too many to list."""
    n, most = len(graph.area), CLIQUES_PER_STAND * len(graph.area) + SPARE_CLIQUES
    if len(graph.neighbours) > max(2 * MOST_PAIRS, 2 * MAP_NEIGHBOURS * n):
        return None
    network = nx.Graph()
    network.add_nodes_from(range(n))
    network.add_edges_from(_edges(graph).tolist())
    cliques = sorted(map(sorted, islice(nx.find_cliques(network), most + 1)))
    if len(cliques) > most:
        return None
    items = np.array([v for clique in cliques for v in clique], np.uint32)
    return Sets(np.cumsum([0, *map(len, cliques)], dtype=np.int64), items)


def covering_cliques(graph: Graph) -> Sets:
    """Cliques that hold every stand and edge: the maximal ones, or else the edges themselves."""
    cliques = maximal_cliques(graph)
    if cliques is not None:
        return cliques
    pairs, lone = _edges(graph), np.flatnonzero(np.diff(graph.start) == 0)
    start = np.cumsum([0, *[2] * len(pairs), *[1] * len(lone)], dtype=np.int64)
    return Sets(start, np.concatenate([pairs.ravel(), lone]).astype(np.uint32))


def _edges(graph: Graph) -> np.ndarray:
    owner = np.repeat(np.arange(len(graph.area)), np.diff(graph.start))
    return np.column_stack([owner, graph.neighbours])[owner < graph.neighbours]
