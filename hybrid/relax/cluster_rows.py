"""The rows of a cluster's column, as its stands are put on a stack and taken off it.

A cluster counts once in a zero-half row for every two of its units in the rows that are summed.
"""

from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.relax.pool import Pool
from hybrid.relax.rows import Rows
from hybrid.runtime.jit import inlined, kernel

USUAL_ENTRIES = 40  # of a column, for which room is made at a time


class Stack(NamedTuple):
    """The cluster of the first k stands has `entries[:height[k]]`: a row once for each unit."""

    uses: Sets  # see Pool
    resource_rows: Sets  # see Placement
    layers: int
    halves: Sets  # for each row, the zero-half rows that sum it
    stands: Ints
    height: Ints
    cost: Floats  # of `entries[:height[k]]`
    entries: Ints
    met: Ints  # (resources,): how many of the stands use each
    uneven: Flags  # (rows,)


def new_stack(rows: Rows, pool: Pool) -> Stack:
    assert rows.placement is not None
    n, at = len(pool.stands), rows.placement
    return Stack(
        *(pool.uses, at.resource_rows, at.layers, rows.halves),
        stands=np.zeros(n + 1, np.uint32),
        height=np.zeros(n + 2, np.int64),
        cost=np.zeros(n + 2),
        entries=np.empty(len(rows) + rows.most_units, np.uint32),
        met=np.zeros(n + pool.cliques.size, np.int32),
        uneven=np.zeros(len(rows), np.bool_),
    )


@inlined
def _push(stack: Stack, size: int, v: int, layer: int, y: Floats) -> None:
    """Add stand v to the `size` that are there."""
    done = count = np.uint64(stack.height[size])
    one, cost = np.uint64(1), stack.cost[size]
    for k in range(np.uint64(stack.uses.start[v]), np.uint64(stack.uses.start[v + 1])):
        resource = stack.uses.items[k]
        stack.met[resource] += 1
        if stack.met[resource] == 1:
            place = resource * stack.layers + layer
            for j in range(stack.resource_rows.start[place], stack.resource_rows.start[place + 1]):
                stack.entries[count] = stack.resource_rows.items[j]
                count += one
    start, halves = stack.halves
    while done < count:
        row = stack.entries[done]
        done, cost = done + one, cost + y[row]
        for j in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            half = halves[j]
            paired = stack.uneven[half]
            stack.uneven[half], stack.entries[count] = not paired, half
            count += np.uint64(paired)
    stack.stands[size], stack.height[size + 1], stack.cost[size + 1] = v, count, cost


@inlined
def _pop(stack: Stack, size: int) -> None:
    """Take off the last of `size` stands."""
    v, (start, halves) = stack.stands[size - 1], stack.halves
    for k in range(np.uint64(stack.uses.start[v]), np.uint64(stack.uses.start[v + 1])):
        stack.met[stack.uses.items[k]] -= 1
    for k in range(np.uint64(stack.height[size - 1]), np.uint64(stack.height[size])):
        row = stack.entries[k]
        for j in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            stack.uneven[halves[j]] = not stack.uneven[halves[j]]


@inlined
def restack(stack: Stack, held: int, stands: Ints, size: int, layer: int, y: Floats) -> float:
    """Go from the `held` stands of this layer to `stands[:size]`. Returns their cost at `y`."""
    same = 0
    while same < min(held, size) and stack.stands[same] == stands[same]:
        same += 1
    for k in range(held, same, -1):
        _pop(stack, k)
    for k in range(same, size):
        _push(stack, k, stands[k], layer, y)
    return stack.cost[size]


def rows_of_clusters(stack: Stack, clusters: Sets, layers: Ints) -> Sets:
    """The rows of each cluster in its layer."""
    out, done = Sets(np.zeros(clusters.size + 1, np.int64), np.zeros(0, np.uint32)), 0
    while done < clusters.size:
        room = len(out.items) + USUAL_ENTRIES * clusters.size + len(stack.entries)
        out = out._replace(items=np.r_[out.items, np.empty(room, np.uint32)])
        done = _write_columns(stack, clusters, layers, np.zeros(len(stack.uneven)), done, out)
    return out._replace(items=out.items[: out.start[-1]])


@kernel
def _write_columns(
    stack: Stack, clusters: Sets, layers: Ints, y: Floats, first: int, out: Sets
) -> int:
    """Write from cluster `first` on, while `out` has room. Returns how many are done."""
    for c in range(first, len(layers)):
        own = clusters.items[clusters.start[c] : clusters.start[c + 1]]
        restack(stack, 0, own, len(own), layers[c], y)
        count = stack.height[len(own)]
        restack(stack, len(own), own, 0, 0, y)
        if out.start[c] + count > len(out.items):
            return c
        for k in range(count):
            out.items[out.start[c] + k] = stack.entries[k]
        out.start[c + 1] = out.start[c] + count
    return len(layers)
