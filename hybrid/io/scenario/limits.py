"""The [limits] sections of a scenario file, and the overrides that reach into them."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from hybrid.model.base.errors import InputError, suggestion
from hybrid.model.limits.limit import PREFIX, Limit

KEYS = tuple(field.name for field in fields(Limit))
_KEY = re.compile(r"""limits\.(?:"([^"]+)"|([^."]+))(?:\.([^.]+)(?:\.(.+))?)?""")
_FAULT = re.compile(r"(?:unknown key )?(limits\..+?\.\w+)[ ;]")
_SECTION = "must be a section, written [limits.NAME], with keys such as output and min"


def is_key(key: str) -> bool:
    return key.startswith(PREFIX)


def key_fault(key: str) -> str | None:
    """What is wrong with an override's key: limits.NAME, and optionally .KEY or .where.COLUMN."""
    if not (found := _KEY.fullmatch(key)) or (found[4] and found[3] != "where"):
        return f"unknown key {key}; write limits.NAME.KEY, such as limits.old.min_share"
    return None if found[3] in (None, *KEYS) else _unknown(found[1] or found[2], found[3])


def key_in(fault: str) -> str | None:
    """The key of a limit that a fault begins with."""
    return found[1] if (found := _FAULT.match(fault)) else None


def find(key: str, text: str) -> re.Match[str] | None:
    """The line of a limit's key in a scenario, or else the heading of its section."""
    name, _, last = key.removeprefix(PREFIX).rpartition(".")
    heading = rf"""^[ \t]*\[[ \t]*limits\.["']?{re.escape(name)}["']?[ \t]*\]"""
    if not (section := re.search(heading, text, re.MULTILINE)):
        return None
    following = re.compile(r"^[ \t]*\[", re.MULTILINE).search(text, section.end())
    line = re.compile(rf"^[ \t]*{re.escape(last)}[ \t]*[=.]", re.MULTILINE)
    return (
        line.search(text, section.end(), following.start() if following else len(text)) or section
    )


def read_limits(tables: Any, overrides: Mapping[str, object]) -> tuple[dict[str, Limit], list[str]]:
    """The sound limits, and the faults of the others. Each fault begins with its key."""
    if not isinstance(tables, dict):
        return {}, [f"limits {_SECTION}"]
    written, tables, limits, faults = [*tables], dict(tables), {}, []
    for key, value in overrides.items():
        if is_key(key) and (fault := key_fault(key) or _override(tables, key, value)):
            faults.append(fault)
    for name, keys in tables.items():
        if not (name and isinstance(keys, Mapping)):
            faults.append(f"{PREFIX}{name} {_SECTION}")
        elif unknown := [key for key in keys if key not in KEYS]:
            faults += [_unknown(name, key) for key in unknown]
        elif "output" not in keys:
            hint = "" if name in written else suggestion(name, written).rstrip()
            cause = f"there is no limit {name!r} yet; {hint}" if hint else ""
            faults.append(f"{PREFIX}{name}.output is missing{', and ' * bool(cause)}{cause}")
        else:
            try:
                limits[name] = Limit(**keys)
            except InputError as error:
                faults += [f"{PREFIX}{name}.{fault}" for fault in error.problems]
    return limits, faults


def _override(tables: dict[str, Any], key: str, value: object) -> str | None:
    """None removes a key, and it or false a whole limit. Returns a fault, if there is one."""
    found = _KEY.fullmatch(key)
    assert found
    name, own, column = found[1] or found[2], found[3], found[4]
    if own is None and (value is None or value is False):
        if tables.pop(name, None) is None:
            hint = suggestion(name, tables).rstrip()
            return f"{key} is switched off, but there is no such limit{'; ' * bool(hint)}{hint}"
    elif own is None:
        tables[name] = value.stated if isinstance(value, Limit) else value
    elif isinstance(keys := tables.setdefault(name, {}), Mapping):
        if column:
            where = keys.get(own)
            value = {**(where if isinstance(where, Mapping) else {}), column.strip("\"'"): value}
        tables[name] = {k: v for k, v in {**keys, own: value}.items() if v is not None}
    return None


def _unknown(name: str, key: str) -> str:
    near = difflib.get_close_matches(str(key).casefold(), KEYS, 1, 0)[0]
    return f"unknown key {PREFIX}{name}.{key}; did you mean {PREFIX}{name}.{near}?"
