"""A results folder, read back together with the problem that it solved."""

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from hybrid.io.results.digest import has_digest, has_settings
from hybrid.io.results.fingerprints import changed_files
from hybrid.io.results.record import NEAREST, RESULT, SCHEDULE, load_result, stored_fingerprints
from hybrid.io.results.schedules import load_schedule
from hybrid.io.scenario.loading import input_files, load, read_scenario
from hybrid.io.scenario.places import SCENARIO_FILE, whereabouts
from hybrid.io.scenario.settings import FILES, locate
from hybrid.io.tables.grids import split_sheet
from hybrid.model.base.arrays import assign
from hybrid.model.base.errors import InputError, listing
from hybrid.model.check.checker import check
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.model.schedule import Schedule

_SECTIONS = ("forest", "columns", "plan", "rules", "limits")
_ADOPT = "name that file as forest.reference in the scenario, and run hybrid revise SCENARIO"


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


def report_folder(place: Path) -> Path:
    """Where the report on some results, or on a schedule, goes by default."""
    return place if place.is_dir() else place.parent if is_result(place) else Path("report")


def refuse_as_output(place: Path, folder: Path) -> None:
    """Stored results are never written to, not even to keep other runs out of their folder."""
    own = place if place.is_dir() else place.parent
    if (
        place.exists()
        and Path(os.path.realpath(folder)).exists()
        and own.samefile(os.path.realpath(folder))
    ):
        raise InputError(f"--out {folder}: the plan is read from there; name another folder")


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
    result, digest = load_result(record) if record.exists() else (None, None)
    if scenario is not None:
        problem = read_scenario(scenario, overrides)
    elif result is None or "stands" not in result.scenario.get("forest", {}):
        raise InputError(
            f"{folder}: no {RESULT} names the forest; use hybrid report SCENARIO {file}"
        )
    else:
        try:
            problem = _recorded_problem(result.scenario, digest, record)
        except InputError as error:
            hint = "if the forest has moved, name its scenario: hybrid report SCENARIO RESULTS"
            raise InputError(*error.problems, hint) from None
        if overrides:
            problem = _read({**result.scenario, "forest": problem.source}, record, overrides)
    stored = with_schedule(problem, file)
    if result is None:
        return stored
    if doubt := _doubt(problem, stored.schedule, result, digest, record):
        return replace(stored, doubt=doubt)
    return replace(stored, result=replace(result, scenario=problem.scenario))


def read_plan(place: Path) -> Stored:
    """Results to work on: a legal schedule and its `result`, with the very problem that was solved.

    Anything less is an InputError. Nothing is written.
    """
    folder, record = (place, place / RESULT) if place.is_dir() else (place.parent, place)
    if not place.exists():
        raise InputError(f"{place}: there is no such folder of results")
    if not is_result(place) or not record.exists():
        cause = f"it is not a folder of results, with a {RESULT}"
        if place.is_dir() and (place / SCHEDULE).exists():
            cause += f"; to make one of its {SCHEDULE}, {_ADOPT}"
        raise InputError(f"{place}: {cause}")
    result, digest = load_result(record)
    if result.schedule is None:
        raise InputError(f"{folder}: that run found no legal schedule, so it holds no plan")
    if not (file := folder / SCHEDULE).exists():
        raise InputError(f"{folder}: its {SCHEDULE} is missing")
    if "stands" not in result.scenario.get("forest", {}):
        raise InputError(f"{record}: it names no files, since its problem was made in Python")
    try:
        problem = _recorded_problem(result.scenario, digest, record)
    except InputError as error:
        lead = f"{folder}: the inputs of that run have changed or moved, and cannot be read:"
        raise InputError(lead, *error.problems) from None
    unsure = not _is_as_solved(problem, result, digest, record)
    if unsure and digest is not None:
        raise _changed_inputs(problem, record)
    stored = with_schedule(problem, file)
    if edited := _edited(problem, stored.schedule, result.schedule):
        raise InputError(
            f"{file}: it has been edited since the run, at stand {listing(edited)}. "
            f"Undo that; or, to make new results of it, {_ADOPT}"
        )
    if not _is_intact(problem, stored.schedule, result):
        raise _changed_inputs(problem, record)
    result = replace(result, scenario=problem.scenario)
    if unsure:  # the plan is legal and worth what it was, but other cuts may now be worth more
        result = replace(result, bound=None, status="feasible")
    return replace(stored, result=result)


def reread(stored: Stored, overrides: Mapping[str, object]) -> Problem:
    """The stored problem with other settings. A file is sought beside its scenario, then here."""
    problem, settings = stored.problem, dict(overrides)
    home = Path(problem.source[SCENARIO_FILE]).parent
    for key in (f"forest.{name}" for name in FILES):
        if isinstance(given := settings.get(key), str):
            places = [locate(given, folder).absolute() for folder in (home, Path.cwd())]
            settings[key] = str(next((p for p in places if split_sheet(p)[0].exists()), places[0]))
    scenario = {**problem.scenario, "forest": problem.source}
    return _read(scenario, stored.schedule_file.with_name(RESULT), settings)


def _changed_inputs(problem: Problem, record: Path) -> InputError:
    files = changed_files(problem.source, stored_fingerprints(record), record)
    return InputError(
        f"{record.parent}: the inputs have changed since that run"
        f"{f': {listing(files)}' * bool(files)}. Put them back as they were; or, to go on from "
        f"its {SCHEDULE} with the new ones, {_ADOPT}"
    )


def _edited(problem: Problem, now: Schedule, then: Schedule) -> list[str]:
    if now == then or len(now) != len(then):
        return []
    differs = now.periods != then.periods
    if now.prescriptions and then.prescriptions:
        differs |= [a != b for a, b in zip(now.prescriptions, then.prescriptions, strict=True)]
    return [*problem.forest.names(differs)]


def _recorded_problem(scenario: Mapping[str, Any], digest: str | None, record: Path) -> Problem:
    """The problem as it was solved, whatever has become of its scenario file since.

    Files in another place than the recorded one are taken only if they give the same problem.
    """
    recorded, faults = None, tuple[str, ...]()
    try:
        recorded = _read(scenario, record, {})
        if digest is None or has_digest(recorded, digest):
            return recorded
    except InputError as error:
        faults = error.problems
    for forest in whereabouts(scenario["forest"], record.parent):
        with suppress(InputError):
            moved = _read({**scenario, "forest": forest}, record, {})
            if has_digest(moved, digest):
                return moved
    if recorded is None:
        raise InputError(*faults)
    return recorded


def _read(scenario: Mapping[str, Any], record: Path, overrides: Mapping[str, object]) -> Problem:
    sections = {name: dict(scenario.get(name, {})) for name in _SECTIONS}
    original = sections["forest"].pop(SCENARIO_FILE, None)
    problem = load(record, overrides, draft=tomli_w.dumps(sections)).problem
    assign(problem, source={**problem.source, SCENARIO_FILE: original or RESULT})
    return problem


def _doubt(
    problem: Problem, schedule: Schedule, result: Result, digest: str | None, record: Path
) -> str | None:
    if not _is_as_solved(problem, result, digest, record):
        return "the forest or the settings have changed since the run"
    intact = _is_intact(problem, schedule, result)
    return None if intact else "the schedule has been edited since the run"


def _is_as_solved(problem: Problem, result: Result, digest: str | None, record: Path) -> bool:
    if not has_settings(problem, result.scenario):
        return False
    if digest is not None:
        return has_digest(problem, digest)
    written = record.stat().st_mtime  # the first release wrote no digest through the Python API
    return all(path.stat().st_mtime <= written for path in input_files(problem) if path.exists())


def _is_intact(problem: Problem, schedule: Schedule, result: Result) -> bool:
    verdict = check(problem, schedule)
    if result.objective is None:
        return not verdict.feasible
    return verdict.feasible and math.isclose(verdict.objective, result.objective, rel_tol=1e-9)
