"""A first pass over GeoJSON, for what GDAL would skip, guess or fetch from a server."""

import json
from pathlib import Path
from typing import Any

from hybrid.io.polygons.sources import check_bytes, check_count
from hybrid.io.polygons.text import decode_document
from hybrid.model.errors import InputError

_FEATURE = object()
_NUMBERS = frozenset([int, float])


def prepare(path: Path, encoding: str | None, copy: Path) -> tuple[str | None, list[Any]]:
    """Write `path` as plain UTF-8 to `copy`. Returns the CRS it names, and each feature's id."""
    check_bytes(path.stat().st_size)
    text = decode_document(path.read_bytes(), encoding).rstrip("\x1a\0")
    ids: list[Any] = []
    systems = set()

    def skim(members: dict[str, Any]) -> Any:
        """Note each object as it is parsed, and let features go so that memory stays small."""
        members = _lowered(members)
        if isinstance(members.get("crs"), dict):
            systems.add(_system_name(members["crs"]))
        if not _well_formed(members):
            raise InputError(
                f"feature {len(ids) + 1}: the coordinates of its {members['type']} are not rings "
                "of [x, y] numbers"
            )
        if members.get("type") != "Feature":
            return members
        ids.append(members.get("id"))
        check_count(len(ids))
        return _FEATURE

    try:
        document = json.loads(text, object_hook=skim, parse_int=_whole, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise InputError("it is nested too deeply to be GeoJSON") from None
    features = [document] if document is _FEATURE else None
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        features = document.get("features")
        if isinstance(document.get("crs"), str):
            systems.add(document["crs"])
    if not isinstance(features, list):
        raise InputError("it is not a GeoJSON FeatureCollection")
    for row, feature in enumerate(features, 1):
        if feature is not _FEATURE:
            raise InputError(f'feature {row} lacks "type": "Feature"')
    if len(systems) > 1:
        raise InputError("its features are in different coordinate systems")
    copy.write_bytes(text.lstrip().encode())
    return next(iter(systems), None), ids


def _well_formed(members: dict[str, Any]) -> bool:
    """False for a polygon that GDAL would drop, in whole or in part, without a word."""
    kind, coordinates = str(members.get("type")).lower(), members.get("coordinates")
    if kind not in ("polygon", "multipolygon") or coordinates is None:
        return True
    try:
        return all(
            len(point) > 1 and _NUMBERS.issuperset(map(type, point))
            for polygon in ([coordinates] if kind == "polygon" else coordinates)
            for ring in polygon
            for point in ring
        )
    except TypeError:
        return False


def _whole(digits: str) -> int | float:
    """Python refuses to parse very long integers."""
    return int(digits) if len(digits) < 100 else float(digits)


def _lowered(members: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in members.items()}


def _system_name(crs: dict[str, Any]) -> str:
    kind, details = str(crs.get("type")).lower(), crs.get("properties")
    if isinstance(details, dict):
        if kind == "epsg":
            return f"EPSG:{details.get('code')}"
        if kind in ("name", "ogc"):
            return str(details.get("name") or details.get("urn"))
    raise InputError(
        'its "crs" member does not name a coordinate system, and links are never followed; '
        "remove the member and set forest.crs"
    )
