"""One way to read a cell, and one way to match a name."""

import math

import pytest

from hybrid import read_schedule
from hybrid.io.tables.ids import AMBIGUOUS, UNKNOWN, Ids
from hybrid.io.tables.numerals import parse
from hybrid.model.base.names import flag, look_alikes, meant_by
from tests.io.files import CLEAN, REST, assert_clean, read, refusal

NUMBERS = {
    **{"$1,500.00": 1500, "-$150": -150, "$-150": -150, "($1,500.50)": -1500.5, "$ (2)": -2},
    **{"(150)": -150, "$ -": 0, "USD 12.5": 12.5, "12.5 eur": 12.5, "CHF 1'500.\u2013": 1500},
    **{"30%": 0.3, "7 %": 0.07, "\u22125": -5, "R$ 4": 4, "1e3": 1000},
}
COMMAS = {"1 500 €": 1500, "1.500,25 kr": 1500.25, "12,5\u00a0%": 0.125, "150,-": 150, "9 zł": 9}


@pytest.mark.parametrize(
    ("cell", "mark", "number"),
    [*((c, ".", x) for c, x in NUMBERS.items()), *((c, ",", x) for c, x in COMMAS.items())],
)
def test_numbers_in_their_dress(cell, mark, number):
    assert parse(cell, mark) == number


@pytest.mark.parametrize(
    "cell", ["$", "%", "-", "(5", "$5%", "$5 €", "5 m", "--5", "(-5)", "1-2", "#N/A", "5 (2)"]
)
def test_what_is_no_number(cell):
    assert math.isnan(parse(cell, ".")) and math.isnan(parse(cell, ","))


def test_yes_and_no():
    assert {
        *map(
            flag,
            [
                "WAHR",
                "VRAI",
                "ja",
                "Oui",
                "sí",
                "Sì",
                "sim",
                "KYLLÄ",
                "PRAWDA",
                "Да",
                "SANT",
                "1.00",
            ],
        )
    } == {True}
    assert {
        *map(flag, ["FALSCH", "FAUX", "nein", "não", "Ei", "EPÄTOSI", "FAŁSZ", "нет", "nej", "0,0"])
    } == {False}
    assert {*map(flag, ["", "x", "2", "maybe", "NA"])} == {None}


def test_a_currency_sign_does_not_hide_the_decimal_mark(tmp_path):
    yields = "stand_id;period;volume;value\n1;1;5;1.500 €\n2;1;5;2,50 €\n"
    assert read(tmp_path, yields=yields).value[:2, 0].tolist() == [1500, 2.5]
    assert "value mixes € and $" in refusal(tmp_path, yields=yields.replace("2,50 €", "$2,50"))


@pytest.mark.parametrize("nothing", ["NA", "n/a", "NaN", "NULL", "-", "\u2013", "\\N"])
def test_a_word_for_nothing_is_an_empty_cell_in_every_table(tmp_path, nothing):
    problem = read(
        tmp_path,
        stands=f"stand_id,area,greenup\n1,10.5,{nothing}\n2,1200.25,2\n3,7,\n",
        yields=f"stand_id,1,2\n1,100,110\n2,2500.5,{nothing}\n3,{nothing},70\n",
        adjacency=f"stand_id,neighbour_id\n1,2\n2,3\n3,{nothing}\n",
        locks=f"stand_id,period,action\n3,{nothing},forbid\n",
    )
    assert_clean(problem)
    assert problem.forbidden[2].all() and problem.forest.greenup.tolist() == [0, 2, 0]
    (plan := tmp_path / "plan.csv").write_text(f"stand_id,period\n1,{nothing}\n2,1\n", "utf-8")
    assert read_schedule(problem, plan).periods.tolist() == [0, 1, 0]
    stands = CLEAN["stands"].replace(",7,", f",{nothing},")
    assert "row 4: area is" in refusal(tmp_path, stands=stands)


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NV", "#¡VALOR!", "#NAME?", "Err:503"])
def test_a_formulas_error_is_refused_as_a_number_and_as_a_name(tmp_path, error):
    yields = f"stand_id,1,2\n1,100,{error}\n"
    assert f"row 2: 2 is '{error}', a formula's error" in refusal(tmp_path, yields=yields)
    stands = f"stand_id,area,zone\n1,1,A\n2,1,{error}\n3,1,A\n"
    rest = REST + '[limits.a]\noutput = "cut_area"\nby = "zone"\nmax = 1'
    assert "row 3: zone is" in refusal(tmp_path, rest=rest, stands=stands)
    assert len(read(tmp_path, stands=stands).forest) == 3  # where nothing reads it


def test_an_output_of_errors_and_gaps_is_not_taken_for_text(tmp_path):
    table = "stand_id,prescription,period,clearcut,volume,carbon\n1,a,1,1,5,NA\n1,b,2,1,5,NA\n"
    problem = read(tmp_path, yields=None, prescriptions=table + "2,a,1,1,5,7\n")
    assert problem.catalogue.steps.outputs["carbon"].sum() == 7
    assert "formula's error" in refusal(
        tmp_path, yields=None, prescriptions=table + "2,a,1,1,5,#REF!"
    )


def test_an_id_matches_the_only_one_that_it_folds_to():
    ids = Ids(["Côte-Nord", "A01", "a", "A", "Å1", "Ä1", "12.01", "1-2", "7_3"])
    found = [*map(ids.find, ["cote nord", "a1", "a", "A", "å1", "07_3.0"])]
    assert found == [0, AMBIGUOUS, 2, 3, AMBIGUOUS, 8]
    assert [*map(ids.find, ["12.1", "1 2", "CoteNord2"])] == [UNKNOWN] * 3


def test_every_table_matches_ids_alike(tmp_path):
    files = {
        "stands": "stand_id,area\nÖ01,10.5\nb,1200.25\nC,7\n",
        "adjacency": "o1,B\nB,c\n",
        "yields": "stand_id,1,2\nö01,100,110\nB,2500.5,\nc,,70\n",
    }
    problem = read(tmp_path, **files)
    assert problem.forest.edges.tolist() == [[0, 1], [1, 2]] and problem.volume[0, 1] == 110
    files["stands"] += "o01,1\n"
    assert "id 'o1' could be any of several stands" in refusal(tmp_path, **files)


def test_titles_a_and_b_are_no_pair_of_stands(tmp_path):
    stands, yields = "stand_id,area\nA,1\nB,1\nC,1\n", "stand_id,1,2\nA,1,1\n"
    problem = read(tmp_path, stands=stands, yields=yields, adjacency="a,b\nB,C\n")
    assert problem.forest.edges.tolist() == [[1, 2]]


def test_values_of_a_column():
    cells = ["Nord", "nord", "Süd", "01", "1.0", "Est", "Ést", "WAHR"]
    assert meant_by("Nord", cells) == ["Nord"] and meant_by("NORD", cells) == []
    assert meant_by("NORD", cells, any_case=True) == ["Nord", "nord"]
    assert meant_by("sud", cells) == ["Süd"] and meant_by(1, cells) == ["01", "1.0"]
    assert meant_by("est", cells, any_case=True) == ["Est"]
    assert meant_by(True, cells) == ["01", "1.0", "WAHR"]
    assert look_alikes(["W 1", "w1", "1-2", "12", "-1", "1", "Sub-zone", "subzone."]) == [
        ["W 1", "w1"],
        ["Sub-zone", "subzone."],
    ]


def test_where_refuses_to_merge_two_zones(tmp_path):
    stands = "stand_id,area,zone\n1,1,Nord\n2,1,nord\n3,1,NA\n"
    rest = REST + '[limits.a]\noutput = "cut_area"\nmax = 0.5\n'
    cause = refusal(tmp_path, rest=rest + 'where = { zone = "NORD" }', stands=stands)
    assert "could be any of 'Nord' and 'nord'" in cause
    assert "'NA' is a zone" in read(tmp_path, rest=rest + 'by = "zone"', stands=stands).warnings[-1]


def test_a_stand_in_two_columns_is_one_name_in_every_table(tmp_path):
    keys = '[forest.columns]\nstand_id = ["estate", "unit"]'
    problem = read(
        tmp_path,
        keys,
        stands="estate,unit,area\n1,01,1\n1,02,1\n2,01,1\n",
        adjacency="stand_id,neighbour_id\n1_02,2_1\n",
        yields="unit,estate,1,2\n1,2,5,6\n",
        attributes="estate,unit,harvestable\n1,1,no\n1,2,yes\n2,1,yes\n",
    )
    assert problem.forest.ids == ("1_01", "1_02", "2_01") and problem.volume[2].tolist() == [5, 6]
    assert problem.forest.edges.tolist() == [[1, 2]] and not problem.forest.harvestable[0]
    for text in ("estate,unit,period\n2,1,2\n", "stand_id,period\n2_01,2\n"):
        (plan := tmp_path / "plan.csv").write_text(text)
        assert read_schedule(problem, plan).periods.tolist() == [0, 0, 2]
