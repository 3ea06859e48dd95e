"""Putting whole schedules, or many cuts at once, into a state."""

from hybrid.core.instance import Instance
from hybrid.core.jit import kernel
from hybrid.model.arrays import Flags, Ints
from hybrid.search.moves import grow
from hybrid.search.state import State, mark_changed, obstacles, place, small_block, undo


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
def settle_blocks(instance: Instance, state: State) -> bool:
    """Grow the small blocks of forced cuts and drop all others. False if one stays small."""
    for v in range(len(state.period)):
        for _ in range(0 if instance.allowed[v, 0] else 50):
            if grow(instance, state, v, 50):
                for k in range(state.scalars[0].shifts):
                    mark_changed(state, state.log[k, 0])
                state.scalars[0].shifts = 0
                break
            undo(instance, state)
    for v in range(len(state.period)):
        if small_block(instance, state, v):
            if not instance.allowed[v, 0]:
                return False
            place(instance, state, v, 0)
            mark_changed(state, v)
    return True
