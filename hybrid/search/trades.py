"""Moves in which stands trade the periods of their cuts, so that the volumes stay nearly even."""

from typing import Any

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.runtime.jit import inlined
from hybrid.search.menu import NONE, Menu
from hybrid.search.state import LONGEST_EXCHANGE, State, below, is_cut

NEAREST, SPANS = 4, 5  # a peer is sought within this distance in rank, or that many doublings of it
MOST_SCANNED = 64  # options of a stand; of more, only the shortlist is searched
DRAWS = 3  # for each period, in the search for a stand that is cut in one of them


@inlined
def plan_trade(instance: Instance, state: State, menu: Menu, v: int, is_swap: bool) -> int:
    """Plan to move a cut of stand v from period s to t, and others back. Returns the plan's length.

    A *swap* moves one back. An *exchange* moves some either way, to even out the first total that
    stand v changes, and ends where that is nearest to what it was. Period 0 stands for no cut.
    """
    s, u = _some_cut(instance, state, v), v
    if is_swap:
        u = _partner(state, menu, v, s)
        t = _some_cut(instance, state, u)
    else:
        t = below(state.scalars, menu.by_period.shape[1])
    longest = 2 if is_swap else 2 + below(state.scalars, LONGEST_EXCHANGE - 1)
    stand, old, new, best = v, s, t, 0
    total, first, uneven, least = NONE, 0.0, 0.0, np.inf
    for count in range(longest if s != t else 0):
        if count and not is_swap:
            old, new = (t, s) if uneven * first > 0 else (s, t)
            stand = _cut_in(instance, state, menu, old)
        elif count:
            stand, old, new = u, t, s
        for k in range(count):
            stand = NONE if state.plan[k, 0] == stand else stand
        p = NONE if stand == NONE else _retimed(instance, state, menu, stand, old, new)
        if p == NONE or p == state.choice[stand]:
            break
        state.plan[count, 0], state.plan[count, 1] = stand, p
        if not is_swap:
            total, change = _change(instance, state.choice[stand], p, total)
            uneven += instance.scale[stand] * change
            first = first if count else uneven
        if abs(uneven) < least and (count or not is_swap):
            best, least = count + 1, abs(uneven)
    return best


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
def _cut_in(instance: Instance, state: State, menu: Menu, t: int) -> int:
    """A random stand that is clear-cut in period t, or never if that is 0; or else NONE."""
    count = len(menu.stands)
    at, stride = below(state.scalars, count), 1 + below(state.scalars, count)
    for _ in range(min(count, DRAWS * menu.by_period.shape[1])):
        at += stride - count * (at + stride >= count)
        u: Any = np.uint32(menu.stands[np.uint64(at)])
        option = instance.options[state.choice[u]]
        if is_cut(instance, state, u, t) if t else option.first_spell == option.last_spell:
            return menu.stands[at]
    return NONE


@inlined
def _retimed(instance: Instance, state: State, menu: Menu, v: int, s: int, t: int) -> int:
    """Stand v's option with its cut in t for that in s; or else its best with a cut in t."""
    p, options = menu.by_period[v, t], instance.options
    toggled = (int(s > 0) << s % 64) ^ (int(t > 0) << t % 64)
    wanted = menu.cuts[options[state.choice[v]].pattern] ^ toggled
    if p == NONE or menu.cuts[options[p].pattern] == wanted:
        return p
    start, items = instance.choices
    if start[v + 1] - start[v] > MOST_SCANNED:
        start, items = menu.shortlist
    for k in range(np.uint64(start[v]), np.uint64(start[v + 1])):
        if menu.cuts[options[np.uint32(items[k])].pattern] == wanted:
            return items[k]
    return p


@inlined
def _change(instance: Instance, was: int, p: int, total: int) -> tuple[int, float]:
    """What option p adds to a total beyond what `was` does. With NONE, the first that differs."""
    old, new, uses = instance.options[was], instance.options[p], instance.uses
    i, j = old.first_use, new.first_use
    while i < old.last_use or j < new.last_use:
        leaving = uses[i].total if i < old.last_use else instance.rows.start.size
        coming = uses[j].total if j < new.last_use else instance.rows.start.size
        change, at = 0.0, min(leaving, coming)
        if leaving == at:
            change, i = -uses[i].amount, i + 1
        if coming == at:
            change, j = change + uses[j].amount, j + 1
        if at == total or (total == NONE and change):
            return at, change
        if at > total != NONE:
            break
    return total, 0.0
