"""A stand's way along the curves, through the periods that have passed."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from hybrid.io.inputs.action_lists import action_words
from hybrid.model.prescriptions.catalogue import CLEARCUT
from hybrid.model.prescriptions.growth import NO_CURVE, STANDING, Treatment
from hybrid.model.prescriptions.treatments import stock_on
from hybrid.model.settings import by_output
from hybrid.prepare.advance.actions import LOSS, Deed, Lexicon, work_in
from hybrid.prepare.advance.past import Past


class Grower:
    def __init__(self, past: Past, lexicon: Lexicon) -> None:
        growth, age = past.problem.catalogue.growth, past.problem.forest.age
        assert growth is not None and past.curve is not None and age is not None
        self._past, self._lexicon, self._plan = past, lexicon, past.problem.plan
        self._growth, self._curve, self._age = growth, past.curve, age
        self._of_curve: dict[int, list[Treatment]] = defaultdict(list)
        for row in growth.treatments or ():
            self._of_curve[row.curve].append(row)

    def follow(self, stand: int) -> None:
        """Move a stand to the curve on which the plan leaves it."""
        born, past = -self._age[stand], self._past
        for t in np.flatnonzero(past.done[stand] != "").tolist():
            year, name = self._plan.years_to_cut[t], past.done[stand, t]
            row = _nearest((r for r in self._offered(stand) if r.name == name), year - born)
            self._curve[stand] = row.next_curve if row else self._curve[stand]
            born = born if np.isnan(age := past.next_age[stand, t]) else year - age

    def replay(self, stand: int, deeds: dict[int, Deed]) -> None:
        past, plan, growth = self._past, self._plan, self._growth
        born, area = -self._age[stand], past.problem.forest.area[stand]
        past.erase(stand)
        for t, year in enumerate(plan.years_to_cut[: past.passed].tolist()):
            at, deed, names, cost = (stand, t), deeds.get(t + 1, ()), [], 0.0
            for part in self._parts(stand, work_in(deed)):
                row = self._treatment(stand, part, year - born, past.intended[at])
                if row is None:
                    continue
                removed = self._stock(stand, year - born) * row.removes * area
                own = zip(growth.own_outputs, np.multiply(row.amounts, area), strict=False)
                for name, amount in (*zip(growth.outputs, removed, strict=True), *own):
                    past.outputs[name][at] += amount
                cost += row.cost * area + row.volume_cost * removed[0]
                names.append(row.name)
                past.clearcut[at] |= row.clearcut
                self._curve[stand] = row.next_curve
                if row.clearcut or not math.isnan(row.next_age):
                    born = year - (age := np.nan_to_num(row.next_age))
                    past.next_age[at] = age
            past.done[at] = " + ".join(names)
            if LOSS in deed:
                past.lose(stand, t + 1)
                if not past.clearcut[at]:
                    self._curve[stand] = self._felling(stand, year - born).next_curve
                born = year
            standing = self._stock(stand, (t + 1) * plan.period_years - born) * area
            for name, amount in zip(growth.outputs, standing, strict=True):
                past.outputs[STANDING + name][at] = amount
            earned = sum(past.outputs[c][at] * each for c, each in by_output(plan.price).items())
            past.value[at] = (earned - cost) * plan.discount[t]

    def _stock(self, stand: int, age: float) -> np.ndarray:
        curve, count = self._curve[stand : stand + 1], len(self._growth.outputs)
        return np.nan_to_num(stock_on(self._growth, curve, np.array([age]), count)[:, 0])

    def _offered(self, stand: int) -> Sequence[Treatment]:
        curve, growth = int(self._curve[stand]), self._growth
        if growth.treatments is not None:
            return self._of_curve[curve]
        return [Treatment(curve, CLEARCUT, True, 1.0, int(growth.next_curve[stand]))]

    def _parts(self, stand: int, work: Deed) -> list[Deed]:
        """Several actions are one treatment if the curve has such a one, and else go in turn."""
        fits = (self._lexicon.misfit(work, row.name, row.clearcut) for row in self._offered(stand))
        is_one = len(work) < 2 or any(fit is not None for fit in fits)
        return [work] if is_one else [(word,) for word in work]

    def _treatment(self, stand: int, deed: Deed, age: float, planned: str) -> Treatment | None:
        """With no deed, it is whatever befalls the stand at that age, if anything."""
        offered, past = self._offered(stand), self._past
        if not deed:
            natural = [r for r in offered if r.forced and not r.clearcut and not r.removes]
            due = [row for row in natural if not _off(row, age)]
            return min(due, key=lambda row: row.name != planned, default=None)
        ranked = [
            ((fit, _off(row, age), row.name != planned), row)
            for row in offered
            if (fit := self._lexicon.misfit(deed, row.name, row.clearcut)) is not None
        ]
        if ranked:
            best = min(rank for rank, _ in ranked)
            row, *rivals = (row for rank, row in ranked if rank == best)
            if any(other.name != row.name for other in rivals):
                past.doubt(stand, f"is taken to have had {row.name!r}, though others fit too.")
            return row
        if self._lexicon.is_clearcut(deed):
            past.doubt(stand, "had a clear-cut that its curve lacks, and regrows as is nearest.")
            return self._felling(stand, age)
        past.doubt(stand, "had a treatment that its curve lacks, and stays on that curve.")
        alike = (r for r in self._growth.treatments or () if action_words(r.name) == {*deed})
        curve = int(self._curve[stand])
        row = _nearest(alike, age) or Treatment(curve, deed[0], False, 0.0, curve)
        return replace(row, next_curve=curve, next_age=math.nan)

    def _felling(self, stand: int, age: float) -> Treatment:
        """The clear-cut of a stand's curve, or else of the nearest curve that this leads to."""
        curves = [curve := int(self._curve[stand])]
        for now in curves if curve != NO_CURVE else ():
            rows = self._offered(stand) if now == curve else self._of_curve[now]
            if row := _nearest((row for row in rows if row.clearcut), age):
                return row
            curves += [c for c in dict.fromkeys(row.next_curve for row in rows) if c not in curves]
        return Treatment(curve, CLEARCUT, True, 1.0, curve)


def _off(row: Treatment, age: float) -> float:
    """By how many years an age misses those of a treatment."""
    return max(0.0, row.min_age - age, age - row.max_age)


def _nearest(rows: Iterable[Treatment], age: float) -> Treatment | None:
    return min(rows, key=lambda row: _off(row, age), default=None)
