"""Revising a plan: the best value, less a charge on all that changes.

A charge is only another value for each entry, so any method can solve that. Its bound would be for
the charged value, though. A second, shorter run with no charge proves the bound that is reported,
and shows what a plan could gain that was free to change everything.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from hybrid.instance.departures import Charge, Departures
from hybrid.instance.encoding import Encoding
from hybrid.model.base.errors import InputError, refuse
from hybrid.model.base.thresholds import OPTIMAL_GAP
from hybrid.model.changes import changed_area, changes
from hybrid.model.check.checker import check_rows
from hybrid.model.problem import Problem
from hybrid.model.reference import as_reference
from hybrid.model.result import Progress, Result, Revision
from hybrid.model.schedule import Schedule, rows_of
from hybrid.model.work import Work
from hybrid.solver.bound.bounding import KeptLp
from hybrid.solver.improve.rework import Earlier
from hybrid.solver.memory import Memory, Watch, offer_nearest
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from hybrid.solver.run.clock import Clock
from hybrid.solver.run.team import Team
from hybrid.solver.solving import result_of, search

SECONDS = 10.0
FRESH_SHARE = 0.3  # of the time, for the run with no charge
LEAST_FRESH_SECONDS = 0.1

Plan = Result | Schedule | Work


@dataclass(frozen=True)
class Request:
    plan: Plan
    change_cost: float | None = None
    keep: int = 0
    improve: bool = False

    def faults(self, problem: Problem) -> Iterator[str]:
        cost, periods = self.change_cost, problem.plan.periods
        if not (cost is None or (isinstance(cost, Real) and 0 <= float(cost) < math.inf)):
            yield f"change_cost must be a number, 0 or more, not {cost!r}"
        if not (isinstance(self.keep, Integral) and 0 <= int(self.keep) <= periods):
            yield f"keep must be a number of periods, 0 to {periods}, not {self.keep!r}"

    def departures(self, problem: Problem) -> Departures:
        plan = self.plan.schedule if isinstance(self.plan, Result) else self.plan
        if plan is None:
            raise InputError("that result has no schedule to revise")
        (work, _), named = as_reference(problem, plan), None
        if not isinstance(plan, Work):
            with suppress(InputError):  # the plan may be for other prescriptions, or more periods
                named = rows_of(problem, plan)
        return Departures(problem, work, named)


def revise(
    problem: Problem,
    plan: Result | Schedule,
    *,
    change_cost: float | None = None,
    keep: int = 0,
    improve: bool = False,
    time_limit: float = SECONDS,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Result:
    """A legal schedule that departs from `plan` only where it must, or where that gains enough.

    Enough is `change_cost` for each unit of changed area. Without one, the charge is small and
    follows the forest's values, and a plan that is still legal comes back as it is, unless it is to
    `improve`. The first `keep` periods stay as they are, wherever a stand is still allowed that.
    The objective and the bound leave out the charge. The other keywords are those of `solve`.
    """
    request, watch = Request(plan, change_cost, keep, improve), Watch(on_progress, stop)
    given = Options.given(time_limit=time_limit, **options)
    return revise_in(Memory(problem), request, given, watch)


class ChargedBoard(Board):
    """It works with the charged value, and shows the true one, beside a bound on that."""

    true_bound = math.inf

    def progress(self) -> Progress:
        """The time left includes that of the run that follows."""
        progress = super().progress()
        if progress.seconds_left is None:
            return progress
        left = progress.seconds_left + FRESH_SHARE * self.options.time_limit
        return replace(progress, seconds_left=left)

    def shown(self) -> tuple[float | None, float | None]:
        objective = None if self.verdict is None else self.verdict.objective
        bound = max(self.true_bound, -math.inf if objective is None else objective)
        return objective, bound if math.isfinite(self.true_bound) else None


def revise_in(memory: Memory, request: Request, options: Options, watch: Watch) -> Result:
    problem, clock = memory.problem, Clock(options)
    refuse(request.faults(problem))
    departures, encoding = request.departures(problem), memory.encoding()
    if encoding is None or not encoding.instance.choices.sizes.all():
        return memory.solve(options, watch)  # which says why no schedule is legal
    cost = request.change_cost
    charge = departures.default_charge(encoding) if cost is None else Charge(float(cost))
    board = _charged_board(encoding, departures, request, charge, options, clock)
    board.true_bound, team = memory.bound, Team(board, *watch)
    lp = _mend(team, departures, request, memory.lp)
    fresh = None if team.interrupted else _solve_afresh(memory, team, departures, options, lp)
    board.true_bound = memory.bound
    if fresh is not None and board.choice is None:
        if fresh.schedule is None:
            return replace(fresh, seconds=clock.elapsed, options=options.stated)
        if not board.encoding.allows(rows := rows_of(problem, fresh.schedule)).all():
            return _cannot_keep(result_of(team), request.keep, options)
        board.offer(board.encoding.choice(rows), "fresh plan")
    result = replace(result_of(team), options=options.stated)
    if fresh is not None:
        warnings = tuple(dict.fromkeys((*result.warnings, *fresh.warnings)))
        result = replace(result, warnings=warnings, rule_costs=fresh.rule_costs)
    return replace(result, revision=_revision(result, fresh, departures, charge, request.keep))


def _revision(
    result: Result, fresh: Result | None, departures: Departures, charge: Charge, keep: int
) -> Revision | None:
    if result.schedule is None or result.objective is None:
        return None
    problem, best = departures.problem, None if fresh is None else fresh.objective
    work = Work.of(problem.catalogue, rows_of(problem, result.schedule))
    found = changes(problem, departures.earlier, work)
    earlier = check_rows(problem, departures.rows).objective
    return Revision(
        changes=found,
        changed_area=changed_area(found),
        change_cost=charge.cost,
        least_area=charge.least_area,
        kept_periods=int(keep),
        earlier_objective=earlier,
        cost=earlier - result.objective,
        fresh_gain=None if best is None else max(best - result.objective, 0.0),
    )


def _charged_board(
    encoding: Encoding,
    departures: Departures,
    request: Request,
    charge: Charge,
    options: Options,
    clock: Clock,
) -> ChargedBoard:
    allowed = departures.keeping(request.keep, encoding.allowed())
    charged = encoding.masked(allowed, departures.nearness, -departures.charges(charge))
    # A gap that counts as optimal has room for several changes that do not pay.
    own = replace(options, gap=options.gap * (options.gap > OPTIMAL_GAP))
    clock.shorten(1 - FRESH_SHARE)
    return ChargedBoard(encoding.problem, own, clock, charged)


def _mend(
    team: Team, departures: Departures, request: Request, kept: KeptLp | None
) -> KeptLp | None:
    """Put the revised plan on the board. Returns the LP that it took, if any."""
    board = team.board
    rows, start, is_legal = offer_nearest(board, departures, "earlier plan")
    is_same = is_legal and (rows == departures.rows).all() and departures.is_exact
    if is_same and request.change_cost is None and not request.improve:
        return None
    earlier = Earlier(start, (rows != departures.rows)[board.encoding.stands])
    run = search(team, start, kept, earlier)
    return run.bounder.kept if run and run.bounder else None


def _solve_afresh(
    memory: Memory, team: Team, departures: Departures, options: Options, lp: KeptLp | None
) -> Result:
    """To the caller, the revised plan stays the best so far, and the clock runs on."""
    board, around, share = team.board, None, 1.0
    if board.choice is not None:
        memory.note(rows := board.encoding.rows(board.choice))
        around, share = rows != departures.rows, FRESH_SHARE
    left = options.time_limit + team.compile_seconds - board.clock.elapsed
    seconds = min(max(left, LEAST_FRESH_SECONDS), share * options.time_limit)
    iterations = options.iterations and math.ceil(share * options.iterations)

    def show(progress: Progress) -> None:
        assert team.on_progress is not None and isinstance(board, ChargedBoard)
        board.true_bound = min(memory.bound, math.inf if progress.bound is None else progress.bound)
        shown = board.progress()
        team.on_progress(replace(shown, phase="bounding", seconds_left=progress.seconds_left))

    own = replace(options, time_limit=seconds, iterations=iterations)
    fresh = memory.solve(own, Watch(team.on_progress and show, team.stop), lp=lp, around=around)
    team.interrupted = fresh.interrupted
    return fresh


def _cannot_keep(result: Result, keep: int, options: Options) -> Result:
    """The problem itself has a legal schedule, so it is not called infeasible."""
    periods = "period 1 as it is" if keep == 1 else f"the first {keep} periods as they are"
    found = "No legal plan keeps" if result.status == "infeasible" else "None was found that keeps"
    conflict = f"{found} {periods}, though there is one that changes them. Keep fewer periods."
    return replace(result, status="unknown", conflicts=(conflict,), options=options.stated)
