"""Moves in which stands trade the periods of their cuts, so that the volumes stay nearly even."""

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.runtime.jit import inlined
from hybrid.search.menu import NONE, Menu
from hybrid.search.state import State, below, is_cut

NEAREST, SPANS = 4, 5  # a peer is sought within this distance in rank, or that many doublings of it
MOST_TURNS = 6  # of an exchange
WHOLE_BLOCK = 3  # one in this many stands that could go alone takes its block along
MOST_SCANNED = 64  # options of a stand; of more, only the shortlist is searched
DRAWS = 3  # for each period, in the search for a stand that is cut in one of them


@inlined
def plan_trade(
    instance: Instance, state: State, menu: Menu, v: int, is_swap: bool, blocks: bool | None
) -> int:
    """Plan to move a cut of stand v from period s to t, and others back. Returns the plan's length.

    A *swap* moves one back. An *exchange* moves some either way, to even out the first total that
    stand v changes, and ends where that is nearest to what it was. Period 0 stands for no cut.
    Under a minimum block, a stand may take others of its period along.
    """
    s, u = _some_cut(instance, state, v), v
    if is_swap:
        u = _partner(state, menu, v, s)
        t = _some_cut(instance, state, u)
    else:
        t = below(state.scalars, menu.by_period.shape[1])
    turns = 2 if is_swap else 2 + below(state.scalars, MOST_TURNS - 1)
    stand, old, new, count, best = v, s, t, 0, 0
    total, first, uneven, least = NONE, 0.0, 0.0, np.inf
    for turn in range(turns if s != t else 0):
        if turn and not is_swap:
            old, new = (t, s) if uneven * first > 0 else (s, t)
            stand = _cut_in(instance, state, menu, old)
        elif turn:
            stand, old, new = u, t, s
        if stand == NONE:
            break
        for k in range(_party(instance, state, stand, old, new, blocks)):
            stand = state.flood[k]
            p = _retimed(instance, state, menu, stand, old, new)
            for j in range(count):
                p = NONE if state.plan[j, 0] == stand else p
            if p == NONE or p == state.choice[stand] or count == len(state.plan):
                return best
            state.plan[count, 0], state.plan[count, 1], count = stand, p, count + 1
            if not is_swap:
                total, change = _change(instance, state.choice[stand], p, total)
                uneven += instance.scale[stand] * change
        first = first if turn else uneven
        if abs(uneven) < least and (turn or not is_swap):
            best, least = count, abs(uneven)
    return best


@inlined
def _party(instance: Instance, state: State, v: int, s: int, t: int, blocks: bool | None) -> int:
    """The stands that go from period s to t with stand v, as `flood[:k]`. Returns k.

    That is its whole block, or enough uncut stands for one, if it needs them or else by chance.
    """
    state.flood[0] = v
    if blocks is None:
        return 1
    area, start, neighbours = instance.graph
    is_welcome = area[v] >= instance.min_block or not t
    for edge in range(start[v], start[v + 1]):
        is_welcome |= is_cut(instance, state, neighbours[edge], t)
    if is_welcome and (not s or below(state.scalars, WHOLE_BLOCK)):
        return 1
    state.scalars[0].stamp += 1
    state.seen[v] = stamp = state.scalars[0].stamp
    size, done, count = area[v], 0, 1
    while done < count:
        w, done = state.flood[done], done + 1
        degree = start[w + 1] - start[w]
        offset = below(state.scalars, degree)
        for k in range(degree):
            u = neighbours[start[w] + (k + offset) % degree]
            if state.seen[u] != stamp and _is_in(instance, state, u, s):
                state.flood[count], state.seen[u], count = u, stamp, count + 1
                size += area[u]
                if count == len(state.plan) or (size >= instance.min_block and not s):
                    return count
    return count


@inlined
def _is_in(instance: Instance, state: State, v: int, t: int) -> bool:
    """Whether stand v is clear-cut in period t, or never if that is 0."""
    option = instance.options[state.choice[v]]
    return is_cut(instance, state, v, t) if t else option.first_spell == option.last_spell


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
    """A random stand that is in period t, or else NONE."""
    count = len(menu.stands)
    at, stride = below(state.scalars, count), 1 + below(state.scalars, count)
    for _ in range(min(count, DRAWS * menu.by_period.shape[1])):
        at += stride - count * (at + stride >= count)
        if _is_in(instance, state, menu.stands[np.uint64(at)], t):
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
