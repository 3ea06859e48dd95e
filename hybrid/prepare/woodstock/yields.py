"""YIELDS: amounts for each unit of area, by development type and age."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import islice
from typing import NamedTuple

import numpy as np

from hybrid.io.tables.table import shown
from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import InputError, among
from hybrid.prepare.woodstock.landscape import MAX_AGE, MOST_HINTS, Landscape
from hybrid.prepare.woodstock.masks import Kind, Mask, Masked
from hybrid.prepare.woodstock.text import Faults, Line, is_number, unsupported
from hybrid.prepare.woodstock.words import Words, blocks, refuse_keywords

_FUNCTION = re.compile(r"(_\w+)\s*\(([^()]*)\)")
_DEEPEST = 50  # yields made of yields


def _quotient(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, np.zeros(len(above)), where=below != 0)


_FUNCTIONS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "_SUM": np.add,
    "_SUBTRACT": np.subtract,
    "_MULTIPLY": np.multiply,
    "_DIVIDE": _quotient,
    "_MAX": np.maximum,
    "_MIN": np.minimum,
}


class Definition(NamedTuple):
    """Points, or a function of other yields and numbers; or else what is not supported."""

    line: Line
    name: str
    points: Floats | None = None  # (2, points): rising ages from 0, and the amounts
    function: str = ""
    parts: Sequence[str] = ()
    unsupported: str = ""


class Yields:
    """Names are looked up in lower case. Of the masks that fit a type, the first counts."""

    def __init__(self, lines: Sequence[Words], landscape: Landscape) -> None:
        self.names: dict[str, str] = {}
        self._defined: dict[str, Masked[Definition]] = {}
        self._sound: set[str] = set()
        seen: dict[tuple[str, Mask], Definition] = {}
        with Faults() as faults:
            for head, body in blocks(lines, "*Y", "*YC", "*YT"):
                with faults.gathering():
                    mask = landscape.take_mask(head)
                    head.end(f"there are {len(landscape)} themes")
                    for own in _definitions(head, body):
                        self.names.setdefault(key := own.name.casefold(), own.name)
                        if (first := seen.setdefault((key, mask), own)) is own:
                            self._defined.setdefault(key, Masked()).add(mask, own)
                        elif not _are_alike(first, own):
                            head.doubt(
                                f"yield {shown(own.name)} is given again for this mask, and "
                                f"that of line {first.line.row} counts"
                            )

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self.names

    def check(self, line: Line | None, name: str, within: Sequence[str] = ()) -> str:
        """Refuse a yield that cannot be worked out. Returns its name in lower case."""
        key = name.casefold()
        if key not in self.names:
            others = among(name, [*islice(self.names.values(), MOST_HINTS)], "yields")
            cause = f"there is no yield {shown(name)}; {others}"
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
    def tables(self) -> list[tuple[Line, Floats]]:
        """The ages of each yield that is given by points."""
        every = (own for found in self._defined.values() for own in found.items)
        return [(own.line, own.points[0]) for own in every if own.points is not None]

    @property
    def last_age(self) -> float:
        return max((ages[-1] for _, ages in self.tables), default=0)

    def amounts(self, kind: Kind, name: str, ages: Floats, known: dict[str, Floats]) -> Floats:
        """A checked yield at these ages, or 0 if the type has none. `known` keeps the type's."""
        if name in known:
            return known[name]
        if is_number(name):
            found = np.full(len(ages), float(name.replace(",", "")))
        elif (own := self._find(kind, name)) is None:
            found = np.zeros(len(ages))
        elif own.points is not None:
            found = np.interp(ages, own.points[0], own.points[1])
        else:
            parts = (self.amounts(kind, part.casefold(), ages, known) for part in own.parts)
            found = reduce(_FUNCTIONS[own.function], parts)
        return known.setdefault(name, found)

    def _find(self, kind: Kind, name: str) -> Definition | None:
        return next(self._defined[name].fitting(kind), None)


def _are_alike(one: Definition, other: Definition) -> bool:
    return one[3:] == other[3:] and np.array_equal(np.array(one.points), np.array(other.points))


def _definitions(head: Words, body: Sequence[Words]) -> Iterator[Definition]:
    """Each begins with a name, or with _AGE and several, and goes on in lines of numbers."""
    refuse_keywords(body)
    groups: list[list[Words]] = []
    for words in body:
        if not is_number(words.next):
            groups.append([])
        elif not groups:
            raise words.line.fault("the name of a yield, or _AGE, must come before these numbers")
        groups[-1].append(words)
    for first, *rest in groups:
        name = first.take("a name")
        if head.keyword == "*YT":
            what = "a yield by period (*YT)"
            for own in first.several() if first.keyword in ("_CP", "_AGE") else [name]:
                yield Definition(first.line, own, unsupported=what)
            for words in (first, *rest):
                words.defer(what)
        elif first.keyword == "_AGE":
            yield from _columns(first, rest)
        elif name.startswith("_"):
            raise unsupported(first.line)
        elif head.keyword == "*YC" or first.next.startswith("_"):
            yield _function(name, first, rest)
        else:
            yield _row(name, first, rest)


def _points(ages: Sequence[float], amounts: Sequence[float]) -> Floats:
    points = np.array([ages, amounts], float)
    return np.c_[[0, 0], points] if ages[0] else points


def _row(name: str, first: Words, rest: Sequence[Words]) -> Definition:
    what = f"yield {shown(name)}"
    if not first or not (len(first) > 1 or rest):
        raise first.line.fault(f"{what} needs its first age, and then an amount for each age")
    start = first.whole(f"the first age of {what}", most=MAX_AGE)
    amounts = [0.0] * bool(start)
    amounts += [own.line.number(word, what) for own in (first, *rest) for word in own.several()]
    ages = range(max(start - 1, 0), max(start - 1, 0) + len(amounts))
    return Definition(first.line, name, _points(ages, amounts))


def _columns(first: Words, rows: Sequence[Words]) -> Iterator[Definition]:
    names, ages, table = first.several(), list[float](), list[list[float]]()
    if not (names and rows):
        raise first.line.fault("_AGE needs the names of yields, and rows below it")
    for words in rows:
        if len(words) != 1 + len(names):
            raise words.line.fault(
                f"the table of line {first.line.row} has an age and {len(names)} yield(s) "
                "in each row"
            )
        ages.append(words.number("the age", 0))
        if ages[1:2] and ages[-1] <= ages[-2]:
            raise words.line.fault("the ages of a table must rise")
        table.append([words.number("a yield") for _ in names])
    for name, amounts in zip(names, zip(*table, strict=True), strict=True):
        yield Definition(first.line, name, _points(ages, amounts))


def _function(name: str, first: Words, rest: Sequence[Words]) -> Definition:
    text = " ".join(words.rest() for words in (first, *rest))
    found = _FUNCTION.match(text)
    parts = found[2].replace(",", " ").split() if found else []
    if not (found and parts and found[1].upper() in _FUNCTIONS):
        first.defer(what := shown(text.partition("(")[0].strip()))
        return Definition(first.line, name, unsupported=what)
    if extra := text[found.end() :].strip():
        first.defer(what := f"{shown(extra)} after {found[1]}(...)")
        return Definition(first.line, name, unsupported=what)
    return Definition(first.line, name, None, found[1].upper(), parts)
