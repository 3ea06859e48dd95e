"""A tighter bound from whole stands in small zones.

The LP fills a zone's limit exactly, with parts of stands. With every other row at the LP's price,
a zone is a small problem of its own. What SCIP proves for it, with whole stands, takes the place
of the zone's part of the LP's bound. The sum holds for the whole problem if no two of these zones
share a stand.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING
from scipy import sparse

from hybrid.exact.job import QUICK_BRANCHING, Job
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import Encoding
from hybrid.instance.instance import IDLE, OPTION, USE, Instance
from hybrid.instance.patterns import IDLE_PATTERN, UNCUT_PATTERN
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets, group_rows
from hybrid.model.base.thresholds import ROUNDING
from hybrid.relax.relaxation import Relaxation
from hybrid.solver.run.board import Board

MOST_STANDS = 100  # in a zone; the LP fills a larger one about as well as whole stands do
MOST_ENTRIES = 100_000
LEAST_GAIN = 0.1  # of what a zone might have given, for the try to count as a success
LEAST_POTENTIAL = 1e-5  # of the bound; a zone that can give less is not tried
ZONE_SHARE, MOST_WASTED = 1 / 3, 1 / 4  # of the time: for one zone, and for all tries that fail
SETTINGS = {
    "separating": SCIP_PARAMSETTING.OFF,
    "heuristics": SCIP_PARAMSETTING.FAST,
    "presolving/maxrestarts": 0,
    **QUICK_BRANCHING,
}


class Zone(NamedTuple):
    stands: Ints
    rows: Ints


class Hint(NamedTuple):
    """The best options of a zone's stands. They keep its rows, but may break the area rule."""

    stands: Ints
    options: Ints


class PricedZones:
    """The zones' problems at the prices of an LP's last round. `total` is its bound at those."""

    def __init__(self, lp: Relaxation) -> None:
        self.instance, self.total, self.prices = lp.instance, lp.latest_bound, lp.prices
        self.gains, self.most, _ = lp.pricing()

    def part(self, zone: Zone) -> float:
        """The zone's part of the total, less a margin for rounding."""
        rhs = self.instance.rows.limits["rhs"][zone.rows]
        terms = np.r_[self.most[zone.stands], self.prices[zone.rows] * rhs]
        return float(terms.sum() - ROUNDING * np.abs(terms).sum())

    def potentials(self, zones: list[Zone], choice: Ints) -> Floats:
        """The most that each zone can take off the bound, given that `choice` is legal."""
        lost = self.most - self.gains[self.instance.taken(choice)]
        unused = self.prices * (-self.instance.excess(choice)).clip(0)
        return np.array([lost[zone.stands].sum() + unused[zone.rows].sum() for zone in zones])

    def alone(self, zone: Zone) -> tuple[Instance, Ints]:
        """The zone with no rule but its own rows, and what its options are in the whole instance.

        Of a stand's options that these rows cannot tell apart, only the best is kept.
        """
        whole, choices = self.instance, self.instance.choices
        rows = whole.rows.where(np.isin(np.arange(whole.rows.size), zone.rows))
        own, entries = choices.take(zone.stands), choices.entries_of(zone.stands)
        stand, totals = own.owners(), np.unique(rows.terms["total"])
        usage = whole.usage(own.items, whole.scale[zone.stands][stand])[:, totals].toarray()
        gains = self.gains[entries] + usage @ rows.per_total(self.prices[zone.rows])[totals]
        order, idle = np.argsort(-gains, kind="stable"), own.items == IDLE
        kept = order[group_rows(stand[order], idle[order], *usage[order].T)[0]]
        kept = kept[np.lexsort((~idle[kept], stand[kept]))]
        active = kept[~idle[kept]]

        adds = sparse.csr_array(usage[active])
        uses, options = np.empty(adds.nnz, USE), np.zeros(1 + len(active), OPTION)
        uses["amount"], uses["total"] = adds.data, totals[adds.indices]
        options["value"][1:], options["pattern"] = gains[active], UNCUT_PATTERN
        options["pattern"][IDLE] = IDLE_PATTERN
        options["first_use"][1:], options["last_use"] = adds.indptr[:-1], adds.indptr
        items = np.where(idle[kept], IDLE, np.cumsum(~idle[kept])).astype(np.int32)
        alone = whole.among(zone.stands)._replace(
            scale=np.ones(own.size),
            choices=Sets.sized(np.bincount(stand[kept], minlength=own.size), items),
            options=options,
            uses=uses,
            rows=rows,
            standing=np.zeros((0, own.size), np.uint8),
            static=False,
            min_block=0.0,
        )
        return alone, np.r_[IDLE, own.items[active]]


def small_zones(encoding: Encoding) -> Iterator[Zone]:
    """A zone has the rows of all limits that divide the forest in the same way."""
    limits, alike = encoding.instance.rows.limits, dict[bytes, list[int]]()
    for number, demand in enumerate(encoding.problem.demands):
        if demand.is_local:
            alike.setdefault(demand.zoning.zone.tobytes(), []).append(number)
    sizes = encoding.instance.choices.sizes
    for numbers in alike.values():
        zoning = encoding.problem.demands[numbers[0]].zoning
        of_row = np.where(np.isin(limits["rule"], numbers), limits["zone"], -1)
        members = (_by_zone(of, len(zoning.names)) for of in (zoning.zone[encoding.stands], of_row))
        for zone in map(Zone, *members):
            is_small = len(zone.stands) <= MOST_STANDS and sizes[zone.stands].sum() <= MOST_ENTRIES
            if is_small and len(zone.stands) and len(zone.rows):
                yield zone


def _by_zone(zone: Ints, count: int) -> list[Ints]:
    order = np.argsort(zone, kind="stable")
    return [*np.split(order, np.searchsorted(zone[order], np.arange(count)))[1:]]


def bound_small_zones(board: Board, lp: Relaxation, seconds: float, hints: list[Hint]) -> None:
    """Post ever tighter bounds, zone by zone, and add a hint for each zone in which that paid."""
    zones, end = [*small_zones(board.encoding)], board.clock.now() + seconds
    if not zones or board.finished() or not np.isfinite(lp.latest_bound):
        return
    priced, choice = PricedZones(lp), board.choice
    potentials = priced.potentials(zones, board.instance.passive() if choice is None else choice)
    used: Flags = np.zeros(board.instance.choices.size, bool)
    process, bound, wasted = board.new_process(), priced.total, 0.0
    with board.doing("SCIP (zones)"):
        for k in np.argsort(-potentials / [len(zone.stands) for zone in zones], kind="stable"):
            zone, began = zones[k], board.clock.now()
            if board.finished() or began > end or wasted > MOST_WASTED * seconds:
                break
            if used[zone.stands].any() or potentials[k] < LEAST_POTENTIAL * abs(bound):
                continue
            (alone, options), allowed = (
                priced.alone(zone),
                min(end - began, max(ZONE_SHARE * seconds, 1)),
            )
            job = Job.of(Formulation(alone, "cell"), allowed, 0.0, None, **SETTINGS)
            said = dict(process.run(job))
            gain = priced.part(zone) - said.get("bound", np.inf)
            if gain > 0:
                used[zone.stands], bound = True, bound - gain
                board.prove(bound, "zones")
            if gain > LEAST_GAIN * potentials[k] and "schedule" in said:
                hints.append(Hint(zone.stands, options[said["schedule"]]))
            else:
                wasted += board.clock.now() - began
    process.close()
