"""Where a schedule came from: whether its run still speaks for it, and how to repeat the run."""

import json
import math
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

import tomli_w

from hybrid.io.results.digest import LABELS
from hybrid.model.base.thresholds import ROUNDING, TOLERANCE
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.report.account import Account


def mismatch(account: Account, result: Result) -> str | None:
    """Why `result` cannot be about this problem, if so. Its bound would then prove nothing."""
    if result.scenario:
        then, now = _settings(result.scenario), _settings(account.problem.scenario)
        if changed := sorted(key for key in then | now if then.get(key) != now.get(key)):
            return f"it was solved with other settings ({', '.join(changed)})"
    verdict = account.verdict
    if result.schedule == account.schedule:
        if not verdict.feasible:
            return "its schedule was legal then, so the input files have changed"
        if result.objective is not None and not math.isclose(
            result.objective, verdict.objective, rel_tol=TOLERANCE
        ):
            return "its schedule had another value then, so the input files have changed"
    if verdict.feasible and result.status == "infeasible":
        return "it found the rules impossible, yet this schedule keeps them"
    least = verdict.objective - ROUNDING * abs(verdict.objective)
    if verdict.feasible and result.bound is not None and result.bound < least:
        return "this schedule is worth more than its bound"
    return None


def scenario_text(problem: Problem) -> str:
    """The resolved scenario, as a scenario file."""
    scenario = _plain(problem.scenario)
    scenario["forest"].pop("scenario_file", None)
    return tomli_w.dumps(scenario)


def title_of(problem: Problem) -> str:
    """The plan's title; or the scenario file's name, or its folder's where that says nothing."""
    if problem.plan.title:
        return problem.plan.title
    path = PureWindowsPath(problem.source.get("scenario_file", ""))
    return path.parent.name if path.stem == "scenario" else path.stem


def _settings(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys, with files by name alone, since a project may have been moved."""
    return {
        f"{section}.{key}": PureWindowsPath(value).name if isinstance(value, str) else value
        for section, keys in _plain(scenario).items()
        for key, value in keys.items()
        if key != "scenario_file" and not (section == "plan" and key in LABELS)
    }


def _plain(scenario: Mapping[str, Any]) -> dict[str, Any]:
    return json.loads(
        json.dumps(dict(scenario), default=str),
        object_hook=lambda table: {key: value for key, value in table.items() if value is not None},
    )
