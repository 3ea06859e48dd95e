"""The ages at which something holds: `_AGE >= 8 AND vol > 100`, `@AGE(2..5)`, `@YLD(vol, 0..9)`."""

import math
import operator
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.tables.table import shown
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.prepare.woodstock.landscape import Kind
from hybrid.prepare.woodstock.text import Line, unsupported
from hybrid.prepare.woodstock.yields import Yields

RANGE = r"@\w+\s*\([^()]*\)"
_RANGE = re.compile(
    r"@(?:AGE\s*\(|YLD\s*\(\s*([^\s,]+)\s*,)\s*(\S+?)\s*(?:\.\.\s*(\S+?)\s*)?\)", re.I
)
_COMPARISONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "<>": operator.ne,
    "=": operator.eq,
    ">": operator.gt,
    "<": operator.lt,
}
DEEPEST = 30  # brackets


class Clock(NamedTuple):
    """`unit` is the years in one unit of age in AREAS and ACTIONS."""

    periods: int
    period_years: int
    unit: int


class Profile:
    """One development type at each of some `ages`, in years."""

    def __init__(self, kind: Kind, ages: Ints, clock: Clock, yields: Yields) -> None:
        self.kind, self.ages, self.clock = kind, ages, clock
        self._yields, self._known = yields, dict[str, Floats]()

    def amounts(self, name: str) -> Floats:
        ages = self.ages / self.clock.period_years
        return self._yields.amounts(self.kind, name, ages, self._known)


# It gives flags that broadcast to (periods, ages). Only _CP makes the periods differ.
Condition = Callable[[Profile], Any]


def always(profile: Profile) -> Flags:
    return np.ones(len(profile.ages), bool)


def read_range(line: Line, text: str, yields: Yields) -> Condition:
    """Its ages are periods, whatever the unit of AREAS."""
    if not (found := _RANGE.fullmatch(text)):
        raise unsupported(line, f"the condition {shown(text)}")
    low, high = (
        math.inf if word.upper() == "_MAXAGE" else line.number(word, "an end of the range")
        for word in (found[2], found[3] or found[2])
    )
    name = found[1] and yields.check(line, found[1])

    def holds(profile: Profile) -> Flags:
        own = profile.amounts(name).round(9) if name else profile.ages // profile.clock.period_years
        return (low <= own) & (own <= high)

    return holds


def read_condition(line: Line, text: str, yields: Yields) -> Condition:
    """Comparisons, joined by AND and OR. AND binds more tightly."""
    words = re.findall(r"[<>]=|<>|[<>=()]|[^\s<>=()]+", text)[::-1]
    if not words:
        return always
    fault = line.fault(
        f"{shown(text)} is not a condition such as _AGE >= 8 AND _AGE <= 20, or is not supported"
    )

    def take() -> str:
        if not words:
            raise fault
        return words.pop()

    def joined(joint: str, depth: int) -> Condition:
        parts: list[Condition] = []
        while not parts or (words and words[-1].upper() == joint and take()):
            parts.append(joined("AND", depth) if joint == "OR" else comparison(depth))
        join = operator.or_ if joint == "OR" else operator.and_
        return lambda profile: reduce(join, (part(profile) for part in parts))

    def comparison(depth: int) -> Condition:
        if (name := take()) == "(" and depth < DEEPEST:
            inner = joined("OR", depth + 1)
            if take() != ")":
                raise fault
            return inner
        if (compare := _COMPARISONS.get(take())) is None:
            raise fault
        limit, measure = line.number(take(), "a limit"), _measure(line, name, yields)
        return lambda profile: compare(measure(profile), limit)

    condition = joined("OR", 0)
    if words:
        raise fault
    return condition


def _measure(line: Line, name: str, yields: Yields) -> Callable[[Profile], Any]:
    if name.upper() == "_AGE":
        return lambda profile: profile.ages / profile.clock.unit
    if name.upper() == "_CP":
        return lambda profile: np.arange(1, profile.clock.periods + 1)[:, None]
    if name.startswith("_"):
        raise unsupported(line, f"a condition on {shown(name)}")
    key = yields.check(line, name)
    return lambda profile: profile.amounts(key).round(9)
