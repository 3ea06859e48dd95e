"""The moves that annealing and tabu search share: change one stand, trade periods, or evict.

Values and prices are tested first, and openings are flooded only for a move that could be taken.
"""

import numpy as np

from hybrid.instance.instance import IDLE, Instance
from hybrid.runtime.jit import inlined
from hybrid.search.blocks import mend_blocks
from hybrid.search.menu import NONE, Menu
from hybrid.search.penalties import stage
from hybrid.search.state import (
    LONGEST_MOVE,
    State,
    below,
    gain,
    is_movable,
    obstacles,
    shift,
    spells_of,
    undo,
)
from hybrid.search.trades import plan_trade

REJECTED = -np.inf
MOST_EVICTIONS = 3  # in one ejection chain
LONGEST_CHAIN = LONGEST_MOVE // 4  # shifts; the rest of a move is kept for mending blocks
MOST_FILLERS = 64  # neighbours that are offered the place that a stand has left
STRAY = 8  # one in this many options is drawn from beyond a shortlist


@inlined
def propose(
    instance: Instance, state: State, menu: Menu, least: float, blocks: bool | None
) -> float:
    """Try a random move.

    If it is legal and gains at least `least`, penalties included, it is left staged but
    uncommitted and its gain is returned. Otherwise nothing changes and REJECTED is returned.
    For `blocks`, see `mend_blocks`.
    """
    scalars = state.scalars[0]
    before = scalars.value
    v = menu.stands[below(state.scalars, len(menu.stands))]
    kind = below(state.scalars, 100)
    if kind >= 100 - menu.evictions:
        made = _insert(instance, state, menu, v, _draw(instance, state, menu, v), least)
    else:
        if kind < menu.swaps + menu.exchanges:
            count = plan_trade(instance, state, menu, v, kind < menu.swaps, blocks)
        else:
            count, state.plan[0, 0], state.plan[0, 1] = 1, v, _draw(instance, state, menu, v)
        made = count > 0 and _carry_out(instance, state, count, least, menu.exchanges > 0)
    if made and instance.min_block > 0:
        made = mend_blocks(instance, state, menu, blocks)
    if made:
        gained = scalars.value - before - stage(instance, state, scalars.shifts)
        if gained >= least:
            return gained
    undo(instance, state)
    scalars.value = before
    return REJECTED


@inlined
def _draw(instance: Instance, state: State, menu: Menu, v: int) -> int:
    """A random option of stand v, other than the one that it has if it has another."""
    start, items = menu.shortlist
    count = start[v + 1] - start[v]
    every = instance.choices.start[v + 1] - instance.choices.start[v]
    if count < every and not below(state.scalars, STRAY):
        (start, items), count = instance.choices, every
    p = items[start[v] + below(state.scalars, count - 1)]
    return items[start[v] + count - 1] if p == state.choice[v] else p


@inlined
def _carry_out(instance: Instance, state: State, count: int, least: float, stiff: bool) -> bool:
    """Make the first `count` changes of the plan, if they gain enough and all fit.

    `stiff` penalties turn down most moves that the prices pass, so they are then tested first too.
    """
    priced = gained = 0.0
    for k in range(count):
        v, p = state.plan[k, 0], state.plan[k, 1]
        was = state.choice[v]
        priced += gain(instance, state, v, p) - gain(instance, state, v, was)
        gained += instance.scale[v] * (instance.options[p].value - instance.options[was].value)
        state.log[k, 0], state.log[k, 1], state.log[k, 2] = v, was, p
    if priced < least or (stiff and gained - stage(instance, state, count) < least):
        return False
    for k in range(1, count):
        shift(instance, state, state.plan[k, 0], IDLE)
    for k in range(count):
        if obstacles(instance, state, state.plan[k, 0], state.plan[k, 1]):
            return False
        shift(instance, state, state.plan[k, 0], state.plan[k, 1])
    return True


@inlined
def _insert(instance: Instance, state: State, menu: Menu, v: int, p: int, least: float) -> bool:
    """Give stand v option p, evict what is in its way, and fill the gaps."""
    gained = gain(instance, state, v, p) - gain(instance, state, v, state.choice[v])
    if gained < least:
        return False
    evicted = 0
    while True:
        count = obstacles(instance, state, v, p)
        if not count:
            break
        if evicted == MOST_EVICTIONS:
            return False
        near = below(state.scalars, 1 + below(state.scalars, count - 1))
        u = state.flood[1 + near]
        if not is_movable(instance, state, u):
            return False
        gained += shift(instance, state, u, IDLE)
        evicted += 1
    shift(instance, state, v, p)
    for k in range(evicted):
        gained += _place_again(instance, state, menu, state.log[k, 0])
    k = 0
    while evicted and k < state.scalars[0].shifts and gained > least - menu.deficit:
        for j in spells_of(instance, state.log[k, 1]):
            left = instance.patterns.spells[j].period
            gained += _fill(instance, state, menu, state.log[k, 0], left)
        k += 1
    return gained >= least


@inlined
def _place_again(instance: Instance, state: State, menu: Menu, v: int) -> float:
    """Give an evicted stand the best listed option that fits. Returns the gain, or REJECTED."""
    own = menu.shortlist.items[menu.shortlist.start[v] : menu.shortlist.start[v + 1]]
    for k in range(len(own)):
        state.gains[k] = gain(instance, state, v, own[k])
    rest = menu.by_period[v, 0]
    at_rest = REJECTED if rest == NONE else gain(instance, state, v, rest)
    while True:
        best, most = NONE, at_rest
        for k in range(len(own)):
            if state.gains[k] > most:
                best, most = k, state.gains[k]
        if best == NONE and rest <= IDLE:
            return at_rest
        p = rest if best == NONE else own[best]
        if not obstacles(instance, state, v, p):
            return shift(instance, state, v, p)
        state.gains[best] = REJECTED


@inlined
def _fill(instance: Instance, state: State, menu: Menu, v: int, t: int) -> float:
    """Stand v has left period t: move in each neighbour that gains by it. Returns the gain."""
    _, start, neighbours = instance.graph
    gained, first, last = 0.0, start[v], start[v + 1]
    if last - first > MOST_FILLERS:
        first += below(state.scalars, last - first - MOST_FILLERS + 1)
        last = first + MOST_FILLERS
    for edge in range(first, last):
        u = neighbours[edge]
        p = menu.by_period[u, t]
        if (
            p != NONE
            and gain(instance, state, u, p) > gain(instance, state, u, state.choice[u])
            and state.scalars[0].shifts < LONGEST_CHAIN
            and not obstacles(instance, state, u, p)
        ):
            gained += shift(instance, state, u, p)
    return gained
