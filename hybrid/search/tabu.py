"""Tabu search.

Each step samples a candidate list of moves and takes the best, even if it loses. A stand may not
return to an option it has left until its tenure is over, unless that gives the best legal schedule
yet (aspiration). Each round starts from an elite schedule and diversifies, with short lists and a
charge on often-moved stands, and then intensifies with ever longer lists.
"""

from typing import NamedTuple

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Ints
from hybrid.runtime.jit import inlined, kernel
from hybrid.search.menu import Menu
from hybrid.search.moves import REJECTED, propose
from hybrid.search.penalties import adapt, commit, objective, refresh, stage
from hybrid.search.search import SOFT, STIFF, Effort, Search
from hybrid.search.state import LONGEST_MOVE, State, below, shift, undo

ELITES = 4
MOST_SLOTS = 211  # a stand with more options bans several at once


class Memory(NamedTuple):
    banned_until: Ints  # (stands, slots): the step at which the options in a slot stop being tabu
    moved: Ints  # (stands,): how often each stand has moved
    chosen: Ints  # (LONGEST_MOVE, 2): the stands and new options of the best candidate
    step: Ints  # (1,)


class Phase(NamedTuple):
    moves: int
    candidates: int  # the length of the candidate list
    tenure: int  # steps; each ban lasts between one and two tenures
    charge: float  # on a losing move, for each time per step that its stand has moved
    stiffness: float


def new_memory(instance: Instance) -> Memory:
    n, slots = instance.choices.size, min(instance.options["number"].max() + 1, MOST_SLOTS)
    shapes = (n, slots), (n,), (LONGEST_MOVE, 2), (1,)
    return Memory(*(np.zeros(shape, np.int64) for shape in shapes))


@kernel
def take_steps(instance: Instance, state: State, menu: Menu, memory: Memory, phase: Phase) -> None:
    scalars = state.scalars[0]
    scalars.stiffness = phase.stiffness
    refresh(instance.rows, state)
    commit(instance, state)
    tried = length = listed = 0
    least = -1e300
    while tried < phase.moves:
        tried, listed = tried + 1, listed + 1
        score = propose(instance, state, menu, least)
        if score > REJECTED:
            if score < 0:
                score -= phase.charge * memory.moved[state.log[0, 0]] / (memory.step[0] + 1)
            if score > least and _admissible(instance, state, memory):
                least, length = score, scalars.shifts
                for k in range(length):
                    v = state.log[k, 0]
                    memory.chosen[k, 0], memory.chosen[k, 1] = v, state.choice[v]
            undo(instance, state)
        if listed >= phase.candidates or least > 0:
            memory.step[0] += 1
            for k in range(length):
                v, p = memory.chosen[k, 0], memory.chosen[k, 1]
                if p != state.choice[v]:
                    tenure = phase.tenure + below(state.scalars, phase.tenure + 1)
                    memory.banned_until[v, _slot(instance, state, memory, v)] = (
                        memory.step[0] + tenure
                    )
                    memory.moved[v] += 1
                    shift(instance, state, v, p)
            stage(instance, state)
            commit(instance, state)
            adapt(instance.rows, state, min(0.1, listed / 4000))
            least, length, listed = -1e300, 0, 0


@inlined
def _slot(instance: Instance, state: State, memory: Memory, v: int) -> int:
    return instance.options[state.choice[v]].number % memory.banned_until.shape[1]


@inlined
def _admissible(instance: Instance, state: State, memory: Memory) -> bool:
    """Whether the uncommitted move changes something, and is not tabu or else aspires."""
    changes = tabu = False
    for k in range(state.scalars[0].shifts):
        v, first = state.log[k, 0], 0
        while state.log[first, 0] != v:
            first += 1
        if state.choice[v] != state.log[first, 1]:
            changes = True
            tabu |= memory.banned_until[v, _slot(instance, state, memory, v)] > memory.step[0]
    return changes and (not tabu or objective(instance.rows, state) > state.scalars[0].best)


def tabu_search(search: Search, effort: Effort) -> None:
    """Search from the current schedule, in rounds."""
    instance, state = search.instance, search.state
    memory, elites = new_memory(instance), dict[bytes, float]()
    tenure = max(1, round(np.sqrt(len(search.menu.stands)) / 2))
    shortest, longest = 6, int(np.clip(search.sweep, 10, 4000))
    for number, part in enumerate((0.4, *[0.1] * 6)):
        if number and search.best_objective > -np.inf:
            elites[state.best.tobytes()] = search.best_objective
            ranked = sorted(elites, key=elites.__getitem__, reverse=True)[:ELITES]
            pick = search.random.integers(len(ranked), size=2).min()
            search.start(np.frombuffer(ranked[pick], np.int32))
        first = shortest if number == 0 else max(shortest, longest // 80)
        for _, along, moves in search.chunks(effort.share(part)):
            phase = Phase(
                moves=moves,
                candidates=int(first * (longest / first) ** along),
                tenure=tenure,
                charge=0.02 * search.scale * len(search.menu.stands) if along < 0.1 else 0.0,
                stiffness=search.scale * SOFT * (STIFF / SOFT) ** max(0.0, 5 * along - 4),
            )
            take_steps(instance, state, search.menu, memory, phase)
