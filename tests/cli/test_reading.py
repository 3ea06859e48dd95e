"""How `inspect` and `init` help with files that are new to Hybrid."""

import tomllib
from pathlib import Path

import pyogrio.raw
import pytest

from hybrid import read_scenario
from tests.cli.helpers import QUICK, hybrid, read_csv, strict_json
from tests.io.files import CLEAN, REST, scenario, workbook
from tests.polygons.helpers import ROW, placed, save


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drafted(stands):
    assert hybrid("init", stands, "--out", "draft.toml").returncode == 0
    return Path("draft.toml").read_text(encoding="utf-8")


def test_inspect_says_how_each_file_was_read(tmp_path):
    path = scenario(tmp_path, yields="Stand,owner,P1,P2\n1,me,5,6\n")
    readings = strict_json(hybrid("inspect", path, "--json").stdout)["readings"]
    assert [*readings] == ["stands", "adjacency", "yields"]
    assert readings["yields"] == {
        "file": str(tmp_path / "yields.csv"),
        "layout": "a row for each stand, and a column for each period",
        "columns": {"stand_id": "Stand", "volume": ["P1", "P2"]},
        "unused": ["owner"],
    }
    assert "not used      owner" in hybrid("inspect", path).stdout


def test_the_readings_are_shown_beside_a_fault(tmp_path):
    done = hybrid("inspect", scenario(tmp_path, yields="Stand,P1\n1,x\n"))
    assert done.returncode == 2 and "volume        P1" in done.stdout and "row 2" in done.stderr


def test_a_map_alone_can_be_drafted_and_inspected_but_not_solved(tmp_path):
    drafted(save(tmp_path / "stands.shp", placed(ROW)))
    found = strict_json(hybrid("inspect", "draft.toml", "--json").stdout)
    assert found["adjacent_pairs"] == 2 and "no forest.yields" in " ".join(found["warnings"])
    assert "forest.yields or forest.curves is missing" in hybrid("solve", "draft.toml").stderr


def test_measured_pairs_are_written_for_editing(tmp_path):
    save(tmp_path / "map.gpkg", placed(ROW), {"stand_id": ["1", "2", "3"]})
    path = scenario(tmp_path, 'stands = "map.gpkg"', stands=None, adjacency="a,b\n1,2\n1,3\n")
    done = hybrid("inspect", path, "--write-adjacency", "pairs.csv")
    assert "touch on the map: (2, 3)" in done.stdout and "but count: (1, 3)" in done.stdout
    assert [[*row.values()] for row in read_csv(Path("pairs.csv"))] == [["1", "2"], ["2", "3"]]
    assert read_scenario(path, {"forest.adjacency": "pairs.csv"}).warnings == ()
    assert "exists already" in hybrid("inspect", path, "--write-adjacency", "pairs.csv").stderr


@pytest.mark.parametrize(
    ("adjacency", "title"),
    [
        ("from,to\n71,72\n72,73\n", "POLY"),
        ("stand_id,neighbour_id\nb,c\n", "Stand"),
        ("OBJECTID,src_OBJECTID,nbr_OBJECTID\n1,4,5\n", "OBJECTID"),
        ("1,2\n2,3\n", None),
    ],
)
def test_a_draft_has_the_ids_that_the_other_files_use(adjacency, title):
    Path("stands.csv").write_text("OBJECTID,Stand,POLY,area\n4,a,73,1\n5,b,71,1\n6,c,72,1\n")
    Path("neighbours.csv").write_text(adjacency)
    assert tomllib.loads(drafted("stands.csv"))["forest"]["columns"].get("stand_id") == title


def test_a_draft_of_a_workbook_with_words_for_harvestable():
    workbook(
        Path("estate.xlsx"),
        Inventory=[
            ["Stand", "Area (ha)", "Age", "Type", "IFM"],
            [1, 5, 50, "pine", "unmanaged"],
            [2, 6, 60, "pine", "managed"],
        ],
        Neighbours=[[1, 2]],
        Curves=[["age", "pine"], [200, 400]],
    )
    assert "CHECK: which of" in drafted("estate.xlsx")
    problem = read_scenario("draft.toml")
    assert problem.forest.harvestable.tolist() == [False, True] and problem.volume[1, 0] == 780


def test_what_a_draft_leaves_open_is_marked():
    Path("stands.csv").write_text('Bestand,"Fl\näche"\n1,5\n', encoding="utf-8")
    draft = drafted("stands.csv")
    assert "# CHECK: stands.csv: it needs a column 'area'" in draft and tomllib.loads(draft)


def test_a_stored_run_keeps_its_columns_years_and_attributes(tmp_path):
    save(tmp_path / "map.gpkg", placed(ROW), {"stand_id": ["1", "2", "3"]})
    path = scenario(
        tmp_path,
        'stands = "map.gpkg"\nharvestable = { use = "timber" }\n[columns.yields]\nvolume = "fm"',
        REST.replace("[rules]", "start_year = 2030\nmin_harvest_age = 1\n[rules]"),
        stands=None,
        adjacency=None,
        attributes="stand_id,use,age\n3,timber,9\n2,lake,\n1,timber,8\n",
        yields=CLEAN["yields"].replace("volume", "fm"),
    )
    assert hybrid("solve", path, *QUICK).returncode == 0
    path.unlink()
    done = hybrid("report", "results", "--xlsx")
    assert (done.returncode, done.stderr) == (0, "")
    assert "2040\N{EN DASH}2049" in Path("results/report.html").read_text(encoding="utf-8")
    (use,) = pyogrio.raw.read("results/schedule.gpkg", layer="stands", columns=["use"])[3]
    assert use.tolist() == ["timber", "lake", "timber"]
