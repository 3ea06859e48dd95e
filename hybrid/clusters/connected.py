"""Feasible clusters and minimal infeasible clusters, by one compiled depth-first walk.

Each connected set is reached once: from its lowest stand, by adding stands from a frontier in
which everything before the last addition is ruled out. A minimal infeasible cluster is a feasible
one plus a stand, so the same walk meets those too.
"""

from typing import NamedTuple

import numpy as np

from hybrid.instance.graph import Graph
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.runtime.jit import inlined, kernel

NEIGHBOURS_PER_STEP = 64  # looking at this many counts as one more cluster walked
MOST_MEAN_SIZE = 40  # stands for each cluster of the budget, which caps the memory


class _Walk(NamedTuple):
    chosen: Ints  # (stands,): the current set, in the order added
    area: Floats  # (stands,): the area of chosen[:depth + 1]
    frontier: Ints  # (stands,)
    cursor: Ints  # (stands,): for each depth, the next frontier entry to try
    reach: Ints  # (stands,): for each depth, the length of the frontier
    met: Flags  # (stands,): chosen, or in the frontier
    inside: Flags  # (stands,): chosen
    queue: Ints  # (stands,)


class _Request(NamedTuple):
    limit: float
    infeasible: bool  # report minimal infeasible clusters instead of feasible ones
    largest: int  # the most stands in a set
    budget: int  # the most feasible clusters to walk through


def feasible_clusters(graph: Graph, limit: float, budget: int, largest: int = 0) -> Sets | None:
    """Connected sets within `limit`, and all single stands; None if there are over `budget`.

    With `largest`, only the sets of at most that many stands.
    """
    return _collect(graph, _Request(limit, False, largest or len(graph.area), budget))


def minimal_infeasible_clusters(
    graph: Graph, limit: float, budget: int, largest: int = 0
) -> Sets | None:
    """Connected sets of two or more stands over `limit` with no such proper subset.

    None if there are over `budget` of them, or of the feasible clusters that lead to them.
    """
    return _collect(graph, _Request(limit, True, largest or len(graph.area), budget))


def _collect(graph: Graph, request: _Request) -> Sets | None:
    sets, items = _enumerate(graph, request, _new_walk(len(graph.area)), _room(0, 0))
    if not 0 <= sets <= request.budget or items > MOST_MEAN_SIZE * request.budget:
        return None
    found = _room(sets, items)
    _enumerate(graph, request, _new_walk(len(graph.area)), found)
    return found


def _room(sets: int, items: int) -> Sets:
    return Sets(np.zeros(sets + 1, np.int64), np.zeros(items, np.uint32))


def _new_walk(n: int) -> _Walk:
    def ints() -> Ints:
        return np.zeros(n + 1, np.int64)

    met, inside = np.zeros((2, n), bool)
    return _Walk(ints(), np.zeros(n + 1), ints(), ints(), ints(), met, inside, ints())


@kernel
def _enumerate(graph: Graph, request: _Request, walk: _Walk, out: Sets) -> tuple[int, int]:
    """Count the sets and their items, and write them if `out` has room. (-1, -1) over budget."""
    sets = items = walked = 0
    for root in range(len(graph.area) - 1, -1, -1):
        depth, walk.frontier[0] = -1, root
        cursor, reach = 0, 1
        while depth >= 0 or cursor < reach:
            if cursor == reach:
                walk.inside[walk.chosen[depth]] = False
                for k in range(walk.reach[depth], reach):
                    walk.met[walk.frontier[k]] = False
                cursor, reach = walk.cursor[depth], walk.reach[depth]
                depth -= 1
                continue
            v = walk.frontier[cursor]
            cursor += 1
            size = depth + 2
            area = graph.area[v] + (walk.area[depth] if depth >= 0 else 0.0)
            fits = area <= request.limit or size == 1
            walk.chosen[depth + 1] = v
            wanted = fits != request.infeasible
            extra = (graph.start[v + 1] - graph.start[v]) // NEIGHBOURS_PER_STEP
            walked += extra * size * (wanted and not fits)
            if walked > request.budget:
                return -1, -1
            if wanted and (fits or _is_minimal(graph, walk, size, area - request.limit)):
                if len(out.items):
                    for k in range(size):
                        out.items[items + k] = walk.chosen[k]
                    out.start[sets + 1] = items + size
                sets, items = sets + 1, items + size
            if not fits:
                continue
            walked += 1
            if walked > request.budget:
                return -1, -1
            if size < request.largest:
                depth, walked = depth + 1, walked + extra
                walk.inside[v], walk.area[depth] = True, area
                walk.cursor[depth], walk.reach[depth] = cursor, reach
                for edge in range(graph.start[v], graph.start[v + 1]):
                    u = graph.neighbours[edge]
                    if u > root and not walk.met[u]:
                        walk.met[u], walk.frontier[reach] = True, u
                        reach += 1
    return sets, items


@inlined
def _is_minimal(graph: Graph, walk: _Walk, size: int, over: float) -> bool:
    """Whether `chosen[:size]`, which is `over` the limit, has no smaller such connected part."""
    if size == 2:
        return True
    last = walk.chosen[size - 1]
    minimal = True
    for k in range(size - 1):
        if graph.area[walk.chosen[k]] >= over:
            continue
        # Flood the rest from the last stand, clearing `inside` on the way, and restore it.
        walk.inside[walk.chosen[k]] = False
        walk.queue[0], done, count = last, 0, 1
        while done < count:
            w = walk.queue[done]
            done += 1
            for edge in range(graph.start[w], graph.start[w + 1]):
                u = graph.neighbours[edge]
                if walk.inside[u]:
                    walk.inside[u], walk.queue[count] = False, u
                    count += 1
        for j in range(size - 1):
            walk.inside[walk.chosen[j]] = True
        if count == size - 1:
            minimal = False
            break
    return minimal
