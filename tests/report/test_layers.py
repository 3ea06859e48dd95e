"""The GeoPackage and the workbook, read back."""

import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely

from hybrid.report import palette
from hybrid.report.bundle import write_reports
from tests.report.helpers import MARKUP, UTM, row


def query(folder, sql):
    with closing(sqlite3.connect(folder / "schedule.gpkg")) as database:
        return database.execute(sql).fetchall()


def style_of(folder, layer):
    sql = "SELECT f_geometry_column, styleQML FROM layer_styles WHERE useAsDefault"
    [(column, qml)] = query(folder, f"{sql} AND f_table_name = '{layer}'")
    assert column == pyogrio.read_info(folder / "schedule.gpkg", layer)["geometry_name"]
    return ElementTree.fromstring(qml).find("renderer-v2")


def test_stands_keep_their_shapes_crs_and_attributes(tmp_path):
    attributes = {
        "Espèce": np.array(["épicéa", None, "林", "007"], object),
        "site": np.ma.masked_equal([2**60 + 1, 0, 3, 4], 0),
        "height": np.array([1.5, np.nan, 3, 4]),
        "seen": np.array(["2020-01-31", "NaT", "2021-02-03", "2022-03-04"], "datetime64[D]"),
    }
    problem = row(attributes=attributes)
    write_reports(problem, [1, 1, 0, 3], tmp_path)
    meta, _, shapes, _ = pyogrio.raw.read(tmp_path / "schedule.gpkg", layer="stands")
    assert meta["crs"] == UTM
    assert shapely.equals(shapely.from_wkb(shapes), problem.forest.shapes.geometry).all()
    assert query(tmp_path, "SELECT Espèce, site, height, seen FROM stands LIMIT 2") == [
        ("épicéa", 2**60 + 1, 1.5, "2020-01-31"),
        (None, None, None, None),
    ]
    assert query(tmp_path, "SELECT stand_id, period, block, value, opening_area FROM stands") == [
        ("a", 1, "P1-1", 200, 20),
        ("b", 1, "P1-1", 200, 20),
        ("c", None, None, 0, None),
        ("d", 3, "P3-1", 200, 10),
    ]


def test_lists_and_binary_values_are_kept_as_text(tmp_path):
    cells = np.array([np.array([1, 2]), np.array(["é"]), b"\x00\xff", None], object)
    write_reports(row(attributes={"extra": cells}), [1, 2, 3, 4], tmp_path)
    assert query(tmp_path, "SELECT extra FROM stands") == [
        ("[1, 2]",),
        ('["é"]',),
        ("00ff",),
        (None,),
    ]


@pytest.mark.parametrize("name", ["final!", "a;b#c", "林 é.zip"])
def test_any_folder_name_will_do(tmp_path, name):
    write_reports(row(), [1, 2, 3, 4], tmp_path / name)
    assert query(tmp_path / name, "SELECT count(*) FROM stands") == [(4,)]


def test_openings_are_dissolved_and_offenders_named(tmp_path):
    write_reports(row(), [1, 2, 2, 0], tmp_path)
    meta, _, wkb, _ = pyogrio.raw.read(tmp_path / "schedule.gpkg", layer="openings")
    shapes = shapely.from_wkb(wkb)
    assert meta["crs"] == UTM
    assert shapely.area(shapes).tolist() == [100_000, 300_000, 200_000]
    assert shapely.get_num_geometries(shapes).tolist() == [1, 1, 1]
    assert query(tmp_path, "SELECT period, area_ha, kind, stand_ids FROM openings") == [
        (1, 10, "within", "a"),
        (2, 30, "over", "a, b, c"),
        (3, 20, "within", "b, c"),
    ]
    assert query(tmp_path, "SELECT broken_rules FROM stands") == [("area",)] * 3 + [(None,)]


def test_an_empty_plan_replaces_an_earlier_one_with_an_empty_layer(tmp_path):
    write_reports(row(), [1, 2, 3, 4], tmp_path)
    write_reports(row(), [0, 0, 0, 0], tmp_path)
    assert query(tmp_path, "SELECT count(*) FROM openings") == [(0,)]
    assert query(tmp_path, "SELECT count(*), max(period) FROM stands") == [(4, None)]


def test_the_users_columns_win_every_clash_of_names(tmp_path):
    names = ["FID", "Geom", "PERIOD", "plan_period", "stand_id", "Volume", "volume", "volume_2"]
    write_reports(
        row(attributes={name: np.full(4, k) for k, name in enumerate(names)}),
        [1, 2, 3, 4],
        tmp_path,
    )
    kept = "FID, Geom, PERIOD, plan_period, stand_id, Volume, volume_2_2, volume_2"
    assert query(tmp_path, f"SELECT {kept} FROM stands") == [tuple(range(8))] * 4
    field = style_of(tmp_path, "stands").get("attr")
    assert query(tmp_path, f"SELECT {field}, plan_stand_id, plan_volume FROM stands")[3] == (
        4,
        "d",
        100,
    )


def test_the_default_styles_colour_periods_and_offenders(tmp_path):
    write_reports(row(), [1, 2, 3, 4], tmp_path)

    def colours(style, option):
        path = "symbols/symbol[@name='{}']//Option[@name='{}']"
        return {
            category.get("value"): style.find(path.format(category.get("symbol"), option)).get(
                "value"
            )
            for category in style.iter("category")
        }

    stands = style_of(tmp_path, "stands")
    assert stands.get("attr") == "period"
    expected = dict(zip("1234", palette.period_colours(4), strict=True))
    assert colours(stands, "color") == {**expected, "": palette.UNCUT}
    assert colours(style_of(tmp_path, "openings"), "outline_color")["over"] == palette.BROKEN


@pytest.mark.parametrize("ids", [MARKUP, ["007", "#N/A", "12.0", "188912345678901234"]])
def test_the_cut_list_runs_by_period_and_block_and_ids_stay_text(tmp_path, ids):
    write_reports(row(polygons=False, forest={"ids": ids}), [3, 3, 1, 1], tmp_path, xlsx=True)
    book = openpyxl.load_workbook(tmp_path / "cut_list.xlsx")
    assert book.sheetnames == ["Cut list", "Blocks", "Periods", "Rules", "Summary"]
    assert list(book["Cut list"].values)[1:] == [
        (1, "P1-1", ids[2], 10, 55, 100, 200, 20, "0\N{EN DASH}10"),
        (1, "P1-1", ids[3], 10, 55, 100, 200, 20, "0\N{EN DASH}10"),
        (3, "P3-1", ids[0], 10, 75, 100, 200, 20, "20\N{EN DASH}30"),
        (3, "P3-1", ids[1], 10, 75, 100, 200, 20, "20\N{EN DASH}30"),
    ]
    assert {(cell.data_type, cell.number_format) for cell in book["Cut list"]["C"]} == {("s", "@")}
    assert list(book["Blocks"].values)[1] == (1, "P1-1", 2, 20, 200, 400, "0\N{EN DASH}10")


def test_the_workbook_of_an_illegal_schedule_opens_on_its_breaches(tmp_path):
    problem = row(polygons=False, forest={"ids": ["a\x07", "b", "c", "d"]})
    write_reports(problem, [1, 2, 2, 0], tmp_path, xlsx=True)
    sheet = openpyxl.load_workbook(tmp_path / "cut_list.xlsx").active
    assert sheet.title == "Not legal"
    assert "opening of 30.00 ha" in sheet["B2"].value
