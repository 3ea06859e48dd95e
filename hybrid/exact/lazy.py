"""Cell rows and minimum-block rows that SCIP gets only when a schedule breaks them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, quicksum
from scipy.sparse import csgraph

from hybrid.core.instance import Instance
from hybrid.exact.job import Job
from hybrid.model.arrays import Flags, Ints

Row = tuple[list[int], list[int], int]  # columns added, columns subtracted, upper limit


def read_periods(job: Job, model: Any, variables: list[Any], solution: Any) -> Ints:
    """The schedule in a SCIP solution, or in the current LP if that is None."""
    values = [model.getSolVal(solution, variable) for variable in variables[: job.z.max() + 1]]
    chosen = np.append(values, 0)[job.z] > 0.5
    return np.where(chosen.any(axis=1), chosen.argmax(axis=1), job.default).astype(np.int32)


class LazyRows(Conshdlr):
    def __init__(self, job: Job, instance: Instance, variables: list[Any]) -> None:
        self.job, self.instance, self.variables = job, instance, variables
        self.adjacency = instance.graph.matrix()
        self.around = [part.tolist() for part in np.split(*instance.graph[:0:-1])[1:-1]]

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        broken = next(self._broken_rows(solution), None) is not None
        return {"result": SCIP_RESULT.INFEASIBLE if broken else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        result = SCIP_RESULT.FEASIBLE
        for plus, minus, most in list(self._broken_rows(None)):
            if not plus and not minus:
                return {"result": SCIP_RESULT.CUTOFF}
            added, taken = (quicksum(self.variables[j] for j in part) for part in (plus, minus))
            self.model.addCons(added - taken <= most)
            result = SCIP_RESULT.CONSADDED
        return {"result": result}

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return self.consenfolp()

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # Without locks, presolve fixes variables as if these rows did not exist.
        both = positive + negative
        for variable in self.variables[: self.job.z.max() + 1]:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, both, both)

    def _broken_rows(self, solution: Any) -> Iterator[Row]:
        instance, z = self.instance, self.job.z
        periods = read_periods(self.job, self.model, self.variables, solution)
        for layer, standing in enumerate(instance.standing):
            options = instance.bare_options(layer)
            bare = options[np.arange(len(periods)), periods] | (standing > 0)
            for opening in self._pieces(bare, instance.limit, np.inf):
                for cluster in self._infeasible_clusters(opening):
                    columns = np.where(options[cluster], z[cluster], -1)
                    free = int((columns >= 0).any(axis=1).sum())
                    yield columns[columns >= 0].tolist(), [], free - 1
        for t in range(1, z.shape[1]) if instance.min_block else ():
            for block in self._pieces(periods == t, -1, instance.min_block):
                border = z[list({u for v in block for u in self.around[v]} - set(block)), t]
                for column in z[block, t].tolist():
                    yield [column] * (column >= 0), border[border >= 0].tolist(), -(column < 0)

    def _pieces(self, members: Flags, above: float, below: float) -> Iterator[list[int]]:
        """The connected sets of `members` whose area lies strictly between two sizes."""
        stands = np.flatnonzero(members)
        piece = csgraph.connected_components(self.adjacency[stands][:, stands], False)[1]
        size = np.bincount(piece, self.instance.graph.area[stands])
        for k in np.flatnonzero((above < size) & (size < below)):
            yield stands[piece == k].tolist()

    def _infeasible_clusters(self, opening: list[int]) -> Iterator[list[int]]:
        """Sets over the limit that cover most of an opening, each grown through large stands."""
        area, limit = self.instance.graph.area, self.instance.limit
        inside, covered = set(opening), set()
        for seed in sorted(opening, key=area.__getitem__, reverse=True):
            if seed in covered or len(opening) == 1:
                continue
            cluster, size = {seed}, area[seed]
            while size <= limit or len(cluster) == 1:
                border = {u for v in cluster for u in self.around[v] if u in inside} - cluster
                if not border:
                    return
                largest = max(border, key=area.__getitem__)
                cluster.add(largest)
                size += area[largest]
            for v in sorted(cluster, key=area.__getitem__):
                if len(cluster) > 2 and size - area[v] > limit and self._connected(cluster - {v}):
                    cluster.remove(v)
                    size -= area[v]
            covered |= cluster
            yield sorted(cluster)

    def _connected(self, stands: set[int]) -> bool:
        reached = [stands.pop()]
        for v in reached:
            joined = stands.intersection(self.around[v])
            stands -= joined
            reached += joined
        return not stands
