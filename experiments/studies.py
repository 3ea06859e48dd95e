"""The paper's two tables, the quality of the heuristics, and the worth of a warm start."""

from argparse import Namespace
from dataclasses import replace

from experiments.cases import Case
from experiments.lab import Lab, Run
from experiments.models import branch, root
from experiments.tables import best, figure, spread, table
from hybrid.model.limits import OPTIMAL_GAP, gap_percent

KINDS = ("cell", "cluster")
STARTS = {"cold": False, "warm": True}


def formulations(lab: Lab, cases: list[Case], args: Namespace) -> str:
    """The paper's Table 1: root gap, and final gap or time, of both formulations."""
    rows = []
    for case in [variant for hard in cases for variant in _with_elastic(hard, args.flow_penalty)]:
        runs = _branches(lab, case, args.time_limit)
        value = best(run.value for run in (lab.solve(case, args.time_limit), *runs.values()))
        row = [case.name]
        for kind in KINDS:
            lp = root(lab, case, kind, max(args.time_limit, 60))
            row.append(figure(gap_percent(value, lp.bound)) + " or less" * bool(lp.note))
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
    rows, methods = [], ("anneal", "tabu", "auto")
    for case in cases:
        reference = lab.solve(case, args.time_limit)
        runs = {
            (budget, method): [
                lab.solve(case, budget, "--method", method, seed=seed) for seed in range(args.seeds)
            ]
            for budget in args.budgets
            for method in methods
        }
        everything = [reference, *(run for group in runs.values() for run in group)]
        bound = best((run.bound for run in everything), highest=False)
        proved = _solved(Run(best(run.value for run in everything), bound))
        for budget in args.budgets:
            gaps = [[gap_percent(run.value, bound) for run in runs[budget, m]] for m in methods]
            rows.append([case.name, "optimum" if proved else "bound", f"{budget:g}"])
            rows[-1] += map(spread, gaps)
    return table(["case", "distance to", "seconds", *(f"{m} %" for m in methods)], rows)


def warm_start(lab: Lab, cases: list[Case], args: Namespace) -> str:
    """What the warm start buys: time to a schedule, time to 1% of the best bound, final gap."""
    rows = []
    for case in cases:
        runs = _branches(lab, case, args.time_limit)
        everything = lab.solve(case, args.time_limit), *runs.values()
        bound = best((run.bound for run in everything), highest=False)
        for kind in KINDS:
            pair = [runs[kind, start] for start in STARTS]
            row = [case.name, kind]
            row += [figure(run.time_to(1e-6), 1) for run in pair]  # cutting nothing is no plan
            row += [figure(None if bound is None else run.time_to(bound / 1.01), 1) for run in pair]
            rows.append(row + [_ending(run) for run in pair])
    measures = ("first s", "1% s", "final")
    return table(["case", "model", *(f"{m}, {start}" for m in measures for start in STARTS)], rows)


def _branches(lab: Lab, case: Case, seconds: float) -> dict[tuple[str, str], Run]:
    return {
        (kind, start): branch(lab, case, kind, warm, seconds)
        for kind in KINDS
        for start, warm in STARTS.items()
    }


def _with_elastic(case: Case, penalty: float | None) -> list[Case]:
    if penalty is None or case.problem.rules.flow is None:
        return [case]
    settings = (*case.settings, f"rules.flow_penalty={penalty}")
    return [case, Case(f"{case.name} elastic", case.scenario, settings)]


def _solved(run: Run) -> bool:
    return run.gap is not None and run.gap <= OPTIMAL_GAP + 1e-7


def _ending(run: Run) -> str:
    if _solved(run):
        return f"{run.seconds:.1f} s"
    if not run.value:
        return run.note or "no schedule"
    return run.note or ("no bound" if run.gap is None else figure(run.gap))
