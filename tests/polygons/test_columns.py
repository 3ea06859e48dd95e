"""No column of a map is renamed, lost or replaced by one of the format's own."""

import pytest

from hybrid import InputError
from hybrid.io.polygons import gml, layers, read_layer, sources
from hybrid.io.tables import grids
from tests.io.files import REST, refusal
from tests.io.stores import database
from tests.polygons.helpers import ROW, collection, measured, placed, save
from tests.polygons.test_other_formats import RING, SQUARE, kml, write

TITLES = ["id", "ID2", "name", "description", "visibility", "end", "icon", "Area (ha)", "Höhe"]


def columns(path, **options):
    return {title: v.tolist() for title, v in read_layer(path, **options).columns.items()}


def data(**cells):
    return "".join(f'<Data name="{title}"><value>{v}</value></Data>' for title, v in cells.items())


def simple(**cells):
    inner = "".join(f'<SimpleData name="{title}">{v}</SimpleData>' for title, v in cells.items())
    return f'<SchemaData schemaUrl="#s">{inner}</SchemaData>'


@pytest.mark.parametrize("form", [data, simple])
def test_kml_columns_named_like_its_own_fields(tmp_path, form):
    cells = {title: k for k, title in enumerate(TITLES)}
    extended = f"<ExtendedData>{form(**cells)}</ExtendedData>"
    path = kml(tmp_path, f"<name>A</name><visibility>0</visibility>{extended}{SQUARE}")
    path.write_text(path.read_text().replace("<Placemark>", '<Placemark id="p">'), "utf-8")
    assert columns(path) == {"placemark_name": ["A"], **{t: [k] for t, k in cells.items()}}


def test_kml_data_of_every_form_side_by_side(tmp_path):
    schema = '<Schema id="s"><SimpleField name="age"/><SimpleField name="unset"/></Schema>'
    extended = f'{simple(age=5, more=1)}{data(Age=6)}<my:site xmlns:my="urn:my">7</my:site>'
    path = kml(tmp_path, f"<ExtendedData>{extended}</ExtendedData>{SQUARE}", before=schema)
    assert columns(path) == {"age": [5], "unset": [None], "more": [1], "Age": [6], "site": [7]}


def test_kml_folders_are_layers_and_every_hole_counts(tmp_path):
    def ring(x):
        corners = f"{x},50.0001 {x + 0.0002},50.0001 {x + 0.0002},50.0006 {x},50.0006"
        return f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"

    holes = f"<innerBoundaryIs>{ring(10.0001)}{ring(10.0005)}</innerBoundaryIs></Polygon>"
    label = "<Point><coordinates>10,50</coordinates></Point>"
    shape = f"<MultiGeometry>{label}{SQUARE.replace('</Polygon>', holes)}</MultiGeometry>"
    whole = measured(kml(tmp_path, SQUARE)).square_metres
    assert measured(kml(tmp_path, shape)).square_metres == pytest.approx(0.8 * whole, rel=1e-4)
    folder = f"<Folder><Placemark><name>B</name>{SQUARE}</Placemark><name>east</name></Folder>"
    path = kml(tmp_path, SQUARE, before=folder)
    assert columns(path, layer="East") == {"Name": ["B"]}
    with pytest.raises(InputError, match="the layers 'stands' and 'east'"):
        read_layer(path)
    with pytest.raises(InputError, match="these coordinates"):
        read_layer(kml(tmp_path, RING.format("10,50 10.0.1,50 10,51 10,50")))


def test_gml_columns_named_like_its_own_elements(tmp_path):
    titles = ["Curve", "Surface", "name", "age", "Age", "lowerCorner", "gml_id", "stand"]
    cells = "".join(f"<my:{title}>{k}</my:{title}>" for k, title in enumerate(titles))
    (path := tmp_path / "a.gml").write_text(
        '<my:FeatureCollection xmlns:my="urn:my" xmlns:g="http://www.opengis.net/gml/3.2">'
        f'<my:featureMember><my:stand g:id="s.1"><g:name>A</g:name>{cells}<my:shape>'
        '<g:Polygon srsName="EPSG:3067"><g:exterior><g:LinearRing><g:posList>0 0 9 0 9 9 0 0'
        "</g:posList></g:LinearRing></g:exterior></g:Polygon></my:shape></my:stand>"
        "</my:featureMember></my:FeatureCollection>"
    )
    found = columns(path, layer="stand")
    assert found.pop("gml_name") == ["A"] and found == {t: [k] for k, t in enumerate(titles)}
    assert read_layer(path).warnings == ()


@pytest.mark.parametrize("suffix", [".shp", ".geojson", ".kml"])
def test_two_columns_of_one_title_are_rivals(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".shp":
        table = save(path, placed(ROW), {"age": [1, 2, 3], "agf": [4, 5, 6]}).with_suffix(".dbf")
        table.write_bytes(table.read_bytes().replace(b"agf", b"age"))
    elif suffix == ".geojson":
        text = collection(placed(ROW, "EPSG:4326"))
        path.write_text(text.replace('"name"', '"age": 1, "age": 2, "name"'), "utf-8")
    else:
        kml(tmp_path, f"<ExtendedData>{data(age=1)}{data(age=2)}</ExtendedData>{SQUARE}")
    rest = REST.replace("periods", "min_harvest_age = 2\nperiods")
    said = refusal(tmp_path, f'stands = "{path.name}"', rest, stands=None, adjacency=None)
    assert "2 columns are named 'age'" in said


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".gdb"])
def test_too_many_cells_are_refused_before_the_features_are_read(tmp_path, monkeypatch, suffix):
    path = save(tmp_path / f"a{suffix}", ROW, {"a": [1.0] * 3, "b": [2.0] * 3})
    monkeypatch.setattr(grids, "MAX_CELLS", 5)
    monkeypatch.delattr(layers, "read_features")
    with pytest.raises(InputError, match="3 features with 2 columns are past the limit of 5 cells"):
        read_layer(path)


def test_geopackage_cells_that_defy_their_type(tmp_path):
    added = {
        "share DECIMAL(5,2)": 1.25,
        "code VARCHAR(5)": "007",
        "whole INTEGER": 2.75,
        "long MEDIUMINT": 3_000_000_000,
        "stock REAL": "n/a",
        "managed BOOLEAN": "yes",
    }
    script = "".join(f"ALTER TABLE a ADD {kind} DEFAULT {v!r};" for kind, v in added.items())
    path = database(save(tmp_path / "a.gpkg", ROW), script, other=[["untyped"], [1]])
    expected = {kind.split()[0]: [value] * 3 for kind, value in added.items()}
    assert columns(path) == {"age": [0, 1, 2], "fid": [1, 2, 3], **expected}
    assert read_layer(path).warnings == ()


@pytest.mark.parametrize("suffix", [".shp", ".dbf"])
def test_dbase_numbers_that_are_none(tmp_path, suffix):
    path = save(tmp_path / "a.shp", ROW, {"name": [*"abc"], "n": [1, 777, 888], "x": [8.125, 2, 3]})
    raw = (table := path.with_suffix(".dbf")).read_bytes()
    table.write_bytes(raw.replace(b"777", b"n/a").replace(b"888", b"7.5").replace(b"8.1", b"8,1"))
    layer = read_layer(path) if suffix == ".shp" else layers.read_dbf(table, None, 9)
    assert layer.written == {"n": ["1", "n/a", "7.5"], "x": ["8,125000000000000", "2", "3"]}
    assert layer.warnings == ()


def test_mapinfo_numbers_that_are_none(tmp_path):
    path = write(tmp_path / "a.mif")
    path.with_suffix(".mid").write_text('"a,""b""",\n"b",n/a\n"c",7\n')
    assert read_layer(path).written == {"age": ["", "n/a", "7"]}
    path.with_suffix(".mid").write_text('"a",1\n"b",2,5\n"c",7\n')
    with pytest.raises(InputError, match=r"line 2 of its \.mid has 3 cells for 2 columns"):
        read_layer(path)


def test_gml_features_in_one_wrapper_are_counted_before_parsing(tmp_path, monkeypatch):
    features = "<my:stand><my:stand>1</my:stand></my:stand>" * 4
    (path := tmp_path / "a.gml").write_text(f"<a><featureMembers>{features}</featureMembers></a>")
    monkeypatch.setattr(sources, "MAX_STANDS", 3)
    monkeypatch.delattr(gml, "_column_tags")
    with pytest.raises(InputError, match="more features than the limit of 3 stands"):
        read_layer(path)
