import json
import sqlite3
import struct
from contextlib import closing

import pytest
import shapely

from hybrid import InputError
from hybrid.io.polygons import contacts
from tests.polygons.helpers import ALBERS, ROW, collection, drawn, measured, save, square

BOX = "(0 0, 100 0, 100 100, 0 100, 0 0)"


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("POLYGON ((0 0, 100 100, 100 0, 0 100, 0 0))", 5_000),
        ("POLYGON ((0 0, 100 0, 100 100, 0 100, -50 100, 0 100, 0 0))", 10_000),
        (f"POLYGON ({BOX}, (0 0, 50 0, 50 50, 0 50, 0 0))", 7_500),
        (f"MULTIPOLYGON (({BOX}), ((-50 0, 50 0, 50 100, -50 100, -50 0)))", 15_000),
    ],
    ids=["bow tie", "spike", "hole on the edge", "parts overlap"],
)
def test_invalid_rings_are_repaired_and_named(tmp_path, text, area):
    found = drawn(tmp_path, [square(100, 0), shapely.from_wkt(text)])
    assert found.square_metres.tolist() == [10_000, area]
    assert found.edges.tolist() == [[0, 1]]
    assert shapely.is_valid(found.shapes.geometry).all()
    (warning,) = found.warnings
    assert "stand s2: invalid rings" in warning


def with_second_geometry(folder, geometry):
    document = json.loads(collection(ROW))
    document["features"][1]["geometry"] = geometry
    (path := folder / "a.geojson").write_text(json.dumps(document))
    return measured(path, crs=ALBERS)


def test_an_unclosed_ring_is_closed(tmp_path):
    ring = [[100, 0], [200, 0], [200, 100], [100, 100]]
    found = with_second_geometry(tmp_path, {"type": "Polygon", "coordinates": [ring]})
    assert (found.square_metres[1], found.warnings) == (10_000, ())


@pytest.mark.parametrize(
    "geometry",
    [
        {"type": "Polygon", "coordinates": [[[0, 0], [float("nan"), 0], [9, 9], [0, 0]]]},
        {"type": "Polygon", "coordinates": [[["0", "0"], ["9", "0"], ["9", "9"], ["0", "0"]]]},
        {"type": "MultiPolygon", "coordinates": [[[0, 0], [9, 0], [9, 9], [0, 0]]]},
        {"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [9, 9], [0, 0]], [[1, 1]]]},
    ],
    ids=["not a number", "quoted numbers", "a bracket short", "a ring of one point"],
)
def test_a_shape_that_cannot_be_read_is_refused_rather_than_taken_as_empty(tmp_path, geometry):
    with pytest.raises(InputError, match=r"a\.geojson: feature 2"):
        with_second_geometry(tmp_path, geometry)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_heights_are_dropped(tmp_path, suffix):
    sloping = shapely.from_wkt("POLYGON Z ((0 0 0, 100 0 90, 100 100 90, 0 100 0, 0 0 0))")
    found = measured(save(tmp_path / f"a{suffix}", [sloping], geometry_type="Polygon Z"))
    assert (found.square_metres[0], found.warnings) == (10_000, ())
    assert not found.shapes.geometry[0].has_z


@pytest.mark.parametrize(
    "text", [None, "POLYGON EMPTY", "POINT (100 0)", "POLYGON ((100 0, 200 0, 150 0, 100 0))"]
)
def test_a_stand_without_ground_keeps_its_place_and_is_named(tmp_path, text):
    found = drawn(tmp_path, [ROW[0], shapely.from_wkt(text), ROW[1]])
    assert found.square_metres.tolist() == [10_000, 0, 10_000]
    assert found.edges.tolist() == [[0, 2]]
    (warning,) = found.warnings
    assert "stand s2: no polygon" in warning


def test_the_polygons_of_a_collection_are_kept(tmp_path):
    clipped = shapely.GeometryCollection([ROW[1], shapely.LineString([(0, 0), (0, -50)])])
    found = drawn(tmp_path, [ROW[0], clipped])
    assert (found.square_metres[1], found.edges.tolist()) == (10_000, [[0, 1]])


def test_true_curves_are_measured(tmp_path):
    # The WKB of a CurvePolygon (10) whose one ring is a CircularString (8), of radius 100.
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, 0, 0, 200, 0, 0, 0)
    assert drawn(tmp_path, [circle]).square_metres == pytest.approx(31_416, rel=2e-3)


def test_a_damaged_shape_in_a_database_is_not_passed_over(tmp_path):
    path = save(tmp_path / "a.gpkg", ROW, layer_options={"SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE a SET geom = substr(geom, 1, 60) WHERE fid = 2")
    assert any("stand s2: no polygon" in warning for warning in measured(path).warnings)


def test_a_layer_of_lines_is_refused(tmp_path):
    path = save(tmp_path / "a.shp", [ROW[0].boundary], geometry_type="LineString")
    with pytest.raises(InputError, match="holds no polygons"):
        measured(path)


def test_a_stand_in_several_parts_is_one_stand_with_the_neighbours_of_all(tmp_path):
    parts = shapely.MultiPolygon([square(100, 0), square(900, 0)])
    found = drawn(tmp_path, [square(0, 0), parts, square(1000, 0), square(500, 0)])
    assert found.square_metres[1] == 20_000
    assert found.edges.tolist() == [[0, 1], [1, 2]]
    assert "stand s2: several separate parts" in found.warnings[0]


@pytest.mark.parametrize("corners", [True, False])
@pytest.mark.parametrize(
    ("other", "said"),
    [
        (square(0, 0).reverse(), "(s1, s2) are duplicates"),
        (square(95, 0), "(s1, s2) overlap, by 500.0 square metres"),
        (square(40, 40, 10), "(s1, s2) overlap, by 100.0 square metres"),
    ],
)
def test_stands_on_the_same_ground_are_neighbours_and_are_named(tmp_path, other, said, corners):
    found = drawn(tmp_path, [square(0, 0), other], corners=corners)
    assert found.edges.tolist() == [[0, 1]]
    (warning,) = found.warnings
    assert said in warning


def test_stacks_of_copies_are_refused_before_every_pair_is_compared(tmp_path, monkeypatch):
    monkeypatch.setattr(contacts, "_ALWAYS_COMPARED", 0)
    with pytest.raises(InputError, match="stacked copies"):
        drawn(tmp_path, [square(0, 0)] * 120)


def test_stacked_copies_do_not_stop_a_map_whose_neighbours_are_listed(tmp_path, monkeypatch):
    monkeypatch.setattr(contacts, "_ALWAYS_COMPARED", 0)
    found = drawn(tmp_path, [square(0, 0)] * 120, thorough=False)
    assert found.edges is None and "not measured" in found.warnings[0]
