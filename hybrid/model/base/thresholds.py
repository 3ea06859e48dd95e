"""The tolerance of every rule, the meaning of a gap, and the largest problem accepted."""

import math
from collections.abc import Callable

TOLERANCE = 1e-6
ROUNDING = 1e-9  # relative; more than any order of adding can change a sum by
CANCELLING = 1e-14  # of the sizes in a sum of gains and losses: what its rounding may leave
AGE_ROUNDING = 1e-9  # years
OPTIMAL_GAP = 0.01  # percent

LEAST_SECONDS = 0.5  # for the solver, when starting up has used the time limit

MAP_NEIGHBOURS = 30  # the most that the stands of a map have on average, even across roads
MAX_STANDS = 1_000_000
MAX_PERIODS = 200
MAX_STAND_PERIODS = 50_000_000
MAX_PRESCRIPTIONS = 20_000_000  # of all stands together
MAX_PRESCRIPTION_PERIODS = 60_000_000  # counting once those that stands of one kind share
MAX_USES = 150_000_000  # amounts that limits read; only stands of one kind and zone share them
FIRST_YEAR = 1000  # a smaller number is never taken for a calendar year


def ceiling(limit: float) -> float:
    """The largest amount that counts as at most `limit`."""
    return limit + TOLERANCE * abs(limit)


def floor(limit: float) -> float:
    """The smallest amount that counts as at least `limit`."""
    return limit - TOLERANCE * abs(limit)


def gap_percent(objective: float | None, bound: float | None) -> float | None:
    """How far `bound` lies above `objective`, in percent of it; None where that has no meaning."""
    if objective is None or bound is None:
        return None
    if bound <= objective:
        return 0.0
    return (bound - objective) / abs(objective) * 100 if objective else None


def percent_at_most(gap: float) -> str:
    """A gap, rounded up so that it never claims more than was proved."""
    return f"{math.ceil(round(gap * 100, 6)) / 100:,.2f}%"


def bound_in_words(bound: float, value: float | None, write: Callable[[float], str]) -> str:
    """A bound as `write` puts it, but rounded up; or the same figure as a `value` that meets it."""
    text, step = write(bound), ROUNDING * abs(bound)
    if value is not None and bound - value <= step:
        return write(value)
    while float(text.replace(",", "")) < bound - ROUNDING * abs(bound):
        text, step = write(bound + step), 1.5 * step
    return text


def decimals(one: float, other: float) -> int:
    """The fewest, from 1, that tell an amount from its limit."""
    return next((d for d in range(1, 9) if f"{one:.{d}f}" != f"{other:.{d}f}"), 9)
