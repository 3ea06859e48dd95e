"""SCIP on a reduced model: each stand keeps only a few of its options."""

from collections.abc import Iterator

from pyscipopt import SCIP_PARAMSETTING

from hybrid.core.instance import Instance
from hybrid.exact.process import ScipProcess
from hybrid.model.arrays import Flags, Ints
from hybrid.solver.whole import cluster_model

BUDGET = 30_000  # clusters
SETTINGS = {
    "presolve": SCIP_PARAMSETTING.FAST,
    "separating": SCIP_PARAMSETTING.FAST,
    "presolving/maxrestarts": 0,
    "branching/relpscost/maxreliable": 1.0,
    "branching/relpscost/sbiterquot": 0.1,
}


def solve_reduced(
    instance: Instance, options: Flags, start: Ints | None, process: ScipProcess, seconds: float
) -> Iterator[Ints]:
    """Ever better schedules within `options`, which hold `start`. Its bounds prove nothing."""
    model = cluster_model(instance._replace(allowed=instance.allowed & options), BUDGET)
    if not model:
        return
    for message in process.run(model[1].job(seconds, 0.0, start, **SETTINGS)):
        if message.kind == "schedule":
            yield message.content
