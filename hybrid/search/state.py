"""The incremental state of a search, and the steps that change it.

The area rule, green-up and minimum blocks always hold. Side rows may be exceeded, at a price.
A move is a few `shift`s, which `commit` keeps and `undo` takes back.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Floats, Ints, Records
from hybrid.model.base.thresholds import MAX_PERIODS
from hybrid.runtime.jit import inlined

LONGEST_MOVE, LONGEST_PLAN = 128, 32
DRIFT = 1e-9  # of a scaled side row: what rounding may add up to as its totals change

SCALARS = np.dtype(
    [
        ("value", "f8"),  # of the current schedule, before any charge
        ("charges", "f8"),  # for the elastic rows that the committed schedule exceeds
        ("stiffness", "f8"),  # the curvature of the penalties
        ("fine", "f8"),  # for each unit of excess, beside that
        ("best", "f8"),  # the objective of `State.best`; -inf before the first legal schedule
        ("random", "u8"),
        ("stamp", "i8"),
        ("turn", "i8"),  # the local row that adapted last
        ("broken", "i8"),  # the hard rows that the committed schedule exceeds
        ("shifts", "i8"),  # entries in `State.log`
        ("touched", "i8"),  # entries in `State.touched`
        ("changed", "i8"),  # entries in `State.changed`
    ]
)
ROW_STATE = np.dtype(
    [
        ("excess", "f8"),  # under the committed schedule
        ("pending", "f8"),  # what the staged move adds to that
        ("multiplier", "f8"),  # the row's adaptive price
        ("margin", "f8"),  # how far inside the row that price aims
        ("toll", "f8"),  # the penalty for being broken at all, for each unit of stiffness
        ("push", "f8"),  # the excess that the multiplier then acts on, besides the real one
        ("firmness", "f8"),  # the least stiffness of this row
        ("surcharge", "f8"),  # the share by which its fine has risen while it was broken
        ("slope", "f8"),  # of its penalty
        ("is_touched", "i8"),
    ]
)


class State(NamedTuple):
    choice: Ints  # (stands,)
    bare: NDArray[np.uint8]  # (layers, stands): above 0 where bare
    rows: Records  # of ROW_STATE
    touched: Ints  # (rows,): those that the staged move changes
    prices: Floats  # (totals,): the slope of the penalty along each total
    log: Ints  # (LONGEST_MOVE, 3): the stand, former and new option of each uncommitted shift
    plan: Ints  # (LONGEST_PLAN, 2): the stands and new options of a move that is weighed
    gains: Floats  # scratch, for one stand's shortlist
    seen: Ints  # (stands,): the stamp of the last flood that reached each stand
    flood: Ints  # (stands,): the stands that the last flood reached
    best: Ints  # (stands,): the incumbent, which is the best legal schedule so far
    changed: Ints  # (stands,): the stands that may differ from `best`
    is_changed: Flags  # (stands,)
    scalars: Records  # (1,) of SCALARS


def new_state(instance: Instance, seed: np.random.SeedSequence) -> State:
    """A state in which every stand is idle."""
    n = instance.choices.size
    scalars: Any = np.zeros(1, SCALARS)
    scalars["best"], scalars["stiffness"] = -np.inf, 1.0
    scalars["random"] = seed.generate_state(1, np.uint64)
    return State(
        choice=np.zeros(n, np.int32),
        bare=instance.standing.copy(),
        rows=np.zeros(instance.rows.size, ROW_STATE),
        touched=np.zeros(instance.rows.size, np.int32),
        prices=np.zeros(instance.rows.totals),
        log=np.zeros((LONGEST_MOVE, 3), np.int32),
        plan=np.zeros((LONGEST_PLAN, 2), np.int32),
        gains=np.zeros(MAX_PERIODS + 1),
        seen=np.zeros(n, np.int64),
        flood=np.zeros(n + 1, np.int32),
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
def spells_of(instance: Instance, p: int) -> range:
    """The places of option p's spells. They are unsigned, which spares a check on each read."""
    option = instance.options[np.uint32(p)]
    return range(np.uint32(option.first_spell), np.uint32(option.last_spell))


@inlined
def is_cut(instance: Instance, state: State, v: int, t: int) -> bool:
    """Whether stand v is clear-cut in period t."""
    return instance.patterns.cut[instance.options[state.choice[v]].pattern, t]


@inlined
def is_movable(instance: Instance, state: State, v: int) -> bool:
    """Whether stand v has a clear-cut, and another option."""
    option, start = instance.options[state.choice[v]], instance.choices.start
    return option.first_spell < option.last_spell and start[v + 1] - start[v] > 1


@inlined
def place(instance: Instance, state: State, v: int, p: int) -> None:
    """Give stand v option p, unchecked and unlogged. The side rows do not follow."""
    was, spells, options = state.choice[v], instance.patterns.spells, instance.options
    for k in spells_of(instance, was):
        for layer in range(np.uint32(spells[k].first), np.uint32(spells[k].last)):
            state.bare[layer, v] -= 1
    for k in spells_of(instance, p):
        for layer in range(np.uint32(spells[k].first), np.uint32(spells[k].last)):
            state.bare[layer, v] += 1
    state.scalars[0].value += instance.scale[v] * (options[p].value - options[was].value)
    state.choice[v] = p


@inlined
def gain(instance: Instance, state: State, v: int, p: int) -> float:
    """The value of an option at the current prices."""
    option = instance.options[np.uint32(p)]
    value = option.value
    for k in range(np.uint32(option.first_use), np.uint32(option.last_use)):
        use = instance.uses[k]
        value -= state.prices[np.uint64(use.total)] * use.amount
    return instance.scale[np.uint32(v)] * value


@inlined
def shift(instance: Instance, state: State, v: int, p: int) -> float:
    """Give stand v option p as part of a move. Returns the gain at the current prices."""
    was, count = state.choice[v], state.scalars[0].shifts
    state.log[count, 0], state.log[count, 1], state.log[count, 2] = v, was, p
    state.scalars[0].shifts = count + 1
    place(instance, state, v, p)
    return gain(instance, state, v, p) - gain(instance, state, v, was)


@inlined
def undo(instance: Instance, state: State) -> None:
    for k in range(state.scalars[0].shifts - 1, -1, -1):
        place(instance, state, state.log[k, 0], state.log[k, 1])
    state.scalars[0].shifts = 0


@inlined
def obstacles(instance: Instance, state: State, v: int, p: int) -> int:
    """0 if stand v may take option p. Otherwise k: `flood[1:k]` are stands in its way."""
    area, start, neighbours = instance.graph
    flood, seen, spells = state.flood, state.seen, instance.patterns.spells
    if instance.static and _staggered(instance, state, v, p):
        return 2
    for k in spells_of(instance, p):
        for layer in range(np.uint32(spells[k].first), np.uint32(spells[k].last)):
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
def _staggered(instance: Instance, state: State, v: int, p: int) -> bool:
    """Whether option p breaks static green-up with a neighbour, which is put in `flood[1]`."""
    _, start, neighbours = instance.graph
    patterns = instance.patterns
    for k in spells_of(instance, p):
        spell = patterns.spells[k]
        for edge in range(start[v], start[v + 1]):
            state.flood[1] = neighbours[edge]
            other = instance.options[state.choice[neighbours[edge]]].pattern
            if patterns.shadow[other, spell.period]:
                return True
            for t in range(spell.period + 1, spell.until):
                if patterns.cut[other, t]:
                    return True
    return False


@inlined
def small_block(instance: Instance, state: State, v: int, t: int) -> int:
    """0 if stand v's block in period t is large enough. Otherwise k: the block is `flood[:k]`."""
    area, start, neighbours = instance.graph
    state.scalars[0].stamp += 1
    stamp = state.scalars[0].stamp
    state.flood[0], state.seen[v] = v, stamp
    size, done, count = area[v], 0, 1
    while size < instance.min_block:
        if done == count:
            return count
        w = state.flood[done]
        done += 1
        for edge in range(start[w], start[w + 1]):
            u = neighbours[edge]
            if state.seen[u] != stamp and is_cut(instance, state, u, t):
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
