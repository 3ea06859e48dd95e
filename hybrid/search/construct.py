"""Putting whole schedules, or many options at once, into a state."""

import numpy as np

from hybrid.instance.instance import IDLE, Instance
from hybrid.model.base.arrays import Flags, Ints
from hybrid.runtime.jit import inlined, kernel, subroutine
from hybrid.search.blocks import grow
from hybrid.search.menu import NONE, Menu
from hybrid.search.state import (
    State,
    below,
    gain,
    is_cut,
    is_movable,
    mark_changed,
    obstacles,
    place,
    small_block,
    spells_of,
    undo,
)

TRIES = 10  # at growing a block around the cuts that are there, before any is evicted
PATIENCE = 20  # neighbours that may refuse in each try: more than in a move, as it must be grown
PUSH_AT_ONCE = 3  # one time in this many, those tries are skipped
MOST_EVICTIONS = 12  # to make way for one option
SAMPLE = 8  # options, on average, among which a stand that fits nowhere seeks the fewest conflicts


@subroutine
def _put(instance: Instance, state: State, v: int, p: int) -> None:
    place(instance, state, v, p)
    mark_changed(state, v)


@subroutine
def _in_the_way(instance: Instance, state: State, v: int, p: int) -> int:
    """`obstacles`, compiled once for all that is done here."""
    return obstacles(instance, state, v, p)


@kernel
def assign(instance: Instance, state: State, stands: Ints, choice: Ints, careful: bool) -> None:
    """Give each of `stands` its option in `choice`; if `careful`, only where that fits."""
    for v in stands:
        p = choice[v]
        if p != state.choice[v] and not (careful and _in_the_way(instance, state, v, p)):
            _put(instance, state, v, p)


@kernel
def fitting(instance: Instance, state: State, stands: Ints, options: Ints, is_open: Flags) -> None:
    """Clear the open options that their stands cannot take now."""
    for j in range(len(is_open)):
        is_open[j] = is_open[j] and not _in_the_way(instance, state, stands[j], options[j])


@kernel
def house(instance: Instance, state: State, menu: Menu, waiting: Ints, patience: int) -> bool:
    """Give every waiting stand an option, by min-conflicts search. False if one still waits.

    A stand that fits nowhere evicts others, at most `patience` times. `waiting` is scratch.
    """
    count = 0
    for v in range(len(state.choice)):
        if state.choice[v] == IDLE and instance.choices.items[instance.choices.start[v]] != IDLE:
            waiting[count], count = v, count + 1
    while count:
        pick = below(state.scalars, count)
        v, p = waiting[pick], _best_fit(instance, state, waiting[pick])
        if p == NONE:
            if not patience:
                return False
            p, patience = _fewest_conflicts(instance, state, v), patience - 1
            count = _make_way(instance, state, menu, v, p, waiting, count)
        if not _in_the_way(instance, state, v, p):
            _put(instance, state, v, p)
            waiting[pick], count = waiting[count - 1], count - 1
    return True


@inlined
def _best_fit(instance: Instance, state: State, v: int) -> int:
    best, most = NONE, -np.inf
    for p in instance.choices.items[instance.choices.start[v] : instance.choices.start[v + 1]]:
        worth = gain(instance, state, v, p)
        if worth > most and not _in_the_way(instance, state, v, p):
            best, most = p, worth
    return best


@inlined
def _fewest_conflicts(instance: Instance, state: State, v: int) -> int:
    """Of a few random options, the one that is bare beside the fewest neighbours."""
    _, start, neighbours = instance.graph
    own = instance.choices.items[instance.choices.start[v] : instance.choices.start[v + 1]]
    best, least = NONE, np.inf
    for _try in range(1 + below(state.scalars, 2 * SAMPLE)):
        p, conflicts = own[below(state.scalars, len(own))], 0
        for edge in range(start[v], start[v + 1]):
            beside = 0
            for k in spells_of(instance, p):
                spell = instance.patterns.spells[k]
                for layer in range(spell.first, spell.last):
                    beside |= state.bare[layer, neighbours[edge]]
            conflicts += beside > 0
        if conflicts < least:
            best, least = p, conflicts
    return best


@subroutine
def _make_way(
    instance: Instance, state: State, menu: Menu, v: int, p: int, waiting: Ints, count: int
) -> int:
    """Evict stands that are in the way of option p, and return the new `count` of `waiting`.

    They rest if they may. Others are evicted only if there is a list for them to wait in.
    """
    for _ in range(MOST_EVICTIONS):
        blocking = _in_the_way(instance, state, v, p)
        if not blocking:
            break
        u = state.flood[1 + below(state.scalars, blocking - 1)]
        rest = menu.by_period[u, 0]
        if is_movable(instance, state, u) and (rest != NONE or len(waiting)):
            _put(instance, state, u, max(rest, IDLE))
            if rest == NONE:
                waiting[count], count = u, count + 1
    return count


@kernel
def settle_blocks(instance: Instance, state: State, menu: Menu, rounds: int) -> bool:
    """Grow the small blocks of stands that must be cut, and drop all others. False if one stays.

    A block may grow at the cost of another, and a dropped stand may leave another of its blocks
    small, so the stands are gone through until all hold.
    """
    while True:
        grown = dropped = False
        for v in range(len(state.choice)):
            t = _small_cut(instance, state, v) if menu.by_period[v, 0] == NONE else 0
            if t:
                grown = True
                _enlarge(instance, state, menu, v, t)
        for v in range(0 if grown else len(state.choice)):
            if _small_cut(instance, state, v) and menu.by_period[v, 0] != NONE:
                dropped = True
                _put(instance, state, v, menu.by_period[v, 0])
        rounds -= grown
        if rounds < 0 or not (grown or dropped):
            return rounds >= 0


@subroutine
def _small_cut(instance: Instance, state: State, v: int) -> int:
    """A period in which stand v is cut in too small a block, or 0."""
    for k in spells_of(instance, state.choice[v]):
        if small_block(instance, state, v, instance.patterns.spells[k].period):
            return instance.patterns.spells[k].period
    return 0


@inlined
def _enlarge(instance: Instance, state: State, menu: Menu, v: int, t: int) -> None:
    """Grow stand v's block in full or, failing that, push it out by one stand.

    It sometimes pushes at once, or two blocks could take one stand from each other for ever.
    """
    for _ in range(TRIES if below(state.scalars, PUSH_AT_ONCE) else 0):
        if grow(instance, state, menu, v, t, PATIENCE):
            for k in range(state.scalars[0].shifts):
                mark_changed(state, state.log[k, 0])
            state.scalars[0].shifts = 0
            return
        undo(instance, state)
    _, start, neighbours = instance.graph
    for _ in range(TRIES):
        w = state.flood[below(state.scalars, small_block(instance, state, v, t))]
        if start[w] == start[w + 1]:
            break
        u = neighbours[start[w] + below(state.scalars, start[w + 1] - start[w])]
        p = menu.by_period[u, t]
        if p != NONE and not is_cut(instance, state, u, t):
            _make_way(instance, state, menu, u, p, state.changed[:0], 0)
            if not _in_the_way(instance, state, u, p):
                _put(instance, state, u, p)
                return
    own = instance.choices.items[instance.choices.start[v] : instance.choices.start[v + 1]]
    p = own[below(state.scalars, len(own))]
    if not _in_the_way(instance, state, v, p):
        _put(instance, state, v, p)
