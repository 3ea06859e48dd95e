"""Loosening a scenario that the past has left with no legal schedule, as little as will do."""

import math
import threading
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid.model.base.errors import listing
from hybrid.model.base.figures import amount
from hybrid.model.base.thresholds import floor
from hybrid.model.check.checker import check
from hybrid.model.check.obstacles import locked_stands
from hybrid.model.check.tally import FLOW
from hybrid.model.limits.demands import ENDING_AGE, Demand
from hybrid.model.limits.limit import PREFIX, Limit
from hybrid.model.limits.measures import VALUE
from hybrid.model.locks import LockTables
from hybrid.model.problem import Problem
from hybrid.model.result import Progress, Result
from hybrid.model.schedule import Schedule

SECONDS = 10.0  # for each search for a legal schedule
STIFFNESS = 10  # a unit that is missed costs this many times what the forest earns on one


class Easing:
    """`problem` is the one to write. Unless it `is_solvable`, `warnings` name the cause.

    Rules give way in this order: the `ties` to the past, the other linear rules, and locks. The
    rules of the map never do.
    """

    def __init__(self, problem: Problem, plan: Schedule, ties: Collection[str]) -> None:
        self.problem, self._plan = problem, plan
        self.warnings, self.is_solvable = list[str](), True
        self._verdict = check(problem, plan)
        if self._verdict.feasible or (first := self._search(problem)).schedule is not None:
            return
        hard = [own for own in problem.demands if own.limit.penalty is None]
        tied = {own.rule for own in hard if own.rule.removeprefix(PREFIX) in ties and own.is_limit}
        result = self._search(_without(problem, tied)) if tied else first
        if result.schedule is not None:
            self._ease(result.schedule, first)
        elif result.status == "infeasible":
            self._give_way(hard, tied, result)
        else:
            self._loosen(tied if first.status == "infeasible" else (), first)
            self.warnings.append(
                f"No legal schedule of the new scenario was found in {SECONDS:g} s. One may still "
                "exist; if solve finds none, it names the rules in the way."
            )

    def _search(self, problem: Problem, explain: bool = False) -> Result:
        """It ends at the first legal schedule, or with the proof that there is none."""
        from hybrid.solver.api import solve  # most advances need no solver, which is slow to load

        stop = threading.Event()

        def watch(progress: Progress) -> None:
            if progress.schedule is not None or (progress.phase == "explaining" and not explain):
                stop.set()

        result = solve(
            problem, start=self._plan, time_limit=SECONDS, threads=1, on_progress=watch, stop=stop
        )
        if result.interrupted and not stop.is_set():
            raise KeyboardInterrupt
        return result

    def _give_way(self, hard: list[Demand], tied: set[str], proof: Result) -> None:
        """From no hard linear rule at all, take back each kind of them that can be kept."""
        off = {own.rule for own in hard}
        result = self._search(_without(self.problem, off), explain=True)
        if (legal := result.schedule or self._drop_locks(off)) is None:
            self.is_solvable = result.status != "infeasible"
            found = "was found" if self.is_solvable else "exists"
            self.warnings.append(
                f"No legal schedule of the new scenario {found}, even with no limit on any output."
            )
            self.warnings += result.conflicts
            return
        kinds = defaultdict(set)
        for own in sorted(hard, key=lambda own: own.rule in tied):
            limit = own.limit
            kind = own.rule in tied, limit.output, limit.ages, limit.by, limit.total, *limit.edges
            kinds[kind if own.is_limit and limit.by else own.rule].add(own.rule)
        for rules in kinds.values():
            for problem in self._ways_to_keep(rules):
                if found_now := self._legal(_without(problem, off - rules), legal):
                    legal, off = found_now, off - rules
                    self._set_ending_age(problem.rules.min_ending_age)
                    break
        self._ease(legal, proof)

    def _ways_to_keep(self, rules: set[str]) -> Iterable[Problem]:
        """The ending age has no penalty, so it may fall to what the rest of the plan leaves."""
        yield self.problem
        age, asked = self._verdict.ending_age, self.problem.rules.min_ending_age
        if ENDING_AGE in rules and age is not None and asked is not None and age < asked:
            yield _with_ending_age(self.problem, age)

    def _legal(self, problem: Problem, known: Schedule) -> Schedule | None:
        return known if check(problem, known).feasible else self._search(problem).schedule

    def _set_ending_age(self, age: float | None) -> None:
        if age is not None and age < floor(asked := self.problem.rules.min_ending_age or 0):
            self.problem = _with_ending_age(self.problem, age)
            self.warnings.append(
                f"rules.min_ending_age of {amount(asked)} can no longer be met, after what "
                f"happened, so it is now {amount(self.problem.rules.min_ending_age or 0)}."
            )

    def _drop_locks(self, off: set[str]) -> Schedule | None:
        """Free the stands at which the plan is illegal, then lock again each one that can be."""
        forest, locked = self.problem.forest, locked_stands(self.problem)
        named = {forest.position[own] for found in self._verdict.violations for own in found.stands}
        free, bare = {v for v in named if locked[v]}, _without(self.problem, off)
        if not free or (legal := self._search(_unlocked(bare, free)).schedule) is None:
            return None
        for stand in sorted(free):
            if found := self._legal(_unlocked(bare, free - {stand}), legal):
                legal, free = found, free - {stand}
        if free:
            self.problem = _unlocked(self.problem, free)
            self.warnings.append(
                f"stand {listing(forest.names(sorted(free)))} can no longer be cut as a lock asks, "
                "after what happened around it, so that lock is dropped."
            )
        return legal

    def _ease(self, legal: Schedule, search: Result) -> None:
        """Loosen just the rules that this schedule breaks, so that it is legal."""
        verdict = check(self.problem, legal)
        broken = {violation.rule for violation in verdict.violations}
        if ENDING_AGE in broken:
            self._set_ending_age(verdict.ending_age)
        self._loosen(broken - {ENDING_AGE}, search)

    def _loosen(self, rules: Collection[str], search: Result) -> None:
        problem, changed = self.problem, dict[str, Any]()
        limits, said = dict(problem.limits), []
        worth = _most(Demand(problem, VALUE, VALUE, Limit(VALUE, min=0)))
        for demand in (own for own in problem.demands if own.rule in rules):
            penalty = float(f"{STIFFNESS * worth / _most(demand):.2g}")
            said.append(f"{demand.setting} ({amount(penalty)})")
            name = demand.rule.removeprefix(PREFIX)
            if demand.rule == FLOW:
                changed["flow_penalty"] = penalty
                continue
            if not demand.is_limit:  # rules.min_volume and rules.max_volume have no penalty
                changed[name] = None
                while name in limits:
                    name += "_rule"
            limits[name] = replace(demand.limit, penalty=penalty)
        if said:
            self.problem = problem.with_changes(
                rules=replace(problem.rules, **changed), limits=limits
            )
            cause = "exists" if search.status == "infeasible" else f"was found in {SECONDS:g} s"
            self.warnings.append(
                f"After what happened, no schedule that keeps every rule {cause}. So these may now "
                f"be missed, at this penalty for each unit: {listing(said)}."
            )


def _most(demand: Demand) -> float:
    """The most that the stands can add to a rule's output at once, or else 1."""
    return float(np.abs(demand.reach).sum(axis=1).max(initial=0)) or 1.0


def _with_ending_age(problem: Problem, age: float) -> Problem:
    rules = replace(problem.rules, min_ending_age=math.floor(round(age * 100, 6)) / 100)
    return problem.with_changes(rules=rules)


def _unlocked(problem: Problem, stands: set[int]) -> Problem:
    """Without the locks that can force a cut of these stands."""
    tables, names = LockTables(problem), {problem.forest.ids[v] for v in stands}
    tables.forced[sorted(stands)] = False
    tables.windows = {own for own in tables.windows if own[0] not in stands}
    tables.follow = {name: own for name, own in tables.follow.items() if name not in names}
    tables.avoid = dict.fromkeys(own for own in tables.avoid if own[0] not in names)
    return problem.with_lock_tables(tables)


def _without(problem: Problem, rules: Collection[str]) -> Problem:
    settings = (own.setting for own in problem.demands if own.rule in rules and not own.is_limit)
    off: dict[str, Any] = dict.fromkeys(setting.removeprefix("rules.") for setting in settings)
    limits = {name: own for name, own in problem.limits.items() if PREFIX + name not in rules}
    return problem.with_changes(rules=replace(problem.rules, **off), limits=limits)
