"""KML and GML. GDAL gets a checked copy, on its own, in which every attribute is text."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pyogrio
import shapely

from hybrid.io.polygons import sources
from hybrid.io.polygons.features import Columns, Layer
from hybrid.io.polygons.gdal import configured, read_features
from hybrid.io.tables.grids import typed_column
from hybrid.model.errors import InputError

_MEMBER_END = re.compile(rb"</(?:\w+:)?(?:Placemark|featureMember|member)>")
_POINT = r"[-+.0-9eE]++\s*+,\s*+[-+.0-9eE]++(?:\s*+,\s*+[-+.0-9eE]++)?+"
_POINTS = re.compile(rf"\s*+(?:{_POINT}\s*+)*+")
_FIELD_TYPE = re.compile(rb"""(<(?:\w+:)?SimpleField\s[^>]*?\btype\s*=\s*)(["'])\w+\2""")
# How a viewer draws a placemark; GDAL lists these whether or not the file has them.
_DRAWING = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
_ENVELOPE = ("lowerCorner", "upperCorner")
_OFFLINE = {
    "GML_FIELDTYPES": "ALWAYS_STRING",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "LIBKML_EXTERNAL_STYLE": "NO",
}


def read_markup(path: Path, layer: str | None, folder: Path) -> Layer:
    """Read a KML or GML file by way of the empty `folder`."""
    is_kml = path.suffix.lower() == ".kml"
    sources.check_text(path, _MEMBER_END)
    sources.refuse_pointers(path)
    elements = _survey(path, is_kml)
    if is_kml and "LIBKML" not in pyogrio.list_drivers():
        raise InputError("this build of GDAL cannot read KML attributes; export it as a GeoPackage")
    copy = folder / f"stands{path.suffix.lower()}"
    copy.write_bytes(_FIELD_TYPE.sub(rb'\1"string"', path.read_bytes()))
    with configured(**_OFFLINE):
        listed = enumerate(pyogrio.list_layers(copy).tolist())
        layers = {name: read_features(copy, layer=k) for k, (name, kind) in listed if kind}
    shapes = {name: _areal(found) for name, found in layers.items()}
    if not (areal := [name for name in layers if shapes[name].any()]):
        links = ", only links, which are never followed" if elements["NetworkLink"] else ""
        raise InputError(f"it has no layer of polygons{links}")
    sources.check_count(read := sum(map(len, layers.values())))
    if is_kml and read < elements["Placemark"]:
        raise InputError(f"only {read:,} of its {elements['Placemark']:,} placemarks can be read")
    found = layers[name := sources.choose_layer(areal, layer)]
    kept = shapes[name] | ~found.wkb.astype(bool) if is_kml else np.ones(len(found), bool)
    notes = []
    if not kept.all():
        notes.append(f"{(~kept).sum():,} placemark(s) are points or lines, and so are not stands.")
    if elements["NetworkLink"]:
        notes.append("it has links to other files, which are never followed.")
    columns = _attributes({name: cells[kept] for name, cells in found.columns.items()}, is_kml)
    return replace(found, columns=columns, wkb=found.wkb[kept], warnings=tuple(notes))


def _areal(layer: Layer) -> np.ndarray:
    """Which features are polygons, or shapes so broken that measuring will name them."""
    shapes = shapely.from_wkb(layer.wkb, on_invalid="ignore")
    return layer.wkb.astype(bool) & ~np.isin(shapely.get_dimensions(shapes), (0, 1))


def _attributes(columns: Columns, is_kml: bool) -> Columns:
    typed = {}
    for name, cells in columns.items():
        if cells.dtype == object:
            cells = typed_column(c.tolist() if isinstance(c, np.ndarray) else c for c in cells)
        unset = cells.dtype.kind in "OM" and all(cell is None for cell in cells.tolist())
        builtin = name in ("id", "Name", "description", "timestamp", "begin", "end", "snippet")
        if not (name in _DRAWING or (builtin and unset) if is_kml else name in _ENVELOPE):
            typed[name] = cells
    return typed


def _survey(path: Path, is_kml: bool) -> Counter[str]:
    """Count the elements of a sound file. GDAL reads a faulty one as far as it can."""
    parser, counts, text = expat.ParserCreate(), Counter[str](), list[str]()
    parser.buffer_text = True

    def start(tag: str, attributes: object) -> None:
        name = tag.rpartition(":")[2]
        if not counts and (name in ("kml", "Document", "Folder")) != is_kml:
            raise InputError(f"it is not {'KML' if is_kml else 'GML'}: it starts with <{tag}>")
        counts[name] += 1
        text.clear()

    def end(tag: str) -> None:
        if tag.endswith("coordinates") and not _POINTS.fullmatch("".join(text)):
            raise InputError(
                f"line {parser.CurrentLineNumber}: these coordinates are not x,y pairs"
            )

    def doctype(*details: object) -> None:
        raise InputError("it has a DOCTYPE, which can point at other files; remove that line")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, doctype
    if is_kml:
        parser.EndElementHandler, parser.CharacterDataHandler = end, text.append
    try:
        with path.open("rb") as file:
            parser.ParseFile(file)
    except (expat.ExpatError, LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"it is not valid XML ({error})") from None
    return counts
