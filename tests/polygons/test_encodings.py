import re

import pytest

from hybrid import InputError
from hybrid.io.polygons import read_layer
from tests.polygons.helpers import ROW, collection, save

NAMES = ["Бор", "Ель 2", "007"]


def shapefile(folder, encoding, page=None, names=NAMES, column="имя", language=0):
    path = save(folder / "a.shp", ROW, {column: names}, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    if page:
        path.with_suffix(".cpg").write_text(page)
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = language
    path.with_suffix(".dbf").write_bytes(table)
    return path


@pytest.mark.parametrize(
    ("encoding", "page"),
    [
        ("UTF-8", None),
        ("UTF-8", "65001"),
        ("CP1251", "1251\r\n"),
        ("CP1251", "ANSI 1251"),
        ("CP866", "OEM 866"),
        ("ISO-8859-5", "88595"),
    ],
)
def test_declared_or_evident_text_is_decoded(tmp_path, encoding, page):
    assert read_layer(shapefile(tmp_path, encoding, page)).columns["имя"].tolist() == NAMES


def test_a_code_page_in_the_table_header_is_used(tmp_path):
    path = shapefile(tmp_path, "CP1251", language=0xC9)
    assert read_layer(path).columns["имя"].tolist() == NAMES


@pytest.mark.parametrize(("page", "language"), [(None, 0), (None, 0x57), ("UTF-8", 0), ("x", 0)])
def test_an_unknown_or_wrong_code_page_is_a_question(tmp_path, page, language):
    names = ["a", "café", "c"]
    path = shapefile(tmp_path, "CP1252", page, names, "name", language)
    assert re.match(
        r"feature 2, column name.*forest\.encoding", read_layer(path).unreadable["name"]
    )
    assert read_layer(path, encoding="cp1252").columns["name"].tolist() == names


def test_a_column_name_cut_inside_a_character_keeps_its_whole_characters(tmp_path):
    table = shapefile(tmp_path, "UTF-8", "UTF-8", column="abcdefghij").with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"abcdefghij", "1ΔΘΛΞΠ".encode()[:10]))
    assert list(read_layer(table.with_suffix(".shp")).columns) == ["1ΔΘΛΞ"]


@pytest.mark.parametrize("name", ["klingon", "zip", ""])
def test_a_made_up_encoding_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="not a known text encoding"):
        read_layer(shapefile(tmp_path, "UTF-8"), encoding=name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_geojson_needs_no_setting(tmp_path, encoding):
    (path := tmp_path / "a.geojson").write_text(collection(ROW), encoding=encoding)
    assert read_layer(path).columns["name"].tolist() == ["é0", "é1", "é2"]


def test_legacy_geojson_is_a_question(tmp_path):
    (path := tmp_path / "a.geojson").write_text(collection(ROW), encoding="cp1252")
    assert "forest.encoding" in read_layer(path).unreadable["name"]
    assert read_layer(path, encoding="windows-1252").columns["name"][0] == "é0"
