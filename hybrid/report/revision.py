"""A revision in a planner's words, for the terminal and the page."""

from hybrid.model.base.figures import amount, quantity
from hybrid.model.base.thresholds import ROUNDING
from hybrid.model.locks import span
from hybrid.model.prescriptions.catalogue import CLEARCUT
from hybrid.model.problem import Problem
from hybrid.model.reference import deeds_in
from hybrid.model.result import Revision
from hybrid.report.wording import counted


def work_in_words(name: str) -> str:
    """Such as 'thin in 3, clear-cut in 9' for thin@3 clearcut@9."""
    deeds = [f"{'clear-cut' if own == CLEARCUT else own} in {t}" for t, own in deeds_in(name)]
    return ", ".join(deeds) or name or "nothing"


def extent(revision: Revision, problem: Problem) -> str:
    """How much has changed."""
    changes, forest = revision.changes, problem.forest
    kept = ""
    if revision.kept_periods:
        kept = f" The plan for {span(1, revision.kept_periods)} was kept wherever it is allowed."
    if not changes:
        return f"No stand changes.{kept}"
    area = quantity(sum(change.area for change in changes), forest.area_unit)
    verb = "changes" if len(changes) == 1 else "change"
    return f"{len(changes):,} of {counted(len(forest), 'stand')} {verb}, with {area}.{kept}"


def consequences(revision: Revision, problem: Problem) -> list[str]:
    """What it cost, what a change had to gain, and what a fresh plan might."""
    money, unit = problem.plan.money_unit, problem.forest.area_unit
    before, cost, gain = revision.earlier_objective, revision.cost, revision.fresh_gain
    noise, earlier = ROUNDING * abs(before), f"the earlier plan's {quantity(before, money)}"

    def sized(difference: float) -> str:
        share = 100 * abs(difference / before) if before else 0
        percent = f" ({share:.2f}%)" if share >= 0.01 else " (under 0.01%)" * (share > 0)
        return quantity(abs(difference), money) + percent

    if abs(cost) <= noise:
        lines = [
            f"{'That costs nothing: t' if revision.changes else 'T'}he value is still {earlier}."
        ]
    else:
        lines = [f"That {'costs' if cost > 0 else 'gains'} {sized(cost)}, against {earlier}."]
    least = f" A stand under {quantity(revision.least_area, unit)} was charged as that large."
    lines.append(
        f"The change cost was {quantity(revision.change_cost, money)} for each {unit} in each "
        f"period that differs, and the changed area is {amount(revision.changed_area)}."
        f"{least * bool(revision.least_area)} The value leaves that charge out."
    )
    if gain is not None:
        more = f"about {sized(gain)}" if gain > noise else "next to nothing"
        lines.append(f"A fresh plan, free to change every stand, is estimated to gain {more}.")
    return lines
