"""The moves that annealing and tabu search share: change one stand, swap two, insert and evict.

Values and prices are tested first, and openings are flooded only for a move that could be taken.
"""

from typing import NamedTuple

import numpy as np

from hybrid.core.instance import Instance
from hybrid.core.jit import inlined, subroutine
from hybrid.model.arrays import Ints
from hybrid.search.penalties import penalty
from hybrid.search.state import (
    LONGEST_MOVE,
    State,
    below,
    gain,
    obstacles,
    shift,
    small_block,
    undo,
)

REJECTED = -np.inf
MOST_EVICTIONS = 3
MOST_FILLERS = 64  # neighbours that are offered the place that a stand has left


class Menu(NamedTuple):
    """Which moves to try."""

    stands: Ints
    swaps: int  # percent of the moves
    evictions: int  # percent; the rest change one stand
    hope: float  # how far behind an eviction may be, and still be followed up


@inlined
def propose(instance: Instance, state: State, menu: Menu, least: float) -> float:
    """Try a random move.

    If it is legal and gains at least `least`, penalties included, it is left applied but
    uncommitted and its gain is returned. Otherwise nothing changes and REJECTED is returned.
    """
    scalars = state.scalars[0]
    before = scalars.value - scalars.penalty
    v = menu.stands[below(state.scalars, len(menu.stands))]
    kind = below(state.scalars, 100)
    if kind < menu.swaps:
        u = menu.stands[below(state.scalars, len(menu.stands))]
        made = _swap(instance, state, v, u, least)
    else:
        t = below(state.scalars, instance.allowed.shape[1] - 1)
        t += t >= state.period[v]
        hope = menu.hope if kind < menu.swaps + menu.evictions else 0.0
        made = _insert(instance, state, v, t, least, hope)
    if made and instance.min_block > 0:
        made = _mend_blocks(instance, state)
    if made:
        gained = scalars.value - penalty(instance.rows, state) - before
        if gained >= least:
            return gained
    undo(instance, state)
    return REJECTED


@inlined
def _swap(instance: Instance, state: State, v: int, u: int, least: float) -> bool:
    """Exchange the periods of two stands, which leaves the volumes nearly as they were."""
    s, t = state.period[v], state.period[u]
    if s == t or not (instance.allowed[v, t] and instance.allowed[u, s]):
        return False
    gained = gain(instance, state, v, t) - gain(instance, state, v, s)
    if gained + gain(instance, state, u, s) - gain(instance, state, u, t) < least:
        return False
    shift(instance, state, u, 0)
    for stand, period in ((v, t), (u, s)):
        if obstacles(instance, state, stand, period):
            return False
        shift(instance, state, stand, period)
    return True


@inlined
def _insert(instance: Instance, state: State, v: int, t: int, least: float, hope: float) -> bool:
    """Give stand v option t. With any `hope`, evict what is in its way and fill the gaps."""
    if not instance.allowed[v, t]:
        return False
    gained = gain(instance, state, v, t) - gain(instance, state, v, state.period[v])
    if gained < least:
        return False
    evicted = 0
    while True:
        count = obstacles(instance, state, v, t)
        if not count:
            break
        if not hope or evicted == MOST_EVICTIONS:
            return False
        near = below(state.scalars, 1 + below(state.scalars, count - 1))
        u = state.flood[1 + near]
        if not state.period[u] or not instance.allowed[u, 0]:
            return False
        gained += shift(instance, state, u, 0)
        evicted += 1
    shift(instance, state, v, t)
    for k in range(evicted):
        gained += _place_again(instance, state, state.log[k, 0])
    k = 0
    while evicted and k < state.scalars[0].shifts and gained > least - hope:
        gained += _fill(instance, state, state.log[k, 0], state.log[k, 1])
        k += 1
    return gained >= least


@inlined
def _place_again(instance: Instance, state: State, v: int) -> float:
    """Give an evicted stand the best option that fits. Returns the gain."""
    ceiling = np.inf
    while True:
        best, most = 0, 0.0
        for t in range(1, instance.allowed.shape[1]):
            worth = gain(instance, state, v, t)
            if most < worth < ceiling and instance.allowed[v, t]:
                best, most = t, worth
        if not best:
            return 0.0
        if not obstacles(instance, state, v, best):
            return shift(instance, state, v, best)
        ceiling = most


@inlined
def _fill(instance: Instance, state: State, v: int, t: int) -> float:
    """Stand v has left period t: move in each neighbour that gains by it. Returns the gain."""
    _, start, neighbours = instance.graph
    gained, first, last = 0.0, start[v], start[v + 1]
    if last - first > MOST_FILLERS:
        first += below(state.scalars, last - first - MOST_FILLERS + 1)
        last = first + MOST_FILLERS
    for edge in range(first, last if t else 0):
        u = neighbours[edge]
        if (
            instance.allowed[u, t]
            and gain(instance, state, u, t) > gain(instance, state, u, state.period[u])
            and state.scalars[0].shifts < LONGEST_MOVE // 4
            and not obstacles(instance, state, u, t)
        ):
            gained += shift(instance, state, u, t)
    return gained


@subroutine
def grow(instance: Instance, state: State, v: int, patience: int) -> bool:
    """Add random neighbours to stand v's block until it is large enough."""
    _, start, neighbours = instance.graph
    t = state.period[v]
    while True:
        count = small_block(instance, state, v)
        if not count:
            return True
        w = state.flood[below(state.scalars, count)]
        if not patience or start[w] == start[w + 1] or state.scalars[0].shifts == LONGEST_MOVE:
            return False
        u = neighbours[start[w] + below(state.scalars, start[w + 1] - start[w])]
        if state.period[u] == t or not instance.allowed[u, t] or obstacles(instance, state, u, t):
            patience -= 1
        else:
            shift(instance, state, u, t)


@subroutine
def _refuge(instance: Instance, state: State, v: int) -> int:
    """The best period in which stand v can join a neighbour's block instead of its own, or 0."""
    _, start, neighbours = instance.graph
    best, most = 0, 0.0
    for edge in range(start[v], start[v + 1]):
        t = state.period[neighbours[edge]]
        if t != state.period[v] and instance.allowed[v, t]:
            worth = gain(instance, state, v, t)
            if worth > most and not obstacles(instance, state, v, t):
                best, most = t, worth
    return best


@subroutine
def _mend_blocks(instance: Instance, state: State) -> bool:
    """Extend the move so that no block is too small: grow new and forced ones, rehouse the rest."""
    _, start, neighbours = instance.graph
    scalars = state.scalars[0]
    k = 0
    while k < scalars.shifts:
        v, was = state.log[k, 0], state.log[k, 1]
        if not grow(instance, state, v, 6):
            return False
        for edge in range(start[v], start[v + 1]):
            u = neighbours[edge]
            if state.period[u] == was and small_block(instance, state, u):
                if scalars.shifts == LONGEST_MOVE:
                    return False
                if instance.allowed[u, 0]:
                    shift(instance, state, u, _refuge(instance, state, u))
                elif not grow(instance, state, u, 6):
                    return False
        k += 1
    return True
