"""A comparison in words and figures, for the terminal and the page alike."""

import math
from collections import Counter
from typing import NamedTuple

from hybrid.comparison.comparison import Comparison, Kind, Move, Pair, Series
from hybrid.model.base.figures import amount, titled, with_unit
from hybrid.model.base.thresholds import ROUNDING
from hybrid.model.limits.measures import CUT_AREA
from hybrid.model.prescriptions.growth import STANDING
from hybrid.model.titles import output_unit
from hybrid.report.wording import counted

KINDS: dict[Kind, str] = {
    "earlier": "earlier",
    "later": "later",
    "added": "added",
    "dropped": "dropped",
    "other": "other treatment",
}


class Output(NamedTuple):
    """`rows` has the two amounts and their difference for each period, and then for any total."""

    title: str
    is_stock: bool
    series: tuple[Series, ...]
    rows: list[tuple[str, str, str]]


def outputs_of(pair: Pair) -> list[Output]:
    found = []
    for name, series in pair.comparison.outputs.items():
        unit = pair.forest.area_unit if name == CUT_AREA else output_unit(pair.plan, name)
        rows = [*zip(*series, strict=True)]
        if not (is_stock := name.startswith(STANDING)):
            rows.append(tuple(map(_total, series)))
        largest = max((abs(own) for row in rows for own in row if own is not None), default=0)
        decimals = 0 if largest >= 10_000 else 1 if largest >= 100 else 2
        title = titled("area clear-cut" if name == CUT_AREA else name, unit)
        found.append(Output(title, is_stock, series, [_figures(a, b, decimals) for a, b in rows]))
    return found


def value_in_words(pair: Pair) -> str:
    """Such as '1,200 less (0.3%)'; empty where the values are for different years."""
    first, second = pair.comparison.objectives
    if any(pair.alignment.past):
        return ""
    if math.isclose(first, second, rel_tol=ROUNDING):
        return "the same"
    gain = second - first
    share = f" ({amount(100 * abs(gain / first))}%)" if first else ""
    size = with_unit(amount(abs(gain)), pair.plan.money_unit)
    return f"{size} {'more' if gain > 0 else 'less'}{share}"


def moves_in_words(comparison: Comparison) -> str:
    if not comparison.changes:
        return "No stand is treated otherwise"
    counts = Counter(move.kind for move in comparison.changes)
    each = ", ".join(f"{counts[kind]:,} {words}" for kind, words in KINDS.items() if counts[kind])
    verb = "is" if comparison.changed_stands == 1 else "are"
    return f"{counted(comparison.changed_stands, 'stand')} {verb} treated otherwise: {each}"


def soonest_first(comparison: Comparison) -> list[Move]:
    return sorted(comparison.changes, key=lambda move: move.periods[0])


def _total(series: Series) -> float | None:
    known = [own for own in series if own is not None]
    return math.fsum(known) if known else None


def _figures(first: float | None, second: float | None, decimals: int) -> tuple[str, str, str]:
    one, other = ("-" if own is None else f"{own:z,.{decimals}f}" for own in (first, second))
    if first is None or second is None:
        return one, other, "-"
    return (
        one,
        other,
        f"{second - first:+,.{decimals}f}" if round(second - first, decimals) else "0",
    )
