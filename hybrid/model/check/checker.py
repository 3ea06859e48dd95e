"""The plain checker. It shares the problem's data and tolerance with the solvers, and no code."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.errors import listing
from hybrid.model.base.figures import amount
from hybrid.model.base.thresholds import ceiling, decimals, floor
from hybrid.model.check.caveats import caveats
from hybrid.model.check.obstacles import NOT_OFFERED, why_not_cut
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.tally import Tally
from hybrid.model.check.verdict import PeriodSummary, Verdict, Violation
from hybrid.model.forest import Forest
from hybrid.model.locks import span
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of

_MOST_EXPLAINED = 200  # breaches of one kind; to find a cause takes far longer than to see one

OnMap = tuple[float, list[Violation]]  # of a period: its largest opening, and its breaches


def check(problem: Problem, schedule: Schedule | ArrayLike) -> Verdict:
    """Value any schedule, and name each rule that it breaks."""
    schedule = schedule if isinstance(schedule, Schedule) else Schedule(schedule)
    rows = rows_of(problem, schedule)
    return check_rows(problem, rows, schedule)


def check_rows(
    problem: Problem,
    rows: Ints,
    asked: Schedule | None = None,
    on_map: Callable[[Outcome, int], OnMap] | None = None,
) -> Verdict:
    """The same, for each stand's row in the catalogue. `on_map` may be a cache of `check_map`."""
    outcome, forest, rules = Outcome(problem, rows), problem.forest, problem.rules
    violations = [*_unknown_prescriptions(problem, asked, rows)]
    violations += [*_inoperable_steps(outcome), *_broken_locks(outcome)]
    outputs = {c: outcome.by_period(outcome.amounts(c)) for c in problem.catalogue.steps.outputs}
    volume = outputs.get("volume", np.zeros(problem.plan.periods))
    value = outcome.by_period(outcome.value)
    tallies = {demand.rule: Tally(demand, outcome) for demand in problem.demands}
    flow = tallies.get("flow")
    outside = flow.missed_by_period if flow else np.zeros(len(volume))
    summaries = []
    for t in range(1, problem.plan.periods + 1):
        largest, breaches = (on_map or check_map)(outcome, t)
        violations += breaches
        now = outcome.clearcut[:, t]
        summaries.append(
            PeriodSummary(
                period=t,
                stands=int(now.sum()),
                volume=float(volume[t - 1]),
                area=float(forest.area[now].sum()),
                value=float(value[t - 1]),
                largest_opening=largest,
                outside_flow=float(outside[t - 1]),
            )
        )
    for tally in tallies.values():
        violations += tally.violations()
    age = None
    if forest.age is not None and forest.area[aged := ~np.isnan(forest.age)].any():
        age = float(np.average(outcome.ending_age[aged], weights=forest.area[aged]))
    limits = [own for tally in tallies.values() for own in tally.summaries()]
    flow_cost = float((rules.flow_penalty or 0) * outside.sum())
    limit_cost = float(sum(summary.charge for summary in limits))
    end_value = float(outcome.end_value.sum())
    return Verdict(
        objective=sum(summary.value for summary in summaries) + end_value - flow_cost - limit_cost,
        violations=tuple(violations),
        periods=tuple(summaries),
        ending_age=age,
        flow_cost=flow_cost,
        end_value=end_value,
        outputs={name: tuple(amounts.tolist()) for name, amounts in outputs.items()},
        limit_cost=limit_cost,
        limits=tuple(limits),
        caveats=tuple(caveats(outcome, tallies.values(), violations)),
    )


def check_map(outcome: Outcome, period: int) -> OnMap:
    """The rules of the map, which see only the stands that are cut or bare in the period."""
    found = openings(outcome, period)
    sizes = _areas(outcome.problem.forest, found)
    return max(sizes, default=0.0), [
        *_large_openings(outcome, period, found, sizes),
        *_staggered_neighbours(outcome, period),
        *_small_blocks(outcome, period),
    ]


def newly_bare(outcome: Outcome, period: int, cut_by: int | None = None) -> Flags:
    """The stands that the schedule's own cuts, or those up to `cut_by`, leave bare in `period`."""
    cut = outcome.latest_cut[:, period if cut_by is None else cut_by]
    return (cut > 0) & (period < cut + outcome.problem.greenup)


def openings(outcome: Outcome, period: int) -> list[list[int]]:
    """The connected sets of stands that are bare in `period`, earlier cuts included."""
    problem = outcome.problem
    bare = newly_bare(outcome, period) | (period <= problem.bare_until)
    return _connected_sets(problem.forest, bare)


def blocks(outcome: Outcome, period: int) -> list[list[int]]:
    """The connected sets of stands that are clear-cut in `period`."""
    return _connected_sets(outcome.problem.forest, outcome.clearcut[:, period])


def _connected_sets(forest: Forest, members: Flags) -> list[list[int]]:
    """Each edge merges the smaller of its two sets into the larger."""
    sets = {stand: [stand] for stand in np.flatnonzero(members).tolist()}
    edges = forest.edges[members[forest.edges[:, 0]] & members[forest.edges[:, 1]]]
    for one, other in edges.tolist():
        large, small = sets[one], sets[other]
        if large is not small:
            large, small = (small, large) if len(small) > len(large) else (large, small)
            large += small
            for stand in small:
                sets[stand] = large
    return [sorted(own) for own in {id(own): own for own in sets.values()}.values()]


def _areas(forest: Forest, groups: list[list[int]]) -> list[float]:
    area = forest.area.tolist()
    return [sum(area[stand] for stand in group) for group in groups]


def _subject(names: tuple[str, ...], verb: str) -> str:
    return f"stand {names[0]} {verb}s" if len(names) == 1 else f"stands {listing(names)} {verb}"


def _beside(area: float, limit: float) -> str:
    """An area, with enough decimals to tell it from its limit."""
    return f"{area:,.{max(decimals(area, limit), 2)}f}"


def _unknown_prescriptions(
    problem: Problem, asked: Schedule | None, rows: Ints
) -> Iterator[Violation]:
    stands = np.flatnonzero(rows == UNKNOWN).tolist()
    cuts = [(stand, 0 if asked is None else int(asked.periods[stand])) for stand in stands]
    found = _causes(problem, [cut for cut in cuts if cut[1]])
    causes = {cut: cause for cut, cause in found.items() if NOT_OFFERED not in cause}
    for stand, t in cuts:
        name, which = problem.forest.ids[stand], ""
        if asked is not None:
            which = f" with a first clear-cut in period {t}" if t else " without a clear-cut"
            which = which if asked.prescriptions is None else f" {asked.prescriptions[stand]!r}"
        message = f"stand {name} has no prescription{which}{causes.get((stand, t), '')}"
        yield Violation("operable", message, t or None, (name,))


def _causes(problem: Problem, cuts: list[tuple[int, int]]) -> dict[tuple[int, int], str]:
    """By stand and period, what to add of a cut that cannot be made."""
    found = zip(cuts, why_not_cut(problem, cuts[:_MOST_EXPLAINED]), strict=False)
    return {cut: f" ({cause})" for cut, cause in found if cause}


def _inoperable_steps(outcome: Outcome) -> Iterator[Violation]:
    problem, cut, volume = outcome.problem, outcome.is_clearcut, outcome.amounts("volume")
    forest, plan = problem.forest, problem.plan
    causes = {
        "is not harvestable": (cut | (volume > 0)) & ~forest.harvestable[outcome.stand],
        f"is under the minimum harvest age of {plan.min_harvest_age:g}": (
            cut & (outcome.age_at_step < plan.min_harvest_age)
        ),
        "has no volume then": (volume <= 0) & (problem.prescriptions is None),
    }
    if plan.max_cuts is not None:
        number = outcome.clearcut.cumsum(axis=1)[outcome.stand, outcome.period]
        causes[f"plan.max_cuts is {plan.max_cuts}"] = cut & (number > plan.max_cuts)
    for k in np.flatnonzero(np.any([*causes.values()], axis=0)):
        name, t = forest.ids[outcome.stand[k]], int(outcome.period[k])
        cause = next(cause for cause, steps in causes.items() if steps[k])
        yield Violation("operable", f"period {t}: stand {name} is cut but {cause}", t, (name,))


def _broken_locks(outcome: Outcome) -> Iterator[Violation]:
    problem, cut = outcome.problem, outcome.clearcut[:, 1:]
    forest, find = problem.forest, problem.catalogue.find
    omitted, made = (
        [(stand, t + 1) for stand, t in np.argwhere(places).tolist()]
        for places in (problem.forced_cuts & ~cut, problem.forbidden & cut)
    )
    causes = _causes(problem, omitted)
    breaches = [(*own, f"must be cut, and is not{causes.get(own, '')}") for own in omitted]
    for stand, t, breach in (*breaches, *((*own, "is cut, which a lock forbids") for own in made)):
        name = forest.ids[stand]
        yield Violation("lock", f"period {t}: stand {name} {breach}", t, (name,))
    for name, first, last in problem.cut_within:
        if not cut[forest.position[name], first - 1 : last].any():
            message = f"stand {name} must be cut in {span(first, last)}, and is not"
            yield Violation("lock", message, None, (name,))
    for name, wanted in problem.follow.items():
        if outcome.rows[stand := forest.position[name]] != find(stand, wanted):
            message = f"stand {name} must follow prescription {wanted!r}, and does not"
            yield Violation("lock", message, None, (name,))
    for name, banned in problem.avoid:
        if outcome.rows[stand := forest.position[name]] == find(stand, banned):
            message = f"stand {name} follows prescription {banned!r}, which a lock forbids"
            yield Violation("lock", message, None, (name,))


def _large_openings(
    outcome: Outcome, t: int, found: list[list[int]], sizes: list[float]
) -> Iterator[Violation]:
    problem = outcome.problem
    limit, unit = problem.rules.max_opening, problem.forest.area_unit
    new, most = newly_bare(outcome, t), ceiling(limit)
    for opening, size in zip(found, sizes, strict=True):
        if size <= most or not new[opening].any():
            continue
        if len(opening) == 1 and problem.rules.oversize == "alone":
            continue
        names = problem.forest.names(opening)
        message = (
            f"period {t}: {_subject(names, 'form')} an opening of {_beside(size, limit)} {unit}, "
            f"{amount(size - limit)} over the limit of {limit:g}"
        )
        yield Violation("area", message, t, names, size, limit)


def _staggered_neighbours(outcome: Outcome, t: int) -> Iterator[Violation]:
    """Static green-up: each cut in `t` beside a stand that an earlier cut still leaves bare."""
    problem = outcome.problem
    if problem.rules.greenup_kind != "static":
        return
    earlier = newly_bare(outcome, t, cut_by=t - 1) | (t <= problem.bare_until)
    pairs = np.vstack([problem.forest.edges, problem.forest.edges[:, ::-1]])
    for pair in pairs[outcome.clearcut[pairs[:, 0], t] & earlier[pairs[:, 1]]]:
        names = problem.forest.names(pair)
        message = (
            f"period {t}: stand {names[0]} is cut while its neighbour {names[1]} "
            "is still bare from an earlier cut"
        )
        yield Violation("greenup", message, t, names)


def _small_blocks(outcome: Outcome, t: int) -> Iterator[Violation]:
    least, forest = outcome.problem.rules.min_block, outcome.problem.forest
    if not least:
        return
    found = blocks(outcome, t)
    for block, size in zip(found, _areas(forest, found), strict=True):
        if size < floor(least):
            names = forest.names(block)
            message = (
                f"period {t}: {_subject(names, 'form')} a block of {_beside(size, least)} "
                f"{forest.area_unit}, under the minimum of {least:g}"
            )
            yield Violation("min_block", message, t, names, size, least)
