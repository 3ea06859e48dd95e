import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import InputError
from hybrid.io.polygons import is_polygon_file, read_layer, sources
from tests.polygons.helpers import (
    ALBERS,
    DRIVERS,
    ROW,
    collection,
    measured,
    placed,
    save,
    square,
    zipped,
)


def assert_is_the_row(found):
    assert found.square_metres == pytest.approx([10_000] * 3, rel=1e-6)
    assert found.edges.tolist() == [[0, 1], [1, 2]]
    assert found.warnings == ()


@pytest.mark.parametrize("suffix", DRIVERS)
def test_each_format_reads_alike_plain_zipped_and_in_an_oddly_named_folder(tmp_path, suffix):
    (tmp_path / "in").mkdir()
    path = save(tmp_path / "in" / f"stands{suffix}", placed(ROW))
    assert is_polygon_file(path)
    assert_is_the_row(measured(path))
    assert_is_the_row(measured(zipped(tmp_path / "all.zip", path.parent, "export/")))
    for name in ("new!", "forêt #2; 50%", "old.zip"):
        assert_is_the_row(measured(shutil.copytree(path.parent, tmp_path / name) / path.name))


def test_tables_are_told_from_maps_without_loading_gis_libraries():
    code = (
        "import sys; from hybrid.io.polygons import is_polygon_file as f;"
        "print(f('a.SHP'), f('a.csv'), {'pyogrio', 'shapely', 'pyproj'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True False set()\n"


def test_upper_case_shapefile_parts_are_found(tmp_path):
    save(tmp_path / "stands.shp", placed(ROW))
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_name(part.name.upper()))
    assert_is_the_row(measured(tmp_path / "STANDS.SHP"))


@pytest.mark.parametrize("suffix", [".gpkg", ".gdb"])
def test_several_polygon_layers_are_a_question(tmp_path, suffix):
    path = tmp_path / f"forest{suffix}"
    save(path, placed(ROW), layer="Stands")
    save(path, [shapely.Point(0, 0)], layer="plots", geometry_type="Point", append=True)
    assert len(read_layer(path)) == 3
    save(path, placed(ROW[:1]), layer="lakes", append=True)
    with pytest.raises(InputError, match=r"'Stands' and 'lakes'.*forest\.layer"):
        read_layer(path)
    assert [len(read_layer(path, layer=name)) for name in ("stands", "lakes")] == [3, 1]
    with pytest.raises(InputError, match=r"forest\.layer is 'roads'"):
        read_layer(path, layer="roads")


def test_several_shapefiles_in_a_zip_are_a_question_and_macos_litter_is_not(tmp_path):
    save(tmp_path / "stands.shp", ROW)
    (tmp_path / "._stands.shp").write_bytes(b"litter")
    assert len(read_layer(zipped(tmp_path / "a.zip", tmp_path))) == 3
    save(tmp_path / "lakes.shp", ROW[:1])
    path = zipped(tmp_path / "a.zip", tmp_path)
    with pytest.raises(InputError, match=r"'lakes' and 'stands'.*forest\.layer"):
        read_layer(path)
    assert len(read_layer(path, layer="lakes")) == 1


def test_a_primary_key_is_a_column(tmp_path):
    columns, options = {"stand_id": [7, 20, 31]}, {"FID": "stand_id"}
    path = save(tmp_path / "a.gpkg", ROW, columns, layer_options=options)
    assert read_layer(path).columns["stand_id"].tolist() == [7, 20, 31]


@pytest.mark.parametrize("sort_keys", [True, False])
def test_geojson_feature_ids_are_a_column_and_do_not_reorder(tmp_path, sort_keys):
    document = json.loads(collection(ROW))
    for feature, key in zip(document["features"], (7, 31, 20), strict=True):
        feature["id"] = key
    (path := tmp_path / "a.geojson").write_text(json.dumps(document, sort_keys=sort_keys))
    columns = read_layer(path).columns
    assert columns["id"].tolist() == [7, 31, 20]
    assert columns["name"].tolist() == ["é0", "é1", "é2"]


def test_geojson_values_that_look_like_dates_or_mix_types_stay_as_written(tmp_path):
    document = json.loads(collection(ROW))
    for feature, mixed in zip(document["features"], (12, "007", "NA"), strict=True):
        feature["properties"] = {"block": "2020/01/02", "mixed": mixed}
    (path := tmp_path / "a.geojson").write_text(json.dumps(document))
    columns = read_layer(path).columns
    assert columns["block"][0] == "2020/01/02"
    assert columns["mixed"].tolist() == ["12", "007", "NA"]


@pytest.mark.parametrize("suffix", [".shx", ".dbf"])
def test_a_missing_shapefile_part_is_named(tmp_path, suffix):
    path = save(tmp_path / "a.shp", ROW)
    path.with_suffix(suffix).unlink()
    with pytest.raises(InputError, match=f"a.shp: .*lacks its {suffix}"):
        read_layer(path)


@pytest.mark.parametrize("name", ["a.shp", "a.shx", "a.dbf", "a.gpkg", "a.geojson"])
def test_a_file_cut_short_is_refused_rather_than_read_as_fewer_stands(tmp_path, name):
    part = tmp_path / name
    path = save(part if part.suffix in DRIVERS else part.with_suffix(".shp"), ROW)
    part.write_bytes(part.read_bytes()[: -8192 if part.suffix == ".gpkg" else -8])
    with pytest.raises(InputError, match=path.name):
        read_layer(path)


@pytest.mark.parametrize("suffix", [*DRIVERS, ".zip"])
def test_a_file_that_only_points_at_another_is_not_followed(tmp_path, suffix):
    target = save(tmp_path / "other.shp", ROW)
    (path := tmp_path / f"a{suffix}").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{target}'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match=r"is not|cannot be unpacked"):
        read_layer(path)


def test_gdal_virtual_paths_are_not_files(tmp_path):
    save(tmp_path / "a.shp", ROW)
    with pytest.raises(InputError, match="no such file"):
        read_layer(f"/vsizip/{zipped(tmp_path / 'a.zip', tmp_path)}/a.shp")


def test_a_linked_crs_is_not_followed(tmp_path):
    link = {"type": "link", "properties": {"href": (tmp_path / "a.prj").as_uri()}}
    (path := tmp_path / "a.geojson").write_text(collection(ROW, crs=link), encoding="utf-8")
    with pytest.raises(InputError, match="links are never followed"):
        read_layer(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1, column 1"),
        ("[1]", "not a GeoJSON"),
        ('{"type": "FeatureCollection", "features": []}', "no features"),
        ('{"type": "FeatureCollection", "features": [{}]}', "feature 1 lacks"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_json_that_is_not_a_map_is_explained(tmp_path, text, cause):
    (path := tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_layer(path)


@pytest.mark.parametrize("suffix", DRIVERS)
def test_too_many_features_are_refused(tmp_path, monkeypatch, suffix):
    path = save(tmp_path / f"a{suffix}", ROW)
    monkeypatch.setattr(sources, "MAX_STANDS", 3)
    assert len(read_layer(path)) == 3
    monkeypatch.setattr(sources, "MAX_STANDS", 2)
    with pytest.raises(InputError, match="limit of 2 stands"):
        read_layer(path)


@pytest.mark.parametrize(("size", "limit"), [(4_100_000_000, "4,000,000,000"), (10**9, "500 t")])
def test_a_zip_that_unpacks_too_large_is_refused_from_its_directory(tmp_path, size, limit):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.shp", b"0")
        archive.getinfo("a.shp").file_size = size
    with pytest.raises(InputError, match=f"unpacks to {size:,} bytes, past the limit of {limit}"):
        read_layer(path)


def test_names_in_a_zip_never_become_paths(tmp_path):
    (tmp_path / "in").mkdir()
    save(tmp_path / "in" / "a.shp", ROW)
    climb = "../" * 20 + f"{tmp_path.as_posix()}/"
    assert len(read_layer(zipped(tmp_path / "a.zip", tmp_path / "in", climb))) == 3
    assert not (tmp_path / "a.shp").exists()


names = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=12)
cells = st.tuples(st.integers(0, 3), st.integers(0, 3))


@settings(max_examples=40, deadline=None)
@given(
    stands=st.dictionaries(cells, st.tuples(names, st.integers(0, 500)), min_size=1),
    suffix=st.sampled_from(list(DRIVERS)),
    crs=st.sampled_from([ALBERS, "EPSG:4326", "EPSG:3857", "EPSG:2286", "EPSG:26910"]),
    corners=st.booleans(),
)
def test_any_grid_survives_any_format_and_system(tmp_path_factory, stands, suffix, crs, corners):
    shapes = placed([square(400 * x, 400 * y, 400) for x, y in stands], crs)
    name, age = map(list, zip(*stands.values(), strict=True))
    path = tmp_path_factory.mktemp("grid") / f"a{suffix}"
    save(path, shapes, {"name": name, "age": np.int32(age)}, crs)
    found = measured(path, corners=corners)
    steps = np.abs(np.array(list(stands))[:, None] - list(stands))
    touch = (steps.max(axis=2) if corners else steps.sum(axis=2)) == 1
    assert found.edges.tolist() == np.argwhere(np.triu(touch)).tolist()
    assert found.square_metres == pytest.approx(160_000, rel=1e-6)
    assert found.shapes.attributes["name"].tolist() == name
    assert found.shapes.attributes["age"].tolist() == age
    assert shapely.bounds(found.shapes.geometry) == pytest.approx(shapely.bounds(shapes))
