"""Numbers and lists as a reader wants them."""

import math
from typing import SupportsInt

from hybrid.model.base.figures import amount, with_unit
from hybrid.model.base.thresholds import TOLERANCE
from hybrid.model.forest import Forest
from hybrid.model.settings import Plan


def room_in_words(spare: float, limit: float, unit: str | None, beyond: str) -> str:
    """Such as '3 ha to spare'. `beyond` is the word for room that is negative."""
    if abs(spare) <= TOLERANCE * abs(limit):
        return "at the limit"
    size = amount(abs(spare))
    unit = unit[:-1] if size == "1" and unit in ("acres", "years", "periods") else unit
    return f"{with_unit(size, unit)} {'to spare' if spare > 0 else beyond}"


def flow_in_words(flow: tuple[float, float], about: str = "previous") -> str:
    base = {"previous": "the period before", "first": "the first period", "mean": "the mean"}[about]
    low, high = (f"{ratio * 100:g}%" for ratio in flow)
    return f"{low} to {high} of {base}" if flow[1] < math.inf else f"at least {low} of {base}"


def counted(number: SupportsInt, noun: str) -> str:
    """Such as '1 stand' or '1,200 stands'."""
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


def fixed(number: float, decimals: int) -> str:
    """A quantity for a column of figures."""
    return f"{number:,.{decimals}f}"


def stand_ids(stands: list[int], forest: Forest) -> str:
    """The ids at these positions, in full."""
    return ", ".join([forest.ids[stand] for stand in stands])


def years(plan: Plan, first: int, last: int | None = None) -> str:
    """The years of a period, or of a run of them: on the calendar, or else counted from now."""
    start, end = (first - 1) * plan.period_years, (last or first) * plan.period_years
    if plan.start_year is None:
        return f"{amount(start)}\N{EN DASH}{amount(end)}"
    ends = plan.start_year + math.floor(start + 1e-9), plan.start_year + math.ceil(end - 1e-9) - 1
    return "\N{EN DASH}".join(map(str, dict.fromkeys(ends)))
