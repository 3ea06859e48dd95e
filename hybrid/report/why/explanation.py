"""What a stand does, and what stands in the way of each thing that it does not."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.figures import quantity
from hybrid.model.base.thresholds import CANCELLING, ROUNDING
from hybrid.model.check.alternatives import Choices, Trial
from hybrid.model.check.obstacles import is_too_large, why_not_cut
from hybrid.model.check.verdict import Violation
from hybrid.model.locks import no_such_stand
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of
from hybrid.report.why.breaches import Breaches
from hybrid.report.why.phrases import actions, in_periods, what_it_does

Kind = Literal["cut", "uncut", "treatment"]

OTHERS_STAY = "Each alternative changes this stand alone, and leaves the others as they are."
COULD_GAIN = (
    "A legal change would gain value, so this plan is not the very best: its search ended first, "
    "or it is a revision, in which a change has to outweigh a charge."
)


@dataclass(frozen=True)
class Alternative:
    """One stand is `cut` in `period`, left `uncut`, or given another `treatment` around its cuts.

    `rules` are all that the schedule would then break, with the most lasting first; that one is
    `rule`. `cost` is the value that would be lost, elastic charges included, and is negative for a
    gain. It is None where the stand has no such prescription. `message` ends with `reason`.
    """

    kind: Kind
    period: int | None
    rule: str | None
    message: str
    reason: str = field(repr=False)
    cost: float | None = None
    prescription: str | None = None
    rules: tuple[str, ...] = ()
    violations: tuple[Violation, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Explanation:
    """`message` says what the stand does: it is clear-cut in `periods`, and earns `value`."""

    stand: str
    periods: tuple[int, ...]
    prescription: str | None
    value: float
    message: str
    alternatives: tuple[Alternative, ...]
    notes: tuple[str, ...]


def why(problem: Problem, schedule: Schedule | ArrayLike | None, stand: object) -> Explanation:
    """What forbids each thing that a stand does not do, or what it would cost.

    `stand` is an id. The other stands stay as the schedule has them.
    """
    if schedule is None:
        raise InputError("there is no schedule to explain")
    if (name := str(stand)) not in problem.forest.position:
        raise InputError(no_such_stand(problem.forest, name))
    v, rows = problem.forest.position[name], rows_of(problem, schedule)
    if rows[v] == UNKNOWN:
        raise InputError(f"stand {name} has no such prescription as the schedule gives it")
    choices = Choices(problem, rows, v)
    outcome, alternatives = choices.outcome, tuple(_alternatives(choices))
    value = float((outcome.value + outcome.end_value)[outcome.stand == v].sum())
    notes = [OTHERS_STAY]
    if broken := choices.verdict.violations:
        rules = listing([*dict.fromkeys(violation.rule for violation in broken)])
        notes.append(f"The schedule is not legal as it stands: it breaks {rules}.")
    elif any(own.rule is None and (own.cost or 0) < 0 for own in alternatives):
        notes.append(COULD_GAIN)
    return Explanation(
        stand=name,
        periods=tuple(np.flatnonzero(outcome.clearcut[v]).tolist()),
        prescription=_name(problem, rows[v]),
        value=value,
        message=what_it_does(outcome, v, value),
        alternatives=alternatives,
        notes=tuple(notes),
    )


def in_short(problem: Problem, explanation: Explanation) -> Iterator[str]:
    """The alternatives' messages, with one for each run of periods that read alike."""
    for (kind, reason), group in groupby(explanation.alternatives, lambda a: (a.kind, a.reason)):
        run = [*group]
        if kind == "cut" and run[0].cost is None:
            yield _cannot_be_cut(problem, [own.period or 0 for own in run], reason)
        else:
            yield from (own.message for own in run)


def most_tempting(problem: Problem, explanation: Explanation) -> int | None:
    """The period of the most valuable other cut that the stand's own rules allow."""
    if is_too_large(problem, problem.forest.position[explanation.stand]):
        return None
    cuts = [
        (own.cost, own.period)
        for own in explanation.alternatives
        if own.kind == "cut" and own.rule not in ("operable", "lock")
    ]
    return min(cuts)[1] if cuts else None


def _alternatives(choices: Choices) -> Iterator[Alternative]:
    problem, cuts, now = choices.problem, choices.cuts, choices.cuts[choices.own]
    free = (np.flatnonzero(~now[1:]) + 1).tolist()
    causes = why_not_cut(problem, [(choices.stand, t) for t in free], brief=True)
    for t, cause in zip(free, causes, strict=True):
        if trial := choices.best(cuts[:, t]):
            yield _weighed(choices, trial, "cut", t, cause)
        else:
            reason = f"{cause}."
            message = _cannot_be_cut(problem, [t], reason)
            yield Alternative("cut", t, "operable", message, reason, rules=("operable",))
    if now.any():
        if trial := choices.best(cuts.sum(axis=1) == 0):
            yield _weighed(choices, trial, "uncut", None)
        else:
            reason = "each of its prescriptions has a clear-cut."
            message = f"It cannot be left uncut: {reason}"
            yield Alternative("uncut", None, "operable", message, reason, rules=("operable",))
    alike = (cuts == now).all(axis=1)
    alike[choices.own] = False
    if trial := choices.best(alike):
        yield _weighed(choices, trial, "treatment", int(now.argmax()) or None)


def _cannot_be_cut(problem: Problem, periods: list[int], reason: str) -> str:
    return f"It cannot be cut {in_periods(problem.plan, periods)}, since {reason}"


def _weighed(
    choices: Choices, trial: Trial, kind: Kind, period: int | None, cause: str | None = None
) -> Alternative:
    """`cause` is what keeps the stand from any clear-cut in the period, if anything does."""
    problem, row = choices.problem, trial.rows[choices.stand]
    breaches = Breaches(choices, trial, period if kind == "cut" else None, cause)
    before, after = choices.verdict, trial.verdict
    cost = before.objective - after.objective
    cost = 0.0 if abs(cost) <= CANCELLING * abs(before.objective) else cost
    charges = after.flow_cost + after.limit_cost - before.flow_cost - before.limit_cost
    money = _in_money(problem, cost, charges)
    if clauses := breaches.clauses():
        also = "".join(f" Also, {clause}." for clause in clauses[1:])
        reason = f"{clauses[0]}.{also} If allowed, it would {money}."
    else:
        further = "further " * (not after.feasible)
        reason = f"it would break no {further}rule, {'but' if cost > 0 else 'and'} would {money}."
    message = f"{_opening(problem, row, kind, period)}, {reason}"
    if period and cause and clauses[0] == cause:
        message = _cannot_be_cut(problem, [period], reason)
    rules = tuple(dict.fromkeys(violation.rule for violation in breaches.violations))
    return Alternative(
        kind=kind,
        period=period,
        rule=rules[0] if rules else None,
        message=message,
        reason=reason,
        cost=cost,
        prescription=_name(problem, row),
        rules=rules,
        violations=tuple(breaches.violations),
    )


def _opening(problem: Problem, row: int, kind: Kind, period: int | None) -> str:
    """Such as 'Cut in 2031 (plus thin in 2027)'."""
    names = problem.catalogue.names
    details = [f"prescription {names[row]}"] if names is not None and names[row] else []
    if kind == "treatment":
        opening = "Treated otherwise"
        details.append("; ".join(actions(problem, row)) or "nothing done")
    else:
        opening = f"Cut {in_periods(problem.plan, [period])}" if period else "Left uncut"
        if done := actions(problem, row, but=period):
            details.append(f"{'plus' if period else 'with'} {'; '.join(done)}")
    return f"{opening} ({', '.join(details)})" if details else opening


def _in_money(problem: Problem, cost: float, charges: float) -> str:
    lost, charged = (quantity(abs(own), problem.plan.money_unit) for own in (cost, charges))
    words = f"{'cost' if cost > 0 else 'gain'} {lost}" if cost else "be worth the same"
    if abs(charges) > ROUNDING * max(abs(cost), 1):
        words += f", counting {charged} {'more' if charges > 0 else 'less'} in elastic penalties"
    return words


def _name(problem: Problem, row: int) -> str | None:
    return None if problem.prescriptions is None else problem.catalogue.names_of(np.array([row]))[0]
