"""Where a schedule is among the columns of a MIP."""

from typing import NamedTuple

import numpy as np

from hybrid.formulations.clearings import Clearings
from hybrid.instance.instance import IDLE
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.sets import Sets

CLOSED = -2


class Layout(NamedTuple):
    """A column is CLOSED if a core leaves it out, and -1 if it is idle or otherwise fixed."""

    choices: Sets
    clearings: Clearings
    of_entry: Ints
    of_clearing: Ints

    @property
    def decisions(self) -> int:
        """No later column is an option or a clearing."""
        return int(max(self.of_entry.max(initial=-1), self.of_clearing.max(initial=-1))) + 1

    def choice(self, x: Floats) -> Ints:
        """The schedule under these values of the decisions."""
        shares = np.r_[x, 0, 0.5][self.of_entry]
        return np.r_[self.choices.items, IDLE].astype(np.int32)[self.choices.best(shares)]
