"""The *totals* that the linear rules read: sums over a zone's stands of an output in a period.

A total counts from what it would be with every stand left untreated, so the idle option adds
nothing to it, and a stand that has no choice is only part of a constant.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hybrid.model.base.arrays import Flags, Floats, Ints, Records
from hybrid.model.base.errors import InputError
from hybrid.model.base.sets import Sets, ranges
from hybrid.model.base.thresholds import MAX_USES
from hybrid.model.limits.demands import Demand
from hybrid.model.limits.measures import Measure
from hybrid.model.limits.zones import NO_ZONE, Zoning
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem

MOST_SAMPLED = 1_000_000  # amounts, from which a typical one is worked out


class Series(NamedTuple):
    """One output in some zones. Each zone has a total for each of the `runs` of periods.

    Most runs are one period. The totals begin at `first`, in order of zone and then of run.
    """

    measure: Measure
    zoning: Zoning
    runs: list[range]
    first: int

    @property
    def places(self) -> slice:
        return slice(self.first, self.first + len(self.zoning.names) * len(self.runs))

    def totals(self, runs: list[range]) -> Ints:
        """(zones, runs)"""
        zones = np.arange(len(self.zoning.names))[:, None]
        return self.first + zones * len(self.runs) + np.array([*map(self.runs.index, runs)], int)

    def by_run(self, by_period: sparse.csr_array) -> sparse.csr_array:
        """From a column for each period of the measure to one for each run."""
        if self.runs == each_period(self.measure.span):
            return by_period
        inside = [[t in run for run in self.runs] for t in self.measure.span]
        found = by_period @ sparse.csr_array(np.array(inside, float))
        found.sort_indices()
        return found


def each_period(span: range) -> list[range]:
    return [range(t, t + 1) for t in span]


def _runs(demands: list[Demand]) -> list[range]:
    """Those that the rules read: single periods, and then longer runs."""
    runs: set[range] = set()
    for demand in demands:
        limit = demand.limit
        runs.update(each_period(demand.span) if limit.flow or not limit.total else ())
        runs.update([demand.span] if limit.total or limit.about == "mean" else ())
    return sorted(runs, key=lambda run: (len(run), run.start))


class _Shared(NamedTuple):
    """A series' amounts, worked out once for each `group` of stands that differ only in zone."""

    group: Ints
    factor: Floats  # of each stand's amounts
    rows: Sets
    changes: sparse.csr_array
    amounts: int  # how many there are, once each stand has its own


class Totals:
    """Rules that read the same output in the same zones share a series."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.size = problem, 0
        alike: dict[object, list[Demand]] = {}
        for demand in problem.demands:
            limit = demand.limit
            key = limit.output, demand.measure.built_in, limit.ages, limit.where, limit.by
            alike.setdefault(repr(key), []).append(demand)
        self.series: list[Series] = []
        self.of_rule: dict[str, Series] = {}
        for demands in alike.values():
            span = range(min(d.span.start for d in demands), max(d.span.stop for d in demands))
            measure = replace(demands[0].measure, span=span)
            series = Series(measure, demands[0].zoning, _runs(demands), self.size)
            self.series.append(series)
            self.of_rule |= {demand.rule: series for demand in demands}
            self.size = series.places.stop

    def traits(self) -> Iterator[NDArray[Any]]:
        """Stands that differ in one of these cannot share options."""
        for series in self.series:
            yield series.zoning.zone
            yield from (own * (series.zoning.zone != NO_ZONE) for own in series.measure.traits())

    def unchanged(self) -> Flags:
        """The catalogue's rows that have no clear-cut, and are sure to change no total."""
        catalogue, steps = self.problem.catalogue, self.problem.catalogue.steps
        counts = np.zeros(len(steps.period), bool)
        for measure in (series.measure for series in self.series):
            if (amounts := measure.by_step) is not None:
                counts |= amounts != 0
            if measure.reads_age:
                counts |= ~np.isnan(steps.next_age)
            if measure.reference is not None:
                counts |= steps.action > 0
        blank = np.r_[~catalogue.paths.reduce(np.logical_or, counts[catalogue.paths.items]), True]
        same = blank[:-1] & np.repeat(blank[catalogue.untreated], np.diff(catalogue.first))
        same[catalogue.untreated[catalogue.untreated != UNKNOWN]] = True
        return same & (catalogue.cuts.sizes == 0)

    def untreated(self) -> Floats:
        """The amount from which each total counts."""
        catalogue, found = self.problem.catalogue, np.zeros(self.size)
        for series in self.series:
            stands = np.flatnonzero(series.zoning.zone != NO_ZONE)
            parts = catalogue.scale[stands], (series.zoning.zone[stands], np.arange(len(stands)))
            members = sparse.csr_array(parts, (len(series.zoning.names), len(stands)))
            by_zone = series.by_run(members @ series.measure.untreated(stands))
            found[series.places] = by_zone.toarray().ravel()
        return found

    def uses(self, stands: Ints) -> sparse.csr_array:
        """(rows, totals): what every row of each of these stands adds, for each unit of scale.

        A row's entries are in order of total.
        """
        shared = [self._shared(series, stands) for series in self.series]
        if sum(own.amounts for own in shared) > MAX_USES:
            raise InputError(
                f"the limits count over {MAX_USES:,} amounts in the stands' prescriptions; "
                "limit fewer outputs or periods, or use fewer zones or prescriptions"
            )
        found = sparse.csr_array((self.problem.catalogue.counts[stands].sum(), self.size))
        for series in self.series:
            own = self._uses(series, stands, shared.pop(0))
            found = found + own if found.nnz else own
        return found

    def _shared(self, series: Series, stands: Ints) -> _Shared:
        catalogue, measure = self.problem.catalogue, series.measure
        counted = series.zoning.zone[stands] != NO_ZONE
        examples, group, factor = measure.alike(stands, counted)
        rows = catalogue.offered(stands[examples])
        changes = series.by_run(measure.changes(stands[examples], rows))
        count = np.diff(changes.indptr[rows.start])[group[counted]].sum(dtype=np.int64)
        return _Shared(group, factor, rows, changes, int(count))

    def _uses(self, series: Series, stands: Ints, shared: _Shared) -> sparse.csr_array:
        (group, factor, rows, changes, _), zone = shared, series.zoning.zone[stands]
        wanted, sizes = rows.entries_of(group), rows.sizes[group]
        counts = np.diff(changes.indptr)[wanted] * np.repeat(zone != NO_ZONE, sizes)
        own = Sets.sized(counts, ranges(changes.indptr[wanted], counts))
        first = np.repeat(series.first + zone * len(series.runs), sizes).astype(np.int32)
        amounts, totals = changes.data[own.items], changes.indices[own.items]
        if (factor != 1).any():
            amounts *= np.repeat(np.repeat(factor, sizes), counts)
        parts = amounts, totals + np.repeat(first, counts), own.start
        return sparse.csr_array(parts, (len(wanted), self.size))

    def typical(self, choices: Sets, scale: Floats, counts: Ints, uses: Records) -> Floats:
        """For each total, the root mean square of what a stand adds to it, or to its like.

        All single periods of a series are alike, in whichever zone.
        """
        typical, every = np.zeros(self.size), len(uses) // MOST_SAMPLED * 2 + 1
        amount, total = uses["amount"][::every], uses["total"][::every]
        takers = np.bincount(choices.items, minlength=len(counts))
        squares = np.bincount(choices.items, np.repeat(scale**2, choices.sizes), len(counts))
        owner = np.repeat(np.arange(len(counts), dtype=np.int32), counts)[::every]
        likes = np.zeros(self.size, np.int16)
        for series in self.series:
            runs = [0 if len(run) == 1 else k + 1 for k, run in enumerate(series.runs)]
            likes[series.places] = (
                likes.max(initial=0) + 1 + np.tile(runs, len(series.zoning.names))
            )
        like_of_use = np.where((squares > 0)[owner], likes[total], 0)
        for like in np.unique(likes):
            own, places = like_of_use == like, likes == like
            amounts, options = amount[own], owner[own]
            if largest := np.abs(amounts).max(initial=0):  # or squares might overflow
                mean = (amounts / largest) ** 2 @ squares[options] / takers[options].sum()
                typical[places] = largest * np.sqrt(mean)
        return typical
