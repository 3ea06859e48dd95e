"""The series behind the page's charts."""

import math
from typing import Any

import numpy as np

from hybrid.model.base.figures import titled
from hybrid.model.prescriptions.growth import STANDING
from hybrid.model.result import Result
from hybrid.model.titles import output_unit
from hybrid.report.account import Account
from hybrid.report.volume import VolumeChart

_BINS_TO_LIMIT = 10
_BINS_PAST_LIMIT = 5
_MOST_AGE_CLASSES = 14


def chart_data(account: Account, result: Result | None) -> dict[str, Any]:
    """Plain data for static/charts.js. A chart with nothing to show is None."""
    return {
        "flow": VolumeChart(account).chart_data() if "volume" in account.verdict.outputs else None,
        "outputs": [
            {
                "name": titled(name, output_unit(account.problem.plan, name)),
                "amounts": amounts,
                "stock": name.startswith(STANDING),
            }
            for name, amounts in account.verdict.outputs.items()
            if name != "volume"
        ],
        "limits": [view.chart_data() for view in account.limits],
        "sizes": _opening_sizes(account),
        "ages": _age_classes(account),
        "trace": _trace(result) if result else None,
    }


def finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _opening_sizes(account: Account) -> dict[str, Any]:
    """Counts by kind in classes that end at the limit. The last class has no upper end."""
    limit = account.problem.rules.max_opening
    width = limit / _BINS_TO_LIMIT
    distinct = {(opening.kind, *opening.stands): opening for opening in account.openings}
    bins = _BINS_TO_LIMIT + _BINS_PAST_LIMIT
    counts: dict[str, list[int]] = {}
    for opening in distinct.values():
        last = _BINS_TO_LIMIT if opening.kind == "within" else bins
        place = min(max(math.ceil(opening.area / width), 1), last) - 1
        counts.setdefault(opening.kind, [0] * bins)[place] += 1
    used = max((k + 1 for row in counts.values() for k in range(bins) if row[k]), default=0)
    return {
        "limit": limit,
        "width": width,
        "bins": max(used, _BINS_TO_LIMIT + 1),
        "open": bins - 1,
        "counts": counts,
    }


def _age_classes(account: Account) -> dict[str, Any] | None:
    forest = account.problem.forest
    if forest.age is None or account.verdict.ending_age is None:
        return None
    aged = ~np.isnan(forest.age)
    before, after = forest.age[aged], account.outcome.ending_age[aged]
    oldest = max(before.max(), after.max())
    width = next((w for w in (1, 2, 5, 10) if oldest < w * _MOST_AGE_CLASSES), 20)
    classes = min(int(oldest // width) + 1, _MOST_AGE_CLASSES)
    labels = [f"{k * width}\N{EN DASH}{(k + 1) * width}" for k in range(classes - 1)]

    def areas(ages: np.ndarray) -> list[float]:
        places = np.minimum(ages // width, classes - 1).astype(int)
        return np.bincount(places, forest.area[aged], classes).tolist()

    return {
        "labels": [*labels, f"{(classes - 1) * width}+"],
        "before": areas(before),
        "after": areas(after),
    }


def _trace(result: Result) -> dict[str, Any] | None:
    points = [
        {"x": p.seconds, "value": finite(p.objective), "bound": finite(p.bound), "by": p.source}
        for p in result.trace
    ]
    return {"points": points, "seconds": result.seconds} if points else None
