"""The linear rules, as sparse rows on totals (see totals.py)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.model.base.arrays import Flags, Floats, Ints, Records

KEYS = ("min", "min_share", "max", "max_share", "flow")

# One row: the sum of its terms, from `first` up to `last`, is at most `rhs`. It is divided by
# `unit`, so that a typical stand counts about 1. Each unit of excess costs `charge`, which is
# infinite unless the row is elastic. The rule's tolerance is a share of `base`, and of the size
# of the terms that are `relative`. The rest says what it stands for: the `rule`, as a place in the
# problem's demands, its `key` and `sign`, the `zone` and the `period`, which is 0 for a sum.
# It is `local` if its rule counts a part of the forest.
ROW = np.dtype(
    [
        *((name, "f8") for name in ("rhs", "base", "charge", "unit")),
        *((name, "i4") for name in ("first", "last", "rule", "zone")),
        *((name, "i2") for name in ("period", "key", "sign", "local")),
    ]
)
TERM = np.dtype([("weight", "f8"), ("row", "i4"), ("total", "i4"), ("relative", "?")], align=True)


class SideRows(NamedTuple):
    """The terms on total j are `by_total[start[j]:start[j + 1]]`. Local rows come last."""

    limits: Records  # of ROW
    terms: Records  # of TERM, in order of row
    by_total: Records  # the same, in order of total
    start: Ints
    first_local: int

    @classmethod
    def of(cls, limits: Records, terms: Records, totals: int) -> "SideRows":
        limits, ends = limits.copy(), np.searchsorted(terms["row"], np.arange(len(limits) + 1))
        limits["first"], limits["last"] = ends[:-1], ends[1:]
        by_total = terms[np.argsort(terms["total"], kind="stable")]
        start = np.searchsorted(by_total["total"], np.arange(totals + 1))
        return cls(limits, terms, by_total, start, int((limits["local"] == 0).sum()))

    @property
    def size(self) -> int:
        return len(self.limits)

    @property
    def totals(self) -> int:
        return len(self.start) - 1

    @property
    def any_local(self) -> bool:
        return self.first_local < self.size

    @property
    def charge(self) -> Floats:
        return self.limits["charge"]

    def of_rule(self, number: int) -> Flags:
        return self.limits["rule"] == number

    def steepness(self) -> Floats:
        """How many units of each row a typical stand can count for: over 1 if a ratio is."""
        found = np.ones(self.size)
        rows = self.terms["row"]
        np.maximum.at(found, rows, np.abs(self.terms["weight"]) * self.limits["unit"][rows])
        return found

    def matrix(self) -> sparse.csr_array:
        """(rows, totals)"""
        places = self.terms["row"], self.terms["total"]
        return sparse.csr_array((self.terms["weight"], places), (self.size, self.totals))

    def excess(self, totals: Floats) -> Floats:
        """By how much each row is exceeded; negative where there is room."""
        amounts = self.terms["weight"] * totals[self.terms["total"]]
        return np.bincount(self.terms["row"], amounts, self.size) - self.limits["rhs"]

    def per_total(self, prices: Floats) -> Floats:
        """What a unit of each total costs at these prices of the rows."""
        costs = self.terms["weight"] * prices[self.terms["row"]]
        return np.bincount(self.terms["total"], costs, self.totals).astype(float)

    def where(self, kept: Flags | bool) -> "SideRows":
        marks = np.broadcast_to(kept, self.size)
        terms = self.terms[marks[self.terms["row"]]]
        terms["row"] = (np.cumsum(marks) - 1)[terms["row"]]
        return SideRows.of(self.limits[marks], terms, self.totals)

    def charged(self, charge: Floats) -> "SideRows":
        limits = self.limits.copy()
        limits["charge"] = charge
        return self._replace(limits=limits)

    def magnified(self, times: float) -> "SideRows":
        """The same rules, in units that are so many times smaller."""
        limits, terms = self.limits.copy(), self.terms.copy()
        for field in (limits["rhs"], limits["base"], terms["weight"]):
            field *= times
        for field in (limits["unit"], limits["charge"]):
            field /= times
        return SideRows.of(limits, terms, self.totals)

    def eased(self, share: float) -> "SideRows":
        """The rows with each hard limit loosened by this share of itself."""
        limits, terms, shares = self.limits.copy(), self.terms.copy(), share * np.isinf(self.charge)
        terms["weight"] -= shares[terms["row"]] * terms["relative"] * np.abs(terms["weight"])
        limits["rhs"] += shares * limits["base"]
        return SideRows.of(limits, terms, self.totals)
