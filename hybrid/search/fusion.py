"""The best mix of two schedules, by a minimum cut.

A mix is safe if each of its openings lies within an opening of one parent. So a stand may take its
`other` option only if the stands whose `own` option would join it take theirs too. The most
valuable set that is closed under these needs is one side of a minimum cut.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.runtime.jit import kernel
from hybrid.search.penalties import penalty

_CAPACITY = 2**30  # scipy's flows are 32-bit
PASSES = 20  # over the parts of a mix, at most


class Effects(NamedTuple):
    """What each part of a mix does. Its gain is in the units of `penalty`."""

    touched: Sets  # of side rows
    pulls: Floats  # for each entry of `touched`
    gains: Floats


def fuse(instance: Instance, own: Ints, other: Ints, prices: Floats, stiffness: float) -> Ints:
    """The safe mix with the most value, less the side rows' penalties (see penalties.py).

    The cut is made at the penalties' slope, and its independent parts are then weighed in turn.
    Under a minimum block, each parent's blocks come or go whole.
    """
    rows, pull = instance.rows, prices + stiffness * instance.excess(own)
    gains = instance.values(other) - instance.values(own)
    usage = instance.usage(other, instance.scale) - instance.usage(own, instance.scale)
    costs = usage @ rows.per_total(np.clip(pull, 0, rows.charge))
    taken, part = _closure(instance, own, other, gains - costs)
    if rows.size and len(taken):
        members = sparse.csr_array((np.ones(len(taken)), (part, taken)), (part.max() + 1, len(own)))
        changes = (stiffness * (members @ usage) @ rows.matrix().T).tocsr()
        chosen, charge = np.zeros(changes.shape[0], bool), np.ascontiguousarray(rows.charge)
        order = np.argsort(members @ (costs - gains), kind="stable")
        effects = Effects(Sets.of(changes), changes.data, 2 * stiffness * (members @ gains))
        choose(effects, order, pull, charge, chosen)
        taken = taken[chosen[part]]
    mix = own.copy()
    mix[taken] = other[taken]
    return mix


def soft_penalty(pull: Floats, charge: Floats, stiffness: float) -> Floats:
    """The side rows' penalty, up to a constant. `pull` is price plus stiffness times excess."""
    slope = np.clip(pull, 0, charge)
    return (slope * (2 * pull - slope)).sum(axis=-1) / (2 * stiffness)


@kernel
def choose(effects: Effects, order: Ints, pull: Floats, charge: Floats, chosen: Flags) -> None:
    """Which parts to take: toggle, in `order`, each that gains by it, while any does."""
    start, touched = effects.touched
    for _ in range(PASSES):
        toggled = False
        for part in order:
            sign = -1.0 if chosen[part] else 1.0
            net = sign * effects.gains[part]
            for j in range(start[part], start[part + 1]):
                k, change = touched[j], sign * effects.pulls[j]
                net -= penalty(pull[k] + change, charge[k]) - penalty(pull[k], charge[k])
            if net > 0:
                chosen[part], toggled = not chosen[part], True
                for j in range(start[part], start[part + 1]):
                    pull[touched[j]] += sign * effects.pulls[j]
        if not toggled:
            break


def _closure(instance: Instance, own: Ints, other: Ints, gains: Floats) -> tuple[Ints, Ints]:
    """The stands that change in the best safe mix, and the independent part that each is in."""
    if not (gains > 0).any():
        return np.zeros(0, int), np.zeros(0, int)
    tails, heads, nodes = _needs(instance, own, other)
    source, sink = nodes, nodes + 1
    weight = np.round(gains * (_CAPACITY / 2 / np.abs(gains).sum())).astype(np.int32)
    up, down = np.flatnonzero(weight > 0), np.flatnonzero(weight < 0)
    tails, heads = np.divmod(np.unique(tails * (sink + 1) + heads), sink + 1)
    ends = np.r_[tails, 0 * up + source, down], np.r_[heads, up, 0 * down + sink]
    sizes = np.r_[np.full(len(tails), _CAPACITY), weight[up], -weight[down]].astype(np.int32)
    network = sparse.csr_array((sizes, tuple(e.astype(np.int32) for e in ends)), (sink + 1,) * 2)
    spare = network.astype(np.int64) - csgraph.maximum_flow(network, source, sink).flow > 0
    taken = csgraph.breadth_first_order(spare, source, return_predecessors=False)[1:]
    part = csgraph.connected_components(network[taken][:, taken], directed=False)[1]
    return taken[taken < len(own)], part[taken < len(own)]


def _needs(instance: Instance, own: Ints, other: Ints) -> tuple[Ints, Ints, int]:
    """Arcs from each node to those that must change with it, and the number of nodes.

    The nodes after the stands are connected sets that are bare in a layer under both schedules.
    """
    n = nodes = len(own)
    v = np.repeat(np.arange(n), np.diff(instance.graph.start))
    u = instance.graph.neighbours.astype(np.int64)
    patterns, parents = instance.patterns, [instance.options["pattern"][c] for c in (own, other)]
    bare = patterns.bare(len(instance.standing))
    tails, heads = [], []
    for layer, standing in enumerate(instance.standing):
        old, new = (bare[pattern, layer] | (standing > 0) for pattern in parents)
        both = old & new
        inner = both[v] & both[u]
        links = sparse.coo_array((np.ones(inner.sum(), bool), (v[inner], u[inner])), (n, n))
        piece = csgraph.connected_components(links, directed=False)[1]
        shared, piece[both] = np.unique(piece[both], return_inverse=True)
        node = np.where(both, nodes + piece, np.arange(n))
        nodes += len(shared)
        touch = new[v] & old[u] & ~inner
        tails.append(node[v[touch]])
        heads.append(node[u[touch]])
    if instance.static:
        coming, staying = parents[1][v], parents[0][u]
        cut, shadow = (np.packbits(marks, axis=1) for marks in (patterns.cut, patterns.shadow))
        clash = (cut[coming] & shadow[staying] | shadow[coming] & cut[staying]).any(axis=1)
        tails.append(v[clash])
        heads.append(u[clash])
    for pattern in parents if instance.min_block else ():
        cut = np.packbits(patterns.cut, axis=1)[pattern]
        together = (cut[v] & cut[u]).any(axis=1)
        tails.append(v[together])
        heads.append(u[together])
    return np.concatenate(tails), np.concatenate(heads), nodes
