"""Every state that a stand can come to, each of which becomes a curve.

Hybrid knows no locks on ages, so a locked type is a state of its own, which lacks the treatments
until then. And a treatment that leaves a stand as it was must still lead to another curve: a twin.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid.io.files.cells import as_text
from hybrid.io.results.sequence import MARK, MIDWAY
from hybrid.model.base.arrays import Ints
from hybrid.model.base.errors import InputError, listing, refuse
from hybrid.prepare.woodstock.areas import Record
from hybrid.prepare.woodstock.conditions import Clock
from hybrid.prepare.woodstock.masks import Kind
from hybrid.prepare.woodstock.model import MAX_TYPES, Model
from hybrid.prepare.woodstock.moves import Move, Moves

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
    """A move that has one target from one age to another. They are places in the grid of ages."""

    move: Move
    first: int
    last: int
    target: State


def state_of(record: Record, clock: Clock) -> State:
    free_at = record.age * clock.unit + record.lock * clock.period_years
    return State(record.kind, free_at if record.lock else 0)


def age_grid(model: Model, records: Sequence[Record]) -> tuple[Ints, int]:
    """Every age that a stand can have, in years, and the oldest within the plan."""
    clock, years = model.clock, model.clock.period_years
    ages = {record.age * clock.unit for record in records}
    rules = (own for action in model.actions.each.values() for own in action.transitions.items)
    ages |= {(getattr(own.target, "age", 0) or 0) * clock.rule_unit for own in rules}
    oldest = max(ages) + clock.periods * years
    return np.arange(0, oldest + _BEYOND * years + 1, math.gcd(years, *ages)), oldest


class States:
    """`head` has, for each state, the greatest age at which a stand could be in it in period 1.

    That is negative for one that is only planted later, and minus infinity past the plan.
    """

    def __init__(self, moves: Moves, records: Iterable[Record], oldest: int) -> None:
        self.moves, self._oldest, self._clock = moves, oldest, moves.model.clock
        self._span = (self._clock.periods - 1) * self._clock.period_years
        self._never = 2 * oldest  # the age at which all locks end that outlast the plan
        self.head: dict[State, float] = {}
        self._runs: dict[State, list[Run]] = {}
        for record in records:
            state, age = state_of(record, self._clock), record.age * self._clock.unit
            self.head[state] = max(self.head.get(state, 0), age)
        self._explore()
        faults = (str(run.move.fault) for _, run in self.reachable() if run.move.fault)
        refuse([*dict.fromkeys(faults)][:20])

    def runs(self, state: State) -> Iterator[Run]:
        """Those that become treatments. Death is among them only where a stand can come to it."""
        for run in self._runs[state]:
            is_deadly = run.move.is_fatal or run.move.is_midway
            if run.move.fault is None and (not is_deadly or self._reaches(state, run)):
                yield run

    def reachable(self) -> Iterator[tuple[State, Run]]:
        for state in self.head:
            yield from ((state, run) for run in self._runs[state] if self._reaches(state, run))

    @cached_property
    def treatable(self) -> set[State]:
        """Those in which a stand has a choice, or comes to have one once it has died."""
        found, died_from = set[State](), defaultdict[State, list[State]](list)
        for state in self.head:
            for run in self.runs(state):
                if run.move.is_forced:
                    died_from[run.target].append(state)
                else:
                    found.add(state)
        waiting = [*found]
        while waiting:
            earlier = died_from.pop(waiting.pop(), [])
            found.update(earlier)
            waiting += earlier
        return found

    @cached_property
    def mortal(self) -> list[Kind]:
        """The types that a stand can die in."""
        deaths = (run.move.deeds[-1] for _, run in self.reachable() if run.move.is_fatal)
        return [*dict.fromkeys(deed.source for deed in deaths)]

    @cached_property
    def midway(self) -> dict[State, str]:
        """A curve that no stand is on, with the first actions of a state's longer treatments."""
        found = (state for state in self.head if any(r.move.is_midway for r in self.runs(state)))
        return {state: state.name + MIDWAY for state in found}

    def doubts(self) -> Iterator[str]:
        stranded, chains = dict[str, list[str]](), set[str]()
        for state, (move, first, last, target) in self.reachable():
            if not move.has_transition:
                stranded.setdefault(move.name, []).append(repr(" ".join(state.kind)))
            if move.next_age is None and not (move.lock or move.is_midway or move.is_fatal):
                sequels = (own for own in self.moves.single(target.kind) if own.name != move.name)
                able = (own for own in sequels if own.able[first : last + 1].any())
                chains |= {f"{own.name} after {move.name}" for own in able if not own.is_fatal}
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
        for span in dict.fromkeys(map(self.moves.model.lifespans.of, self.mortal)):
            if span is not None and span.overruled is not None:
                yield (
                    f"{span.line.place}: this lifespan of {span.age} counts for its types, though "
                    f"the wider mask of line {span.overruled.row} comes first."
                )

    def _reaches(self, state: State, run: Run) -> bool:
        return bool(self.moves.ages[run.first] <= self.head[state] + self._span)

    def _find_runs(self, state: State) -> Iterator[Run]:
        ages = self.moves.ages
        for move in self.moves.of(state.kind):
            able, free_at = move.able, self._free_at(state, move)
            if state.free_at and not move.ignores_locks:
                able = able & (ages >= state.free_at)
            if move.next_age is None and move.lock and (free_at < self._never).any():
                able = able & ((ages <= self._oldest) | (free_at == 0))  # a state for each age
            marks = np.where(able, free_at, -1)
            starts = [0, *(np.flatnonzero(marks[1:] != marks[:-1]) + 1).tolist()]
            for first, end in zip(starts, [*starts[1:], len(ages)], strict=True):
                if able[first]:
                    target = State(move.target, int(free_at[first]))
                    is_twin = target == state and not (move.clearcut or move.is_forced)
                    yield Run(move, first, end - 1, target._replace(is_twin=is_twin))

    def _free_at(self, state: State, move: Move) -> Ints:
        """For each age, when the stand is free afterwards; 0 if the lock bans nothing.

        Of the lock that it had and the move's, the longer stands.
        """
        ages, years = self.moves.ages, self._clock.period_years
        if not (state.free_at or move.lock):
            return 0 * ages
        after = ages if move.next_age is None else np.full(len(ages), move.next_age)
        lock = (state.free_at - ages).clip(move.lock)
        is_lasting = (lock > self._span) | (state.free_at == self._never)
        free_at = np.where(is_lasting, self._never, after + lock)
        sequels = self.moves.single(move.target)
        operable = ages[np.any([0 * ages, *(own.able for own in sequels)], axis=0)]
        return free_at * (operable.searchsorted(free_at) > operable.searchsorted(after + years))

    def _explore(self) -> None:
        waiting, ages = dict.fromkeys(self.head), self.moves.ages
        while waiting:
            if len(self.head) > MAX_TYPES:
                raise InputError(
                    f"{self.moves.model.source.folder}: the stands can come to over "
                    f"{MAX_TYPES:,} development types, counting each age at which a lock ends"
                )
            if (state := waiting.popitem()[0]) not in self._runs:
                self._runs[state] = [*self._find_runs(state)]
            for move, first, last, target in self.runs(state):
                head, wait = self.head[state], max(ages[first] - self.head[state], 0)
                head = min(head, ages[last]) if move.next_age is None else move.next_age - wait
                head = head if wait <= self._span and not move.is_midway else -math.inf
                if target not in self.head or head > self.head[target]:
                    self.head[target], waiting[target] = head, None
