"""What passes between a solver and its SCIP process."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hybrid.core.instance import Instance
from hybrid.exact.linear import Linear
from hybrid.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Job:
    """A model to solve. `z` and `default` map its columns to options, as in Formulation."""

    linear: Linear
    z: Ints
    default: Ints
    seconds: float
    gap: float = 0.0  # percent
    start: Floats | None = None
    lazy: Instance | None = None  # given if the model lacks area or block rows
    deferred_from: int | None = None  # rows from here on enter the LP only when broken
    settings: Mapping[str, Any] = field(default_factory=dict)


class Message(NamedTuple):
    """`kind` says what `content` is.

    accepted: whether the start is feasible. schedule: periods. bound: a bound, with a margin for
    SCIP's tolerances. optimum: SCIP's value of its last schedule, and the least difference that
    it sees. done: the status and the nodes. failed: a text.
    """

    kind: str
    content: Any
