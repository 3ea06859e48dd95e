"""Converting a column from the unit in its title to the scenario's, or refusing it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from hybrid.io.tables import units
from hybrid.io.tables.grids import Share
from hybrid.io.tables.headings import heading, names_for_units, plain, without_number, without_unit
from hybrid.io.tables.numerals import undressed
from hybrid.io.tables.spelling import as_key, quoted
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.units import Unit, parse_unit
from hybrid.model.base.errors import InputError
from hybrid.model.forest import SQUARE_METRES
from hybrid.model.settings import Plan

SIZES = SQUARE_METRES | {"square metres": 1.0, "square kilometres": 1e6, "square feet": 0.09290304}
_REMARKS = {"net", "gross", "total", "mean", "gis", "in", "at", "of", "over", "under", "bark"}


def stated_unit(table: Table, column: int) -> str | None:
    """What the scenario's `units` says of a column, which it may name by its stem."""
    names = names_for_units(heading(table.title(column)))
    given = {plain(key): text for key, text in table.units.items()}
    return next((given[name] for name in names if name in given), None)


def unit_of(table: Table, column: int) -> Unit:
    stated = stated_unit(table, column)
    return unit_in(table.title(column)) if stated is None else parse_unit(stated)


def unit_in(title: str) -> Unit:
    return parse_unit(heading(title).unit or heading(without_number(title)).unit)


def area_unit(title: str) -> str | None:
    """The unit of area in a title, whether the column is in it or for each one of it."""
    top, per = unit_in(title)
    parts = (*per, top or parse_unit(" ".join(heading(title).words[-1:])).top)
    size = next((part.size for part in parts if part and part.kind == units.AREA), 0)
    return next((name for name, own in SIZES.items() if np.isclose(own, size)), None)


def is_in_years(table: Table, column: int) -> bool:
    top = unit_of(table, column).top
    return top is not None and top.kind == units.TIME


def to_area(table: Table, column: int, forest: Mapping[str, Any]) -> float:
    """The factor to forest.area_unit. A forest.area_scale is the whole of it."""
    if "area_scale" in forest:
        return float(forest["area_scale"])
    title, unit = table.title(column), forest.get("area_unit", "ha")
    size = _size(table, column, units.AREA)
    if size is None and stated_unit(table, column) is None:
        size = SIZES.get(area_unit(title) or "")
    factor = _converted(table, column, (size or SQUARE_METRES[unit]) / SQUARE_METRES[unit], unit)
    if size == SQUARE_METRES["acre"] and "area_unit" not in forest:
        table.note(
            f"{shown(title)} is converted to ha, the unit of rules.max_opening and of every other "
            'area. If those are in acres too, set forest.area_unit = "acre"; if not, "ha".'
        )
    return factor


def to_years(table: Table, column: int, plan: Plan | None, advice: str = "") -> float:
    top = unit_of(table, column).top
    if top and top.kind == units.PERIOD:
        return _converted(table, column, plan.period_years if plan else 1, "years")
    if top and top.kind == units.CLASS:
        advice = advice or f"write {units_line(table, column, '10 years')}, with the years in each"
        raise InputError(f"{table.place}: {shown(table.title(column))} is in classes; {advice}")
    return _converted(table, column, _size(table, column, units.TIME) or 1, "years")


def to_metres(table: Table, column: int) -> float:
    return _converted(table, column, _size(table, column, units.LENGTH) or 1, "metres")


def to_share(table: Table, column: int) -> float:
    """Under a title in percent, cells may be shares all the same: 30%, or a workbook's 0.3."""
    if _size(table, column, units.SHARE) is None or Share in map(type, table.sample(column)):
        return 1.0
    if (table.numbers(column, needed=False) > 1).any() or stated_unit(table, column):
        return _converted(table, column, 0.01, "shares")
    if not any(undressed(cell).sign for cell in table.sample(column)):
        table.note(
            f"{shown(table.title(column))} has nothing over 1, so it is read as shares. If 1 is "
            f"1%, write {units_line(table, column, '%')}."
        )
    return 1.0


def _size(table: Table, column: int, kind: str) -> float | None:
    """The size of a column's unit, which must be of this kind, if it has one."""
    top, per = unit_of(table, column)
    if top is None or (kind == units.TIME and top.word in ("m", "t")):
        doubt_remark(table, column)
        return None
    if any(part.kind != units.STAND for part in per) or top.kind not in (kind, units.OTHER):
        raise unit_refusal(table, column, f"is not in a unit of {kind}")
    return top.whole_size if top.kind == kind else None


def doubt_remark(table: Table, column: int) -> None:
    """What a title has in brackets may be a unit that is not known here."""
    title = heading(table.title(column))
    words = set(re.findall(r"[^\W\d_]+", title.unit)) - _REMARKS
    if words and stated_unit(table, column) is None and unit_in(title.title) == Unit():
        table.note(
            f"{shown(title.title)} has no known unit, so its figures are taken as they stand. "
            f"State one, or confirm that, with {units_line(table, column, '')}."
        )


def _converted(table: Table, column: int, factor: float, unit: str) -> float:
    if factor != 1:
        table.converted[column] = f"{times_in_words(factor)}in {unit}"
    return factor


def times_in_words(factor: float) -> str:
    return f"times {factor:.6g}, " * (factor != 1)


def units_line(table: Table, column: int, unit: str) -> str:
    title = table.title(column)
    name = without_number(without_unit(title)) if heading(title).number is not None else title
    return f"units = {{ {as_key(name or title)} = {quoted(unit)} }} under [{table.section}]"


def unit_refusal(table: Table, column: int, cause: str) -> InputError:
    return InputError(
        f"{table.place}: {shown(table.title(column))} {cause}; name another column, or, to take "
        f"its figures as they stand, write {units_line(table, column, '')}"
    )
