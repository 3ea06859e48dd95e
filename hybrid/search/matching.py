"""Meeting the side rows to the last digit, where many stands are worth alike in several periods.

Annealing leaves about a thousandth of a stand unused in each row. Here the totals that have a price
are taken one by one. A small LP says what the next should be, and among the subsets of some 24
changes that cost nothing, one is found that meets it: half of them against the other half.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.search.construct import fitting
from hybrid.search.search import Search

MOST_CHANGES, MOST_TOTALS = 24, 30  # in a subset, and in all
SUBSETS, TRIALS = 1000, 40  # that are held against the side rows, and against the map
SKIPPED = 0.0, 0.1, 0.2  # shares of the changes, or each try would find the same subset
MOST_ENTRIES = 3000
LP_SECONDS = 0.01  # what one counts as in a counted run
MARGIN = 2e-6  # of a stand, inside each row, for each total that is still to be met


class _Plan(NamedTuple):
    """An LP's solution."""

    totals: Floats
    losses: Floats  # of each entry, against the best of its stand
    prices: Floats  # of the side rows


def may_match(instance: Instance) -> bool:
    """In a larger forest, what is left unused is too little to matter."""
    is_small = len(instance.choices.items) <= MOST_ENTRIES
    return bool(is_small and instance.rows.size and not instance.min_block)


def match(search: Search, budget: float) -> None:
    """Change the search's schedule, by options that lose under `budget` at the LP's prices.

    The result may miss the side rows.
    """
    instance, state, random = search.instance, search.state, search.random
    stands, options = instance.choices.owners().astype(np.int64), instance.choices.items
    usage, values = instance.usage(options, instance.scale[stands]), instance.entry_values()
    sizes = abs(rows := instance.rows.matrix())
    first = _solve(search, usage, np.ones(len(options), bool), 0.0)
    order = stands[:0] if first is None else _order(instance, sizes.T @ first.prices, random)
    is_free = np.ones(instance.rows.totals, bool)
    for done, total in enumerate(order):
        held = np.flatnonzero(instance.taken(state.choice))
        change = (usage - usage[held[stands]]).tocsc()
        plan = _solve(search, usage, abs(change) @ ~is_free == 0, MARGIN * (len(order) - done))
        if plan is None or search.pause(search):
            return
        amounts, losses = change[:, [total]].toarray().ravel(), plan.losses
        losses = losses - losses[held[stands]]
        useful = _sample(stands, np.where(losses < budget, amounts, 0), random)
        missing = plan.totals[total] - instance.totals(state.choice)[total]
        steepness = (sizes.T @ plan.prices)[total]
        subsets = _nearest_sums(amounts[useful], losses[useful], missing, steepness)
        is_free[total] = False
        is_last = total == order[-1]
        if is_last:  # nothing is left to make up for it, so what counts is its own value
            gains = (values - values[held[stands]])[useful]
            subsets = subsets[np.argsort(-(subsets @ gains), kind="stable")]
        excess = instance.excess(state.choice) + subsets @ (change[useful] @ rows.T).toarray()
        holds = (excess[:, (sizes @ is_free == 0) | is_last] <= 0).all(axis=1)
        _take_first(search, [useful[subset] for subset in subsets[holds][:TRIALS]])


def _order(instance: Instance, steepness: Floats, random: np.random.Generator) -> Ints:
    """The totals of the dearest rows, forwards or backwards in time."""
    weights = steepness * instance.largest_totals()
    dearest = np.argsort(-weights, kind="stable")[:MOST_TOTALS]
    order = np.sort(dearest[weights[dearest] > weights.max() * 10 ** random.uniform(-3, -1)])
    return order[:: random.choice([1, -1])]


def _sample(stands: Ints, amounts: Floats, random: np.random.Generator) -> Ints:
    """Entries of different stands. As far as may be, as many add to the total as take from it."""
    entries = random.permutation(np.flatnonzero(amounts))
    entries = random.permutation(entries[np.unique(stands[entries], return_index=True)[1]])
    entries = entries[random.random(len(entries)) > random.choice(SKIPPED)]
    adds = amounts[entries] > 0
    turn = np.where(adds, np.cumsum(adds), np.cumsum(~adds))
    return entries[np.argsort(turn, kind="stable")[:MOST_CHANGES]]


def _solve(search: Search, usage: sparse.csr_array, is_open: Flags, margin: float) -> _Plan | None:
    """Among the open entries that fit the map as it is, with no rule but the side rows."""
    from scipy.optimize import linprog  # slow to import

    instance, state, choices = search.instance, search.state, search.instance.choices
    fitting(instance, state, choices.owners().astype(np.int64), choices.items, is_open)
    is_open |= instance.taken(state.choice)
    search.timer.count(LP_SECONDS)
    rows, own = instance.rows, instance.choices.where(is_open)
    values, matrix = instance.entry_values(), rows.matrix() @ usage.T
    each = sparse.csr_array((np.ones(len(own.items)), np.arange(len(own.items)), own.start))
    is_movable = abs(matrix[:, is_open] @ sparse.diags_array(1.0 * (own.sizes > 1)[own.owners()]))
    rhs = rows.limits["rhs"] - margin * (is_movable.sum(axis=1) > 0)
    found = linprog(-values[is_open], matrix[:, is_open], rhs, each, np.ones(own.size))
    if not found.success:
        return None
    prices = -found.ineqlin.marginals
    gains = np.where(is_open, values - prices @ matrix, -np.inf)
    losses = np.repeat(instance.choices.reduce(np.maximum, gains), instance.choices.sizes) - gains
    return _Plan(found.x @ usage[is_open], losses, prices)


def _nearest_sums(amounts: Floats, losses: Floats, wanted: float, steepness: float) -> Flags:
    """(subsets, changes), best first: those that lose least, if missing `wanted` costs too."""
    half = len(amounts) // 2
    left, right = (
        np.arange(2**count)[:, None] >> np.arange(count) & 1 > 0
        for count in (half, len(amounts) - half)
    )
    right = right[np.argsort(right @ amounts[half:], kind="stable")]
    sums, rest = right @ amounts[half:], wanted - left @ amounts[:half]
    beside = (np.searchsorted(sums, rest)[:, None] + [-1, 0]).clip(0, len(sums) - 1)
    costs = steepness * np.abs(sums[beside] - rest[:, None]) + (right @ losses[half:])[beside]
    best = np.argsort(costs + (left @ losses[:half])[:, None], axis=None, kind="stable")[:SUBSETS]
    return np.hstack([left[best // 2], right[beside.ravel()[best]]])


def _take_first(search: Search, subsets: list[Ints]) -> None:
    """Go by the first subset of entries that fit together."""
    instance, before = search.instance, search.state.choice.copy()
    stands = instance.choices.owners()
    for entries in subsets:
        wanted = before.copy()
        wanted[stands[entries]] = instance.choices.items[entries]
        search.add(stands[entries], wanted)
        if np.array_equal(search.state.choice, wanted):
            return
        search.load(before)
