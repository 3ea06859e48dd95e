"""An ordinary file gives the same result as a clean one; an ambiguous one names the cause."""

import zipfile

import pytest

from hybrid import InputError, read_scenario
from hybrid.io.inputs import stands
from tests.io.files import CLEAN, assert_clean, read, refusal, scenario, workbook

PLAIN = CLEAN["stands"]
ROWS = [["stand_id", "area"], [1, 10.5], [2.0, 1200.25], [3, 7]]
ORDINARY = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "windows": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "decimal commas": "stand_id;area\n1;10,5\n2;1.200,25\n3;7\n",
    "quoted commas": 'stand_id,area\n1,"10,5"\n2,"1200,25"\n3,7\n',
    "thousands": 'stand_id,area\n1,10.5\n2,"1,200.25"\n3,7\n',
    "spaced thousands": "stand_id;area\n1;10,5\n2;1\u00a0200,25\n3;7\n",
    "titles": "Stand area, 2024\n\nArea\n,,\n" + PLAIN.replace("\n2", "\n\n,,\n2") + "\n\n",
    "case": ' Stand ID , "AREA" ,\n 1 , 10.5 ,\n"2" ,1200.25\n3,7',
    "stated separator": "sep=;\nstand_id;area\n1;10.5\n2;1200.25\n3;7\n",
    "notes": 'stand_id,note,area\n1,"wet; ""steep""\nslope",10.5\n2,,1200.25\n3,x,7\n',
    "no ids": "area\n10.5\n1200.25\n7\n",
    "workbook": [["Inventory"], [], *ROWS],
}
REFUSED = {
    "stand_id;area\n1;10\n2;1.200\n3;7\n": "row 3: area 1.200 is ambiguous",
    "stand_id\tarea\n1\t10\n2\t1,200\n3\t7\n": "row 3: area 1,200 is ambiguous",
    "stand_id;area\n1;10,5\n2;12.5\n3;7\n": "row 3: area is '12.5'",
    "stand_id,area\n1,10.5\n2,1,200.25\n3,7\n": "row 3: it has 3 cells under a header of 2",
    'stand_id,area\n1,"10\n2,5\n3,7\n': "row 2: a quote is not closed",
    "stand_id,AREA,Area\n1,1,1\n2,2,2\n3,3,4\n": "2 columns are named",
    "stand_id,area\n1,1_0\n2,1\n3,1\n": "row 2: area is '1_0'",
    "stand_id,area\n1,1\n2,1\n3,1\nTotal,4\n": "row 5: 'Total' is a row of totals",
    "stand_id,area,harvestable\n1,1,yes\n2,1,maybe\n3,1,no\n": "row 3: harvestable is 'maybe'",
    "stand_id,size\n1,1\n": "needs a column 'area'",
    "": "it is empty",
    "\0\1\2\0\0\0\7": "not a text file",
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_files(tmp_path, content):
    assert_clean(read(tmp_path, stands=content))


@pytest.mark.parametrize(("content", "cause"), REFUSED.items(), ids=REFUSED.values())
def test_refused_files(tmp_path, content, cause):
    message = refusal(tmp_path, stands=content)
    assert "stands.csv" in message and cause in message


@pytest.mark.parametrize(("mark", "area"), [(".", 1.2), (",", 1200)])
def test_a_stated_decimal_mark_settles_it(tmp_path, mark, area):
    given = {"stands": "stand_id;area\n1;10\n2;1.200\n3;7\n", "yields": "stand_id,1\n1,1\n"}
    assert read(tmp_path, f'decimal = "{mark}"', **given).forest.area[1] == area


def test_flags(tmp_path):
    content = "stand_id,area,harvestable\n1,1,Yes\n2,1,FALSE\n3,1,1.0\n"
    assert read(tmp_path, stands=content).forest.harvestable.tolist() == [True, False, True]


def test_every_fault_is_listed_in_one_go(tmp_path):
    message = refusal(
        tmp_path,
        rest="[plan]\nperiods = 2\n[rules]\nmax_opening = -1\ngreenpu = 2\n",
        stands="stand_id,area\n1,NaN\n2,-3\n2,4\n3,5\n",
        adjacency="stand_id,neighbour_id\n1,9\n",
        yields="stand_id,period,volume\n1,1,5\n1,1,6\n3,0,1\n",
    )
    for part in (
        "scenario.toml, line 9: rules.max_opening must be",
        "did you mean rules.greenup?",
        "stands.csv, row 2: area is 'NaN'",
        "stands.csv, row 3: area is '-3', which is negative",
        "stands.csv, row 4: id '2' is a duplicate of row 3",
        "adjacency.csv, row 2: unknown stand '9'",
        "yields.csv, row 3: stand '1' in period 1 is a duplicate of row 2",
        "yields.csv, row 4: period is '0'",
    ):
        assert part in message


@pytest.mark.parametrize(
    ("names", "page"),
    [
        (["Forêt", "Bäck", "Ås"], "cp1252"),
        (["Сосна", "Берёза", "Ель"], "cp1251"),
        (["松林", "杉山", "北谷"], "cp932"),
    ],
)
@pytest.mark.parametrize("legacy", ["stands", "adjacency"])
def test_a_legacy_file_joins_a_unicode_one(tmp_path, names, page, legacy):
    a, b, c = names
    files = {
        "stands": f"stand_id,area\n{a},1\n{b},1\n{c},1\n",
        "adjacency": f"stand_id,neighbour_id\n{a},{c}\n",
        "yields": f"stand_id,period,volume\n{a},1,1\n{b},1,1\n{c},1,1\n",
    }
    forest = read(tmp_path, **{**files, legacy: files[legacy].encode(page)}).forest
    assert forest.ids == tuple(names) and forest.edges.tolist() == [[0, 2]]


def test_a_guessed_code_page_is_announced(tmp_path):
    problem = read(tmp_path, stands=PLAIN.replace("age", "âge").encode("cp1252"))
    assert "read as cp1252" in problem.warnings[0]


def test_ids_that_a_spreadsheet_has_changed_still_join(tmp_path):
    problem = read(
        tmp_path,
        stands="stand_id,area\n007,1\nNA,1\n12,1\n",
        adjacency=[["stand_id", "neighbour_id"], [7, "NA"]],
        yields="stand_id,period,volume\n12.0,1.0,5\n",
    )
    assert problem.forest.ids == ("007", "NA", "12")
    assert problem.forest.edges.tolist() == [[0, 1]] and problem.volume[2, 0] == 5


def test_an_id_that_fits_two_stands_is_refused(tmp_path):
    message = refusal(tmp_path, stands="stand_id,area\n01,1\n001,1\n2,1\n3,1\n")
    assert "row 2: id '1' could be any of several" in message


def test_the_sheet_is_named_or_asked_for(tmp_path):
    path = scenario(tmp_path)
    workbook(tmp_path / "book.xlsx", Old=[["stand_id", "area"], [1, 1]], New=ROWS)
    assert_clean(read_scenario(path, {"forest.stands": "book.xlsx#New"}))
    with pytest.raises(InputError, match="sheets 'Old' and 'New'; choose one"):
        read_scenario(path, {"forest.stands": "book.xlsx"})
    workbook(tmp_path / "book.xlsx", Notes=[["x"]], Stands=ROWS)
    assert_clean(read_scenario(path, {"forest.stands": "book.xlsx"}))


def test_a_formula_with_no_stored_result_is_not_an_empty_cell(tmp_path):
    message = refusal(tmp_path, yields=[["stand_id", "p1", "p2"], [1, 5, "=B2*2"]])
    assert "row 2: p2 is '=B2*2'" in message


def test_a_workbook_that_unpacks_to_too_much_is_not_opened(tmp_path):
    path = scenario(tmp_path, stands=ROWS)
    with zipfile.ZipFile(tmp_path / "stands.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 30_000_000)
    with pytest.raises(InputError, match="unpacks to"):
        read_scenario(path)


def test_too_many_rows_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(stands, "MAX_STANDS", 10)
    assert "limit of 10 rows" in refusal(tmp_path, stands="area\n" + "1\n" * 100)
