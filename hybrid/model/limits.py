"""The tolerance of every rule, the meaning of a gap, and the largest problem accepted."""

import math

TOLERANCE = 1e-6
OPTIMAL_GAP = 0.01  # percent

MAX_STANDS = 1_000_000
MAX_PERIODS = 200
MAX_STAND_PERIODS = 50_000_000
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
    if bound - objective <= 1e-9:
        return 0.0
    return (bound - objective) / abs(objective) * 100 if objective else None


def percent_at_most(gap: float) -> str:
    """A gap, rounded up so that it never claims more than was proved."""
    return f"{math.ceil(round(gap * 100, 6)) / 100:,.2f}%"
