"""The stands that a limit counts, and the zone of each."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints, Texts, as_text, as_texts
from hybrid.model.base.errors import among, listing, suggestion
from hybrid.model.base.names import meant_by, meant_by_any, near_misses
from hybrid.model.forest import Forest
from hybrid.model.limits.limit import Limit

NO_ZONE = -1
ID_COLUMN = "stand_id"


class Zoning(NamedTuple):
    """A limit without `by` has one zone, named None, unless it counts no stand."""

    names: tuple[str | None, ...]
    zone: Ints  # (stands,): a place in `names`, or NO_ZONE
    area: Floats  # (zones,)

    def sums(self, amounts: Floats) -> Floats:
        """From (stands, k) to (zones, k)."""
        columns = [np.bincount(self.zone + 1, own, len(self.names) + 1)[1:] for own in amounts.T]
        return np.column_stack(columns).astype(float)


def selected(forest: Forest, where: Mapping[str, Any] | None) -> Flags:
    counted = np.ones(len(forest), bool)
    for title, values in (where or {}).items():
        counted &= _having(column_of(forest, title), values)
    return counted


def zoning_of(forest: Forest, limit: Limit) -> Zoning:
    counted = selected(forest, limit.where)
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
    yield from selection_faults(forest, limit.where, "where")
    if limit.by is not None:
        yield from selection_faults(forest, {limit.by: ()}, "by")


def selection_faults(forest: Forest, where: Mapping[str, Any] | None, key: str) -> Iterator[str]:
    known = [*dict.fromkeys([*forest.columns, ID_COLUMN])]
    for title, values in (where or {}).items():
        if title not in known:
            others = among(title, known, "stands' columns")
            yield f"{key} names the column {title!r}, and there is none; {others}"
            continue
        cells = _distinct(column_of(forest, title))
        for value in _each(values):
            if meant_by(value, cells):
                continue
            if len(alike := near_misses([as_text(value)], cells)) > 1:
                yield (
                    f"{key} asks for {title} {value!r}, which could be any of "
                    f"{listing([*map(repr, alike)])}; list them as the stands have them"
                )
            else:
                hint = suggestion(as_text(value), cells[:5000])
                has = listing([repr(cell) for cell in sorted(cells, key=_natural)], 12)
                yield (
                    f"{key} asks for {title} {value!r}, which no stand has; "
                    f"{hint}{'They' if hint else 'they'} have {has}"
                )


def left_out(forest: Forest, limit: Limit) -> Iterator[tuple[str, list[str]]]:
    """For a column of `where`, the cells that are not counted but look like some that are."""
    for title, values in (limit.where or {}).items():
        cells = _distinct(column_of(forest, title))
        if missed := near_misses(_wanted(values, cells), cells):
            yield title, missed


def _wanted(values: Any, cells: list[str]) -> set[str]:
    return meant_by_any(_each(values), cells)[0]


def _having(cells: Texts, values: Any) -> Flags:
    wanted = _wanted(values, _distinct(cells))
    return np.array([cell in wanted for cell in cells.tolist()], bool)


def _distinct(cells: Texts) -> list[str]:
    return [*dict.fromkeys(cells.tolist())]


def _each(values: Any) -> tuple[Any, ...]:
    return values if isinstance(values, tuple) else (values,)


def _natural(name: str) -> tuple[list[str], str]:
    """W2 comes before W10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [part.zfill(30) if k % 2 else part for k, part in enumerate(parts)], name
