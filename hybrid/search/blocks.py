"""Keeping every block at least as large as the minimum, within a move."""

from hybrid.instance.instance import Instance
from hybrid.runtime.jit import inlined, subroutine
from hybrid.search.menu import NONE, Menu
from hybrid.search.state import (
    LONGEST_MOVE,
    State,
    below,
    gain,
    is_cut,
    obstacles,
    shift,
    small_block,
    spells_of,
)

PATIENCE = 6  # neighbours that may refuse to join a block, before a move is given up


@subroutine
def grow(instance: Instance, state: State, menu: Menu, v: int, t: int, patience: int) -> bool:
    """Add random neighbours to stand v's block in period t until it is large enough."""
    _, start, neighbours = instance.graph
    while True:
        count = small_block(instance, state, v, t)
        if not count:
            return True
        w = state.flood[below(state.scalars, count)]
        if not patience or start[w] == start[w + 1] or state.scalars[0].shifts == LONGEST_MOVE:
            return False
        u = neighbours[start[w] + below(state.scalars, start[w + 1] - start[w])]
        p = menu.by_period[u, t]
        if p == NONE or is_cut(instance, state, u, t) or obstacles(instance, state, u, p):
            patience -= 1
        else:
            shift(instance, state, u, p)


@inlined
def _refuge(instance: Instance, state: State, menu: Menu, v: int, left: int) -> int:
    """Stand v's best option that joins a neighbour's block or rests; NONE if it has neither."""
    _, start, neighbours = instance.graph
    best = menu.by_period[v, 0]
    for edge in range(start[v], start[v + 1]):
        for k in spells_of(instance, state.choice[neighbours[edge]]):
            p = menu.by_period[v, instance.patterns.spells[k].period]
            if p == NONE or instance.patterns.cut[instance.options[p].pattern, left]:
                continue
            better = best == NONE or gain(instance, state, v, p) > gain(instance, state, v, best)
            if better and not obstacles(instance, state, v, p):
                best = p
    return best


@subroutine
def mend_blocks(instance: Instance, state: State, menu: Menu, blocks: bool | None) -> bool:
    """Extend the move so that no block is too small: grow new and forced ones, rehouse the rest.

    `blocks` is None where there is no minimum, and then none of this is compiled.
    """
    if blocks is None:
        return True
    _, start, neighbours = instance.graph
    scalars, spells = state.scalars[0], instance.patterns.spells
    k = 0
    while k < scalars.shifts:
        v, was = state.log[k, 0], state.log[k, 1]
        for j in spells_of(instance, state.choice[v]):
            if not grow(instance, state, menu, v, spells[j].period, PATIENCE):
                return False
        for j in spells_of(instance, was):
            t = spells[j].period
            for edge in range(start[v], start[v + 1]):
                u = neighbours[edge]
                if is_cut(instance, state, u, t) and small_block(instance, state, u, t):
                    if scalars.shifts == LONGEST_MOVE:
                        return False
                    refuge = _refuge(instance, state, menu, u, t)
                    if refuge != NONE:
                        shift(instance, state, u, refuge)
                    elif not grow(instance, state, menu, u, t, PATIENCE):
                        return False
        k += 1
    return True
