"""The LP bound as a worker of a run."""

import math
import time

import numpy as np

from hybrid.exact.formulations import Formulation
from hybrid.exact.master import Master
from hybrid.relax.pool import make_pool
from hybrid.relax.program import Relaxation
from hybrid.solver.board import Board

CONVERGED = 1e-7
MOST_ITERATIONS = 400_000


def make_relaxation(board: Board, kind: str = "cluster") -> Relaxation:
    instance = board.instance
    if kind == "cell":
        return Relaxation(Formulation(instance, "cell", budget=3_000_000).master)
    master = Master(instance)
    if kind == "no-area":
        return Relaxation(master)
    if instance.static and len(set(instance.greenup.tolist())) > 1:
        master.add_static_rows()
    seconds = min(board.seconds_left, 120)
    budget = max(int(10_000 * seconds), 200_000, min(40 * len(instance.allowed), 8_000_000))
    return Relaxation(master, make_pool(instance, budget))


def first_bound(board: Board) -> None:
    """The bound that costs nothing: every stand at its best."""
    instance = board.instance
    values = np.where(instance.allowed, instance.options["value"], -np.inf)
    board.prove(float(values.max(axis=1).sum()), "best periods")


def tighten(
    board: Board, relaxation: Relaxation, error: float = CONVERGED, seconds: float = math.inf
) -> None:
    """Solve the LP to a relative `error`, or for `seconds`, and post each bound."""
    instance, end = board.instance, time.monotonic() + seconds
    linear = relaxation.linear
    worst = np.minimum(linear.cost * linear.lower, linear.cost * linear.upper).sum()
    close = 0
    with board.doing("bounding"):
        while close < 2 and relaxation.iterations < MOST_ITERATIONS and not board.finished():
            bound = relaxation.advance()
            # A bound below what any schedule is worth proves that none is legal.
            hopeless = bound < worst - 1e-6 * instance.worth().sum()
            board.prove(-math.inf if hopeless else bound, "relaxation")
            board.prices = relaxation.prices
            close = close + 1 if relaxation.error <= error else 0
            if time.monotonic() > end:
                break
