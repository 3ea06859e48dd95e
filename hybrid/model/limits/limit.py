"""A [limits.NAME] section of a scenario."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal

import numpy as np

from hybrid.model.base.arrays import assign
from hybrid.model.base.errors import refuse
from hybrid.model.base.thresholds import MAX_PERIODS
from hybrid.model.base.validation import (
    as_written,
    choice_faults,
    flow_faults,
    is_number,
    is_range,
    make_plain,
    number_faults,
)

PREFIX = "limits."  # of a limit's name, where it stands among the rules
EDGES = {"min": -1, "min_share": -1, "max": 1, "max_share": 1}  # 1 for a limit from above

Amounts = float | Sequence[float]


@dataclass(frozen=True)
class Limit:
    """A limit on one output, in the whole forest or in each zone. docs/limits.md has the keys."""

    output: str
    _: KW_ONLY
    ages: tuple[float, float] | None = None
    where: Mapping[str, Any] | None = None
    by: str | None = None
    periods: tuple[int, int] | None = None
    min: Amounts | None = None
    max: Amounts | None = None
    min_share: Amounts | None = None
    max_share: Amounts | None = None
    total: bool = False
    flow: tuple[float, float] | None = None
    about: Literal["previous", "first", "mean"] = "previous"
    or_nearest: bool = False
    penalty: float | None = None
    past: Sequence[float] | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        refuse([*self._counting_faults(), *self._demand_faults()])
        refuse(self._sense_faults())
        assign(self, periods=self.periods and tuple(map(int, self.periods)))

    @property
    def edges(self) -> dict[str, Any]:
        """Those of the four minimums and maximums that are given."""
        return {key: given for key in EDGES if (given := getattr(self, key)) is not None}

    @property
    def columns(self) -> list[str]:
        """The stand columns that it reads."""
        return [*(self.where or ()), *([] if self.by is None else [self.by])]

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that are not at their defaults, as plain data."""
        given = ((key, getattr(self, key.name)) for key in fields(self))
        return {key.name: as_written(value) for key, value in given if value != key.default}

    def _counting_faults(self) -> Iterator[str]:
        for key, name in (("output", self.output), ("by", "by" if self.by is None else self.by)):
            if not (isinstance(name, str) and name.strip()):
                yield f"{key} must be a name in quotes, not {as_written(name)!r}"
        if self.ages is not None and not is_range(self.ages):
            yield f"ages must be [youngest, oldest], as [140, inf], not {as_written(self.ages)!r}"
        if self.where is not None and not is_selection(self.where):
            example = '{ zone = ["A", "B"] }'
            yield f"where must list values by column, as {example}, not {as_written(self.where)!r}"
        if self.periods is not None and not (
            is_range(self.periods) and all(t in range(1, MAX_PERIODS + 1) for t in self.periods)
        ):
            yield f"periods must be [first, last], from 1, not {as_written(self.periods)!r}"

    def _demand_faults(self) -> Iterator[str]:
        for key, given in self.edges.items():
            for amount in given if isinstance(given, tuple) and given else (given,):
                if amount != math.inf or EDGES[key] < 0:
                    yield from number_faults(key, as_written(amount), -math.inf)
        for key in ("total", "or_nearest"):
            if not isinstance(given := getattr(self, key), bool):
                yield f"{key} must be true or false, not {as_written(given)!r}"
        if self.flow is not None:
            yield from flow_faults(self.flow)
        yield from choice_faults("about", self.about, ("previous", "first", "mean"))
        if self.past is not None and not _is_amounts(self.past):
            yield f"past must list amounts, as [1200, 1150], not {as_written(self.past)!r}"
        if self.penalty is not None:
            yield from number_faults("penalty", self.penalty, 0)

    def _sense_faults(self) -> Iterator[str]:
        edges, any_edge = self.edges, "min, max, min_share or max_share"
        if not edges and self.flow is None:
            yield f"output {self.output!r} is not limited: give flow, {any_edge}"
        elif not edges:
            for key in ("total", "or_nearest"):
                if getattr(self, key):
                    yield f"{key} needs {any_edge}; it does not apply to flow"
        if self.flow is None and self.about != "previous":
            yield "about needs flow, the band around it"
        if self.past is not None and self.about != "mean":
            yield 'past needs about = "mean": it lists earlier amounts that count in the mean'
        for key, given in edges.items():
            if self.total and np.size(given) > 1:
                yield f"{key} must be one number, since total is true"
        for low, high in (("min", "max"), ("min_share", "max_share")):
            least, most = edges.get(low, -math.inf), edges.get(high, math.inf)
            comparable = 1 in (sizes := {np.size(least), np.size(most)}) or len(sizes) == 1
            if comparable and np.any(np.greater(least, most)):
                yield f"{low} ({as_written(least)}) exceeds {high} ({as_written(most)})"


def is_selection(where: Any) -> bool:
    def sound(values: Any) -> bool:
        values = values if isinstance(values, tuple) else (values,)
        return bool(values) and all(isinstance(v, str | bool) or is_number(v) for v in values)

    return isinstance(where, Mapping) and all(
        isinstance(title, str) and sound(values) for title, values in where.items()
    )


def _is_amounts(given: Any) -> bool:
    return isinstance(given, tuple) and all(is_number(x) and math.isfinite(x) for x in given)


def as_limits(limits: Any) -> dict[str, Limit]:
    if not isinstance(limits, Mapping):
        refuse(['limits must give each Limit a name, as in {"old": Limit(...)}'])
    refuse(
        f"limits must map names to Limit objects, not {name!r} to {limit!r}"
        for name, limit in limits.items()
        if not (isinstance(name, str) and name and isinstance(limit, Limit))
    )
    return dict(limits)
