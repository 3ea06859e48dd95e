"""How stands grow along curves, and the treatments that take them from one curve to another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hybrid.model.base.arrays import Floats, Ints

NO_CURVE = -1
STANDING = "standing_"


class Curve(NamedTuple):
    """Ages in order from 0, and each output's amounts at them, for each unit of area."""

    ages: Floats
    amounts: Floats  # (outputs, ages)


@dataclass(frozen=True)
class Treatment:
    """A row of the treatments table. Curves go by their place in `Growth.curves`.

    A stand that can take a `forced` one in a period may not do nothing then. If it cuts and removes
    nothing, as when a stand dies of age, it also befalls stands that are not harvestable.
    """

    curve: int
    name: str
    clearcut: bool
    removes: float
    next_curve: int
    min_age: float = 0.0
    max_age: float = math.inf
    next_age: float = math.nan  # NaN: 0 after a clear-cut, and otherwise unchanged
    cost: float = 0.0
    amounts: tuple[float, ...] = ()  # of `Growth.own_outputs`, for each unit of area
    volume_cost: float = 0.0  # for each unit of volume that is removed; `cost` is for the area
    forced: bool = False


@dataclass(frozen=True)
class Growth:
    """How stands grow, and what may be done to them.

    Without `treatments`, a stand may be clear-cut whenever it has volume, and then regrows on its
    `next_curve`. A stand with NO_CURVE or no age has no outputs.
    """

    outputs: Sequence[str]  # "volume" first
    curves: Sequence[Curve]
    curve: Ints  # (stands,)
    next_curve: Ints  # (stands,)
    treatments: Sequence[Treatment] | None = None
    own_outputs: Sequence[str] = ()  # those that the treatments state, and no curve has
    names: Sequence[str] = ()  # of the curves
    past_cuts: Ints | None = None  # (stands,): how many of plan.max_cuts are used already
