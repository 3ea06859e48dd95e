"""The mark by which a stored result knows the problem that its bound is for."""

import hashlib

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
    return found.hexdigest()


def has_digest(problem: Problem, digest: str | None) -> bool:
    """Ages that no rule uses cannot change a bound, and the run may have been without them."""
    if problem_digest(problem) == digest:
        return True
    if problem.plan.min_harvest_age or problem.rules.min_ending_age is not None:
        return False
    return problem_digest(altered(problem, forest=altered(problem.forest, age=None))) == digest
