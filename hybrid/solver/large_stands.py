"""Branching on the few largest stands, where they are what the LP gets wrong.

A stand that holds much of a period's harvest fits the side rows only in pieces. SCIP solves a
relaxation in which such stands are whole, the others may be shared out, and the area rule binds
only the larger ones. That gives a bound, and a placing of the large stands to build a schedule on.
"""

import time
from collections.abc import Iterator

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from hybrid.exact.job import Job
from hybrid.exact.process import ScipProcess
from hybrid.formulations.mip import Formulation
from hybrid.instance.instance import Instance
from hybrid.model.arrays import Flags, Ints
from hybrid.search.anneal import anneal
from hybrid.search.search import Effort, Search
from hybrid.solver.board import Board

LARGE = 0.2  # of what an average period is worth
LEVELS = (6, 10, 16, 25)  # whole stands, in one relaxation after another
RULED = 3  # stands under the area rule, for each that is whole
MOST_OPTIONS, BUDGET = 20_000, 100_000
SWEEPS = 3000
LEAST_GAIN = 0.1  # of the gap, for a level to be followed by the next
SETTINGS = {
    "separating": SCIP_PARAMSETTING.OFF,
    "heuristics": SCIP_PARAMSETTING.OFF,
    "nodeselection/bfs/stdpriority": 1_000_000,
    "branching/relpscost/maxreliable": 1.0,
    "branching/relpscost/sbiterquot": 0.1,
    "branching/relpscost/sbiterofs": 5000,
}


def has_large_stands(instance: Instance) -> bool:
    worth, periods = instance.worth(), instance.patterns.cut.shape[1] - 1
    small_enough = len(instance.choices.items) <= MOST_OPTIONS
    return small_enough and instance.rows.size > 0 and worth.max() > LARGE * worth.sum() / periods


def relaxed_job(instance: Instance, count: int, seconds: float) -> tuple[Job, Flags]:
    """The relaxation with `count` whole stands, and which they are. Lazy rows are left out."""
    rank = np.argsort(np.argsort(-instance.worth(), kind="stable"))
    model = Formulation(instance, "cell", BUDGET, ruled=rank < RULED * count)
    whole = rank < count
    return Job(model.with_whole(whole), model.layout, seconds, settings=SETTINGS), whole


def branch_on_large(board: Board, search: Search, seconds: float) -> Iterator[Ints]:
    """Post ever tighter bounds. Yields the legal schedules that the relaxations lead to."""
    process, end = board.new_process(), time.monotonic() + seconds
    for count in LEVELS:
        if board.finished() or (left := end - time.monotonic()) <= 0:
            break
        gap, (job, whole) = board.gap, relaxed_job(board.instance, count, left)
        with board.doing("SCIP (large stands)"):
            placed = _solve(board, process, job)
        if placed is not None and not board.finished():
            with board.doing("annealing"):
                yield from _build_on(board, search, placed, whole)
        if board.gap > (1 - LEAST_GAIN) * gap or count >= board.instance.choices.size:
            break
    process.close()


def _solve(board: Board, process: ScipProcess, job: Job) -> Ints | None:
    placed = None
    for kind, content in process.run(job):
        if kind == "bound":
            board.prove(content, "large stands")
        elif kind == "schedule":
            placed = content
    return placed


def _build_on(board: Board, like: Search, placed: Ints, whole: Flags) -> Iterator[Ints]:
    instance = board.instance
    free = np.repeat(~whole, instance.choices.sizes)
    seed = np.random.SeedSequence(like.random.integers(2**32))
    search = Search(
        instance.restricted(free | instance.taken(placed)), seed, lambda _: board.finished()
    )
    if search.start(placed):
        anneal(search, Effort(SWEEPS * search.sweep, board.seconds_left / 10))
        if search.best_objective > -np.inf:
            yield search.state.best
