"""General solvers, started cold on the model that `hybrid export` writes.

Each runs in its own process, since HiGHS and OR-Tools cannot share one. A peer's clock starts
after it has read the model, and its value is taken on trust: both favour the peer.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.cases import Case
    from experiments.lab import Lab, Run

PEERS = ("scip-cell", "scip-cluster", "highs-cell", "highs-cluster", "cpsat-cell")
MODULES = {"scip": "pyscipopt", "highs": "highspy", "cpsat": "ortools"}
GRACE = 0.25  # of the limit, after which a peer that has not stopped is killed

Report = Callable[[float | None, float | None], None]


def run_peers(lab: "Lab", case: "Case", peers: Sequence[str], seconds: float) -> list["Run"]:
    """Each solver gets all the cores. SCIP's search can use one, so its two models share them."""
    with tempfile.TemporaryDirectory() as folder:
        model = cache(partial(_export, case, Path(folder)))

        def run(peer: str) -> "Run":
            solver, formulation = peer.split("-")
            name = f"{peer} {seconds:g} s"
            return lab.once(
                case, name, lambda: _run(solver, model(formulation), seconds, lab.threads)
            )

        lab.side_by_side(partial(run, peer) for peer in peers if "scip" in peer)
        return [*map(run, peers)]


def _export(case: "Case", folder: Path, formulation: str) -> Path | None:
    """None if the model is too large to be written."""
    from experiments.lab import HYBRID

    model = folder / f"{formulation}.mps"
    export = ["export", *case.arguments, "--formulation", formulation, "--out", str(model)]
    exported = subprocess.run([*HYBRID, *export], capture_output=True, text=True)
    if "formulation has too many" in " ".join(exported.stderr.split()):
        return None
    exported.check_returncode()
    return model


def _run(solver: str, model: Path | None, seconds: float, threads: int) -> "Run":
    from experiments.lab import Run

    if model is None:
        return Run(note="too large")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        command = [sys.executable, "-P", __file__, solver, str(model), str(seconds), str(threads)]
        with log.open("w") as file, subprocess.Popen(command, stdout=file) as process:
            try:
                while process.poll() is None and not log.stat().st_size:
                    time.sleep(0.05)
                note = "failed" if process.wait(seconds * (1 + GRACE) + 2) else ""
            except subprocess.TimeoutExpired:
                note = "killed"
            finally:
                process.kill()
        lines = log.read_text().splitlines()
    trace = [json.loads(line) for line in lines if line.startswith("[") and line.endswith("]")]
    if not trace:
        raise RuntimeError(f"{solver} could not read {model.name}")
    took, value, bound = trace[-1]
    return Run(value, bound, took, trace, note=note)


def _start_clock() -> Report:
    began = time.monotonic()

    def report(value: float | None, bound: float | None) -> None:
        known = [x if x is not None and abs(x) < 1e19 else None for x in (value, bound)]
        print(json.dumps([round(time.monotonic() - began, 3), *known]), flush=True)

    report(None, None)
    return report


def _scip(path: str, seconds: float, threads: int) -> None:
    """SCIP's branch and bound has one thread."""
    from pyscipopt import SCIP_EVENTTYPE, Model

    model = Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParams({"limits/time": seconds, "limits/gap": 1e-4})
    report = _start_clock()

    def tell(*_: object) -> None:
        value = model.getSolObjVal(model.getBestSol()) if model.getNSols() else None
        report(value, model.getDualbound())

    model.attachEventHandlerCallback(tell, [SCIP_EVENTTYPE.BESTSOLFOUND])
    model.optimize()
    tell()


def _highs(path: str, seconds: float, threads: int) -> None:
    import highspy

    model = highspy.Highs()
    options: dict[str, float | str] = {
        "log_to_console": False,
        "time_limit": seconds,
        "threads": threads,
        "parallel": "on",
    }
    for name, value in options.items():
        model.setOptionValue(name, value)
    model.readModel(path)
    report = _start_clock()
    model.cbMipImprovingSolution.subscribe(
        lambda event: report(event.data_out.objective_function_value, event.data_out.mip_dual_bound)
    )
    model.run()
    info = model.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    report(info.objective_function_value if found else None, info.mip_dual_bound)


def _cpsat(path: str, seconds: float, threads: int) -> None:
    from ortools.linear_solver.python import model_builder

    model = model_builder.Model()
    if not model.import_from_mps_file(path):
        return
    solver = model_builder.Solver("sat")
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"num_workers:{threads} relative_gap_limit:1e-4")
    report = _start_clock()
    if solver.solve(model).name in ("OPTIMAL", "FEASIBLE"):
        report(solver.objective_value, solver.best_objective_bound)
    else:
        report(None, None)


if __name__ == "__main__":
    _solver = {"scip": _scip, "highs": _highs, "cpsat": _cpsat}[sys.argv[1]]
    _solver(sys.argv[2], float(sys.argv[3]), int(sys.argv[4]))
