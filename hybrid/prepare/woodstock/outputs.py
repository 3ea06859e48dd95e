"""OUTPUTS, and the linear expressions that OPTIMIZE makes of them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybrid.io.tables.table import shown
from hybrid.model.arrays import Floats
from hybrid.model.errors import InputError, suggestion
from hybrid.prepare.woodstock.actions import Action, Actions
from hybrid.prepare.woodstock.conditions import (
    DEEPEST,
    RANGE,
    Condition,
    Profile,
    always,
    read_range,
)
from hybrid.prepare.woodstock.landscape import Landscape, Mask, matches
from hybrid.prepare.woodstock.text import DECLARATION, Line, blocks, is_number, unsupported
from hybrid.prepare.woodstock.yields import Yields

STANDING = "_INVENT"  # in the place of an action: what stands at the end of a period
_MOST_TERMS = 10_000


class Term(NamedTuple):
    """The area of an action times some yields. With no action, it is only a factor."""

    action: str = ""
    yields: tuple[str, ...] = ()
    masks: tuple[Mask, ...] = ()
    condition: Condition = always


Sum = dict[Term, float]
ONE = Term()


def amounts(
    terms: Sum,
    before: Profile,
    action: Action | None = None,
    after: dict[str, Floats] | None = None,
) -> Floats:
    """What a unit of area adds at each age, by standing or under an action.

    `after` has what the action leaves of its partial yields.
    """
    found = np.zeros(len(before.ages))
    for term, factor in terms.items():
        mine = term.action == (STANDING if action is None else action.name)
        if mine and all(matches(mask, before.kind) for mask in term.masks):
            parts = [before.amounts(name) - (after or {}).get(name, 0) for name in term.yields]
            found += factor * np.prod([term.condition(before), *parts], axis=0)
    return found


def part_of(terms: Sum, standing: bool) -> Sum:
    return {t: x for t, x in terms.items() if t.action and (t.action == STANDING) == standing}


class Outputs:
    """Names are looked up in lower case. An output is worked out when it is asked for."""

    def __init__(
        self, lines: Sequence[Line], landscape: Landscape, yields: Yields, actions: Actions
    ) -> None:
        self.landscape, self.yields, self.actions = landscape, yields, actions
        self.names: dict[str, str] = {}
        self.theme: dict[str, int] = {}  # of an output that is reported for each of its values
        self._written: dict[str, tuple[Line, list[Line]]] = {}
        self._known: dict[str, Sum] = {}
        self._open: list[str] = []
        for head, body in blocks(lines, "*OUTPUT", "*LEVEL", "*GROUP"):
            if head.keyword != "*GROUP":
                if not (found := DECLARATION.fullmatch(head.text)):
                    raise head.fault(f"{head.keyword} needs a name")
                if (key := found[1].casefold()) in self.names:
                    raise head.fault(f"output {shown(found[1])} is declared twice")
                self.names[key], self._written[key] = found[1], (head, body)
                self.theme |= {key: int(found[2]) - 1} if found[2] else {}

    def terms(self, key: str) -> Sum:
        """InputError if the output has no equivalent."""
        if key not in self._known:
            head, body = self._written[key]
            if head.keyword == "*LEVEL":
                raise unsupported(head, "*LEVEL")
            if key in self._open or len(self._open) > DEEPEST:
                raise head.fault(f"output {shown(self.names[key])} is made of itself")
            if not body or body[0].keyword != "*SOURCE":
                raise head.fault("*OUTPUT needs a *SOURCE on its next line")
            text = " ".join(line.text for line in body)[len("*SOURCE") :]
            self._open.append(key)
            try:
                terms = self.expression(body[0], text)
            finally:
                self._open.pop()
            if any(not term.action for term in terms):
                raise unsupported(body[0], "an amount that has no action and no _INVENT")
            self._known[key] = terms
        return self._known[key]

    def expression(self, line: Line, text: str) -> Sum:
        try:
            return _Parser(self, line, text).whole()
        except RecursionError:
            raise line.fault("outputs and brackets are nested too deeply") from None


class _Parser:
    def __init__(self, outputs: Outputs, line: Line, text: str) -> None:
        self._outputs, self._line, self._words = outputs, line, list[str]()
        for word in re.findall(rf"{RANGE}|[^\s@]+|@", text):
            # A theme's value may have a hyphen in it, so only unknown words are taken apart.
            parts = re.findall(r"(?:\d+\.?\d*|\.\d+)[eE][+-]\d+|[-+*/()]|[^-+*/()]+", word)
            self._words += [word] if self._is_name(word) else parts
        self._words.reverse()

    def whole(self) -> Sum:
        terms = self._sum()
        if self._words:
            raise self._strange(self._words[-1])
        return terms

    def _is_name(self, word: str) -> bool:
        own = self._outputs
        named = word.casefold() in own.names or word in own.yields or word in own.actions
        return named or word[0] == "@" or any(t.members(word) for t in own.landscape.themes)

    def _next_is(self, *words: str) -> str:
        return self._words.pop() if self._words and self._words[-1] in words else ""

    def _take(self) -> str:
        if not self._words:
            raise self._line.fault("the expression ends too soon")
        return self._words.pop()

    def _sum(self) -> Sum:
        terms, sign = dict[Term, float](), self._next_is("+", "-") or "+"
        while sign:
            for term, factor in self._product().items():
                terms[term] = terms.get(term, 0) + (factor if sign == "+" else -factor)
            sign = self._next_is("+", "-")
        return {term: factor for term, factor in terms.items() if factor}

    def _product(self) -> Sum:
        terms = self._atom()
        while sign := self._next_is("*", "/"):
            other = self._atom()
            if sign == "/":
                if [*other] != [ONE] or not other[ONE]:
                    raise unsupported(self._line, "division by anything but a number")
                other = {ONE: 1 / other[ONE]}
            if len(terms) * len(other) > _MOST_TERMS:
                raise self._line.fault(f"the expression has over {_MOST_TERMS:,} terms")
            product: Sum = {}
            for (a, x), (b, y) in ((j, k) for j in terms.items() for k in other.items()):
                if (a.action and b.action) or len(a.yields + b.yields) > DEEPEST:
                    raise unsupported(self._line, "a product of two outputs")
                term = (a if a.action else b)._replace(yields=tuple(sorted(a.yields + b.yields)))
                product[term] = product.get(term, 0) + x * y
            terms = product
        return terms

    def _atom(self) -> Sum:
        own, n = self._outputs, len(self._outputs.landscape)
        ahead = self._words[: -n - 2 : -1]
        if len(ahead) > n and own.landscape.is_mask(ahead[:n]) and self._begins_source(ahead[n]):
            return self._source((own.landscape.mask(self._line, [self._take() for _ in range(n)]),))
        if ahead and ahead[0].casefold() not in own.names and self._begins_source(ahead[0]):
            return self._source(())
        if (word := self._take()) == "(":
            terms = self._sum()
            if (word := self._take()) != ")":
                raise self._strange(word)
            return terms
        if word == "-":
            return {term: -factor for term, factor in self._atom().items()}
        if is_number(word):
            return {ONE: self._line.number(word, "a factor")}
        if word.casefold() in own.names:
            return self._output(word.casefold())
        if word in own.yields:
            return {Term(yields=(own.yields.check(self._line, word),)): 1.0}
        if word == "?" or own.landscape.themes[0].members(word):
            own.landscape.mask(self._line, ahead[:n])
            word = " ".join(ahead[n:])
        raise self._strange(word)

    def _begins_source(self, word: str) -> bool:
        return word.startswith("@") or word.upper() == STANDING or word in self._outputs.actions

    def _source(self, masks: tuple[Mask, ...]) -> Sum:
        own, line, word = self._outputs, self._line, self._take()
        condition: Condition = always
        if word.startswith("@"):
            condition, word = read_range(line, word, own.yields), self._take()
        names = (
            [STANDING]
            if word.upper() == STANDING
            else [a.name for a in own.actions.named(line, word)]
        )
        if (what := self._take()) == "(":
            raise unsupported(line, f"{word}(...)")
        yields = () if what.upper() == "_AREA" else (own.yields.check(line, what),)
        return {Term(name, yields, masks, condition): 1.0 for name in names}

    def _output(self, key: str) -> Sum:
        """As `harvest(north)`, it counts one value of its theme."""
        own, terms = self._outputs, self._outputs.terms(key)
        if not self._next_is("("):
            return terms
        value, k, n = self._take(), own.theme.get(key, -1), len(own.landscape)
        if not (0 <= k < n and self._next_is(")")):
            raise self._line.fault(f"output {shown(own.names[key])} is not declared by a theme")
        mask = tuple(
            own.landscape.members(self._line, k, value) if j == k else None for j in range(n)
        )
        return {term._replace(masks=(*term.masks, mask)): x for term, x in terms.items()}

    def _strange(self, word: str) -> InputError:
        if word.startswith("_") or "[" in word:
            return unsupported(self._line, shown(word))
        hint = suggestion(word, [*self._outputs.names.values(), *self._outputs.actions.each][:1000])
        return self._line.fault(f"{shown(word)} is no output or action here; {hint}".rstrip("; "))
