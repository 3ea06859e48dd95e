"""The linear rules from the new start on. What has passed of each becomes an ordinary limit."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import listing
from hybrid.model.base.figures import amount
from hybrid.model.base.thresholds import TOLERANCE
from hybrid.model.check.tally import FLOW, Tally
from hybrid.model.limits.demands import Demand
from hybrid.model.limits.limit import EDGES, PREFIX, Limit
from hybrid.model.limits.measures import CHANGED_AREA, VALUE
from hybrid.model.limits.reach import runs
from hybrid.prepare.advance.past import Past

Keys = dict[str, Any]  # of a limit, with none for a zone that is not limited
_DIGITS = 12  # far inside the rules' tolerance, and short of rounding noise


class Carried:
    """The new `rules` and `limits`. `ties` names those that hold a flow to what has passed."""

    def __init__(self, past: Past) -> None:
        problem, passed = past.problem, past.passed
        self.limits, self.ties = dict[str, Limit](), set[str]()
        self.notes, self.warnings = list[str](), list[str]()
        lists = {key: getattr(problem.rules, key) for key in ("min_volume", "max_volume")}
        rest: Keys = {key: own[passed:] for key, own in lists.items() if isinstance(own, tuple)}
        if problem.rules.flow_penalty is not None:
            rest["flow_penalty"] = _tidy(problem.rules.flow_penalty * past.growth_of_money)
        self.rules = replace(problem.rules, **rest)
        lasting = [own for own in problem.demands if own.span[-1] > passed]
        self._taken = {own.rule.removeprefix(PREFIX) for own in lasting if own.is_limit}
        for demand in lasting:
            if demand.is_limit or demand.rule == FLOW:
                _Rule(self, past, demand).carry()
        over = [PREFIX + name for name in problem.limits if name not in self._taken]
        if over:
            self.notes.append(f"The periods of {listing(over)} have passed, so that is left out.")

    def add(self, name: str, limit: Limit, is_own: bool = False) -> str:
        """Under this name if that `is_own` or free, and else under one like it."""
        if not is_own:
            names = (f"{name}_{k}" if k > 1 else name for k in count(1))
            name = next(own for own in names if own not in self._taken)
        self._taken.add(name)
        self.limits[name] = limit
        return name


class _Rule:
    """`had` and `planned` are by zone, in the rule's periods that have passed, in new money."""

    def __init__(self, carried: Carried, past: Past, demand: Demand) -> None:
        self.carried, self.demand, self.limit = carried, demand, demand.limit
        self.name, span = demand.rule.removeprefix(PREFIX), demand.span
        built_in = demand.limit.output if demand.measure.built_in else None
        self.scale = past.growth_of_money if built_in == VALUE else 1.0
        self.gone = max(past.passed + 1 - span[0], 0)  # how many of its periods have passed
        self.periods = max(span[0] - past.passed, 1), span[-1] - past.passed
        self.is_tied = self.gone > 0 and built_in != CHANGED_AREA and bool(demand.zoning.names)
        penalty = self.limit.penalty
        self.penalty = penalty and _tidy(penalty * past.growth_of_money / self.scale)
        if self.is_tied:
            own = Tally(demand, past.planned).amounts[:, span[0] - 1 : span[-1]] * self.scale
            self.planned, self.to_come = own[:, : self.gone], own[:, self.gone :].sum(axis=1)
            self.had = past.amounts(demand)[:, span[0] - 1 :] * self.scale
            self.idle = (self.had == 0) & (self.planned != 0)

    def carry(self) -> None:
        limit, zones = self.limit, range(len(self.demand.zoning.names))
        edges: Keys = {key: self._rest(given) for key, given in limit.edges.items()}
        edges |= {"total": limit.total, "or_nearest": limit.or_nearest} if edges else {}
        flow: Keys = {"flow": limit.flow, "about": limit.about} if limit.flow else {}
        flow |= {"past": tuple(_tidy(x * self.scale) for x in limit.past)} if limit.past else {}
        parts: dict[str, list[Keys]] = {}
        if self.is_tied and limit.total:
            edges, parts["total"] = {}, [*map(self._total_left, zones)]
        ties: list[list[Keys]] = []
        if self.is_tied and flow:
            if limit.about == "mean":
                flow, parts["flow"] = {}, [self._mean(zone, flow) for zone in zones]
                ties = [*self._bounds_on_mean()]
            else:
                ties = [*self._bands()]
            if limit.about == "first":
                flow, parts["flow"] = {}, [flow if idle else {} for idle in self.idle[:, 0]]
        is_kept = bool(edges or flow) and self.demand.is_limit
        if is_kept:
            self.carried.add(self.name, self._limit(edges | flow), is_own=True)
        for suffix, by_zone in parts.items():
            stem = f"{self.name}_{suffix}" if is_kept else self.name
            names = self._add(stem, by_zone, is_own=not is_kept)
            is_kept |= bool(names)
            self._tell(suffix, names)
        tied = [name for by_zone in ties for name in self._add(f"{self.name}_tie", by_zone)]
        self.carried.ties.update(tied)
        if self.is_tied and limit.flow:
            self._tell_tie(tied)

    def _rest(self, given: Any) -> Any:
        if not isinstance(given, tuple):
            return _tidy(given * self.scale)
        return tuple(_tidy(x * self.scale) for x in given[0 if self.limit.total else self.gone :])

    def _limit(self, keys: Keys, where: Keys | None = None) -> Limit:
        limit = self.limit
        counted: Keys = {"ages": limit.ages, "by": limit.by, "where": where or limit.where}
        counted |= {"periods": limit.periods and self.periods, "penalty": self.penalty}
        return Limit(limit.output, **counted | keys)

    def _add(self, stem: str, by_zone: list[Keys], is_own: bool = False) -> list[str]:
        """One limit for each set of zones that have the same keys."""
        alike, names = defaultdict(list), []
        for zone, keys in zip(self.demand.zoning.names, by_zone, strict=True):
            alike[tuple(keys.items())].append(zone)
        for items, zones in ((items, zones) for items, zones in alike.items() if items):
            if len(alike) == 1:
                names.append(self.carried.add(stem, self._limit(dict(items)), is_own))
            else:
                where = {**(self.limit.where or {}), str(self.limit.by): zones}
                name = "".join(c if c.isalnum() or c == "-" else "_" for c in str(zones[0]))
                names.append(self.carried.add(f"{stem}_{name}", self._limit(dict(items), where)))
        return names

    def _left(self, zone: int, whole: float, sign: int, had: float) -> float:
        """What `had` leaves of a total. A plan that met that within the tolerance still does."""
        left, margin = whole - had, TOLERANCE * abs(whole)
        if 0 < sign * (self.to_come[zone] - left) <= margin < np.inf:
            return float(self.to_come[zone])
        return left

    def _total_left(self, zone: int) -> Keys:
        keys, area = Keys(), self.demand.zoning.area[zone]
        may_fall, had = self.demand.measure.is_signed, self.had[zone].sum()
        for edge in self.demand.edges:
            left = self._left(zone, edge.limit[zone, 0] * self.scale, edge.sign, had)
            if edge.sign > 0 and left < 0 and not may_fall:
                self.carried.warnings.append(
                    f"{self.demand.setting}{self._in(zone)} is exceeded already, by "
                    f"{amount(-left)}{self.demand.unit}, so its maximum is now 0."
                )
                left = 0.0
            if edge.sign > 0 or left > 0 or may_fall:
                is_share = edge.key.endswith("share") and area > 0
                keys[edge.key if is_share else edge.key[:3]] = _tidy(
                    left / (area if is_share else 1)
                )
        return keys and keys | {"total": True, "or_nearest": self.limit.or_nearest}

    def _bands(self) -> Iterator[list[Keys]]:
        """The band about the last period that has passed, or about the first."""
        assert self.limit.flow is not None
        k, (low, high) = -1 if self.limit.about == "previous" else 0, self.limit.flow
        when: Keys = {"periods": (1, 1)} if k else {}
        bases = [
            None if idle else x for x, idle in zip(self.had[:, k], self.idle[:, k], strict=True)
        ]
        sides = {"min": low} | ({"max": high} if high < np.inf else {})
        # About a negative amount the two sides cross, which one limit cannot say.
        for keys in [[key] for key in sides] if (self.had[:, k] < 0).any() else [[*sides]]:
            yield [
                {} if x is None else {key: _tidy(sides[key] * x) for key in keys} | when
                for x in bases
            ]

    def _counted(self, zone: int) -> tuple[Floats, Floats]:
        """Of the amounts before the new start that count in the mean: the new ones, and all."""
        new = self.had[zone][~self.idle[zone]]
        return new, np.r_[np.multiply(self.limit.past or (), self.scale), new]

    def _mean(self, zone: int, flow: Keys) -> Keys:
        return flow | {"past": tuple(map(_tidy, self._counted(zone)[1])) or None}

    def _bounds_on_mean(self) -> Iterator[list[Keys]]:
        """Each period that has passed must stay in the band, which bounds the sum of the rest."""
        assert self.limit.flow is not None
        zones, is_hard = range(len(self.had)), self.penalty is None
        for key, ratio in zip(("max", "min"), self.limit.flow, strict=True):
            if 0 < ratio < np.inf:
                for k in [None] if is_hard else range(self.gone):
                    yield [self._bound_on_mean(zone, key, ratio, k) for zone in zones]

    def _bound_on_mean(self, zone: int, key: str, ratio: float, k: int | None) -> Keys:
        """For the passed period number `k`, or else for the one that binds most."""
        new, counted = self._counted(zone)
        if not len(new) or (k is not None and self.idle[zone, k]):
            return {}
        own = self.had[zone, k] if k is not None else new.min() if key == "max" else new.max()
        weight = ratio / (len(counted) + self.periods[1] - self.periods[0] + 1)
        left = self._left(zone, own / weight, EDGES[key], counted.sum())
        penalty = self.penalty and _tidy(self.penalty * weight)
        return {key: _tidy(left), "total": True, "penalty": penalty}

    def _in(self, zone: int) -> str:
        return f" in {self.demand.place(zone)}" if self.limit.by else ""

    def _tell(self, part: str, names: list[str]) -> None:
        if part == "total":
            now = "is a total, and is now less what has passed" if names else "is met already"
            now += f" ({_listed(names)})" * (bool(names) and names != [self.name])
            self.carried.notes.append(f"{self.demand.setting} {now}.")

    def _tell_tie(self, names: list[str]) -> None:
        demand, about, first = self.demand, self.limit.about, self.demand.span[0]
        passed = [*range(first, first + self.gone)]
        chosen = {"previous": slice(-1, None), "first": slice(1), "mean": slice(None)}[about]
        when = f"old {runs(passed[chosen])}"
        if len(idle := np.flatnonzero(self.idle[:, chosen].any(axis=1))):
            places = f" in {listing([*map(demand.place, idle.tolist())])}" * bool(self.limit.by)
            self.carried.warnings.append(
                f"{demand.setting} is not tied to a period of no {demand.subject}{places} "
                f"({when}), which would allow none from now on."
            )
        if not names:
            return
        if stops := [name for name in names if self.carried.limits[name].max == 0]:
            self.carried.warnings.append(
                f"{_listed(stops)} allows no {demand.subject}, since the band is about a period "
                "that had none. Take it out of the scenario to start anew."
            )
        if about == "mean":
            how = "which count in its mean, and must stay in its band"
        elif self.limit.by is not None or len(names) > 1:
            how = "zone by zone" if self.limit.by else "whose amount was negative"
        else:
            tie, unit = self.carried.limits[names[0]].edges, demand.unit
            band = f"to {amount(tie['max'])}{unit}" if "max" in tie else f"{unit} or more".strip()
            how = (
                f"whose {demand.subject} was {amount(self.had[0, chosen][0])}{unit}, so "
                f"{'period 1' if about == 'previous' else 'each of its periods'} must have "
                f"{amount(tie['min'])} {band}"
            )
        self.carried.notes.append(f"{demand.setting} is tied to {when}, {how} ({_listed(names)}).")


def _listed(names: list[str]) -> str:
    return listing([PREFIX + name for name in names], 3)


def _tidy(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}") + 0.0
