"""Excel's workbooks, through openpyxl.

That library is slow, and when it streams it hides merged cells and formulas. So a quick look at
the sheet's XML comes first.
"""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import fromstring

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils.cell import range_boundaries

from hybrid.io.tables import grids
from hybrid.io.tables.grids import Grid, Merge, Row, Uncalculated, cell_text
from hybrid.io.tables.workbooks.book import ERROR, RECALCULATE, check_packing, number_cell

_CONTENT = re.compile(rb"<(?:\w+:)?(?:v|t|f)(?: [^>]*)?(?<!/)>[^<]")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")
_NUMBER = re.compile(rb'<c(?![^>]* t="[^n])[^>]*><v>')
_FILLED_ROW = re.compile(rb"</c>\s*(?:<c [^>]*/>\s*)*</row>")

Place = tuple[int, int]  # a row's number, and a column from 0


class Workbook:
    def __init__(self, path: Path) -> None:
        check_packing(path, grids.MAX_BYTES)
        self.path, self._archive = path, zipfile.ZipFile(path)
        main = next(part for kind, part in self._links("").values() if kind == "officeDocument")
        book, links = fromstring(self._archive.read(main)), self._links(main)
        self._parts = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            kind, part = links[next(v for name, v in sheet.items() if name.endswith("}id"))]
            if kind == "worksheet":
                self._parts[sheet.attrib["name"]] = part
        self.titles = [*self._parts]
        self._calculation = {k: v for e in book.iterfind("{*}calcPr") for k, v in e.items()}

    def close(self) -> None:
        self._archive.close()

    def has_data(self, title: str) -> bool:
        return any(map(_CONTENT.search, self._chunks(title)))

    def grid(self, title: str, most: int) -> Grid:
        has_formulas, merges = self.survey(title, most)
        formulas = self._formulas(title) if has_formulas else {}
        grid = Grid(grids.collect(self._values(title, formulas), most), merges=merges)
        if formulas:
            self._doubt_results(grid, formulas)
        return grid

    def survey(self, title: str, most: int) -> tuple[bool, list[Merge]]:
        """Whether a sheet has formulas, and its merged cells. One that is too large is refused."""
        rows, cells, has_formulas, merges = 0, 0, False, []
        head = next(self._chunks(title), b"").split(b"</row>")[:-1]
        titles = grids.most_titles(_NUMBER.search(row) for row in head if _CONTENT.search(row))
        for chunk in self._chunks(title):
            rows += len(_FILLED_ROW.findall(chunk))
            cells += chunk.count(b"</v>") + chunk.count(b"</is>")
            grids.check_size(rows, cells, most, titles)
            has_formulas = has_formulas or (b"f>" in chunk and bool(_FORMULA.search(chunk)))
            for span in _MERGE.findall(chunk):
                left, top, right, bottom = range_boundaries(span.decode())
                merges.append(Merge(top, left - 1, bottom, right - 1))
        return has_formulas, merges

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that `part` refers to."""
        folder, slash, name = part.rpartition("/")
        links = {}
        for link in fromstring(self._archive.read(f"{folder}{slash}_rels/{name}.rels")):
            target = link.attrib["Target"]
            target = target[1:] if target.startswith("/") else f"{folder}{slash}{target}"
            links[link.attrib["Id"]] = link.attrib["Type"].rpartition("/")[2], target
        return links

    def _chunks(self, title: str) -> Iterator[bytes]:
        """The sheet's XML, in pieces that end with a row where there is one."""
        with self._archive.open(self._parts[title]) as part:
            rest = b""
            while more := part.read(4_000_000):
                whole, end, rest = (rest + more).rpartition(b"row>")
                if not end:
                    whole, end, rest = rest.rpartition(b">")
                yield whole + end
            yield rest

    def _rows(self, title: str, values: bool) -> Iterator[tuple[int, Any]]:
        options = {"read_only": True, "data_only": values, "keep_links": False}
        with self.path.open("rb") as file, closing(openpyxl.load_workbook(file, **options)) as book:
            sheet = book[title]
            sheet.reset_dimensions()  # the stated ones may be wrong
            scanned = 0
            for number, row in enumerate(sheet.iter_rows(), 1):
                scanned += len(row) + 1
                grids.check_size(0, scanned, 0)
                yield number, row

    def _formulas(self, title: str) -> dict[Place, str]:
        return {
            (number, k): getattr(cell.value, "text", None) or str(cell.value)
            for number, row in self._rows(title, values=False)
            for k, cell in enumerate(row)
            if cell is not EMPTY_CELL and cell.data_type == "f"
        }

    def _values(self, title: str, formulas: dict[Place, str]) -> Iterator[Row]:
        def text(cell: Any) -> str:
            value = cell.value
            if type(value) is str:
                return value.strip()
            if type(value) in (int, float):
                return number_cell(value, cell.number_format if cell.has_style else None)
            if value is None and cell.data_type == "n":  # empty text would be a stored result
                formula = formulas.get((cell.row, cell.column - 1))
                return Uncalculated(formula) if formula else ""
            return ERROR if value is None and cell.data_type == "e" else cell_text(value)

        for number, row in self._rows(title, values=True):
            yield number, ["" if cell is EMPTY_CELL else text(cell) for cell in row]

    def _doubt_results(self, grid: Grid, formulas: dict[Place, str]) -> None:
        """Scripts that write formulas store 0 for each result, and ask for a recalculation."""
        rows = dict(grid.rows)
        results = {(r, k): rows[r][k] for r, k in formulas if k < len(rows.get(r, ()))}
        stored = {at: cell for at, cell in results.items() if not isinstance(cell, Uncalculated)}
        zeros = [at for at, cell in stored.items() if cell and not cell.strip("0")]
        asks = self._calculation.get("fullCalcOnLoad") in ("1", "true")
        if asks and len(zeros) == len(stored):
            for r, k in zeros:
                rows[r][k] = Uncalculated(formulas[r, k])
        elif zeros and (asks or len(zeros) == len(stored)):
            r, k = zeros[0]
            grid.notes.append(
                f"{len(zeros):,} formula(s), such as that of {grids.letters(k)}{r}, have the "
                f"result 0 and may never have been calculated. If so, {RECALCULATE}."
            )
        elif self._calculation.get("calcMode") == "manual":
            grid.notes.append(
                f"its formulas are calculated only on request. If they are stale, {RECALCULATE}."
            )
