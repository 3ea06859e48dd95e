"""The naive judge, for prescriptions. It reads only the arrays that the problem was given."""

import itertools
import math
from typing import NamedTuple

from tests.solver.judge import Judge, at_least, at_most


class Future(NamedTuple):
    name: str
    cuts: list
    outputs: dict
    stated: float | None


class EstateJudge(Judge):
    """A schedule is a Future for each stand."""

    def __init__(self, problem):
        super().__init__(problem)
        self.futures = [self.futures_of(v) for v in self.stands]

    def futures_of(self, v):
        given, found = self.problem.prescriptions, []
        scale = self.area[v] if given.per_area else 1
        for p, owner in enumerate(given.owner):
            if owner == (v if given.kinds is None else given.kinds[v]):
                cuts = [t for t in self.periods if given.clearcut[p, t - 1]]
                outputs = {c: (scale * own[p]).tolist() for c, own in given.outputs.items()}
                stated = None if given.value is None else scale * given.value[p].sum()
                found.append(Future(given.names[p], cuts, outputs, stated))
        return found or [Future("", [], {c: [0] * self.plan.periods for c in given.outputs}, None)]

    def named(self, schedule):
        return [
            next(future for future in own if future.name == name)
            for own, name in zip(self.futures, schedule.prescriptions, strict=True)
        ]

    def discount(self, elapsed):
        years = self.plan.period_years if self.plan.discount_per == "year" else 1
        return (1 + self.plan.discount_rate) ** -(elapsed * years)

    def worth(self, v, future):
        price = self.plan.price
        if not isinstance(price, dict):
            price = {"volume": price} if future.stated is None else {}
        earned = [
            each * future.outputs[c][t - 1] * self.discount(self.elapsed(t))
            for c, each in price.items()
            for t in self.periods
        ]
        left = [each * future.outputs[c][-1] for c, each in (self.plan.end_price or {}).items()]
        return math.fsum(
            [*earned, sum(left) * self.discount(self.plan.periods), future.stated or 0]
        )

    def operable(self, v, future):
        times = [
            -self.forest.age[v],
            *(self.elapsed(t) * self.plan.period_years for t in future.cuts),
        ]
        old = all(b - a >= self.plan.min_harvest_age for a, b in itertools.pairwise(times))
        harvests = future.cuts or any(future.outputs["volume"])
        few = self.plan.max_cuts is None or len(future.cuts) <= self.plan.max_cuts
        return old and few and (self.forest.harvestable[v] or not harvests)

    def keeps_locks(self, v, future):
        problem, stand = self.problem, self.forest.ids[v]
        forced = [t for t in self.periods if problem.forced.ndim == 2 and problem.forced[v, t - 1]]
        banned = any(problem.forbidden[v, t - 1] for t in future.cuts)
        banned |= (stand, future.name) in problem.avoid
        follows = problem.follow.get(stand, future.name) == future.name
        windows = [range(a, b + 1) for name, a, b in problem.cut_within if name == stand]
        within = all(any(t in window for t in future.cuts) for window in windows)
        return follows and within and not banned and set(forced) <= set(future.cuts)

    def volumes(self, futures):
        return [math.fsum(f.outputs["volume"][t - 1] for f in futures) for t in self.periods]

    def ending_age(self, futures):
        return super().ending_age([max(future.cuts, default=0) for future in futures])

    def breaches_on_the_map(self, futures, t):
        rules = self.rules

        def bare(by):
            own = ((v, s) for v in self.stands for s in futures[v].cuts)
            return {v for v, s in own if s <= by and t < s + self.greenup[v]}

        now = {v for v in self.stands if t in futures[v].cuts}
        old = {v for v in self.stands if t < self.forest.last_cut[v] + self.greenup[v]}
        for opening, area in self.pieces(bare(t) | old):
            excused = not opening & bare(t) or (len(opening) == 1 and rules.oversize == "alone")
            if not (excused or at_most(area, rules.max_opening)):
                yield "area"
        if rules.greenup_kind == "static":
            earlier = old | bare(t - 1)
            yield from ("greenup" for v, u in self.pairs if v in now and u in earlier)
        for _, area in self.pieces(now):
            if not at_least(area, rules.min_block or 0):
                yield "min_block"


def optimum(problem, kind=EstateJudge):
    """The best objective, or -inf. Schedules are tried from the most valuable down."""
    judge, best = kind(problem), -math.inf
    choices = [
        [(judge.worth(v, f), f) for f in own if judge.operable(v, f) and judge.keeps_locks(v, f)]
        for v, own in enumerate(judge.futures)
    ]
    schedules = ([*zip(*picks, strict=True)] for picks in itertools.product(*choices))
    for values, futures in sorted(schedules, key=lambda schedule: -math.fsum(schedule[0])):
        if math.fsum(values) <= best:
            break
        if judge.legal(futures):
            best = max(best, judge.objective(futures))
    return best
