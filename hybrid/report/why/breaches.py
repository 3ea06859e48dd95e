"""The checker's violations, reworded as what one stand's change would do.

A rule that has no wording here is still told, in the checker's own words.
"""

from itertools import groupby

import numpy as np

from hybrid.model.base.arrays import Flags
from hybrid.model.base.errors import listing
from hybrid.model.base.figures import amount
from hybrid.model.base.thresholds import decimals
from hybrid.model.check.alternatives import Choices, Trial
from hybrid.model.check.obstacles import is_too_large
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.verdict import Violation
from hybrid.model.limits.demands import Demand
from hybrid.report.why.phrases import MOST_NAMED, area_unit, in_periods, stands, when


class Breaches:
    """`violations` are a trial's, with the most lasting first and the schedule's own last.

    `period` is that of the clear-cut in question, and `cause` is what `why_not_cut` says of it.
    """

    def __init__(
        self, choices: Choices, trial: Trial, period: int | None, cause: str | None
    ) -> None:
        self.problem = problem = choices.problem
        self.stand, self.name = choices.stand, problem.forest.ids[choices.stand]
        self.period, self.cause, self.outcome = period, cause, Outcome(problem, trial.rows)
        self.demands = {demand.rule: demand for demand in problem.demands}
        new = set(trial.new)
        self.told = sorted(
            (own for own in trial.verdict.violations if own in new or self.name in own.stands),
            key=lambda violation: (self._rank(violation), violation.rule),
        )
        self.violations = [*dict.fromkeys([*self.told, *trial.verdict.violations])]

    def clauses(self) -> list[str]:
        """One for each rule, to follow 'Cut in 2031, '; but `cause` follows 'since'."""
        found = []
        wordings = {
            "operable": self._operable,
            "lock": self._lock,
            "area": self._area,
            "greenup": self._greenup,
            "min_block": self._min_block,
        }
        for _, group in groupby(self.told, lambda violation: violation.rule):
            own = [*group]
            wording = wordings.get(own[0].rule)
            if own[0].rule in self.demands:
                found.append(self._linear(self.demands[own[0].rule], own))
            else:
                found.append(wording(own) if wording else _as_checked(own[0]))
        return [clause for clause in found if clause]

    def _rank(self, violation: Violation) -> tuple[int, int]:
        """The stand's own rules, then the map's, and then the linear ones in their order."""
        rule = violation.rule
        if rule in self.demands:
            return 2, [*self.demands].index(rule)
        order = ["operable", "lock", "area", "greenup", "min_block"]
        if is_too_large(self.problem, self.stand):
            order[1:3] = "area", "lock"
        return (0, order.index(rule)) if rule in order else (1, 0)

    def _then(self, period: int | None) -> str:
        """The time of a breach, unless it is that of the cut."""
        return (
            f" in {when(self.problem.plan, [period])}" if period not in (None, self.period) else ""
        )

    def _operable(self, found: list[Violation]) -> str:
        if self.cause:
            return self.cause
        cause = found[0].message.rpartition(" is cut but ")[2]
        cause = cause if cause.startswith("plan.") else f"it {cause}"
        return f"its harvest{self._then(found[0].period)} would not be allowed, since {cause}"

    def _lock(self, found: list[Violation]) -> str:
        problem, cut, plan = self.problem, self.outcome.clearcut[self.stand, 1:], self.problem.plan
        forced, banned = problem.forced_cuts[self.stand], problem.forbidden[self.stand]
        locks = []
        if (banned & cut).any():
            locks.append(f"forbids a clear-cut {in_periods(plan, _periods(banned))}")
        if (forced & ~cut).any():
            locks.append(f"requires a clear-cut {in_periods(plan, _periods(forced & ~cut))}")
        for _, first, last in problem.windows[problem.windows[:, 0] == self.stand]:
            if not cut[first - 1 : last].any():
                locks.append(f"requires a clear-cut within {when(plan, range(first, last + 1))}")
        followed = problem.catalogue.names_of(self.outcome.rows[[self.stand]])[0]
        if (wanted := problem.follow.get(self.name, followed)) != followed:
            locks.append(f"requires prescription {wanted!r}")
        if (self.name, followed) in problem.avoid:
            locks.append(f"forbids prescription {followed!r}")
        if not locks:
            return _as_checked(found[0])
        return f"it would break the lock that {', and the one that '.join(locks)}"

    def _area(self, found: list[Violation]) -> str:
        forest, most = self.problem.forest, self.problem.rules.max_opening
        if is_too_large(self.problem, self.stand):
            size, limit = self._areas(forest.area[self.stand], most)
            said = f"it would be an opening of {size} on its own, over the limit of {limit}"
            return "" if self.cause and self.told[0].rule == "operable" else said  # as that has it
        own = [violation for violation in found if self.name in violation.stands]
        if not own:
            return _as_checked(found[0])
        breach = min(own, key=lambda v: (self._cut_by(self.stand, v) != self.period, v.period))
        size, limit = self._areas(breach.amount or 0, most)
        others = self._others(breach)
        joins = f"join {stands(forest.names(others))} in" if others else "be"
        said = f"it would {joins} an opening of {size}{self._then(breach.period)}"
        times: dict[int, list[str]] = {}
        for other in others[:MOST_NAMED]:
            times.setdefault(self._cut_by(other, breach), []).append(forest.ids[other])
        times.pop(self._cut_by(self.stand, breach), None)
        notes = "; ".join(f"{listing(times[t])} {self._cut_in(t)}" for t in sorted(times))
        return f"{said}, over the limit of {limit}" + f" (with {notes})" * bool(notes)

    def _greenup(self, found: list[Violation]) -> str:
        breach = min(found, key=lambda violation: violation.period != self.period)
        (cut, bare), position = breach.stands, self.problem.forest.position
        if cut == self.name:
            beside = f"{bare}, {self._cut_in(self._cut_by(position[bare], breach))}, is still bare"
            clash = f"it would be cut{self._then(breach.period)} while its neighbour {beside}"
        else:
            time = when(self.problem.plan, [breach.period or 1])
            clash = f"it would still be bare when its neighbour {cut} is cut in {time}"
        return f"{clash}, which static green-up forbids"

    def _min_block(self, found: list[Violation]) -> str:
        said, least = dict[str, str](), self.problem.rules.min_block or 0
        for breach in sorted(found, key=lambda violation: violation.period != self.period):
            size, limit = self._areas(breach.amount or 0, least)
            others = self.problem.forest.names(self._others(breach))
            block = f"a block of {size}{self._then(breach.period)}"
            if self.name not in breach.stands:
                said.setdefault("left", f"leave {stands(others)} as {block}")
            elif others:
                said.setdefault("own", f"make {block} with {stands(others)}")
            else:
                said.setdefault("own", f"be {block} on its own")
        return f"it would {' and '.join(said.values())}, under the minimum of {limit}"

    def _linear(self, demand: Demand, found: list[Violation]) -> str:
        """The worst breach of a rule."""
        breach = max(found, key=lambda own: abs((own.amount or 0) - (own.limit or 0)))
        has, limit, plan = breach.amount or 0, breach.limit or 0, self.problem.plan
        subject = f"the {demand.subject}"
        if breach.zone is not None:
            subject += f" in {demand.limit.by} {breach.zone}"
        if breach.period:
            subject += f" in {when(plan, [breach.period])}"
        elif not demand.is_mean:
            subject += f" over {when(plan, demand.span)}"
        rest = f" (the worst of {len(found)} breaches)" * (len(found) > 1)
        if demand.limit.flow and not demand.edges and limit > 0 and has >= 0:
            return f"it would take {subject} to {self._beside_base(demand, breach)}{rest}"
        unit = " years" if demand.is_mean else demand.unit
        unit = f" {area_unit(self.problem.forest)}" if demand.is_area else unit
        size, edge = (figure + unit for figure in _told_apart(has, limit))
        side, verb = ("over", "allows") if has > limit else ("under", "asks for")
        asked = f"{side} the {edge} that {demand.setting} {verb}"
        return f"it would take {subject} to {size}, {asked}{rest}"

    def _beside_base(self, demand: Demand, breach: Violation) -> str:
        """Such as '12% above that of 2030, where rules.flow allows 10%'."""
        has, limit, band = breach.amount or 0, breach.limit or 1, demand.limit.flow or (1, 1)
        edge = band[has > limit]
        ratio, about = edge * has / limit, demand.limit.about
        other = (breach.period or 1) - 1 if about == "previous" else demand.span[0]
        base = "the mean" if about == "mean" else f"that of {when(self.problem.plan, [other])}"
        if edge != 1 and (ratio > 1) == (edge > 1) == (has > limit):
            by, most = _told_apart(100 * abs(ratio - 1), 100 * abs(edge - 1))
            side = "above" if ratio > 1 else "below"
            return f"{by}% {side} {base}, where {demand.setting} allows {most}%"
        share, asked = _told_apart(100 * ratio, 100 * edge)
        side = "allows at most" if has > limit else "asks for at least"
        return f"{share}% of {base}, where {demand.setting} {side} {asked}%"

    def _others(self, breach: Violation) -> list[int]:
        """The other stands of a breach, with this one's neighbours first."""
        forest = self.problem.forest
        beside = set(forest.edges[(forest.edges == self.stand).any(axis=1)].ravel().tolist())
        others = [forest.position[name] for name in breach.stands if name != self.name]
        return sorted(others, key=lambda stand: stand not in beside)

    def _cut_by(self, stand: int, breach: Violation) -> int:
        """A stand's last clear-cut up to the time of a breach, or 0."""
        return int(self.outcome.latest_cut[stand, breach.period])

    def _cut_in(self, cut: int) -> str:
        return f"cut in {when(self.problem.plan, [cut])}" if cut else "cut before the plan"

    def _areas(self, area: float, limit: float) -> list[str]:
        return [f"{figure} {area_unit(self.problem.forest)}" for figure in _told_apart(area, limit)]


def _as_checked(violation: Violation) -> str:
    return f"it would break {violation.rule} ({violation.message})"


def _periods(marked: Flags) -> list[int]:
    return (np.flatnonzero(marked) + 1).tolist()


def _told_apart(one: float, other: float) -> tuple[str, str]:
    """An amount and its limit, with no more decimals than it takes to see which is greater."""
    sizes = abs(one), abs(other)
    if (max(sizes) >= 1000 or min(sizes) < 1) and amount(one) != amount(other):
        return amount(one), amount(other)
    digits = decimals(one, other)
    first, second = (f"{x:,.{digits}f}".rstrip("0").rstrip(".") for x in (one, other))
    return first, second
