"""How a section is read so that no word can be passed over.

A section's reader gets its lines as `Words`, and each word leaves them in one of three ways: it is
taken, it is a description, or it is set aside. The last two go into the `Ledger`, which the user is
shown. Whatever is left when the section ends is refused (`Sections.reading`).
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from hybrid.io.tables.table import shown
from hybrid.model.base.errors import InputError, listing
from hybrid.prepare.woodstock.text import Line, unsupported

_KEYWORD = re.compile(r"(?<![^\s(])(?!_TH(EME)?\d)[*_@][A-Za-z]\w*")
_DECLARED = re.compile(r"([^\s(]*)\s*(?:\(\s*_TH(\d{1,3})\s*\))?\s*(.*)", re.I)


@dataclass
class Ledger:
    """What the user is told of a model. A `doubt` may bear on the result; the rest cannot."""

    doubts: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    descriptions: dict[Line, str] = field(default_factory=dict)
    _aside: dict[tuple[str, str], dict[int, None]] = field(default_factory=dict)

    def set_aside(self, line: Line, cause: str) -> None:
        self._aside.setdefault((str(line.file), cause), {})[line.row] = None

    def unread(self) -> list[str]:
        """All that is left out, with the lines of one file and cause together."""
        aside = (
            f"{file}, line{'s' * (len(rows) > 1)} {listing([*rows])}: {cause}."
            for (file, cause), rows in self._aside.items()
        )
        return [*self.left_out, *aside]


class Words:
    """The words of a line that have not been read yet. `keyword` was its first, in capitals."""

    __slots__ = "_ledger", "_left", "keyword", "line"

    def __init__(self, line: Line, ledger: Ledger) -> None:
        self.line, self._ledger, self._left = line, ledger, line.text.split()[::-1]
        self.keyword = self.next.upper()

    def __len__(self) -> int:
        return len(self._left)

    @property
    def next(self) -> str:
        """A look at the next word, which stays unread; empty at the end."""
        return self._left[-1] if self._left else ""

    def take(self, what: str) -> str:
        if not self._left:
            raise self.line.fault(f"the line ends before {what}")
        return self._left.pop()

    def several(self, most: int | None = None) -> list[str]:
        """The next words: all of them, or up to `most`."""
        return [
            self._left.pop() for _ in range(min(len(self), len(self) if most is None else most))
        ]

    def accept(self, *keywords: str) -> str:
        """Take the next word if it is one of these, and return it in capitals."""
        return self._left.pop().upper() if self.next.upper() in keywords else ""

    def pluck(self, keyword: str) -> bool:
        """Take a keyword that may stand anywhere in the rest of the line."""
        before, self._left = len(self), [word for word in self._left if word.upper() != keyword]
        return len(self) < before

    def number(self, what: str, least: float = -math.inf) -> float:
        return self.line.number(self.take(what), what, least)

    def whole(self, what: str, least: int = 0, most: int = 100_000) -> int:
        return self.line.whole(self.take(what), what, least, most)

    def rest(self) -> str:
        """All that is left, for a grammar that matches the whole of it or refuses it."""
        return " ".join(self.several())

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Take as much as fits a pattern, which may end within a word."""
        if found := pattern.match(text := " ".join(reversed(self._left))):
            self._left = text[found.end() :].split()[::-1]
        return found

    def part(self, pattern: re.Pattern[str]) -> None:
        """Make a word of its own of a keyword that runs into a bracket, as *AGGREGATE(_TH1)."""
        if (found := pattern.match(self.next)) and found[0] != self.next:
            self._left[-1:] = [self.next[found.end() :], found[0]]
            self.keyword = found[0].upper()

    def declared(self) -> tuple[str, int | None]:
        """The name that is being declared, and the number of its theme: harvest(_TH1)."""
        found = _DECLARED.fullmatch(self.rest())
        assert found is not None
        if not found[1]:
            raise self.line.fault(f"{self.keyword} needs a name")
        self._left = found[3].split()[::-1]
        return found[1], None if found[2] is None else int(found[2])

    def describe(self) -> str:
        """The rest is free text, as the format allows here. A keyword in it would mean more."""
        if found := _KEYWORD.search(text := self.rest()):
            raise unsupported(self.line, f"{found[0]} here")
        if text:
            self._ledger.descriptions[self.line] = text
        return text

    def set_aside(self, cause: str) -> None:
        """The rest is not read, and the user is told why."""
        self._left.clear()
        self._ledger.set_aside(self.line, cause)

    def defer(self, what: str) -> InputError:
        """The rest is not supported. Returns the fault to raise if the plan comes to need it."""
        self.set_aside(f"{what} is not supported, and nothing in the plan needs it")
        return unsupported(self.line, what)

    def doubt(self, cause: str) -> None:
        self._ledger.doubts.append(f"{self.line.place}: {cause}.")

    def end(self, form: str = "") -> None:
        """Refuse what is left. `form` says what the line should have been."""
        if self._left:
            is_keyword = _KEYWORD.match(self.next) is not None
            cause = f"{shown(self.rest())} is not {'supported' if is_keyword else 'expected'} here"
            raise self.line.fault(f"{cause}; {form}" if form else cause)


def blocks(lines: Iterable[Words], *keywords: str) -> Iterator[tuple[Words, list[Words]]]:
    """Each line that begins with one of the keywords, which is taken, and those up to the next."""
    head, body = None, list[Words]()
    for words in lines:
        if words.accept(*keywords):
            if head is not None:
                yield head, body
            head, body = words, []
        elif head is None:
            needed = " or ".join(keywords[:2])
            raise words.line.fault(f"{needed} must come before {shown(words.line.text)}")
        else:
            body.append(words)
    if head is not None:
        yield head, body


def refuse_keywords(body: Iterable[Words]) -> None:
    """For lines that have names and numbers, where an unknown *KEYWORD could pass for a name."""
    for words in body:
        if words.keyword.startswith("*"):
            raise unsupported(words.line)
