"""Simulators' tables: every layout gives the same estate, and what is unclear is asked."""

import pytest

from hybrid import Schedule, check
from tests.io import files

REST = "[plan]\nperiods = 3\nperiod_years = 5\nstart_year = 2030\n[rules]\nmax_opening = 2000\n"
LONG = """stand_id,prescription,period,clearcut,volume,stock,value
1,0,1,0,0,100,0
1,0,2,0,0,110,0
1,0,3,0,0,120,0
1,1,1,0,30,70,200
1,1,2,0,0,80,0
1,1,3,1,90,0,700
2,1,1,0,0,50,0
2,1,2,1,60,0,500
2,1,3,0,0,5,0
3,1,1,1,40,0,300
3,1,2,0,0,4,0
3,1,3,0,0,8,0
"""
GAYA = """stand;schedule;period;treatment;volume;stock;npv
1;0;1;;0;100;0
1;0;2;;0;110;0
1;0;3;;0;120;0
1;1;1;thinning;30;70;900
1;1;2;none;0;80;900
1;1;3;final felling;90;0;900
2;1;1;;0;50;500
2;1;2;final felling;60;0;500
2;1;3;;0;5;500
3;1;1;final felling;40;0;300
3;1;2;;0;4;300
3;1;3;;0;8;300
"""
HEUREKA = "stand_id,alternative,period,clearcut,volume,stock,value\n" + "".join(
    f"{stand},{name},{int(period) - 1},{rest}\n"
    for stand, name, period, rest in (row.split(",", 3) for row in LONG.splitlines()[1:])
)
FVS = """StandID,MgmtID,Year,RmvCode,RMCuFt,stock,value
1,0,2030,0,0,100,0
1,0,2035,0,0,110,0
1,0,2040,0,0,120,0
1,1,2030,1,30,100,200
1,1,2030,2,0,70,0
1,1,2035,0,0,80,0
1,1,2040,1,90,90,700
1,1,2040,2,90,0,700
2,1,2030,0,0,50,0
2,1,2035,1,60,60,500
2,1,2035,2,0,0,0
2,1,2040,0,0,5,0
3,1,2030,1,40,40,300
3,1,2030,2,0,0,0
3,1,2035,0,0,4,0
3,1,2040,0,0,8,0
"""
METSI = """unit,schedule,npv_3_percent,\
stock_2030,stock_2035,stock_2040,stock_2045,cut_2030,cut_2035,cut_2040
1,0,0,100,110,120,130,0,0,0
1,1,900,70,80,0,9,30,0,90
2,1,500,50,0,5,9,0,60,0
3,1,300,0,4,8,9,40,0,0
"""
HISTORIES = """unit,schedule,treatments
1,0,donothing
1,1,below_2030 + clearcut_2040
2,1,clearcut_2035 + planting_2035
3,1,clearcut_2030
"""
SIMO = [
    [
        "stand_id",
        "regime",
        *(f"P{t}_{c}" for t in (1, 2, 3) for c in ("Volume", "stock", "Value", "Clearcut")),
    ],
    [1, 0, 0, 100, 0, 0, 0, 110, 0, 0, 0, 120, 0, 0],
    [1, 1, 30, 70, 200, 0, 0, 80, 0, 0, 90, 0, 700, 1],
    [2, 1, 0, 50, 0, 0, 60, 0, 500, 1, 0, 5, 0, 0],
    [3, 1, 40, 0, 300, 1, 0, 4, 0, 0, 0, 8, 0, 0],
]
FELLING = 'clearcut_actions = ["Final felling"]'
CUT = '\n[columns.prescriptions]\nvolume = "cut"'
REMOVED = '\n[columns.prescriptions]\nvolume = "RMCuFt"'
LAYOUTS = {
    "long": (LONG, "", None),
    "gaya": (GAYA, FELLING, None),
    "heureka": (HEUREKA, "first_period = 0", None),
    "fvs": (FVS, "clearcut_leaves = { stock = 1 }" + REMOVED, None),
    "metsi": (METSI, 'clearcut_actions = ["clearcut"]' + CUT, HISTORIES),
    "simo": (SIMO, "", None),
}


def read(folder, table, keys="", treatments=None, rest=REST, **others):
    return files.read(
        folder, keys, rest, yields=None, prescriptions=table, treatments=treatments, **others
    )


def refusal(folder, *given, **others):
    with pytest.raises(files.InputError) as caught:
        read(folder, *given, **others)
    return str(caught.value)


def verdict_of(problem, names="111"):
    return check(problem, Schedule.following(problem, names))


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_estate(tmp_path, layout):
    problem = read(tmp_path, *layout)
    assert problem.catalogue.counts.tolist() == [2, 1, 1]
    assert Schedule.following(problem, "111").periods.tolist() == [3, 2, 1]
    verdict = verdict_of(problem)
    assert verdict.outputs == {"volume": (70, 60, 90), "stock": (120, 84, 13)}
    assert (verdict.objective, verdict_of(problem, "011").objective) == (1700, 800)


def test_amounts_may_be_for_each_hectare(tmp_path):
    verdict = verdict_of(read(tmp_path, LONG, "per_area = true"))
    assert verdict.objective == 900 * 10.5 + 500 * 1200.25 + 300 * 7


def test_a_value_adds_to_a_table_of_prices_and_replaces_one_number(tmp_path):
    def value(prices):
        return verdict_of(
            read(tmp_path, LONG, rest=REST.replace("[rules]", f"{prices}\n[rules]"))
        ).objective

    assert value("price = 9") == 1700
    assert value("price = { volume = 2 }\nend_price = { stock = 10 }") == 1700 + 2 * 220 + 130


def test_rows_that_are_missing_or_late_and_stands_with_none(tmp_path):
    table = "stand_id,prescription,period,clearcut,volume\n1,a,2,1,5\n1,late,9,1,7\n"
    problem = read(tmp_path, table)
    assert [verdict_of(problem, [name, "", ""]).objective for name in ("a", "late")] == [5, 0]
    assert "no row for stand '2' and '3'" in problem.warnings[1]


def test_a_wide_table_that_skips_a_period_says_so(tmp_path):
    table = METSI.replace("cut_2035", "cut_2050")
    notes = read(tmp_path, table, *LAYOUTS["metsi"][1:]).warnings
    assert any("'cut' has no column for period 2" in note for note in notes)


QUESTIONS = {
    "Which of the actions 'thinning' and 'final felling' are clear-cuts": (GAYA,),
    'forest.clearcut_actions = ["clearcut"]': (METSI, CUT, HISTORIES),
    "cannot be told from thinnings. Name a column": (FVS, REMOVED),
    "did you mean 'final felling'": (GAYA, 'clearcut_actions = ["final feling", "thinning"]'),
    "row 5: periods count from 1, but this row has a harvest": (HEUREKA,),
    "forest.value_is_total = true": (GAYA.replace("npv", "value"), FELLING),
    "same on every row of 2 prescription(s)": (GAYA.replace("8;300", "8;1"), FELLING),
    "could each be 'value'": (METSI.replace("stock_2045", "npv_4_percent"), CUT, HISTORIES),
    "row 14: prescription '1' of stand '3' in period 3 is a duplicate of row 13": (
        LONG + "3,1,3,0,0,8,0\n",
    ),
    "row 2: unknown stand '9'": (LONG.replace("1,0,1,0", "9,0,1,0"),),
    "row 5: volume is '-30'": (LONG.replace(",30,", ",-30,"),),
    "row 7: clearcut is 'maybe'": (LONG.replace("3,1,90", "3,maybe,90"),),
    "row 3: treatments is 'below + clearcut_2040'": (
        METSI,
        CUT,
        HISTORIES.replace("_2030 +", " +"),
    ),
    "no row for prescription '1' of stand '3'": (
        METSI,
        CUT,
        HISTORIES.replace("3,1,clearcut_2030\n", ""),
    ),
    "row 9: RMCuFt differs between the rows": (FVS.replace("2,90,0", "2,80,0"), REMOVED),
    "it needs a column 'prescription'": (LONG.replace("prescription", "plan"),),
}


@pytest.mark.parametrize(("words", "given"), QUESTIONS.items(), ids=range(len(QUESTIONS)))
def test_what_is_unclear_or_wrong_is_refused(tmp_path, words, given):
    assert words in refusal(tmp_path, *given)


@pytest.mark.parametrize(("is_total", "value"), [("true", 1700), ("false", 5100)])
def test_the_scenario_settles_whether_a_value_is_a_total(tmp_path, is_total, value):
    problem = read(
        tmp_path, GAYA.replace("npv", "value"), f"{FELLING}\nvalue_is_total = {is_total}"
    )
    assert verdict_of(problem).objective == value


def test_a_repeated_total_is_never_an_output(tmp_path):
    keys = f'{FELLING}\n[columns.prescriptions]\nvalue = "stock"'
    problem = read(tmp_path, GAYA, keys)
    assert [*verdict_of(problem).outputs] == ["volume"] and "taken for a total" in problem.warnings[
        0
    ]
    priced = REST.replace("[rules]", "price = { npv = 1 }\n[rules]")
    assert "is a total, and is not added up" in refusal(tmp_path, GAYA, FELLING, rest=priced)


def test_a_wrong_output_suggests_the_nearest(tmp_path):
    priced = REST.replace("[rules]", "price = { stok = 1 }\n[rules]")
    assert "did you mean 'stock'" in refusal(tmp_path, LONG, rest=priced)


def test_too_many_prescriptions_name_the_stands(tmp_path, monkeypatch):
    monkeypatch.setattr("hybrid.io.inputs.prescriptions.sheet.MAX_PRESCRIPTION_PERIODS", 9)
    assert "4 prescriptions is past the limit of 3 in 3 periods. Stand 1 (2)" in refusal(
        tmp_path, LONG
    )


def test_locks_name_prescriptions(tmp_path):
    header = "stand_id,period,action,prescription\n"
    problem = read(tmp_path, LONG, locks=header + "1,,cut,0\n2,,forbid,1.0\n3,1,cut,\n3,2,cut,\n")
    assert (problem.follow, problem.avoid) == ({"1": "0"}, (("2", "1"),))
    assert [violation.stands for violation in verdict_of(problem).violations] == [
        ("3",),
        ("1",),
        ("2",),
    ]
    for rows, words in (
        ("1,,cut,7\n", "row 2: stand '1' has no prescription '7'"),
        ("1,,follow,0\n1,,follow,1\n", "row 3: stand '1' follows '1', but another row names '0'"),
        ("1,,cut,0\n1,,forbid,0\n", "row 2: stand '1' follows '0', but another row forbids that"),
        ("1,2,forbid,0\n", "row 2: it has both a period and a prescription"),
    ):
        assert words in refusal(tmp_path, LONG, locks=header + rows)


def test_where_stands_are_cut_once_a_column_of_that_name_stays_unused(tmp_path):
    problem = files.read(tmp_path, locks="stand_id,period,action,prescription\n1,2,cut,CC\n")
    assert problem.forced.tolist() == [2, 0, 0] and not problem.follow


@pytest.mark.parametrize("table", [LONG, SIMO])
def test_too_many_outputs_are_refused_before_any_is_read(tmp_path, monkeypatch, table):
    monkeypatch.setattr("hybrid.io.inputs.prescriptions.sheet.MOST_AMOUNTS", 23)
    monkeypatch.delattr("hybrid.io.inputs.prescriptions.sheet.Sheet.new_output")
    assert "list only the outputs that matter" in refusal(tmp_path, table)
