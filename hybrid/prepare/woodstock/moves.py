"""What each action does to a development type, at every age at once."""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.results.sequence import MARK, THEN
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError
from hybrid.prepare.woodstock.actions import Action, Target
from hybrid.prepare.woodstock.conditions import Profile
from hybrid.prepare.woodstock.masks import Kind
from hybrid.prepare.woodstock.model import Model
from hybrid.prepare.woodstock.outputs import Counter, Sum, part_of
from hybrid.prepare.woodstock.text import unsupported

_LONGEST = 3  # actions in one treatment, besides death
_REMEMBERED = 256  # types whose yields are kept at hand


class Deed(NamedTuple):
    """One action, which turns a type into another. With no `next_age`, in years, the age stays."""

    action: Action
    name: str
    source: Kind
    target: Kind
    next_age: int | None


class Move(NamedTuple):
    """The deeds of one period, at the ages that are `able`, but not in the `barred` periods.

    The lock is in years. The `fault` is raised if any stand can make the move. One that `is_midway`
    leaves a stand past its lifespan, so it is only the beginning of others.
    """

    deeds: tuple[Deed, ...]
    able: Flags
    next_age: int | None
    lock: int
    clearcut: bool
    is_fatal: bool  # its last deed is death
    barred: frozenset[int]
    fault: InputError | None = None
    has_transition: bool = True
    is_midway: bool = False

    @property
    def name(self) -> str:
        return THEN.join(deed.name for deed in self.deeds)

    @property
    def target(self) -> Kind:
        return self.deeds[-1].target

    @property
    def is_forced(self) -> bool:
        return self.is_fatal and len(self.deeds) == 1

    @property
    def ignores_locks(self) -> bool:
        return all(deed.action.ignores_locks for deed in self.deeds)


class Effect(NamedTuple):
    """By age: the share of the standing volume that a move removes, and the outputs that it has."""

    share: Floats
    amounts: dict[str, Floats]


class Moves:
    """`sums` are the outputs whose amounts are wanted."""

    def __init__(self, model: Model, ages: Ints, sums: Mapping[str, Sum]) -> None:
        self.model, self.ages, self._wanted = model, ages, Counter(sums)
        harvests = {k: own for k, own in model.sums.items() if _is_harvest(own, model.volume)}
        self._harvests, self._never = Counter(harvests), np.zeros(len(ages), bool)
        self.profile = lru_cache(_REMEMBERED)(self._profile)
        self.single = cache(lambda kind: [*self._single(kind)])
        self.of = cache(lambda kind: [*self._all(kind)])

    def effect(self, move: Move) -> Effect:
        volume, amounts, age = np.zeros(len(self.ages)), dict[str, Floats](), None
        for deed in move.deeds:
            removed, counted = self._yielded(deed, move.able if age is None else self.ages == age)
            volume += self._at(age, removed)
            for key, own in counted.items():
                amounts[key] = amounts.get(key, 0 * volume) + self._at(age, own)
            age = age if deed.next_age is None else deed.next_age
        stock = self.profile(move.deeds[0].source).amounts(self.model.volume)
        share = np.divide(volume, stock, np.full(len(stock), float(move.clearcut)), where=stock > 0)
        return Effect(share.clip(0, 1).round(12), amounts)

    def _profile(self, kind: Kind) -> Profile:
        return Profile(kind, self.ages, self.model.clock, self.model.yields)

    def _at(self, age: int | None, by_age: Any) -> Any:
        """What holds once a stand's age has been set, if it has."""
        return by_age if age is None else by_age[self.ages.searchsorted(age)]

    def _all(self, kind: Kind) -> Iterator[Move]:
        for move in self.single(kind):
            yield from self._with_sequels(move)

    def _with_sequels(self, move: Move) -> Iterator[Move]:
        """What is operable at age 0, such as planting, may follow in the same period.

        Death comes last in a period. So on a stand that would die, any action may follow.
        """
        if move.fault or move.is_fatal:
            yield move
            return
        sequels = self.single(move.target)
        dying = np.any([self._never, *(own.able for own in sequels if own.is_fatal)], axis=0)
        doomed = move.able & self._at(move.next_age, dying)
        if (alive := move.able & ~doomed).any():
            yield move._replace(able=alive)
        if doomed.any():
            yield move._replace(able=doomed, is_midway=True)
        for sequel in sequels:
            able = move.able if move.next_age == 0 and not sequel.is_fatal else doomed
            able = able & self._at(move.next_age, sequel.able)
            barred = move.barred | sequel.barred
            if able.any() and _may_follow(move, sequel) and len(barred) < self.model.clock.periods:
                both = sequel._replace(
                    deeds=(*move.deeds, *sequel.deeds),
                    able=able,
                    next_age=move.next_age if sequel.next_age is None else sequel.next_age,
                    lock=max(move.lock, sequel.lock),
                    clearcut=move.clearcut or sequel.clearcut,
                    barred=barred,
                    has_transition=True,  # else that is said of each action alone
                )
                yield from self._with_sequels(both)

    def _single(self, kind: Kind) -> Iterator[Move]:
        profile = self.profile(kind)
        for action in self.model.actions.each.values():
            if not (able := self._operable(action, profile)).any():
                continue
            fault = self._timed_death(action, kind, able)
            transitions = [*action.transitions.fitting(kind)]
            is_timed = any(own.is_timed for own in transitions)
            for condition, target, _ in transitions:
                if (own := able & condition(profile)).any():
                    able = able & ~own
                    if isinstance(target, InputError):
                        found = self._moves(action, kind, own, Target(kind), is_timed)
                        yield from (move._replace(fault=target) for move in found)
                    else:
                        found = self._moves(action, kind, own, target, is_timed)
                        yield from (move._replace(fault=fault) for move in found)
            for move in self._moves(action, kind, able, Target(kind), is_timed):
                yield move._replace(fault=fault, has_transition=move.is_fatal)

    def _operable(self, action: Action, profile: Profile) -> Flags:
        """By age; or by period and age, if the periods may differ."""
        able = self._never
        for own in action.operable.fitting(profile.kind):
            able = able | own.condition(profile)
        if action is self.model.actions.death and (span := self.model.lifespans.of(profile.kind)):
            able = able | (self.ages >= span.age * self.model.clock.rule_unit)
        if action.excluded:
            periods = range(1, self.model.clock.periods + 1)
            able = able & np.array([[t not in action.excluded] for t in periods])
        return able

    def _timed_death(self, action: Action, kind: Kind, able: Flags) -> InputError | None:
        """A limit can bar a treatment in some periods, but cannot free a stand from one."""
        if action is self.model.actions.death and able.ndim == 2 and (able != able[0]).any():
            return unsupported(next(action.operable.fitting(kind)).line, "death by period, _CP,")
        return None

    def _moves(
        self, action: Action, kind: Kind, able: Flags, target: Target, is_timed: bool
    ) -> Iterator[Move]:
        """One for each set of periods. Where transitions are timed, its name has the first."""
        clock, is_fatal = self.model.clock, action is self.model.actions.death
        usual = 0 if action.resets_age else None
        age = usual if target.age is None else target.age * clock.rule_unit
        clearcut = (action.resets_age or age == 0) and not is_fatal
        for ages, barred in _by_periods(able):
            first = next(t for t in range(1, clock.periods + 1) if t not in barred)
            name = action.name + f"{MARK}{first}" * (is_timed and first > 1)
            deed = Deed(action, name, kind, target.of(kind), age)
            yield Move(
                (deed,), ages, age, target.lock * clock.period_years, clearcut, is_fatal, barred
            )

    def _yielded(self, deed: Deed, able: Flags) -> tuple[Floats, dict[str, Floats]]:
        """The volume that a deed removes, and its outputs."""
        action, before, name = deed.action, self.profile(deed.source), self.model.volume

        def left(of: str) -> Any:
            return self._at(deed.next_age, self.profile(deed.target).amounts(of))

        after = {of: left(of) for of in action.partial}
        volume = before.amounts(name)
        if action is self.model.actions.death:
            volume = 0 * volume
        elif name in after or not (action.resets_age or deed.next_age == 0):
            counted = self._harvests.amounts(before, action, after).values()
            volume = next((own for own in counted if own[able].any()), volume - left(name))
        return volume, self._wanted.amounts(before, action, after)


def _may_follow(move: Move, sequel: Move) -> bool:
    if sequel.is_fatal:
        return True
    is_new = all(deed.action is not sequel.deeds[0].action for deed in move.deeds)
    is_idle = move.clearcut and sequel.clearcut and sequel.target == move.target and not sequel.lock
    is_free = sequel.ignores_locks or not move.lock
    return is_new and is_free and not is_idle and len(move.deeds) < _LONGEST


def _by_periods(able: Flags) -> Iterator[tuple[Flags, frozenset[int]]]:
    """The ages that are able in the same periods, and the periods in which they are not."""
    if able.ndim == 1 or (able == able[0]).all():
        if able.any():
            yield able.reshape(-1, able.shape[-1])[0], frozenset()
        return
    waiting = able.any(axis=0)
    while waiting.any():
        periods = able[:, waiting.argmax()]
        ages = (able == periods[:, None]).all(axis=0)
        yield ages, frozenset((np.flatnonzero(~periods) + 1).tolist())
        waiting = waiting & ~ages


def _is_harvest(terms: Sum, volume: str) -> bool:
    """Whether an output adds up harvested volumes, and so shows what a thinning removes."""
    own = part_of(terms, standing=False)
    plain = all(len(term.yields) == 1 and 0 < factor <= 1 for term, factor in own.items())
    return plain and any(term.yields == (volume,) and x == 1 for term, x in own.items())
