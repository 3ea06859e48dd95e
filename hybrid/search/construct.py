"""Putting whole schedules, or many cuts at once, into a state."""

from hybrid.core.instance import Instance
from hybrid.core.jit import inlined, kernel
from hybrid.model.arrays import Flags, Ints
from hybrid.search.moves import MOST_EVICTIONS, grow
from hybrid.search.state import (
    State,
    below,
    mark_changed,
    obstacles,
    place,
    shift,
    small_block,
    undo,
)

TRIES = 10  # at growing a block around the cuts that are there, before any is evicted


@kernel
def assign(instance: Instance, state: State, stands: Ints, periods: Ints, careful: bool) -> None:
    """Give each of `stands` its entry in `periods`; if `careful`, only where the cut fits."""
    for v in stands:
        t = periods[v]
        if t != state.period[v] and not (careful and obstacles(instance, state, v, t)):
            place(instance, state, v, t)
            mark_changed(state, v)


@kernel
def close_options(instance: Instance, state: State, is_open: Flags) -> None:
    """Clear the options that no longer fit, and all but its own for a stand that is cut."""
    for v in range(len(is_open)):
        for t in range(1, is_open.shape[1]):
            if is_open[v, t] and t != state.period[v]:
                is_open[v, t] = not state.period[v] and not obstacles(instance, state, v, t)


@kernel
def settle_blocks(instance: Instance, state: State, rounds: int) -> bool:
    """Grow the small blocks of forced cuts and drop all others. False if one stays small.

    A block may grow at the cost of another, so the forced cuts are gone through until all hold.
    """
    for _ in range(rounds):
        settled = True
        for v in range(len(state.period)):
            if not instance.allowed[v, 0] and small_block(instance, state, v):
                settled = False
                _enlarge(instance, state, v)
        if settled:
            break
    for v in range(len(state.period)):
        if small_block(instance, state, v):
            if not instance.allowed[v, 0]:
                return False
            place(instance, state, v, 0)
            mark_changed(state, v)
    return True


@inlined
def _enlarge(instance: Instance, state: State, v: int) -> None:
    """Grow stand v's block in full or, failing that, push it out by one stand.

    It sometimes pushes at once, or two blocks could take one stand from each other for ever.
    """
    for attempt in range(0 if below(state.scalars, 3) else TRIES, 2 * TRIES):
        if grow(instance, state, v, 20) if attempt < TRIES else _push(instance, state, v):
            for k in range(state.scalars[0].shifts):
                mark_changed(state, state.log[k, 0])
            state.scalars[0].shifts = 0
            return
        undo(instance, state)


@inlined
def _push(instance: Instance, state: State, v: int) -> bool:
    """Add a random neighbour to stand v's small block, and evict the cuts in its way."""
    _, start, neighbours = instance.graph
    t, size = state.period[v], small_block(instance, state, v)
    w = state.flood[below(state.scalars, size)]
    if start[w] == start[w + 1]:
        return False
    u = neighbours[start[w] + below(state.scalars, start[w + 1] - start[w])]
    if state.period[u] == t or not instance.allowed[u, t]:
        return False
    for _ in range(4 * MOST_EVICTIONS):
        count = obstacles(instance, state, u, t)
        if not count:
            shift(instance, state, u, t)
            return True
        other = state.flood[1 + below(state.scalars, count - 1)]
        if state.period[other] and instance.allowed[other, 0]:
            shift(instance, state, other, 0)
    return False
