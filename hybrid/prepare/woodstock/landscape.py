"""LANDSCAPE: the themes, with their values and aggregates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from hybrid.io.tables.table import shown
from hybrid.model.base.errors import InputError, suggestion
from hybrid.prepare.woodstock.masks import ANY, Kind, Mask
from hybrid.prepare.woodstock.text import Line
from hybrid.prepare.woodstock.words import Words, blocks, refuse_keywords

MAX_AGE = 5000
MOST_HINTS = 200  # names among which the nearest to an unknown one is looked for
_NOT = "!"
_AGGREGATE = re.compile(r"\*AGGREGATE\b", re.I)
_OF_THEME = re.compile(r"\(\s*_TH(\d{1,3})\s*\)", re.I)


@dataclass
class Theme:
    """Names are looked up in lower case, and values keep the spelling of LANDSCAPE."""

    title: str
    values: dict[str, str] = field(default_factory=dict)
    aggregates: dict[str, frozenset[str]] = field(default_factory=dict)

    @cached_property
    def order(self) -> dict[str, int]:
        return {value: k for k, value in enumerate(self.values.values())}

    def members(self, name: str) -> frozenset[str] | None:
        """The values that a name stands for. After !, they are all the others."""
        if (value := self.values.get(key := name.casefold())) is not None:
            return frozenset([value])
        if key not in self.aggregates and key[:1] == _NOT and key[1:2] != _NOT:
            others = self.members(key[1:])
            return None if others is None else frozenset(self.values.values()) - others
        return self.aggregates.get(key)


class Landscape:
    def __init__(self, lines: Sequence[Words]) -> None:
        self.themes: list[Theme] = []
        for words in lines:
            words.part(_AGGREGATE)
        for head, body in blocks(lines, "*THEME", "*AGGREGATE"):
            refuse_keywords(body)
            if head.keyword == "*THEME":
                self._add_theme(head, body)
            else:
                self._add_aggregate(head, body)

    def __len__(self) -> int:
        return len(self.themes)

    def values(self, line: Line, number: int, aggregate: str | None) -> list[str]:
        """Those of a theme, which counts from 1, or of one of its aggregates."""
        order = self.themes[k := self.place(line, number)].order
        members = order if aggregate is None else self.members(line, k, aggregate)
        return sorted(members, key=order.__getitem__)

    def place(self, line: Line, number: int) -> int:
        if not 1 <= number <= len(self):
            raise line.fault(f"there is no theme {number}")
        return number - 1

    def members(self, line: Line, k: int, name: str) -> frozenset[str]:
        if (found := self.themes[k].members(name)) is None:
            raise self._unknown(line, k, name)
        return found

    def is_mask(self, words: Sequence[str]) -> bool:
        pairs = zip(self.themes, words, strict=False)
        return len(words) == len(self) and all(w == ANY or t.members(w) for t, w in pairs)

    def mask(self, line: Line, words: Sequence[str]) -> Mask:
        self._check_count(line, words)
        return tuple(None if w == ANY else self.members(line, k, w) for k, w in enumerate(words))

    def take_mask(self, words: Words) -> Mask:
        return self.mask(words.line, words.several(len(self)))

    def take_kind(self, words: Words, may_be_any: bool = False) -> Kind:
        self._check_count(line := words.line, given := words.several(len(self)))
        found = [own.values.get(w.casefold()) for own, w in zip(self.themes, given, strict=True)]
        for k, word in enumerate(given):
            if found[k] is None and not (may_be_any and word == ANY):
                if word == ANY or self.themes[k].members(word):
                    raise line.fault(f"theme {k + 1} needs one value here, not {shown(word)}")
                raise self._unknown(line, k, word)
        return tuple(value or ANY for value in found)

    def _add_theme(self, head: Words, body: Sequence[Words]) -> None:
        self.themes.append(theme := Theme(head.describe()))
        for words in body:
            if (key := (value := words.take("a value")).casefold()) in theme.values:
                words.doubt(f"theme {len(self)} has the value {shown(value)} already")
            theme.values.setdefault(key, value)
            words.describe()

    def _add_aggregate(self, head: Words, body: Sequence[Words]) -> None:
        """It belongs to the latest theme, unless one is named before or after its own name."""
        before, (name, after) = head.match(_OF_THEME), head.declared()
        if not self.themes or (before and after not in (None, int(before[1]))):
            raise head.line.fault("*AGGREGATE needs one *THEME, before it")
        k = self.place(
            head.line, int(before[1]) if before else len(self) if after is None else after
        )
        theme, key = self.themes[k], name.casefold()
        if key in theme.values:
            raise head.line.fault(f"{shown(name)} is a value of theme {k + 1} already")
        parts = [self.members(words.line, k, word) for words in body for word in words.several()]
        members, named = frozenset().union(*parts), [*map(theme.members, head.describe().split())]
        if all(named) and not all(own and own <= members for own in named):
            raise head.line.fault("an aggregate's members go on the lines below it")
        if key in theme.aggregates:
            head.doubt(f"aggregate {shown(name)} is declared again, and has the members of both")
        theme.aggregates[key] = theme.aggregates.get(key, frozenset()) | members

    def _check_count(self, line: Line, words: Sequence[str]) -> None:
        if len(words) != len(self):
            raise line.fault(f"there are {len(self)} themes, but {len(words)} are given")

    def _unknown(self, line: Line, k: int, name: str) -> InputError:
        hint = suggestion(name, islice(self.themes[k].values.values(), MOST_HINTS))
        return line.fault(f"theme {k + 1} has no value {shown(name)}; {hint}".rstrip("; "))
