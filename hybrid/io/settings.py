"""The scenario file: its text, its keys, and the overrides of --set."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path, PureWindowsPath
from typing import Any

from hybrid.io.tables.grids import split_sheet
from hybrid.io.tables.reader import Reader
from hybrid.model.errors import InputError, listing
from hybrid.model.forest import SQUARE_METRES
from hybrid.model.settings import Plan, Rules

FILES = ("stands", "adjacency", "yields", "curves", "locks")
COLUMNS = ("stand_id", "area", "age", "curve", "harvestable", "last_cut", "greenup")
_TEXTS = (*FILES, "area_unit", "layer", "encoding", "decimal")
KEYS = (
    *(f"forest.{key}" for key in (*_TEXTS, "crs", "adjacency_distance", "corners")),
    *(f"forest.columns.{key}" for key in COLUMNS),
    *(f"plan.{field.name}" for field in fields(Plan)),
    *(f"rules.{field.name}" for field in fields(Rules)),
)
_SECTIONS = ("forest", "forest.columns", "plan", "rules")
_BACKSLASHES = (
    "in double quotes a backslash is an escape, so write a Windows path with forward slashes "
    "(\"data/stands.csv\") or in single quotes ('data\\stands.csv')"
)

Settings = dict[str, Any]  # by dotted key


def parse_override(text: str) -> tuple[str, object]:
    """The key and the value of KEY=VALUE. A word that is not TOML is taken as text."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not (equals and written):
        raise InputError(f"--set {text}: write KEY=VALUE, such as rules.greenup=2")
    if key not in KEYS:
        raise InputError(f"--set {text}: {_unknown(key)}")
    try:
        return key, tomllib.loads(f"value = {written}")["value"]
    except (ValueError, RecursionError):
        if written[0] in "[{\"'":
            raise InputError(f"--set {text}: {written} is not a TOML value") from None
        return key, written


def read_settings(path: Path, overrides: Mapping[str, object]) -> tuple[Settings, list[str]]:
    """The sound keys of a scenario file, and the faults of the others."""
    text = re.sub(r"\r\n?", "\n", Reader().text(path))
    try:
        given = dict(_flatten(tomllib.loads(text)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid TOML: {error}{_hint(text, error)}") from None
    settings, faults = {}, []
    for key, value in {**given, **overrides}.items():
        fault = _unknown(key) if key not in KEYS else _forest_fault(key, value)
        if fault:
            faults.append(f"{place_of(key, path, text, overrides)}: {fault}")
        elif value is not None:
            settings[key] = value
    for kind, needed in ((Plan, "periods"), (Rules, "max_opening")):
        name = kind.__name__.lower()
        if f"{name}.{needed}" not in settings:
            faults.append(f"{path}: {name}.{needed} is missing")
        try:
            settings[name] = kind(
                **{needed: 1e99 if kind is Rules else 1, **section(settings, name)}
            )
        except InputError as error:
            faults += [
                f"{place_of(fault.split()[0], path, text, overrides)}: {fault}"
                for fault in error.problems
            ]
    if "plan.periods" not in settings:
        settings.pop("plan", None)
    return settings, faults


def section(settings: Settings, name: str) -> dict[str, Any]:
    split = ((*key.rpartition("."), value) for key, value in settings.items())
    return {key: value for head, _, key, value in split if head == name}


def place_of(key: str, path: Path, text: str, overrides: Mapping[str, object]) -> str:
    """Where a key was given."""
    if key in overrides:
        return "--set"
    last = re.escape(key.rpartition(".")[2])
    found = re.search(rf"^[ \t]*{last}[ \t]*=", text, re.MULTILINE)
    line = found and text.count("\n", 0, found.start()) + 1
    return f"{path}, line {line}" if found else str(path)


def locate(written: str, folder: Path) -> Path:
    """The file that a scenario names. A relative Windows path works on any system."""
    path = folder / Path(written).expanduser() if written.startswith("~/") else folder / written
    if "\\" in written and not split_sheet(path)[0].exists():
        return folder / written.replace("\\", "/")
    return path


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if (
            isinstance(value, dict)
            and prefix + key not in KEYS
            and (value or prefix + key in _SECTIONS)
        ):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _unknown(key: str) -> str:
    if key in _SECTIONS:
        return f"{key} must be a section, written [{key}]"
    last = key.rpartition(".")[2].casefold()
    near = [known for known in KEYS if known.endswith(f".{last}")]
    near = difflib.get_close_matches(key.casefold(), near or KEYS, 1, 0)
    return f"unknown key {key}; did you mean {near[0]}?"


def _forest_fault(key: str, value: Any) -> str | None:
    name = key.removeprefix("forest.")
    if value is None or name == key:
        return None
    if name == "corners":
        return None if isinstance(value, bool) else f"{key} must be true or false, not {value!r}"
    if name == "adjacency_distance":
        sound = type(value) in (int, float) and 0 <= value <= 10_000
        return None if sound else f"{key} must be from 0 to 10,000 metres, not {value!r}"
    if name == "crs" and type(value) is int:
        return None
    if not (isinstance(value, str | Path) and str(value).strip()):
        return f"{key} must be text in quotes, not {value!r}"
    if name in FILES:
        if re.search(r"[\x00-\x1f]", str(value)):
            return f"{key} is {value!r}; {_BACKSLASHES}"
        if PureWindowsPath(value).drive and not Path(value).is_absolute():
            return f"{key} is a Windows path, {value}; write it relative to the scenario file"
    choices = {"area_unit": tuple(SQUARE_METRES), "decimal": (".", ",")}.get(name)
    if choices and value not in choices:
        return f"{key} must be one of {listing([*map(repr, choices)])}, not {value!r}"
    if name == "encoding":
        try:
            codecs.encode("a", str(value)).decode(str(value))
        except (LookupError, ValueError, TypeError, AttributeError):
            return f'{key} must be a text encoding such as "cp1252", not {value!r}'
    return None


def _hint(text: str, error: BaseException) -> str:
    found = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1 if found else -1]
    if "\\" in line:
        return f"; {_BACKSLASHES}"
    if re.search("[\u201c\u201d\u2018\u2019\u201e]", line):
        return '; use straight quotes ("), not curly ones'
    if re.search(r"=\s*\d+,\d", line):
        return "; write numbers with a decimal point and no thousands separator"
    return ""
