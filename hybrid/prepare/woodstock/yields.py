"""YIELDS: amounts for each unit of area, by development type and age in periods."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from hybrid.io.tables.table import shown
from hybrid.model.arrays import Floats
from hybrid.model.errors import InputError, among
from hybrid.prepare.woodstock.landscape import MAX_AGE, Kind, Landscape, Masked
from hybrid.prepare.woodstock.text import Faults, Line, blocks, is_number, unsupported

_FUNCTION = re.compile(r"(_\w+)\s*\(([^()]*)\)")
_DEEPEST = 50  # yields made of yields


def _quotient(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, np.zeros(len(above)), where=below != 0)


_FUNCTIONS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "_SUM": np.add,
    "_SUBTRACT": np.subtract,
    "_MULTIPLY": np.multiply,
    "_DIVIDE": _quotient,
}


class Definition(NamedTuple):
    """Points, or a function of other yields and numbers; or else what is not supported."""

    line: Line
    name: str
    points: dict[float, float] | None = None
    function: str = ""
    parts: Sequence[str] = ()
    unsupported: str = ""


class Yields:
    """Names are looked up in lower case. Of the masks that fit a type, the first counts."""

    def __init__(self, lines: Sequence[Line], landscape: Landscape) -> None:
        self.names: dict[str, str] = {}
        self._defined: dict[str, Masked[Definition]] = {}
        self._sound: set[str] = set()
        with Faults() as faults:
            for head, body in blocks(lines, "*Y", "*YC", "*YT"):
                with faults.gathering():
                    for word in (
                        word for word in head.words[1 + len(landscape) :] if word[0] == "_"
                    ):
                        raise unsupported(head, word)
                    mask = landscape.mask(head, head.words[1:])
                    for own in _definitions(head, body):
                        self.names.setdefault(own.name.casefold(), own.name)
                        self._defined.setdefault(own.name.casefold(), Masked()).add(mask, own)

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self.names

    def check(self, line: Line | None, name: str, within: Sequence[str] = ()) -> str:
        """Refuse a yield that cannot be worked out. Returns its name in lower case."""
        key = name.casefold()
        if key not in self.names:
            cause = (
                f"there is no yield {shown(name)}; {among(name, [*self.names.values()], 'yields')}"
            )
            raise InputError(f"--volume: {cause}") if line is None else line.fault(cause)
        for own in () if key in self._sound else self._defined[key].items:
            if key in within or len(within) > _DEEPEST:
                raise own.line.fault(f"yield {shown(name)} is made of itself")
            if own.unsupported:
                raise unsupported(own.line, f"yield {shown(name)} is needed, and {own.unsupported}")
            for part in own.parts:
                if not is_number(part):
                    self.check(own.line, part, [*within, key])
        self._sound.add(key)
        return key

    def is_supported(self, name: str) -> bool:
        try:
            self.check(None, name)
        except InputError:
            return False
        return True

    def parts(self, name: str) -> set[str]:
        """The yields of which this one is made."""
        return {part.casefold() for own in self._defined[name].items for part in own.parts}

    def is_given(self, kind: Kind, name: str) -> bool:
        own = self._find(kind, name)
        parts = [p.casefold() for p in own.parts if not is_number(p)] if own else []
        return own is not None and (not parts or any(self.is_given(kind, p) for p in parts))

    @property
    def tables(self) -> list[tuple[Line, list[float]]]:
        """The ages of each yield that is given by points."""
        every = (own for found in self._defined.values() for own in found.items)
        return [(own.line, sorted(own.points)) for own in every if own.points]

    @property
    def last_age(self) -> float:
        return max((ages[-1] for _, ages in self.tables), default=0)

    def amounts(self, kind: Kind, name: str, ages: Floats, known: dict[str, Floats]) -> Floats:
        """A checked yield at these ages, or 0 if the type has none. `known` keeps the type's."""
        if name in known:
            return known[name]
        if is_number(name):
            found = np.full(len(ages), float(name))
        elif (own := self._find(kind, name)) is None:
            found = np.zeros(len(ages))
        elif own.points is not None:
            found = np.interp(ages, *np.array(sorted(({0.0: 0.0} | own.points).items())).T)
        else:
            parts = (self.amounts(kind, part.casefold(), ages, known) for part in own.parts)
            found = reduce(_FUNCTIONS[own.function], parts)
        return known.setdefault(name, found)

    def _find(self, kind: Kind, name: str) -> Definition | None:
        return next(self._defined[name].fitting(kind), None)


def _definitions(head: Line, body: Sequence[Line]) -> Iterator[Definition]:
    """Each begins with a name, or with _AGE and several, and goes on in lines of numbers."""
    groups: list[list[Line]] = []
    for line in body:
        if line.text.startswith("*"):
            raise unsupported(line)
        if not is_number(line.words[0]):
            groups.append([])
        elif not groups:
            raise line.fault("the name of a yield, or _AGE, must come before these numbers")
        groups[-1].append(line)
    for first, *rest in groups:
        name, *words = first.words
        if head.keyword == "*YT":
            for own in words if first.keyword in ("_CP", "_AGE") else [name]:
                yield Definition(first, own, unsupported="a yield by period (*YT)")
        elif first.keyword == "_AGE":
            yield from _columns(first, rest)
        elif head.keyword == "*YC" or (words and words[0].startswith("_")):
            yield _function(first, " ".join([*words, *(line.text for line in rest)]))
        else:
            yield _row(first, rest)


def _row(first: Line, rest: Sequence[Line]) -> Definition:
    name, *words = first.words
    what = f"yield {shown(name)}"
    amounts = [first.number(word, what) for word in words[1:]]
    amounts += [line.number(word, what) for line in rest for word in line.words]
    if not (words and amounts):
        raise first.fault(f"{what} needs its first age, and then an amount for each age")
    start = first.whole(words[0], f"the first age of {what}", most=MAX_AGE)
    before = {start - 1.0: 0.0} if start else {}
    return Definition(first, name, before | {float(a): x for a, x in enumerate(amounts, start)})


def _columns(first: Line, rows: Sequence[Line]) -> Iterator[Definition]:
    names, table = first.words[1:], dict[float, list[float]]()
    for line in rows:
        if len(line.words) != 1 + len(names):
            raise line.fault(f"the table has an age and {len(names)} yield(s) in each row")
        if (age := line.number(line.words[0], "the age", 0)) <= max(table, default=-1):
            raise line.fault("the ages of a table must rise")
        table[age] = [line.number(word, "a yield") for word in line.words[1:]]
    if not (names and table):
        raise first.fault("_AGE needs the names of yields, and rows below it")
    for k, name in enumerate(names):
        yield Definition(first, name, {age: amounts[k] for age, amounts in table.items()})


def _function(first: Line, text: str) -> Definition:
    name, found = first.words[0], _FUNCTION.fullmatch(text)
    parts = found[2].replace(",", " ").split() if found else []
    if not (found and parts and found[1].upper() in _FUNCTIONS):
        return Definition(first, name, unsupported=shown(text.partition("(")[0].strip()))
    return Definition(first, name, None, found[1].upper(), parts)
