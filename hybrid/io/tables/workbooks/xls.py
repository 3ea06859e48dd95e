"""Excel's workbooks from before 2007, through xlrd."""

import io
from datetime import timedelta
from pathlib import Path
from typing import Any

import xlrd

from hybrid.io.tables import grids
from hybrid.io.tables.grids import Grid, Merge, cell_text
from hybrid.io.tables.workbooks.book import ERROR, RECALCULATE, number_cell


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._book = xlrd.open_workbook(
            path, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
        )
        self.titles: list[str] = self._book.sheet_names()

    def close(self) -> None:
        self._book.release_resources()

    def has_data(self, title: str) -> bool:
        rows = self._book.sheet_by_name(title).get_rows()
        return any(cell.value != "" for row in rows for cell in row)

    def grid(self, title: str, most: int) -> Grid:
        sheet = self._book.sheet_by_name(title)
        rows = [*enumerate(sheet.get_rows(), 1)]
        grid = Grid(grids.collect(((r, [*map(self._text, row)]) for r, row in rows), most))
        grid.merges = [Merge(r + 1, c, end, past - 1) for r, end, c, past in sheet.merged_cells]
        # The library does not tell formulas from values, but only a formula gives empty text.
        blank = [
            f"{grids.letters(k)}{r}"
            for r, row in rows
            for k, cell in enumerate(row)
            if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value
        ]
        if blank:
            grid.notes.append(
                f"{len(blank):,} formula(s), such as that of {blank[0]}, have an empty result and "
                f"may never have been calculated. If so, {RECALCULATE}."
            )
        return grid

    def _text(self, cell: Any) -> str:
        book = self._book
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            pattern = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return number_cell(cell.value, pattern and pattern.format_str)
        if cell.ctype == xlrd.XL_CELL_DATE:
            if 0 <= cell.value < 1:
                return cell_text(timedelta(seconds=round(cell.value * 86_400, 3)))
            try:
                return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
            except OverflowError:
                return "#VALUE!"  # as openpyxl has it
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, ERROR)
        return str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value.strip()
