"""The moves that annealing and tabu search share: change one stand, swap two, insert and evict.

Values and prices are tested first, and openings are flooded only for a move that could be taken.
"""

from typing import Any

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

REJECTED = -np.inf
MOST_EVICTIONS = 3  # in one ejection chain
LONGEST_CHAIN = LONGEST_MOVE // 4  # shifts; the rest of a move is kept for mending blocks
MOST_FILLERS = 64  # neighbours that are offered the place that a stand has left
NEAREST, SPANS = 4, 5  # a peer is sought within this distance in rank, or that many doublings of it
STRAY = 8  # one in this many options is drawn from beyond a shortlist


@inlined
def propose(instance: Instance, state: State, menu: Menu, least: float) -> float:
    """Try a random move.

    If it is legal and gains at least `least`, penalties included, it is left staged but
    uncommitted and its gain is returned. Otherwise nothing changes and REJECTED is returned.
    """
    scalars = state.scalars[0]
    before = scalars.value
    v = menu.stands[below(state.scalars, len(menu.stands))]
    kind = below(state.scalars, 100)
    if kind < menu.swaps:
        made = _swap(instance, state, menu, v, least)
    else:
        deficit = menu.deficit if kind < menu.swaps + menu.evictions else 0.0
        made = _insert(instance, state, menu, v, _draw(instance, state, menu, v), least, deficit)
    if made and instance.min_block > 0:
        made = mend_blocks(instance, state, menu)
    if made:
        gained = scalars.value - before - stage(instance, state)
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
def _some_cut(instance: Instance, state: State, v: int) -> int:
    """The period of one of stand v's clear-cuts, or 0."""
    option = instance.options[state.choice[v]]
    count = option.last_spell - option.first_spell
    pick = below(state.scalars, count) if count > 1 else 0
    return instance.patterns.spells[option.first_spell + pick].period if count else 0


@inlined
def _partner(state: State, menu: Menu, v: int, t: int) -> int:
    """Any stand; or, if the menu has peers, one of about stand v's size in period t."""
    if not (len(menu.peers) and t):
        return menu.stands[below(state.scalars, len(menu.stands))]
    span = NEAREST << below(state.scalars, SPANS)
    place = menu.places[t, v] + below(state.scalars, 2 * span + 1) - span
    return menu.peers[t, min(max(place, 0), len(state.choice) - 1)]


@inlined
def _swap(instance: Instance, state: State, menu: Menu, v: int, least: float) -> bool:
    """Exchange the periods of two stands' cuts, which leaves the volumes nearly as they were."""
    s = _some_cut(instance, state, v)
    u = _partner(state, menu, v, s)
    t = _some_cut(instance, state, u)
    p, q = menu.by_period[v, t], menu.by_period[u, s]
    if s == t or p == NONE or q == NONE or u == v:
        return False
    gained = gain(instance, state, v, p) - gain(instance, state, v, state.choice[v])
    if gained + gain(instance, state, u, q) - gain(instance, state, u, state.choice[u]) < least:
        return False
    shift(instance, state, u, IDLE)
    other: Any = np.int64(u)  # the items of a tuple that is looped over must be of one type
    for stand, option in ((v, p), (other, q)):
        if obstacles(instance, state, stand, option):
            return False
        shift(instance, state, stand, option)
    return True


@inlined
def _insert(
    instance: Instance, state: State, menu: Menu, v: int, p: int, least: float, deficit: float
) -> bool:
    """Give stand v option p. With any `deficit`, evict what is in its way and fill the gaps."""
    gained = gain(instance, state, v, p) - gain(instance, state, v, state.choice[v])
    if gained < least:
        return False
    evicted = 0
    while True:
        count = obstacles(instance, state, v, p)
        if not count:
            break
        if not deficit or evicted == MOST_EVICTIONS:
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
    while evicted and k < state.scalars[0].shifts and gained > least - deficit:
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
