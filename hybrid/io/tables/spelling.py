"""How a scenario spells keys and values, for the files and the advice that Hybrid writes."""

import json
import re
from typing import Any

from hybrid.io.tables.vocabulary import section_of


def scenario_line(table: str, **keys: object) -> str:
    """Keys and their values, with the section of the scenario in which they go."""
    lines = [f"{key} = {quoted(value)}" for key, value in keys.items()]
    return f"{' and '.join(lines)} under [{section_of(table)}]"


def quoted(value: object) -> str:
    """A text, a number or a list of them, as TOML."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def as_key(title: str) -> str:
    return title if re.fullmatch(r"[A-Za-z0-9_-]+", title) else quoted(title)


def as_list(value: Any) -> list[Any]:
    return [*value] if isinstance(value, list | tuple) else [value]
