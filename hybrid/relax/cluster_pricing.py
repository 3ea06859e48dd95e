"""Pricing clusters that are too many to list, by branch and bound from each root.

A cluster gains the prices of its stands, and pays those of the cliques that it touches. If each
clique's price is shared out among its stands, the gain is what its stands keep, their *margin*,
less the shares of the stands just outside it. Shares are chosen to even out the margin for each
unit of area, so that no cluster has much more to gain than its border costs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybrid.instance.graph import Graph
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.relax.cluster_rows import Stack, restack
from hybrid.relax.placement import Placement
from hybrid.relax.pool import Pool
from hybrid.runtime.jit import inlined, kernel

ROOTS = 256  # between looks at the clock
ROOM = 64  # stands for each root, in what is handed back
FREE, BORDER, TAKEN = 0, 1, 2  # a stand that is inside, or ruled out, is taken


class Offer(NamedTuple):
    """Clusters that gain. A stand is the root of at most one opening in a layer, so the sum over
    the roots bounds what all the clusters of a schedule gain together."""

    clusters: Sets
    layers: Ints
    found: float  # that sum, for the clusters that were found
    most: float  # for all clusters; infinite if the search proves nothing
    nodes: int


class Reach(NamedTuple):
    """How hard to look. Only `optimism` = 1 proves anything; less cuts off unpromising branches."""

    optimism: float
    nodes: int  # for each root; what is then left unsearched counts at its bound
    passes: int  # over the cliques, to even out the margins


class _Prices(NamedTuple):
    """The pricing problem of one layer. `share` has a place for each entry of the cliques."""

    graph: Graph
    cliques: Sets
    limit: float
    least: float
    credit: Floats
    resources: Floats
    share: Floats
    margin: Floats  # (stands,), with the shares of the cliques that are touched given back


class _Branch(NamedTuple):
    """The search from one root. Each step puts a stand in, and later rules it out instead."""

    status: Ints  # (stands,)
    touches: Ints  # (resources,)
    border: Ints  # (stands,)
    inside: Ints  # (stands,)
    steps: Ints  # (stands, 2): the stand, and the length of `border` before it; -1 once ruled out
    sums: Floats  # (stands, 4): by the cluster's size: gain, area, credit, least cost of cuts


class _Found(NamedTuple):
    clusters: Sets
    sums: Floats  # see Offer: found, most and nodes


def price_clusters(
    pool: Pool,
    limit: float,
    at: Placement,
    stack: Stack,
    y: Floats,
    reach: Reach,
    stop: Callable[[], bool],
) -> Offer:
    """The best cluster of each root in each layer."""
    n, sums = len(pool.stands), np.array([0, 0 if reach.optimism >= 1 else np.inf, 0], float)
    rows = at.resource_rows
    by_layer = rows.reduce(np.add, y[rows.items]).reshape(-1, at.layers).T.copy()
    y = np.where(np.arange(len(y)) > rows.items.max(initial=0), y, 0)
    items: list[Ints] = [np.zeros(0, np.uint32)]
    sizes, layers = [np.zeros(0, int)], [np.zeros(0, int)]
    for layer, resources in enumerate(by_layer):
        rules = pool.graph, pool.cliques, limit, at.least, at.credit[layer]
        prices = _Prices(*rules, resources, np.zeros(len(pool.cliques.items)), -resources[:n])
        # With no minimum, the parts that a worthless stand joins gain as much without it.
        is_free = ((prices.margin > 0) | (at.least > 0)) & (prices.credit >= 0)
        status = np.where(is_free, FREE, TAKEN).astype(np.int8)
        _even_out(prices, status, reach.passes)
        density = np.where(status == FREE, prices.margin / pool.graph.area, 0)
        order = np.argsort(-density, kind="stable")[: (density > 0).sum()]
        branch = _new_branch(status, len(resources))
        for first in range(0, len(order), ROOTS):
            roots, found = order[first : first + ROOTS], _room(sums)
            if stop():
                sums[1] = np.inf
                break
            _branch_and_bound(
                prices, pool.uses, branch, stack, layer, y, roots, density, reach, found
            )
            own = found.clusters.sizes[: len(roots)]
            sizes.append(own[own > 0])
            items.append(found.clusters.items[: own.sum()])
            layers.append(np.full(len(sizes[-1]), layer))
        sums[1] += 1e-12 * np.abs(resources).sum()  # for what the margins drift
    clusters = Sets.sized(np.concatenate(sizes), np.concatenate(items))
    return Offer(clusters, np.concatenate(layers), float(sums[0]), float(sums[1]), int(sums[2]))


def _new_branch(status: Ints, resources: int) -> _Branch:
    n = len(status) + 1
    border, inside = np.zeros((2, n), np.uint32)
    steps, sums = np.zeros((n, 2), np.int64), np.zeros((n, 4))
    return _Branch(status, np.zeros(resources, np.int32), border, inside, steps, sums)


def _room(sums: Floats) -> _Found:
    clusters = Sets(np.zeros(ROOTS + 1, np.int64), np.zeros(ROOM * ROOTS, np.uint32))
    return _Found(clusters, sums)


@kernel
def _even_out(prices: _Prices, status: Ints, passes: int) -> None:
    for _ in range(passes):
        for clique in range(len(prices.cliques.start) - 1):
            _share_out(prices, status, clique, True)


@inlined
def _share_out(prices: _Prices, status: Ints, clique: int, afresh: bool) -> None:
    """Charge a clique's price to its free stands with the most margin for their area.

    Unless that is done `afresh`, they keep the shares that they have, so no margin of theirs rises.
    """
    price = prices.resources[len(status) + clique]
    if price <= 0:
        return
    (start, items), area, margin = prices.cliques, prices.graph.area, prices.margin
    entries = range(np.uint64(start[clique]), np.uint64(start[clique + 1]))
    for k in entries:
        if afresh or status[items[k]] != FREE:
            margin[items[k]] += prices.share[k]
            prices.share[k] = 0.0
        price = max(price - prices.share[k], 0.0)
    level, payers = -np.inf, len(entries) + 1
    while True:
        total, size, count = -price, 0.0, 0
        for k in entries:
            v = items[k]
            if status[v] == FREE and margin[v] > level * area[v]:
                total, size, count = total + margin[v], size + area[v], count + 1
        if not 0 < count < payers:
            break
        level, payers = total / size, count
    for k in entries:
        v = items[k]
        share = min(max(margin[v] - level * area[v], 0.0), price) if status[v] == FREE else 0.0
        prices.share[k], margin[v], price = (
            prices.share[k] + share,
            margin[v] - share,
            price - share,
        )


@kernel
def _branch_and_bound(
    prices: _Prices,
    uses: Sets,
    branch: _Branch,
    stack: Stack,
    layer: int,
    y: Floats,
    roots: Ints,
    densities: Floats,
    reach: Reach,
    found: _Found,
) -> None:
    """Each root's clusters are those with no earlier root. Why no branch gains over its bound:

    1. Adding a set S to a cluster gains the prices of S, less those of the cliques that it newly
       touches. A clique's shares sum to at most its price, so that is at most the margins of S,
       in which only the cliques that are already touched are given back. Cuts never cost less.
    2. A clique's stands are neighbours, so only border stands have been given anything back.
    3. Any other stand that is left has a density of at most the root's: the roots are in order of
       density, and margins have only fallen since that was worked out (see `_share_out`).
    4. So at any price of area p, from the root's density up, the margins of S are at most p times
       the room that is left, plus what each border stand has over p times its area (see `_next`).
    """
    out, held = found.clusters, 0
    for r in range(len(roots)):
        root, first, best, unsearched = roots[r], out.start[r], 0.0, 0.0
        size, depth, nodes, out.start[r + 1] = 0, 0, 0, first
        branch.border[0], length, v = root, 1, root
        while v >= 0 or depth:
            if v >= 0:
                branch.steps[depth, 0], branch.steps[depth, 1] = v, length
                length = _put_in(prices, uses, branch, v, size, length)
                size, depth, nodes = size + 1, depth + 1, nodes + 1
                gain = branch.sums[size, 0] - branch.sums[size, 3]
                if gain > best and branch.sums[size, 2] >= prices.least:
                    if len(stack.halves.items):
                        cost, held = restack(stack, held, branch.inside, size, layer, y), size
                        gain, branch.sums[size, 3] = branch.sums[size, 0] - cost, cost
                    if gain > best and first + size <= len(out.items):
                        out.start[r + 1] = first + size
                        for k in range(size):
                            out.items[first + k] = branch.inside[k]
                    best = max(best, gain)
            elif branch.steps[depth - 1, 1] < 0:
                depth -= 1
                branch.status[branch.steps[depth, 0]] = BORDER
                continue
            else:
                before, branch.steps[depth - 1, 1] = branch.steps[depth - 1, 1], -1
                size -= 1
                _take_out(prices, uses, branch, branch.inside[size], before, length)
                length = before
                if not size:
                    break
            v, more = _next(prices, branch, size, length, densities[root])
            bound = branch.sums[size, 0] - branch.sums[size, 3] + more
            if bound - (1 - reach.optimism) * more <= best:
                v = -1
            elif nodes >= reach.nodes:
                v, unsearched = -1, max(unsearched, bound)
        found.sums[0] += best
        found.sums[1] += max(best, unsearched)
        found.sums[2] += nodes
        for k in range(uses.start[root] + 1, uses.start[root + 1]):
            _share_out(prices, branch.status, uses.items[k] - len(branch.status), False)
    restack(stack, held, branch.inside, 0, layer, y)


@inlined
def _next(
    prices: _Prices, branch: _Branch, size: int, length: int, density: float
) -> tuple[int, float]:
    """The border stand with most margin for its area, or -1; and the most that growing can gain.

    That is a knapsack's bound: any price of area above the density of far stands gives one.
    """
    area, room = prices.graph.area, prices.limit - branch.sums[size, 1]
    best, top, more, filled, rich = -1, -np.inf, 0.0, 0.0, 0.0
    for k in range(np.uint64(length)):
        u = branch.border[k]
        if branch.status[u] == BORDER and area[u] <= room:
            margin = prices.margin[u]
            if margin > top * area[u]:
                best, top = u, margin / area[u]
            if margin > density * area[u]:
                rich, filled = rich + margin, filled + area[u]
    if filled <= room:
        return best, (rich + density * (room - filled)) * (best >= 0)
    level = rich / filled
    for k in range(np.uint64(length)):
        u = branch.border[k]
        if branch.status[u] == BORDER and area[u] <= room:
            more += max(prices.margin[u] - level * area[u], 0.0)
    return best, min(more + level * room, rich + density * (room - filled), top * room)


@inlined
def _put_in(prices: _Prices, uses: Sets, branch: _Branch, v: int, size: int, length: int) -> int:
    """Returns the new length of the border."""
    (area, start, neighbours), gain = prices.graph, branch.sums[size, 0] - prices.resources[v]
    branch.status[v], branch.inside[size] = TAKEN, v
    for k in range(np.uint64(uses.start[v] + 1), np.uint64(uses.start[v + 1])):
        resource = uses.items[k]
        branch.touches[resource] += 1
        if branch.touches[resource] == 1 and prices.resources[resource] > 0:
            gain -= prices.resources[resource]
            _refund(prices, resource - len(area), 1.0)
    branch.sums[size + 1, 0], branch.sums[size + 1, 1] = gain, branch.sums[size, 1] + area[v]
    branch.sums[size + 1, 2] = branch.sums[size, 2] + prices.credit[v]
    branch.sums[size + 1, 3] = branch.sums[size, 3]
    for edge in range(np.uint32(start[v]), np.uint32(start[v + 1])):
        u = np.uint32(neighbours[edge])
        if branch.status[u] == FREE:
            branch.status[u], branch.border[length] = BORDER, u
            length += 1
    return length


@inlined
def _take_out(
    prices: _Prices, uses: Sets, branch: _Branch, v: int, before: int, length: int
) -> None:
    for k in range(np.uint64(uses.start[v] + 1), np.uint64(uses.start[v + 1])):
        resource = uses.items[k]
        branch.touches[resource] -= 1
        if not branch.touches[resource] and prices.resources[resource] > 0:
            _refund(prices, resource - len(prices.margin), -1.0)
    for k in range(before, length):
        branch.status[branch.border[k]] = FREE


@inlined
def _refund(prices: _Prices, clique: int, sign: float) -> None:
    start, items = prices.cliques
    for k in range(np.uint64(start[clique]), np.uint64(start[clique + 1])):
        prices.margin[items[k]] += sign * prices.share[k]
