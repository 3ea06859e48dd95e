"""What the checker says of a schedule."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    `rule` is operable, lock, area, greenup, min_block, flow, min_volume, max_volume or
    ending_age. `amount` is what the schedule has, and `limit` what the rule asks for.
    """

    rule: str
    message: str
    period: int | None = None
    stands: tuple[str, ...] = ()
    amount: float | None = None
    limit: float | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class PeriodSummary:
    """One period. `stands` and `area` are those clear-cut; `volume` includes thinnings.

    `outside_flow` is the volume outside the flow band.
    """

    period: int
    stands: int
    volume: float
    area: float
    value: float
    largest_opening: float
    outside_flow: float = 0.0


@dataclass(frozen=True)
class Verdict:
    """A schedule's worth and faults.

    `objective` is the periods' value, plus the `end_value` that plan.end_price gives, less
    `flow_cost`, elastic flow's charge. `outputs` has each output's amount in each period.
    """

    objective: float
    violations: tuple[Violation, ...]
    periods: tuple[PeriodSummary, ...]
    ending_age: float | None
    flow_cost: float
    end_value: float = 0.0
    outputs: Mapping[str, tuple[float, ...]] = field(default_factory=dict, repr=False, hash=False)

    @property
    def feasible(self) -> bool:
        return not self.violations
