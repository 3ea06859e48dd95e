"""What the commands print when they are done."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

from hybrid.cli.terminal import amount, at_most, err, out, percent
from hybrid.model.errors import listing
from hybrid.model.result import Result, RuleCost
from hybrid.model.thresholds import TOLERANCE
from hybrid.model.titles import rule_title
from hybrid.model.verdict import LimitSummary, PeriodSummary

_MOST_ZONES = 3  # of one limit, among the costs
_HEADLINES = {
    "optimal": "Optimal schedule",
    "feasible": "Legal schedule",
    "infeasible": "No legal schedule exists: the rules are proved to conflict.",
    "unknown": "No legal schedule was found in the time. One may still exist.",
}


def show_result(result: Result, unit: str, warned: Sequence[str]) -> None:
    """The outcome of a run. `warned` holds the warnings that were shown before it."""
    if result.schedule is not None:
        show_periods(result.periods, unit)
    warn(warning for warning in result.warnings if warning not in warned)
    show_charges(result.limits)
    _show_costs(result)
    if result.warm_start is not None:
        verdict = "accepted" if result.warm_start.accepted else "did not accept"
        out.say(f"SCIP {verdict} the warm start of {amount(result.warm_start.objective)}.")
    headline = _HEADLINES[result.status]
    if result.schedule is not None and not any(p.stands or p.volume for p in result.periods):
        headline += " that cuts nothing"
    if result.schedule is None:
        out.say(headline)
        out.say_all("  ", result.conflicts)
    elif result.bound is None:
        out.say(f"{headline}: value {amount(result.objective)}, with no bound proved.")
    else:
        value, bound = amount(result.objective), at_most(result.bound, result.objective)
        gap = "" if result.gap_percent is None else f", proven gap {percent(result.gap_percent)}"
        out.say(f"{headline}: value {value}, bound {bound}{gap}.")


def _show_costs(result: Result) -> None:
    binding: dict[str, list[RuleCost]] = {}
    for cost in result.rule_costs:
        binding.setdefault(rule_title(cost.rule, result.scenario), []).extend([cost] * cost.binding)
    if any(binding.values()):
        out.say("What the rules cost (estimates, not bounds):")
    for title, costs in binding.items():
        zoned = sorted((c for c in costs if c.zone), key=lambda cost: -cost.estimated_gain)
        for cost in [*(c for c in costs if not c.zone), *zoned[:_MOST_ZONES]]:
            gain = f"{cost.change} would gain about {amount(cost.estimated_gain)}"
            price = "" if cost.price is None else f", at {amount(cost.price)} for each unit"
            out.say(f"  {title}{f' in {cost.zone}' * bool(cost.zone)}: {gain}{price}")
        if rest := zoned[_MOST_ZONES:]:
            gain = amount(sum(cost.estimated_gain for cost in rest))
            out.say(f"  {title}: {len(rest):,} more, about {gain} in all, are in the report")
    if slack := [title for title, costs in binding.items() if not costs]:
        out.say(f"Estimated to cost nothing: {', '.join(slack)}")


def show_charges(limits: Sequence[LimitSummary]) -> None:
    """The elastic limits that are missed."""
    for rule, zones in groupby(limits, lambda own: own.rule):
        if missed := [
            own
            for own in zones
            if own.charge > 0 and own.missed > TOLERANCE * max(map(abs, own.amounts))
        ]:
            total, charge = sum(own.missed for own in missed), sum(own.charge for own in missed)
            names = listing([own.zone for own in missed if own.zone])
            where = f" in {names}" * any(own.zone for own in missed)
            out.say(f"{rule} is missed by {amount(total)}{where}, and charged {amount(charge)}.")


def show_periods(periods: Sequence[PeriodSummary], unit: str) -> None:
    columns = {
        "volume": "volume",
        "area": f"area ({unit})",
        "value": "value",
        "largest_opening": "largest opening",
    }
    if any(period.outside_flow > 1e-6 * period.volume for period in periods):
        columns["outside_flow"] = "outside flow"
    out.say()
    out.table(
        ["period", "stands", *columns.values()],
        [
            [p.period, f"{p.stands:,}", *(f"{getattr(p, name):,.1f}" for name in columns)]
            for p in periods
        ],
    )
    out.say()


def warn(warnings: Iterable[str]) -> None:
    err.say_all("warning: ", warnings)


def show_written(folder: Path, files: Iterable[Path]) -> None:
    out.say(f"Wrote in {folder}: {', '.join(path.name for path in files)}")
