"""The checks that the sections of a scenario share. Each fault begins with its key."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np

from hybrid.model.base.arrays import assign
from hybrid.model.base.errors import listing


class _Table(dict[str, Any]):
    """A table that hashes, as the rest of the settings do."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def make_plain(settings: Any) -> None:
    """Turn numpy numbers into Python's and lists into tuples, so that settings hash and store."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return _Table({key: plain(item) for key, item in value.items()})
        return tuple(map(plain, value)) if isinstance(value, list | tuple) else value

    assign(settings, **{f.name: plain(getattr(settings, f.name)) for f in fields(settings)})


def as_written(value: Any) -> Any:
    """The inverse: plain data, as a scenario has it."""
    if isinstance(value, Mapping):
        return {key: as_written(item) for key, item in value.items()}
    return [*map(as_written, value)] if isinstance(value, tuple) else value


def is_number(value: Any) -> bool:
    real = isinstance(value, Real) and not isinstance(value, bool)
    return real and abs(value) < 1e100


def is_range(value: Any) -> bool:
    """Whether it is two numbers from 0, in order, of which the second may be infinite."""
    if not (isinstance(value, tuple) and len(value) == 2 and is_number(value[0])):
        return False
    return (is_number(value[1]) or value[1] == math.inf) and 0 <= value[0] <= value[1]


def number_faults(
    name: str,
    value: Any,
    least: float,
    most: float = math.inf,
    *,
    whole: bool = False,
    strict: bool = False,
) -> Iterator[str]:
    within = is_number(value) and least <= value <= most and not (strict and value == least)
    if within and not (whole and value % 1):
        return
    demand = "a whole number" if whole else "a number"
    if most < math.inf:
        demand += f" from {least:,} to {most:,}"
    elif least > -math.inf:
        demand += f" above {least}" if strict else f", {least} or more"
    yield f"{name} must be {demand}, not {value!r}"


def choice_faults(name: str, value: Any, options: tuple[str, ...]) -> Iterator[str]:
    if value not in options:
        yield f"{name} must be one of {listing([repr(o) for o in options])}, not {value!r}"


def flow_faults(flow: Any) -> Iterator[str]:
    if not is_range(flow):
        yield f"flow must be [lower, upper] ratios such as [0.85, 1.15], not {as_written(flow)!r}"
