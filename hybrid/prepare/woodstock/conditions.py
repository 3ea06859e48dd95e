"""When something holds: `_AGE >= 8 AND vol > 100`, `@AGE(2..5)`, `@YLD(vol, 0..9)`, `1..3`."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.tables.table import shown
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.prepare.woodstock.masks import Kind
from hybrid.prepare.woodstock.text import Line, unsupported
from hybrid.prepare.woodstock.yields import Yields

RANGE = r"@\w+\s*\([^()]*\)"
_RANGE = re.compile(
    r"@(?:AGE\s*\(|YLD\s*\(\s*([^\s,]+)\s*,)\s*(\S+?)\s*(?:\.\.\s*(\S+?)\s*)?\)", re.I
)
_RUN = r"(\d+|_LENGTH)(?:\s*\.\.\s*(\d+|_LENGTH))?"
PERIODS = rf"{_RUN}(?:\s*,\s*{_RUN})*"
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
    """`unit` is the years in one unit of age in AREAS and ACTIONS, and `yield_unit` in YIELDS."""

    periods: int
    period_years: int
    unit: int
    yield_unit: int

    @property
    def rule_unit(self) -> int:
        """The same in LIFESPAN, TRANSITIONS and OUTPUTS: years only if all other ages are."""
        return max(self.unit, self.yield_unit)


class Profile:
    """One development type at each of some `ages`, in years."""

    def __init__(self, kind: Kind, ages: Ints, clock: Clock, yields: Yields) -> None:
        self.kind, self.ages, self.clock = kind, ages, clock
        self._yields, self._known = yields, dict[str, Floats]()

    def amounts(self, name: str) -> Floats:
        ages = self.ages / self.clock.yield_unit
        return self._yields.amounts(self.kind, name, ages, self._known)


# It gives flags that broadcast to (periods, ages). Only _CP makes the periods differ.
Condition = Callable[[Profile], Any]


def always(profile: Profile) -> Flags:
    return np.ones(len(profile.ages), bool)


@dataclass(frozen=True)
class _Range:
    """Of a yield, or with no `name` of ages. Two that are written alike are equal."""

    name: str | None
    low: float
    high: float

    def __call__(self, profile: Profile) -> Flags:
        ages = profile.ages // profile.clock.rule_unit
        own = profile.amounts(self.name).round(9) if self.name else ages
        return (self.low <= own) & (own <= self.high)


def read_range(line: Line, text: str, yields: Yields) -> Condition:
    if not (found := _RANGE.fullmatch(text)):
        raise unsupported(line, f"the condition {shown(text)}")
    low, high = (
        math.inf if word.upper() == "_MAXAGE" else line.number(word, "an end of the range")
        for word in (found[2], found[3] or found[2])
    )
    return _Range(found[1] and yields.check(line, found[1]), low, high)


def read_periods(line: Line, text: str, periods: int) -> list[range]:
    """Such as `1..3, 6, 8.._LENGTH`, as far as they are within the plan."""
    if not re.fullmatch(PERIODS, text, re.I):
        raise line.fault(f"periods such as 1.._LENGTH must come here, not {shown(text)}")
    runs = []
    for ends in re.findall(_RUN, text, re.I):
        first, last = (
            periods if word.upper() == "_LENGTH" else line.whole(word, "a period", 1)
            for word in (ends[0], ends[1] or ends[0])
        )
        if last < first <= periods:
            raise line.fault("its first period is after its last")
        runs.append(range(first, min(last, periods) + 1))
    return [run for run in runs if run]


def during(runs: Sequence[range], condition: Condition) -> Condition:
    """The same condition, in those periods alone."""

    def holds(profile: Profile) -> Any:
        periods = range(1, profile.clock.periods + 1)
        return np.array([[any(t in run for run in runs)] for t in periods]) & condition(profile)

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
        measure = _measure(line, name, yields)
        if (word := take()).upper() == "_LENGTH":
            return lambda profile: compare(measure(profile), profile.clock.periods)
        limit = math.inf if word.upper() == "_MAXAGE" else line.number(word, "a limit")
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
