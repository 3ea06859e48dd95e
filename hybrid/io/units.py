"""The unit in a column's title, held against what the scenario takes it to be."""

import re

from hybrid.io.tables.headings import heading
from hybrid.io.tables.table import Table, shown
from hybrid.model.forest import SQUARE_METRES

SIZES = SQUARE_METRES | {"square metres": 1.0, "square kilometres": 1e6, "square feet": 0.09290304}
_AREAS = {
    "ha": r"ha|hectares?|m3ha",
    "acre": r"ac|acres?",
    "square metres": r"m2|sq ?m",
    "square kilometres": r"km2|sq ?km",
    "square feet": r"ft2|sq ?ft",
}


def area_unit(title: str) -> str | None:
    """The unit of area in a title, whether the column is in it or for each one of it."""
    text = f"{heading(title).unit} {' '.join(heading(title).words[-1:])}"
    found = (
        unit for unit, words in _AREAS.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", text)
    )
    return next(found, None)


def without_unit(title: str) -> str:
    return re.sub(r"\s*[(\[][^)\]]*[)\]]$", "", title)


def is_in_years(title: str) -> bool:
    return bool(re.search(r"(?<![a-z])(years?|yrs?)\b", heading(title).unit))


def check_area(table: Table, column: int, unit: str) -> None:
    title = table.title(column)
    if (own := area_unit(title)) not in (None, unit):
        scale = f"forest.area_scale = {SIZES[str(own)] / SIZES[unit]:.9g}"
        advice = f'forest.area_unit = "{own}", or {scale}' if own in SQUARE_METRES else scale
        table.note(
            f"{shown(title)} is in {own}, but is read as {unit}. If that is wrong, set {advice}."
        )


def check_age(table: Table, column: int, advice: str = "convert it") -> None:
    title = table.title(column)
    if other := re.search(r"decades?|periods?|class(es)?|months?", heading(title).unit):
        table.note(
            f"{shown(title)} is in {other[0]}, but is read as years. If that is wrong, {advice}."
        )


def check_amounts(
    table: Table, columns: list[int], unit: str, per_area: bool, curves: bool
) -> None:
    """Volumes and values are for whole stands, or `per_area`. Those of `curves` always are."""
    for title in map(table.title, columns):
        own = area_unit(title)
        if own and not per_area:
            said = f"is for each {own}, but is read as the whole stand's"
            advice = "set forest.per_area = true"
        elif own and own != unit:
            said, advice = f"is for each {own}, but areas are in {unit}", "check forest.area_unit"
        elif per_area and not (own or curves) and re.search(r"[^\d\s]", heading(title).unit):
            said, advice = f"is not for each {unit}, but is read so", "take out forest.per_area"
        else:
            continue
        table.note(f"{shown(title)} {said}. If that is wrong, {advice}.")
        return
