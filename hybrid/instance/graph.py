"""Stands and their neighbours, as kernels read them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.model.base.arrays import Floats, Ints


class Graph(NamedTuple):
    """The neighbours of v are `neighbours[start[v]:start[v + 1]]`."""

    area: Floats
    start: Ints
    neighbours: Ints

    @classmethod
    def of(cls, area: Floats, matrix: sparse.csr_array) -> "Graph":
        matrix.sort_indices()
        return cls(np.array(area), matrix.indptr.astype("i4"), matrix.indices.astype("i4"))

    def matrix(self) -> sparse.csr_array:
        ones = np.ones(len(self.neighbours), np.int32)
        return sparse.csr_array((ones, self.neighbours, self.start), (len(self.area),) * 2)

    def among(self, stands: Ints) -> "Graph":
        """The graph of these stands alone, numbered in the order given."""
        return Graph.of(self.area[stands], self.matrix()[stands][:, stands])
