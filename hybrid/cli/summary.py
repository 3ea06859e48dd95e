"""What the commands print when they are done."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hybrid.cli.terminal import amount, at_most, err, out, percent
from hybrid.model.base.figures import titled, with_unit
from hybrid.model.check.checker import check
from hybrid.model.check.verdict import PeriodSummary, Verdict, headline
from hybrid.model.problem import Problem
from hybrid.model.result import Result, Revision, RuleCost
from hybrid.model.settings import Plan
from hybrid.model.titles import rule_title
from hybrid.report.revision import consequences, extent, work_in_words

_MOST_ZONES = 3  # of one limit, among the costs
_MOST_CHANGES = 20
_HEADLINES = {
    "optimal": "Optimal schedule",
    "feasible": "Legal schedule",
    "infeasible": "No legal schedule exists: the rules are proved to conflict.",
    "unknown": "No legal schedule was found in the time. One may still exist.",
}


def show_result(result: Result, problem: Problem) -> None:
    """The outcome of a run. The problem's own warnings were shown before it."""
    plan, warned = problem.plan, problem.warnings
    verdict = None if result.schedule is None else check(problem, result.schedule)
    if verdict is not None:
        show_periods(verdict.periods, problem)
    warn(warning for warning in result.warnings if warning not in warned)
    _show_costs(result, plan)
    if result.warm_start is not None:
        answer = "accepted" if result.warm_start.accepted else "did not accept"
        out.say(f"SCIP {answer} the warm start of {money(result.warm_start.objective, plan)}.")
    status = _HEADLINES[result.status]
    if verdict is None:
        out.say(status)
        out.say_all("  ", result.conflicts)
        return
    if not any(p.stands or p.volume for p in verdict.periods):
        status += " that cuts nothing"
    proof = "with no bound proved"
    if result.bound is not None:
        proof = f"bound {with_unit(at_most(result.bound, result.objective), plan.money_unit)}"
        proof += "" if result.gap_percent is None else f", proven gap {percent(result.gap_percent)}"
    show_caveats(verdict)
    out.say(f"{status}: value {money(result.objective, plan)}, {proof}.")


def show_revision(revision: Revision, problem: Problem) -> None:
    changes, unit = revision.changes, problem.forest.area_unit
    out.say()
    out.say(extent(revision, problem))
    if changes:
        out.table(
            ["stand", titled("area", unit), "before, by period", "now, by period"],
            [
                [own.stand, f"{own.area:,.1f}", work_in_words(own.before), work_in_words(own.after)]
                for own in changes[:_MOST_CHANGES]
            ],
        )
        if rest := len(changes[_MOST_CHANGES:]):
            out.say(f"and {rest:,} more, which are in changes.csv")
        out.say()
    out.say_all("", consequences(revision, problem))


def money(number: float | None, plan: Plan) -> str:
    return with_unit(amount(number), plan.money_unit)


def _show_costs(result: Result, plan: Plan) -> None:
    binding: dict[str, list[RuleCost]] = {}
    for cost in result.rule_costs:
        binding.setdefault(rule_title(cost.rule, result.scenario), []).extend([cost] * cost.binding)
    if any(binding.values()):
        out.say("What the rules cost (estimates, not bounds):")
    for title, costs in binding.items():
        zoned = sorted((c for c in costs if c.zone), key=lambda cost: -cost.estimated_gain)
        for cost in [*(c for c in costs if not c.zone), *zoned[:_MOST_ZONES]]:
            gain = f"{cost.change} would gain about {money(cost.estimated_gain, plan)}"
            price = "" if cost.price is None else f", at {money(cost.price, plan)} for each unit"
            out.say(f"  {title}{f' in {cost.zone}' * bool(cost.zone)}: {gain}{price}")
        if rest := zoned[_MOST_ZONES:]:
            gain = money(sum(cost.estimated_gain for cost in rest), plan)
            out.say(f"  {title}: {len(rest):,} more, about {gain} in all, are in the report")
    if slack := [title for title, costs in binding.items() if not costs]:
        out.say(f"Estimated to cost nothing: {', '.join(slack)}")


def show_caveats(verdict: Verdict) -> None:
    """The figures of the scenario that are not known to be met, though that breaks no rule."""
    if verdict.caveats and verdict.feasible:
        out.say(f"{headline(verdict)}:")
    out.say_all("  " * verdict.feasible, verdict.caveats)


def show_periods(periods: Sequence[PeriodSummary], problem: Problem) -> None:
    plan = problem.plan
    columns = {
        "volume": titled("volume", plan.volume_unit),
        "area": titled("area", problem.forest.area_unit),
        "value": titled("value", plan.money_unit),
        "largest_opening": "largest opening",
    }
    if any(period.outside_flow > 1e-6 * period.volume for period in periods):
        columns["outside_flow"] = "outside flow"
    out.say()
    if plan.title:
        out.say(plan.title)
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
