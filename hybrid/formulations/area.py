"""The area rule, as the rows of the cell or of the cluster formulation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.clusters.cliques import covering_cliques
from hybrid.clusters.connected import feasible_clusters, minimal_infeasible_clusters
from hybrid.formulations.layers import Layer, layer_graph
from hybrid.formulations.master import Master
from hybrid.instance.graph import Graph
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets

BUDGET = 1_000_000  # clusters in a model, over all its layers
STARTING_ROWS = 3  # per stand and layer, in a cell model whose other rows are lazy
STARTING_STANDS, STARTING_BUDGET = 8, 200  # the most in such a row; clusters walked for each stand


class OverBudget(Exception):
    """The formulation cannot be written down. The message is what there are too many of."""


class _Packing(NamedTuple):
    """One layer of the cluster formulation."""

    layer: Layer
    clusters: sparse.csr_array  # (clusters, nodes)
    border: sparse.csr_array  # (clusters, nodes): the neighbours of each cluster
    columns: Ints


class AreaRule:
    """Writes the rule into a master, from row `first_row` on. If `lazy`, some rows are missing.

    Stands that are not `ruled` are free of it, which is a relaxation.
    """

    def __init__(
        self,
        master: Master,
        kind: str,
        budget: int = BUDGET,
        allow_lazy: bool = True,
        ruled: Flags | bool = True,
    ) -> None:
        self.master, self.lazy, instance = master, not master.complete, master.instance
        self._packings: list[_Packing] = []
        self._shares: list[tuple[Ints, sparse.csr_array]] = []
        if instance.static:
            master.add_static_rows()
        layers = [layer_graph(master, k, ruled) for k in range(len(instance.standing))]
        if any(layer.broken for layer in layers):
            master.add_rows(sparse.csr_array((1, master.width)), -1)
        self.first_row = master.height
        if kind == "cell":
            self._add_cell_rows(layers, budget, allow_lazy)
        elif kind == "cluster":
            self._add_cluster_rows(layers, budget)
        if self.lazy and not allow_lazy:
            raise OverBudget("clusters")

    def fill_in(self, x: Floats) -> None:
        """Give this rule's own columns their values, from those of a legal schedule's clearings."""
        for layer, clusters, border, columns in self._packings:
            bare = layer.certain | (self._bare(layer) @ x > 0)
            x[columns] = (clusters @ ~bare == 0) & (border @ bare == 0)
        for columns, use in self._shares:
            x[columns] = self.master.widen(use) @ x

    def openings(self) -> Iterator[tuple[int, sparse.csr_array, Ints]]:
        """Each layer of the cluster formulation, its (clusters, stands), and their columns."""
        for number, (layer, clusters, _, columns) in enumerate(self._packings):
            yield number, clusters @ layer.members, columns

    def _bare(self, layer: Layer) -> sparse.csr_array:
        return layer.members @ self.master.by_stand(layer.clearings)

    def _add_cell_rows(self, layers: list[Layer], budget: int, allow_lazy: bool) -> None:
        limit = self.master.instance.limit
        for layer in layers:
            sets = minimal_infeasible_clusters(layer.graph, limit, budget // len(layers))
            if sets is None:
                if not allow_lazy:
                    raise OverBudget("clusters")
                self.lazy, sets = True, _smallest_infeasible(layer.graph, limit)
            members = sets.matrix(len(layer.certain))
            self.master.add_rows(members @ self._bare(layer), members @ ~layer.certain - 1)

    def _add_cluster_rows(self, layers: list[Layer], budget: int) -> None:
        master, instance = self.master, self.master.instance
        found = list(_clusters_by_layer(layers, instance.limit, budget))
        cliques = covering_cliques(instance.graph)
        shares = np.full((len(layers), cliques.size), -1)
        for k, (layer, sets) in enumerate(zip(layers, found, strict=True)):
            clusters = sets.matrix(len(layer.certain))
            border = ((clusters @ layer.graph.matrix()) > 0) > (clusters > 0)
            whole = np.flatnonzero(border @ layer.certain.astype(int) == 0)
            clusters, border = clusters[whole], border[whole].astype(np.float32)
            columns = master.add_columns(len(whole))
            self._packings.append(_Packing(layer, clusters, border, columns))
            x = master.pick(columns)
            master.add_rows(clusters.T @ x - self._bare(layer), layer.certain, equal=True)
            touched = cliques.matrix(instance.choices.size) @ layer.members.T
            if not instance.static:
                touched = touched[np.diff(touched.indptr) > 1]
            use = ((touched @ clusters.T) > 0) @ x
            if instance.static:
                shares[k] = master.add_columns(cliques.size, binary=False)
                self._shares.append((shares[k], use))
                master.add_rows(master.widen(use) - master.pick(shares[k]), 0)
            else:
                master.add_rows(use, 1)
        if instance.static:
            master.add_clique_windows(cliques, shares)


def _clusters_by_layer(layers: list[Layer], limit: float, budget: int) -> Iterator[Sets]:
    for layer in layers:
        sets = feasible_clusters(layer.graph, limit, budget)
        if sets is None:
            raise OverBudget("clusters")
        budget -= sets.size
        yield sets


def _smallest_infeasible(graph: Graph, limit: float) -> Sets:
    """The minimal infeasible clusters of few stands: the rows most likely to be needed."""
    best, n = Sets(np.zeros(1, np.int64), np.zeros(0, np.uint32)), len(graph.area)
    for largest in range(2, STARTING_STANDS + 1):
        sets = minimal_infeasible_clusters(graph, limit, STARTING_BUDGET * n, largest)
        if sets is None or sets.size > STARTING_ROWS * n:
            break
        best = sets
    return best
