"""Random patches of the map."""

import numpy as np
from scipy.sparse import csgraph

from hybrid.instance.graph import Graph
from hybrid.model.base.arrays import Flags


def patches(graph: Graph, size: int, share: float, random: np.random.Generator) -> Flags:
    """About `share` of the stands, in compact patches of about `size` stands."""
    n, lengths = len(graph.area), graph.matrix().astype(float)
    lengths.data += random.random(len(lengths.data))
    seeds = random.choice(n, max(1, round(share * n / size)), replace=False)
    distance = csgraph.dijkstra(lengths, indices=seeds, min_only=True)
    piece = csgraph.connected_components(lengths, directed=False)[1]
    reached = np.isfinite(distance)
    chosen = (random.random(n) < share)[piece] & ~reached
    return chosen | (distance <= np.quantile(distance[reached], share))
