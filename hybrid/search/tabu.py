"""Tabu search.

Each step samples a candidate list of moves and takes the best, even if it loses. A stand may not
return to an option it has left until its tenure is over, unless that beats the incumbent
(aspiration). Each round starts from an elite schedule and diversifies, with short lists and a
charge on often-moved stands, and then intensifies with ever longer lists.
"""

from typing import NamedTuple

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Ints
from hybrid.runtime.jit import inlined, kernel
from hybrid.search.anneal import STRETCH, Regime
from hybrid.search.firmness import SOFT, STIFF
from hybrid.search.menu import Menu
from hybrid.search.moves import REJECTED, propose
from hybrid.search.penalties import adapt, commit, objective, refresh, stage
from hybrid.search.search import Effort, Search
from hybrid.search.state import LONGEST_MOVE, State, below, shift, undo

ROUNDS = 0.4, *[0.1] * 6  # shares of the effort: the first round has farthest to go
ELITES = 4  # the best incumbents, from which later rounds start
TENURE = 0.5  # steps, for each square root of the number of stands
# A candidate list grows from this length to that of a sweep, which is held within these ends.
SHORTEST_LIST, LONGEST_LISTS = 6, (10, 4000)
LATER_GROWTH = 80  # the most that it grows by in a later round, which must not lose its elite
DIVERSIFYING, FREQUENCY_CHARGE = 0.1, 0.02  # that share of a round, and its charge in stand values
STIFFENING_PART = 5  # penalties stiffen in the last of this many parts of a round
FULL_STEP, MOST_RATE = 4000, 0.1  # multipliers adapt by the moves tried since they last did
LIST_HEAT = 1.0  # a list's length, times the temperature at which annealing is as greedy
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
    fine: float = 0.0
    escalation: float = 0.0  # for each usual stretch of moves


def new_memory(instance: Instance) -> Memory:
    n, slots = instance.choices.size, min(instance.options["number"].max() + 1, MOST_SLOTS)
    shapes = (n, slots), (n,), (LONGEST_MOVE, 2), (1,)
    return Memory(*(np.zeros(shape, np.int64) for shape in shapes))


@kernel
def take_steps(
    instance: Instance, state: State, menu: Menu, blocks: bool | None, memory: Memory, phase: Phase
) -> None:
    scalars = state.scalars[0]
    scalars.stiffness, scalars.fine = phase.stiffness, phase.fine
    refresh(instance.rows, state)
    commit(instance, state)
    tried = length = listed = 0
    least = -1e300
    while tried < phase.moves:
        tried, listed = tried + 1, listed + 1
        score = propose(instance, state, menu, least, blocks)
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
            stage(instance, state, scalars.shifts)
            commit(instance, state)
            escalation = min(MOST_RATE, phase.escalation * listed / STRETCH)
            adapt(instance.rows, state, min(MOST_RATE, listed / FULL_STEP), escalation)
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
    longest = int(np.clip(search.sweep, *LONGEST_LISTS))
    charge = FREQUENCY_CHARGE * search.scale * len(search.menu.stands)
    for number, part in enumerate(ROUNDS):
        if number and search.best_objective > -np.inf:
            elites[state.best.tobytes()] = search.best_objective
            ranked = sorted(elites, key=elites.__getitem__, reverse=True)[:ELITES]
            pick = search.random.integers(len(ranked), size=2).min()
            search.start(np.frombuffer(ranked[pick], np.int32))
        first = max(SHORTEST_LIST, longest // LATER_GROWTH if number else 0)
        for _, along, moves in search.chunks(effort.share(part)):
            search.firmness.stiffen_zones(along * STIFFENING_PART / (STIFFENING_PART - 1))
            stiffened = max(0.0, STIFFENING_PART * along - (STIFFENING_PART - 1))
            phase = Phase(
                moves=moves,
                candidates=int(first * (longest / first) ** along),
                tenure=_tenure(search),
                charge=charge if along < DIVERSIFYING else 0.0,
                stiffness=search.scale * SOFT * (STIFF / SOFT) ** stiffened,
            )
            take_steps(*search.parts, memory, phase)


def tabu_run(search: Search, effort: Effort, regime: Regime) -> None:
    """One round under a regime's penalties. The colder it is, the longer the candidate lists."""
    memory = new_memory(search.instance)
    for _, along, moves in search.chunks(effort):
        (heat, _), (stiffness, _), _, (fine, _), escalation = regime.part(along, along)
        candidates = int(np.clip(LIST_HEAT / heat, SHORTEST_LIST, LONGEST_LISTS[1]))
        penalties = search.scale * stiffness, search.scale * fine, escalation
        phase = Phase(moves, candidates, _tenure(search), 0.0, *penalties)
        take_steps(*search.parts, memory, phase)


def _tenure(search: Search) -> int:
    return max(1, round(TENURE * np.sqrt(len(search.menu.stands))))
