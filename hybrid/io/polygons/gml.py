"""GML. GDAL gets a checked copy, on its own, in which every attribute is text.

The columns have aliases there, since GDAL takes one such as Curve or Surface for a shape, and
merges one such as name with GML's own.
"""

import re
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pyogrio
import shapely

from hybrid.io.polygons import markup, sources
from hybrid.io.polygons.features import Columns, Layer, untaken
from hybrid.io.polygons.gdal import configured, read_features
from hybrid.io.tables.grids import typed_column
from hybrid.model.base.errors import InputError

_MEMBER_END = re.compile(rb"</(?:\w+:)?(?:featureMember|member)>")
_FIRST_MEMBER = re.compile(rb"featureMembers[^<]*<([^\s<>/]+)")
_ALIAS = re.compile(r"aliased(\d+)x(?:_+$)?")  # GDAL adds _ to a title that it has met before
_TAG = re.compile(rb"(</?)([^\s<>/]+)")
_OF_SHAPES = ("pos", "posList", "coordinates")  # in whatever namespace
_ENVELOPE = ("lowerCorner", "upperCorner")
_OFFLINE = {
    "GML_FIELDTYPES": "ALWAYS_STRING",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
}


def read_gml(path: Path, layer: str | None, folder: Path) -> Layer:
    """Read a file by way of the empty `folder`."""
    sources.check_text(path, _feature_end(path))
    sources.refuse_pointers(path)
    tags, copy = _column_tags(path), folder / "stands.gml"
    aliases = {
        tag.encode(): f"{''.join(tag.rpartition(':')[:2])}aliased{k}x".encode()
        for k, tag in enumerate(tags)
    }
    copy.write_bytes(_TAG.sub(lambda at: at[1] + aliases.get(at[2], at[2]), path.read_bytes()))
    with configured(**_OFFLINE):
        listed = enumerate(pyogrio.list_layers(copy).tolist())
        layers = {_restored(name, tags): _read(copy, k) for k, (name, kind) in listed if kind}
    if not (areal := [name for name, found in layers.items() if _is_areal(found)]):
        raise InputError("it has no layer of polygons")
    found = layers[sources.choose_layer(areal, layer)]
    return replace(found, columns=_attributes(found.columns, tags))


def _feature_end(path: Path) -> re.Pattern[bytes]:
    """Each feature has a wrapper of its own, unless all stand side by side in one."""
    if first := _FIRST_MEMBER.search(sources.head(path, 100_000)):
        tag = re.escape(first[1])
        return re.compile(rb"</%s>\s*(?:<%s[\s>]|</(?:\w+:)?featureMembers)" % (tag, tag))
    return _MEMBER_END


def _read(path: Path, layer: int) -> Layer:
    info = pyogrio.read_info(path, layer=layer)
    sources.check_count(info["features"], len(info["fields"]))
    return read_features(path, layer=layer)


def _is_areal(layer: Layer) -> bool:
    """Whether it has a polygon, or a shape so broken that measuring will name it."""
    shapes = shapely.from_wkb(layer.wkb, on_invalid="ignore")
    return bool((layer.wkb.astype(bool) & ~np.isin(shapely.get_dimensions(shapes), (0, 1))).any())


def _restored(name: str, tags: list[str]) -> str:
    return _ALIAS.sub(lambda at: tags[int(at[1])].rpartition(":")[2], name)


def _attributes(columns: Columns, tags: list[str]) -> Columns:
    """The user's columns keep their titles, and GML's own give way to them."""
    users = {_restored(name, tags).casefold() for name in columns if _ALIAS.search(name)}
    typed: Columns = {}
    for name, cells in columns.items():
        title = _restored(name, tags)
        if title == name and name.casefold() in users:
            title = f"gml_{name}"
        if name not in _ENVELOPE and title != "gml_gml_id":
            if cells.dtype == object:
                cells = typed_column(c.tolist() if isinstance(c, np.ndarray) else c for c in cells)
            typed[untaken(title, typed)] = cells
    return typed


def _column_tags(path: Path) -> list[str]:
    """The user's elements that hold text, in a sound file. GDAL reads a faulty one in part."""
    parser, found, spaces = expat.ParserCreate(), dict[str, None](), {"gml": True}
    leaf, has_text, is_root = "", False, True

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal leaf, has_text, is_root
        if is_root:
            markup.check_root(tag, "GML")
        for name, value in attributes.items():
            if name.startswith("xmlns"):
                spaces[name[6:]] = "opengis.net/gml" in value
        leaf, has_text, is_root = tag, False, False

    def text(piece: str) -> None:
        nonlocal has_text
        has_text = has_text or not piece.isspace()

    def end(tag: str) -> None:
        nonlocal leaf
        if leaf and has_text and tag not in found:
            prefix, _, name = tag.rpartition(":")
            if not spaces.get(prefix) and name not in _OF_SHAPES:
                found[tag] = None
        leaf = ""

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    markup.parse(path, parser)
    return [*found]
