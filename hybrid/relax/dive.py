"""Diving: fix the options that the LP is surest of, solve it a little further, and repeat."""

import numpy as np

from hybrid.instance.instance import IDLE
from hybrid.model.base.arrays import Ints
from hybrid.model.base.sets import Sets
from hybrid.relax.relaxation import Relaxation
from hybrid.search.construct import fitting
from hybrid.search.search import Search

SURE, NEGLIGIBLE = 0.95, 0.02  # shares of a stand that are fixed at once, and that never are
ITERATIONS = 35  # between fixings
VALUE_POWER = 0.4  # valuable stands are decided first, by this power of their value
NOISE = 0.05  # in that order, so that dives differ
FEWEST, TAIL_PART = 2, 40  # no step is smaller than if one stand in this many were undecided


def dive(
    root: Relaxation,
    search: Search,
    pace: float,
    kept: Ints | None = None,
    iterations: int = ITERATIONS,
) -> bool:
    """Leave `search` at the dive's schedule, which may miss the side rows by a little.

    Each step fixes the share `pace` of the undecided stands. The options in `kept` are fixed first.
    """
    instance, state, lp = search.instance, search.state, root.fork()
    if not search.start(kept, partial=True):
        return False
    lp.add_options(np.flatnonzero(instance.taken(state.choice)))
    weight = (lp.worth / lp.worth.mean()) ** VALUE_POWER
    fewest = max(FEWEST, int(pace * len(weight) / TAIL_PART))
    while not search.pause(search):
        held = state.choice[lp.options.stands]
        is_open = held == IDLE
        fitting(instance, state, lp.options.stands, lp.options.options, is_open)
        lp.restrict(is_open | (held == lp.options.options), state.choice)
        lp.step(iterations)
        lp.renew_clusters()
        stands, options = lp.options.stands, lp.options.options
        columns = Sets(np.searchsorted(stands, np.arange(len(state.choice) + 1)), options)
        shares = lp.x[: len(options)]
        best = columns.best(shares)
        share, choice = np.r_[shares, 0][best], np.r_[options, IDLE][best]
        undecided = (state.choice == IDLE) & (share > NEGLIGIBLE)
        if not undecided.any():
            break
        unsure = np.flatnonzero(undecided & (share < SURE))
        rank = share[unsure] * weight[unsure] + NOISE * search.random.random(len(unsure))
        next_up = unsure[np.argsort(-rank)[: max(fewest, int(pace * len(unsure)))]]
        search.add(np.r_[np.flatnonzero(undecided & (share >= SURE)), next_up], choice)
    return search.start(state.choice.copy())
