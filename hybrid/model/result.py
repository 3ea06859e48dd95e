"""What a run reports, while it goes and when it ends."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from hybrid.model.base.thresholds import gap_percent
from hybrid.model.changes import Change
from hybrid.model.check.verdict import LimitSummary, PeriodSummary
from hybrid.model.schedule import Schedule

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

OVERTIME = (
    "The run passed its time limit, because starting up had left too little of it for a real "
    "schedule. A longer limit may give a better one, and a tighter bound."
)
COMPILED = "The run passed its time limit, because it first compiled the search for this machine."
CUT_SHORT = "The run reached its time limit before its iterations, so it may not repeat exactly."
# How each warning begins that is about the machine or the solver, in this release or an earlier.
_OF_THE_MACHINE = (
    "The run passed its time limit",
    CUT_SHORT,
    "A worker ran out of memory",
    "SCIP failed",
    "There are too many",
    "A bound below a legal schedule's value",
)


def about_the_plan(warnings: Iterable[str]) -> list[str]:
    """Those of a run's warnings that matter to someone who only reads the plan."""
    return [warning for warning in warnings if not warning.startswith(_OF_THE_MACHINE)]


@dataclass(frozen=True)
class TracePoint:
    """The best value and bound just after `source` improved one of them."""

    seconds: float
    objective: float | None
    bound: float | None
    source: str


@dataclass(frozen=True)
class WarmStart:
    """The schedule handed to SCIP, and whether SCIP confirmed that it is feasible."""

    objective: float
    accepted: bool


@dataclass(frozen=True)
class RuleCost:
    """An estimate, never a bound, of what loosening one rule as `change` says would gain.

    A limit has one for each `zone`. Its `price` is the gain for each unit of output by which it is
    loosened in all of its periods.
    """

    rule: str
    binding: bool
    change: str
    estimated_gain: float
    zone: str | None = None
    price: float | None = None


@dataclass(frozen=True, kw_only=True)
class Revision:
    """How a revised plan departs from the one that it began with.

    Each unit of `changed_area` had to gain `change_cost`, and the first `kept_periods` were held.
    A smaller stand than `least_area` was charged as one of that size.
    `earlier_objective` is the earlier plan's value as the forest is valued now, legal or not, and
    `cost` is how much less the revised one is worth. `fresh_gain` is an estimate, never a bound,
    of how much more a plan could be worth that was free to change everything. `requests` are
    sentences that say what the command was asked.
    """

    changes: tuple[Change, ...]
    changed_area: float
    change_cost: float
    kept_periods: int
    earlier_objective: float
    cost: float
    fresh_gain: float | None
    least_area: float = 0.0
    requests: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A run as it stands. `schedule` is the best so far, and has passed the checker."""

    phase: str
    seconds: float
    seconds_left: float | None
    objective: float | None
    bound: float | None
    schedule: Schedule | None
    warnings: tuple[str, ...] = ()

    @property
    def gap_percent(self) -> float | None:
        return gap_percent(self.objective, self.bound)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of `solve`.

    Without a legal schedule, `schedule` is None, `conflicts` says which rules stand in the way,
    and `nearest` is the illegal schedule that came closest. `options` holds the arguments of
    `solve` that repeat the run, and `limits` what the schedule has of each limit in each zone.
    A revised plan has a `revision`.
    """

    status: Status
    schedule: Schedule | None
    objective: float | None
    bound: float | None
    seconds: float
    method: str
    formulation: str | None = None
    seed: int = 0
    warm_start: WarmStart | None = None
    periods: tuple[PeriodSummary, ...] = ()
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    scenario: Mapping[str, Any] = field(default_factory=dict, repr=False)
    options: Mapping[str, Any] = field(default_factory=dict)
    rule_costs: tuple[RuleCost, ...] = ()
    conflicts: tuple[str, ...] = ()
    nearest: Schedule | None = None
    interrupted: bool = False
    limits: tuple[LimitSummary, ...] = field(default=(), repr=False)
    revision: Revision | None = None

    @property
    def gap_percent(self) -> float | None:
        return gap_percent(self.objective, self.bound)
