"""Every state that a stand can come to, each of which becomes a curve.

Hybrid knows no locks on ages, so a locked type is a state of its own, which lacks the treatments
until then. And a treatment that leaves a stand as it was must still lead to another curve: a twin.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid.io.cells import as_text
from hybrid.io.sequence import MARK
from hybrid.model.arrays import Floats, Ints
from hybrid.model.errors import InputError, listing, refuse
from hybrid.prepare.woodstock.conditions import Clock
from hybrid.prepare.woodstock.landscape import Kind, Record
from hybrid.prepare.woodstock.model import Model
from hybrid.prepare.woodstock.moves import Move, Moves

MAX_STATES = 20_000
_BEYOND = 100  # periods past the oldest age of the plan, so that a rule is written whole


class State(NamedTuple):
    kind: Kind
    free_at: int = 0  # the age, in years, at which a lock ends
    is_twin: bool = False

    @property
    def name(self) -> str:
        marks = [f"{MARK}free-at-{self.free_at}"] * bool(self.free_at) + [f"{MARK}2"] * self.is_twin
        return as_text(" ".join([*self.kind, *marks]))


class Run(NamedTuple):
    """A move that is the same from one age to another. They are places in the grid of ages."""

    move: Move
    first: int
    last: int
    target: State


def state_of(record: Record, clock: Clock) -> State:
    free_at = record.age * clock.unit + record.lock * clock.period_years
    return State(record.kind, free_at if record.lock else 0)


def age_grid(model: Model, records: Sequence[Record]) -> tuple[Ints, int]:
    """Every age that a stand can have, in years, and the oldest within the plan."""
    periods, years, unit = model.clock
    ages = {record.age * unit for record in records}
    rules = (own for action in model.actions.each.values() for own in action.transitions.items)
    ages |= {(getattr(own.target, "age", 0) or 0) * years for own in rules}
    oldest = max(ages) + periods * years
    return np.arange(0, oldest + _BEYOND * years + 1, math.gcd(years, *ages)), oldest


class States:
    """`head` has, for each state, the greatest age at which a stand could be in it in period 1.

    That is negative for one that is only planted later, and minus infinity past the plan.
    """

    def __init__(self, moves: Moves, records: Iterable[Record], oldest: int) -> None:
        self.moves, self._oldest, self._clock = moves, oldest, moves.model.clock
        self._span = (self._clock.periods - 1) * self._clock.period_years
        self.head: dict[State, float] = {}
        for record in records:
            state, age = state_of(record, self._clock), record.age * self._clock.unit
            self.head[state] = max(self.head.get(state, 0), age)
        self._explore()
        refuse([*dict.fromkeys(self._faults())][:20])

    @cached_property
    def treatable(self) -> set[State]:
        return {state for state in self.head if any(not own.move.fault for own in self.runs(state))}

    def runs(self, state: State, varying: Sequence[str] | None = None) -> Iterator[Run]:
        """A run ends where its target does, or else its share or one of the `varying` outputs."""
        ages = self.moves.ages
        for move in self.moves.of(state.kind):
            able = move.able & (move.actions[0].ignores_locks | (ages >= state.free_at))
            free_at = self._free_at(state, move)
            if move.next_age is None and move.lock:  # each age has a state of its own
                able &= (ages <= self._oldest) | (free_at == 0)
            columns: list[Ints | Floats] = [able.astype(int), free_at]
            if varying is not None:
                columns.append(self.moves.share(state.kind, move))
                columns += [move.amounts[key].round(10) for key in varying]
            starts = np.flatnonzero(np.diff(columns, prepend=-1).any(axis=0)).tolist()
            for first, end in zip(starts, [*starts[1:], len(ages)], strict=True):
                if able[first]:
                    target = State(move.target, int(free_at[first]))
                    is_twin = target == state and not move.clearcut
                    yield Run(move, first, end - 1, target._replace(is_twin=is_twin))

    def doubts(self) -> Iterator[str]:
        stranded, chains = dict[str, list[str]](), set[str]()
        for state, (move, first, last, target) in self._reachable():
            if not move.has_transition:
                stranded.setdefault(move.name, []).append(repr(" ".join(state.kind)))
            if move.next_age is None and not move.lock:
                sequels = (own for own in self.moves.single(target.kind) if own.name != move.name)
                able = (own.name for own in sequels if own.able[first : last + 1].any())
                chains |= {f"{name} after {move.name}" for name in able}
        for name, kinds in stranded.items():
            yield (
                f"action {name} has no transition for {listing([*dict.fromkeys(kinds)], 4)}, "
                "so a stand keeps its themes."
            )
        if chains:
            yield (
                f"a stand takes one action a period, so {listing(sorted(chains))} waits for the "
                "next, where Woodstock may take both in one."
            )

    def _free_at(self, state: State, move: Move) -> Ints:
        """For each age, when the stand is free afterwards; 0 if the lock bans nothing."""
        ages, years = self.moves.ages, self._clock.period_years
        after = ages if move.next_age is None else np.full(len(ages), move.next_age)
        free_at = after + (move.lock or (state.free_at - ages).clip(0))
        if not (locked := free_at > after + years).any():
            return 0 * ages
        sequels = self.moves.single(move.target)
        if not any(own.actions[0].ignores_locks for own in sequels):
            operable = ages[np.any([0 * ages, *(own.able for own in sequels)], axis=0)]
            locked &= operable.searchsorted(free_at) > operable.searchsorted(after + years)
        return free_at * locked

    def _explore(self) -> None:
        waiting, ages = dict.fromkeys(self.head), self.moves.ages
        while waiting:
            state = waiting.popitem()[0]
            for move, first, last, target in self.runs(state):
                head, wait = self.head[state], max(ages[first] - self.head[state], 0)
                head = min(head, ages[last]) if move.next_age is None else move.next_age - wait
                head = head if wait <= self._span else -math.inf
                if move.fault is None and (target not in self.head or head > self.head[target]):
                    self.head[target], waiting[target] = head, None
            if len(self.head) > MAX_STATES:
                raise InputError(
                    f"{self.moves.model.sections.source.folder}: the stands can come to over "
                    f"{MAX_STATES:,} development types, counting each age at which a lock ends"
                )

    def _reachable(self) -> Iterator[tuple[State, Run]]:
        for state, head in self.head.items():
            for run in self.runs(state):
                if self.moves.ages[run.first] <= head + self._span:
                    yield state, run

    def _faults(self) -> Iterator[str]:
        yield from (str(run.move.fault) for _, run in self._reachable() if run.move.fault)
        for state, head in self.head.items():
            span = next(self.moves.model.lifespans.fitting(state.kind), None)
            age = (head + self._span) / self._clock.period_years
            if span is not None and age >= span.periods:
                yield (
                    f"{span.line.place}: {' '.join(state.kind)!r} can reach age {age:g} within the "
                    "plan, and death is not supported; raise the lifespan, or give fewer --periods"
                )
