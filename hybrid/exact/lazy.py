"""Cell rows and minimum-block rows that SCIP gets only when a schedule breaks them."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, quicksum
from scipy.sparse import csgraph

from hybrid.exact.job import Job
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Ints

Row = tuple[list[int], list[int], int]  # columns added, columns subtracted, upper limit


def read_choice(job: Job, model: Any, variables: list[Any], solution: Any) -> Ints:
    """The schedule in a SCIP solution, or in the current LP if that is None."""
    decisions = variables[: job.layout.decisions]
    return job.layout.choice(np.array([model.getSolVal(solution, one) for one in decisions]))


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
        for variable in self.variables[: self.job.layout.decisions]:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, both, both)

    def _broken_rows(self, solution: Any) -> Iterator[Row]:
        instance, patterns, layout = self.instance, self.instance.patterns, self.job.layout
        choice = read_choice(self.job, self.model, self.variables, solution)
        pattern, spell = instance.options["pattern"][choice], layout.clearings.spell
        bare = patterns.bare(len(instance.standing))
        for layer, standing in enumerate(instance.standing):
            new = layout.clearings.covering(layer) & (standing == 0)[layout.clearings.stand]
            for opening in self._pieces(
                bare[pattern, layer] | (standing > 0), instance.limit, np.inf
            ):
                for cluster in self._infeasible_clusters(opening):
                    free = [columns for v in cluster if (columns := self._columns(v, new))]
                    yield [*chain(*free)], [], len(free) - 1
        for t in range(1, patterns.cut.shape[1]) if instance.min_block else ():
            now = spell["period"] == t
            for block in self._pieces(patterns.cut[pattern, t], -1, instance.min_block):
                around = {u for v in block for u in self.around[v]} - set(block)
                border = [column for u in around for column in self._columns(u, now)]
                for own in (self._columns(v, now) for v in block):
                    yield own, border, -(not own)

    def _columns(self, v: int, marked: Flags) -> list[int]:
        """Those of stand v's marked clearings that are not fixed."""
        layout = self.job.layout
        own = slice(*layout.clearings.types.start[v : v + 2])
        columns = layout.of_clearing[own][marked[own]]
        return columns[columns >= 0].tolist()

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
