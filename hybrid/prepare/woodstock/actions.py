"""ACTIONS and TRANSITIONS: what may be done to a development type, and what becomes of it."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hybrid.io.results.sequence import DEATH
from hybrid.io.tables.table import shown
from hybrid.model.base.errors import InputError, among
from hybrid.prepare.woodstock.conditions import (
    PERIODS,
    RANGE,
    Condition,
    always,
    during,
    read_condition,
    read_periods,
    read_range,
)
from hybrid.prepare.woodstock.landscape import MAX_AGE, Landscape
from hybrid.prepare.woodstock.masks import ANY, Kind, Mask, Masked
from hybrid.prepare.woodstock.text import Faults, Line, unsupported
from hybrid.prepare.woodstock.words import Words, blocks, refuse_keywords
from hybrid.prepare.woodstock.yields import Yields

_PERIODS = re.compile(rf"{PERIODS}(?!\S)", re.I)
_RANGE = re.compile(RANGE)


class Operable(NamedTuple):
    line: Line
    condition: Condition


class Target(NamedTuple):
    """Its lock is in periods. With no age, the action says what the age becomes."""

    themes: Kind
    age: int | None = None
    lock: int = 0

    def of(self, kind: Kind) -> Kind:
        return tuple(old if new == ANY else new for old, new in zip(kind, self.themes, strict=True))


class Transition(NamedTuple):
    """In place of a target, it may have the fault that is raised if any stand takes it."""

    condition: Condition
    target: Target | InputError
    is_timed: bool  # it is for some periods only


@dataclass(eq=False)
class Action:
    """`partial` has the yields of which it takes only the difference between before and after.

    `excluded` has the periods in which OPTIMIZE bars it.
    """

    name: str
    resets_age: bool
    ignores_locks: bool
    operable: Masked[Operable] = field(default_factory=Masked)
    partial: set[str] = field(default_factory=set)
    transitions: Masked[Transition] = field(default_factory=Masked)
    excluded: set[int] = field(default_factory=set)


class _Likeness(NamedTuple):
    """A _SAMEAS: `copy` gives the action what its `model` has."""

    line: Line
    action: Action
    model: Action
    copy: Callable[[Action, Action], None]


class Actions:
    """Names are looked up in lower case. `each` has the `death` of every model last."""

    def __init__(
        self, lines: Sequence[Words], landscape: Landscape, yields: Yields, periods: int
    ) -> None:
        self.landscape, self.yields, self._periods = landscape, yields, periods
        self.each: dict[str, Action] = {}
        self._aggregates: dict[str, list[Action]] = {}
        self._likenesses: list[_Likeness] = []
        found = [*blocks(lines, "*ACTION", "*OPERABLE", "*AGGREGATE", "*PARTIAL")]
        for head, body in found:
            refuse_keywords(body)
            if not head:
                raise head.line.fault(f"{head.keyword} needs a name")
            if head.keyword == "*ACTION":
                self._declare(head, body)
        stated = self.each.pop(DEATH.casefold(), None)
        self.death = Action(DEATH, stated is None or stated.resets_age, True)
        self.each[DEATH.casefold()] = self.death
        readers = {"*AGGREGATE": self._aggregate, "*PARTIAL": self._partial}
        with Faults() as faults:
            for head, body in sorted(found, key=lambda block: block[0].keyword != "*AGGREGATE"):
                with faults.gathering():
                    if head.keyword != "*ACTION":
                        readers.get(head.keyword, self._operable)(head, body)
        self._copy_likenesses()

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self.each or name.casefold() in self._aggregates

    def named(self, line: Line, name: str) -> list[Action]:
        """An action, or those of an aggregate."""
        if name not in self:
            others = among(name, [action.name for action in self.each.values()][:-1], "actions")
            raise line.fault(f"there is no action {shown(name)}; {others}")
        key = name.casefold()
        return [self.each[key]] if key in self.each else self._aggregates[key]

    def one(self, words: Words) -> Action:
        """The action that the next word names."""
        if len(found := self.named(words.line, name := words.take("an action"))) > 1:
            raise words.line.fault(f"one action must come here, and {shown(name)} is several")
        return found[0]

    def read_transitions(self, lines: Sequence[Words]) -> None:
        """A case of no action is a slip of the pen if some action lacks one; else it is spare."""
        cases = [*blocks(lines, "*CASE")]
        spare = [own for own in cases if own[0] and own[0].next not in self]
        named = (self.named(case.line, case.next) for case, _ in cases if case.next in self)
        if {self.death}.union(*named).issuperset(self.each.values()):
            for case, rest in spare:
                for words in (case, *rest):
                    words.set_aside("ACTIONS has no action for this *CASE")
            cases = [own for own in cases if own not in spare]
        with Faults() as faults:
            for case, rest in cases:
                with faults.gathering():
                    self._case(case, rest, faults)
        self._copy_likenesses()

    def _declare(self, head: Words, body: Sequence[Words]) -> None:
        name, fault = head.take("a name"), head.line.fault
        if not (flag := head.accept("Y", "N")):
            raise fault("after its name, *ACTION needs Y or N, for whether it resets the age")
        if name in self:
            raise fault(f"action {shown(name)} is declared twice")
        if re.search(r"[@+]|#\d+$", name):
            raise fault("an action's name may not have @ or + in it, or end in # and a number")
        for words in body:
            raise words.line.fault("*OPERABLE must come before the masks of an action")
        self.each[name.casefold()] = Action(name, flag == "Y", head.pluck("_LOCKEXEMPT"))
        head.describe()

    def _aggregate(self, head: Words, body: Sequence[Words]) -> None:
        key = (name := head.take("a name")).casefold()
        members = [
            own for words in body for w in words.several() for own in self.named(words.line, w)
        ]
        described = head.describe().split()
        is_misplaced = all(word in self for word in described) and not {*members}.issuperset(
            own for word in described for own in self.named(head.line, word)
        )
        if not members or key in self.each or is_misplaced:
            raise head.line.fault("*AGGREGATE needs a new name, and actions on the lines below it")
        if key in self._aggregates:
            head.doubt(f"aggregate {shown(name)} is declared again, and has the members of both")
        self._aggregates[key] = [*dict.fromkeys([*self._aggregates.get(key, ()), *members])]

    def _partial(self, head: Words, body: Sequence[Words]) -> None:
        actions = self.named(head.line, head.take("an action"))
        self._liken(head, actions, _copy_partial)
        names = {self.yields.check(own.line, w) for own in (head, *body) for w in own.several()}
        for action in actions:
            action.partial |= names

    def _operable(self, head: Words, body: Sequence[Words]) -> None:
        actions = self.named(head.line, head.take("an action"))
        runs = None if self._liken(head, actions, _copy_operable) else self._timing(head)
        for words in filter(len, (head, *body)):
            mask = self.landscape.take_mask(words)
            condition = read_condition(words.line, words.rest(), self.yields)
            own = Operable(words.line, condition if runs is None else during(runs, condition))
            for action in actions:
                action.operable.add(mask, own)

    def _timing(self, head: Words) -> list[range] | None:
        """The periods after _CP, unless they are the whole plan."""
        if not head.accept("_CP"):
            return None
        found = head.match(_PERIODS)
        runs = read_periods(head.line, found[0] if found else head.rest(), self._periods)
        return None if len({t for run in runs for t in run}) == self._periods else runs

    def _liken(
        self, head: Words, actions: Sequence[Action], copy: Callable[[Action, Action], None]
    ) -> bool:
        if not head.accept("_SAMEAS"):
            return False
        model = self.one(head)
        head.end()
        self._likenesses += [_Likeness(head.line, action, model, copy) for action in actions]
        return True

    def _copy_likenesses(self) -> None:
        """A model may come later in the section, and may itself be the same as another."""
        while waiting := self._likenesses:
            unsettled = {(own.action, own.copy) for own in waiting}
            self._likenesses = [own for own in waiting if (own.model, own.copy) in unsettled]
            if len(self._likenesses) == len(waiting):
                raise waiting[0].line.fault("_SAMEAS goes round in a circle")
            for own in waiting:
                if (own.model, own.copy) not in unsettled:
                    own.copy(own.action, own.model)

    def _case(self, case: Words, rest: Sequence[Words], faults: Faults) -> None:
        actions = self.named(case.line, case.take("an action"))
        runs = None if self._liken(case, actions, _copy_transitions) else self._timing(case)
        case.end()
        seen: dict[tuple[Mask, Condition], tuple[Line, Transition]] = {}
        for source, targets in blocks(rest, "*SOURCE"):
            with faults.gathering():
                mask, condition = self.landscape.take_mask(source), self._range(source)
                timed = condition if runs is None else during(runs, condition)
                own = Transition(timed, self._only_target(source, targets), runs is not None)
                line, first = seen.setdefault((mask, condition), (source.line, own))
                if first.target != own.target:
                    source.doubt(f"this *SOURCE is given again, and that of line {line.row} counts")
                for action in actions:
                    action.transitions.add(mask, own)

    def _range(self, source: Words) -> Condition:
        found = source.match(_RANGE)
        source.end(f"*SOURCE takes {len(self.landscape)} themes, and perhaps @AGE or @YLD")
        return read_range(source.line, found[0], self.yields) if found else always

    def _only_target(self, source: Words, lines: Sequence[Words]) -> Target | InputError:
        shares, targets = zip(*map(self._target, lines), strict=True) if lines else ((), ())
        if not math.isclose(sum(shares), 100, abs_tol=0.011):
            raise source.line.fault(f"its targets have {sum(shares):g}% of the area, and not 100%")
        taken = [target for target, share in zip(targets, shares, strict=True) if share]
        if len(set(taken)) == 1:
            return taken[0]
        fault = lines[0].defer("a transition that shares an area among several targets")
        return InputError(f"{fault}, since a stand goes whole to one")

    def _target(self, words: Words) -> tuple[float, Target | InputError]:
        if not words.accept("*TARGET"):
            raise unsupported(words.line)
        if len(words) <= len(self.landscape):
            raise words.line.fault(f"*TARGET takes {len(self.landscape)} themes and a percentage")
        kind = self.landscape.take_kind(words, may_be_any=True)
        share, given = words.number("the percentage", 0), dict[str, int]()
        while keyword := words.accept(*({"_AGE", "_LOCK"} - given.keys())):
            given[keyword] = words.whole(keyword, most=MAX_AGE)
        word = words.next.partition("(")[0]
        if word.upper() in ("_REPLACE", "_APPEND") or word in self.yields:
            return share, words.defer(f"{shown(word)} in a target")
        words.end()
        return share, Target(kind, given.get("_AGE"), given.get("_LOCK", 0))


def _copy_partial(action: Action, model: Action) -> None:
    action.partial |= model.partial


def _copy_operable(action: Action, model: Action) -> None:
    for mask, own in model.operable:
        action.operable.add(mask, own)


def _copy_transitions(action: Action, model: Action) -> None:
    for mask, own in model.transitions:
        action.transitions.add(mask, own)
