"""result.json. docs/files.md describes the format; a change to it needs a migration here."""

import json
import math
from dataclasses import asdict, fields
from os import PathLike
from pathlib import Path
from typing import Any

from hybrid.io.atomic import prepare_folder, replacing
from hybrid.io.scenario import input_files
from hybrid.io.schedules import write_schedule
from hybrid.io.tables.reader import Reader
from hybrid.model.errors import InputError
from hybrid.model.problem import Problem
from hybrid.model.result import Result, RuleCost, TracePoint, WarmStart
from hybrid.model.schedule import Schedule
from hybrid.model.verdict import PeriodSummary

FORMAT_VERSION = 1
SCHEDULE, RESULT, NEAREST = "schedule.csv", "result.json", "nearest_illegal.csv"

_RECORDS = {"periods": PeriodSummary, "trace": TracePoint, "rule_costs": RuleCost}
_SCHEDULES = {"schedule": SCHEDULE, "nearest": NEAREST}


def write_result(problem: Problem, result: Result, folder: str | PathLike[str]) -> None:
    """Write result.json and the schedule into `folder`, in place of any earlier ones."""
    place = Path(folder)
    prepare_folder(place, (SCHEDULE, RESULT, NEAREST), input_files(problem))
    record: dict[str, Any] = {"format_version": FORMAT_VERSION, "status": result.status}
    record |= {
        "objective": result.objective,
        "bound": result.bound,
        "gap_percent": result.gap_percent,
    }
    record |= {k: v for k, v in asdict(result).items() if k not in _SCHEDULES}
    schedules = {key: getattr(result, key) for key in _SCHEDULES}
    record |= {key: s if s is None else s.periods.tolist() for key, s in schedules.items()}
    lines = [f"  {json.dumps(key)}: {json.dumps(finite(value))}" for key, value in record.items()]
    (place / RESULT).unlink(missing_ok=True)  # it must never describe another schedule
    for key, name in _SCHEDULES.items():
        if schedules[key] is None:
            (place / name).unlink(missing_ok=True)
        else:
            write_schedule(problem, schedules[key], place / name)
    with replacing(place / RESULT) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def read_result(path: str | PathLike[str]) -> Result:
    """Read a result.json, or the one in a folder."""
    file = Path(path) / RESULT if Path(path).is_dir() else Path(path)
    text = Reader().text(file)
    try:
        record = json.loads(text)
        version = record["format_version"]
        if version == FORMAT_VERSION:
            return _result(record)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file}: it is not a Hybrid result: {cause}") from None
    raise InputError(f"{file}: its format_version is {version!r}; a newer Hybrid may read it")


def finite(value: Any) -> Any:
    """Plain data for strict JSON, with None for what is infinite."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    if hasattr(value, "item"):  # a numpy number
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _result(record: dict[str, Any]) -> Result:
    given = {field.name: record[field.name] for field in fields(Result) if field.name in record}
    for key, value in given.items():
        if key in _RECORDS:
            given[key] = tuple(_RECORDS[key](**item) for item in value)
        elif key in ("warnings", "conflicts"):
            given[key] = tuple(map(str, value))
        elif key in ("scenario", "options"):
            given[key] = dict(value)
        elif value is None:
            continue
        elif key in _SCHEDULES:
            given[key] = Schedule(value)
        elif key == "warm_start":
            given[key] = WarmStart(**value)
        elif key in ("objective", "bound", "seconds"):
            given[key] = float(value)
    return Result(**given)
