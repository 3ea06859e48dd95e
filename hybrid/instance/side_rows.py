"""The linear rules, as sparse rows on *totals*: sums over the stands of an output in a period."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.model.arrays import Flags, Floats, Ints, Records
from hybrid.model.problem import Problem

AGEING = (
    0  # the total of area-years that cuts take from the ending age; total t is period t's volume
)
RULES = ("flow", "min_volume", "max_volume", "ending_age")

# One row: the sum of its terms, from `first` up to `last`, is at most `rhs`. It is divided by
# `unit`, so that a typical stand counts about 1. Each unit of excess costs `charge`, which is
# infinite unless the row is elastic. The rule's tolerance is a share of `base`, and of the size
# of the terms that are `relative`.
ROW = np.dtype(
    [
        *((name, "f8") for name in ("rhs", "base", "charge", "unit")),
        *((name, "i4") for name in ("first", "last", "rule", "period")),
    ]
)
TERM = np.dtype([("weight", "f8"), ("row", "i4"), ("total", "i4"), ("relative", "?")], align=True)


class SideRows(NamedTuple):
    """The terms on total j are `by_total[start[j]:start[j + 1]]`."""

    limits: Records  # of ROW
    terms: Records  # of TERM, in order of row
    by_total: Records  # the same, in order of total
    start: Ints

    @classmethod
    def of(cls, limits: Records, terms: Records, totals: int) -> "SideRows":
        limits, ends = limits.copy(), np.searchsorted(terms["row"], np.arange(len(limits) + 1))
        limits["first"], limits["last"] = ends[:-1], ends[1:]
        by_total = terms[np.argsort(terms["total"], kind="stable")]
        start = np.searchsorted(by_total["total"], np.arange(totals + 1))
        return cls(limits, terms, by_total, start)

    @property
    def size(self) -> int:
        return len(self.limits)

    @property
    def totals(self) -> int:
        return len(self.start) - 1

    @property
    def charge(self) -> Floats:
        return self.limits["charge"]

    def of_rule(self, rule: str) -> Flags:
        return self.limits["rule"] == (RULES.index(rule) if rule in RULES else -1)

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

    def eased(self, share: float) -> "SideRows":
        """The rows with each hard limit loosened by this share of itself."""
        limits, terms, shares = self.limits.copy(), self.terms.copy(), share * np.isinf(self.charge)
        terms["weight"] -= shares[terms["row"]] * terms["relative"] * np.abs(terms["weight"])
        limits["rhs"] += shares * limits["base"]
        return SideRows.of(limits, terms, self.totals)


class _Row(NamedTuple):
    """A row as its rule states it. `against` has the terms that its limit is made of."""

    rule: str
    period: int
    terms: dict[int, float]
    against: dict[int, float]
    rhs: float = 0.0
    base: float = 0.0
    penalty: float | None = None


def reads_volume(problem: Problem) -> bool:
    return any(row.rule != "ending_age" for row in _stated(problem))


def make_side_rows(problem: Problem, typical: Floats) -> SideRows:
    """The rows with no tolerance. `typical` is what one stand adds to each total."""
    limits, terms = [], []
    for k, row in enumerate(_stated(problem)):
        size = typical[[*row.terms]].max()
        unit = size or row.base or 1.0
        charge = np.inf if row.penalty is None else row.penalty * size
        rule = RULES.index(row.rule)
        limits.append((row.rhs / unit, row.base / unit, charge, unit, 0, 0, rule, row.period))
        for relative, own in enumerate((row.terms, row.against)):
            terms += [(weight / unit, k, total, relative) for total, weight in own.items()]
    return SideRows.of(np.array(limits, ROW), np.array(terms, TERM), len(typical))


def _stated(problem: Problem) -> Iterable[_Row]:
    rules, forest, last = problem.rules, problem.forest, problem.plan.periods
    if rules.flow is not None:
        low, high = rules.flow
        for t in range(2, last + 1):
            yield _Row("flow", t, {t: -1}, {t - 1: low}, penalty=rules.flow_penalty)
            yield _Row("flow", t, {t: 1}, {t - 1: -high}, penalty=rules.flow_penalty)
    for t, (least, most) in enumerate(zip(*rules.volume_limits(last), strict=True), 1):
        if least > 0:
            yield _Row("min_volume", t, {t: -1}, {}, -least, least)
        if most < np.inf:
            yield _Row("max_volume", t, {t: 1}, {}, most, most)
    if rules.min_ending_age is not None and forest.age is not None:
        spare = forest.area @ (forest.age + problem.plan.horizon - rules.min_ending_age)
        base = rules.min_ending_age * forest.area.sum()
        yield _Row("ending_age", 0, {AGEING: 1}, {}, float(spare), base)
