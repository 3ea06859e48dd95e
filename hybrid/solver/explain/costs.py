"""Estimates of what each rule costs: from the LP's prices, or from the LP without the rule."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.model.base.arrays import altered
from hybrid.model.base.thresholds import ceiling
from hybrid.model.problem import Problem
from hybrid.model.result import RuleCost
from hybrid.solver.bound.bounding import Bounder, Duals, best_options
from hybrid.solver.explain.prices import priced_costs
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board

ERROR = 1e-4  # of each LP, and so the smallest cost that shows
FINER = 4  # each is solved to this many times less, since a cost is a difference
POOL_STANDS = 8  # in a cluster: few, since the time is short
# A cost is given if its doubt is within this many errors, or within this part of the cost.
DOUBT_ERRORS, DOUBT_PART = 10, 3
NOISE = 1e-6  # of the bound
USE_SECONDS, ENTRY_SECONDS = 4e-7, 6e-7  # of building one, and a few of its rounds
AREA = "area", "removing the opening limit"


def rule_costs(board: Board, duals: Duals, seconds: float) -> tuple[RuleCost, ...]:
    """Rules whose LP is not solved within `seconds` are left out."""
    if board.verdict is None or board.bound is None:
        return ()
    prices = duals.prices
    if prices is None and best_options(board.instance) <= ceiling(board.verdict.objective):
        prices = np.zeros(board.instance.rows.size)  # every stand is at its best
    costs = [] if prices is None else [*priced_costs(board, prices)]
    size = abs(board.bound) or float(board.instance.worth().mean())
    if duals.area_cost is not None:
        costs.append(_cost(*AREA, duals.area_cost, ERROR * size))
    variants, end = [*loosenings(board.problem)], time.monotonic() + seconds
    if duals.area_cost is None and board.problem.rules.min_block:  # the run's first LP had none
        variants.insert(0, (*AREA, lambda: board.problem))
    if variants and _has_time(board, seconds):
        problems = [lambda: board.problem, *(problem for *_, problem in variants)]
        kinds = ["cluster", *("no-area" if each[:2] == AREA else "cluster" for each in variants)]
        threads = board.options.threads
        rounds = [-(-(len(problems) - k) // threads) for k in range(len(problems))]
        with ThreadPoolExecutor(threads) as pool:
            base, *others = pool.map(_lp_value, problems, kinds, [end] * len(problems), rounds)
        for (rule, change, _), (value, error) in zip(variants, others, strict=True):
            gain, doubt = value - base[0], error + base[1]
            if doubt < max(DOUBT_ERRORS * ERROR * size, gain / DOUBT_PART):
                costs.append(_cost(rule, change, gain, doubt + NOISE * size))
    return tuple(costs)


def will_estimate(board: Board, seconds: float) -> bool:
    """Whether some rule has no price, and its cost can be estimated within `seconds`."""
    return _has_time(board, seconds) and any(loosenings(board.problem))


def _has_time(board: Board, seconds: float) -> bool:
    """Whether there is time to build the LPs of loosened problems, which nothing can interrupt."""
    instance = board.instance
    building = USE_SECONDS * len(instance.uses) + ENTRY_SECONDS * len(instance.choices.items)
    return seconds > building


def loosenings(problem: Problem) -> Iterator[tuple[str, str, Callable[[], Problem]]]:
    """For each rule without a price: its name, the change, and what makes the problem after it."""
    rules, forest = problem.rules, problem.forest

    def changed(stands: dict[str, Any] | None = None, **keys: Any) -> Callable[[], Problem]:
        return lambda: problem.with_changes(
            forest=altered(forest, **stands or {}), rules=replace(rules, **keys)
        )

    if problem.has_locks:
        yield "lock", "removing the locks", problem.without_locks
    if problem.greenup.max() > 1:
        shorter = {"greenup": (problem.greenup - 1).clip(1)}
        yield "greenup", "a green-up one period shorter", changed(shorter)
    if rules.min_block:
        yield "min_block", "removing the minimum block", changed(min_block=None)
    if problem.bare_until.any():
        grown = {"last_cut": np.full(len(forest), np.nan)}
        yield "last_cut", "ignoring the recent cuts", changed(grown)
    if rules.greenup_kind == "static":
        yield "greenup_kind", "dynamic green-up", changed(greenup_kind="dynamic")
    if rules.oversize == "skip" and (problem.oversize & problem.operable.any(axis=1)).any():
        yield "oversize", "cutting oversize stands alone", changed(oversize="alone")


def _lp_value(
    problem: Callable[[], Problem], kind: str, end: float, rounds: int
) -> tuple[float, float]:
    """The LP's value and its doubt, in one of the `rounds` that are left until `end`."""
    seconds = (end - time.monotonic()) / rounds
    if seconds <= 0:
        return 0.0, np.inf
    bounder = Bounder(Board(problem(), Options(time_limit=seconds)), kind, most_stands=POOL_STANDS)
    bounder.solve(ERROR / FINER)
    return bounder.lp.bound, abs(bounder.lp.bound - bounder.lp.estimate)


def _cost(rule: str, change: str, gain: float, noise: float) -> RuleCost:
    binding = bool(gain > noise)
    return RuleCost(rule, binding, change, float(gain) if binding else 0.0)
