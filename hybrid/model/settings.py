"""The [plan] and [rules] sections of a scenario."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from hybrid.model.base.arrays import Floats, assign
from hybrid.model.base.errors import refuse
from hybrid.model.base.thresholds import FIRST_YEAR, MAX_PERIODS
from hybrid.model.base.validation import (
    choice_faults,
    flow_faults,
    is_number,
    make_plain,
    number_faults,
)

_INTO_PERIOD = {"start": 0.0, "middle": 0.5, "end": 1.0}


Price = float | Mapping[str, float]


@dataclass(frozen=True)
class Plan:
    """The planning horizon, and prices: each is that of `volume`, or a table by output."""

    periods: int
    period_years: float = 10
    _: KW_ONLY
    harvest_at: Literal["start", "middle", "end"] = "middle"
    min_harvest_age: float = 0
    price: Price = 1
    discount_rate: float = 0
    discount_per: Literal["year", "period"] = "year"
    start_year: int | None = None
    end_price: Price | None = None
    max_cuts: int | None = None
    title: str | None = None
    money_unit: str | None = None
    volume_unit: str | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        refuse(f"plan.{fault}" for fault in self._faults())
        assign(self, periods=int(self.periods), start_year=self.start_year and int(self.start_year))
        assign(self, max_cuts=self.max_cuts and int(self.max_cuts))

    def _faults(self) -> Iterator[str]:
        yield from number_faults("periods", self.periods, 1, MAX_PERIODS, whole=True)
        yield from number_faults("period_years", self.period_years, 0, strict=True)
        yield from choice_faults("harvest_at", self.harvest_at, tuple(_INTO_PERIOD))
        yield from number_faults("min_harvest_age", self.min_harvest_age, 0)
        yield from _price("price", self.price)
        if self.end_price is not None:
            yield from _price("end_price", self.end_price)
        if self.max_cuts is not None:
            yield from number_faults("max_cuts", self.max_cuts, 0, whole=True)
        for fault in number_faults("discount_rate", self.discount_rate, -0.5, 1):
            yield f"{fault} (write 3% as 0.03)"
        yield from choice_faults("discount_per", self.discount_per, ("year", "period"))
        if self.start_year is not None:
            yield from number_faults("start_year", self.start_year, FIRST_YEAR, 9999, whole=True)
        for name, most in (("title", 200), ("money_unit", 20), ("volume_unit", 20)):
            text = getattr(self, name)
            if not (text is None or (isinstance(text, str) and 0 < len(text.strip()) <= most)):
                yield f"{name} must be text in quotes, of up to {most} characters, not {text!r}"

    @property
    def years_to_cut(self) -> Floats:
        """Years from now until the cut of each period."""
        return (np.arange(self.periods) + _INTO_PERIOD[self.harvest_at]) * self.period_years

    @property
    def horizon(self) -> float:
        """Years from now until the plan ends."""
        return self.periods * self.period_years

    @property
    def discount(self) -> Floats:
        """Today's worth of one unit of money earned in each period."""
        return self._discounted(self.years_to_cut)

    @property
    def end_discount(self) -> float:
        """Today's worth of one unit of money at the horizon."""
        return float(self._discounted(np.array(self.horizon, float)))

    def _discounted(self, years: Floats) -> Floats:
        steps = years / (1 if self.discount_per == "year" else self.period_years)
        return (1.0 + self.discount_rate) ** -steps


@dataclass(frozen=True)
class Rules:
    """What a legal schedule must respect. docs/model.md defines each rule."""

    max_opening: float
    _: KW_ONLY
    greenup: int = 1
    flow: tuple[float, float] | None = None
    min_ending_age: float | None = None
    greenup_kind: Literal["dynamic", "static"] = "dynamic"
    oversize: Literal["skip", "alone"] = "skip"
    min_block: float | None = None
    min_volume: float | Sequence[float] | None = None
    max_volume: float | Sequence[float] | None = None
    flow_penalty: float | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        refuse(f"rules.{fault}" for fault in self._faults())
        assign(self, greenup=int(self.greenup))

    def _faults(self) -> Iterator[str]:
        yield from number_faults("max_opening", self.max_opening, 0, strict=True)
        yield from number_faults("greenup", self.greenup, 1, 1_000_000, whole=True)
        yield from choice_faults("greenup_kind", self.greenup_kind, ("dynamic", "static"))
        yield from choice_faults("oversize", self.oversize, ("skip", "alone"))
        for name in ("min_ending_age", "min_block", "flow_penalty"):
            if getattr(self, name) is not None:
                yield from number_faults(name, getattr(self, name), 0)
        for name in ("min_volume", "max_volume"):
            if (given := getattr(self, name)) is not None:
                for amount in given if isinstance(given, tuple) else (given,):
                    yield from number_faults(name, amount, 0)
        if self.flow is None:
            if self.flow_penalty is not None:
                yield "flow_penalty needs rules.flow, the band that it makes elastic"
        else:
            yield from flow_faults(self.flow)
        if (
            self.min_block is not None
            and is_number(self.min_block)
            and is_number(self.max_opening)
            and self.min_block > self.max_opening
        ):
            yield f"min_block ({self.min_block}) exceeds rules.max_opening ({self.max_opening})"

    def volume_limits(self, periods: int) -> tuple[Floats, Floats]:
        """The least and the most volume of each period: 0 and infinity where there is no limit."""
        given = {"min_volume": self.min_volume, "max_volume": self.max_volume}
        refuse(
            f"rules.{name} lists {len(amounts)} volumes for {periods} periods"
            for name, amounts in given.items()
            if isinstance(amounts, tuple) and len(amounts) != periods
        )
        least = np.full(periods, 0.0 if self.min_volume is None else self.min_volume, float)
        most = np.full(periods, np.inf if self.max_volume is None else self.max_volume, float)
        refuse(
            f"rules.min_volume exceeds rules.max_volume in period {t + 1}"
            for t in np.flatnonzero(least > most)
        )
        return least, most


def by_output(price: Price | None) -> Mapping[str, float]:
    """A price as a table."""
    return {} if price is None else price if isinstance(price, Mapping) else {"volume": price}


def _price(name: str, price: Any) -> Iterator[str]:
    if isinstance(price, Mapping):
        for output, amount in price.items():
            yield from number_faults(f"{name}.{output}", amount, -math.inf)
    else:
        yield from number_faults(name, price, -math.inf)
