"""A second judge, written from docs/model.md in plain Python.

It reads only a problem's given data, and nothing that the product works out from it.
"""

import itertools
import math

TOLERANCE = 1e-6


def at_most(amount, limit):
    return amount <= limit * (1 + TOLERANCE)


def at_least(amount, limit):
    return amount >= limit * (1 - TOLERANCE)


class Judge:
    def __init__(self, problem):
        self.problem, self.plan, self.rules = problem, problem.plan, problem.rules
        self.forest = forest = problem.forest
        self.stands, self.periods = range(len(forest.area)), range(1, problem.plan.periods + 1)
        self.area = forest.area.tolist()
        self.volume = None if problem.volume is None else problem.volume.tolist()
        self.pairs = [*forest.edges.tolist(), *forest.edges[:, ::-1].tolist()]
        self.greenup = [own or self.rules.greenup for own in forest.greenup.tolist()]

    def elapsed(self, t):
        return t - {"start": 1, "middle": 0.5, "end": 0}[self.plan.harvest_at]

    def worth(self, v, t):
        if not t:
            return 0.0
        if self.problem.value is not None and not math.isnan(self.problem.value[v, t - 1]):
            return float(self.problem.value[v, t - 1])
        steps = self.elapsed(t) * (
            self.plan.period_years if self.plan.discount_per == "year" else 1
        )
        return self.volume[v][t - 1] * self.plan.price / (1 + self.plan.discount_rate) ** steps

    def operable(self, v, t):
        age = math.inf if self.forest.age is None else self.forest.age[v]
        old = age + self.elapsed(t) * self.plan.period_years >= self.plan.min_harvest_age
        return self.volume[v][t - 1] > 0 and self.forest.harvestable[v] and old

    def keeps_locks(self, v, t):
        problem, forced = self.problem, self.problem.forced[v]
        asked = [(u, u) for u in self.periods if (forced[u - 1] if forced.ndim else forced == u)]
        asked += [(a, b) for name, a, b in problem.cut_within if name == self.forest.ids[v]]
        return all(a <= t <= b for a, b in asked) and not (t and problem.forbidden[v, t - 1])

    def pieces(self, stands):
        left = set(stands)
        while left:
            piece = {left.pop()}
            while joined := {u for v, u in self.pairs if v in piece and u in left}:
                piece, left = piece | joined, left - joined
            yield piece, math.fsum(self.area[v] for v in piece)

    def volumes(self, cut):
        return [
            math.fsum(self.volume[v][t - 1] for v in self.stands if cut[v] == t)
            for t in self.periods
        ]

    def ending_age(self, cut):
        last, years = self.plan.periods, self.plan.period_years
        ages = [
            (last - self.elapsed(t)) * years if t else self.forest.age[v] + last * years
            for v, t in enumerate(cut)
        ]
        return math.fsum(map(math.prod, zip(ages, self.area, strict=True))) / math.fsum(self.area)

    def breaches(self, cut):
        """The name of each rule that is broken, perhaps more than once."""
        rules, volumes = self.rules, self.volumes(cut)
        for v, t in enumerate(cut):
            yield from ["operable"] * bool(t and not self.operable(v, t))
            yield from ["lock"] * (not self.keeps_locks(v, t))
        for before, now in itertools.pairwise(volumes):
            if rules.flow and rules.flow_penalty is None:
                low, high = (ratio * before for ratio in rules.flow)
                yield from ["flow"] * (not (at_least(now, low) and at_most(now, high)))
        for rule, holds in (("min_volume", at_least), ("max_volume", at_most)):
            if (given := getattr(rules, rule)) is not None:
                limits = given if isinstance(given, tuple) else itertools.repeat(given)
                yield from [rule] * (not all(map(holds, volumes, limits)))
        if rules.min_ending_age and not at_least(self.ending_age(cut), rules.min_ending_age):
            yield "ending_age"
        for t in self.periods:
            yield from self.breaches_on_the_map(cut, t)

    def breaches_on_the_map(self, cut, t):
        rules = self.rules
        new = {v for v in self.stands if cut[v] and cut[v] <= t < cut[v] + self.greenup[v]}
        old = {v for v in self.stands if t < self.forest.last_cut[v] + self.greenup[v]}
        for opening, area in self.pieces(new | old):
            excused = not opening & new or (len(opening) == 1 and rules.oversize == "alone")
            if not (excused or at_most(area, rules.max_opening)):
                yield "area"
        if rules.greenup_kind == "static":
            earlier = old | {v for v in new if cut[v] < t}
            yield from ("greenup" for v, u in self.pairs if cut[v] == t and u in earlier)
        for _, area in self.pieces(v for v in self.stands if cut[v] == t):
            if not at_least(area, rules.min_block or 0):
                yield "min_block"

    def legal(self, cut):
        return next(self.breaches(cut), None) is None

    def objective(self, cut):
        value = math.fsum(map(self.worth, self.stands, cut))
        if self.rules.flow_penalty:
            low, high = self.rules.flow
            for before, now in itertools.pairwise(self.volumes(cut)):
                value -= self.rules.flow_penalty * max(low * before - now, now - high * before, 0)
        return value


def optimum(problem, legal=None):
    """The best objective, or -inf. Schedules are tried from the most valuable down."""
    judge = Judge(problem)
    legal = legal or judge.legal
    choices = [
        {
            t: judge.worth(v, t)
            for t in (0, *judge.periods)
            if judge.keeps_locks(v, t) and (not t or judge.operable(v, t))
        }
        for v in judge.stands
    ]
    values = map(math.fsum, itertools.product(*(options.values() for options in choices)))
    best = -math.inf
    for value, cut in sorted(zip(values, itertools.product(*choices), strict=True), reverse=True):
        if value <= best:
            break
        if legal(cut):
            best = max(best, judge.objective(cut))
    return best
