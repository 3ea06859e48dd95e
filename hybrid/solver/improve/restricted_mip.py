"""SCIP on a restricted MIP: each stand keeps only a few of its options."""

from collections.abc import Iterator

from pyscipopt import SCIP_PARAMSETTING

from hybrid.exact.job import QUICK_BRANCHING, Job
from hybrid.exact.process import ScipProcess
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Ints
from hybrid.solver.mip.full_mip import cluster_model

BUDGET = 30_000  # clusters
SETTINGS = {
    "presolve": SCIP_PARAMSETTING.FAST,
    "separating": SCIP_PARAMSETTING.FAST,
    "presolving/maxrestarts": 0,
    **QUICK_BRANCHING,
}


def solve_restricted(
    instance: Instance, start: Ints | None, process: ScipProcess, seconds: float
) -> Iterator[Ints]:
    """Ever better schedules of a restricted instance, which has `start`. It proves no bound."""
    model = cluster_model(instance, BUDGET)
    if not model:
        return
    for message in process.run(Job.of(model[1], seconds, 0.0, start, **SETTINGS)):
        if message.kind == "schedule":
            yield message.content
