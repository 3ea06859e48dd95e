"""The side rows of a problem's linear rules."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybrid.instance.side_rows import KEYS, ROW, TERM, SideRows
from hybrid.instance.totals import Series, Totals, each_period
from hybrid.model.base.arrays import Floats, Ints, Records
from hybrid.model.base.thresholds import CANCELLING, TOLERANCE
from hybrid.model.limits.demands import Demand


class _Block(NamedTuple):
    """A row for each zone and each of `periods`, which limits the totals in `own`.

    The limit is `constant`, plus `ratio` times the total in `against`. All are (zones, periods).
    """

    key: str
    sign: int
    periods: Ints
    own: Ints
    against: Ints
    constant: Floats | float = 0.0
    ratio: float = 0.0


def make_side_rows(totals: Totals, typical: Floats, largest: Floats) -> SideRows:
    """The rows with no tolerance, those of the whole forest first.

    `typical` is what one stand adds to each total. No schedule adds more than `largest` in size.
    """
    limits, terms, untreated = [np.zeros(0, ROW)], [np.zeros(0, TERM)], totals.untreated()
    demands = sorted(enumerate(totals.problem.demands), key=lambda own: own[1].is_local)
    for number, demand in demands:
        is_signed = demand.measure.is_signed or sum(demand.limit.past or ()) < 0
        sizes = np.abs(untreated) + largest if is_signed else None
        for block in _blocks(demand, totals.of_rule[demand.rule]):
            own, their_terms = _rows(demand, block, typical, untreated, sizes)
            own["rule"] = number
            their_terms["row"] += sum(map(len, limits))
            limits.append(own)
            terms.append(their_terms)
    return SideRows.of(np.concatenate(limits), np.concatenate(terms), totals.size)


def _blocks(demand: Demand, series: Series) -> Iterator[_Block]:
    limit, span = demand.limit, np.array(demand.span)
    for edge in demand.edges:
        own = series.totals([demand.span] if limit.total else each_period(demand.span))
        yield _Block(edge.key, edge.sign, 0 * span if limit.total else span, own, own, edge.limit)
    if limit.flow is None:
        return
    each, past = series.totals(each_period(demand.span)), limit.past or ()
    if limit.about == "mean":
        own, base, share = each, series.totals([demand.span]), 1 / (len(span) + len(past))
    else:
        own, span, share = each[:, 1:], span[1:], 1
        base = each[:, :-1] if limit.about == "previous" else each[:, :1]
    for sign, ratio in zip((-1, 1), limit.flow, strict=True):
        if ratio < np.inf:
            weight = ratio * share
            yield _Block("flow", sign, span, own, base + 0 * own, weight * sum(past), weight)


def _rows(
    demand: Demand, block: _Block, typical: Floats, untreated: Floats, sizes: Floats | None
) -> tuple[Records, Records]:
    """`sizes` bounds totals that may be negative, for which a share of a limit is not linear."""
    constant, sign = np.broadcast_to(block.constant, block.own.shape), block.sign
    vacuous = (sign < 0) & (constant <= 0) & (block.ratio == 0) & (sizes is None)
    zone, k = np.nonzero(np.isfinite(constant) & ~vacuous)
    own, against, constant = block.own[zone, k], block.against[zone, k], constant[zone, k]
    held, limit = untreated[own], constant + block.ratio * untreated[against]
    base, size = np.abs(limit), typical[own]
    if sizes is not None:
        base = np.abs(constant) + block.ratio * sizes[against]
    base += 10 * CANCELLING / TOLERANCE * np.abs(untreated if sizes is None else sizes)[own]

    rows, penalty = np.zeros(len(zone), ROW), demand.limit.penalty
    rows["unit"] = unit = np.where(size > 0, size, np.maximum(base, np.abs(held)))
    rows["unit"][unit == 0] = unit[unit == 0] = 1.0
    rows["rhs"], rows["base"] = sign * (limit - held) / unit, base / unit
    rows["charge"] = np.inf if penalty is None else penalty * unit
    rows["zone"], rows["period"], rows["sign"] = zone, block.periods[k], sign
    rows["key"], rows["local"] = KEYS.index(block.key), demand.is_local

    terms = np.zeros((len(zone), 2), TERM)
    terms["total"], terms["row"] = np.column_stack([own, against]), np.arange(len(zone))[:, None]
    terms["weight"] = sign * np.array([1, -block.ratio]) / unit[:, None]
    terms["relative"][:, 1] = sizes is None
    return rows, terms[terms["weight"] != 0]
