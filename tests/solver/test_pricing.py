"""Clusters that are grown on demand, against a list of them all."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import Forest, Plan, Problem, Rules
from hybrid.formulations.master import Master
from hybrid.instance.encoding import make_instance
from hybrid.relax import cluster_pricing
from hybrid.relax.cluster_pricing import Reach, price_clusters
from hybrid.relax.cluster_rows import new_stack, rows_of_clusters
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from tests.solver.forests import SPATIAL, connected_sets, grid, problems


def gains_by_list(lp, layer, y):
    """What each cluster gains, with its place in the cuts worked out from their definition."""
    pool, at, rows = lp.clusters.pool, lp.placement, lp.rows
    edges = np.argwhere(np.triu(pool.graph.matrix().toarray()))
    gains, sums = {}, rows.sums.toarray()
    for cluster in connected_sets(Forest(pool.graph.area, edges))[1]:
        own, column = sorted(cluster), np.zeros(len(rows))
        credit = at.credit[layer, own]
        fits = len(own) == 1 or pool.graph.area[own].sum() <= lp.instance.limit
        if fits and credit.min() >= 0 and credit.sum() >= at.least:
            resources = np.unique(pool.uses.take(np.array(own)).items).astype(int)
            np.add.at(column, at.resource_rows.take(resources * at.layers + layer).items, 1)
            for k, weights in enumerate(sums, rows.master.height):
                column[k] = weights @ column // 2
            gains[cluster] = -column @ y
    return gains


def best_packing(gains):
    @cache
    def best(free):
        return max((g + best(free - c) for c, g in gains.items() if g > 0 and c <= free), default=0)

    return best(frozenset().union(*gains))


@settings(max_examples=2 * settings().max_examples)
@given(
    problems(stands=8, extras=SPATIAL)
    | st.builds(grid, st.just(3), st.just(2), st.integers(0, 99), greenup=st.integers(1, 2)),
    st.sampled_from([1, 3, 10**6]),
    st.integers(0, 99),
)
def test_no_clusters_gain_more_than_the_search_proves_at_any_prices(problem, nodes, seed):
    instance, random = make_instance(problem), np.random.default_rng(seed)
    pool = make_pool(instance, 9)
    if not len(pool.stands):
        return
    lp = Relaxation(Master(instance), pool)
    for rank in (1, 2):
        lp.advance(100)
        lp.add_cuts(random, rank)
    y = (lp.y + random.normal(0, 0.3, len(lp.y)) * lp.rows.scale).clip(lp.rows.lower)
    stack, reach = new_stack(lp.rows, pool), Reach(1.0, nodes, 3)
    offer = price_clusters(pool, instance.limit, lp.placement, stack, y, reach, lambda: False)
    listed = [gains_by_list(lp, layer, y) for layer in range(lp.placement.layers)]
    assert offer.most >= sum(map(best_packing, listed)) - 1e-9
    found = [
        listed[k][frozenset(c)] for c, k in zip(offer.clusters.each(), offer.layers, strict=True)
    ]
    assert sum(found) == pytest.approx(offer.found) and min(found, default=1) > 0
    assert -rows_of_clusters(stack, offer.clusters, offer.layers).matrix(
        len(y)
    ) @ y == pytest.approx(found)
    if nodes > 1000:
        assert offer.most == pytest.approx(offer.found, abs=1e-6)


@settings(max_examples=2 * settings().max_examples)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 5]), st.sampled_from([0, 1, 3]))
def test_each_roots_bound_holds_and_no_margin_rises(seed, nodes, passes):
    """The proof in `_branch_and_bound`, root by root, with the margins evened out only in part."""
    instance, random = make_instance(grid(3, 1, seed % 99)), np.random.default_rng(seed)
    lp = Relaxation(Master(instance), pool := make_pool(instance, 9))
    y = random.random(len(lp.y)) * lp.rows.scale * np.where(lp.rows.lower < 0, -4, 1)
    gains, real, searched = gains_by_list(lp, 0, y), cluster_pricing._branch_and_bound, []

    def one_by_one(prices, uses, branch, stack, layer, y, roots, density, reach, found):
        for root in roots:
            free = np.flatnonzero(branch.status == cluster_pricing.FREE)
            assert (prices.margin / prices.graph.area)[free].max() <= density[root] + 1e-9
            most = max(g for c, g in gains.items() if root in c and c <= set(free))
            before, one, margins = found.sums[1], np.array([root]), prices.margin.copy()
            real(prices, uses, branch, stack, layer, y, one, density, reach, found)
            assert found.sums[1] - before >= most - 1e-9
            assert (prices.margin - margins)[free[free != root]].max(initial=0) <= 1e-9
            searched.append(root)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster_pricing, "_branch_and_bound", one_by_one)
        given = pool, instance.limit, lp.placement, new_stack(lp.rows, pool), y
        price_clusters(*given, Reach(1.0, nodes, passes), lambda: False)
    assert searched or max(gains.values()) <= 0


def test_a_search_that_gives_up_hope_or_is_stopped_proves_nothing():
    instance = make_instance(grid(4))
    lp = Relaxation(Master(instance), pool := make_pool(instance, 9))
    y = np.where(lp.rows.lower < 0, -1.0, 0)
    given = pool, instance.limit, lp.placement, new_stack(lp.rows, pool), y
    assert price_clusters(*given, Reach(1.0, 99, 3), lambda: False).most < np.inf
    assert price_clusters(*given, Reach(0.9, 99, 3), lambda: False).most == np.inf
    assert price_clusters(*given, Reach(1.0, 99, 3), lambda: True).most == np.inf


def test_a_pool_leaves_out_the_small_stands_that_make_too_large_a_cluster():
    star = Forest([12, 12, 1, 1, 1, 1], [(0, k) for k in range(1, 6)])
    instance = make_instance(Problem(star, Plan(1), Rules(20), np.ones((6, 1))))
    kept = [sorted(instance.graph.area[make_pool(instance, k).stands]) for k in (2, 9)]
    assert kept == [[1, 12, 12], [1, 1, 1, 1, 12, 12]]
