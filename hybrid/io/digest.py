"""The mark by which a stored result knows the problem that its bound is for."""

import hashlib
from collections.abc import Iterator

import numpy as np

from hybrid.model.arrays import altered
from hybrid.model.problem import Problem


def problem_digest(problem: Problem) -> str:
    """Differs between any two problems whose legal schedules or values might."""
    forest = problem.forest
    found = hashlib.sha256(repr((forest.ids, problem.plan, problem.rules)).encode())
    for table in (
        *(forest.area, forest.edges, forest.age, forest.harvestable, forest.last_cut),
        *(forest.greenup, problem.volume, problem.value, problem.forced, problem.forbidden),
    ):
        found.update(b"|" if table is None else np.ascontiguousarray(table).tobytes() + b"|")
    for part in _later_parts(problem):
        found.update(part if isinstance(part, bytes) else np.ascontiguousarray(part).tobytes())
    return found.hexdigest()


def _later_parts(problem: Problem) -> Iterator[bytes | np.ndarray]:
    """What format 1 first lacked. A problem without it keeps the digest that it had."""
    plan = problem.plan
    if any(others := (plan.end_price, plan.max_cuts is not None, problem.follow, problem.avoid)):
        yield repr((*others, plan.max_cuts)).encode()
    for demand in problem.demands:
        if demand.is_limit:
            yield from (repr((demand.rule, demand.limit.stated)).encode(), demand.zoning.zone)
    if problem.prescriptions is not None:
        catalogue, steps = problem.catalogue, problem.catalogue.steps
        yield repr((catalogue.names, steps.actions, [*steps.outputs])).encode()
        yield from (catalogue.kind, catalogue.scale, catalogue.first, *catalogue.paths)
        yield from (steps.period, steps.clearcut, steps.action, steps.next_age)
        yield from (b"|" if own is None else own for own in (steps.cost, steps.value))
        yield from steps.outputs.values()


def has_digest(problem: Problem, digest: str | None) -> bool:
    """Ages that no rule uses cannot change a bound, and the run may have been without them."""
    if problem_digest(problem) == digest:
        return True
    if problem.plan.min_harvest_age or any(own.measure.reads_age for own in problem.demands):
        return False
    return problem_digest(altered(problem, forest=altered(problem.forest, age=None))) == digest
