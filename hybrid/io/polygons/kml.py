"""KML. GDAL would rename or overwrite the columns that are named like its own fields."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from hybrid.io.polygons import markup, sources
from hybrid.io.polygons.features import Layer, packed, untaken
from hybrid.io.tables import grids
from hybrid.model.base.errors import InputError

_PLACEMARK_END = re.compile(rb"</(?:\w+:)?Placemark>")
_NUMBER, _COMMA = r"[-+.0-9eE]++", r"\s*+,\s*+"
_POINT = re.compile(rf"({_NUMBER}){_COMMA}({_NUMBER})(?:{_COMMA}{_NUMBER})?+")
_POINTS = re.compile(rf"\s*+(?:{_NUMBER}(?:{_COMMA}{_NUMBER}){{1,2}}+\s*+)*+")
_WITHOUT_GROUND = ("Point", "LineString", "LinearRing", "Track", "Model")
# The columns that a placemark has apart from its data, and where each stands in it.
_OWN = {
    "Name": "name",
    "description": "description",
    "timestamp": "TimeStamp/when",
    "begin": "TimeSpan/begin",
    "end": "TimeSpan/end",
    "snippet": "snippet",
}


class _Placemark(NamedTuple):
    own: dict[str, str]
    data: dict[str, str]
    wkb: bytes | None
    is_stand: bool  # and no point or line


def read_kml(path: Path, layer: str | None) -> Layer:
    """Each folder is a layer."""
    sources.check_text(path, _PLACEMARK_END)
    sources.refuse_pointers(path)
    document = _Document(path)
    layers = document.layers()
    if not (areal := [name for name, marks in layers.items() if any(m.wkb for m in marks)]):
        links = ", only links, which are never followed" if document.has_links else ""
        raise InputError(f"it has no layer of polygons{links}")
    marks = layers[sources.choose_layer(areal, layer)]
    stands, notes = [mark for mark in marks if mark.is_stand], []
    if others := len(marks) - len(stands):
        notes.append(f"{others:,} placemark(s) are points or lines, and so are not stands.")
    if document.has_links:
        notes.append("it has links to other files, which are never followed.")
    columns = {title: grids.typed_column(cells) for title, cells in _columns(stands)}
    wkb = np.array([mark.wkb for mark in stands], object)
    return Layer(path, columns, wkb, "EPSG:4326", tuple(notes))


def _columns(marks: list[_Placemark]) -> Iterator[tuple[str, list[str | None]]]:
    """A column of the data keeps its title, and a placemark's own field gives way to it."""
    titles = dict.fromkeys(chain.from_iterable(mark.data for mark in marks))
    sources.check_count(len(marks), len(titles))
    data = {title: [mark.data.get(title) for mark in marks] for title in titles}
    taken = {title.casefold(): title for title in titles}
    for title in ("id", *_OWN):
        cells, rival = [mark.own.get(title) for mark in marks], taken.get(title.casefold())
        if any(cells) and rival is None:
            yield title, cells
        elif any(cells) and rival and title != "id" and cells != data[rival]:
            yield untaken(f"placemark_{title.lower()}", titles), cells
    yield from data.items()


class _Document:
    """Each placemark is packed as soon as it is parsed, so that memory stays small."""

    def __init__(self, path: Path) -> None:
        self.has_links = False
        self._parser, self._builder = expat.ParserCreate(), TreeBuilder()
        self._open: list[Element] = []
        self._folders: dict[Element, list[_Placemark]] = {}
        self._schemas: dict[str, dict[str, str]] = {}  # the empty cells of each, by id and name
        self._kinds = {"Placemark"}  # before KML 2.1, a schema named a kind of its own
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._builder.data
        markup.parse(path, self._parser)

    def layers(self) -> dict[str, list[_Placemark]]:
        found: dict[str, list[_Placemark]] = {}
        for k, (folder, marks) in enumerate(self._folders.items()):
            name = first = _text(folder.find("name")) or (f"Layer{k}" if k else "stands")
            twins = 1
            while name in found:
                name = f"{first} (#{(twins := twins + 1)})"
            found[name] = marks
        return found

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._open:
            markup.check_root(tag, "KML")
        self._open.append(element := self._builder.start(tag.rpartition(":")[2], attributes))
        if element.tag in ("Document", "Folder"):
            self._folders[element] = []

    def _end(self, tag: str) -> None:
        element = self._builder.end(self._open.pop().tag)
        if element.tag in self._kinds:
            self._folders.setdefault(self._open[-1], []).append(self._placemark(element))
            del self._open[-1][-1]
        elif element.tag == "coordinates" and not _POINTS.fullmatch(element.text or ""):
            raise self._bad_coordinates()
        elif element.tag == "Schema":
            fields = {field.get("name", ""): "" for field in element.iterfind("SimpleField")}
            self._schemas |= {name: fields for name in map(element.get, ("id", "name")) if name}
            if element.get("parent") == "Placemark":
                self._kinds.add(element.get("name", ""))
        elif element.tag == "NetworkLink":
            self.has_links = True

    def _placemark(self, mark: Element) -> _Placemark:
        own = {title: text for title, at in _OWN.items() if (text := _text(mark.find(at)))}
        data: dict[str, str] = {}
        for title, text in self._data(mark):
            while text and data.get(title, "") not in ("", text):
                title = untaken(title, [title])
            data[title] = text or data.get(title, "")
        drawn = [child for child in mark if child.tag != "ExtendedData" and len(child)]
        polygons = [self._polygon(p) for shape in drawn for p in shape.iter("Polygon") if len(p)]
        wkb = None if not polygons else polygons[0] if len(polygons) == 1 else packed(6, polygons)
        is_stand = bool(wkb) or not any(e.tag in _WITHOUT_GROUND for d in drawn for e in d.iter())
        return _Placemark(own | {"id": mark.get("id", "")}, data, wkb, is_stand)

    def _data(self, mark: Element) -> Iterator[tuple[str, str]]:
        for title in self._schemas.get(mark.tag, ()) if mark.tag != "Placemark" else ():
            yield title, next((_text(child) for child in mark if child.tag == title), "")
        for item in mark.iterfind("ExtendedData/*"):
            if item.tag == "SchemaData":
                yield from self._schemas.get(item.get("schemaUrl", "").lstrip("#"), {}).items()
                yield from ((cell.get("name", ""), _text(cell)) for cell in item)
            elif item.tag == "Data":
                yield item.get("name") or _text(item.find("displayName")), _text(item.find("value"))
            else:
                yield from ((leaf.tag, _text(leaf)) for leaf in item.iter() if not len(leaf))

    def _polygon(self, polygon: Element) -> bytes:
        sides = ("outerBoundaryIs", "innerBoundaryIs")
        rings = (ring for side in sides for ring in polygon.iterfind(f"{side}//coordinates"))
        return packed(3, [self._ring(ring.text or "") for ring in rings])

    def _ring(self, text: str) -> bytes:
        points = _POINT.findall(text)
        with suppress(ValueError):
            numbers = map(float, chain.from_iterable(points))
            return struct.pack(f"<I{2 * len(points)}d", len(points), *numbers)
        raise self._bad_coordinates()

    def _bad_coordinates(self) -> InputError:
        line = self._parser.CurrentLineNumber
        return InputError(f"line {line}: these coordinates are not x,y pairs")


def _text(element: Element | None) -> str:
    return "" if element is None else "".join(element.itertext()).strip()
