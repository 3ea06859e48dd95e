"""What the checker says of a schedule."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from hybrid.model.base.errors import listing
from hybrid.model.limits.limit import PREFIX

Reservation = Literal["not judged", "missed", "lowered", "raised", "waived"]
Status = Literal["holds", "broken"] | Reservation

# A breach of these stays one, whatever else is done. Others may be mended by a further cut.
LASTING = ("operable", "lock", "area", "greenup")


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
class Caveat:
    """Why the figures of some `rules` are not known to be met, though that is no breach.

    An elastic rule is `missed`; `or_nearest` has `lowered` a minimum or `raised` a maximum; the
    opening limit is `waived` for a stand that is cut alone; or a rule is `not judged`.
    """

    rules: tuple[str, ...]
    status: Reservation
    message: str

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
    each output's amount in each period. Every figure of the scenario is met as it was written only
    if there are neither `violations` nor `caveats`.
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
    caveats: tuple[Caveat, ...] = field(default=(), repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations


def status_of(verdict: Verdict, rule: str) -> Status:
    """The one word for a rule, named as in a Violation. It "holds" only if it is met as written."""
    own = [caveat.status for caveat in verdict.caveats if rule in caveat.rules]
    broken = any(violation.rule == rule for violation in verdict.violations)
    if broken and (rule in LASTING or "not judged" not in own):
        return "broken"
    return own[0] if own else "holds"


def headline(verdict: Verdict) -> str:
    """What can be said of all the rules together, as a sentence with no full stop."""
    if not verdict.feasible:
        return "This schedule is not legal"
    if not verdict.caveats:
        return "Every rule holds"
    words = {
        "missed": "an elastic rule is missed",
        "lowered": "a limit was lowered",
        "raised": "a limit was raised",
        "waived": "the opening limit is waived for oversize stands",
        "not judged": "a rule could not be judged",
    }
    found = {caveat.status for caveat in verdict.caveats}
    return f"The schedule is legal, but {listing([words[s] for s in words if s in found])}"
