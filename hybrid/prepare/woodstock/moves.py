"""What each action does to a development type, at every age at once."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hybrid.io.sequence import THEN
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.errors import InputError
from hybrid.prepare.woodstock.actions import Action, Target
from hybrid.prepare.woodstock.conditions import Profile
from hybrid.prepare.woodstock.landscape import Kind
from hybrid.prepare.woodstock.model import Model
from hybrid.prepare.woodstock.outputs import Sum, amounts, part_of
from hybrid.prepare.woodstock.text import unsupported

_LONGEST = 3  # actions in one treatment
_REMEMBERED = 1_000_000  # ages of development types


class Move(NamedTuple):
    """One or more actions in a period, at the ages that are `able`. Ages and locks are in years.

    With no `next_age` the age stays. The `fault` is raised if any stand can make the move.
    """

    actions: tuple[Action, ...]
    able: Flags
    target: Kind
    next_age: int | None
    lock: int
    volume: Floats
    amounts: Mapping[str, Floats]
    fault: InputError | None = None
    has_transition: bool = True

    @property
    def name(self) -> str:
        return THEN.join(action.name for action in self.actions)

    @property
    def clearcut(self) -> bool:
        return self.actions[0].resets_age or self.next_age == 0 or len(self.actions) > 1


class Moves:
    """`sums` are the outputs whose amounts are wanted."""

    def __init__(self, model: Model, ages: Ints, sums: Mapping[str, Sum]) -> None:
        self.model, self.ages, self._sums = model, ages, sums
        self._harvests = [own for own in model.sums.values() if _is_harvest(own, model.volume)]
        self.profile = lru_cache(_REMEMBERED // len(ages))(self._profile)
        self.single = lru_cache(_REMEMBERED // len(ages))(lambda kind: [*self._single(kind)])

    def of(self, kind: Kind) -> Iterator[Move]:
        for move in self.single(kind):
            yield from self._with_sequels(move)

    def share(self, kind: Kind, move: Move) -> Floats:
        """Of the standing volume, what the move removes."""
        stock = self.profile(kind).amounts(self.model.volume)
        share = np.divide(
            move.volume, stock, np.full(len(stock), float(move.clearcut)), where=stock > 0
        )
        return share.clip(0, 1).round(12)

    def _profile(self, kind: Kind) -> Profile:
        return Profile(kind, self.ages, self.model.clock, self.model.yields)

    def _with_sequels(self, move: Move) -> Iterator[Move]:
        """What is operable at age 0, such as planting, may follow in the same period."""
        yield move
        if move.next_age != 0 or move.fault or len(move.actions) == _LONGEST:
            return
        for sequel in self.single(move.target):
            action = sequel.actions[0]
            is_free = sequel.able[0] and (action.ignores_locks or not move.lock)
            is_new = action.name not in (own.name for own in move.actions)
            is_idle = sequel.clearcut and sequel.target == move.target and not sequel.lock
            if is_free and is_new and not is_idle:
                both = sequel._replace(
                    actions=(*move.actions, action),
                    able=move.able,
                    next_age=sequel.next_age or 0,
                    lock=sequel.lock or move.lock,
                    volume=move.volume + sequel.volume[0],
                    amounts={k: own + sequel.amounts[k][0] for k, own in move.amounts.items()},
                    has_transition=True,  # else that is said of each action alone
                )
                yield from self._with_sequels(both)

    def _single(self, kind: Kind) -> Iterator[Move]:
        profile = self.profile(kind)
        for action in self.model.actions.each.values():
            able, timed = self._operable(action, profile)
            for condition, target in action.transitions.fitting(kind):
                if (own := able & condition(profile)).any():
                    able = able & ~own
                    if isinstance(target, InputError):
                        yield self._move(action, profile, own, Target(kind))._replace(fault=target)
                    else:
                        yield self._move(action, profile, own, target)
            if able.any():
                yield self._move(action, profile, able, Target(kind))._replace(has_transition=False)
            if timed is not None:
                yield timed

    def _operable(self, action: Action, profile: Profile) -> tuple[Flags, Move | None]:
        """The ages at which it is operable in every period, and a fault for any others."""
        able, line = np.zeros((self.model.clock.periods, len(self.ages)), bool), None
        for own in action.operable.fitting(profile.kind):
            able |= (holds := own.condition(profile))
            line = own.line if np.ndim(holds) == 2 else line
        ever, always = np.asarray(able.any(axis=0)), np.asarray(able.all(axis=0))
        if line is None or (ever == always).all():
            return always, None
        move = self._move(action, profile, ever & ~always, Target(profile.kind))
        return always, move._replace(fault=unsupported(line, "a condition on the period, _CP,"))

    def _move(self, action: Action, before: Profile, able: Flags, target: Target) -> Move:
        years, name = self.model.clock.period_years, self.model.volume
        kind = target.of(before.kind)
        next_age = (0 if action.resets_age else None) if target.age is None else target.age * years

        def left(of: str) -> Floats:
            own = self.profile(kind).amounts(of)
            return (
                own if next_age is None else np.full(len(own), np.interp(next_age, self.ages, own))
            )

        after = {of: left(of) for of in action.partial}
        volume = before.amounts(name)
        if name in after or not (action.resets_age or next_age == 0):
            counted = (amounts(own, before, action, after) for own in self._harvests)
            volume = next((own for own in counted if own[able].any()), volume - left(name))
        found = {key: amounts(own, before, action, after) for key, own in self._sums.items()}
        return Move((action,), able, kind, next_age, target.lock * years, volume, found)


def _is_harvest(terms: Sum, volume: str) -> bool:
    """Whether an output adds up harvested volumes, and so shows what a thinning removes."""
    own = part_of(terms, standing=False)
    plain = all(len(term.yields) == 1 and 0 < factor <= 1 for term, factor in own.items())
    return plain and any(term.yields == (volume,) and x == 1 for term, x in own.items())
