"""One job in PySCIPOpt."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Expr, ExprCons, Model
from pyscipopt.scip import Term

from hybrid.exact.job import Job, Message
from hybrid.exact.lazy import LazyRows, read_choice
from hybrid.exact.scaling import RESOLUTION, scaled
from hybrid.formulations.linear import Linear

Send = Callable[[Message], None]

FEASIBILITY = 1e-7  # by which SCIP may miss a row, or a whole number
LEAST_CHANGE = 1e-6  # of the bound, that is worth a message
SETTINGS = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,  # forests have none, and lazy rows would be hidden from it
    "numerics/feastol": FEASIBILITY,  # the rows already hold the rules' tolerance
    "limits/memory": 6000,  # MB
}


def build_model(
    linear: Linear, deferred_from: int | None = None, names: list[str] | None = None
) -> tuple[Any, list[Any]]:
    """A SCIP model of `linear`, and its variables."""
    model = Model("hybrid")
    model.hideOutput()
    names = names or [f"x{j}" for j in range(len(linear.cost))]
    columns = (part.tolist() for part in (linear.binary, linear.lower, linear.upper, linear.cost))
    variables = [
        model.addVar(name, "B" if binary else "C", lower, upper, cost)
        for name, binary, lower, upper, cost in zip(names, *columns, strict=True)
    ]
    model.setMaximize()
    model.addObjoffset(linear.offset)
    terms = np.fromiter((Term(variable) for variable in variables), object, len(variables))
    matrix, start = linear.matrix, linear.matrix.indptr.tolist()
    for i, (rhs, equal) in enumerate(zip(linear.rhs.tolist(), linear.equal.tolist(), strict=True)):
        entries = slice(start[i], start[i + 1])
        row = Expr(
            dict(zip(terms[matrix.indices[entries]], matrix.data[entries].tolist(), strict=True))
        )
        deferred = deferred_from is not None and i >= deferred_from
        constraint = ExprCons(row, rhs if equal else None, rhs)
        model.addCons(constraint, f"r{i}", initial=not deferred, removable=deferred)
    return model, variables


def run(job: Job, send: Send) -> None:
    """Solve `job`, sending each better schedule and bound as it appears."""
    deadline = time.monotonic() + job.seconds
    linear, unit = scaled(job.linear, job.layout.decisions)
    model, variables = build_model(linear, job.deferred_from)
    model.setParams({**SETTINGS, "limits/gap": job.gap / 100})
    for name, value in job.settings.items():
        if name in ("presolve", "heuristics", "separating"):
            getattr(model, f"set{name.title()}")(value)
        else:
            model.setParam(name, value)
    clearings = job.layout.of_clearing.max(initial=-1) + 1
    for variable in variables[:clearings]:
        model.chgVarBranchPriority(variable, 1)
    if job.lazy is not None:
        handler = LazyRows(job, job.lazy, variables)
        last = -9_000_000  # after integrality and all the written rows
        model.includeConshdlr(
            handler, "lazy", "openings and blocks", enfopriority=last, chckpriority=last
        )
        model.addPyCons(model.createCons(handler, "lazy"))
        model.setParam("constraints/components/maxprerounds", 0)
    if job.start is not None:
        solution = model.createSol()
        for variable, value in zip(variables, job.start.tolist(), strict=True):
            model.setSolVal(solution, variable, value)
        # addSol alone says yes to a start that it later drops.
        confirmed = model.checkSol(solution, printreason=False, original=True)
        send(Message("accepted", bool(confirmed and model.addSol(solution))))
    reporter = _Reporter(job, variables, unit, send)
    model.includeEventhdlr(reporter, "reporter", "passes on schedules and bounds")
    model.setParam("limits/time", min(max(deadline - time.monotonic(), 0), 1e9))
    model.optimizeNogil()

    status = model.getStatus()
    if model.getNSols():
        reporter.send_schedule()
    if status == "infeasible":
        send(Message("bound", -np.inf))
    else:
        reporter.send_bound()
    if status == "optimal":
        send(Message("optimum", (model.getDualbound() * unit, RESOLUTION * unit)))
    send(Message("done", (status, model.getNTotalNodes())))


class _Reporter(Eventhdlr):
    def __init__(self, job: Job, variables: list[Any], unit: float, send: Send) -> None:
        self.job, self.variables, self.unit, self.send = job, variables, unit, send
        self.bound = np.inf

    def eventinit(self) -> None:
        for kind in (SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            self.send_schedule()
        else:
            self.send_bound(LEAST_CHANGE)

    def send_schedule(self) -> None:
        best = self.model.getBestSol()
        self.send(Message("schedule", read_choice(self.job, self.model, self.variables, best)))

    def send_bound(self, least_change: float = 0.0) -> None:
        bound = self.model.getDualbound()
        if abs(bound) < self.model.infinity() and bound + least_change * abs(bound) < self.bound:
            self.bound = bound
            margin = FEASIBILITY * abs(bound) + RESOLUTION
            self.send(Message("bound", (bound + margin) * self.unit))
