"""Every feasible cluster as a tree, so that pricing one costs a few additions.

A cluster is its parent plus one stand. It stores only the *resources* that the stand brings: the
stand itself, and the cliques that the parent does not meet. Resource r is stand r of the pool's
graph for r < stands, and a clique after that.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.clusters.cliques import covering_cliques
from hybrid.clusters.connected import affordable_stands, feasible_clusters
from hybrid.instance.instance import Instance
from hybrid.model.arrays import Floats, Ints
from hybrid.model.sets import Sets
from hybrid.runtime.jit import inlined, kernel


class Tree(NamedTuple):
    """Clusters in depth-first order. A root, of depth 0, is a single stand."""

    depth: Ints
    parent: Ints
    brings: Sets  # the added stand first


class Placement(NamedTuple):
    """Where clusters meet the LP. Resource r of a layer is row `first_row + r * layers + layer`.

    A cluster counts once in a zero-half row for every two of its rows that are summed in it.
    """

    layers: int
    first_row: int
    halves: Sets  # for each resource row from `first_row` on, the zero-half rows that sum it
    uneven: (
        Ints  # (rows + 1,): scratch, stamped where the count is odd; the last entry is the stamp
    )
    entries: Ints  # scratch: the rows of one column


class Pool(NamedTuple):
    """Stands that are not in `stands` are free of the area rule, which is a valid relaxation."""

    stands: Ints
    cliques: Sets  # of positions in `stands`
    tree: Tree


def make_pool(instance: Instance, budget: int) -> Pool:
    """The clusters of as many stands as the budget allows."""
    bare = np.flatnonzero(instance.may_be_bare())
    affordable = (
        bare[affordable_stands(instance.graph.among(bare), instance.limit, budget)]
        if len(bare)
        else bare
    )
    graph = instance.graph.among(affordable)
    piece = csgraph.connected_components(graph.matrix(), directed=False)[1]
    tight = (np.bincount(piece, graph.area) > instance.limit) | instance.static
    stands = affordable[(tight & (np.bincount(piece) > 1))[piece]]
    graph, n = instance.graph.among(stands), len(stands)
    clusters = feasible_clusters(graph, instance.limit, 2**40)
    assert clusters is not None
    cliques = covering_cliques(graph)
    uses = sparse.hstack([sparse.eye_array(n), cliques.matrix(n).T], "csr")
    uses.sort_indices()
    room = np.diff(uses.indptr)[clusters.items[clusters.start[1:] - 1]].sum()
    brings = Sets(np.zeros(clusters.size + 1, np.int64), np.zeros(room, np.uint32))
    depth = (np.diff(clusters.start) - 1).astype(np.int32)
    tree = Tree(depth, np.zeros_like(depth), brings)
    _link(clusters, Sets.of(uses), tree, np.full(uses.shape[1], -1), np.zeros(n + 1, np.int64))
    return Pool(stands, cliques, tree)


@kernel
def _link(clusters: Sets, uses: Sets, tree: Tree, owner: Ints, path: Ints) -> None:
    """Fill in `tree`. `owner` is the last cluster to bring each resource."""
    count = 0
    for c in range(len(tree.depth)):
        depth, v = tree.depth[c], clusters.items[clusters.start[c + 1] - 1]
        path[depth] = c
        tree.parent[c] = path[depth - 1] if depth else -1
        for k in range(uses.start[v], uses.start[v + 1]):
            resource = uses.items[k]
            last = owner[resource]
            if last < 0 or tree.depth[last] >= depth or path[tree.depth[last]] != last:
                owner[resource], tree.brings.items[count] = c, resource
                count += 1
        tree.brings.start[c + 1] = count


@kernel
def price(tree: Tree, at: Placement, y: Floats, path: Floats, best: Floats, which: Ints) -> None:
    """Find the clusters that gain most at the row prices `y`.

    `best` and `which` are (2, stands, layers): each gain and its cluster, by root and by added
    stand. `path` is scratch, (depths + 1, layers), with zeros in its first row.
    """
    layers, root = np.uint64(at.layers), 0
    start, items = tree.brings
    for c in range(len(tree.depth)):
        depth, v = np.uint32(tree.depth[c]), items[start[c]]
        if not depth:
            root = v
        for layer in range(layers):
            gain, first = path[depth, layer], np.uint64(at.first_row) + layer
            for k in range(np.uint64(start[c]), np.uint64(start[c + 1])):
                gain -= y[first + items[k] * layers]
            path[depth + 1, layer] = gain
            if gain > 0 and gain > min(best[0, root, layer], best[1, v, layer]):
                if len(at.halves.items):
                    gain = 0.0
                    for j in range(_spell(tree, at, c, layer)):
                        gain -= y[at.entries[j]]
                if gain > best[0, root, layer]:
                    best[0, root, layer], which[0, root, layer] = gain, c
                if gain > best[1, v, layer]:
                    best[1, v, layer], which[1, v, layer] = gain, c


@kernel
def spell_out(tree: Tree, at: Placement, keys: Ints, out: Sets) -> None:
    """The rows of each column `cluster * layers + layer`; only their count if `out` has no room."""
    for j in range(len(keys)):
        count = _spell(tree, at, keys[j] // at.layers, keys[j] % at.layers)
        out.start[j + 1] = out.start[j] + count
        for k in range(count if len(out.items) else 0):
            out.items[out.start[j] + k] = at.entries[k]


@inlined
def _spell(tree: Tree, at: Placement, c: int, layer: int) -> int:
    """Put the rows of a column in `at.entries`, once for each unit, and return their count."""
    at.uneven[-1] += 1
    count, stamp = 0, at.uneven[-1]
    while c >= 0:
        for k in range(np.uint64(tree.brings.start[c]), np.uint64(tree.brings.start[c + 1])):
            row = np.uint32(tree.brings.items[k] * at.layers + layer)
            at.entries[np.uint32(count)] = at.first_row + row
            count += 1
            for j in range(np.uint64(at.halves.start[row]), np.uint64(at.halves.start[row + 1])):
                half = at.halves.items[j]
                paired = at.uneven[half] == stamp
                at.uneven[half], at.entries[np.uint32(count)] = 0 if paired else stamp, half
                count += paired
        c = tree.parent[c]
    return count
