"""Why there is no legal schedule, and the smallest relief that a short search finds.

A relief is a schedule that breaks one rule only, by as little as it can.
"""

import time
from collections.abc import Iterator

import numpy as np

from hybrid.core.instance import Instance, make_instance
from hybrid.exact.master import Master
from hybrid.model.arrays import Ints
from hybrid.model.checker import check
from hybrid.model.errors import listing
from hybrid.model.limits import floor
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule
from hybrid.model.verdict import Verdict, Violation
from hybrid.relax.pool import make_pool
from hybrid.relax.program import Relaxation
from hybrid.search.anneal import anneal
from hybrid.search.search import Effort, Search
from hybrid.solver.board import Board

SHOWN = 8
_SETTINGS = {
    "flow": "rules.flow",
    "min_volume": "rules.min_volume",
    "max_volume": "rules.max_volume",
    "ending_age": "rules.min_ending_age",
    "lock": "the locks",
}
# No further cut can mend these.
_FINAL = ("operable", "lock", "area", "greenup", "max_volume", "ending_age")


def explain(board: Board, seconds: float) -> tuple[tuple[str, ...], Schedule]:
    """The conflicts in a planner's terms, and the illegal schedule that comes nearest."""
    problem, end = board.problem, time.monotonic() + seconds
    forced = Schedule(problem.forced)
    broken = check(problem, forced).violations
    lines = [_unavoidable(problem, v) for v in broken if v.rule in _FINAL][:SHOWN]
    if board.base is None and not lines:
        verb = "cannot" if board.bound == -np.inf else "could not"
        lines.append(
            f"The forced cuts {verb} all be grown into blocks of {problem.rules.min_block:g} "
            f"{problem.forest.area_unit} (rules.min_block) within the other rules."
        )
    rules = [rule for rule in _SETTINGS if _applies(board, rule)]
    reliefs = []
    for k, rule in enumerate(rules):
        share = (end - time.monotonic()) / (len(rules) - k + 1)
        schedule = _relieve(board, rule, share) if share > 0 else None
        verdict = None if schedule is None else check(problem, schedule)
        if schedule is not None and verdict is not None:
            if verdict.feasible:
                board.offer(schedule.periods[board.stands], "relief")
            elif all(violation.rule == rule for violation in verdict.violations):
                reliefs.append((rule, verdict, schedule))
    reliefs.sort(key=lambda relief: _size(relief[1]))
    nearest = board.expand(board.nearest[1]) if board.nearest else forced
    nearest = reliefs[0][2] if reliefs else nearest
    lines += _ceilings(board, end)
    lines += [_advice(problem, rule, verdict) for rule, verdict, _ in reliefs]
    if not reliefs:
        faults = some_of(check(problem, nearest).violations)
        lines.append(
            f"No single rule was found whose loosening is enough. At the nearest: {faults}."
        )
    return tuple(lines), nearest


def _unavoidable(problem: Problem, violation: Violation) -> str:
    if violation.rule == "area":
        unit = problem.forest.area_unit
        return (
            f"In period {violation.period} the forced cuts leave stands "
            f"{listing(violation.stands)} "
            f"bare, which form {violation.amount:,.2f} {unit}; the limit is {violation.limit:g}."
        )
    cause = "With only the forced cuts" if problem.forced.any() else "Even with no cut"
    return f"{cause}, {violation.message}."


def _applies(board: Board, rule: str) -> bool:
    if rule == "lock":
        return bool(board.problem.forced.any() or board.problem.forbidden.any())
    return bool(_hard_rows(board.instance, rule).any())


def _hard_rows(instance: Instance, rule: str) -> np.ndarray:
    return instance.rows_of(rule) & np.isinf(instance.rows["charge"])


def _relieve(board: Board, rule: str, seconds: float) -> Schedule | None:
    """Anneal with no aim but to break `rule` as little as possible."""
    problem, instance, stands = board.problem, board.instance, board.stands
    if rule == "lock":
        free = Problem(problem.forest, problem.plan, problem.rules, problem.volume)
        instance, stands = make_instance(free)
    options, rows = instance.options.copy(), instance.rows.copy()
    options["value"] = 0
    if rule == "lock":
        periods = np.arange(1, options.shape[1])
        options["value"][:, 1:] = problem.forced[stands, None] == periods
        options["value"][:, 1:] -= problem.forbidden[stands]
    else:
        rows["charge"][_hard_rows(instance, rule)] = 1
    rows = rows[np.isinf(instance.rows["charge"])]
    relaxed, base = instance._replace(options=options, rows=rows), board.base
    search = Search(relaxed, np.random.SeedSequence(0), fallback=None if rule == "lock" else base)
    if not search.start():
        return None
    for _ in range(2):
        anneal(search, Effort(50_000 + 500 * search.sweep, seconds / 2))
    if search.best_objective == -np.inf:
        return None
    whole: Ints = np.zeros(len(problem.forest), int)
    whole[stands] = search.state.best
    return Schedule(whole)


def _ceilings(board: Board, end: float) -> Iterator[str]:
    """The periods that cannot yield their minimum, even with no thought for the others."""
    instance = board.instance
    least = board.problem.rules.volume_limits(board.problem.plan.periods)[0]
    if not instance.allowed.any(axis=1).all():
        return
    pool = None
    for t in np.flatnonzero(least) + 1:
        options = instance.options.copy()
        options["value"] = options["volume"] * (np.arange(options.shape[1]) == t) * instance.allowed
        most, stop = options["value"].sum(), time.monotonic() + (end - time.monotonic()) / 3
        if time.monotonic() < stop and most > 0:
            pool = pool or make_pool(instance, 40 * len(options) + 1000)
            lp = Relaxation(
                Master(instance._replace(options=options, rows=instance.rows[:0])), pool
            )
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
