"""ACTIONS and TRANSITIONS: what may be done to a development type, and what becomes of it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hybrid.io.tables.table import shown
from hybrid.model.errors import InputError, among
from hybrid.prepare.woodstock.conditions import (
    RANGE,
    Condition,
    always,
    read_condition,
    read_range,
)
from hybrid.prepare.woodstock.landscape import ANY, MAX_AGE, Kind, Landscape, Masked
from hybrid.prepare.woodstock.text import Faults, Line, blocks, unsupported
from hybrid.prepare.woodstock.yields import Yields


class Operable(NamedTuple):
    line: Line
    condition: Condition


class Target(NamedTuple):
    """Its age and its lock are in periods. With no age, the action says what the age becomes."""

    themes: Kind
    age: int | None = None
    lock: int = 0

    def of(self, kind: Kind) -> Kind:
        return tuple(old if new == ANY else new for old, new in zip(kind, self.themes, strict=True))


class Transition(NamedTuple):
    """In place of a target, it may have the fault that is raised if any stand takes it."""

    condition: Condition
    target: Target | InputError


@dataclass
class Action:
    """`partial` has the yields of which it takes only the difference between before and after."""

    name: str
    resets_age: bool
    ignores_locks: bool
    operable: Masked[Operable] = field(default_factory=Masked)
    partial: set[str] = field(default_factory=set)
    transitions: Masked[Transition] = field(default_factory=Masked)


class Actions:
    """Names are looked up in lower case."""

    def __init__(self, lines: Sequence[Line], landscape: Landscape, yields: Yields) -> None:
        self.each: dict[str, Action] = {}
        self._aggregates: dict[str, list[Action]] = {}
        self._landscape, self._yields = landscape, yields
        found = [*blocks(lines, "*ACTION", "*OPERABLE", "*AGGREGATE", "*PARTIAL")]
        for head, body in found:
            for line in (line for line in body if line.text.startswith("*")):
                raise unsupported(line)
            if len(head.words) < 2:
                raise head.fault(f"{head.keyword} needs a name")
            if head.keyword == "*ACTION":
                self._declare(head, body)
        with Faults() as faults:
            for head, body in found:
                with faults.gathering():
                    self._describe(head, body)

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self.each or name.casefold() in self._aggregates

    def named(self, line: Line, name: str) -> list[Action]:
        """An action, or those of an aggregate."""
        if name not in self:
            others = among(name, [action.name for action in self.each.values()], "actions")
            raise line.fault(f"there is no action {shown(name)}; {others}")
        key = name.casefold()
        return [self.each[key]] if key in self.each else self._aggregates[key]

    def read_transitions(self, lines: Sequence[Line]) -> None:
        with Faults() as faults:
            for case, rest in blocks(lines, "*CASE"):
                name = " ".join(case.words[1:2])
                if name.upper() == "_DEATH":  # no stand may reach its lifespan
                    continue
                for source, targets in blocks(rest, "*SOURCE"):
                    with faults.gathering():
                        mask = self._landscape.mask(
                            source, source.words[1 : len(self._landscape) + 1]
                        )
                        transition = self._transition(source, targets)
                        for action in self.named(case, name):
                            action.transitions.add(mask, transition)

    def _declare(self, head: Line, body: Sequence[Line]) -> None:
        _, name, flag, *rest = [*head.words, ""]
        if flag.upper() not in ("Y", "N"):
            raise head.fault("after its name, *ACTION needs Y or N, for whether it resets the age")
        if name in self:
            raise head.fault(f"action {shown(name)} is declared twice")
        if re.search("[@+]", name):
            raise head.fault("an action's name may not have @ or + in it")
        for line in body:
            raise line.fault("*OPERABLE must come before the masks of an action")
        exempt = "_LOCKEXEMPT" in map(str.upper, rest)
        self.each[name.casefold()] = Action(name, flag.upper() == "Y", exempt)

    def _describe(self, head: Line, body: Sequence[Line]) -> None:
        name, n = head.words[1], len(self._landscape)
        body = [*head.after(2), *body]
        words = [(line, word) for line in body for word in line.words]
        if head.keyword == "*AGGREGATE":
            members = (self.named(line, word) for line, word in words if line.row != head.row)
            found = {action.name: action for own in members for action in own}
            if not found or name in self:
                raise head.fault("*AGGREGATE needs a new name, and actions on the lines below it")
            self._aggregates[name.casefold()] = [*found.values()]
        elif head.keyword == "*PARTIAL":
            for action in self.named(head, name):
                action.partial |= {self._yields.check(line, word) for line, word in words}
        elif head.keyword == "*OPERABLE":
            for line in body:
                mask = self._landscape.mask(line, line.words[:n])
                condition = read_condition(line, " ".join(line.words[n:]), self._yields)
                for action in self.named(head, name):
                    action.operable.add(mask, Operable(line, condition))

    def _transition(self, source: Line, lines: Sequence[Line]) -> Transition:
        n = len(self._landscape)
        rest = " ".join(source.words[n + 1 :])
        if rest and not re.fullmatch(RANGE, rest):
            raise unsupported(source, f"after the {n} themes, {shown(rest)}")
        condition = read_range(source, rest, self._yields) if rest else always
        shares, targets = zip(*map(self._target, lines), strict=True) if lines else ((), ())
        if not math.isclose(sum(shares), 100, abs_tol=0.011):
            raise source.fault(f"its targets have {sum(shares):g}% of the area, and not 100%")
        taken = [target for target, share in zip(targets, shares, strict=True) if share]
        if len(set(taken)) == 1:
            return Transition(condition, taken[0])
        cause = "a transition that shares an area among several targets"
        fault = lines[0].fault(f"{cause} is not supported, since a stand goes whole to one")
        return Transition(condition, fault)

    def _target(self, line: Line) -> tuple[float, Target | InputError]:
        n = len(self._landscape)
        if line.keyword != "*TARGET":
            raise unsupported(line)
        if len(line.words) < n + 2:
            raise line.fault(f"*TARGET takes {n} themes and a percentage")
        target = Target(self._landscape.kind(line, line.words[1 : n + 1], may_be_any=True))
        share, rest = line.number(line.words[n + 1], "the percentage", 0), line.words[n + 2 :]
        for word, value in zip(rest[::2], [*rest[1::2], ""], strict=False):
            if word.upper() == "_AGE":
                target = target._replace(age=line.whole(value, "_AGE", most=MAX_AGE))
            elif word.upper() == "_LOCK":
                target = target._replace(lock=line.whole(value, "_LOCK", most=MAX_AGE))
            else:
                return share, unsupported(line, f"{shown(word.partition('(')[0])} in a target")
        return share, target
