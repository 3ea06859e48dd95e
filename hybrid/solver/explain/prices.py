"""What the linear rules cost, zone by zone, from the LP's prices."""

from collections.abc import Iterator

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.instance.pinning import pinned_rows
from hybrid.instance.priced import priced
from hybrid.instance.side_rows import KEYS
from hybrid.model.base.arrays import Flags, Floats, Records
from hybrid.model.base.sets import Sets
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.tally import FLOW, Constraint, Tally
from hybrid.model.result import RuleCost
from hybrid.solver.run.board import Board

STEP = 0.01  # by which a rule is thought of as loosened: a share of a limit, or of a band's base
NOISE = 1e-7  # of the objective


def priced_costs(board: Board, prices: Floats) -> Iterator[RuleCost]:
    """A cost for each zone and each minimum, maximum or band, at these prices of the side rows."""
    assert board.choice is not None and board.objective is not None
    problem, stated = board.problem, board.encoding.stated
    outcome = Outcome(problem, board.encoding.rows(board.choice))
    side, is_pinned = board.instance.rows.limits, pinned_rows(stated)
    pinned = stated.rows.limits[is_pinned]
    forgone = _forgone(stated, is_pinned, board.instance, prices) if len(pinned) else np.zeros(0)
    for number, demand in enumerate(problem.demands):
        tally, sides = Tally(demand, outcome), dict[str, list[Constraint]]()
        for constraint in tally.constraints:
            sides.setdefault(constraint.key, []).append(constraint)
        for constraints in sides.values():
            paid = sum(_laid_out(own, number, side, prices / side["unit"]) for own in constraints)
            banned = _laid_out(constraints[0], number, pinned, forgone)
            change, steps = _loosening(tally, constraints[0])
            price = np.sum(paid, axis=1) + banned.max(axis=1, initial=0)
            gain = np.sum(paid * steps, axis=1) + (banned * steps).max(axis=1, initial=0)
            for k, zone in enumerate(demand.zoning.names):
                binding = bool(gain[k] > NOISE * abs(board.objective))
                own = float(price[k] * binding) if demand.is_limit else None
                yield RuleCost(demand.rule, binding, change, float(gain[k] * binding), zone, own)


def _laid_out(constraint: Constraint, number: int, side: Records, amounts: Floats) -> Floats:
    """The `amounts` of the `side` rows that are this constraint of rule `number`, in its shape."""
    own = (side["rule"] == number) & (side["key"] == KEYS.index(constraint.key))
    own &= side["sign"] == constraint.sign
    found = np.zeros(constraint.limit.shape)
    columns = np.searchsorted(constraint.periods, side["period"][own])
    found[side["zone"][own], columns] = amounts[own]
    return found


def _loosening(tally: Tally, constraint: Constraint) -> tuple[str, Floats]:
    """A small change in words, and how far it moves the limit in each zone and period."""
    demand = tally.demand
    if constraint.key == FLOW:
        return f"a band wider by {STEP} on each side", STEP * np.abs(tally.flow_base)
    if demand.is_mean:
        return "an ending age one year lower", demand.zoning.area[:, None]
    side, way = ("maximums", "higher") if constraint.sign > 0 else ("minimums", "lower")
    sizes = np.where(np.isfinite(constraint.limit), np.abs(constraint.limit), 0)
    if demand.is_limit and not sizes.any():
        return f"{side} {way} by 1", np.ones(sizes.shape)
    return f"{side} {STEP:.0%} {way}", STEP * sizes


def _forgone(stated: Instance, pinned: Flags, allowed: Instance, prices: Floats) -> Floats:
    """For each pinned row, the most that a banned option would gain for each unit of room in it.

    The LP has no price for a row that has become bans. This leaves out the area rule.
    """
    score, choices, uses = priced(allowed, prices), stated.choices, stated.uses
    best = allowed.choices.reduce(np.maximum, score[allowed.choices.items])
    gains = np.zeros(len(score))
    np.maximum.at(gains, choices.items, score[choices.items] - np.repeat(best, choices.sizes))
    totals, counts = (
        stated.rows.terms["total"][stated.rows.limits["first"][pinned]],
        stated.use_counts(),
    )
    inside = np.isin(uses["total"], totals)
    needs = Sets.sized(counts, uses["total"]).reduce(np.maximum, np.abs(uses["amount"]) * inside)
    each = np.repeat(np.divide(gains, needs, np.zeros(len(gains)), where=needs > 0), counts)
    found = np.zeros(stated.rows.totals)
    np.maximum.at(found, uses["total"][inside], each[inside])
    return found[totals]
