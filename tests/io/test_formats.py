"""Workbooks, databases and dBase tables, and the limits on a table's size."""

import numpy as np
import pyogrio.raw
import pytest
import xlsxwriter
import xlwt
from odfdo import Document, Table

from hybrid import InputError, read_scenario
from hybrid.io.tables import grids, reader
from hybrid.io.tables.grids import TooLarge
from tests.io.files import CLEAN, assert_clean, read, refusal, scenario
from tests.io.stores import database, parquet

ROWS = {name: [line.split(",") for line in text.split()] for name, text in CLEAN.items()}
ROWS = {name: [rows[0], *([*map(float, row)] for row in rows[1:])] for name, rows in ROWS.items()}


def write(path, rows, merge=None):
    """`merge` is the first and last row of a merged cell in column B, from 0."""
    cells = [(r, k, x) for r, row in enumerate(rows) for k, x in enumerate(row) if x is not None]
    if path.suffix == ".db":
        database(path, Sheet=rows)
    elif path.suffix == ".parquet":
        parquet(path, **dict(zip(rows[0], zip(*rows[1:], strict=True), strict=True)))
    elif path.suffix == ".dbf":
        columns = [*map(np.array, zip(*rows[1:], strict=True))]
        pyogrio.raw.write(
            path, None, columns, [title[:10] for title in rows[0]], driver="ESRI Shapefile"
        )
    elif path.suffix == ".ods":
        document, sheet = Document("spreadsheet"), Table("Sheet")
        for r, k, value in cells:
            sheet.set_value((k, r), value)
        if merge:
            sheet.set_span((1, merge[0], 1, merge[1]))
        document.body.clear()
        document.body.append(sheet)
        document.save(path)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
        for cell in cells:
            sheet.write(*cell)
        if merge:
            sheet.merge(*merge, 1, 1)
        book.save(path)
    else:
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            if merge:
                sheet.merge_range(merge[0], 1, merge[1], 1, "")
            for cell in cells:
                sheet.write(*cell)
    return path.name


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods", ".dbf", ".db", ".parquet"])
def test_every_table_in_every_format(tmp_path, suffix):
    files = {
        f"forest.{name}": write(tmp_path / f"{name}{suffix}", rows) for name, rows in ROWS.items()
    }
    problem = read_scenario(scenario(tmp_path), files)
    assert_clean(problem)
    assert problem.warnings == ()


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_merged_cell_counts_in_each_of_its_rows(tmp_path, suffix):
    rows = [["stand_id", "period", "action"], [1, 2, "forbid"], [3, None, "forbid"]]
    problem = read_scenario(
        scenario(tmp_path), {"forest.locks": write(tmp_path / f"l{suffix}", rows, (1, 2))}
    )
    assert problem.forbidden.tolist() == [[0, 1], [0, 0], [0, 1]] and "B2:B3" in problem.warnings[0]


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods", ".dbf", ".db", ".parquet"])
@pytest.mark.parametrize("kept", [0, 0.6])
def test_a_file_cut_short_is_refused(tmp_path, suffix, kept):
    write(path := tmp_path / f"y{suffix}", ROWS["yields"])
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        read_scenario(scenario(tmp_path), {"forest.yields": path.name})


def test_a_row_of_units_belongs_to_the_header(tmp_path):
    problem = read(tmp_path, stands=CLEAN["stands"].replace("age\n", "age\n,acres,years\n"))
    assert problem.forest.area / 0.40468564224 == pytest.approx([10.5, 1200.25, 7])
    assert 'set forest.area_unit = "acre"' in problem.warnings[0]


def test_long_ids_that_a_workbook_has_rounded_are_not_guessed_at(tmp_path):
    a, b = 123456789012345678, 123456789012345679
    files = {"stands": f"stand_id,area\n{a},1\n{b},1\n", "adjacency": f"{a},{b}\n"}
    assert "could be any of several" in refusal(
        tmp_path, **files, yields=[["stand_id", 1], [float(a), 5]]
    )


def test_too_many_cells_are_refused_before_the_text_is_read(tmp_path, monkeypatch):
    path, texts, as_is = (
        scenario(tmp_path, yields="stand_id,period,volume\n" + "1,1,1\n" * 20),
        [],
        reader.Reader._text,
    )
    monkeypatch.setattr(grids, "MAX_CELLS", 60)
    monkeypatch.setattr(
        reader.Reader, "_text", lambda *given: texts.append(given[1].name) or as_is(*given)
    )
    with pytest.raises(InputError, match=r"yields\.csv: it is past the limit of 60 cells"):
        read_scenario(path)
    assert "scenario.toml" in texts and "yields.csv" not in texts


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".dbf", ".db", ".parquet"])
def test_one_row_too_many_is_refused_before_the_rows_are_held(tmp_path, monkeypatch, suffix):
    rows, path = [["stand_id", "area"], *([k, 5] for k in range(1, 12))], tmp_path / f"s{suffix}"
    if suffix == ".csv":
        path.write_text("Title\n" + "".join(f"{a},{b}\n" for a, b in rows))
    else:
        write(path, rows)
    assert len(reader.Reader().open(path, "stands", 11).table) >= 11
    monkeypatch.delattr(grids, "collect")
    monkeypatch.delattr(grids, "titled_grid")
    with pytest.raises(InputError, match="limit of 10 rows"):
        reader.Reader().open(path, "stands", 10)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".dbf", ".db", ".parquet"])
def test_sizes_can_be_checked_before_any_table_is_read(tmp_path, monkeypatch, suffix):
    rows, path = [["stand_id", "volume"], *([k, 5] for k in range(1, 40))], tmp_path / f"y{suffix}"
    if suffix == ".csv":  # the quote opens no cell, so what follows it still counts
        path.write_text('Logs over 12"\n' + "".join(f"{a},{b}\n" for a, b in rows))
    else:
        write(path, rows)
    places = {"locks": tmp_path / "absent.csv", "yields": path}
    reader.Reader().check_sizes(places)
    monkeypatch.setattr(grids, "MAX_CELLS", 60)
    with pytest.raises(TooLarge, match=f"{path.name}: it is past the limit of 60 cells"):
        reader.Reader().check_sizes(places)
