"""What can be said of a limit before there is a schedule."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import listing
from hybrid.model.base.names import PLACEHOLDERS, look_alikes
from hybrid.model.base.thresholds import TOLERANCE, decimals
from hybrid.model.limits.demands import Demand, Edge
from hybrid.model.limits.measures import AREA, within
from hybrid.model.limits.zones import NO_ZONE, left_out

_SIDES = {1: "maximum", -1: "minimum"}


@dataclass(frozen=True)
class Reachability:
    """A zone that has trouble with a minimum or a maximum as stated, before any `or_nearest`.

    `unreachable` has the periods in which no choice of prescriptions meets it; the zone `never`
    does if that is all of the limit's periods.
    """

    rule: str
    zone: str | None
    key: str
    starts_outside: bool
    unreachable: tuple[int, ...]
    never: bool


def reachability(demand: Demand) -> Iterator[Reachability]:
    span = np.array(demand.span)
    for edge in demand.edges:
        starts, beyond = _starts_outside(demand, edge), demand.beyond_reach(edge.sign, edge.stated)
        for zone in np.flatnonzero(starts | beyond.any(axis=1)):
            periods = span[np.broadcast_to(beyond[zone], span.shape)].tolist()
            facts = bool(starts[zone]), tuple(periods), len(periods) == len(span)
            yield Reachability(demand.rule, demand.zoning.names[zone], edge.key, *facts)


def reach_remarks(demand: Demand) -> Iterator[str]:
    """The reachability of each zone in words, for `inspect`."""
    for edge in demand.edges:
        side, name = _SIDES[edge.sign], demand.setting
        beyond = demand.beyond_reach(edge.sign, edge.stated)
        if (starts := _starts_outside(demand, edge)).any():
            first = _start(demand, edge)
            cases = [
                _case(demand, z, first[z], edge.stated[z, 0])
                for z in np.flatnonzero(starts).tolist()
            ]
            yield f"{name}: {_count(demand, starts, 'start')} outside the {side}: {listing(cases)}."
        if (never := np.asarray(beyond.all(axis=1))).any():
            cases = [_worst(demand, edge, z, beyond[z]) for z in np.flatnonzero(never).tolist()]
            yield f"{name}: {_count(demand, never)} can never meet the {side}: {listing(cases)}."


def limit_cautions(demand: Demand) -> Iterator[str]:
    name, limit, forest = demand.setting, demand.limit, demand.problem.forest
    for title, cells in left_out(forest, limit):
        others = listing([*map(repr, cells)])
        yield f"{name} does not count {title} {others}, which looks like a value in its `where`."
    if not demand.zoning.names:
        cause = "none has all the values of `where`" if limit.where else "the column is empty"
        cause += f" and a {limit.by}" * bool(limit.where and limit.by)
        yield f"{name} counts no stand, so it has no effect: {cause}."
        return
    if not any(own.any() for own in demand.reach):
        yield f"{name} counts no stand: the {demand.subject} is 0, whatever is done."
    if limit.ages is not None and forest.age is not None:
        ageless = np.isnan(forest.age) & (demand.zoning.zone != NO_ZONE)
        if ageless.any():
            some = listing(forest.names(ageless))
            yield f"{name}: stand {some} has no age, so it is in no range of ages."
    for group in look_alikes(filter(None, demand.zoning.names))[:3]:
        yield f"{name}: {listing([*map(repr, group)])} are different zones. Is that right?"
    for zone in sorted(PLACEHOLDERS.intersection(demand.zoning.names)):
        if limit.by not in (limit.where or ()):
            yield f"{name}: {zone!r} is a zone. If it means none, list the real ones in `where`."
    for edge in demand.edges:
        if not (beyond := demand.beyond_reach(edge.sign, edge.stated)).any():
            continue
        zones = np.asarray(beyond.any(axis=1))
        cases = listing(
            [_worst(demand, edge, z, beyond[z]) for z in np.flatnonzero(zones).tolist()], 4
        )
        if limit.or_nearest:
            effect = "There, the nearest amount that can be had is the limit instead."
        elif limit.penalty is not None:
            effect = "The penalty for that is charged whatever is done."
        else:
            effect = "So no schedule is legal. Set or_nearest = true, or a penalty."
        side = _SIDES[edge.sign]
        yield f"{name}: {_count(demand, zones)} cannot meet the {side}: {cases}. {effect}"


def out_of_reach(demand: Demand) -> bool:
    """Whether it is hard, and has an edge that no schedule keeps."""
    beyond = (demand.beyond_reach(edge.sign, edge.limit).any() for edge in demand.edges)
    return demand.limit.penalty is None and any(beyond)


def runs(periods: Sequence[int]) -> str:
    """Such as 'periods 1 to 4 and 9'."""
    parts = np.split(np.array(periods), np.flatnonzero(np.diff(periods) > 1) + 1)
    words = [f"{part[0]} to {part[-1]}" if len(part) > 1 else part[0] for part in parts]
    return f"period{'s' * (len(periods) > 1)} {listing(words)}"


def _start(demand: Demand, edge: Edge) -> Floats:
    """By zone: today's area where that is the output, or else the best of the first period."""
    forest, ages = demand.problem.forest, demand.limit.ages
    if not (demand.is_area and demand.limit.output == AREA):
        return demand.best(edge.sign)[:, 0]
    counts = True if forest.age is None else within(forest.age, ages)
    return demand.zoning.sums((forest.area * counts)[:, None])[:, 0]


def _starts_outside(demand: Demand, edge: Edge) -> Flags:
    if demand.limit.total:
        return np.zeros(len(edge.stated), bool)
    if demand.is_area and demand.limit.output == AREA:
        limit = edge.stated[:, 0]
        return edge.sign * (_start(demand, edge) - limit) > TOLERANCE * np.abs(limit)
    return demand.beyond_reach(edge.sign, edge.stated)[:, 0]


def _count(demand: Demand, zones: Flags, verb: str = "") -> str:
    count, verb = int(zones.sum()), verb and f" {verb}"
    subject = "the forest" if demand.limit.by is None else f"{count:,} of {len(zones):,} zones"
    return f"{subject}{verb}{'s' * (bool(verb) and count == 1)}"


def _case(demand: Demand, zone: int, amount: float, limit: float, when: str = "") -> str:
    digits = decimals(amount, limit)
    figures = f"{when}{amount:,.{digits}f} against {limit:,.{digits}f}{demand.unit}"
    return f"{demand.place(zone)} ({figures})" if demand.limit.by else figures


def _worst(demand: Demand, edge: Edge, zone: int, beyond: Flags) -> str:
    best = demand.best(edge.sign)[zone]
    k = int(np.argmax(edge.sign * (best - edge.stated[zone])))
    periods = np.array(demand.span)[np.broadcast_to(beyond, len(demand.span))].tolist()
    when = f"{runs(periods)}; at best "
    when += f"in period {demand.span[k]}, " * bool(beyond.sum() > 1)
    return _case(demand, zone, best[k], edge.stated[zone, k], when)
