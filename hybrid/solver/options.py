"""The arguments of a run, checked."""

import math
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from hybrid.model.base.errors import refuse
from hybrid.model.base.thresholds import OPTIMAL_GAP

METHODS = ("auto", "anneal", "tabu", "exact")
FORMULATIONS = ("auto", "cell", "cluster")
RELAXATIONS = ("cuts", "cluster", "cell", "no-area")


def usable_cores() -> int:
    """The default number of threads."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    formulation: str = "auto"
    warm_start: bool = True
    time_limit: float = 60.0
    gap: float = 0.0
    iterations: int | None = None
    seed: int = 0
    threads: int = 1

    def __post_init__(self) -> None:
        refuse(self._faults())

    @classmethod
    def given(
        cls, threads: int | None = None, gap: float = OPTIMAL_GAP, **others: Any
    ) -> "Options":
        """With the defaults of `solve`."""
        return cls(threads=usable_cores() if threads is None else threads, gap=gap, **others)

    @property
    def stated(self) -> dict[str, Any]:
        """As plain data, with nothing that is unlimited."""
        return {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in asdict(self).items()
            if value not in (None, math.inf)
        }

    @property
    def counts_work(self) -> bool:
        """Whether the run goes by the work that it has done, on one thread, and not by the wall."""
        return self.method == "auto" and self.iterations is not None

    @property
    def asks_for_scip(self) -> bool:
        return self.method == "exact" or (self.method == "auto" and self.formulation != "auto")

    def _faults(self) -> Iterator[str]:
        for name, choices in (("method", METHODS), ("formulation", FORMULATIONS)):
            if getattr(self, name) not in choices:
                yield f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}"
        for name in ("time_limit", "gap"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and float(value) >= 0):
                yield f"{name} must be a number, 0 or more, not {value!r}"
        for name, least, most in (
            ("iterations", 1, math.inf),
            ("seed", 0, math.inf),
            ("threads", 1, 256),
        ):
            value = getattr(self, name)
            if name == "iterations" and value is None:
                continue
            if not (isinstance(value, Integral) and least <= int(value) <= most):
                upper = f"to {most}" if most < math.inf else "or more"
                yield f"{name} must be a whole number, {least} {upper}, not {value!r}"
