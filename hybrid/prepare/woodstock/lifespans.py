"""LIFESPAN: the age at which a development type dies, unless an action comes first."""

from collections.abc import Sequence
from typing import NamedTuple

from hybrid.prepare.woodstock.landscape import MAX_AGE, Landscape
from hybrid.prepare.woodstock.masks import Kind, Mask, Masked, both
from hybrid.prepare.woodstock.text import Faults, Line
from hybrid.prepare.woodstock.words import Words, refuse_keywords


class Lifespan(NamedTuple):
    """`overruled` is the first line that fits a type, where that is not this one."""

    line: Line
    mask: Mask
    age: int
    overruled: Line | None = None


class Lifespans:
    def __init__(self, lines: Sequence[Words], landscape: Landscape) -> None:
        self.is_stated, self._each = bool(lines), Masked[Lifespan]()
        refuse_keywords(lines)
        with Faults() as faults:
            for words in lines:
                with faults.gathering():
                    mask, age = landscape.take_mask(words), words.whole("the age", 0, 20 * MAX_AGE)
                    self._each.add(mask, Lifespan(words.line, mask, age))

    def of(self, kind: Kind) -> Lifespan | None:
        """The first that fits, unless a later one shortens it for a part of the same types."""
        fitting = self._each.fitting(kind)
        if (first := next(fitting, None)) is None:
            return None
        found = first
        for later in fitting:
            if later.age < found.age and both(later.mask, found.mask) == later.mask:
                found = later._replace(overruled=first.line)
        return found
