"""The paper's two tables, the quality of the heuristics, and the worth of a warm start."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Literal

from experiments.cases import Case
from experiments.lab import SOME_CUT, Lab, Run, points
from experiments.models import branch
from experiments.roots import root
from experiments.tables import best, figure, spread, table
from hybrid import solve
from hybrid.model.base.thresholds import OPTIMAL_GAP, gap_percent

KINDS = ("cell", "cluster")
STARTS = {"cold": False, "warm": True}
Method = Literal["anneal", "tabu", "auto"]
METHODS: tuple[Method, ...] = ("anneal", "tabu", "auto")
REFERENCE_SECONDS = 60


def formulations(lab: Lab, cases: list[Case], args: Namespace) -> str:
    """The paper's Table 1: root gap, and final gap or time, of both formulations."""
    rows = []
    for case in [variant for hard in cases for variant in _with_elastic(hard, args.flow_penalty)]:
        runs = _branches(lab, case, args.time_limit)
        value = best(run.value for run in (_reference(lab, case, args), *runs.values()))
        row = [case.name]
        lps = lab.side_by_side(partial(root, lab, case, kind) for kind in KINDS)
        for kind, lp in zip(KINDS, lps, strict=True):
            row.append(_root_gap(value, lp))
            row += [_ending(runs[kind, start]) for start in STARTS]
        rows.append(row)
    return table(["case", *(f"{k} {c}" for k in KINDS for c in ("root", *STARTS))], rows)


def increment(lab: Lab, cases: list[Case], args: Namespace) -> str:
    """The paper's Table 2: the gain from removing the area rule, as a proven interval."""
    rows = []
    for case in cases:
        forest = case.problem.forest
        # A stand that the limit itself excludes comes into play too.
        free = replace(
            case, settings=(*case.settings, f"rules.max_opening={2 * forest.area.sum()}")
        )
        ruled, loose = (lab.solve(variant, args.time_limit) for variant in (case, free))
        least, most = gap_percent(ruled.bound, loose.value), gap_percent(ruled.value, loose.bound)
        rows.append([case.name, figure(least), figure(most)])
    return table(["case", "gain at least %", "gain at most %"], rows)


def heuristics(lab: Lab, cases: list[Case], args: Namespace) -> str:
    """Distance of annealing, tabu search and `auto` to the best bound, over seeds and budgets."""
    rows = []
    for case in cases:
        reference = _reference(lab, case, args)
        runs = {
            (budget, method): [
                _heuristic(lab, case, method, budget, seed) for seed in range(args.seeds)
            ]
            for budget in args.budgets
            for method in METHODS
        }
        everything = [reference, *(run for group in runs.values() for run in group)]
        bound = best((run.bound for run in everything), highest=False)
        proved = _solved(Run(best(run.value for run in everything), bound))
        for budget in args.budgets:
            gaps = [[gap_percent(run.value, bound) for run in runs[budget, m]] for m in METHODS]
            rows.append([case.name, "optimum" if proved else "bound", f"{budget:g}"])
            rows[-1] += map(spread, gaps)
    return table(["case", "distance to", "seconds", *(f"{m} %" for m in METHODS)], rows)


def warm_start(lab: Lab, cases: list[Case], args: Namespace) -> str:
    """What the warm start buys: time to a schedule, time to 1% of the best bound, final gap."""
    rows = []
    for case in cases:
        runs = _branches(lab, case, args.time_limit)
        everything = _reference(lab, case, args), *runs.values()
        bound = best((run.bound for run in everything), highest=False)
        for kind in KINDS:
            pair = [runs[kind, start] for start in STARTS]
            row = [case.name, kind]
            row += [figure(run.time_to(SOME_CUT), 1) for run in pair]
            row += [figure(None if bound is None else run.time_to(bound / 1.01), 1) for run in pair]
            rows.append(row + [_ending(run) for run in pair])
    measures = ("first s", "1% s", "final")
    return table(["case", "model", *(f"{m}, {start}" for m in measures for start in STARTS)], rows)


def _reference(lab: Lab, case: Case, args: Namespace) -> Run:
    """The default method, for a value and a bound to measure other runs against."""
    return lab.solve(case, min(args.time_limit, REFERENCE_SECONDS))


def _branches(lab: Lab, case: Case, seconds: float) -> dict[tuple[str, str], Run]:
    pairs = list(product(KINDS, STARTS))
    jobs = (partial(branch, lab, case, kind, STARTS[start], seconds) for kind, start in pairs)
    return dict(zip(pairs, lab.side_by_side(jobs), strict=True))


def _heuristic(lab: Lab, case: Case, method: Method, seconds: float, seed: int) -> Run:
    """Called from Python, so that a short budget is not spent on start-up and reading."""

    def measure() -> Run:
        result = solve(
            case.problem, method=method, time_limit=seconds, seed=seed, threads=lab.threads
        )
        if result.interrupted:
            raise KeyboardInterrupt
        return Run(result.objective, result.bound, result.seconds, points(result.trace))

    return lab.once(case, f"{method} {seconds:g} s, seed {seed}", measure)


def _with_elastic(case: Case, penalty: float | None) -> list[Case]:
    if penalty is None or case.problem.rules.flow is None:
        return [case]
    settings = (*case.settings, f"rules.flow_penalty={penalty}")
    return [case, Case(f"{case.name} elastic", case.scenario, settings)]


def _root_gap(value: float | None, lp: Run) -> str:
    if lp.bound is None:
        return lp.note
    return figure(gap_percent(value, lp.bound)) + " or less" * bool(lp.note)


def _solved(run: Run) -> bool:
    return run.gap is not None and run.gap <= OPTIMAL_GAP + 1e-7


def _ending(run: Run) -> str:
    if _solved(run):
        return f"{run.seconds:.1f} s"
    if not run.value:
        return run.note or "no schedule"
    return run.note or ("no bound" if run.gap is None else figure(run.gap))
