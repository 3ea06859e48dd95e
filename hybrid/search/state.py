"""The incremental state of a search, and the steps that change it.

The area rule, green-up and minimum blocks always hold. Side rows may be exceeded, at a price.
A move is a few `shift`s, which `commit` keeps and `undo` takes back.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.core.instance import Instance, Records
from hybrid.core.jit import inlined
from hybrid.model.arrays import Flags, Floats, Ints

LONGEST_MOVE = 128
DRIFT = 1e-9  # of a scaled side row: what rounding may add up to as its totals change

SCALARS = np.dtype(
    [
        ("value", "f8"),  # of the current schedule, before any charge
        ("penalty", "f8"),  # of the committed schedule
        ("stiffness", "f8"),  # the curvature of the penalties
        ("best", "f8"),  # the objective of `State.best`; -inf before the first legal schedule
        ("random", "u8"),
        ("stamp", "i8"),
        ("shifts", "i8"),  # entries in `State.log`
        ("changed", "i8"),  # entries in `State.changed`
    ]
)


class State(NamedTuple):
    period: Ints  # (stands,)
    bare: NDArray[np.uint8]  # (layers, stands): above 0 where bare
    totals: Floats  # (T + 1,): ageing, then the volume of each period
    multipliers: Floats  # (rows,): each side row's adaptive price
    prices: Floats  # (T + 1,): the slope of the penalty along each total
    log: Ints  # (LONGEST_MOVE, 2): the stand and former period of each uncommitted shift
    seen: Ints  # (stands,): the stamp of the last flood that reached each stand
    flood: Ints  # (stands,): the stands that the last flood reached
    best: Ints  # (stands,): the best legal schedule
    changed: Ints  # (stands,): the stands that may differ from `best`
    is_changed: Flags  # (stands,)
    scalars: Records  # (1,) of SCALARS


def new_state(instance: Instance, seed: np.random.SeedSequence) -> State:
    """A state with nothing cut."""
    n, options = instance.allowed.shape
    scalars: Any = np.zeros(1, SCALARS)
    scalars["best"], scalars["stiffness"] = -np.inf, 1.0
    scalars["random"] = seed.generate_state(1, np.uint64)
    return State(
        period=np.zeros(n, np.int32),
        bare=instance.standing.copy(),
        totals=np.zeros(options),
        multipliers=np.zeros(len(instance.rows)),
        prices=np.zeros(options),
        log=np.zeros((LONGEST_MOVE, 2), np.int32),
        seen=np.zeros(n, np.int64),
        flood=np.zeros(n, np.int32),
        best=np.zeros(n, np.int32),
        changed=np.zeros(n, np.int32),
        is_changed=np.zeros(n, bool),
        scalars=scalars,
    )


@inlined
def below(scalars: Records, count: int) -> int:
    """A random whole number from 0 to count - 1, by the SplitMix64 generator."""
    scalars[0].random += np.uint64(0x9E3779B97F4A7C15)
    bits = scalars[0].random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    scaled = ((bits >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)
    return np.int64(scaled)  # type: ignore[return-value]


@inlined
def place(instance: Instance, state: State, v: int, t: int) -> None:
    """Give stand v option t, unchecked and unlogged."""
    was = state.period[v]
    old, new = instance.options[v, was], instance.options[v, t]
    for layer in range(old.first, old.last):
        state.bare[layer, v] -= 1
    for layer in range(new.first, new.last):
        state.bare[layer, v] += 1
    state.totals[was] -= old.volume
    state.totals[t] += new.volume
    state.totals[0] += new.ageing - old.ageing
    state.scalars[0].value += new.value - old.value
    state.period[v] = t


@inlined
def gain(instance: Instance, state: State, v: int, t: int) -> float:
    """The value of an option at the current prices."""
    option = instance.options[v, t]
    return option.value - state.prices[t] * option.volume - state.prices[0] * option.ageing


@inlined
def shift(instance: Instance, state: State, v: int, t: int) -> float:
    """Give stand v option t as part of a move. Returns the gain at the current prices."""
    was, count = state.period[v], state.scalars[0].shifts
    state.log[count, 0], state.log[count, 1] = v, was
    state.scalars[0].shifts = count + 1
    place(instance, state, v, t)
    return gain(instance, state, v, t) - gain(instance, state, v, was)


@inlined
def undo(instance: Instance, state: State) -> None:
    for k in range(state.scalars[0].shifts - 1, -1, -1):
        place(instance, state, state.log[k, 0], state.log[k, 1])
    state.scalars[0].shifts = 0


@inlined
def obstacles(instance: Instance, state: State, v: int, t: int) -> int:
    """0 if stand v may take option t. Otherwise k: `flood[1:k]` are stands in its way."""
    area, start, neighbours = instance.graph
    flood, seen = state.flood, state.seen
    if instance.static and t:
        for edge in range(start[v], start[v + 1]):
            u = neighbours[edge]
            s = state.period[u]
            if s and s != t and t < s + instance.greenup[u] and s < t + instance.greenup[v]:
                flood[1] = u
                return 2
    option = instance.options[v, t]
    for layer in range(option.first, option.last):
        bare = state.bare[layer]
        if bare[v]:
            continue
        state.scalars[0].stamp += 1
        stamp = state.scalars[0].stamp
        flood[0], seen[v] = v, stamp
        size, done, count = area[v], 0, 1
        while done < count:
            w = np.uint32(flood[done])
            done += 1
            for edge in range(np.uint32(start[w]), np.uint32(start[w + 1])):
                u = np.uint32(neighbours[edge])
                if bare[u] and seen[u] != stamp:
                    flood[count], seen[u] = u, stamp
                    count += 1
                    size += area[u]
                    if size > instance.limit:
                        return count
    return 0


@inlined
def small_block(instance: Instance, state: State, v: int) -> int:
    """0 if stand v is uncut or its block is large enough. Otherwise k: the block is `flood[:k]`."""
    area, start, neighbours = instance.graph
    t = state.period[v]
    state.scalars[0].stamp += 1
    stamp = state.scalars[0].stamp
    state.flood[0], state.seen[v] = v, stamp
    size, done, count = area[v], 0, 1
    while t and size < instance.min_block:
        if done == count:
            return count
        w = state.flood[done]
        done += 1
        for edge in range(start[w], start[w + 1]):
            u = neighbours[edge]
            if state.period[u] == t and state.seen[u] != stamp:
                state.flood[count], state.seen[u] = u, stamp
                count += 1
                size += area[u]
    return 0


@inlined
def mark_changed(state: State, v: int) -> None:
    if not state.is_changed[v]:
        state.is_changed[v] = True
        state.changed[state.scalars[0].changed] = v
        state.scalars[0].changed += 1
