"""Diving: fix the cuts that the LP is surest of, solve it a little further, and repeat."""

import numpy as np

from hybrid.model.arrays import Ints
from hybrid.relax.program import Relaxation
from hybrid.search.construct import close_options
from hybrid.search.search import Search

SURE, NEGLIGIBLE = 0.95, 0.02  # shares of a stand


def dive(
    root: Relaxation,
    search: Search,
    pace: float = 0.03,
    kept: Ints | None = None,
    its=40,
    wpow=0.4,
    noise=0.05,
    every=0,
) -> bool:
    """Leave `search` at the dive's schedule, which may miss the side rows by a little.

    Each step fixes the share `pace` of the undecided stands. The cuts in `kept` are fixed first.
    """
    instance, state = search.instance, search.state
    lp = root.fork()
    is_open = instance.allowed.copy()
    is_open[:, 0] = False
    if not search.start(kept):
        return False
    weight = (lp.worth / lp.worth.mean()) ** wpow  # valuable stands are decided first
    step = 0
    while not search.pause(search):
        close_options(instance, state, is_open)
        lp.restrict(is_open, state.period)
        lp.step(its)
        lp.renew_columns()
        step += 1
        if every and step % every == 0:
            lp.add_halves(search.random)
            lp.step(its)
        shares = lp.shares() * is_open
        share, choice = shares.max(axis=1), shares.argmax(axis=1)
        undecided = (state.period == 0) & (share > NEGLIGIBLE)
        if not undecided.any():
            break
        unsure = np.flatnonzero(undecided & (share < SURE))
        rank = share[unsure] * weight[unsure] + noise * search.random.random(len(unsure))
        next_up = unsure[np.argsort(-rank)[: max(2, int(pace * len(unsure)))]]
        search.add_cuts(np.r_[np.flatnonzero(undecided & (share >= SURE)), next_up], choice)
    state.multipliers[:] = root.prices
    return search.start(state.period.copy())
