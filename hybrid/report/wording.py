"""Numbers and lists as a reader wants them."""

from typing import SupportsInt

from hybrid.model.forest import Forest


def amount(number: float) -> str:
    """A quantity with thousands separators, and decimals only while they matter."""
    size = abs(number)
    if 0 < size < 0.01:
        return f"{number:.2g}"
    if size >= 1000:
        return f"{number:,.0f}"
    return f"{number + 0.0:,.2f}".rstrip("0").rstrip(".")


def counted(number: SupportsInt, noun: str) -> str:
    """Such as '1 stand' or '1,200 stands'."""
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


def fixed(number: float, decimals: int) -> str:
    """A quantity for a column of figures."""
    return f"{number:,.{decimals}f}"


def stand_ids(stands: list[int], forest: Forest) -> str:
    """The ids at these positions, in full."""
    return ", ".join([forest.ids[stand] for stand in stands])
