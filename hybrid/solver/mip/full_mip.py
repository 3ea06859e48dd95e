"""SCIP on the whole problem, as a worker of a run."""

from collections.abc import Container

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from hybrid.exact.job import Job
from hybrid.exact.process import ScipProcess
from hybrid.formulations.area import OverBudget
from hybrid.formulations.mip import Formulation
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Ints
from hybrid.model.base.sets import Sets
from hybrid.model.base.thresholds import OPTIMAL_GAP
from hybrid.model.check.verdict import Violation
from hybrid.model.result import WarmStart
from hybrid.relax.relaxation import Relaxation
from hybrid.solver.run.board import Board

LARGE = 100_000  # entries, past which SCIP's usual work at the root would take all the time
LARGE_SETTINGS = {
    "presolve": SCIP_PARAMSETTING.OFF,
    "heuristics": SCIP_PARAMSETTING.OFF,
    "separating": SCIP_PARAMSETTING.FAST,
    "separating/maxroundsroot": 20,
    "presolving/maxrestarts": 0,
    "branching/pscost/priority": 100_000,
}
CORE = 30_000  # entries of a core, past which it needs presolving, but has had its cuts
CORE_SETTINGS = {
    **LARGE_SETTINGS,
    "presolve": SCIP_PARAMSETTING.FAST,
    "separating/maxroundsroot": 1,
}
SMALL_CLUSTER_MODEL = 60_000  # columns
# A model that SCIP was not asked for, but may well finish: its options and its clusters; or else
# its stands and the entries of its cell rows.
MOST_OPTIONS, MOST_CLUSTERS, FEW_STANDS, MOST_ENTRIES = 50_000, 5_000, 100, 50_000


def cluster_model(instance: Instance, budget: int) -> tuple[str, Formulation] | None:
    """The cluster formulation, or None if it has more than `budget` clusters."""
    try:
        return "cluster", Formulation(instance, "cluster", budget)
    except OverBudget:
        return None


def small_model(board: Board, lp: Relaxation) -> tuple[str, Formulation] | None:
    """What reduced costs leave of the problem, if that is little."""
    instance, start = board.instance, board.choice
    if start is not None:
        promising = lp.promising(instance.objective(start))
        instance = instance.restricted(promising | instance.taken(start))
    if len(instance.choices.items) > MOST_OPTIONS:
        return None
    model = cluster_model(instance, MOST_CLUSTERS)
    if not model and instance.choices.size < FEW_STANDS:
        return "cell", Formulation(instance, "cell", MOST_ENTRIES)
    return model


def formulate(board: Board, kind: str) -> tuple[str, Formulation] | None:
    """The formulation asked for, or the one that suits. None, with a warning, if too big."""
    with board.doing("building the model"):
        if kind == "auto":
            if model := cluster_model(board.instance, SMALL_CLUSTER_MODEL):
                return model
            kind = "cell"
        try:
            return kind, Formulation(board.instance, kind)
        except OverBudget as error:
            advice = " The cell formulation has no such limit." * (str(error) == "clusters")
            board.warn(
                f"There are too many {str(error).replace('clusters', 'feasible clusters')} for the "
                f"{kind} formulation, so SCIP was not run and the schedule is a heuristic's."
                f"{advice}"
            )
            return None


def solve_whole(
    board: Board,
    process: ScipProcess,
    kind: str,
    formulation: Formulation,
    seconds: float,
    start: Ints | None = None,
) -> bool:
    """Run SCIP. True if it ends on a legal optimum.

    If warm starts are on, it starts from `start`, or else from the best schedule.
    The model is a little looser than the checker. Where SCIP ends on a schedule that the checker
    turns down, each breach is ruled out, and it runs again.
    """
    end = board.clock.now() + min(seconds, board.seconds_left)
    board.formulation = kind
    with board.doing(f"SCIP ({kind})"):
        while True:
            warm = (board.choice if start is None else start) if board.options.warm_start else None
            last = _branch(board, process, formulation, max(end - board.clock.now(), 0), warm)
            if last is None or not exclude_if_illegal(board, formulation, last):
                return last is not None


def _branch(
    board: Board, process: ScipProcess, formulation: Formulation, seconds: float, start: Ints | None
) -> Ints | None:
    """One run of SCIP. Returns its last schedule, if it stopped because that was good enough."""
    options, floor = board.options, formulation.floor
    gap = options.gap if options.gap > OPTIMAL_GAP else 0.0
    most, light = (CORE, CORE_SETTINGS) if floor > -np.inf else (LARGE, LARGE_SETTINGS)
    settings = light if formulation.linear.matrix.nnz > most else {}
    job = Job.of(formulation, seconds, gap, start, **settings if start is not None else {})
    last = None
    for kind, content in process.run(job):
        if kind == "accepted" and start is not None:
            board.warm_start = WarmStart(board.instance.objective(start), content)
        elif kind == "schedule":
            board.offer(last := content, "scip")
        elif kind == "bound":
            board.prove(max(content, floor), "scip")
        elif kind == "optimum" and last is not None:
            board.prove(max(_optimum(board, last, *content), floor), "scip")
        elif kind == "failed":
            board.warn(f"SCIP failed, which cost only its own work: {content}")
        board.scip_answered = True
        if kind == "done" and content[0] in ("optimal", "gaplimit"):
            return last
    return None


def _optimum(board: Board, choice: Ints, claimed: float, resolution: float) -> float:
    """The bound that SCIP's optimum gives: the checker's value of it, if SCIP's is no higher."""
    value = board.check(choice).objective + board.encoding.bonus(choice)
    return value if claimed <= value + resolution + 1e-13 * abs(value) else claimed


def exclude_if_illegal(
    board: Board, formulation: Formulation, choice: Ints, rules: Container[str] | None = None
) -> bool:
    """Rule out of the model a schedule's breaches, of all rules or of these. True if it has any."""
    found = board.check(choice).violations
    violations = [violation for violation in found if rules is None or violation.rule in rules]
    for violation in violations:
        formulation.exclude(choice, _at_fault(board, formulation, choice, violation))
    return bool(violations)


def _at_fault(board: Board, formulation: Formulation, choice: Ints, violation: Violation) -> Ints:
    """Columns such that any schedule that agrees with `choice` on them has this breach too."""
    instance, layout, rule = formulation.master.instance, formulation.layout, violation.rule
    places = [board.problem.forest.position[name] for name in violation.stands]
    named, clearings = np.isin(board.encoding.stands, places), layout.clearings
    if rule == "area":
        stands = np.flatnonzero(named)
        return layout.of_clearing[clearings.of_options(instance, stands, choice[stands]).items]
    if rule == "min_block":
        near = named | (instance.graph.matrix() @ named > 0)
        return layout.of_clearing[
            near[clearings.stand] & (clearings.spell["period"] == violation.period)
        ]
    rows, broken = instance.rows, np.zeros(instance.rows.size, bool)
    for number, demand in enumerate(board.problem.demands):
        if demand.rule == rule:
            broken = rows.of_rule(number) & (rows.limits["period"] == (violation.period or 0))
            broken &= rows.limits["zone"] == demand.zoning.names.index(violation.zone)
    if not broken.any():
        return layout.of_entry
    # The breach stays while every option that adds to it stays, and none that helps comes in.
    terms, choices = rows.terms[broken[rows.terms["row"]]], instance.choices
    usage = instance.usage(choices.items, np.ones(len(choices.items)))[:, terms["total"]]
    effect = Sets(usage.indptr, usage.indices)
    signs = usage.data * terms["weight"][usage.indices]
    adds, helps = (effect.reduce(np.logical_or, marked) for marked in (signs > 0, signs < 0))
    return layout.of_entry[np.where(instance.taken(choice), adds, helps)]
