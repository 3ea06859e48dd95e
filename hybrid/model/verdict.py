"""What the checker says of a schedule."""

from dataclasses import dataclass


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
    """What is cut in one period. `outside_flow` is the volume outside the flow band."""

    period: int
    stands: int
    volume: float
    area: float
    value: float
    largest_opening: float
    outside_flow: float = 0.0


@dataclass(frozen=True)
class Verdict:
    """A schedule's worth and faults. `objective` is net of `flow_cost`, elastic flow's charge."""

    objective: float
    violations: tuple[Violation, ...]
    periods: tuple[PeriodSummary, ...]
    ending_age: float | None
    flow_cost: float

    @property
    def feasible(self) -> bool:
        return not self.violations
