"""A results folder, read back together with the problem that it solved."""

import math
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import tomli_w

from hybrid.io.results import read_result
from hybrid.io.scenario import input_files, read_scenario
from hybrid.io.schedules import load_schedule
from hybrid.model.arrays import altered, assign
from hybrid.model.checker import check
from hybrid.model.errors import InputError
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.model.schedule import Schedule
from hybrid.sweep.folders import DIGEST, NEAREST, RESULT, SCHEDULE, problem_digest

_SECTIONS = ("forest", "columns", "plan", "rules")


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


def with_schedule(problem: Problem, file: Path) -> Stored:
    """The warnings from reading the schedule join the problem's, so that its report shows them."""
    schedule, notes = load_schedule(problem, file)
    assign(problem, notes=(*problem.notes, *notes))
    return Stored(problem, schedule, file)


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
    stored = with_schedule(problem, file)
    if result is None:
        return stored
    if doubt := _doubt(problem, stored.schedule, result, record):
        return replace(stored, doubt=doubt)
    return replace(stored, result=replace(result, scenario=problem.scenario))


def _recorded_problem(result: Result, overrides: Mapping[str, object]) -> Problem:
    """The problem as it was solved, whatever has become of its scenario file since."""
    sections = {name: dict(result.scenario.get(name, {})) for name in _SECTIONS}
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


def _digests(problem: Problem) -> Iterator[str]:
    """Ages that no rule uses cannot change a bound, and the run may have been without them."""
    yield problem_digest(problem)
    if not problem.plan.min_harvest_age and problem.rules.min_ending_age is None:
        yield problem_digest(altered(problem, forest=altered(problem.forest, age=None)))


def _doubt(problem: Problem, schedule: Schedule, result: Result, record: Path) -> str | None:
    if DIGEST in result.scenario:
        same = any(result.scenario[DIGEST] == {"sha256": mark} for mark in _digests(problem))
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
