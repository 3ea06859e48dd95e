"""Why there is no legal schedule, and the smallest relief that a short search finds.

A relief is a schedule that breaks one rule only, by as little as it can.
"""

import time

import numpy as np

from hybrid.instance import legality
from hybrid.instance.encoding import Encoding
from hybrid.instance.instance import IDLE, Instance
from hybrid.instance.pinning import with_bans
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.sets import Sets
from hybrid.model.check.checker import check
from hybrid.model.check.obstacles import locked_stands
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.tally import Tally
from hybrid.model.check.verdict import Verdict, Violation
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of, schedule_of
from hybrid.search.anneal import anneal, rescue
from hybrid.search.search import Effort, Search
from hybrid.solver.explain.advice import advice
from hybrid.solver.explain.ceilings import ceilings
from hybrid.solver.explain.obligations import SHOWN, least_prescriptions, unavoidable
from hybrid.solver.run.board import Board

LOCK = "lock"
KEPT_FOR_RELIEFS = 0.25  # of the time, however long the search for a clash would take
# A relief is sought in this many coolings, each of some moves and sweeps and ending in a rescue.
COOLINGS, MOVES, SWEEPS = 2, 50_000, 500
ANNEALING, RESCUING = 0.8, 0.2
LOCK_SIZE = 0.1  # giving up a lock is ranked with missing a limit by this share


def explain(board: Board, base: Ints | None, seconds: float) -> tuple[tuple[str, ...], Schedule]:
    """The conflicts in a planner's terms, and the illegal schedule that comes nearest."""
    problem, end = board.problem, time.monotonic() + seconds
    lines = unavoidable(board, base is not None, end - KEPT_FOR_RELIEFS * seconds)
    rules = [d.rule for d in problem.demands if _hard_rows(board.encoding, d.rule).any()]
    rules += [LOCK] * problem.has_locks
    reliefs = []
    for k, rule in enumerate(rules):
        share = (end - time.monotonic()) / (len(rules) - k + 1)
        schedule = _relieve(board, base, rule, share) if share > 0 else None
        verdict = None if schedule is None else check(problem, schedule)
        if schedule is not None and verdict is not None:
            if verdict.feasible:
                board.offer(board.encoding.choice(rows_of(problem, schedule)), "relief")
            elif all(violation.rule == rule for violation in verdict.violations):
                reliefs.append((rule, verdict, schedule))
    reliefs.sort(key=lambda relief: _size(relief[1]))
    nearest = board.expand(board.nearest[1]) if board.nearest else _least(board, base)
    nearest = reliefs[0][2] if reliefs else nearest
    lines += ceilings(board, end)
    lines += [_advice(problem, *relief) for relief in reliefs]
    if not reliefs and (rules or problem.prescriptions is None):
        faults = some_of(check(problem, nearest).violations)
        lines.append(
            f"No single rule was found whose loosening is enough. At the nearest: {faults}."
        )
    return tuple(lines), nearest


def _least(board: Board, base: Ints | None) -> Schedule:
    """The cuts that must be made and no others, of which as many as possible fit."""
    chosen = least_prescriptions(board)
    if base is None and board.problem.prescriptions is not None:
        search = Search(board.instance, np.random.SeedSequence(0))
        search.start()
        placed = board.encoding.rows(search.state.choice)
        chosen = np.where(placed == UNKNOWN, chosen, placed)
    return schedule_of(board.problem, chosen)


def _hard_rows(encoding: Encoding, rule: str) -> Flags:
    rows, demands = encoding.stated.rows, encoding.problem.demands
    numbers = [k for k, demand in enumerate(demands) if demand.rule == rule]
    return np.isin(rows.limits["rule"], numbers) & np.isinf(rows.charge)


def _relieve(board: Board, base: Ints | None, rule: str, seconds: float) -> Schedule | None:
    """Anneal with no aim but to break `rule` as little as possible."""
    encoding, instance = board.encoding, board.encoding.stated.valued(0.0)
    if rule == LOCK:
        (encoding, instance), base = _aiming_at_locks(board.problem), None
    rows = instance.rows
    charge = np.where(_hard_rows(encoding, rule), 1, rows.charge)
    instance = with_bans(instance._replace(rows=rows.charged(charge).where(np.isinf(rows.charge))))
    search = Search(instance, np.random.SeedSequence(0), fallback=base)
    if not search.start():
        return None
    for _ in range(COOLINGS):
        effort = Effort(MOVES + SWEEPS * search.sweep, seconds / COOLINGS)
        anneal(search, effort.share(ANNEALING))
        rescue(search, effort.share(RESCUING))
    if search.best_objective == -np.inf:
        return None
    return schedule_of(board.problem, encoding.rows(search.state.best))


def _aiming_at_locks(problem: Problem) -> tuple[Encoding, Instance]:
    """The problem with no locks, in which an option is worth the locks that it would keep."""
    encoding = Encoding(problem.without_locks(), apart=locked_stands(problem))
    instance, catalogue = encoding.stated, problem.catalogue
    offered: Sets = legality.offered(problem)
    broken = legality.broken_locks(problem, legality.histories(problem), offered)
    idle = encoding.rows(np.full(instance.choices.size, IDLE)) - catalogue.first[catalogue.kind]
    stand, options = encoding.stands[instance.choices.owners()], instance.choices.items
    when_idle = broken[offered.start[stand] + idle[stand].clip(0)]
    kept = when_idle - broken[offered.start[stand] + instance.options["number"][options]]
    values, scale = np.zeros(len(instance.options)), catalogue.scale[stand]
    values[options] = np.where(options == IDLE, 0, kept / np.where(scale > 0, scale, 1))
    return encoding, instance.valued(values)


def _size(verdict: Verdict) -> float:
    """How much is asked: the sum of the misses, each as a share of its limit."""
    return sum(
        LOCK_SIZE
        if v.amount is None or v.limit is None
        else abs(v.amount - v.limit) / max(abs(v.amount), abs(v.limit))
        for v in verdict.violations
    )


def _advice(problem: Problem, rule: str, verdict: Verdict, schedule: Schedule) -> str:
    found = f"alone is enough. The least miss found: {some_of(verdict.violations)}."
    if rule == LOCK:
        return f"Loosening the locks {found}"
    demand = next(demand for demand in problem.demands if demand.rule == rule)
    tally = Tally(demand, Outcome(problem, rows_of(problem, schedule)))
    return f"Loosening {demand.setting} {found} {advice(tally)}"


def some_of(violations: tuple[Violation, ...], most: int = SHOWN) -> str:
    """The first few messages, and how many more there are."""
    more = [f"and {len(violations) - most:,} more"] * (len(violations) > most)
    return "; ".join([*(violation.named for violation in violations[:most]), *more])
