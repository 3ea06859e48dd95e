"""What the commands print when they are done."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hybrid.cli.terminal import amount, at_most, err, out, percent
from hybrid.model.result import Result
from hybrid.model.verdict import PeriodSummary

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
    if binding := [cost for cost in result.rule_costs if cost.binding]:
        out.say("What the rules cost (estimates, not bounds):")
        for cost in binding:
            out.say(f"  {cost.rule}: {cost.change} would gain about {amount(cost.estimated_gain)}")
    if slack := dict.fromkeys(cost.rule for cost in result.rule_costs if not cost.binding):
        out.say(f"Estimated to cost nothing: {', '.join(slack)}")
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
