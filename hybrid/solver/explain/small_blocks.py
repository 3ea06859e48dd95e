"""Stands that must be clear-cut, and that no choice of neighbours makes a legal block of."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags
from hybrid.model.base.sets import Sets

MOST_STANDS = 300  # that are tried, beginning with those that have least around them
MOST_SETS = 500  # that are tried for one stand and period


def stranded(instance: Instance, cuts: Sets) -> Iterator[tuple[int, float]]:
    """The stands that are proved to have no block, each with the most area that it can gather.

    `cuts` has the periods of the clear-cuts of each entry of the instance's choices.
    """
    owner = instance.choices.owners()[cuts.owners()]
    cuttable = np.zeros((cuts.items.max(initial=0) + 1, instance.choices.size), bool)
    cuttable[cuts.items, owner] = True
    small = np.flatnonzero(~instance.may_rest() & (instance.graph.area < instance.min_block))
    around = instance.graph.matrix() @ (instance.graph.area * cuttable.any(axis=0))
    for stand in small[np.argsort(around[small], kind="stable")[:MOST_STANDS]].tolist():
        own, best = cuts.take(instance.choices.entries_of(np.array([stand]))), 0.0
        largest = cache(lambda t, stand=stand: _largest_block(instance, stand, cuttable[t]))
        for low, high in pairwise(own.start.tolist()):
            best = max(best, min(map(largest, own.items[low:high].tolist())))
            if best >= instance.min_block:
                break
        else:
            yield stand, best


def _largest_block(instance: Instance, stand: int, cuttable: Flags) -> float:
    """The most area within the opening limit that is connected to `stand`.

    Infinite as soon as that is known to be enough, or if there are too many sets to tell.
    """
    area, start, neighbours = instance.graph
    largest, waiting = 0.0, [frozenset([stand])]
    seen = {*waiting}
    while waiting:
        block = waiting.pop()
        largest = max(largest, size := float(area[[*block]].sum()))
        if size >= instance.min_block or len(seen) > MOST_SETS:
            return np.inf
        near = np.concatenate([neighbours[start[v] : start[v + 1]] for v in block])
        fitting = near[cuttable[near] & (size + area[near] <= instance.limit)]
        grown = {block | {v} for v in fitting.tolist()} - seen
        seen |= grown
        waiting += grown
    return largest
