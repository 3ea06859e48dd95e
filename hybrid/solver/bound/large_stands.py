"""Branching on the few largest stands, where they are what the LP gets wrong.

A stand that holds much of a period's harvest fits the side rows only in pieces. SCIP solves a
relaxation in which such stands are whole, the others may be shared out, and the area rule binds
only the larger ones. Its bound holds for the whole problem.
"""

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from hybrid.exact.job import QUICK_BRANCHING, Job
from hybrid.formulations.mip import Formulation
from hybrid.instance.instance import Instance
from hybrid.solver.run.board import Board

LEVELS = (6, 10, 16, 25)  # whole stands, in one relaxation after another
RULED = 3  # stands under the area rule, for each that is whole
BUDGET = 100_000
LEAST_GAIN = 0.1  # of the gap, for a level to be followed by the next
SETTINGS = {
    "separating": SCIP_PARAMSETTING.OFF,
    "heuristics": SCIP_PARAMSETTING.OFF,
    "nodeselection/bfs/stdpriority": 1_000_000,
    **QUICK_BRANCHING,
    "branching/relpscost/sbiterofs": 5000,
}


def relaxed_job(instance: Instance, count: int, seconds: float) -> Job:
    """The relaxation with `count` whole stands. Lazy rows are left out."""
    rank = np.argsort(np.argsort(-instance.worth(), kind="stable"))
    model = Formulation(instance, "cell", BUDGET, ruled=rank < RULED * count)
    return Job(model.with_whole(rank < count), model.layout, seconds, settings=SETTINGS)


def branch_on_large(board: Board, seconds: float) -> None:
    """Post ever tighter bounds, for as long as each level pays."""
    process, end = board.new_process(), board.clock.now() + seconds
    for count in LEVELS:
        if board.finished() or (left := end - board.clock.now()) <= 0:
            break
        gap = board.gap
        with board.doing("SCIP (large stands)"):
            for kind, content in process.run(relaxed_job(board.instance, count, left)):
                if kind == "bound":
                    board.prove(content, "large stands")
        if board.gap > (1 - LEAST_GAIN) * gap or count >= board.instance.choices.size:
            break
    process.close()
