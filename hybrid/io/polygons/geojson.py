"""GeoJSON. GDAL would reorder its features, respell its numbers and skip its faulty shapes."""

import json
import re
import struct
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.io.polygons import sources, text
from hybrid.io.polygons.features import Layer, packed, untaken
from hybrid.io.tables.grids import Formatted, Typed, cell_text
from hybrid.model.base.errors import InputError

_NUMBERS = frozenset([int, bytes])  # a number with a point is kept as the bytes that spell it
_WITHOUT_GROUND = ("point", "multipoint", "linestring", "multilinestring")
_FEATURE = re.compile(rb'"type"\s{0,9}:\s{0,9}"Feature"')


class _Feature(NamedTuple):
    key: Any
    properties: dict[str, Any]
    wkb: bytes | None


def read_geojson(path: Path, encoding: str | None) -> Layer:
    sources.check_text(path, _FEATURE)
    document, guess = text.decode_document(path.read_bytes(), encoding)
    features, system = _parse(document.rstrip("\x1a\0"))
    names = dict.fromkeys(chain.from_iterable(feature.properties for feature in features))
    sources.check_count(len(features), len(names))
    values = {name: [feature.properties.get(name) for feature in features] for name in names}
    if any(feature.key is not None for feature in features):
        values.setdefault("id", [feature.key for feature in features])
    written = {name: [*map(_cell, column)] for name, column in values.items()}
    columns = {name: _column(values[name], written[name]) for name in values}
    wkb = np.array([feature.wkb for feature in features], object)
    layer = Layer(path, columns, wkb, system or "EPSG:4326", written=written)
    return layer if guess is None else text.in_doubt(replace(layer, guess=guess), encoding)


def _parse(document: str) -> tuple[list[_Feature], str | None]:
    """The features, and the coordinate system that they name."""
    systems: set[str] = set()
    count = 0

    def feature(members: dict[str, Any]) -> _Feature:
        nonlocal count
        sources.check_count(count := count + 1)
        properties, geometry = members.get("properties") or {}, members.get("geometry")
        if not isinstance(properties, dict):
            raise InputError(f"feature {count}: its properties are not names with values")
        for holder in (members, geometry):
            if isinstance(holder, dict) and isinstance(holder.get("crs"), dict):
                systems.add(_system_name(_lowered(holder["crs"])))
        try:
            return _Feature(members.get("id"), properties, _wkb(geometry))
        except (TypeError, KeyError, AttributeError, OverflowError, struct.error):
            cause = "its geometry is not a shape with rings of [x, y] numbers"
            raise InputError(f"feature {count}: {cause}") from None

    def skim(pairs: list[tuple[str, Any]]) -> Any:
        """Pack each feature as soon as it is parsed, so that memory stays small."""
        if len(members := dict(pairs)) < len(pairs):
            members = _with_repeats(pairs)
        return (
            feature(members)
            if members.get("type") == "Feature" and "geometry" in members
            else members
        )

    try:
        root = json.loads(
            document,
            object_pairs_hook=skim,
            parse_float=str.encode,
            parse_constant=str.encode,
            strict=False,
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg})"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it has a number with thousands of digits") from None
    except RecursionError:
        raise InputError("it is nested too deeply to be GeoJSON") from None
    found: Any = [root] if isinstance(root, _Feature) else None
    if isinstance(root, dict) and (root := _lowered(root)).get("type") == "FeatureCollection":
        found, named = root.get("features"), root.get("crs")
        if isinstance(named, dict | str):
            systems.add(named if isinstance(named, str) else _system_name(_lowered(named)))
    if not isinstance(found, list):
        raise InputError("it is not a GeoJSON FeatureCollection")
    for k, item in enumerate(found):
        if not isinstance(item, _Feature):
            if not isinstance(item, dict) or _lowered(item).get("type") != "Feature":
                raise InputError(f'feature {k + 1} lacks "type": "Feature"')
            count = k
            found[k] = feature(_lowered(item))
    if len(systems) > 1:
        raise InputError("its features are in different coordinate systems")
    return found, next(iter(systems), None)


def _with_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON allows two members of one name, and most programs keep only the last."""
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in ("features", "geometry", "properties", "coordinates") and name in members:
            raise InputError(f"one of its objects has {name!r} twice")
        members[untaken(name, members)] = value
    return members


def _wkb(geometry: Any) -> bytes | None:
    if not geometry:
        return None
    geometry = geometry if "coordinates" in geometry and "type" in geometry else _lowered(geometry)
    kind, rings = geometry["type"].lower(), geometry.get("coordinates")
    if kind == "geometrycollection":
        return packed(7, [*filter(None, map(_wkb, geometry["geometries"]))])
    if kind in _WITHOUT_GROUND or rings is None:
        return None
    if kind == "multipolygon":
        return packed(6, [packed(3, [*map(_ring, polygon)]) for polygon in rings])
    if kind != "polygon":
        raise TypeError(kind)
    return packed(3, [*map(_ring, rings)])


def _ring(points: list[list[Any]]) -> bytes:
    flat = [number for point in points for number in point[:2]]
    if not _NUMBERS.issuperset(map(type, flat)) or not {list}.issuperset(map(type, points)):
        raise TypeError(points)
    return struct.pack(f"<I{2 * len(points)}d", len(points), *map(float, flat))


def _cell(value: Any) -> str:
    """A value as the file spells it, but for the `.0` of a whole number and a writer's noise."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=float)
    if not isinstance(value, bytes):
        return cell_text(value)
    spelled = value.decode()
    whole, _, fraction = spelled.partition(".")
    if fraction and not fraction.strip("0"):
        return Typed(whole)
    shortest = cell_text(float(value))
    return Formatted(spelled) if shortest and spelled.rstrip("0") == shortest else shortest


def _column(values: list[Any], cells: list[str]) -> NDArray[Any]:
    kinds = set(map(type, values)) - {type(None)}
    if kinds in ({int}, {bool}):
        missing = [value is None for value in values]
        with suppress(OverflowError):
            filled = np.array([value or 0 for value in values], np.int64 if int in kinds else bool)
            return np.ma.array(filled, mask=missing) if any(missing) else filled
    elif kinds and kinds <= _NUMBERS:
        with suppress(OverflowError):
            return np.array([np.nan if value is None else float(value) for value in values])
    texts = (
        v if v is None or isinstance(v, str) else str(c) for v, c in zip(values, cells, strict=True)
    )
    return np.fromiter(texts, object)


def _lowered(members: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in members.items()}


def _system_name(crs: dict[str, Any]) -> str:
    kind, details = str(crs.get("type")).lower(), crs.get("properties")
    if isinstance(details, dict):
        details = _lowered(details)
        if kind == "epsg":
            return f"EPSG:{details.get('code')}"
        if kind in ("name", "ogc"):
            return str(details.get("name") or details.get("urn"))
    raise InputError(
        'its "crs" member does not name a coordinate system, and links are never followed; '
        "remove the member and set forest.crs"
    )
