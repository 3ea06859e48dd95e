"""Where a schedule breaks no rule, and yet a figure that the user wrote is not known to be met.

Whatever tells a reader that a rule holds must first ask the verdict, which has these.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from hybrid.model.base.arrays import Flags
from hybrid.model.base.errors import listing
from hybrid.model.base.figures import amount, quantity
from hybrid.model.base.thresholds import decimals
from hybrid.model.check.obstacles import locked_stands
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.tally import Constraint, Tally, place_and_time
from hybrid.model.check.verdict import Caveat, Violation
from hybrid.model.limits.zones import NO_ZONE
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.titles import rule_title


def caveats(
    outcome: Outcome, tallies: Iterable[Tally], violations: Iterable[Violation]
) -> Iterator[Caveat]:
    yield from _unknown_stands(outcome)
    yield from _cut_alone(outcome, violations)
    unknown = outcome.rows == UNKNOWN
    for tally in tallies:
        demand = tally.demand
        if not demand.zoning.names:
            yield Caveat((demand.rule,), "not judged", f"{demand.rule} counts no stand.")
        elif not unknown[demand.zoning.zone != NO_ZONE].any():
            yield from _eased(tally)
            yield from _missed(tally)


def _unknown_stands(outcome: Outcome) -> Iterator[Caveat]:
    """Nobody knows what a stand does if it has no such prescription as the schedule names."""
    problem, unknown = outcome.problem, outcome.rows == UNKNOWN
    if not unknown.any():
        return
    rules = ["area"]
    rules += ["greenup"] * (problem.rules.greenup_kind == "static")
    rules += ["min_block"] * bool(problem.rules.min_block)
    rules += [d.rule for d in problem.demands if unknown[d.zoning.zone != NO_ZONE].any()]
    rules += ["lock"] * bool(unknown[locked_stands(problem)].any())
    titles = listing([_title(outcome, rule) for rule in rules])
    message = (
        f"{titles} cannot be judged, since it is not known what is done to "
        f"{_stands(outcome, unknown)}. The figures are as if nothing were."
    )
    yield Caveat(tuple(rules), "not judged", message)


def _cut_alone(outcome: Outcome, violations: Iterable[Violation]) -> Iterator[Caveat]:
    problem, forest = outcome.problem, outcome.problem.forest
    if problem.rules.oversize != "alone":
        return
    alone = problem.oversize & (outcome.latest_cut[:, -1] > 0)
    alone[[forest.position[s] for v in violations if v.rule == "area" for s in v.stands]] = False
    if alone.any():
        limit, unit = problem.rules.max_opening, forest.area_unit
        message = (
            f"The opening limit of {quantity(limit, unit)} is waived for {_stands(outcome, alone)}"
            f', which rules.oversize = "alone" allows, and is passed by up to '
            f"{quantity(forest.area[alone].max() - limit, unit)}."
        )
        yield Caveat(("area",), "waived", message)


def _eased(tally: Tally) -> Iterator[Caveat]:
    """Where or_nearest has moved a minimum or a maximum, and the schedule needs that."""
    demand = tally.demand
    for constraint, written in zip(tally.constraints, tally.written, strict=True):
        needed = (constraint.limit != written.limit) & tally.misses(written)
        if not needed.any():
            continue
        moved = np.abs(
            np.subtract(constraint.limit, written.limit, 0 * constraint.amount, where=needed)
        )
        zone, k = divmod(int(moved.argmax()), moved.shape[1])
        before, after = written.limit[zone, k], constraint.limit[zone, k]
        where = _zones(tally, np.asarray(needed.any(axis=1)))
        digits, side = decimals(before, after), "maximum" if constraint.sign > 0 else "minimum"
        message = (
            f"The {side} of {demand.rule} cannot be met{where}, so "
            f"or_nearest has {'raised' if constraint.sign > 0 else 'lowered'} it by up to "
            f"{amount(moved.max())}{demand.unit}: from {before:,.{digits}f} to "
            f"{after:,.{digits}f} in {place_and_time(demand, zone, int(constraint.periods[k]))}."
        )
        yield Caveat((demand.rule,), "raised" if constraint.sign > 0 else "lowered", message)


def _missed(tally: Tally) -> Iterator[Caveat]:
    demand, penalty = tally.demand, tally.demand.limit.penalty
    missed = [
        constraint
        for constraint in tally.constraints
        if penalty is not None and tally.misses(constraint).any()
    ]
    if penalty is None or not missed:
        return
    zones = np.any([tally.misses(constraint).any(axis=1) for constraint in missed], axis=0)
    total, money = float(tally.missed.sum()), demand.problem.plan.money_unit
    name = demand.rule if demand.is_limit else "The flow band"
    size = amount(total) + demand.unit * (not demand.is_area)  # a sum over periods is no area
    message = (
        f"{name} is missed by {size}{_zones(tally, zones)}, and charged "
        f"{quantity(penalty * total, money)}. {_worst_miss(tally, missed)}"
    )
    yield Caveat((demand.rule,), "missed", message)


def _worst_miss(tally: Tally, constraints: list[Constraint]) -> str:
    misses = [
        (np.where(tally.misses(constraint), -constraint.room, 0), constraint)
        for constraint in constraints
    ]
    sizes, constraint = max(misses, key=lambda miss: miss[0].max())
    zone, k = divmod(int(sizes.argmax()), sizes.shape[1])
    return f"The worst is in {tally.violation(constraint, zone, k).message}."


def _zones(tally: Tally, which: Flags) -> str:
    names = [name for k in np.flatnonzero(which) if (name := tally.demand.zoning.names[k])]
    return f" in {listing(names, 4)}" if names else ""


def _stands(outcome: Outcome, which: Flags) -> str:
    return f"stand{'s' * int(which.sum() > 1)} {listing(outcome.problem.forest.names(which), 4)}"


def _title(outcome: Outcome, rule: str) -> str:
    return rule_title("greenup_kind" if rule == "greenup" else rule, outcome.problem.scenario)
