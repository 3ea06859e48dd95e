"""What a user should know of a valid problem before trusting its schedule."""

from collections.abc import Iterator, Sequence

import numpy as np

from hybrid.model.base.errors import listing
from hybrid.model.base.thresholds import MAP_NEIGHBOURS
from hybrid.model.doubts.sense import doubts
from hybrid.model.limits.demands import Demand
from hybrid.model.limits.reach import limit_cautions
from hybrid.model.settings import by_output
from hybrid.model.statement import Statement


def cautions(problem: Statement, demands: Sequence[Demand]) -> Iterator[str]:
    for look in (_oversize, _idle, _neighbour, _end_price):
        yield from look(problem)
    yield from doubts(problem, demands)
    for demand in demands:
        yield from limit_cautions(demand) if demand.is_limit else ()


def _oversize(problem: Statement) -> Iterator[str]:
    forest, usable = problem.forest, problem.operable.any(axis=1)
    lost = problem.oversize & usable
    if problem.rules.oversize == "skip" and lost.any():
        share = forest.area[lost].sum() / forest.area[usable].sum()
        needs = ", which needs their polygons" * (forest.shapes is None)
        yield (
            f"{lost.sum():,} operable stand(s) exceed the {problem.rules.max_opening:g} "
            f"{forest.area_unit} limit and are never cut: {share:.0%} of the operable area. "
            f'Split them with `hybrid split`{needs}, or set rules.oversize = "alone".'
        )


def _neighbour(problem: Statement) -> Iterator[str]:
    forest = problem.forest
    if not len(forest.edges) and len(forest) > 1:
        yield "No two stands are neighbours, so no cuts join into an opening. Is that right?"
    if (each := 2 * len(forest.edges) / len(forest)) > MAP_NEIGHBOURS:
        yield (
            f"A stand has {each:,.0f} neighbours on average, so this graph is no map: a map "
            "gives about 6. Check that only stands that touch are listed as neighbours."
        )


def _end_price(problem: Statement) -> Iterator[str]:
    outputs = problem.catalogue.steps.outputs
    for name in by_output(problem.plan.end_price):
        if f"standing_{name}" in outputs:
            yield (
                f"plan.end_price prices the {name} that is removed in the last period. "
                f"What is left at the horizon is standing_{name}."
            )


def _idle(problem: Statement) -> Iterator[str]:
    if problem.prescriptions is not None:
        return  # a period without a clear-cut is usual, and thinnings may fill it
    rules = problem.rules
    possible = problem.operable & ~problem.forbidden
    idle = np.asarray(~possible[~problem.oversize | (rules.oversize == "alone")].any(axis=0))
    if idle.any():
        strict = rules.flow and rules.flow_penalty is None and (rules.flow[0] or idle[0])
        effect = ", which under the flow rule forces an empty plan" if strict else ""
        periods = listing([*np.flatnonzero(idle) + 1])
        yield f"There is nothing to cut in period {periods}{effect}."
