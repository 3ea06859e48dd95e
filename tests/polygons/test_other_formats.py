"""KML, GML, MapInfo and FlatGeobuf, and the values that any map must keep."""

import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

from hybrid import InputError
from hybrid.io.polygons import is_polygon_file, read_layer
from tests.io.files import read, refusal
from tests.polygons.helpers import ROW, collection, measured, placed, save, zipped

DRIVERS = {
    ".kml": "LIBKML",
    ".gml": "GML",
    ".tab": "MapInfo File",
    ".mif": "MapInfo File",
    ".fgb": "FlatGeobuf",
}
IDS = ["007", "12.10", "Forêt"]
RING = (
    "<Polygon><outerBoundaryIs><LinearRing><coordinates>{}</coordinates>"
    "</LinearRing></outerBoundaryIs></Polygon>"
)
SQUARE = RING.format("10,50 10.001,50 10.001,50.001 10,50.001 10,50")


def write(path, crs="EPSG:26910"):
    crs = "EPSG:4326" if path.suffix == ".kml" else crs
    options = {"layer_options": {"SPATIAL_INDEX": "NO"}} if path.suffix == ".fgb" else {}
    columns = {"stand_id": np.array(IDS, object), "age": np.array([5, 60, 70], np.int32)}
    shapes = shapely.to_wkb(shapely.force_3d(placed(ROW, crs)))
    pyogrio.raw.write(
        path,
        shapes,
        [*columns.values()],
        [*columns],
        driver=DRIVERS[path.suffix],
        crs=crs,
        geometry_type="Polygon Z",
        **options,
    )
    return path


def kml(folder, *placemarks, before=""):
    marks = "".join(f"<Placemark>{mark}</Placemark>" for mark in placemarks)
    (path := folder / "a.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{before}{marks}</Document></kml>'
    )
    return path


@pytest.mark.parametrize("suffix", DRIVERS)
def test_each_format_reads_alike_plain_and_zipped(tmp_path, suffix):
    (tmp_path / "in").mkdir()
    path = write(tmp_path / "in" / f"stands{suffix}")
    before = sorted(path.parent.iterdir())
    for place in (path, zipped(tmp_path / "all.zip", path.parent)):
        found = measured(place)
        assert found.square_metres == pytest.approx([10_000] * 3, rel=1e-3)
        assert (found.edges.tolist(), found.warnings) == ([[0, 1], [1, 2]], ())
        assert found.shapes.attributes["stand_id"].tolist() == IDS
        assert found.shapes.attributes["age"].tolist() == [5, 60, 70]
    assert is_polygon_file(path) and sorted(path.parent.iterdir()) == before


@pytest.mark.parametrize("name", ["a.kml", "a.gml", "a.fgb", "a.mif", "a.mid", "a.dat", "a.map"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    part = tmp_path / name
    path = write(
        part.with_suffix(
            {".mid": ".mif", ".dat": ".tab", ".map": ".tab"}.get(part.suffix, part.suffix)
        )
    )
    part.write_bytes(part.read_bytes()[: part.stat().st_size * 3 // 5])
    with pytest.raises(InputError, match=path.name):
        measured(path)


@pytest.mark.parametrize("suffix", DRIVERS)
def test_a_file_that_only_points_at_another_is_not_followed(tmp_path, suffix):
    target = save(tmp_path / "other.shp", ROW)
    (path := tmp_path / f"a{suffix}").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{target}'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match="points at other files"):
        read_layer(path)


def test_a_table_with_tabs_is_no_mapinfo_file(tmp_path):
    (path := tmp_path / "stands.tab").write_text("stand_id\tarea\n1\t2\n")
    assert not is_polygon_file(path)


def test_kml_keeps_values_that_defy_their_type_and_drops_labels(tmp_path):
    schema = '<Schema name="s" id="s"><SimpleField name="age" type="int"/></Schema>'
    data = (
        '<ExtendedData><SchemaData schemaUrl="#s"><SimpleData name="age">12.5</SimpleData>'
        "</SchemaData></ExtendedData>"
    )
    path = kml(
        tmp_path,
        f"<name>A</name>{data}{SQUARE}",
        "<Point><coordinates>10,50</coordinates></Point>",
        before=schema,
    )
    with zipfile.ZipFile(packed := tmp_path / "a.kmz", "w") as archive:
        archive.write(path, "doc.kml")
    layer = read_layer(packed)
    assert {name: cells.tolist() for name, cells in layer.columns.items()} == {
        "Name": ["A"],
        "age": [12.5],
    }
    assert "1 placemark(s) are points or lines" in layer.warnings[0]


def test_faulty_kml(tmp_path):
    with pytest.raises(InputError, match="line 1: these coordinates"):
        read_layer(kml(tmp_path, RING.format("10,50 10.001,50 oops 10,50.001 10,50")))
    link = "<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"
    with pytest.raises(InputError, match="only links, which are never followed"):
        read_layer(kml(tmp_path, before=link))
    (path := tmp_path / "a.kml").write_text('<!DOCTYPE kml [<!ENTITY a SYSTEM "a.txt">]><kml/>')
    with pytest.raises(InputError, match="DOCTYPE"):
        read_layer(path)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_long_whole_numbers_keep_their_digits_beside_a_gap(tmp_path, suffix):
    long = [2**60 + 1, 0, 2**60 + 3]
    path = save(
        tmp_path / f"a{suffix}", ROW, {"parcel": long}, field_mask=[np.array([False, True, False])]
    )
    assert read_layer(path).columns["parcel"].tolist() == [long[0], None, long[2]]


def test_geojson_numbers_are_ids_as_written(tmp_path):
    text = collection(placed(ROW, "EPSG:4326"))
    for k, spelled in enumerate(("12.10", "12.1", "4.0999999999999996")):
        text = text.replace(f'"name": "é{k}"', f'"stand_id": {spelled}')
    (tmp_path / "a.geojson").write_text(text)
    problem = read(
        tmp_path,
        'stands = "a.geojson"',
        stands=None,
        adjacency=None,
        yields="stand_id,1\n12.10,5\n",
    )
    assert problem.forest.ids == ("12.10", "12.1", "4.1") and problem.volume[:, 0].tolist() == [
        5,
        0,
        0,
    ]


def test_text_in_an_unknown_code_page_matters_only_where_it_is_used(tmp_path):
    (tmp_path / "a.geojson").write_text(collection(placed(ROW, "EPSG:4326")), encoding="cp1252")
    given, files = 'stands = "a.geojson"', {"stands": None, "adjacency": None}
    assert "is shown as cp1252" in " ".join(read(tmp_path, given, **files).warnings)
    assert "set forest.encoding" in refusal(
        tmp_path, f'{given}\n[forest.columns]\nstand_id = "name"', **files
    )


def test_a_map_needs_no_system_if_nothing_is_measured(tmp_path):
    save(tmp_path / "a.shp", ROW, {"ha": [1, 2, 3]}).with_suffix(".prj").unlink()
    problem = read(tmp_path, 'stands = "a.shp"\n[forest.columns]\narea = "ha"', stands=None)
    assert (
        problem.forest.area.tolist() == [1, 2, 3]
        and "its shapes are not used" in problem.warnings[0]
    )


def test_a_local_grid_is_a_warning_until_it_is_confirmed(tmp_path):
    path = save(tmp_path / "a.gpkg", ROW, crs='LOCAL_CS["Estate",UNIT["foot",0.3048]]')
    assert 'forest.crs = "local"' in measured(path).warnings[0]
    found = measured(path, crs="local")
    assert found.warnings == () and found.square_metres == pytest.approx(929.0304)
