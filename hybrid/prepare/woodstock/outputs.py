"""OUTPUTS, and the linear expressions that OPTIMIZE makes of them."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from hybrid.io.tables.table import shown
from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import InputError, suggestion
from hybrid.prepare.woodstock.actions import Action, Actions
from hybrid.prepare.woodstock.areas import Record
from hybrid.prepare.woodstock.conditions import (
    DEEPEST,
    RANGE,
    Clock,
    Condition,
    Profile,
    always,
    read_range,
)
from hybrid.prepare.woodstock.landscape import MOST_HINTS
from hybrid.prepare.woodstock.masks import Kind, Mask, Masked, both
from hybrid.prepare.woodstock.text import Line, is_number, unsupported
from hybrid.prepare.woodstock.words import Words, blocks

STANDING = "_INVENT"  # in the place of an action: what stands at the end of a period
_MOST_TERMS = 10_000  # of a product of two sums
_WHEN = r"\[-?\d{1,4}\]"
_PARTS = re.compile(rf"{_WHEN}|(?:\d+\.?\d*|\.\d+)[eE][+-]\d+|[-+*/()]|\[?[^-+*/()\[]+|\[")
_BREAKDOWN = re.compile(r"\(\s*_[^()]*\)")


class Term(NamedTuple):
    """The area of an action times some yields. With no action, it is only a factor.

    `when` is 0 for the period at hand, negative for an earlier one, and else a period's number.
    """

    action: str = ""
    yields: tuple[str, ...] = ()
    mask: Mask = ()
    condition: Condition = always
    when: int = 0


Sum = dict[Term, float]
ONE = Term()


class Counter:
    """Works out some named sums together, looking only at the terms that fit a type."""

    def __init__(self, sums: Mapping[str, Sum]) -> None:
        self._terms: dict[str, Masked[tuple[str, Term, float]]] = {}
        for name, terms in sums.items():
            for term, factor in terms.items():
                self._terms.setdefault(term.action, Masked()).add(term.mask, (name, term, factor))

    def amounts(
        self,
        before: Profile,
        action: Action | None = None,
        after: Mapping[str, Floats] | None = None,
    ) -> dict[str, Floats]:
        """What a unit of area adds at each age, by standing or under an action, if anything.

        `after` has what the action leaves of its partial yields.
        """
        found: dict[str, Floats] = {}
        terms = self._terms.get(STANDING if action is None else action.name)
        for name, term, factor in terms.fitting(before.kind) if terms else ():
            own = factor * term.condition(before).astype(float)
            for key in term.yields:
                own = own * (before.amounts(key) - (after or {}).get(key, 0))
            found[name] = found.get(name, 0) + own
        return found


def part_of(terms: Sum, standing: bool) -> Sum:
    return {t: x for t, x in terms.items() if t.action and (t.action == STANDING) == standing}


class Outputs:
    """Names are looked up in lower case. An output is worked out when it is asked for."""

    def __init__(
        self, lines: Sequence[Words], actions: Actions, records: Sequence[Record], clock: Clock
    ) -> None:
        self.landscape, self.yields, self.actions = actions.landscape, actions.yields, actions
        self.names: dict[str, str] = {}
        self.theme: dict[str, int] = {}  # of an output that is reported for each of its values
        self._records, self._clock = records, clock
        self._written: dict[str, tuple[Line, str] | InputError] = {}
        self._known: dict[str, Sum] = {}
        self._open: list[str] = []
        for head, body in blocks(lines, "*OUTPUT", "*LEVEL", "*GROUP"):
            if head.keyword == "*GROUP":
                for words in (head, *body):
                    words.set_aside("a *GROUP only arranges reports")
            else:
                self._declare(head, body)

    def _declare(self, head: Words, body: Sequence[Words]) -> None:
        name, number = head.declared()
        if (key := name.casefold()) in self.names:
            raise head.line.fault(f"output {shown(name)} is declared twice")
        if number is not None:
            self.theme[key] = self.landscape.place(head.line, number)
        elif head.match(_BREAKDOWN):
            head.set_aside("an output is counted in total, or by one theme")
        head.describe()
        has_source = bool(body and body[0].accept("*SOURCE"))
        self.names[key], text = name, " ".join(words.rest() for words in body)
        if head.keyword == "*LEVEL":
            self._written[key] = unsupported(head.line, "*LEVEL")
        elif not has_source:
            self._written[key] = head.line.fault("*OUTPUT needs a *SOURCE on its next line")
        else:
            self._written[key] = body[0].line, text

    def terms(self, key: str) -> Sum:
        """InputError if the output has no equivalent."""
        if key not in self._known:
            if isinstance(written := self._written[key], InputError):
                raise InputError(*written.problems)
            if key in self._open or len(self._open) > DEEPEST:
                raise written[0].fault(f"output {shown(self.names[key])} is made of itself")
            self._open.append(key)
            try:
                self._known[key] = self.expression(*written)
            except InputError as error:
                self._written[key] = error
                raise
            finally:
                self._open.pop()
        return self._known[key]

    def plain(self, key: str) -> Sum:
        """The same, for one that is to be counted in each period."""
        terms, written = self.terms(key), self._written[key]
        assert not isinstance(written, InputError)
        if any(not term.action for term in terms):
            raise unsupported(written[0], "an amount that has no action and no _INVENT")
        if any(term.when for term in terms):
            raise unsupported(written[0], "an amount of another period")
        return terms

    def today(self, terms: Sum) -> float:
        """What a sum is in period 0: what stands in AREAS."""
        counter, total = Counter({"": terms}), 0.0
        for kind, own in self._by_kind.items():
            ages = np.array([record.age for record in own]) * self._clock.unit
            found = counter.amounts(Profile(kind, ages, self._clock, self.yields))
            total += float(found[""] @ [record.area for record in own]) if found else 0
        return total

    @cached_property
    def _by_kind(self) -> dict[Kind, list[Record]]:
        found: dict[Kind, list[Record]] = {}
        for record in self._records:
            found.setdefault(record.kind, []).append(record)
        return found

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
            self._words += [word] if self._is_name(word) else _PARTS.findall(word)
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
            if min(len(terms), len(other)) > 1 and len(terms) * len(other) > _MOST_TERMS:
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
            return self._source(own.landscape.mask(self._line, [self._take() for _ in range(n)]))
        if ahead and ahead[0].casefold() not in own.names and self._begins_source(ahead[0]):
            return self._source((None,) * n)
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
            return self._dated(self._output(word.casefold()))
        if word in own.yields:
            return {Term(yields=(own.yields.check(self._line, word),)): 1.0}
        if word == "?" or own.landscape.themes[0].members(word):
            own.landscape.mask(self._line, ahead[:n])
            word = " ".join(ahead[n:])
        raise self._strange(word)

    def _begins_source(self, word: str) -> bool:
        return word.startswith("@") or word.upper() == STANDING or word in self._outputs.actions

    def _source(self, mask: Mask) -> Sum:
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
        return {Term(name, yields, mask, condition): 1.0 for name in names}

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
        if any(not term.action for term in terms):
            raise unsupported(self._line, "a part of an amount that has no action and no _INVENT")
        found: Sum = {}
        for term, factor in terms.items():
            part = term._replace(mask=both(term.mask, mask))
            found[part] = found.get(part, 0) + factor
        return found

    def _dated(self, terms: Sum) -> Sum:
        """As `stock[0]` or `harvest[-1]`, an output is that of another period."""
        if not (self._words and re.fullmatch(_WHEN, self._words[-1])):
            return terms
        when = int((word := self._take())[1:-1])
        if any(term.when or not term.action for term in terms):
            raise unsupported(self._line, f"{word} after such an output")
        if when == 0:
            return {ONE: self._outputs.today(terms)}
        return {term._replace(when=when): factor for term, factor in terms.items()}

    def _strange(self, word: str) -> InputError:
        if word.startswith("_") or "[" in word:
            return unsupported(self._line, shown(word))
        known = chain(self._outputs.actions.each, self._outputs.names.values())
        hint = suggestion(word, islice(known, MOST_HINTS))
        return self._line.fault(f"{shown(word)} is no output or action here; {hint}".rstrip("; "))
