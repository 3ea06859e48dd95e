"""The minimums and maximums that cannot be met, even with no thought for the other linear rules."""

import time
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

import numpy as np

from hybrid.formulations.master import Master
from hybrid.instance.instance import Instance
from hybrid.instance.priced import priced
from hybrid.instance.side_rows import KEYS
from hybrid.model.base.thresholds import ROUNDING, TOLERANCE, decimals
from hybrid.model.check.tally import FLOW, place_and_time
from hybrid.model.limits.demands import Demand
from hybrid.relax.pool import Pool, make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.solver.explain.obligations import SHOWN
from hybrid.solver.run.board import Board

MOST_TRIED = 100  # rows of one limit, beginning with those that doing nothing misses by most
POOL_STANDS = 10  # in a cluster: few, since many LPs are solved
ITERATIONS, ERROR = 3000, 1e-6  # either ends one
TIME_PART = 3  # each has one of this many parts of the time that is left


def ceilings(board: Board, end: float) -> Iterator[str]:
    """Only the rows that doing nothing misses are tried. The area rule counts until `end`."""
    instance = board.encoding.stated.valued(0.0)
    if not instance.choices.sizes.all():
        return
    pool = cache(lambda: make_pool(instance, POOL_STANDS))
    rows = instance.rows.limits
    needy = (rows["rhs"] < 0) & np.isinf(rows["charge"]) & (rows["key"] != KEYS.index(FLOW))
    for number, demand in enumerate(board.problem.demands):
        own = np.flatnonzero(needy & instance.rows.of_rule(number))
        if demand.is_limit:
            own = own[np.argsort(rows["rhs"][own], kind="stable")[:MOST_TRIED]]
        elif demand.rule != "min_volume":
            continue
        found = (_ceiling(demand, instance, k, pool, end) for k in own.tolist())
        yield from islice(filter(None, found), SHOWN if demand.is_limit else None)


def _ceiling(
    demand: Demand, instance: Instance, k: int, pool: Callable[[], Pool | None], end: float
) -> str | None:
    rows = instance.rows
    row, prices = rows.limits[k], rows.limits["unit"] * (np.arange(rows.size) == k)
    helps = instance.valued(priced(instance, prices)).without_rows()
    most = instance.choices.reduce(np.maximum, helps.entry_values()).sum()
    stop = time.monotonic() + (end - time.monotonic()) / TIME_PART
    if time.monotonic() < stop and most > 0:
        lp = Relaxation(Master(helps, blocks=False), pool())
        while lp.iterations < ITERATIONS and time.monotonic() < stop and not lp.error < ERROR:
            most = min(most, lp.advance())
    if most >= -row["rhs"] * row["unit"] * (1 - ROUNDING):
        return None
    zone, period, sign = int(row["zone"]), int(row["period"]), int(row["sign"])
    edge = next(edge for edge in demand.edges if edge.key == KEYS[row["key"]])
    limit = edge.limit[zone, period and period - demand.span.start]
    eased = (TOLERANCE + ROUNDING) * row["base"]
    best = limit - sign * (most + (row["rhs"] - eased) * row["unit"])
    if not demand.is_limit:
        said = f"Period {period} can yield at most {most:,.1f} of the {limit:,.1f} required."
        return said if most >= 0 else None
    digits, unit = decimals(best, limit), demand.unit
    reach, side = ("at least", "maximum") if sign > 0 else ("at most", "minimum")
    return (
        f"{demand.rule}, {place_and_time(demand, zone, period)}: the {demand.subject} is {reach} "
        f"{best:,.{digits}f}{unit} whatever is done, against a {side} of {limit:,.{digits}f}."
    )
