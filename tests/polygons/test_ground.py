import numpy as np
import pyproj
import pytest
import shapely

from hybrid import InputError
from tests.polygons.helpers import ALBERS, ROW, collection, measured, placed, save, square

SYSTEMS = {
    "equal area": ALBERS,
    "degrees": "EPSG:4326",
    "web mercator": "EPSG:3857",
    "us feet": "EPSG:2286",
    "utm": "EPSG:26910",
    "with heights": "EPSG:26910+5703",
    "equal area on a sphere only": "ESRI:54009",
    "equal area but stretched": "EPSG:6933",
    "equal area in feet": "+proj=laea +lat_0=45 +lon_0=-120 +datum=NAD83 +units=us-ft",
    "with a datum shift": "+proj=utm +zone=10 +ellps=GRS80 +towgs84=1,2,3",
}


def geodesic_areas(shapes):
    return [abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(s)[0]) for s in shapes]


@pytest.mark.parametrize("crs", SYSTEMS.values(), ids=SYSTEMS)
def test_areas_and_distances_are_those_on_the_ground(tmp_path, crs):
    # 100 ha each, with 20 m roads to the east and the north of the first.
    shapes = [square(0, 0, 1000), square(1020, 0, 1000), square(0, 1020, 1000)]
    path = save(tmp_path / "a.gpkg", placed(shapes, crs), crs=crs)
    found = measured(path, distance=20.5)
    assert found.square_metres == pytest.approx(1e6, rel=1e-6)
    assert found.edges.tolist() == [[0, 1], [0, 2]]
    assert measured(path, distance=19.5).edges.tolist() == []


def test_areas_in_an_equal_area_system_are_exactly_the_planar_ones(tmp_path):
    found = measured(save(tmp_path / "a.gpkg", placed(ROW)))
    assert found.square_metres.tolist() == [10_000] * 3


def test_a_system_in_grads_is_not_taken_for_degrees(tmp_path):
    shape = shapely.box(1, 45, 1.01, 45.01)
    grads = shapely.transform([shape], lambda xy: xy / 0.9)
    found = measured(save(tmp_path / "a.gpkg", grads, crs="EPSG:4807"))
    assert found.square_metres == pytest.approx(geodesic_areas([shape]), rel=1e-3)


def test_a_local_grid_in_feet_is_scaled(tmp_path):
    grid = 'LOCAL_CS["Estate grid",UNIT["foot",0.3048]]'
    found = measured(save(tmp_path / "a.gpkg", ROW, crs=grid))
    assert found.square_metres == pytest.approx(30.48**2)


def test_stands_meet_across_the_180th_meridian(tmp_path):
    shapes = [shapely.box(179.99, -17, 180, -16.99), shapely.box(-180, -17, -179.99, -16.99)]
    found = measured(save(tmp_path / "a.gpkg", shapes, crs="EPSG:4326"))
    assert found.edges.tolist() == [[0, 1]]
    assert found.square_metres == pytest.approx(geodesic_areas(shapes), rel=1e-6)


def test_distances_hold_in_an_estate_that_spans_a_continent(tmp_path):
    shapes = []
    for lon, lat in [(-150, 62), (-82, 30)]:
        north = pyproj.Geod(ellps="WGS84").fwd(lon, lat, 0, 50)[1]
        shapes += [square(lon, lat - 0.002, 0.002), square(lon, north, 0.002)]
    path = save(tmp_path / "a.gpkg", shapes, crs="EPSG:4326")
    assert measured(path, distance=50.01).edges.tolist() == [[0, 1], [2, 3]]
    assert measured(path, distance=49.99).edges.tolist() == []
    assert measured(path).square_metres == pytest.approx(geodesic_areas(shapes), rel=1e-6)


@pytest.mark.parametrize("corners", [True, False])
@pytest.mark.parametrize("drawn_in", ["degrees", "metres"])
def test_small_stands_midway_along_a_long_side_are_its_neighbours(tmp_path, drawn_in, corners):
    # Over 4 km, a parallel and a straight line part by 0.3 m or more.
    shapes = [shapely.box(0, 0, 4000, 1000), square(2000, 1000), square(2000, -100)]
    if drawn_in == "degrees":
        shapes = shapely.transform(shapes, lambda xy: xy / 60_000 + np.array([10, 60]))
    else:
        shapes = placed(shapes, "EPSG:4326")
    found = measured(save(tmp_path / "a.gpkg", shapes, crs="EPSG:4326"), corners=corners)
    assert found.edges.tolist() == [[0, 1], [0, 2]]
    assert found.warnings == ()


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".gdb", ".geojson"])
def test_a_missing_system_is_a_question(tmp_path, suffix):
    path = save(tmp_path / f"a{suffix}", placed(ROW), crs=None)
    with pytest.raises(InputError, match=rf"a\{suffix}: .*forest\.crs"):
        measured(path)
    for answer in (ALBERS, 5070, "5070"):
        found = measured(path, crs=answer)
        assert (found.square_metres[0], found.warnings) == (10_000, ())


@pytest.mark.parametrize(
    "shapes",
    [placed(ROW), [square(0, 0, 20), square(20, 0, 20)], [square(45, -122, 0.001)]],
    ids=["projected", "local metres", "latitude first"],
)
def test_geojson_that_cannot_be_in_degrees_is_a_question(tmp_path, shapes):
    (path := tmp_path / "a.geojson").write_text(collection(shapes), encoding="utf-8")
    with pytest.raises(InputError, match=r"cannot be .* degrees.*forest\.crs"):
        measured(path)


def test_an_unknown_geojson_system_is_not_taken_for_degrees(tmp_path):
    crs = {"type": "name", "properties": {"name": "estate grid"}}
    text = collection([square(1, 1, 0.01)], crs=crs)
    (path := tmp_path / "a.geojson").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"'estate grid' is unknown.*forest\.crs"):
        measured(path)


def test_degrees_labelled_as_metres_are_a_question_and_the_answer_is_noted(tmp_path):
    path = save(tmp_path / "a.shp", placed(ROW, "EPSG:4326"), crs="EPSG:26910")
    with pytest.raises(InputError, match=r"may be degrees.*forest\.crs"):
        measured(path)
    found = measured(path, crs="EPSG:4326")
    assert found.square_metres == pytest.approx(10_000)
    assert "in place of its own NAD83 / UTM zone 10N" in found.warnings[0]


@pytest.mark.parametrize("crs", ["EPSG:1", "metres", "EPSG:4978", "EPSG:5703"])
def test_a_system_that_is_no_map_is_refused(tmp_path, crs):
    with pytest.raises(InputError, match=r"forest\.crs"):
        measured(save(tmp_path / "a.gpkg", ROW), crs=crs)
