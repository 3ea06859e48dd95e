"""A results folder, read back together with the problem that it solved."""

import math
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import tomli_w

from hybrid.io.results import read_result
from hybrid.io.scenario import input_files, read_scenario
from hybrid.io.schedules import read_schedule
from hybrid.model.arrays import assign
from hybrid.model.checker import check
from hybrid.model.errors import InputError
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.model.schedule import Schedule
from hybrid.sweep.folders import DIGEST, NEAREST, RESULT, SCHEDULE, problem_digest


@dataclass(frozen=True)
class Stored:
    """`result` is None where its bound may not hold for `problem`, and `doubt` then says why."""

    problem: Problem
    schedule: Schedule
    schedule_file: Path
    result: Result | None = None
    doubt: str | None = None


def is_result(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".json"


def read_stored(place: Path, scenario: Path | None, overrides: Mapping[str, object]) -> Stored:
    """The schedule in `place`, under `scenario` or else the scenario that its result records."""
    folder, record = (place, place / RESULT) if place.is_dir() else (place.parent, place)
    file = next((path for name in (SCHEDULE, NEAREST) if (path := folder / name).exists()), None)
    if file is None:
        raise InputError(f"{folder}: there is no {SCHEDULE} here to report on")
    result = read_result(record) if record.exists() else None
    if scenario is not None:
        problem = read_scenario(scenario, overrides)
    elif result is None or "stands" not in result.scenario.get("forest", {}):
        raise InputError(
            f"{folder}: no {RESULT} names the forest; use hybrid report SCENARIO {file}"
        )
    else:
        problem = _recorded_problem(result, overrides)
    schedule = read_schedule(problem, file)
    if result is None:
        return Stored(problem, schedule, file)
    if doubt := _doubt(problem, schedule, result, record):
        return Stored(problem, schedule, file, doubt=doubt)
    return Stored(problem, schedule, file, replace(result, scenario=problem.scenario))


def _recorded_problem(result: Result, overrides: Mapping[str, object]) -> Problem:
    """The problem as it was solved, whatever has become of its scenario file since."""
    sections = {name: dict(result.scenario.get(name, {})) for name in ("forest", "plan", "rules")}
    original = sections["forest"].pop("scenario_file", None)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "scenario.toml")
        path.write_text(tomli_w.dumps(sections), encoding="utf-8")
        try:
            problem = read_scenario(path, overrides)
        except InputError as error:
            raise InputError(
                *(fault.replace(str(path), RESULT) for fault in error.problems),
                "if the forest has moved, name its scenario: hybrid report SCENARIO RESULTS",
            ) from None
    assign(problem, source={**problem.source, "scenario_file": original or RESULT})
    return problem


def _doubt(problem: Problem, schedule: Schedule, result: Result, record: Path) -> str | None:
    if DIGEST in result.scenario:
        same = result.scenario[DIGEST] == {"sha256": problem_digest(problem)}
    else:  # written through the Python API
        written = record.stat().st_mtime
        same = all(
            result.scenario.get(part) == problem.scenario[part] for part in ("plan", "rules")
        )
        same &= all(
            path.stat().st_mtime <= written for path in input_files(problem) if path.exists()
        )
    if not same:
        return "the forest or the settings have changed since the run"
    verdict = check(problem, schedule)
    if result.objective is None:
        intact = not verdict.feasible
    else:
        intact = verdict.feasible and math.isclose(
            verdict.objective, result.objective, rel_tol=1e-9
        )
    return None if intact else "the schedule has been edited since the run"
