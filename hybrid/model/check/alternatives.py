"""What else one stand could do while the others stay as they are, with the checker's verdict.

A stand may have hundreds of prescriptions, so they are screened first. The screen only spares the
checker work: a rule that it does not know is still found, by trying the next best in turn.
"""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints, altered
from hybrid.model.base.thresholds import ROUNDING
from hybrid.model.changes import Work
from hybrid.model.check.checker import OnMap, check_map, check_rows
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.tally import Tally
from hybrid.model.check.verdict import Verdict, Violation
from hybrid.model.limits.demands import Demand
from hybrid.model.limits.zones import NO_ZONE
from hybrid.model.prescriptions.operability import operable
from hybrid.model.problem import Problem

# How lasting the obstacle is that the screen finds for a prescription.
CLEAR, LINEAR, MAP, LOCKED, INOPERABLE = range(5)


class Trial(NamedTuple):
    """The schedule in which the stand follows another row. `new` breaches are due to that."""

    rows: Ints
    verdict: Verdict
    new: list[Violation]


class Choices:
    """The prescriptions of a stand. Arrays have a place for each of `offered`."""

    def __init__(self, problem: Problem, rows: Ints, stand: int) -> None:
        self.problem, self.stand, self.outcome = problem, stand, Outcome(problem, rows)
        self._maps: dict[tuple[int, bool, bool], OnMap] = {}
        self.verdict = check_rows(problem, rows, on_map=self._on_map)
        self.offered = problem.catalogue.rows_of(stand)
        self.own = int(rows[stand] - self.offered[0])
        cuts = problem.catalogue.cuts.take(self.offered)
        self.cuts = np.zeros((len(self.offered), problem.plan.periods + 1), bool)
        self.cuts[cuts.owners(), cuts.items] = True
        self._old, self._tried = set(self.verdict.violations), dict[int, Trial]()

    def best(self, among: Flags) -> Trial | None:
        """The most valuable that breaks no further rule, or else the nearest; None of none."""
        places = np.flatnonzero(among)
        if len(places) < 2:
            return self._try(places[0]) if len(places) else None
        obstacle, worth, distance = (own[places] for own in self._screened)
        ranked = places[np.lexsort((-worth, distance * (obstacle > CLEAR), obstacle))]
        nearest = self._try(ranked[0])
        if not nearest.new:
            return nearest
        others = map(self._try, ranked[1 : (obstacle == CLEAR).sum()])
        return next((trial for trial in others if not trial.new), nearest)

    def _try(self, place: int) -> Trial:
        if place not in self._tried:
            rows = self.outcome.rows.copy()
            rows[self.stand] = self.offered[place]
            verdict = check_rows(self.problem, rows, on_map=self._on_map)
            new = [own for own in verdict.violations if own not in self._old]
            self._tried[place] = Trial(rows, verdict, new)
        return self._tried[place]

    def _on_map(self, outcome: Outcome, t: int) -> OnMap:
        """Only this stand differs between trials: it is cut in period t, or still bare, or not."""
        earlier, now = outcome.latest_cut[self.stand, t - 1 : t + 1].tolist()
        key = t, now == t, earlier > 0 and t < earlier + int(self.problem.greenup[self.stand])
        if key not in self._maps:
            self._maps[key] = check_map(outcome, t)
        return self._maps[key]

    @cached_property
    def _screened(self) -> tuple[Ints, Floats, Ints]:
        """Each one's obstacle, its worth after elastic charges, and the periods that it changes."""
        problem, catalogue = self.problem, self.problem.catalogue
        stands, paths = np.array([self.stand]), catalogue.paths.take(self.offered)
        earned = problem.step_value[paths.items] + problem.step_end_value[paths.items]
        worth = paths.reduce(np.add, earned) * catalogue.scale[self.stand]
        obstacle = np.full(len(worth), CLEAR)
        for tally in self._tallies():
            if (penalty := tally.demand.limit.penalty) is not None:
                worth -= penalty * tally.missed
                continue
            for constraint in tally.constraints:
                obstacle[tally.misses(constraint).any(axis=1)] = LINEAR
        obstacle[self._off_the_map()] = MAP
        obstacle[self._locked()] = LOCKED
        obstacle[~operable(problem, stands, catalogue.offered(stands))] = INOPERABLE
        work = Work.of(catalogue, self.offered)
        return obstacle, worth, work.differs(work.of_stands(np.full(len(worth), self.own))).sum(1)

    def _tallies(self) -> Iterator[Tally]:
        """For each linear rule that counts the stand: its zone under each prescription."""
        stands, scale = np.full(len(self.offered), self.stand), self.problem.catalogue.scale
        for demand in self.problem.demands:
            if (zone := demand.zoning.zone[self.stand]) == NO_ZONE:
                continue
            own = demand.measure.amounts(stands, self.offered).toarray() * scale[self.stand]
            amounts = np.tile(Tally(demand, self.outcome).amounts[zone], (len(own), 1))
            noise = ROUNDING * (np.abs(amounts[0]).sum() + np.abs(own).max())
            amounts[:, np.array(demand.span) - 1] += own - own[self.own]
            edges = tuple(edge._replace(limit=edge.limit[zone]) for edge in demand.edges)
            yield _Supposed(altered(demand, edges=edges), amounts, noise)

    def _off_the_map(self) -> Flags:
        """Those with a clear-cut that the map forbids, or without one that a block needs."""
        now, uncut = self.cuts[self.own], self._cut_in(0)
        ruled_out = np.zeros(len(self.cuts), bool)
        for t in np.flatnonzero(self.cuts.any(axis=0)).tolist():
            if now[t] and self._breaches(uncut, range(t, t + 1)):
                ruled_out |= ~self.cuts[:, t]
            bare = range(t, min(t + int(self.problem.greenup[self.stand]), len(now)))
            name = self.problem.forest.ids[self.stand]
            if any(name in own.stands for own in self._breaches(self._cut_in(t), bare)):
                ruled_out |= self.cuts[:, t]
        return ruled_out

    def _cut_in(self, period: int) -> Outcome:
        """The map, if the stand had this one clear-cut; or none, for 0."""
        outcome, clearcut = copy(self.outcome), self.outcome.clearcut.copy()
        clearcut[self.stand] = False
        clearcut[self.stand, period] = period > 0
        vars(outcome).pop("latest_cut", None)
        outcome.clearcut = clearcut
        return outcome

    def _breaches(self, outcome: Outcome, periods: range) -> set[Violation]:
        found = {violation for t in periods for violation in self._on_map(outcome, t)[1]}
        return found - self._old

    def _locked(self) -> Flags:
        problem, stand, cuts = self.problem, self.stand, self.cuts[:, 1:]
        name, find = problem.forest.ids[stand], problem.catalogue.find
        locked = (problem.forbidden[stand] & cuts | problem.forced_cuts[stand] & ~cuts).any(axis=1)
        for _, first, last in problem.windows[problem.windows[:, 0] == stand]:
            locked |= ~cuts[:, first - 1 : last].any(axis=1)
        if name in problem.follow:
            locked |= self.offered != find(stand, problem.follow[name])
        banned = [find(stand, own) for other, own in problem.avoid if other == name]
        return locked | np.isin(self.offered, banned)


class _Supposed(Tally):
    """One zone's `amounts` under each of many suppositions, which take the place of the zones."""

    def __init__(self, demand: Demand, amounts: Floats, noise: float) -> None:
        self.demand, self.amounts, self._noise = demand, amounts, noise
