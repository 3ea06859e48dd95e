"""Figures as Markdown."""

import math
from collections.abc import Iterable, Sequence
from statistics import median


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |\n" for row in lines)


def figure(number: float | None, decimals: int = 2) -> str:
    """A dash stands for what was never reached."""
    return "-" if number is None or math.isinf(number) else f"{number:z,.{decimals}f}"


def middle(numbers: Iterable[float | None], missing: float = math.inf) -> float | None:
    """The median, in which a run without a figure counts as `missing`."""
    found = median(missing if number is None else number for number in numbers)
    return found if math.isfinite(found) else None


def spread(numbers: Sequence[float | None]) -> str:
    """The median, and the range in brackets."""
    ordered = sorted(math.inf if number is None else number for number in numbers)
    return f"{figure(middle(ordered))} ({figure(ordered[0])} to {figure(ordered[-1])})"


def best(numbers: Iterable[float | None], highest: bool = True) -> float | None:
    known = [number for number in numbers if number is not None]
    return (max if highest else min)(known, default=None)
