"""result.json. docs/files.md describes the format; a change to it needs a migration here."""

import json
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from hybrid.io.files.atomic import replacing
from hybrid.io.files.claims import claimed
from hybrid.io.files.destination import Destination
from hybrid.io.results import own_files, sequence
from hybrid.io.results.activity import write_actions, write_limits, write_outputs
from hybrid.io.results.digest import problem_digest
from hybrid.io.results.fingerprints import fingerprints
from hybrid.io.results.own_files import OwnFiles
from hybrid.io.results.schedules import write_schedule
from hybrid.io.scenario.loading import input_files
from hybrid.io.scenario.places import relative_to, seen_from
from hybrid.io.tables.reader import Reader
from hybrid.model.base.errors import InputError
from hybrid.model.changes import Change
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.verdict import LimitSummary, PeriodSummary
from hybrid.model.problem import Problem
from hybrid.model.result import Result, Revision, RuleCost, TracePoint, WarmStart
from hybrid.model.schedule import Schedule, rows_of

FORMAT_VERSION = 1
SCHEDULE, RESULT, NEAREST = "schedule.csv", "result.json", "nearest_illegal.csv"
ACTIONS, OUTPUTS, LIMITS = "actions.csv", "outputs.csv", "limit_amounts.csv"
SEQUENCE = "schedule.seq"
# The last must never describe another schedule.
RESULT_FILES = (SCHEDULE, ACTIONS, OUTPUTS, LIMITS, SEQUENCE, NEAREST, RESULT)
DIGEST = "digest"

_RECORDS = {"periods": PeriodSummary, "trace": TracePoint, "rule_costs": RuleCost}
_SCHEDULES = {"schedule": SCHEDULE, "nearest": NEAREST}


def write_result(problem: Problem, result: Result, folder: str | PathLike[str]) -> Path:
    """Write result.json and the schedule into `folder`, in place of any earlier ones.

    Locks that were added to the problem, and what a revision began with and changed, go with them.
    Returns the folder. If an earlier file is held open, that is a new subfolder, with a warning.
    A folder that another run is writing to is refused.
    """
    own, inputs = OwnFiles.of(problem, result), input_files(problem)
    with claimed(Path(folder)):
        names = with_own_files(RESULT_FILES, own, Path(folder), inputs)
        destination = Destination(Path(folder), names, inputs)
        destination.save(partial(write_files, own, result))
        notes = destination.close()
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return destination.folder


def with_own_files(
    names: Sequence[str], own: OwnFiles, folder: Path, inputs: Sequence[Path]
) -> list[str]:
    """The `names` of a run's files, with the others that it writes or removes in `folder`."""
    at = names.index(RESULT)
    return [*names[:at], *own_files.to_replace(folder / RESULT, own.names, inputs), *names[at:]]


def write_files(own: OwnFiles, result: Result, place: Path, home: Path) -> None:
    """Write a result's files into `place`, from which they will be moved to `home`."""
    written = own.write(result, place)
    files = fingerprints(own.as_stored(result, place)[0].source)
    problem, result = own.as_stored(result, home)
    record: dict[str, Any] = {"format_version": FORMAT_VERSION, "status": result.status}
    record |= {
        "objective": result.objective,
        "bound": result.bound,
        "gap_percent": result.gap_percent,
    }
    record |= {k: v for k, v in asdict(result).items() if k not in _SCHEDULES}
    schedules = {key: getattr(result, key) for key in _SCHEDULES}
    record |= {key: s if s is None else s.periods.tolist() for key, s in schedules.items()}
    named = {key: s.prescriptions for key, s in schedules.items() if s and s.prescriptions}
    record |= {"prescriptions": named} if named else {}
    record["scenario"] = _with_paths(result.scenario, relative_to, home)
    record[DIGEST] = {"sha256": problem_digest(problem), "files": files}
    if written:  # the bound rests on these locks, whatever problem it is written with later
        record["scenario"].setdefault(DIGEST, {"sha256": record[DIGEST]["sha256"]})
        record[own_files.KEY] = written
    lines = [f"  {json.dumps(key)}: {json.dumps(finite(value))}" for key, value in record.items()]
    for key, name in _SCHEDULES.items():
        if schedules[key] is not None:
            write_schedule(problem, schedules[key], place / name)
    if result.schedule is not None:
        outcome = Outcome(problem, rows_of(problem, result.schedule))
        if problem.prescriptions is not None:
            write_actions(outcome, place / ACTIONS)
            write_outputs(outcome, place / OUTPUTS)
        if sequence.KEY in problem.source and problem.catalogue.growth is not None:
            sequence.write_sequence(outcome, place / SEQUENCE)
        if problem.limits:
            write_limits(outcome, place / LIMITS)
    with replacing(place / RESULT) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def read_result(path: str | PathLike[str]) -> Result:
    """Read a result.json, or the one in a folder. The paths in its scenario come back whole."""
    return load_result(Path(path) / RESULT if Path(path).is_dir() else Path(path))[0]


def load_result(file: Path) -> tuple[Result, str | None]:
    """A result, and the digest of the problem that it solved, if it has one."""
    text = Reader().text(file)
    try:
        record = json.loads(text)
        version = record["format_version"]
        if version == FORMAT_VERSION:
            scenario = _with_paths(record.get("scenario", {}), seen_from, file.parent)
            # The command's digest travels with the result, so it outranks that of a later writer.
            digest = scenario.get(DIGEST, record.get(DIGEST, {})).get("sha256")
            return _result(record | {"scenario": _with_infinities(scenario)}), digest
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file}: it is not a Hybrid result: {cause}") from None
    raise InputError(f"{file}: its format_version is {version!r}; a newer Hybrid may read it")


def stored_fingerprints(file: Path) -> dict[str, str]:
    """Those in a result.json that `load_result` has taken. Earlier releases wrote none."""
    found = json.loads(Reader().text(file)).get(DIGEST, {}).get("files")
    return found if isinstance(found, dict) else {}


def finite(value: Any) -> Any:
    """Plain data for strict JSON, with None for what is infinite."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    if hasattr(value, "item"):  # a numpy number
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _with_infinities(scenario: dict[str, Any]) -> dict[str, Any]:
    """Undo `finite`. In the rules and the limits, a null can only have been an open upper end."""

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: restored(item) for key, item in value.items()}
        if isinstance(value, list):
            return [*map(restored, value)]
        return math.inf if value is None else value

    return {k: restored(own) if k in ("rules", "limits") else own for k, own in scenario.items()}


def _with_paths(
    scenario: Mapping[str, Any], convert: Callable[[Any, Path], object], folder: Path
) -> dict[str, Any]:
    return {k: convert(part, folder) if k == "forest" else part for k, part in scenario.items()}


def _result(record: dict[str, Any]) -> Result:
    given = {field.name: record[field.name] for field in fields(Result) if field.name in record}
    for key, value in given.items():
        if key in _RECORDS:
            given[key] = tuple(_RECORDS[key](**item) for item in value)
        elif key == "limits":
            given[key] = tuple(
                LimitSummary(**(own | {"amounts": (*own["amounts"],)})) for own in value
            )
        elif key in ("warnings", "conflicts"):
            given[key] = tuple(map(str, value))
        elif key in ("scenario", "options"):
            given[key] = dict(value)
        elif value is None:
            continue
        elif key in _SCHEDULES:
            given[key] = Schedule(value, record.get("prescriptions", {}).get(key))
        elif key == "warm_start":
            given[key] = WarmStart(**value)
        elif key == "revision":
            changes = (Change(**own | {"periods": (*own["periods"],)}) for own in value["changes"])
            given[key] = Revision(
                **value | {"changes": (*changes,), "requests": (*value.get("requests", ()),)}
            )
        elif key in ("objective", "bound", "seconds"):
            given[key] = float(value)
    return Result(**given)
