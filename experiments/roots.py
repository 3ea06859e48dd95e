"""The plain LP relaxation of each formulation: every row and column, and no cuts."""

import time
from collections.abc import Iterator

import numpy as np

from experiments.cases import Case
from experiments.lab import Lab, Run
from hybrid.clusters.connected import feasible_clusters
from hybrid.formulations.area import BUDGET, AreaRule, OverBudget
from hybrid.formulations.master import Master
from hybrid.instance.encoding import make_instance
from hybrid.instance.instance import Instance
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation

ERROR, SECONDS = 1e-5, 300
BROKEN = 1e-3  # of a stand: by how much a converged point may break a row that was left out
SLACK = 0.2  # of a stand: a row with more room than this, and no price, is left out
ENTERING = 0.5  # rows for each column, in one round
SHORT_ROUNDS = 5000  # iterations, after which rounds grow: a degenerate LP needs long ones


def root(lab: Lab, case: Case, kind: str) -> Run:
    """The LP's value, as a bound. The note says if it is too large or did not converge."""
    return lab.once(case, f"{kind} root", lambda: _solve(case, kind))


def _solve(case: Case, kind: str) -> Run:
    began, bound, close = time.monotonic(), np.inf, 0
    rounds = _cell_rounds if kind == "cell" else _cluster_rounds
    try:
        for latest, settled in rounds(make_instance(case.problem)):
            bound, close = min(bound, latest), close + 1 if settled else 0
            if close == 2 or time.monotonic() > began + SECONDS:
                break
    except OverBudget:
        return Run(note="too large")
    return Run(None, bound, time.monotonic() - began, note="" if close == 2 else "not converged")


def _cluster_rounds(instance: Instance) -> Iterator[tuple[float, bool]]:
    """Each round's bound, and whether it has settled. Columns enter as their prices ask."""
    if feasible_clusters(instance.graph, instance.limit, BUDGET) is None:
        raise OverBudget
    master = Master(instance)
    if instance.static:
        master.add_static_rows()
    lp = Relaxation(master, make_pool(instance, instance.choices.size))
    while True:
        if lp.iterations > SHORT_ROUNDS:
            lp.step(lp.iterations // 4)
        yield lp.advance(), lp.error <= ERROR


def _cell_rounds(instance: Instance) -> Iterator[tuple[float, bool]]:
    """Likewise, with rows entering as they are broken: few of them ever bind."""
    whole = AreaRule(Master(instance), "cell", 3 * BUDGET, allow_lazy=False).master.build()
    lp = Relaxation(Master(instance))
    first, rows = lp.rows.first_pool_row, np.zeros(0, int)
    matrix, rhs, prices = whole.matrix[first:], whole.rhs[first:], np.zeros(len(whole.rhs) - first)
    while True:
        for _ in range(3):
            lp.advance()
        excess, prices[rows] = matrix @ lp.options.on_master(lp.x) - rhs, lp.y[first:]
        staying = rows[(prices[rows] > 0) | (excess[rows] > -SLACK)]
        excess[rows] = 0
        yield lp.bound, lp.error <= ERROR and excess.max(initial=0) <= BROKEN
        broken = np.flatnonzero(excess > BROKEN / 10)
        worst = broken[np.argsort(-excess[broken])[: int(ENTERING * len(lp.x)) + 1]]
        rows, master, last = np.r_[staying, worst], Master(instance), lp
        master.add_rows(matrix[rows], rhs[rows])
        lp = Relaxation(master)
        lp.add_options(last.options.entries)
        lp.x, lp.y = lp.options.carry(last.options, last.x), np.r_[last.y[:first], prices[rows]]
        lp.stepper = last.stepper
