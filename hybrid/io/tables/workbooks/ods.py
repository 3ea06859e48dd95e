"""OpenDocument spreadsheets, through odfdo."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from odfdo import Document

from hybrid.io.tables import grids
from hybrid.io.tables.grids import Grid, Merge, Row, Uncalculated
from hybrid.io.tables.workbooks.book import RECALCULATE, check_packing, number_cell

MAX_BYTES = 100_000_000  # once unpacked; the library holds all of it as a tree

_NUMBERS = ("float", "percentage", "currency")
_ROWS = "descendant::table:table-row"
_CELLS = "table:table-cell|table:covered-table-cell"


class Workbook:
    def __init__(self, path: Path) -> None:
        check_packing(path, MAX_BYTES)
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
        grid.rows = grids.collect(_rows(sheet, grid.merges), most)
        results = sheet.xpath("descendant::table:table-cell[@table:formula]/@office:value")
        if results and not any(float(str(result)) for result in results):
            grid.notes.append(
                f"every formula has the result 0, and may never have been calculated. "
                f"If so, {RECALCULATE}."
            )
        return grid


def _rows(sheet: Any, merges: list[Merge]) -> Iterator[Row]:
    """Empty rows and cells are stored as counts of up to millions, and are only counted."""
    number = 1
    for row in sheet.get_elements(_ROWS):
        cells: list[str] = []
        column = 0
        for cell in row.get_elements(_CELLS):
            facts = cell.attributes
            repeats = int(facts.get("table:number-columns-repeated", 1))
            down = int(facts.get("table:number-rows-spanned", 1))
            across = int(facts.get("table:number-columns-spanned", 1))
            if down * across > 1:
                merges.append(Merge(number, column, number + down - 1, column + across - 1))
            if text := _text(cell, facts):
                grids.check_size(0, (column + repeats) * (row.repeated or 1), 0)
                cells += [""] * (column - len(cells)) + [text] * repeats
            column += repeats
        for k in range((row.repeated or 1) if cells else 0):
            yield number + k, cells.copy()
        number += row.repeated or 1


def _text(cell: Any, facts: dict[str, str]) -> str:
    kind, formula = facts.get("office:value-type"), facts.get("table:formula")
    if cell.tag == "table:covered-table-cell":
        return ""
    lines = [paragraph.inner_text for paragraph in cell.get_elements("text:p")]
    shown = "\n".join(lines).strip()
    if formula and kind is None and not lines:
        return Uncalculated(formula.removeprefix("of:"))
    if kind in _NUMBERS and "office:value" in facts:
        written = facts["office:value"]
        value = int(written) if written.isdecimal() else float(written)
        # The text on show is the format, if it is the same number with more zeros.
        same = re.fullmatch(r"\d+([.,]\d+)?", shown) and float(shown.replace(",", ".")) == value
        return number_cell(value, re.sub(r"\d", "0", shown.replace(",", ".")) if same else None)
    if kind == "boolean":
        return facts.get("office:boolean-value", shown)
    return shown or facts.get("office:string-value", "").strip()
