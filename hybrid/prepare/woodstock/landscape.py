"""LANDSCAPE and AREAS: the themes, the masks that pick development types, and today's forest."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from hybrid.io.tables.table import shown
from hybrid.model.errors import InputError, suggestion
from hybrid.prepare.woodstock.text import DECLARATION, Faults, Line, blocks, unsupported

Kind = tuple[str, ...]  # a development type: a value of each theme
Mask = tuple[frozenset[str] | None, ...]  # None takes any value
Item = TypeVar("Item")
ANY = "?"
MAX_AGE = 5000


def matches(mask: Mask, kind: Kind) -> bool:
    return all(values is None or value in values for values, value in zip(mask, kind, strict=True))


class Masked(Generic[Item]):
    """Items that each have a mask, indexed so that thousands of them are searched at once."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self._takers: dict[tuple[int, str], int] = defaultdict(int)  # a bit for each item

    def add(self, mask: Mask, item: Item) -> None:
        for k, values in enumerate(mask):
            for value in (ANY,) if values is None else values:
                self._takers[k, value] |= 1 << len(self.items)
        self.items.append(item)

    def fitting(self, kind: Kind) -> Iterator[Item]:
        """Those whose masks take a type, in the order in which they were added."""
        bits = -1
        for k, value in enumerate(kind):
            bits &= self._takers.get((k, value), 0) | self._takers.get((k, ANY), 0)
        while bits:
            lowest = bits & -bits
            yield self.items[lowest.bit_length() - 1]
            bits ^= lowest


@dataclass
class Theme:
    """Names are looked up in lower case, and values keep the spelling of LANDSCAPE."""

    title: str
    values: dict[str, str] = field(default_factory=dict)
    aggregates: dict[str, frozenset[str]] = field(default_factory=dict)

    def members(self, name: str) -> frozenset[str] | None:
        if (value := self.values.get(name.casefold())) is not None:
            return frozenset([value])
        return self.aggregates.get(name.casefold())


class Landscape:
    def __init__(self, lines: Sequence[Line]) -> None:
        self.themes: list[Theme] = []
        for head, body in blocks(lines, "*THEME", "*AGGREGATE"):
            for line in body:
                if line.text.startswith("*") or re.search(r"\s_INDEX\b", line.text, re.I):
                    raise unsupported(line, None if line.text[0] == "*" else "_INDEX")
            if head.keyword == "*THEME":
                values = {line.words[0].casefold(): line.words[0] for line in body}
                self.themes.append(Theme(" ".join(head.words[1:]), values))
            else:
                self._add_aggregate(head, body)

    def __len__(self) -> int:
        return len(self.themes)

    def values(self, line: Line, number: int, aggregate: str | None) -> list[str]:
        """Those of a theme, which counts from 1, or of one of its aggregates."""
        if not 1 <= number <= len(self):
            raise line.fault(f"there is no theme {number}")
        every = self.themes[number - 1].values.values()
        members = every if aggregate is None else self.members(line, number - 1, aggregate)
        return [value for value in every if value in members]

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

    def kind(self, line: Line, words: Sequence[str], may_be_any: bool = False) -> Kind:
        self._check_count(line, words)
        found = [
            theme.values.get(w.casefold()) for theme, w in zip(self.themes, words, strict=True)
        ]
        for k, word in enumerate(words):
            if found[k] is None and not (may_be_any and word == ANY):
                if word == ANY or self.themes[k].members(word):
                    raise line.fault(f"theme {k + 1} needs one value here, not {shown(word)}")
                raise self._unknown(line, k, word)
        return tuple(value or ANY for value in found)

    def _add_aggregate(self, head: Line, body: Iterable[Line]) -> None:
        """It belongs to the latest theme, unless it names one."""
        found = DECLARATION.fullmatch(head.text)
        if not found or not 0 <= (k := int(found[2] or len(self)) - 1) < len(self):
            raise head.fault("*AGGREGATE needs a name, and a *THEME before it")
        parts = [self.members(line, k, word) for line in body for word in line.words]
        self.themes[k].aggregates[found[1].casefold()] = frozenset().union(*parts)

    def _check_count(self, line: Line, words: Sequence[str]) -> None:
        if len(words) != len(self):
            raise line.fault(f"there are {len(self)} themes, but {len(words)} are given")

    def _unknown(self, line: Line, k: int, name: str) -> InputError:
        hint = suggestion(name, [*self.themes[k].values.values()][:1000])
        return line.fault(f"theme {k + 1} has no value {shown(name)}; {hint}".rstrip("; "))


class Record(NamedTuple):
    """Ground of one type and age. The age is in the unit of AREAS, and the lock in periods."""

    kind: Kind
    age: int
    area: float
    lock: int = 0


def read_areas(lines: Iterable[Line], landscape: Landscape) -> list[Record]:
    records, n = [], len(landscape)
    with Faults() as faults:
        for line in lines:
            with faults.gathering():
                if line.keyword != "*A":
                    raise unsupported(line, f"in AREAS, a line that begins {shown(line.words[0])}")
                words = re.sub(r"\|[^|]*\|", " ", line.text).split()[1:]  # a note of its polygons
                rest = words[n + 2 :]
                if len(words) < n + 2 or (rest and [w.upper() for w in rest[:-1]] != ["_LOCK"]):
                    raise line.fault(f"*A takes {n} themes, an age, an area, and perhaps _LOCK N")
                kind = landscape.kind(line, words[:n])
                age = line.whole(words[n], "the age", most=MAX_AGE)
                lock = line.whole(rest[1], "the lock", most=MAX_AGE) if rest else 0
                records.append(Record(kind, age, line.number(words[n + 1], "the area", 0), lock))
    return records
