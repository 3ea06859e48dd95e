"""Small synthetic inputs in faults/, each standing for a kind of file that is easily misread."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pyogrio
import pytest

from hybrid import read_scenario
from tests.cli.helpers import QUICK, hybrid, strict_json

CHECK = "check scenario.toml plan.csv"


def legal(value, warning=None):
    return {"feasible": True, "objective": pytest.approx(value, abs=0.05)}, warning


def opening(area, warning=None):
    return {"feasible": False, "opening": pytest.approx(area, abs=0.05)}, warning


def forest(stands, area, pairs, warning=None):
    facts = {"stands": stands, "total_area": pytest.approx(area, abs=0.05), "adjacent_pairs": pairs}
    return facts, warning


# A folder, its schedule (or none, to inspect it), settings, and the facts and warning to expect.
READ = [
    ("adjacency-extra-columns", "plan.csv", "", legal(3000, "'nbr_site' are not used")),
    (
        "adjacency-extra-columns",
        "plan.csv",
        "forest.adjacency=pairs.csv",
        legal(3000, "'neighbour_site'"),
    ),
    ("adjacency-file-against-map", "plan.csv", "", legal(4000, "touch on the map: (B, C)")),
    ("adjacency-flag-column", "plan.csv", "", opening(30)),
    ("age-classes-unused", None, "", forest(6, 60, 5, "age is not used")),
    ("arcgis-objectid", "plan.csv", "", opening(30)),
    ("arcgis-objectid", "plan.csv", "forest.adjacency=both_ways.csv", opening(30)),
    ("curve-age-classes", "plan.csv", "", legal(2900, "past the last age of curve 'c'")),
    ("curve-age-classes", "plan.csv", "forest.curve_age_years=10", legal(200)),
    ("curve-name-case", "plan.csv", "", legal(2833.3, "'Pine' and 'PINE' differ only")),
    ("curves-last-age-dropped", "plan.csv", "", legal(2833.3)),
    ("curves-other-headers", None, "", forest(6, 60, 5)),
    ("curves-other-headers", None, "forest.curves=xy.csv", forest(6, 60, 5)),
    ("curves-other-headers", None, "forest.curves=units.csv", forest(6, 60, 5)),
    ("curves-read-sideways", "plan.csv", "", legal(4250)),
    ("curves-read-sideways", "plan.csv", "forest.curves=curves_plain_header.csv", legal(4250)),
    ("curves-unused-duplicate", None, "", forest(6, 60, 5)),
    ("dbf-table", None, "", forest(6, 60, 5)),
    ("decimal-ids", "plan.csv", "", ({"feasible": False, "rules": ["lock"]}, None)),
    ("encoding-for-all-files", "plan.csv", "", legal(1000)),
    ("geojson-ids-shuffled", "plan.csv", "", opening(31.9)),
    ("geojson-ids-shuffled", "plan.csv", "forest.stands=short.geojson", opening(31.9)),
    ("geojson-list-attribute", None, "", forest(2, 31.9, 1)),
    ("gpkg-other-layer-3d", None, "", forest(3, 27, 2)),
    ("harvestable-words", None, 'forest.harvestable={IFM=["managed"]}', forest(6, 60, 5)),
    ("id-column-ignored", "plan.csv", "forest.columns.stand_id=Stand_No", opening(30)),
    ("id-column-ignored-map", "plan.csv", "forest.columns.stand_id=ID", opening(30)),
    ("kml", None, "", forest(1, 7.2, 0, "isolated")),
    ("local-cs", None, "forest.crs=EPSG:3857 rules.max_opening=20", forest(3, 33.6, 2)),
    (
        "local-cs",
        None,
        "forest.stands=degrees.shp forest.crs=EPSG:4326 rules.max_opening=20",
        forest(3, 33.6, 2),
    ),
    ("merged-cells", "plan.xlsx", "", opening(30, "merged cells A2:A4")),
    ("merged-cells", "plan.csv", "forest.locks=locks.xlsx", legal(2833.3, "merged cells")),
    ("no-age-unharvestable", None, "", forest(6, 60, 5)),
    ("ring-order", "plan.csv", "", opening(27, "A by +180,000 square metres")),
    ("ring-order", "plan.csv", "forest.stands=reversed.shp", opening(26, "changes no area")),
    (
        "ring-order",
        "plan.csv",
        "forest.stands=same_way.shp rules.max_opening=30",
        legal(2600, "-180,000"),
    ),
    ("title-rows-50", None, "", forest(6, 60, 5)),
    ("totals-row", None, "", forest(6, 60, 5, "'Total area') is taken for a row of totals")),
    ("true-curve-neighbours", "plan.csv", "", opening(27.15)),
    ("value-columns-ignored", "plan.csv", "", legal(4800)),
    ("value-columns-ignored", "plan.csv", "forest.yields=long.csv", legal(4800)),
    ("xlsx-header-and-notes", None, "", forest(6, 60, 5)),
    (
        "xlsx-header-and-notes",
        None,
        "forest.stands=note.xlsx",
        forest(6, 60, 5, "column F has no title"),
    ),
]
REFUSED = [
    ("harvestable-words", "inspect scenario.toml", '{ IFM = ["managed"] }'),
    ("id-column-ignored", CHECK, 'stand_id = "Stand No" under [forest.columns]'),
    ("id-column-ignored-map", CHECK, 'stand_id = "ID" under [forest.columns]'),
    ("local-cs", CHECK, 'forest.crs to the system of its coordinates, such as "EPSG:3857"'),
    ("local-cs", f"{CHECK} --set forest.stands=degrees.shp", "under a square metre"),
    ("xlsx-uncalculated-zero", CHECK, "row 2: value is '=C2*40', a formula that was never"),
]


@pytest.fixture
def enter(tmp_path, monkeypatch):
    def copy(name):
        monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "faults" / name, tmp_path / name))

    return copy


@pytest.mark.parametrize(
    ("name", "plan", "settings", "expected"), READ, ids=[case[0] for case in READ]
)
def test_what_is_read(enter, name, plan, settings, expected):
    enter(name)
    words = ["check", "scenario.toml", plan] if plan else ["inspect", "scenario.toml"]
    done = hybrid(*words, "--json", *(f"--set={setting}" for setting in settings.split()))
    found, (facts, warning) = strict_json(done.stdout), expected
    found["rules"] = [violation["rule"] for violation in found.get("violations", ())]
    found["opening"] = max((p["largest_opening"] for p in found.get("periods", ())), default=0)
    assert {key: found[key] for key in facts} == facts
    assert done.returncode == (0 if facts.get("feasible", True) else 1)
    assert warning in " ".join(found["warnings"]) if warning else found["warnings"] == []


@pytest.mark.parametrize(("name", "command", "cause"), REFUSED, ids=[case[0] for case in REFUSED])
def test_what_is_refused(enter, name, command, cause):
    enter(name)
    done = hybrid(*command.split())
    assert done.returncode == 2 and cause in done.stderr


def test_ids_of_mixed_types_are_as_written(enter):
    enter("decimal-ids")
    assert "Legal schedule: value 1,000.0" in hybrid("check", "mixed.toml", "mixed_plan.csv").stdout


def test_an_id_with_quotes_reads_back(enter):
    enter("id-quote-space")
    assert hybrid("solve", "scenario.toml", *QUICK, "--out", "out").returncode == 0
    assert hybrid("check", "scenario.toml", "out/schedule.csv").returncode == 0


def test_a_system_given_by_name_reaches_the_geopackage(enter):
    enter("crs-by-name")
    hybrid("solve", "scenario.toml", *QUICK)
    assert pyogrio.read_info("results/schedule.gpkg", layer="stands")["crs"] == "EPSG:26910"
    assert hybrid("report", "results").returncode == 0


def test_whole_numbers_with_gaps_stay_whole(enter):
    enter("nullable-integers")
    assert hybrid("report", "scenario.toml", "plan.csv").returncode == 0

    def stored(path):
        with closing(sqlite3.connect(path)) as database:
            kinds = {row[1]: row[2] for row in database.execute("PRAGMA table_info(stands)")}
            rows = database.execute("SELECT owner, parcel, wet FROM stands").fetchall()
        return [kinds[name] for name in ("owner", "parcel", "wet")], repr(rows)

    assert stored("report/schedule.gpkg") == stored("stands.gpkg")
    assert "123456789012345679" in stored("stands.gpkg")[1]


@pytest.mark.parametrize(("stands", "key"), [("forest.zip", "layer"), ("stands.shp", "encoding")])
def test_a_question_about_the_map_is_a_line_of_the_draft(enter, stands, key):
    enter("init-dead-end")
    assert hybrid("init", stands, "--out", "new.toml").returncode == 0
    lines = Path("new.toml").read_text(encoding="utf-8").splitlines()
    assert any(line.startswith(f"{key} = ") and "CHECK" in line for line in lines)
    assert read_scenario("new.toml").forest.ids == read_scenario("scenario.toml").forest.ids


def test_the_limit_on_title_rows_is_named(enter):
    enter("title-rows-50")
    stands = Path("stands.csv")
    stands.write_text("One more\n" + stands.read_text())
    assert (
        "row 52: this looks like the header, but it is past the limit of 50"
        in hybrid("inspect", "scenario.toml").stderr
    )
