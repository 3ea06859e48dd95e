"""Why there is no legal schedule, and the smallest relief that a short search finds.

A relief is a schedule that breaks one rule only, by as little as it can.
"""

import time
from collections.abc import Iterator

import numpy as np

from hybrid.formulations.master import Master
from hybrid.instance import legality
from hybrid.instance.encoding import Encoding
from hybrid.instance.instance import IDLE, Instance
from hybrid.model.arrays import Flags, Ints
from hybrid.model.catalogue import UNKNOWN
from hybrid.model.checker import check
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, rows_of, schedule_of
from hybrid.model.sets import Sets
from hybrid.model.thresholds import floor
from hybrid.model.verdict import Verdict, Violation
from hybrid.relax.pool import make_pool
from hybrid.relax.relaxation import Relaxation
from hybrid.search.anneal import anneal
from hybrid.search.search import Effort, Search
from hybrid.solver.board import Board
from hybrid.solver.obligations import SHOWN, least_rows, unavoidable

_SETTINGS = {
    "flow": "rules.flow",
    "min_volume": "rules.min_volume",
    "max_volume": "rules.max_volume",
    "ending_age": "rules.min_ending_age",
    "lock": "the locks",
}


def explain(board: Board, base: Ints | None, seconds: float) -> tuple[tuple[str, ...], Schedule]:
    """The conflicts in a planner's terms, and the illegal schedule that comes nearest."""
    problem, end = board.problem, time.monotonic() + seconds
    lines = unavoidable(board, base is not None, end - seconds / 4)
    rules = [rule for rule in _SETTINGS if _applies(board, rule)]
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
    lines += _ceilings(board, end)
    lines += [_advice(problem, rule, verdict) for rule, verdict, _ in reliefs]
    if not reliefs and (rules or problem.prescriptions is None):
        faults = some_of(check(problem, nearest).violations)
        lines.append(
            f"No single rule was found whose loosening is enough. At the nearest: {faults}."
        )
    return tuple(lines), nearest


def _least(board: Board, base: Ints | None) -> Schedule:
    """The cuts that must be made and no others, of which as many as possible fit."""
    rows = least_rows(board)
    if base is None and board.problem.prescriptions is not None:
        search = Search(board.instance, np.random.SeedSequence(0))
        search.start()
        placed = board.encoding.rows(search.state.choice)
        rows = np.where(placed == UNKNOWN, rows, placed)
    return schedule_of(board.problem, rows)


def _applies(board: Board, rule: str) -> bool:
    return (
        board.problem.has_locks if rule == "lock" else bool(_hard_rows(board.instance, rule).any())
    )


def _hard_rows(instance: Instance, rule: str) -> Flags:
    return instance.rows.of_rule(rule) & np.isinf(instance.rows.charge)


def _relieve(board: Board, base: Ints | None, rule: str, seconds: float) -> Schedule | None:
    """Anneal with no aim but to break `rule` as little as possible."""
    encoding, instance = board.encoding, board.instance.valued(0.0)
    if rule == "lock":
        (encoding, instance), base = _aiming_at_locks(board.problem), None
    rows = instance.rows
    rows = rows.charged(np.where(_hard_rows(instance, rule), 1, rows.charge)).where(
        np.isinf(rows.charge)
    )
    search = Search(instance._replace(rows=rows), np.random.SeedSequence(0), fallback=base)
    if not search.start():
        return None
    for _ in range(2):
        anneal(search, Effort(50_000 + 500 * search.sweep, seconds / 2))
    if search.best_objective == -np.inf:
        return None
    return schedule_of(board.problem, encoding.rows(search.state.best))


def _aiming_at_locks(problem: Problem) -> tuple[Encoding, Instance]:
    """The problem with no locks, in which an option is worth the locks that it would keep."""
    locked = np.array((problem.forced_cuts | problem.forbidden).any(axis=1))
    named = [*problem.follow, *(stand for stand, _ in problem.avoid)]
    locked[[problem.forest.position[stand] for stand in named]] = True
    encoding = Encoding(problem.without_locks(), apart=locked)
    instance, catalogue = encoding.instance, problem.catalogue
    rows: Sets = legality.offered(problem)
    broken = legality.broken_locks(problem, legality.histories(problem), rows)
    idle = encoding.rows(np.full(instance.choices.size, IDLE)) - catalogue.first[catalogue.kind]
    stand, options = encoding.stands[instance.choices.owners()], instance.choices.items
    when_idle = broken[rows.start[stand] + idle[stand].clip(0)]
    kept = when_idle - broken[rows.start[stand] + instance.options["number"][options]]
    values, scale = np.zeros(len(instance.options)), catalogue.scale[stand]
    values[options] = np.where(options == IDLE, 0, kept / np.where(scale > 0, scale, 1))
    return encoding, instance.valued(values)


def _ceilings(board: Board, end: float) -> Iterator[str]:
    """The periods that cannot yield their minimum, even with no thought for the others."""
    instance, rows, pool = board.instance.valued(0.0), board.instance.rows, None
    least = board.problem.rules.volume_limits(board.problem.plan.periods)[0]
    if not instance.choices.sizes.all():
        return
    for k in np.flatnonzero(rows.of_rule("min_volume")):
        t, prices = rows.limits["period"][k], rows.limits["unit"] * (np.arange(rows.size) == k)
        yields = instance.valued(instance.priced(prices)).without_rows()
        most = instance.choices.reduce(np.maximum, yields.entry_values()).sum()
        stop = time.monotonic() + (end - time.monotonic()) / 3
        if time.monotonic() < stop and most > 0:
            pool = pool or make_pool(instance, 40 * instance.choices.size + 1000)
            lp = Relaxation(Master(yields), pool)
            while lp.iterations < 3000 and time.monotonic() < stop and not lp.error < 1e-6:
                most = min(most, lp.advance())
        if 0 <= most < floor(least[t - 1]):
            yield f"Period {t} can yield at most {most:,.1f} of the {least[t - 1]:,.1f} required."


def _size(verdict: Verdict) -> float:
    """How much is asked: each miss as a share of its limit, and a lock as a tenth."""
    return sum(
        0.1
        if v.amount is None or v.limit is None
        else abs(v.amount - v.limit) / max(v.amount, v.limit)
        for v in verdict.violations
    )


def _advice(problem: Problem, rule: str, verdict: Verdict) -> str:
    line = f"Loosening {_SETTINGS[rule]} alone is enough. The least miss found: "
    line += f"{some_of(verdict.violations)}."
    volume = np.array([period.volume for period in verdict.periods])
    if rule == "flow" and problem.rules.flow:
        if not volume[:-1].all():
            return f"{line} Set rules.flow_penalty to allow that at a price."
        ratios = [*(volume[1:] / volume[:-1]), *problem.rules.flow]
        band = [
            float(np.floor(min(ratios) * 1000) / 1000),
            float(np.ceil(max(ratios) * 1000) / 1000),
        ]
        return f"{line} Set rules.flow = {band}."
    if rule == "ending_age" and verdict.ending_age is not None:
        return f"{line} Set rules.min_ending_age = {np.floor(verdict.ending_age * 100) / 100:g}."
    least, most = problem.rules.volume_limits(len(volume))
    limits = {
        "min_volume": np.minimum(least, np.floor(volume)),
        "max_volume": np.maximum(most, np.ceil(volume)),
    }
    if rule in limits:
        return f"{line} Set rules.{rule} = [{', '.join(f'{v:.12g}' for v in limits[rule])}]."
    return line


def some_of(violations: tuple[Violation, ...], most: int = SHOWN) -> str:
    """The first few messages, and how many more there are."""
    more = [f"and {len(violations) - most:,} more"] * (len(violations) > most)
    return "; ".join([*(violation.message for violation in violations[:most]), *more])
