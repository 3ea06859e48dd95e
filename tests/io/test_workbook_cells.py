"""Errors, shares, money, flags and dates are the same cells in every format of workbook."""

import zipfile
from datetime import datetime, time

import openpyxl
import pytest
import xlwt
from odfdo import Document

from hybrid import InputError
from hybrid.io.tables import grids
from hybrid.io.tables.grids import Share
from hybrid.io.tables.reader import Reader

# A value, its format, the same cell in OpenDocument, and what all should give.
CELLS = [
    (0.125, "0.0%", 'percentage" office:value="0.125', "12,5 %", Share("0.125")),
    (30, '0"%"', 'float" office:value="30', "30%", grids.Typed("30")),
    (-1234.5, '"$"0', 'currency" office:value="-1234.5', "-$1,235", grids.Typed("-1234.5")),
    (True, "General", 'boolean" office:boolean-value="true', "WAHR", "True"),
    (datetime(2030, 1, 2), "yyyy", 'date" office:date-value="2030-01-02', "2030", "2030-01-02"),
    (time(3, 30), "hh:mm", 'time" office:time-value="PT03H30M00S', "03:30", "3:30:00"),
]


def ods(path, *cells, repeats=1):
    """One row. Each cell is its type with its value, and the text on show."""
    row = "".join(
        f'<table:table-cell office:value-type="{kind}"><text:p>{shown}</text:p></table:table-cell>'
        for kind, shown in cells
    )
    row = f'<table:table-row table:number-rows-repeated="{repeats}">{row}</table:table-row>'
    sheet = f'<office:spreadsheet><table:table table:name="S">{row}</table:table>'
    Document("spreadsheet").save(blank := path.with_name("blank.ods"))
    with zipfile.ZipFile(blank) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, part.replace(b"<office:spreadsheet>", sheet.encode()))
    return path


def first_row(path):
    return [(cell, type(cell)) for cell in Reader().open(path, "yields").table.rows[0][1]]


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_typed_cells(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".ods":
        ods(path, *(cell[2:4] for cell in CELLS), ('string" office:string-value="', "#DIV/0!"))
    elif suffix == ".xls":
        sheet = (book := xlwt.Workbook()).add_sheet("S")
        for k, (value, pattern, *_) in enumerate(CELLS):
            sheet.write(0, k, value, xlwt.easyxf(num_format_str=pattern))
        sheet.row(0).set_cell_error(len(CELLS), "#DIV/0!")
        book.save(path)
    else:
        sheet = (book := openpyxl.Workbook()).active
        for k, (value, pattern, *_) in enumerate([*CELLS, ("#DIV/0!", "0")], 1):
            sheet.cell(1, k, value).number_format = pattern
        book.save(path)
    expected = [*(cell[-1] for cell in CELLS), "#DIV/0!"]
    assert first_row(path) == [(cell, type(cell)) for cell in expected]


def test_an_error_that_is_stored_as_a_value_is_its_text(tmp_path):
    errors = ["#N/A", "#DIV/0!", "#¡DIV/0!", "#WERT!", "#ЗНАЧ!", "Err:503", "Err :502", "错误:502"]
    kinds = [f'{kind}" office:value="0' for kind in ("float", "percentage", "currency", "error")]
    kinds += ['date" office:date-value="1899-12-30', 'boolean" office:boolean-value="false']
    kinds += ['float" office:value="NaN']
    cells = [(kind, error) for kind in kinds for error in errors]
    assert first_row(ods(tmp_path / "a.ods", *cells)) == [(error, str) for _, error in cells]


def test_a_number_in_an_odd_format_is_no_error(tmp_path):
    cells = [("503", "Lot:503"), ("0", "#0"), ("0", "###"), ("0", "-")]
    path = ods(tmp_path / "a.ods", *((f'float" office:value="{v}', shown) for v, shown in cells))
    assert first_row(path) == [(value, grids.Typed) for value, _ in cells]


def test_repeated_rows_are_counted_before_they_are_made(tmp_path, monkeypatch):
    path = ods(tmp_path / "a.ods", ('float" office:value="1', "1"), repeats=40_000_000)
    monkeypatch.delattr(grids, "collect")
    with pytest.raises(InputError, match="limit of 30,000,000 rows"):
        first_row(path)
