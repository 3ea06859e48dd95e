"""What the scenario says about a file is final, and what is doubtful is asked or noted."""

import re

import numpy as np
import pytest

from hybrid import InputError, read_scenario, read_schedule
from hybrid.io.scenario.settings import parse_override
from tests.io.files import CLEAN, REST, assert_clean, read, refusal, scenario

DATED = REST.replace("[rules]", "start_year = 2030\n[rules]")
GROWING = "stand_id,area,age,curve\n1,2,25,pine\n2,1,90,pine\n3,1,70,pine\n"


def said(problem):
    return "\n".join(problem.warnings)


@pytest.mark.parametrize(
    ("table", "content", "keys"),
    [
        (
            "yields",
            "B,Z,fm\n1,1,100\n1,2,110\n2,1,2500.5\n3,2,70\n",
            'stand_id = "B"\nperiod = "z"\nvolume = "fm"',
        ),
        ("yields", "1,100,110\n2,2500.5,0\n3,0,70\n", "stand_id = 1\nvolume = [2, 3]"),
        ("yields", "Stand,late,early\n1,110,100\n2,,2500.5\n3,70,\n", 'volume = ["early", "late"]'),
        ("yields", "Stand,fm_2,fm_1\n1,110,100\n2,,2500.5\n3,70,\n", 'volume = "fm"'),
        (
            "yields",
            "stand_id,period,volume,net\n1,1,9,100\n1,2,9,110\n2,1,9,2500.5\n3,2,9,70\n",
            'volume = "net"\nignore = "volume"',
        ),
        (
            "adjacency",
            "x,y,z\n3,1,2\n1,2,3\n",
            'stand_id = "y"\nneighbour_id = "z"\nignore = ["x"]',
        ),
        ("adjacency", "1,2,1\n2,3,1\n1,3,0\n", "stand_id = 1\nneighbour_id = 2\nadjacent = 3"),
        (
            "adjacency",
            "IN_FID,NEAR_FID,NEAR_DIST\n1,2,0\n2,3,0.05\n1,3,40\n",
            'distance = "NEAR_DIST"',
        ),
    ],
)
def test_stated_columns(tmp_path, table, content, keys):
    problem = read(tmp_path, f"[columns.{table}]\n{keys}", **{table: content})
    assert_clean(problem)
    assert "is not used" not in said(problem)


@pytest.mark.parametrize(
    "files",
    [
        {"adjacency": "1,2,3\n1,3,2\n"},
        {"adjacency": "x,y,z\n1,2,3\n2,3,1\n"},
        {"adjacency": "1,2,1\n2,3,1\n"},
        {"adjacency": "stand_id,nbr_id,adjacent_id\n1,2,3\n2,3,1\n"},
        {"yields": "stand_id,period,vol,yield\n1,1,5,6\n"},
        {"yields": "unit,block,period,volume\n1,2,1,5\n"},
        {"stands": "Stand No,area\n2,1\n3,1\n1,1\n"},
        {
            "stands": "stand_id,OBJECTID,area\n1,3,1\n2,1,1\n3,2,1\n",
            "adjacency": "src_OBJECTID,nbr_OBJECTID\n1,2\n",
        },
        {
            "stands": GROWING.replace("pine", "50"),
            "yields": None,
            "curves": "T,50,60\n50,1,2\n60,3,4\n",
        },
    ],
)
def test_a_refusal_shows_a_line_that_settles_it(tmp_path, files):
    keys, section = re.search(
        r"write (.*?) under (\[[\w.]+\])", refusal(tmp_path, **files)
    ).groups()
    assert len(read(tmp_path, "\n".join([section, *keys.split(" and ")]), **files).forest) == 3


@pytest.mark.parametrize(
    ("forest", "files", "warning"),
    [
        (
            "",
            {"stands": CLEAN["stands"].replace("area", "Area (acres)")},
            'set forest.area_unit = "acre"',
        ),
        (
            "per_area = true",
            {"yields": CLEAN["yields"].replace("volume", "Volume (m3)")},
            "take out forest.per_area",
        ),
        ("", {"yields": "stand_id,period,volume,revenue\n1,1,5,6\n"}, "'revenue' is not used"),
        (
            "",
            {"stands": "stand_id,area,THLB\n1,1,1\n2,1,0\n3,1,1\n"},
            'forest.harvestable = { THLB = ["1"] }',
        ),
        (
            "",
            {"stands": "stand_id,area,greenup_class\n1,1,20\n2,1,20\n3,1,20\n"},
            "'greenup_class' is not used",
        ),
        (
            "",
            {
                "stands": GROWING,
                "yields": None,
                "curves": "curve,age,volume\npine,9,1\npine.,50,5\npine,200,9\n",
            },
            "'pine.' has one point",
        ),
        ("", {"yields": "stand_id,period,volume,value\n1,1,5,\n"}, "1 cut(s) have no value"),
        ("", {"yields": "stand_id,period,volume,value\n1,1,5,0\n"}, "every value is 0"),
        (
            "",
            {"adjacency": "1,2,3\n2,3,1\n3,1,2\n4,1,2\n", "stands": "area\n1\n1\n1\n1\n"},
            "read as lists",
        ),
        ("", {"stands": "Stand No,area\n3,1\n1,1\n1,1\n"}, "'Stand No' has repeats or gaps"),
        ("", {"stands": "area,rank\n1,2\n1,3\n1,1\n"}, "stand ids are the row numbers"),
        ("", {"adjacency": "stand_id,neighbour_id,distance\n1,2,0\n2,3,50\n"}, "every pair counts"),
        (
            "",
            {"yields": CLEAN["yields"] + "Total,,2780.5\n"},
            "row 6 ('Total') is taken for a row of totals",
        ),
    ],
)
def test_warnings(tmp_path, forest, files, warning):
    assert warning in said(read(tmp_path, forest, **files))


@pytest.mark.parametrize(
    "rows",
    [
        *(
            f"{label},1217.75,"
            for label in ("Total (ha)", "Totalt", "Summe", "Grand total", "", "Alle")
        ),
        "Total,1218,\nMean,405.9,60",
    ],
)
def test_totals_are_left_out(tmp_path, rows):
    problem = read(tmp_path, stands=f"{CLEAN['stands']}{rows}\n")
    assert_clean(problem)
    assert "row of totals" in said(problem)


@pytest.mark.parametrize(
    "content",
    [
        "name,area\na,10.5\nb,1200.25\nc,7\nTotal,1217.75\n",
        "stand_id,area\nTotal,1217.75\n1,10.5\n2,1200.25\n3,7\n",
        "stand_id,area\n1,10.5\n2,1200.25\nNorth total,1210.75\n3,7\nSouth "
        "total,7\nTotal,1217.75\n",
    ],
)
def test_totals_anywhere(tmp_path, content):
    assert_clean(read(tmp_path, stands=content))


def test_a_stand_is_not_dropped_for_its_name_or_its_size(tmp_path):
    extra = "Max,1200.25,5\nSum Creek,4,5\n9,2422,5\n"
    assert len(read(tmp_path, stands=CLEAN["stands"] + extra).forest) == 6


def test_a_class_called_max_is_no_row_of_totals(tmp_path):
    problem = read(tmp_path, stands="area,thinning\n10,none\n10,max\n10,max\n")
    assert len(problem.forest) == 3 and not problem.warnings


def test_ids_are_those_of_the_column_that_the_other_files_use(tmp_path):
    problem = read(
        tmp_path,
        stands="OBJECTID,Stand No,area\n1,30,1\n2,10,2\n3,20,3\n",
        adjacency="from,to\n10,30\n",
        yields="Stand,1\n20,5\n",
    )
    assert problem.forest.ids == ("30", "10", "20") and problem.forest.edges.tolist() == [[0, 1]]
    assert problem.scenario["forest"]["columns"] == {"stand_id": "Stand No"}


def test_each_file_may_name_the_stands_by_another_column(tmp_path):
    stands = "stand_id,OBJECTID,area\n1,3,10.5\n2,1,1200.25\n3,2,7\n"
    keys = '[columns.adjacency]\nrefers_to = "OBJECTID"'
    assert_clean(read(tmp_path, keys, stands=stands, adjacency="a,b\n3,1\n1,2\n"))


def test_unused_data_is_no_reason_to_refuse(tmp_path):
    stands = "stand_id,area,harvestable,age\n1,1,yes,old\n2,1,no,\n3,1,yes,\n"
    yields = "stand_id,period,volume,value\n1,1,5,6\n1,2,0,n/a\n1,9,?,\n2,1,-,\n2,1,-,\n"
    assert read(tmp_path, stands=stands, yields=yields).volume.tolist() == [[5, 0], [0, 0], [0, 0]]


def test_a_lake_needs_an_age_only_for_the_ending_age(tmp_path):
    stands = "stand_id,area,harvestable,age\n1,1,yes,50\n2,1,no,\n3,1,yes,70\n"
    rest = REST.replace("[rules]", "min_harvest_age = 10\n[rules]")
    assert np.isnan(read(tmp_path, rest=rest, stands=stands).forest.age[1])
    assert "row 3: age is empty" in refusal(
        tmp_path, rest=rest + "min_ending_age = 9", stands=stands
    )


def test_harvestable_by_values(tmp_path):
    path = scenario(
        tmp_path,
        'harvestable = { IFM = ["managed", "leased"], zone = [1, 2] }',
        stands="stand_id,area,ifm,Zone\n1,1,Managed,1.0\n2,1,unmanaged,2\n3,1,managed,3\n",
    )
    problem = read_scenario(path)
    assert problem.forest.harvestable.tolist() == [True, False, False] and "'leased'" in said(
        problem
    )
    wider = dict([parse_override("forest.harvestable.zone=[1, 3]")])
    assert read_scenario(path, wider).forest.harvestable.tolist() == [True, False, True]
    with pytest.raises(InputError, match="did you mean 'managed'"):
        read_scenario(path, {"forest.harvestable": {"IFM": "managd"}})


def test_attributes_are_joined_by_id(tmp_path):
    files = {
        "stands": "stand_id\n1\n2\n3\n",
        "attributes": "Stand,area,AGE_20\n3,7,70\n8,1,1\n1,10.5,50\n2,1200.25,60\n",
    }
    problem = read(tmp_path, '[forest.columns]\nage = "AGE_20"', **files)
    assert_clean(problem)
    assert problem.forest.age.tolist() == [50, 60, 70] and "'8' are for no stand" in said(problem)


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        (
            "stand_id,harvestable\n1,yes\n2,no\n",
            "attributes.csv, no row for stand '3': harvestable",
        ),
        ("stand_id,greenup\n3,1\n2,x\n1,1\n", "attributes.csv, row 3: greenup is 'x'"),
        ("stand_id,x\n1,1\n1,2\n", "row 3: stand '1' is a duplicate of row 2"),
        ("stand_id,area\n1,1\n2,1\n3,1\n", "differs from the stands' own"),
        ("stand_id,x\n7,1\n", "no row names a known stand"),
    ],
)
def test_faulty_attributes(tmp_path, attributes, cause):
    assert cause in refusal(tmp_path, attributes=attributes)


def test_yields_for_each_hectare(tmp_path):
    problem = read(
        tmp_path, "per_area = true", yields="stand_id,period,Volume (m3/ha),value\n3,2,10,-2\n"
    )
    assert (problem.volume[2, 1], problem.net_value[2, 1]) == (70, -14) and "per_area" not in said(
        problem
    )


@pytest.mark.parametrize(
    "yields",
    [
        "stand_id,year,volume\n1,2020,9\n1,2030,100\n1,2049,110\n2,2035,2500.5\n3,2040,70\n3,2050,9\n",
        "stand_id,2025,2035,2045\n1,9,100,110\n2,9,2500.5,\n3,9,0,70\n",
        "stand_id,period,volume\n1,2030,100\n1,2040,110\n2,2030,2500.5\n3,2040,70\n",
    ],
)
def test_years(tmp_path, yields):
    assert_clean(read(tmp_path, rest=DATED, yields=yields))
    assert "set plan.start_year" in refusal(tmp_path, yields=yields)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"yields": "stand_id,year,volume\n1,2030,1\n1,2035,2\n"}, "in period 1 is a duplicate"),
        ({"yields": "stand_id,2030,2035\n1,1,2\n"}, "both lie in period 1"),
        ({"yields": "stand_id,year,volume\n1,5,1\n"}, "holds no calendar years"),
        ({"locks": "stand_id,year,action\n1,2029,cut\n"}, "the plan is for 2030 to 2049"),
    ],
)
def test_faulty_years(tmp_path, files, cause):
    assert cause in refusal(tmp_path, rest=DATED, **files)


def test_locks_last_cuts_and_schedules_by_year(tmp_path):
    stands = "stand_id,area,last_cut\n1,1,2029\n2,1,2019\n3,1,\n"
    problem = read(tmp_path, rest=DATED, stands=stands, locks="stand_id,year,action\n3,2041,cut\n")
    assert problem.forest.last_cut[:2].tolist() == [0, -1] and problem.forced.tolist() == [0, 0, 2]
    (plan := tmp_path / "plan.csv").write_text("Stand,Harvest year\n1,2039\n2,0\n3,2040\n")
    assert read_schedule(problem, plan).periods.tolist() == [1, 0, 2]
    plan.write_text("Stand,year\n1,2050\n")
    with pytest.raises(InputError, match="row 2: year is 2050"):
        read_schedule(problem, plan)


def test_a_second_cut_in_a_schedule_is_not_dropped_in_silence(tmp_path):
    (plan := tmp_path / "plan.csv").write_text("stand_id,period,period_2\n1,1,2\n")
    with pytest.warns(UserWarning, match="'period_2' is not used"):
        read_schedule(read(tmp_path), plan)


def test_each_file_may_have_its_own_code_page_and_mark(tmp_path):
    problem = read(
        tmp_path,
        'encoding = { stands = "cp1250", yields = "cp852" }\n'
        'decimal = { stands = ",", yields = "." }',
        stands="stand_id;area\nDąb;1,200\nb;1\n".encode("cp1250"),
        adjacency="stand_id,neighbour_id\n",
        yields="stand_id;1\nDąb;1,200\n".encode("cp852"),
    )
    assert (problem.forest.ids[0], problem.forest.area[0], problem.volume[0, 0]) == (
        "Dąb",
        1.2,
        1200,
    )


def test_areas_in_square_metres(tmp_path):
    stands = "stand_id,Area (m2)\n1,105000\n2,12002500\n3,70000\n"
    for keys in ("", "area_scale = 0.0001"):
        problem = read(tmp_path, keys, stands=stands)
        assert problem.forest.area == pytest.approx([10.5, 1200.25, 7]) and not problem.warnings


def test_a_row_of_numbers_is_never_taken_for_a_header(tmp_path):
    stands = "1,10.5\n2,1200.25\n3,7\n"
    assert "has 'column 1' and 'column 2'" in refusal(tmp_path, stands=stands)
    assert_clean(read(tmp_path, "[forest.columns]\nstand_id = 1\narea = 2", stands=stands))
