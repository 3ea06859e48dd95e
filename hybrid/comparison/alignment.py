"""Whether two problems are of one forest, and which of their stands and periods are the same."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.figures import amount
from hybrid.model.base.thresholds import TOLERANCE
from hybrid.model.forest import Forest
from hybrid.model.problem import Problem
from hybrid.prepare.folder import is_from

_MEASURING = ("adjacency_distance", "corners")  # the keys of [forest] that say who is a neighbour
_MOST_NAMED = 4
_ASK_FOR_YEARS = (
    "If one plan begins later, as after hybrid advance, give both scenarios a plan.start_year and "
    "solve them again: periods are lined up by that"
)


class Alignment(NamedTuple):
    """The comparison has the second problem's stands, and the periods from the later start on.

    `order` has the first problem's position of each of those stands. `past` is how many periods of
    each problem lie before that start.
    """

    order: Ints
    past: tuple[int, int]
    periods: int


def align(first: Problem, second: Problem, names: Sequence[str]) -> Alignment:
    """The InputError says what keeps the two from being compared."""

    def require(lead: str, faults: Iterator[str], *advice: str) -> None:
        if found := [*faults]:
            raise InputError(" ".join([f"{listing(names)} {lead}: {'; '.join(found)}.", *advice]))

    apart = "are not of the same forest"
    require(apart, _other_stands(first.forest, second.forest, names))
    order = np.array([first.forest.position[stand] for stand in second.forest.ids])
    require(apart, _other_ground(first, second, order, names))
    require("cannot be lined up in time", _other_periods(first, second))
    years = first.plan.start_year, second.plan.start_year
    if years[0] is None or years[1] is None:
        lead = "are not of the same forest at the same time"
        require(lead, _other_start(first, second, order), f"{_ASK_FOR_YEARS}.")
        shift = 0
    elif not (shift := round((years[1] - years[0]) / first.plan.period_years)):
        require(f"{apart} in {years[0]}", _other_ages(first.forest, second.forest, order))
    past = max(shift, 0), max(-shift, 0)
    return Alignment(order, past, max(first.plan.periods - past[0], second.plan.periods - past[1]))


def _other_stands(first: Forest, second: Forest, names: Sequence[str]) -> Iterator[str]:
    if len(first) != len(second):
        yield f"they have {len(first):,} and {len(second):,} stands"
    for name, own, other in zip(names, (first, second), (second, first), strict=True):
        if extra := [stand for stand in own.ids if stand not in other.position]:
            yield f"only {name} has stand {listing(extra, _MOST_NAMED)}"


def _other_ground(
    first: Problem, second: Problem, order: Ints, names: Sequence[str]
) -> Iterator[str]:
    one, other = first.forest, second.forest
    if one.area_unit != other.area_unit:
        yield f"forest.area_unit is {one.area_unit} in one, and {other.area_unit} in the other"
    else:
        yield from _unequal("area", other, one.area[order], other.area)
    if any(first.source.get(key) != second.source.get(key) for key in _MEASURING):
        return  # the same map, read by another rule
    pairs = [{*map(tuple, np.sort(own).tolist())} for own in (one.edges, order[other.edges])]
    for name, extra in zip(names, (pairs[0] - pairs[1], pairs[1] - pairs[0]), strict=True):
        if extra:
            some = [f"{one.ids[a]} with {one.ids[b]}" for a, b in sorted(extra)]
            yield f"only {name} has the neighbours {listing(some, _MOST_NAMED)}"


def _other_periods(first: Problem, second: Problem) -> Iterator[str]:
    one, other = first.plan, second.plan
    if not math.isclose(one.period_years, other.period_years):
        yield f"their periods are of {one.period_years:g} and of {other.period_years:g} years"
    elif one.start_year is not None and other.start_year is not None:
        shift = (other.start_year - one.start_year) / one.period_years
        begin = f"they begin in {one.start_year} and {other.start_year}"
        if not math.isclose(shift, round(shift)):
            yield f"{begin}, which is no whole number of periods of {one.period_years:g} years"
        elif not -other.periods < round(shift) < one.periods:
            yield f"{begin}, and have no period in common"


def _other_ages(first: Forest, second: Forest, order: Ints) -> Iterator[str]:
    if first.age is not None and second.age is not None:
        yield from _unequal("age", second, first.age[order], second.age)


def _other_start(first: Problem, second: Problem, order: Ints) -> Iterator[str]:
    """Any sign that time has passed. Equal ages rule that out; without ages, the yields must."""
    one, other = first.forest, second.forest
    if (
        one.age is not None
        and other.age is not None
        and np.isfinite(one.age[order] + other.age).any()
    ):
        yield from _other_ages(one, other, order)
        return
    cuts = np.nan_to_num(one.last_cut[order], nan=1), np.nan_to_num(other.last_cut, nan=1)
    periods = min(first.plan.periods, second.plan.periods)
    yields = _best_yields(first)[order, :periods], _best_yields(second)[:, :periods]
    for what, differs in (
        ("last cut", cuts[0] != cuts[1]),
        ("yield", _differ(*yields).any(axis=1)),
    ):
        if differs.any():
            yield f"the {what} differs for stand {listing(other.names(differs), _MOST_NAMED)}"
    files = {Path(own.source.get("scenario_file", "")).resolve() for own in (first, second)}
    if len(files) > 1 and first.plan.periods != second.plan.periods:
        yield from (f"{file} is from hybrid advance" for file in files if is_from("advance", file))


def _best_yields(problem: Problem) -> Floats:
    """(stands, T): the most volume that any prescription has, or else of its first output."""
    catalogue, steps = problem.catalogue, problem.catalogue.steps
    amounts = steps.outputs.get("volume", next(iter(steps.outputs.values()), steps.clearcut))
    kinds = np.repeat(np.arange(len(catalogue.first) - 1), np.diff(catalogue.first))
    best, taken = np.zeros((len(catalogue.first) - 1, catalogue.periods)), catalogue.paths.items
    np.maximum.at(best, (kinds[catalogue.paths.owners()], steps.period[taken] - 1), amounts[taken])
    return best[catalogue.kind] * catalogue.scale[:, None]


def _differ(first: Floats, second: Floats) -> Flags:
    """What is not known differs from nothing."""
    return np.abs(first - second) > TOLERANCE * np.maximum(np.abs(first), np.abs(second))


def _unequal(what: str, forest: Forest, first: Floats, second: Floats) -> Iterator[str]:
    def case(v: int) -> str:
        figures = [amount(own[v]) for own in (first, second)]
        if figures[0] == figures[1]:
            figures = [f"{own[v]:.9g}" for own in (first, second)]
        return f"{forest.ids[v]} ({' against '.join(figures)})"

    if stands := np.flatnonzero(_differ(first, second)).tolist():
        yield f"the {what} differs for stand {listing([*map(case, stands)], _MOST_NAMED)}"
