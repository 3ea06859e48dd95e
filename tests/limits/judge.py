"""The naive judge of limits, written from docs/limits.md, and random limits to try it on."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from hybrid import Limit, Problem, Schedule
from hybrid.model.base.arrays import altered
from hybrid.model.forest import as_texts
from tests.prescriptions.estates import estates
from tests.prescriptions.judge import EstateJudge, Future
from tests.solver.judge import TOLERANCE

EXTRAS = "last_cut", "greenup", "alone", "locks", "value"
OUTPUTS = "volume", "stock", "area", "cut_area", "bare_area", "changed_area"


class LimitJudge(EstateJudge):
    def deed(self, future, t):
        """What is done in a period. The estates name no actions, so they have these two."""
        return "clearcut" if t in future.cuts else "thin" * (future.outputs["volume"][t - 1] > 0)

    def amount(self, limit, v, future, t):
        """What one stand counts for in one period."""
        years = self.plan.period_years
        cuts = [s for s in future.cuts if s <= t]
        age = (t - self.elapsed(cuts[-1])) * years if cuts else self.forest.age[v] + t * years
        if limit.ages and not limit.ages[0] <= age <= limit.ages[1]:
            return 0
        if limit.output in future.outputs:
            return future.outputs[limit.output][t - 1]
        bare = any(t < s + self.greenup[v] for s in [self.forest.last_cut[v], *cuts])
        counts = {"area": True, "cut_area": t in cuts, "bare_area": bare}
        if limit.output == "changed_area":
            reference = self.problem.reference
            counts[limit.output] = (
                self.deed(future, t) != reference.actions[reference.done[v, t - 1]][0]
            )
        return self.area[v] * counts[limit.output]

    def zones(self, limit):
        found, columns = {}, self.forest.columns
        for v in self.stands:
            wanted = all(columns[title][v] in own for title, own in (limit.where or {}).items())
            name = columns[limit.by][v] if limit.by else None
            if wanted and name != "":
                found.setdefault(name, []).append(v)
        return found

    def span(self, limit):
        first, last = limit.periods or (1, self.plan.periods)
        return [*range(first, last + 1)]

    def sum(self, limit, stands, futures, run):
        return math.fsum(self.amount(limit, v, futures[v], t) for v in stands for t in run)

    def nearest(self, limit, stands, run, best):
        idle = Future("", [], dict.fromkeys(("volume", "stock"), [0] * run[-1]), None)

        def own(v):
            futures = [f for f in self.futures[v] if self.operable(v, f)] or [idle]
            return best(self.sum(limit, [v], {v: future}, run) for future in futures)

        return math.fsum(map(own, stands))

    def sides(self, limit, stands, futures):
        """Each inequality, as what must be the smaller, what must be the larger, and the limit."""
        span = self.span(limit)
        runs = [span] if limit.total else [[t] for t in span]
        for key in ("min", "min_share", "max", "max_share"):
            if (given := getattr(limit, key)) is None:
                continue
            size = math.fsum(self.area[v] for v in stands) if "share" in key else 1
            for run, edge in zip(runs, np.broadcast_to(given, len(runs)) * size, strict=True):
                amount, (easier, best) = (
                    self.sum(limit, stands, futures, run),
                    (min, max) if "min" in key else (max, min),
                )
                if limit.or_nearest:
                    edge = easier(edge, self.nearest(limit, stands, run, best))
                yield (edge, amount, edge) if "min" in key else (amount, edge, edge)
        if limit.flow:
            own = [self.sum(limit, stands, futures, [t]) for t in span]
            pairs = {
                "previous": itertools.pairwise(own),
                "first": [(own[0], now) for now in own[1:]],
                "mean": [(math.fsum(own) / len(own), now) for now in own],
            }
            for base, now in pairs[limit.about]:
                yield limit.flow[0] * base, now, limit.flow[0] * base
                if limit.flow[1] < math.inf:
                    yield now, limit.flow[1] * base, limit.flow[1] * base

    def misses(self, futures):
        """The limit's name, the zone and the amount, for each miss."""
        for name, limit in self.problem.limits.items():
            for zone, stands in self.zones(limit).items():
                for small, large, edge in self.sides(limit, stands, futures):
                    if small - large > TOLERANCE * abs(edge) + 1e-12:
                        yield name, zone, small - large

    def broken_limits(self, futures):
        limits = self.problem.limits
        misses = self.misses(futures)
        return {(f"limits.{n}", zone) for n, zone, _ in misses if limits[n].penalty is None}

    def breaches(self, futures):
        yield from super().breaches(futures)
        yield from (rule for rule, _ in self.broken_limits(futures))

    def objective(self, futures):
        limits = self.problem.limits
        charges = (miss * (limits[name].penalty or 0) for name, _, miss in self.misses(futures))
        return super().objective(futures) - math.fsum(charges)


@st.composite
def limited(draw, stands=5, periods=4, extras=EXTRAS, outputs=OUTPUTS):
    """An estate with up to three limits, which lie near what some schedule of it has."""
    problem = draw(estates(stands, periods, extras=extras))
    random, n = np.random.default_rng(draw(st.integers(0, 2**32))), len(problem.forest)
    columns = {
        "zone": as_texts(random.choice(["A", "A", "B", "B", "C", ""], n)),
        "owner": as_texts(["crown", *random.choice(["crown", "farm"], n - 1)]),
    }
    given = {name: getattr(problem, name) for name in ("prescriptions", "follow", "avoid")}
    given |= {"forbidden": problem.forbidden, "forced": problem.forced}
    parts = altered(problem.forest, columns=columns), problem.plan, problem.rules
    problem = Problem(*parts, **given)
    earlier = [own[random.integers(len(own))] for own in LimitJudge(problem).futures]
    given["reference"] = Schedule.following(problem, [future.name for future in earlier])
    judge = LimitJudge(Problem(*parts, **given))
    futures = [own[random.integers(len(own))] for own in judge.futures]
    count = draw(st.sampled_from([1, 1, 2, 3]))
    limits = {f"n{k}": _limit(judge, futures, random, outputs) for k in range(count)}
    return Problem(*parts, **given, limits=limits)


def _limit(judge, futures, random, outputs):
    def one_of(*choices):
        return choices[random.integers(len(choices))]

    keys = {
        "output": one_of(*outputs),
        "by": one_of(None, "zone"),
        "where": one_of(None, None, {"owner": ["crown"]}),
        "periods": one_of(None, sorted(random.integers(1, judge.plan.periods + 1, 2))),
        "penalty": one_of(None, None, None, 0.5, 20),
    }
    ages = (0, 15), (20, 60), (55, math.inf)
    keys["ages"] = one_of(*ages, *[None] * 6 * (keys["output"] != "area"))
    if random.random() < 0.35:
        keys["flow"] = one_of((0.5, 1.5), (1, math.inf), (0, 1.2), (0.3, math.inf))
        keys["about"] = one_of("previous", "first", "mean")
        if random.random() < 0.7:
            return Limit(**keys)
    keys |= {"total": one_of(False, False, True), "or_nearest": one_of(False, True)}
    probe, key = Limit(**keys, min=0), one_of("min", "max", "min_share", "max_share")
    span, tightest = judge.span(probe), min if "min" in key else max
    had = [
        tightest(
            [
                judge.sum(probe, own, futures, run)
                / (sum(judge.area[v] for v in own) if "share" in key else 1)
                for own in judge.zones(probe).values()
            ]
            or [1]
        )
        for run in ([span] if probe.total else [[t] for t in span])
    ]
    had = [amount * one_of(1, 1, 0.7, 1.3, 0) for amount in had]
    return Limit(**keys, **{key: had[0] if probe.total else one_of(had, tightest(had))})
