"""Harvest scheduling under the area restriction model, with a proven gap.

The names in `__all__` are the public API. They load on first use, so importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid.io.results import read_result, write_result
    from hybrid.io.scenario import read_scenario
    from hybrid.io.schedules import read_schedule
    from hybrid.model.checker import check
    from hybrid.model.errors import InputError
    from hybrid.model.forest import Forest
    from hybrid.model.limits import Limit
    from hybrid.model.prescriptions import Prescriptions
    from hybrid.model.problem import Problem
    from hybrid.model.result import Progress, Result
    from hybrid.model.schedule import Schedule
    from hybrid.model.settings import Plan, Rules
    from hybrid.model.verdict import Verdict, Violation
    from hybrid.report.plots import plot_flow, plot_map
    from hybrid.solver.api import bound, solve
    from hybrid.solver.inspection import inspect

__version__ = "0.1.0"

__all__ = [
    "Forest",
    "InputError",
    "Limit",
    "Plan",
    "Prescriptions",
    "Problem",
    "Progress",
    "Result",
    "Rules",
    "Schedule",
    "Verdict",
    "Violation",
    "bound",
    "check",
    "inspect",
    "plot_flow",
    "plot_map",
    "read_result",
    "read_scenario",
    "read_schedule",
    "solve",
    "write_result",
]

_HOMES = {
    "io.results": ("read_result", "write_result"),
    "io.schedules": ("read_schedule",),
    "io.scenario": ("read_scenario",),
    "model.checker": ("check",),
    "model.errors": ("InputError",),
    "model.forest": ("Forest",),
    "model.limits": ("Limit",),
    "model.prescriptions": ("Prescriptions",),
    "model.problem": ("Problem",),
    "model.result": ("Progress", "Result"),
    "model.schedule": ("Schedule",),
    "model.settings": ("Plan", "Rules"),
    "model.verdict": ("Verdict", "Violation"),
    "report.plots": ("plot_flow", "plot_map"),
    "solver.api": ("bound", "solve"),
    "solver.inspection": ("inspect",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hybrid.{home}"), name)
    raise AttributeError(f"module 'hybrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
