"""The plain checker. It shares the problem's data and tolerance with the solvers, and no code."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.errors import listing
from hybrid.model.forest import Forest
from hybrid.model.limits import ceiling, floor
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, periods_of
from hybrid.model.verdict import PeriodSummary, Verdict, Violation


def check(problem: Problem, schedule: Schedule | ArrayLike) -> Verdict:
    """Value any schedule, and name each rule that it breaks."""
    cut = periods_of(problem, schedule)
    forest, rules = problem.forest, problem.rules
    violations = [*_inoperable_cuts(problem, cut), *_broken_locks(problem, cut)]
    span = range(1, problem.plan.periods + 1)
    volume = np.array([problem.volume[cut == t, t - 1].sum() for t in span])
    outside = _outside_flow(problem, volume)
    summaries = []
    for t in span:
        found = openings(problem, cut, t)
        sizes = _areas(forest, found)
        violations += _large_openings(problem, cut, t, found, sizes)
        violations += _staggered_neighbours(problem, cut, t)
        violations += _small_blocks(problem, cut, t)
        now = cut == t
        summaries.append(
            PeriodSummary(
                period=t,
                stands=int(now.sum()),
                volume=float(volume[t - 1]),
                area=float(forest.area[now].sum()),
                value=float(problem.net_value[now, t - 1].sum()),
                largest_opening=max(sizes, default=0.0),
                outside_flow=float(outside[t - 1]),
            )
        )
    violations += _uneven_flow(problem, volume)
    violations += _volumes_out_of_limits(problem, volume)
    age = None
    if forest.age is not None and forest.area[aged := ~np.isnan(forest.age)].any():
        age = float(np.average(ending_ages(problem, cut)[aged], weights=forest.area[aged]))
        least = rules.min_ending_age
        if least is not None and age < floor(least):
            message = f"the mean ending age is {age:.3f}, under the minimum of {least:g}"
            violations.append(Violation("ending_age", message, None, (), age, least))
    flow_cost = float((rules.flow_penalty or 0) * outside.sum())
    objective = sum(summary.value for summary in summaries) - flow_cost
    return Verdict(objective, tuple(violations), tuple(summaries), age, flow_cost)


def newly_bare(problem: Problem, cut: Ints, period: int) -> Flags:
    """The stands that the schedule's own cuts leave bare in `period`."""
    return (cut > 0) & (cut <= period) & (period < cut + problem.greenup)


def openings(problem: Problem, cut: Ints, period: int) -> list[list[int]]:
    """The connected sets of stands that are bare in `period`, earlier cuts included."""
    bare = newly_bare(problem, cut, period) | (period <= problem.bare_until)
    return _connected_sets(problem.forest, bare)


def blocks(problem: Problem, cut: Ints, period: int) -> list[list[int]]:
    """The connected sets of stands that are cut in `period`."""
    return _connected_sets(problem.forest, cut == period)


def ending_ages(problem: Problem, cut: Ints) -> Floats:
    """Each stand's age at the horizon. The forest must have ages."""
    plan, age = problem.plan, problem.forest.age
    assert age is not None
    return np.where(cut > 0, plan.horizon - plan.years_to_cut[cut - 1], age + plan.horizon)


def _connected_sets(forest: Forest, members: Flags) -> list[list[int]]:
    graph = nx.Graph()
    graph.add_nodes_from(np.flatnonzero(members).tolist())
    graph.add_edges_from(forest.edges[members[forest.edges].all(axis=1)].tolist())
    return [sorted(part) for part in nx.connected_components(graph)]


def _areas(forest: Forest, groups: list[list[int]]) -> list[float]:
    area = forest.area.tolist()
    return [sum(area[stand] for stand in group) for group in groups]


def _subject(names: tuple[str, ...], verb: str) -> str:
    return f"stand {names[0]} {verb}s" if len(names) == 1 else f"stands {listing(names)} {verb}"


def _inoperable_cuts(problem: Problem, cut: Ints) -> Iterator[Violation]:
    forest = problem.forest
    for stand in np.flatnonzero((cut > 0) & ~problem.operable[np.arange(len(cut)), cut - 1]):
        name, t = forest.ids[stand], int(cut[stand])
        if not forest.harvestable[stand]:
            cause = "is not harvestable"
        elif not problem.mature[stand, t - 1]:
            cause = f"is under the minimum harvest age of {problem.plan.min_harvest_age:g}"
        else:
            cause = "has no volume then"
        yield Violation("operable", f"period {t}: stand {name} is cut but {cause}", t, (name,))


def _broken_locks(problem: Problem, cut: Ints) -> Iterator[Violation]:
    for stand in np.flatnonzero((problem.forced > 0) & (problem.forced != cut)):
        name, t = problem.forest.ids[stand], int(problem.forced[stand])
        yield Violation("lock", f"period {t}: stand {name} must be cut, and is not", t, (name,))
    for stand in np.flatnonzero((cut > 0) & problem.forbidden[np.arange(len(cut)), cut - 1]):
        name, t = problem.forest.ids[stand], int(cut[stand])
        yield Violation(
            "lock", f"period {t}: stand {name} is cut, which a lock forbids", t, (name,)
        )


def _large_openings(
    problem: Problem, cut: Ints, t: int, found: list[list[int]], sizes: list[float]
) -> Iterator[Violation]:
    limit, unit = problem.rules.max_opening, problem.forest.area_unit
    new, most = newly_bare(problem, cut, t), ceiling(limit)
    for opening, size in zip(found, sizes, strict=True):
        if size <= most or not new[opening].any():
            continue
        if len(opening) == 1 and problem.rules.oversize == "alone":
            continue
        names = problem.forest.names(opening)
        message = (
            f"period {t}: {_subject(names, 'form')} an opening of {size:,.2f} {unit}, "
            f"{size - limit:,.4g} over the limit of {limit:g}"
        )
        yield Violation("area", message, t, names, size, limit)


def _staggered_neighbours(problem: Problem, cut: Ints, t: int) -> Iterator[Violation]:
    """Static green-up: each cut in `t` beside a stand that an earlier cut still leaves bare."""
    if problem.rules.greenup_kind != "static":
        return
    earlier = (newly_bare(problem, cut, t) & (cut < t)) | (t <= problem.bare_until)
    pairs = np.vstack([problem.forest.edges, problem.forest.edges[:, ::-1]])
    for pair in pairs[(cut[pairs[:, 0]] == t) & earlier[pairs[:, 1]]]:
        names = problem.forest.names(pair)
        message = (
            f"period {t}: stand {names[0]} is cut while its neighbour {names[1]} "
            "is still bare from an earlier cut"
        )
        yield Violation("greenup", message, t, names)


def _small_blocks(problem: Problem, cut: Ints, t: int) -> Iterator[Violation]:
    least, forest = problem.rules.min_block, problem.forest
    if not least:
        return
    found = blocks(problem, cut, t)
    for block, size in zip(found, _areas(forest, found), strict=True):
        if size < floor(least):
            names = forest.names(block)
            message = (
                f"period {t}: {_subject(names, 'form')} a block of {size:,.2f} "
                f"{forest.area_unit}, under the minimum of {least:g}"
            )
            yield Violation("min_block", message, t, names, size, least)


def _outside_flow(problem: Problem, volume: Floats) -> Floats:
    outside = np.zeros(len(volume))
    if problem.rules.flow is not None:
        low, high = problem.rules.flow
        outside[1:] = np.abs(
            volume[1:] - np.clip(volume[1:], low * volume[:-1], high * volume[:-1])
        )
    return outside


def _uneven_flow(problem: Problem, volume: Floats) -> Iterator[Violation]:
    if problem.rules.flow is None or problem.rules.flow_penalty is not None:
        return
    for t in range(2, len(volume) + 1):
        now = float(volume[t - 1])
        low, high = (float(ratio * volume[t - 2]) for ratio in problem.rules.flow)
        if not floor(low) <= now <= ceiling(high):
            message = (
                f"period {t}: the volume is {now:,.1f}, outside the flow band "
                f"of {low:,.1f} to {high:,.1f}"
            )
            yield Violation("flow", message, t, (), now, low if now < low else high)


def _volumes_out_of_limits(problem: Problem, volume: Floats) -> Iterator[Violation]:
    table = np.column_stack([volume, *problem.rules.volume_limits(len(volume))]).tolist()
    for t, (now, least, most) in enumerate(table, 1):
        if now < floor(least):
            message = f"period {t}: the volume is {now:,.1f}, under the minimum of {least:,.1f}"
            yield Violation("min_volume", message, t, (), now, least)
        if now > ceiling(most):
            message = f"period {t}: the volume is {now:,.1f}, over the maximum of {most:,.1f}"
            yield Violation("max_volume", message, t, (), now, most)
