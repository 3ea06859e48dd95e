"""The side rows of a problem's linear rules."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybrid.instance.side_rows import KEYS, ROW, TERM, SideRows
from hybrid.instance.totals import Totals
from hybrid.model.arrays import Floats, Ints, Records
from hybrid.model.demands import Demand
from hybrid.model.thresholds import CANCELLING, TOLERANCE


class _Block(NamedTuple):
    """A row for each zone and each of `periods`: sign * (sum of `own` - limit) is at most 0.

    The limit is `constant`, plus `ratio` times the sum of `against`. The totals in `own` and
    `against` are (zones, periods, any).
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
    demands = sorted(enumerate(totals.problem.demands), key=lambda own: own[1].limit.by is not None)
    for number, demand in demands:
        sizes = np.abs(untreated) + largest if demand.measure.is_signed else None
        for block in _blocks(demand, totals.of_rule[demand.rule].totals(demand.span)):
            own, their_terms = _rows(demand, block, typical, untreated, sizes)
            own["rule"] = number
            their_terms["row"] += sum(map(len, limits))
            limits.append(own)
            terms.append(their_terms)
    return SideRows.of(np.concatenate(limits), np.concatenate(terms), totals.size)


def _blocks(demand: Demand, totals: Ints) -> Iterator[_Block]:
    limit, span, each = demand.limit, np.array(demand.span), totals[:, :, None]
    periods, own = (0 * span[:1], totals[:, None, :]) if limit.total else (span, each)
    for edge in demand.edges:
        yield _Block(edge.key, edge.sign, periods, own, own[:, :, :0], edge.limit)
    if limit.flow is None:
        return
    skipped = int(limit.about != "mean")
    bases = {"previous": each[:, :-1], "first": each[:, :1], "mean": totals[:, None, :]}
    base, own = bases[limit.about], each[:, skipped:]
    base = np.broadcast_to(base, (*own.shape[:2], base.shape[2]))
    for sign, ratio in zip((-1, 1), limit.flow, strict=True):
        if ratio < np.inf:
            yield _Block("flow", sign, span[skipped:], own, base, ratio=ratio / base.shape[2])


def _rows(
    demand: Demand, block: _Block, typical: Floats, untreated: Floats, sizes: Floats | None
) -> tuple[Records, Records]:
    """`sizes` bounds totals that may be negative, for which a share of a limit is not linear."""
    constant, sign = np.broadcast_to(block.constant, block.own.shape[:2]), block.sign
    vacuous = (sign < 0) & (constant <= 0) & (block.ratio == 0) & (sizes is None)
    zone, k = np.nonzero(np.isfinite(constant) & ~vacuous)
    own, against, constant = block.own[zone, k], block.against[zone, k], constant[zone, k]
    held, limit = (
        untreated[own].sum(axis=1),
        constant + block.ratio * untreated[against].sum(axis=1),
    )
    base, size = np.abs(limit), typical[own].max(axis=1, initial=0)
    if sizes is not None:
        base = np.abs(constant) + block.ratio * sizes[against].sum(axis=1)
    base += 10 * CANCELLING / TOLERANCE * np.abs(untreated if sizes is None else sizes)[own].sum(1)

    rows, penalty = np.zeros(len(zone), ROW), demand.limit.penalty
    rows["unit"] = unit = np.where(size > 0, size, np.maximum(base, np.abs(held)))
    rows["unit"][unit == 0] = unit[unit == 0] = 1.0
    rows["rhs"], rows["base"] = sign * (limit - held) / unit, base / unit
    rows["charge"] = np.inf if penalty is None else penalty * unit
    rows["zone"], rows["period"], rows["sign"] = zone, block.periods[k], sign
    rows["key"], rows["local"] = KEYS.index(block.key), demand.limit.by is not None

    terms = np.zeros((len(zone), own.shape[1] + against.shape[1]), TERM)
    is_limit = np.arange(terms.shape[1]) >= own.shape[1]
    terms["total"], terms["row"] = np.hstack([own, against]), np.arange(len(zone))[:, None]
    terms["weight"] = sign * np.where(is_limit, -block.ratio, 1) / unit[:, None]
    terms["relative"] = is_limit & (sizes is None)
    return rows, terms[terms["weight"] != 0]
