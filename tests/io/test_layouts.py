"""Every layout of adjacency, yields, curves and locks."""

import numpy as np
import pytest
import shapely
from pyogrio import raw

from hybrid import read_scenario
from hybrid.io.scenario.loading import input_files, load
from tests.io.files import REST, assert_clean, read, refusal, scenario

TOPOLOGY = "BLOCK1,BLOCK2,DISTANCE,LENGTH\n1,-9999,0,50\n1,2,0,30\n2,3,0,0\n1,3,12,0\n"
ADJACENCY = {
    "no header": "1,2\n2,1\n3,2\n",
    "other header": "from,to\n1,2\n2,3\n",
    "with lengths": "Stand,Neighbor,Length\n1,2,3\n2,3,1\n",
    "arcgis": "OBJECTID,src_ID,nbr_ID,LENGTH\n1,2,1,3\n2,2,3,1\n",
    "lists": 'stand_id,neighbours\n1,2\n2,"1, 3"\n3,\n',
    "semicolon lists": "stand_id,neighbours\n1,2\n2,1;3\n3,2\n",
    "ragged lists": "1 2\n2 1 3\n3 2\n",
    "counted lists": "1,1,2\n2,2,1,3\n3,1,2\n",
    "list columns": "stand_id,neighbour_1,neighbour_2\n1,,\n2,1,3\n",
    "matrix": ",3,2,1\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
    "named matrix": "stand_id,1,2,3\n1,0,1,0\n2,0,0,1\n3,0,0,0\n",
    "bare matrix": "0,1,0\n1,0,1\n0,1,0\n",
    "matrix from R": '"","X1","X2","X3"\n"1",FALSE,TRUE,FALSE\n"2",TRUE,FALSE,TRUE\n"3",0,1,0\n',
    "pandas": ",0,1\n0,1,2\n1,2,3\n",
    "row names": "stand_id neighbour_id\n1 2 3\n2 2 1\n",
    "numbered ids": "stand_id,neighbour_id,neighbour_id2\n2,1,3\n",
    "flags": "stand_a,stand_b,adjacent\n1,2,1\n2,3,yes\n1,3,0\n",
    "weights": "stand_a,stand_b,adjacent\n1,2,3\n2,3,2\n",
    "patchworks": TOPOLOGY,
}
CURVES = {
    "long": "curve,age,volume\npine,100,300\npine,60,120\n",
    "rows": "Curve,Species,X60,X100\npine,Pinus,120,300\n",
    "columns": "age;pine;fir\n60;120;1,5\n80;;2\n100;300;3\n",
}
GROWING = "stand_id,area,age,curve,harvestable\n1,2,25,pine,1\n2,1,90,pine,1\n3,1,70,,0\n"


@pytest.mark.parametrize("content", ADJACENCY.values(), ids=ADJACENCY)
def test_adjacency(tmp_path, content):
    assert_clean(read(tmp_path, adjacency=content))


@pytest.mark.parametrize(
    ("setting", "edges"),
    [("corners = false", [[0, 1]]), ("adjacency_distance = 15", [[0, 1], [0, 2], [1, 2]])],
)
def test_patchworks_distances_and_corners(tmp_path, setting, edges):
    assert read(tmp_path, setting, adjacency=TOPOLOGY).forest.edges.tolist() == edges


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("8,9\n1,2\n", "row 1: unknown stand"),
        ("1,2,3\n1,3,2\n", "could be pairs or lists"),
        (",1,2,3\n1,0,1,0\n2,1,0,7\n3,0,1,0\n", "row 3: an adjacency matrix holds only 0 and 1"),
    ],
)
def test_doubtful_adjacency(tmp_path, content, cause):
    assert cause in refusal(tmp_path, adjacency=content)


def test_a_matrix_may_leave_out_stands_without_neighbours(tmp_path):
    stands, matrix = "area\n1\n1\n1\n1\n", ",1,3,4\n1,0,1,0\n3,1,0,1\n4,0,1,0\n"
    assert read(tmp_path, stands=stands, adjacency=matrix).forest.edges.tolist() == [[0, 2], [2, 3]]


@pytest.mark.parametrize("header", ["2,1,3", "p2,p1,p3", "Volume 2,Volume 1,Volume 3"])
def test_wide_yields(tmp_path, header):
    assert_clean(read(tmp_path, yields=f"stand_id,{header}\n1,110,100,9\n2,,2500.5\n3,70,0,\n"))


def test_years_are_not_taken_for_periods(tmp_path):
    assert "count from 1" in refusal(tmp_path, yields="stand_id,2030,2040\n1,1,1\n")


def test_a_stated_value_stands(tmp_path):
    assert read(tmp_path, yields="stand_id,period,volume,value\n1,2,5,-3\n").net_value[0, 1] == -3


@pytest.mark.parametrize("content", CURVES.values(), ids=CURVES)
def test_curves_rise_from_nothing_and_end_flat(tmp_path, content):
    problem = read(tmp_path, stands=GROWING, yields=None, curves=content)
    assert problem.volume.tolist() == [[120, 160], [277.5, 300], [0, 0]]


def test_an_unmatched_curve_stops_a_solve_but_not_an_inspection(tmp_path):
    files = {
        "stands": GROWING.replace("90,pine", "90,oak"),
        "yields": None,
        "curves": CURVES["long"],
    }
    assert "stands.csv, row 3: harvestable stand '2' has curve 'oak'" in refusal(tmp_path, **files)
    assert (
        "unmatched curve: 'oak'" in load(tmp_path / "scenario.toml", {}, True).problem.warnings[0]
    )


def test_locks_and_stand_rules(tmp_path):
    problem = read(
        tmp_path,
        '[forest.columns]\nlast_cut = "LOGGED"\ngreenup = "GU"',
        stands="stand_id,area,LOGGED,GU\n1,1,,\n2,1,-1,3\n3,1,0,\n",
        locks="stand_id,period,action\n1,2,Cut\n2,,forbid\n3,1,forbid\n",
    )
    assert problem.forced.tolist() == [2, 0, 0] and problem.bare_until.tolist() == [0, 1, 0]
    assert problem.forbidden.tolist() == [[0, 0], [1, 1], [1, 0]]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,,cut", "row 2: period is empty"),
        ("1,3,cut", "row 2: the cut is in period 3"),
        ("Max 3,1,cut", "row 2: unknown stand 'Max 3'"),
        ("1,1,sell", "row 2: action is 'sell'"),
        ("1,1,cut\n1,2,cut", "row 3: stand '1' is cut in period 2, but another row cuts it"),
        ("1,1,cut\n1,,forbid", "row 2: stand '1' is cut in period 1, but another row forbids"),
    ],
)
def test_faulty_locks(tmp_path, rows, cause):
    assert cause in refusal(tmp_path, locks=f"stand_id,period,action\n{rows}\n")


def test_fmos(tmp_path):
    files = {
        "area": "3\n1 10.5\n2 1200.25\n3 7\n",
        "age": "1 50\n2 -4\n3 70\n",
        "adjacency": "3\n1 1\n2\n2 1\n3\n3 0\n\n",
        "volume": "3\n2\n1\n100 110\n2\n2500.5 0\n3\n0 70\n",
        "profit": "3\n2\n2\n1 2\n2\n3 4\n2\n5 -6\n",
    }
    for ending, text in files.items():
        (tmp_path / f"eldorado.{ending}").write_text(text)
    problem = read(tmp_path, 'stands = "eldorado.area"', stands=None, adjacency=None, yields=None)
    assert_clean(problem)
    assert problem.forest.age.tolist() == [50, 0, 70] and problem.net_value[2, 1] == -6
    assert len(input_files(problem)) == 6


@pytest.mark.parametrize(("stated", "warning"), [(2.471, "as if its unit were acres"), (1, None)])
def test_polygons_with_a_stated_area_and_a_name_cut_short(tmp_path, stated, warning):
    shapes = shapely.to_wkb(
        [shapely.box(1e6 + x, 1e6, 1e6 + x + 100, 1e6 + 100) for x in (0, 100, 200)]
    )
    columns = {"size": np.full(3, float(stated)), "harvestabl": np.array([1, 0, 1])}
    place = tmp_path / "map.shp"
    raw.write(
        place, shapes, [*columns.values()], [*columns], geometry_type="Polygon", crs="EPSG:3005"
    )
    given = 'stands = "map.shp"\n[forest.columns]\narea = "size"'
    problem = read(tmp_path, given, stands=None, adjacency=None)
    assert problem.forest.harvestable.tolist() == [True, False, True]
    assert problem.forest.edges.tolist() == [[0, 1], [1, 2]]
    assert warning in problem.warnings[0] if warning else not problem.warnings


def test_a_period_with_nothing_to_cut_is_a_warning(tmp_path):
    path = scenario(tmp_path, rest=REST + "flow = [0.9, 1.1]")
    assert "period 3, which under the flow" in read_scenario(path, {"plan.periods": 3}).warnings[0]


def test_row_numbers_beside_flagged_pairs_are_no_stands(tmp_path):
    problem = read(
        tmp_path,
        stands="stand_id,area\n0,1\n1,1\n2,1\n",
        adjacency=",von,nach,is_adjacent\n0,1,2,0\n1,0,2,0\n2,0,1,1\n",
        yields="stand_id,1\n0,1\n",
    )
    assert problem.forest.edges.tolist() == [[0, 1]]
