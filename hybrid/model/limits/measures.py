"""What any prescription of any stand would add to a limit's output.

Amounts are given as *changes* from what the stand adds if it is left untreated. Most of those are
0, even for an output such as area or standing volume, which every stand has in every period.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets, group_rows, ranges
from hybrid.model.base.thresholds import AGE_ROUNDING
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.prescriptions.operability import operable
from hybrid.model.statement import Statement
from hybrid.model.work import Work

BUILT_IN = "area", "cut_area", "bare_area", "changed_area", "value"
AREA, CUT_AREA, BARE_AREA, CHANGED_AREA, VALUE = BUILT_IN
AREA_YEARS = "area times age"  # the output of rules.min_ending_age alone
_CELLS = 2_000_000  # prescriptions times periods, at a time


@dataclass(frozen=True)
class Measure:
    """An output in the periods of `span`, of the stands that are then within `ages`."""

    problem: Statement
    output: str
    built_in: bool
    ages: tuple[float, float] | None
    span: range

    @property
    def reads_age(self) -> bool:
        return self.ages is not None or self._is(AREA_YEARS)

    @property
    def reference(self) -> Work | None:
        """The problem's reference, if this output counts from it."""
        return self.problem.reference if self._is(CHANGED_AREA) else None

    @property
    def by_step(self) -> Floats | None:
        """What each step of the catalogue adds; None for an output that is an area."""
        problem, steps = self.problem, self.problem.catalogue.steps
        if not self._is(VALUE):
            return None if self.built_in else steps.outputs[self.output]
        if steps.value is None:
            return problem.step_value
        return np.where(np.isnan(steps.value), problem.step_value, steps.value)

    @property
    def is_signed(self) -> bool:
        """Whether an amount may be negative."""
        return self.by_step is not None and bool((self.by_step < 0).any())

    def traits(self) -> list[NDArray[Any]]:
        """Stands of one kind that are alike in these add the same, for each unit of scale."""
        problem, found = self.problem, []
        if self.reads_age:
            found.append(np.nan_to_num(np.asarray(problem.forest.age), nan=-1))
        if self.built_in and not self._is(VALUE):
            found.append(_area_per_scale(problem))
        if self.reference is not None:
            found.append(group_rows(*self.reference.done.T[np.array(self.span) - 1])[1])
        return found + [problem.greenup, problem.bare_until] * self._is(BARE_AREA)

    def alike(self, stands: Ints, *traits: NDArray[Any]) -> tuple[Ints, Ints, Floats]:
        """Groups of stands that agree in `traits`, and whose rows add the same but for a factor.

        Returns the place of an example of each group, each stand's group, and its factor.
        """
        problem, factor = self.problem, np.ones(len(stands))
        if not (self._is(AREA) and self.reads_age and problem.prescriptions is None):
            own = [problem.catalogue.kind, *self.traits()]
            return *group_rows(*traits, *(trait[stands] for trait in own)), factor
        # Stands that are cut once are each a kind of their own, but those of one age age alike.
        area = _area_per_scale(problem)[stands]
        examples, group = group_rows(*traits, self.traits()[0][stands], area > 0)
        return examples, group, np.divide(area, area[examples][group], factor, where=area > 0)

    def untreated(self, stands: Ints) -> sparse.csr_array:
        """(stands, span): what they add with nothing done, for each unit of scale.

        A stand with no such prescription ages all the same, and yields nothing.
        """
        catalogue = self.problem.catalogue
        return self.amounts(stands, catalogue.untreated[catalogue.kind[stands]])

    def changes(self, stands: Ints, rows: Sets) -> sparse.csr_array:
        """(entries, span): how each of the `rows` of each of the `stands` differs from that."""
        owners, untreated = rows.owners(), self.untreated(stands)
        size, parts = max(_CELLS // self.problem.plan.periods, 1), []
        for low in range(0, max(len(owners), 1), size):
            own = owners[low : low + size]
            part = self.amounts(stands[own], rows.items[low : low + size])
            parts.append(part - untreated[own] if untreated.nnz else part)
        return sparse.vstack(parts, "csr") if len(parts) > 1 else parts[0]

    def amounts(self, stands: Ints, rows: Ints) -> sparse.csr_array:
        """(rows, span): what each of these rows of these stands adds, for each unit of scale."""
        problem, steps, span = self.problem, self.problem.catalogue.steps, self.span
        paths, by_step = _paths(problem, rows), self.by_step
        ages = self._ages(stands, paths) if self.reads_age else None
        if self._is(CUT_AREA) or by_step is not None:
            counts = steps.clearcut[paths.items] if by_step is None else by_step[paths.items] != 0
            taken = paths.where(counts)
            period = steps.period[taken.items]
            taken = taken.where((span.start <= period) & (period < span.stop))
            at = taken.owners(), steps.period[taken.items] - span.start
            own = (
                _area_per_scale(problem)[stands[at[0]]] if by_step is None else by_step[taken.items]
            )
            own = own if ages is None else own * within(ages[at], self.ages)
            found = sparse.csr_array((own, at[1], taken.start), (len(rows), len(span)))
            found.eliminate_zeros()
            return found
        if self._is(AREA_YEARS):
            share = np.asarray(ages)
        else:
            share = (
                np.ones((len(rows), len(span)), bool) if ages is None else within(ages, self.ages)
            )
            share = share & self._bare(stands, paths) if self._is(BARE_AREA) else share
        if self.reference is not None:
            differs = Work.of(problem.catalogue, rows).differs(self.reference.of_stands(stands))
            share = share & differs[:, np.array(span) - 1]
        return sparse.csr_array(share * _area_per_scale(problem)[stands, None])

    def reach(self, counted: Flags, total: bool) -> tuple[Floats, Floats]:
        """(stands, span): the least and the most that each `counted` stand can add in a period.

        If `total`, there is one column, for the sum. Locks and the map are not considered.
        """
        problem, catalogue, stands = self.problem, self.problem.catalogue, np.flatnonzero(counted)
        traits = [problem.forest.harvestable]
        if problem.forest.age is not None and problem.plan.min_harvest_age:
            traits.append(problem.mature.sum(axis=1))
        if problem.prescriptions is None:
            traits += [*np.packbits(problem.operable, axis=1).T]
        examples, group, factor = self.alike(stands, *(trait[stands] for trait in traits))
        rows = catalogue.offered(stands[examples])
        rows = rows.where(operable(problem, stands[examples], rows))
        changes, untreated = self.changes(stands[examples], rows), self.untreated(stands[examples])
        if total:
            changes, untreated = (sparse.csr_array(m.sum(1)[:, None]) for m in (changes, untreated))
        groups, width = untreated.shape
        cell = np.repeat(rows.owners().astype(np.int64), np.diff(changes.indptr)) * width
        cell += changes.indices
        everywhere = np.bincount(cell, minlength=groups * width) == rows.sizes.clip(1).repeat(width)
        found = np.zeros((2, len(counted), width))
        for k, (best, worst) in enumerate(((np.minimum, np.inf), (np.maximum, -np.inf))):
            change = np.where(everywhere, worst, 0.0)
            best.at(change, cell, changes.data)
            each = untreated.toarray() + change.reshape(groups, width)
            found[k, stands] = each[group] * (factor * catalogue.scale[stands])[:, None]
        return found[0], found[1]

    def _is(self, output: str) -> bool:
        return self.built_in and self.output == output

    def _latest(self, steps: Sets) -> Ints:
        """(sets, span): the entry of the last step up to each period, from 1; or else 0."""
        span, period = self.span, self.problem.catalogue.steps.period[steps.items]
        early, latest = np.flatnonzero(period < span.stop), np.zeros(steps.size * len(span), int)
        place = steps.owners()[early] * np.int64(len(span)) + (period[early] - span.start).clip(0)
        np.maximum.at(latest, place, early + 1)
        return np.maximum.accumulate(latest.reshape(steps.size, len(span)), axis=1)

    def _ages(self, stands: Ints, paths: Sets) -> Floats:
        plan, steps = self.problem.plan, self.problem.catalogue.steps
        resets = paths.where(~np.isnan(steps.next_age[paths.items]))
        reborn = plan.years_to_cut[steps.period[resets.items] - 1] - steps.next_age[resets.items]
        latest, age = self._latest(resets), np.asarray(self.problem.forest.age)[stands, None]
        born = np.where(latest > 0, np.r_[0, reborn][latest], -age)
        return np.array(self.span) * plan.period_years - born

    def _bare(self, stands: Ints, paths: Sets) -> Flags:
        problem, steps, now = self.problem, self.problem.catalogue.steps, np.array(self.span)
        cuts = paths.where(steps.clearcut[paths.items])
        cut = np.r_[0, steps.period[cuts.items]][self._latest(cuts)]
        newly = (cut > 0) & (now < cut + problem.greenup[stands, None])
        return newly | (now <= problem.bare_until[stands, None])


def within(age: Floats, ages: tuple[float, float] | None) -> Flags:
    """Both ends are included. An age that is not known is in no range."""
    if ages is None:
        return np.ones(age.shape, bool)
    return (ages[0] - AGE_ROUNDING <= age) & (age <= ages[1] + AGE_ROUNDING)


def _paths(problem: Statement, rows: Ints) -> Sets:
    start, items = problem.catalogue.paths
    sizes = np.where(rows == UNKNOWN, 0, start[rows + 1] - start[rows])
    return Sets.sized(sizes, items[ranges(start[rows], sizes)])


def _area_per_scale(problem: Statement) -> Floats:
    area, scale = problem.forest.area, problem.catalogue.scale
    return np.divide(area, scale, np.ones(len(area)), where=scale != 0)
