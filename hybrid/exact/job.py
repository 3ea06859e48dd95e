"""What passes between a solver and its SCIP process."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from hybrid.formulations.layout import Layout
from hybrid.formulations.linear import Linear
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Floats, Ints

if TYPE_CHECKING:  # it would load numba, which SCIP's process does without
    from hybrid.formulations.mip import Formulation

# Little strong branching, for a job that has only seconds.
QUICK_BRANCHING = {"branching/relpscost/maxreliable": 1.0, "branching/relpscost/sbiterquot": 0.1}


@dataclass(frozen=True)
class Job:
    """A model to solve."""

    linear: Linear
    layout: Layout
    seconds: float
    gap: float = 0.0  # percent
    start: Floats | None = None
    lazy: Instance | None = None  # given if the model lacks area or block rows
    deferred_from: int | None = None  # rows from here on enter the LP only when broken
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, model: "Formulation", seconds: float, gap: float, start: Ints | None, **settings: Any
    ) -> "Job":
        """A formulation, warm-started from the legal choice `start` if there is one."""
        values = None if start is None else model.values(start)
        lazy = model.master.instance if model.lazy else None
        return cls(
            model.linear, model.layout, seconds, gap, values, lazy, model.deferred_from, settings
        )


class Message(NamedTuple):
    """`kind` says what `content` is.

    accepted: whether the start is feasible. schedule: a choice. bound: a bound, with a margin for
    SCIP's tolerances. optimum: SCIP's value of its last schedule, and the least difference that
    it sees. done: the status and the nodes. failed: a text.
    """

    kind: str
    content: Any
