"""How little a plan changes, and how little it loses, when one of its cuts is banned."""

import math
import tempfile
import threading
import time
from argparse import Namespace
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from experiments.cases import Case
from experiments.lab import Lab, Run
from experiments.tables import figure, table
from hybrid import InputError, Lock, Progress, Result, Solver, solve, write_result
from hybrid.model.check.outcome import Outcome
from hybrid.model.schedule import rows_of

CLOSE = 1e-3  # of the command's value, within which a kept solver's plan counts


class Plan:
    """One solve of a case, kept open and also stored. It is made when a run first needs it."""

    def __init__(self, lab: Lab, case: Case, seconds: float, folder: Path) -> None:
        self.lab, self.case, self.seconds, self.folder = lab, case, seconds, folder

    @cached_property
    def solver(self) -> Solver:
        solver = Solver(self.case.problem)
        self.result = solver.solve(time_limit=self.seconds, threads=self.lab.threads)
        if self.result.schedule is None or not self.result.schedule.periods.any():
            raise InputError(f"{self.case.name}: its plan has no cut to ban")
        write_result(solver.problem, self.result, self.folder)
        return solver

    def revised(self, *flags: str) -> Run:
        """By the command. Its trace has the earlier plan alone."""
        assert self.solver.schedule is not None
        run = self.lab.command(self.case, ["revise", str(self.folder), *flags])
        return replace(run, trace=[[0.0, self.result.objective, self.result.bound]])

    def banned(self, number: int, seconds: float) -> Run:
        """The command's revision for a random ban, with the kept solver's seconds to come close."""
        problem, schedule = self.solver.problem, self.result.schedule
        assert schedule is not None
        cuts = np.argwhere(Outcome(problem, rows_of(problem, schedule)).clearcut)
        stand, period = np.random.default_rng(0).permutation(cuts)[number % len(cuts)].tolist()
        ban = f"{problem.forest.ids[stand]}@{period}"
        run = self.revised("--forbid", ban, "--time-limit", f"{seconds:g}")
        return replace(run, seconds=self._time_to(_lock(ban), run.value, seconds), note=ban)

    def _time_to(self, lock: Lock, value: float | None, seconds: float) -> float:
        began, stop, took = time.monotonic(), threading.Event(), [math.inf]

        def note(progress: Progress | Result) -> None:
            if value and progress.objective and progress.objective >= value - CLOSE * abs(value):
                took.append(time.monotonic() - began)
                stop.set()

        self.solver.lock(lock)
        result = self.solver.revise(
            self.result, time_limit=seconds, threads=self.lab.threads, on_progress=note, stop=stop
        )
        note(result)  # a run may end between two reports
        self.solver.unlock(lock)
        return min(took)


def revisions(lab: Lab, cases: list[Case], args: Namespace) -> str:
    """Stands changed, value lost and seconds taken when one planned cut is banned."""
    rows = []
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(_row(Plan(lab, case, args.time_limit, Path(folder)), args))
    header = ["case", "stands changed: median", "9 in 10", "most", "with nothing asked"]
    header += ["cost %: median", "most", "most behind fresh %", "kept solver, s: median", "most"]
    return table(header, rows)


def _row(plan: Plan, args: Namespace) -> list[str]:
    lab, case, what = (
        plan.lab,
        plan.case,
        f"revise {args.revise_limit:g} s after {plan.seconds:g} s",
    )

    def banned(k: int) -> Run:
        return lab.once(case, f"{what}, ban {k}", lambda: plan.banned(k, args.revise_limit))

    def fresh(ban: str) -> Run:
        def measure() -> Run:
            problem = case.problem.with_locks(_lock(ban))
            result = solve(problem, time_limit=plan.seconds, threads=lab.threads)
            return Run(result.objective, result.bound, result.seconds)

        return lab.once(case, f"solve {plan.seconds:g} s without {ban}", measure)

    runs = [banned(k) for k in range(args.bans)]
    limit = "--time-limit", f"{args.revise_limit:g}"
    unasked = lab.once(case, f"{what}, no ban", lambda: plan.revised(*limit))
    costs = [_behind(run.value, run.trace[0][1]) for run in runs]
    costliest = [runs[k] for k in np.argsort(costs)[::-1][: args.fresh]]
    behind = [_behind(run.value, fresh(run.note).value) for run in costliest]
    changed = [math.inf if run.changed is None else run.changed for run in runs]
    ninth = np.quantile(changed, 0.9, method="inverted_cdf")
    seconds = [run.seconds for run in runs]
    return [
        case.name,
        figure(float(np.median(changed)), 1),
        *(figure(count, 0) for count in (ninth, max(changed), unasked.changed)),
        *(figure(own, 3) for own in (np.median(costs), max(costs), max(behind, default=None))),
        *(figure(own) for own in (np.median(seconds), max(seconds))),
    ]


def _lock(ban: str) -> Lock:
    stand, _, period = ban.rpartition("@")
    return Lock("forbid", stand, int(period))


def _behind(value: float | None, other: float | None) -> float:
    if not other:
        return 0.0
    return math.inf if value is None else (other - value) / abs(other) * 100
