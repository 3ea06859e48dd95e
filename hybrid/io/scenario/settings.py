"""The scenario file: its text, its keys, and the overrides of --set."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path, PureWindowsPath
from typing import Any

from hybrid.io.scenario import limits
from hybrid.io.tables.grids import split_sheet
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.spelling import as_list
from hybrid.io.tables.vocabulary import (
    FILTERED,
    IGNORE,
    REFERS_TO,
    TABLES,
    UNITS,
    WHERE,
    section_of,
)
from hybrid.model.base.errors import InputError, listing
from hybrid.model.forest import SQUARE_METRES
from hybrid.model.settings import Plan, Rules

FILES = (
    "stands",
    "attributes",
    "adjacency",
    "yields",
    "curves",
    "treatments",
    "prescriptions",
    "locks",
    "reference",
)
_TEXTS = (*FILES, "area_unit", "layer", "encoding", "decimal", "woodstock_ages")
_OTHERS = (
    "crs",
    "adjacency_distance",
    "corners",
    "harvestable",
    "per_area",
    "area_scale",
    "curve_age_years",
    "clearcut_actions",
    "clearcut_leaves",
    "first_period",
    "initial_state",
    "value_is_total",
)
KEYS = (
    *(f"forest.{key}" for key in (*_TEXTS, *_OTHERS)),
    *(
        f"{section_of(table)}.{key}"
        for table, roles in TABLES.items()
        for key in (
            *(role.key for role in roles),
            *(IGNORE, UNITS, *[WHERE] * (table in FILTERED)),
            *[REFERS_TO] * (table not in ("stands", "curves")),
        )
    ),
    *(f"plan.{field.name}" for field in fields(Plan)),
    *(f"rules.{field.name}" for field in fields(Rules)),
)
_SECTIONS = ("forest", "columns", *map(section_of, TABLES), "plan", "rules")
_WITH_PARTS = re.compile(
    r"(forest\.(?:harvestable|encoding|decimal|clearcut_leaves)|plan\.(?:end_)?price)\.(.+)"
)  # their values are tables
_CHOICES = {
    "area_unit": tuple(SQUARE_METRES),
    "decimal": (".", ","),
    "woodstock_ages": ("periods", "years"),
}
_NAME_LISTS = {"forest.clearcut_actions": "final felling", "forest.initial_state": "Initial state"}
_SEVERAL = (  # the roles that may have a list of columns
    *("stand_id", "neighbour_id", "prescription", "clearcut", "action", "volume", "value"),
    *("cost", "outputs", "stocks", IGNORE),
)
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
    if limits.is_key(key):
        if fault := limits.key_fault(key):
            raise InputError(f"--set {text}: {fault}")
    elif key not in KEYS and not _WITH_PARTS.fullmatch(key):
        raise InputError(f"--set {text}: {_unknown(key)}")
    try:
        return key, tomllib.loads(f"value = {written}")["value"]
    except (ValueError, RecursionError):
        if written[0] in "[{\"'":
            raise InputError(f"--set {text}: {written} is not a TOML value") from None
        return key, written


def read_settings(
    path: Path, overrides: Mapping[str, object], draft: str | None = None
) -> tuple[Settings, list[str]]:
    """The sound keys of a scenario file, or of a `draft` of it, and the faults of the others."""
    text = draft or scenario_text(path)
    try:
        document = tomllib.loads(text)
        tables = document.pop("limits", {})
        given = dict(_flatten(document))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid TOML: {error}{_hint(text, error)}") from None
    settings: Settings = {}
    settings["limits"], faults = limits.read_limits(tables, overrides)
    faults = placed(faults, path, text, overrides)
    others = {key: value for key, value in overrides.items() if not limits.is_key(key)}
    for key, value in _overridden(given, others).items():
        fault = _unknown(key) if key not in KEYS else _fault(key, value)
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
            faults += placed(error.problems, path, text, overrides)
    if "plan.periods" not in settings:
        settings.pop("plan", None)
    return settings, faults


def scenario_text(path: Path) -> str:
    return re.sub(r"\r\n?", "\n", Reader().text(path))


def placed(
    faults: Iterable[str], path: Path, text: str, overrides: Mapping[str, object]
) -> list[str]:
    """Faults that begin with a key, each after the place where that was given."""

    def key_of(fault: str) -> str:
        return limits.key_in(fault) or ".".join(fault.split()[0].split(".")[:2])

    return [f"{place_of(key_of(fault), path, text, overrides)}: {fault}" for fault in faults]


def _overridden(given: Settings, overrides: Mapping[str, object]) -> Settings:
    for key, value in overrides.items():
        if found := _WITH_PARTS.fullmatch(key):
            parts = given.get(found[1]) or {}
            if found[1].startswith("plan.") and not isinstance(parts, dict):
                parts = {"volume": parts}
            parts = parts if isinstance(parts, dict) else dict.fromkeys(TABLES, parts)
            given[found[1]] = {**parts, found[2].strip("\"'"): value}
        else:
            given[key] = value
    return given


def section(settings: Settings, name: str) -> dict[str, Any]:
    split = ((*key.rpartition("."), value) for key, value in settings.items())
    return {key: value for head, _, key, value in split if head == name}


def place_of(key: str, path: Path, text: str, overrides: Mapping[str, object]) -> str:
    """Where a key was given."""
    keys = (given.replace('"', "") for given in overrides)
    if any(f"{key}.".startswith(f"{given}.") or given.startswith(f"{key}.") for given in keys):
        return "--set"
    head, _, last = key.rpartition(".")
    pattern = re.compile(rf"^[ \t]*{re.escape(last)}[ \t]*=", re.MULTILINE)
    if limits.is_key(key):
        found = limits.find(key, text)
    else:
        found = pattern.search(text, max(text.find(f"[{head}]"), 0))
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
    if key.startswith(("limit.", "rules.limits.", "Limits.")):
        return (
            f"unknown key {key}; did you mean limits.{key.split('imit', 1)[1].partition('.')[2]}?"
        )
    last = key.rpartition(".")[2].casefold()
    near = [known for known in KEYS if known.endswith(f".{last}")]
    near = difflib.get_close_matches(key.casefold(), near or KEYS, 1, 0)
    return f"unknown key {key}; did you mean {near[0]}?"


def _fault(key: str, value: Any) -> str | None:
    if value is None or key.startswith(("plan.", "rules.")):
        return None
    if key.endswith(f".{UNITS}"):
        sound = isinstance(value, dict) and all(isinstance(unit, str) for unit in value.values())
        example = '{ stock = "m3/ha" }'
        return None if sound else f"{key} must give units by column, as in {example}, not {value!r}"
    if "columns." in key and not key.endswith(f".{WHERE}"):
        return _column_fault(key, value)
    if key == "forest.harvestable" or key.endswith(f".{WHERE}"):
        lists = [*map(as_list, value.values())] if isinstance(value, dict) else [[]]
        sound = all(
            items and all(isinstance(x, str | int | float) for x in items) for items in lists
        )
        return (
            None
            if sound
            else f'{key} must list values by column, as in {{ IFM = ["managed"] }}, not {value!r}'
        )
    if name := _NAME_LISTS.get(key):
        sound = all(isinstance(word, str | int) for word in as_list(value))
        return None if sound else f'{key} must be a list such as ["{name}"], not {value!r}'
    if key == "forest.clearcut_leaves":
        amounts = [*value.values()] if isinstance(value, dict) else []
        sound = len(amounts) == 1 and type(amounts[0]) in (int, float)
        example = "{ standing_volume = 10 }"
        return (
            None if sound else f"{key} must be one output's amount, as in {example}, not {value!r}"
        )
    if key in ("forest.encoding", "forest.decimal") and isinstance(value, dict):
        if strange := [table for table in value if table not in TABLES]:
            return f"{key} has {strange[0]!r}, but the tables are {listing([*TABLES])}"
        return next(filter(None, (_forest_fault(key, part) for part in value.values())), None)
    return _forest_fault(key, value)


def _column_fault(key: str, value: Any) -> str | None:
    name = key.rpartition(".")[2]
    several = name in _SEVERAL
    given = as_list(value) if several else [value]
    sound = all(
        (type(one) is int and one > 0) or (isinstance(one, str) and one.strip()) for one in given
    )
    if sound and (given or name in (IGNORE, "stocks")):
        return None
    forms = f"a title in quotes or a position from 1{', or a list of them' * several}"
    return f"{key} must be {forms}, not {value!r}"


def _forest_fault(key: str, value: Any) -> str | None:
    name = key.removeprefix("forest.")
    if name in ("area_scale", "curve_age_years"):
        sound = type(value) in (int, float) and 0 < value <= 1000
        return None if sound else f"{key} must be a number above 0, up to 1,000, not {value!r}"
    if name == "first_period":
        sound = type(value) is int and 0 <= value < 1000
        return None if sound else f"{key} must be a whole number from 0 to 999, not {value!r}"
    if name in ("corners", "per_area", "value_is_total"):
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
    choices = _CHOICES.get(name)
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
