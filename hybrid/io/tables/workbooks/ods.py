"""OpenDocument spreadsheets, through odfdo."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from odfdo import Document

from hybrid.io.tables import grids
from hybrid.io.tables.grids import Grid, Merge, Row, Uncalculated, cell_text
from hybrid.io.tables.workbooks.book import ERROR, MAX_TREE, RECALCULATE, check_packing, number_cell

_NUMBERS = ("float", "percentage", "currency")
_ROWS = "descendant::table:table-row"
_CELLS = "table:table-cell|table:covered-table-cell"
# An error in any language, such as #N/A, #DIV/0! or Err:503. Older programs store it as a 0.
_ERROR = re.compile(r"#\W?[^\W\d][^\d]*(/0\W?)?|[^\W\d]+\.? ?[:\uff1a] ?5\d\d")
_DURATION = re.compile(r"P(?:(\d+)D)?T(\d+)H(\d+)M([\d.]+)S")


class Workbook:
    def __init__(self, path: Path) -> None:
        check_packing(path, MAX_TREE)
        self.path = path
        self._sheets = {str(table.name): table for table in Document(path).body.tables}
        self.titles: list[str] = [*self._sheets]

    def close(self) -> None:
        self._sheets.clear()

    def has_data(self, title: str) -> bool:
        filled = "(descendant::table:table-cell[@office:value-type or @table:formula or text:p])[1]"
        return bool(self._sheets[title].get_elements(filled))

    def grid(self, title: str, most: int) -> Grid:
        grid, sheet = Grid([]), self._sheets[title]
        results: set[str] = set()
        runs = [*_runs(sheet, grid.merges, results, most)]
        rows = ((first + k, cells.copy()) for (first, cells), count in runs for k in range(count))
        grid.rows = grids.collect(rows, most)
        if results and not any(map(float, results)):
            grid.notes.append(
                f"every formula has the result 0, and may never have been calculated. "
                f"If so, {RECALCULATE}."
            )
        return grid


def _runs(
    sheet: Any, merges: list[Merge], results: set[str], most: int
) -> Iterator[tuple[Row, int]]:
    """Each row that holds anything, and how often it repeats, which may be millions of times.

    `results` gains the numbers that formulas gave.
    """
    number, rows, filled = 1, 0, 0
    for row in sheet.get_elements(_ROWS):
        cells: list[str] = []
        column, count = 0, row.repeated or 1
        for cell in row.get_elements(_CELLS):
            facts = cell.attributes
            repeats = int(facts.get("table:number-columns-repeated", 1))
            down = int(facts.get("table:number-rows-spanned", 1))
            across = int(facts.get("table:number-columns-spanned", 1))
            if down * across > 1:
                merges.append(Merge(number, column, number + down - 1, column + across - 1))
            if text := _text(cell, facts):
                grids.check_size(rows + count, filled + (column + repeats) * count, most)
                cells += [""] * (column - len(cells)) + [text] * repeats
                if "table:formula" in facts and isinstance(text, grids.Typed):
                    results.add(text)
            column += repeats
        if cells:
            yield (number, cells), count
            rows, filled = rows + count, filled + len(cells) * count
        number += count


def _text(cell: Any, facts: dict[str, str]) -> str:
    kind, formula = facts.get("office:value-type"), facts.get("table:formula")
    if cell.tag == "table:covered-table-cell":
        return ""
    lines = [paragraph.inner_text for paragraph in cell.get_elements("text:p")]
    shown = "\n".join(lines).strip()
    if formula and kind is None and not lines:
        return Uncalculated(formula.removeprefix("of:"))
    if "error" in (kind, facts.get("calcext:value-type")) or _is_error(shown, facts):
        return shown or ERROR
    if kind in _NUMBERS and "office:value" in facts:
        written = facts["office:value"]
        value = int(written) if written.isdecimal() else float(written)
        if kind == "percentage":
            return number_cell(value, "0%")
        # The text on show is the format, if it is the same number with more zeros.
        same = re.fullmatch(r"\d+([.,]\d+)?", shown) and float(shown.replace(",", ".")) == value
        return number_cell(value, re.sub(r"\d", "0", shown.replace(",", ".")) if same else None)
    if kind == "boolean":
        return facts.get("office:boolean-value", shown).capitalize()
    with suppress(ValueError, OverflowError):
        if kind == "date":
            return cell_text(datetime.fromisoformat(facts.get("office:date-value", "")))
        if kind == "time" and (parts := _DURATION.fullmatch(facts.get("office:time-value", ""))):
            days, hours, minutes, seconds = map(float, parts.groups("0"))
            return cell_text(timedelta(days, seconds, minutes=minutes, hours=hours))
    return shown or facts.get("office:string-value", "").strip()


def _is_error(shown: str, facts: dict[str, str]) -> bool:
    """A format may show the number 503 as Lot:503, but it cannot show 0 so."""
    return bool(_ERROR.fullmatch(shown)) and not abs(float(facts.get("office:value") or 0)) > 0
