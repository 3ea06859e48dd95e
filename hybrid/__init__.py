"""Harvest scheduling under the area restriction model, with a proven gap.

The names in `__all__` are the public API. They load on first use, so importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybrid.version import __version__ as __version__

if TYPE_CHECKING:
    from hybrid.comparison.api import compare
    from hybrid.comparison.comparison import Comparison
    from hybrid.io.results.record import read_result, write_result
    from hybrid.io.results.schedules import read_schedule
    from hybrid.io.scenario.loading import read_scenario
    from hybrid.model.base.errors import InputError
    from hybrid.model.check.checker import check
    from hybrid.model.check.verdict import Verdict, Violation
    from hybrid.model.forest import Forest
    from hybrid.model.limits.limit import Limit
    from hybrid.model.locks import Lock
    from hybrid.model.prescriptions.table import Prescriptions
    from hybrid.model.problem import Problem
    from hybrid.model.result import Progress, Result
    from hybrid.model.schedule import Schedule
    from hybrid.model.settings import Plan, Rules
    from hybrid.prepare.advance.scenario import Advanced, advance
    from hybrid.report.plots import plot_flow, plot_map
    from hybrid.report.why.explanation import why
    from hybrid.solver.api import bound, solve
    from hybrid.solver.inspection import inspect
    from hybrid.solver.revise import revise
    from hybrid.solver.session import Solver

__all__ = [
    "Advanced",
    "Comparison",
    "Forest",
    "InputError",
    "Limit",
    "Lock",
    "Plan",
    "Prescriptions",
    "Problem",
    "Progress",
    "Result",
    "Rules",
    "Schedule",
    "Solver",
    "Verdict",
    "Violation",
    "advance",
    "bound",
    "check",
    "compare",
    "inspect",
    "plot_flow",
    "plot_map",
    "read_result",
    "read_scenario",
    "read_schedule",
    "revise",
    "solve",
    "why",
    "write_result",
]

_HOMES = {
    "comparison.api": ("compare",),
    "comparison.comparison": ("Comparison",),
    "io.results.record": ("read_result", "write_result"),
    "io.results.schedules": ("read_schedule",),
    "io.scenario.loading": ("read_scenario",),
    "model.check.checker": ("check",),
    "model.base.errors": ("InputError",),
    "model.forest": ("Forest",),
    "model.limits.limit": ("Limit",),
    "model.locks": ("Lock",),
    "model.prescriptions.table": ("Prescriptions",),
    "model.problem": ("Problem",),
    "model.result": ("Progress", "Result"),
    "model.schedule": ("Schedule",),
    "model.settings": ("Plan", "Rules"),
    "model.check.verdict": ("Verdict", "Violation"),
    "prepare.advance.scenario": ("Advanced", "advance"),
    "report.plots": ("plot_flow", "plot_map"),
    "report.why.explanation": ("why",),
    "solver.api": ("bound", "solve"),
    "solver.inspection": ("inspect",),
    "solver.revise": ("revise",),
    "solver.session": ("Solver",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hybrid.{home}"), name)
    raise AttributeError(f"module 'hybrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
