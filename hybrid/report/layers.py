"""What the map can be coloured by, besides the cuts: zones, and age classes over time."""

from typing import Any

import numpy as np

from hybrid.model.limits.limit import Limit
from hybrid.model.limits.zones import zoning_of
from hybrid.report import palette
from hybrid.report.account import Account

_MOST_CLASSES = 9
_WIDTHS = (1, 2, 5, 10, 20)  # of an age class, in years


def zone_layers(account: Account) -> list[dict[str, Any]]:
    """For each column that a limit reads, its values and each stand's place among them, or -1."""
    problem, layers = account.problem, []
    for title in dict.fromkeys(c for limit in problem.limits.values() for c in limit.columns):
        zoning = zoning_of(problem.forest, Limit("area", by=title, min=0))
        layers.append({"title": title, "names": zoning.names, "of": zoning.zone.tolist()})
    return layers


def age_layer(account: Account) -> dict[str, Any] | None:
    """`resets` has [stand, period, age at its end] wherever a stand does not just grow older."""
    forest, years = account.problem.forest, account.problem.plan.period_years
    if forest.age is None:
        return None
    ages = np.column_stack([forest.age, account.outcome.age_at_end])
    if np.isnan(ages).all():
        return None
    usual = np.nanquantile(ages, 0.9)
    width = next((w for w in _WIDTHS if usual < w * _MOST_CLASSES), _WIDTHS[-1])
    classes = min(int(np.nanmax(ages) // width) + 1, _MOST_CLASSES)
    grown = np.isclose(ages[:, 1:], ages[:, :-1] + years, equal_nan=True)
    stand, period = np.nonzero(~grown & ~np.isnan(ages[:, 1:]))
    columns = stand, period + 1, ages[stand, period + 1]
    return {
        "width": width,
        "periodYears": years,
        "colours": palette.period_colours(classes)[::-1],
        "resets": [*zip(*(column.tolist() for column in columns), strict=True)],
    }
