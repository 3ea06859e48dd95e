"""How a file was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Key(NamedTuple):
    """A column that tells all the stands apart. It is `likely` if it also looks meant to."""

    cells: Sequence[str]
    likely: bool


@dataclass(frozen=True)
class Reading:
    """`columns` has the titles that took each role in the scenario's `table`.

    For the stands, `keys` has each other column by which a file might name them.
    `converted` says, by title, what was done about a column's unit.
    """

    table: str
    file: str
    layout: str
    columns: Mapping[str, tuple[str, ...]]
    unused: tuple[str, ...]
    keys: Mapping[str, Key] = field(default_factory=dict, repr=False)
    converted: Mapping[str, str] = field(default_factory=dict)
