"""Probing: what a large stand cannot do whole, though the LP lets it do so in part."""

from collections.abc import Callable

import numpy as np

from hybrid.formulations.master import Master
from hybrid.instance.instance import IDLE, Instance
from hybrid.model.base.arrays import Flags
from hybrid.model.base.thresholds import ROUNDING
from hybrid.relax.relaxation import Relaxation

LARGE = 0.2  # of what an average period is worth
MOST_OPTIONS = 20_000  # in all, past which an LP for each probe takes too long
ITERATIONS, ERROR = 5000, 1e-4  # either ends a probe
MISSES = 2  # probes that refute nothing, after which a stand is left


def has_large_stands(instance: Instance) -> bool:
    worth, periods = instance.worth(), instance.patterns.cut.shape[1] - 1
    small_enough = len(instance.choices.items) <= MOST_OPTIONS
    return bool(small_enough and instance.rows.size and worth.max() > LARGE * worth.sum() / periods)


def refuted(lp: Relaxation, least: float, stop: Callable[[], bool]) -> Flags:
    """Entries that no schedule worth `least` has. The LP must have no area rule.

    The largest stands are tried in turn, until one has no such entry. Each keeps at least one.
    """
    instance, shares, choices = lp.instance, lp.shares(), lp.instance.choices
    banned = np.zeros(len(shares), bool)
    for stand in np.argsort(-instance.worth(), kind="stable"):
        own, misses = np.arange(*choices.start[stand : stand + 2]), 0
        tried = own[choices.items[own] != IDLE]
        for entry in tried[np.argsort(-shares[tried], kind="stable")][: len(own) - 1]:
            if misses == MISSES or stop():
                break
            kept = ~banned
            kept[own] = own == entry
            banned[entry] = _falls_short(instance.restricted(kept), lp, least)
            misses += not banned[entry]
        if not banned[own].any():
            break
    return banned


def _falls_short(instance: Instance, near: Relaxation, least: float) -> bool:
    lp = Relaxation(Master(instance, blocks=False))
    lp.y, least = near.y[: len(lp.y)], least - ROUNDING * (abs(least) + lp.worth.sum())
    before = np.inf
    while lp.iterations < ITERATIONS and lp.advance() >= least:
        if lp.error < ERROR and before - lp.bound < ERROR * abs(lp.bound):
            break
        before = lp.bound
    return lp.bound < least
