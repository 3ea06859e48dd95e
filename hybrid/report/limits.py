"""The limits of a schedule as the report shows them, with the tightest zones first."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.figures import amount, quantity, titled
from hybrid.model.check.tally import Constraint, Tally, place_and_time
from hybrid.model.limits.reach import runs
from hybrid.report.wording import counted, flow_in_words, room_in_words

MOST_CHARTS, MOST_POINTS = 500, 5_000  # of one limit; the points are its charts times the periods


class Pinch(NamedTuple):
    """Where one zone comes nearest to its limit as it was written, or misses it by most."""

    found: str
    room: str


@dataclass(frozen=True)
class LimitView:
    tally: Tally

    @cached_property
    def _sides(self) -> list[tuple[Constraint, int]]:
        return [(g, k) for g in self.tally.written for k in range(len(g.periods))]

    @cached_property
    def _shares(self) -> Floats:
        """(zones, sides): the room as a share of the amounts. Of 0 at a limit of 0, it is none."""
        amounts, limits, rooms = (
            np.hstack([getattr(constraint, name) for constraint in self.tally.written])
            for name in ("amount", "limit", "room")
        )
        sizes = np.maximum(np.abs(amounts), np.abs(limits))
        shares = np.where(np.isfinite(limits), 0.0, np.inf)
        return np.divide(rooms, sizes, shares, where=(sizes > 0) & np.isfinite(limits))

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self._shares.min(axis=1, initial=np.inf), kind="stable")

    def pinch(self, zone: int, placed: bool = True) -> Pinch | None:
        """None where nothing is limited. The zone is named if `placed`."""
        if not np.isfinite(self._shares[zone]).any():
            return None
        constraint, k = self._sides[int(self._shares[zone].argmin())]
        demand, limit, unit = self.tally.demand, constraint.limit[zone, k], self.tally.demand.unit
        where = place_and_time(demand, zone, int(constraint.periods[k]))
        where = where if placed else where.removeprefix(f"{demand.place(zone)}, ")
        side, beyond = ("most", "over") if constraint.sign > 0 else ("least", "short")
        has = amount(constraint.amount[zone, k])
        return Pinch(
            f"{has}{unit} in {where}, against at {side} {amount(limit)}",
            room_in_words(constraint.room[zone, k], limit, unit.strip(), beyond),
        )

    @property
    def asked(self) -> str:
        """The limit in words."""
        demand, limit = self.tally.demand, self.tally.demand.limit
        said = f"{demand.subject}: {' and '.join(self._demands())}"
        if limit.by is not None:
            said += f", in each {limit.by} ({counted(len(demand.zoning.names), 'zone')})"
        for title, values in (limit.where or {}).items():
            wanted = values if isinstance(values, tuple) else (values,)
            said += f", where {title} is {' or '.join(map(str, wanted))}"
        if limit.periods is not None:
            said += f", in {runs(demand.span)}"
        said += ", or the nearest that can be had" * limit.or_nearest
        if limit.penalty is not None:
            charge = quantity(limit.penalty, demand.problem.plan.money_unit)
            said += f", or {charge} is charged for each unit missed"
        return said

    def _demands(self) -> Iterator[str]:
        demand, limit = self.tally.demand, self.tally.demand.limit
        for key, given in limit.edges.items():
            ends = dict.fromkeys([np.min(given), np.max(given)])
            if key.endswith("share") and demand.is_area:
                size = " to ".join(f"{100 * end:g}%" for end in ends) + " of the area"
            else:
                size = " to ".join(map(amount, ends)) + demand.unit
                size += f" for each {demand.problem.forest.area_unit}" * key.endswith("share")
            yield f"at {'most' if 'max' in key else 'least'} {size}{' in all' * limit.total}"
        if limit.flow is not None:
            yield flow_in_words(limit.flow, limit.about)

    def chart_data(self) -> dict[str, Any]:
        """For static/limits.js. A limit on a sum alone is drawn as a running total.

        A zone's series are its amounts, the two ends as written, and those after any `or_nearest`.
        """
        tally, demand = self.tally, self.tally.demand
        band, running = tally.band(), demand.limit.total and demand.limit.flow is None
        series = [band.amount, *tally.band(written=True)[2:], band.low, band.high]
        missed = tally.missed_as_written
        missed[:, demand.span[-1]] |= missed[:, 0]
        if running:
            inside = np.isin(band.periods, demand.span)
            ends = *tally.total_band(written=True)[2:], *tally.total_band()[2:]
            sums = (band.amount * inside).cumsum(axis=1), *ends
            series = [np.where(inside, own, np.nan) for own in sums]
        series = series if demand.limit.or_nearest else series[:3]
        zones = []
        for zone in self.order[
            : min(MOST_CHARTS, MOST_POINTS // demand.problem.plan.periods)
        ].tolist():
            pinch = self.pinch(zone, placed=False)
            zones.append(
                {
                    "title": demand.place(zone),
                    "note": f"{pinch.found}: {pinch.room}." if pinch else "",
                    "series": [_plain(own[zone]) for own in series],
                    "missed": np.flatnonzero(missed[zone, 1:]).tolist(),
                }
            )
        axis = titled(demand.subject, demand.unit.strip())
        return {
            "name": demand.rule,
            "asked": self.asked,
            "axis": axis + ", running total" * running,
            "count": len(self.order),
            "zones": zones,
        }


def _plain(numbers: Floats) -> list[float | None]:
    return [x if np.isfinite(x) else None for x in numbers.tolist()]
