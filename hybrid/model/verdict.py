"""What the checker says of a schedule."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hybrid.model.limits import PREFIX


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    `rule` is operable, lock, area, greenup, min_block, flow, min_volume, max_volume, ending_age
    or limits.NAME. `amount` is what the schedule has, and `limit` what the rule asks for. `zone`
    is given where a limit has `by`.
    """

    rule: str
    message: str
    period: int | None = None
    stands: tuple[str, ...] = ()
    amount: float | None = None
    limit: float | None = None
    zone: str | None = None

    def __str__(self) -> str:
        return self.message

    @property
    def named(self) -> str:
        """The message, after the name of its limit if it has one."""
        return f"{self.rule}, " * self.rule.startswith(PREFIX) + self.message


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
class LimitSummary:
    """One limit in one zone: its output's amount in each period, and by how much it is missed.

    `charge` is what an elastic limit takes from the objective for that.
    """

    rule: str
    zone: str | None
    amounts: tuple[float, ...]
    missed: float
    charge: float


@dataclass(frozen=True)
class Verdict:
    """A schedule's worth and faults.

    `objective` is the periods' value, plus the `end_value` that plan.end_price gives, less
    `flow_cost` and `limit_cost`, the charges of elastic flow and of elastic limits. `outputs` has
    each output's amount in each period.
    """

    objective: float
    violations: tuple[Violation, ...]
    periods: tuple[PeriodSummary, ...]
    ending_age: float | None
    flow_cost: float
    end_value: float = 0.0
    outputs: Mapping[str, tuple[float, ...]] = field(default_factory=dict, repr=False, hash=False)
    limit_cost: float = 0.0
    limits: tuple[LimitSummary, ...] = field(default=(), repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations
