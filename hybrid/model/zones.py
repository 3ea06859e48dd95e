"""The stands that a limit counts, and the zone of each."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hybrid.model.arrays import Flags, Floats, Ints, Texts, as_text, as_texts
from hybrid.model.errors import among, listing, suggestion
from hybrid.model.forest import Forest
from hybrid.model.limits import Limit

NO_ZONE = -1
ID_COLUMN = "stand_id"
_DECIMAL = re.compile(r"(-?\d+)(?:\.(\d*?)0*)?")
_WORDS = {True: ("1", "true", "t", "yes", "y"), False: ("0", "false", "f", "no", "n")}


class Zoning(NamedTuple):
    """A limit without `by` has one zone, named None, unless it counts no stand."""

    names: tuple[str | None, ...]
    zone: Ints  # (stands,): a place in `names`, or NO_ZONE
    area: Floats  # (zones,)

    def sums(self, amounts: Floats) -> Floats:
        """From (stands, k) to (zones, k)."""
        columns = [np.bincount(self.zone + 1, own, len(self.names) + 1)[1:] for own in amounts.T]
        return np.column_stack(columns).astype(float)


def zoning_of(forest: Forest, limit: Limit) -> Zoning:
    counted = np.ones(len(forest), bool)
    for title, values in (limit.where or {}).items():
        counted &= _having(column_of(forest, title), values)
    names: list[str | None] = [None] * bool(counted.any())
    zone = np.where(counted, 0, NO_ZONE)
    if limit.by is not None:
        cells = column_of(forest, limit.by)[counted].tolist()
        names = [*sorted(set(cells) - {""}, key=_natural)]
        places = {name: k for k, name in enumerate(names)}
        zone[counted] = [places.get(cell, NO_ZONE) for cell in cells]
    area = np.bincount(zone + 1, forest.area, len(names) + 1)[1:].astype(float)
    return Zoning(tuple(names), zone, area)


def column_of(forest: Forest, title: str) -> Texts:
    return forest.columns[title] if title in forest.columns else as_texts(forest.ids)


def zoning_faults(forest: Forest, limit: Limit) -> Iterator[str]:
    """Each begins with its key."""
    known = [*dict.fromkeys([*forest.columns, ID_COLUMN])]
    asked = [("where", title) for title in limit.where or ()] + [("by", limit.by)]
    for key, title in asked:
        if title is not None and title not in known:
            others = among(title, known, "stands' columns")
            yield f"{key} names the column {title!r}, and there is none; {others}"
    for title, values in (limit.where or {}).items():
        cells = _distinct(column_of(forest, title)) if title in known else []
        for value in _each(values) if title in known else ():
            if not _meant_by(value, cells):
                hint = suggestion(as_text(value), cells[:5000])
                has = listing([repr(cell) for cell in sorted(cells, key=_natural)], 12)
                yield (
                    f"where asks for {title} {value!r}, which no stand has; "
                    f"{hint}{'They' if hint else 'they'} have {has}"
                )


def look_alikes(zoning: Zoning) -> list[list[str]]:
    """The zones whose names differ only in letter case, spaces or a number's form."""
    groups: dict[str, list[str]] = {}
    for name in filter(None, zoning.names):
        groups.setdefault(_looks(name), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def near_misses(forest: Forest, limit: Limit) -> Iterator[tuple[str, list[str]]]:
    """For a column of `where`, the cells that are not counted but look like some that are."""
    for title, values in (limit.where or {}).items():
        cells = _distinct(column_of(forest, title))
        wanted = _wanted(values, cells)
        looks = {*map(_looks, wanted)}
        if missed := [cell for cell in cells if cell not in wanted and _looks(cell) in looks]:
            yield title, missed


def _looks(text: str) -> str:
    folded = unicodedata.normalize("NFKC", text).casefold()
    return _plain_number("".join(folded.split()).rstrip("."))


def _wanted(values: Any, cells: list[str]) -> set[str]:
    return {cell for value in _each(values) for cell in _meant_by(value, cells)}


def _having(cells: Texts, values: Any) -> Flags:
    wanted = _wanted(values, _distinct(cells))
    return np.array([cell in wanted for cell in cells.tolist()], bool)


def _meant_by(value: object, cells: list[str]) -> list[str]:
    """A text means itself, if a cell has it. A number or a truth may be written in any way."""
    if isinstance(value, bool):
        return [cell for cell in cells if _plain_number(cell.casefold()) in _WORDS[value]]
    text = as_text(value)
    if isinstance(value, str) and text in cells:
        return [text]
    return [cell for cell in cells if _plain_number(cell) == _plain_number(text)]


def _plain_number(text: str) -> str:
    found = _DECIMAL.fullmatch(text)
    return ".".join(filter(None, found.groups())) if found else text


def _distinct(cells: Texts) -> list[str]:
    return [*dict.fromkeys(cells.tolist())]


def _each(values: Any) -> tuple[Any, ...]:
    return values if isinstance(values, tuple) else (values,)


def _natural(name: str) -> tuple[list[str], str]:
    """W2 comes before W10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [part.zfill(30) if k % 2 else part for k, part in enumerate(parts)], name
