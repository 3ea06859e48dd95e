"""Diving: fix the cuts that the LP is surest of, solve it a little further, and repeat."""

import numpy as np

from hybrid.model.arrays import Ints
from hybrid.relax.program import Relaxation
from hybrid.search.construct import close_options
from hybrid.search.search import Search

SURE, NEGLIGIBLE = 0.95, 0.02  # shares of a stand
ITERATIONS = 35  # between fixings


def dive(root: Relaxation, search: Search, pace: float, kept: Ints | None = None) -> bool:
    """Leave `search` at the dive's schedule, which may miss the side rows by a little.

    Each step fixes the share `pace` of the undecided stands. The cuts in `kept` are fixed first.
    """
    instance, state, lp = search.instance, search.state, root.fork()
    is_open = instance.allowed.copy()
    is_open[:, 0] = False
    if not search.start(kept):
        return False
    weight = (lp.worth / lp.worth.mean()) ** 0.4  # valuable stands are decided first
    fewest = max(2, int(pace * len(weight) / 40))
    while not search.pause(search):
        close_options(instance, state, is_open)
        lp.restrict(is_open, state.period)
        lp.step(ITERATIONS)
        lp.renew_columns()
        shares = lp.shares() * is_open
        share, choice = shares.max(axis=1), shares.argmax(axis=1)
        undecided = (state.period == 0) & (share > NEGLIGIBLE)
        if not undecided.any():
            break
        unsure = np.flatnonzero(undecided & (share < SURE))
        rank = share[unsure] * weight[unsure] + 0.05 * search.random.random(len(unsure))
        next_up = unsure[np.argsort(-rank)[: max(fewest, int(pace * len(unsure)))]]
        search.add_cuts(np.r_[np.flatnonzero(undecided & (share >= SURE)), next_up], choice)
    return search.start(state.period.copy())
