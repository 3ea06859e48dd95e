"""The cell and the cluster formulation, as sparse matrices."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hybrid.clusters.cliques import covering_cliques
from hybrid.clusters.connected import Sets, feasible_clusters, minimal_infeasible_clusters
from hybrid.core.instance import Graph, Instance
from hybrid.exact.job import Job
from hybrid.exact.layers import Layer, layer_graph
from hybrid.exact.linear import Linear
from hybrid.exact.master import Master
from hybrid.model.arrays import Flags, Floats, Ints

BUDGET = 1_000_000  # clusters in a model, over all its layers
STARTING_ROWS = 3  # per stand and layer, in a cell model whose other rows are lazy


class OverBudget(Exception):
    """There are too many clusters to write the formulation down."""


class _Packing(NamedTuple):
    """One layer of the cluster formulation."""

    layer: Layer
    clusters: sparse.csr_array  # (clusters, nodes)
    border: sparse.csr_array  # (clusters, nodes): the neighbours of each cluster
    columns: Ints


class Formulation:
    """A model of an instance. If `lazy`, it lacks rows that hybrid.exact.lazy must supply."""

    def __init__(
        self, instance: Instance, kind: str, budget: int = BUDGET, allow_lazy: bool = True
    ) -> None:
        self.master = master = Master(instance)
        self.lazy = not master.complete
        self._packings: list[_Packing] = []
        self._shares: list[tuple[Ints, sparse.csr_array]] = []
        if instance.static:
            master.add_static_rows()
        layers = [layer_graph(instance, k) for k in range(len(instance.standing))]
        if any(layer.broken for layer in layers):
            master.add_rows(sparse.csr_array((1, master.width)), -1)
        shared = master.height
        if kind == "cell":
            self._add_cell_rows(layers, budget, allow_lazy)
        elif kind == "cluster":
            self._add_cluster_rows(layers, budget)
        if self.lazy and not allow_lazy:
            raise OverBudget
        self.linear: Linear
        self.linear, self._kept, rows = master.build().without_fixed()
        self._deferred_from = int(np.searchsorted(rows, shared)) if kind == "cell" else None
        position = np.full(master.width + 1, -1)
        position[self._kept] = np.arange(len(self._kept))
        self.z: Ints = position[master.z]  # each option's column in `linear`, or -1
        # The option that a stand has when none of its columns is 1.
        self.default: Ints = np.where((self.z < 0).all(axis=1), instance.allowed.argmax(axis=1), 0)

    def job(self, seconds: float, gap: float, start: Ints | None, **settings: Any) -> Job:
        """This model for SCIP, warm-started from the legal schedule `start` if there is one."""
        values = None if start is None else self.values(start)
        lazy = self.master.instance if self.lazy else None
        model = self.linear, self.z, self.default
        return Job(*model, seconds, gap, values, lazy, self._deferred_from, settings)

    def exclude(self, periods: Ints, options: Flags) -> None:
        """Rule out every schedule that takes the same of these `options` as `periods` does."""
        stands, choices = np.nonzero(options & (self.z >= 0))
        taken = periods[stands] == choices
        entries = np.where(taken, 1.0, -1.0), (0 * stands, self.z[stands, choices])
        row = sparse.csr_array(entries, (1, len(self.linear.cost)))
        self.linear = self.linear.with_row(row, taken.sum() - 1)

    def values(self, periods: Ints) -> Floats:
        """Every variable's value under a legal schedule."""
        x = self.master.values(periods)
        for layer, clusters, border, columns in self._packings:
            bare = layer.certain | (layer.members @ layer.options[np.arange(len(periods)), periods])
            x[columns] = (clusters @ (bare == 0) == 0) & (border @ (bare != 0) == 0)
        for columns, use in self._shares:
            x[columns] = self.master.widen(use) @ x
        return x[self._kept]

    def _bare(self, layer: Layer) -> sparse.csr_array:
        return layer.members @ self.master.by_stand(layer.options)

    def _add_cell_rows(self, layers: list[Layer], budget: int, allow_lazy: bool) -> None:
        limit = self.master.instance.limit
        for layer in layers:
            sets = minimal_infeasible_clusters(layer.graph, limit, budget // len(layers))
            if sets is None:
                if not allow_lazy:
                    raise OverBudget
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
            touched = cliques.matrix(len(master.z)) @ layer.members.T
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
            raise OverBudget
        budget -= sets.size
        yield sets


def _smallest_infeasible(graph: Graph, limit: float) -> Sets:
    """The minimal infeasible clusters of few stands: the rows most likely to be needed."""
    best, n = Sets(np.zeros(1, np.int64), np.zeros(0, np.uint32)), len(graph.area)
    for largest in range(2, 9):
        sets = minimal_infeasible_clusters(graph, limit, 200 * n, largest)
        if sets is None or sets.size > STARTING_ROWS * n:
            break
        best = sets
    return best
