"""The stands file: a table, or polygons with attributes."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.io import fmos, polygons
from hybrid.io.tables.grids import cell_text
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import ID_NAMES, Reader
from hybrid.io.tables.table import Table, plain, shown
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.errors import InputError, listing
from hybrid.model.forest import SQUARE_METRES, Shapes
from hybrid.model.limits import MAX_STANDS

_UNITS = {"hectares": 1e4, "acres": SQUARE_METRES["acre"], "square metres": 1.0}
_UNITS |= {"square feet": 0.09290304, "square kilometres": 1e6}


@dataclass
class Stands:
    """Columns in stand order. Where the log has faults, they may hold NaN."""

    table: Table
    ids: Ids
    area: Floats
    age: Floats | None
    harvestable: Flags
    last_cut: Floats | None
    greenup: Floats | None
    curve: list[str] | None
    edges: Ints | None = None
    shapes: Shapes | None = None


def open_stands(reader: Reader, path: Path, forest: Mapping[str, Any]) -> tuple[Table, Any]:
    """The stands as a table, and their layer if they are polygons. Only then is the header set."""
    if fmos.is_fmos(path):
        return fmos.stands_table(reader, path), None
    if not polygons.is_polygon_file(path):
        return reader.open(path, "stands", MAX_STANDS), None
    layer = polygons.read_layer(path, **{k: forest.get(k) for k in ("layer", "crs", "encoding")})
    columns = [[*map(cell_text, _as_written(values))] for values in layer.columns.values()]
    rows = [(k + 1, [column[k] for column in columns]) for k in range(len(layer))]
    reader.decoder.learn(cell for column in columns for cell in column)
    table = Table(str(path), rows, reader.log, "", reader.decimal, [*layer.columns], "feature")
    return table, layer


def read_stands(
    reader: Reader, path: Path, forest: Mapping[str, Any], names: Mapping[str, str], aged: bool
) -> Stands:
    """`names` is [forest.columns]. Unless the problem is `aged`, ages may be left empty."""
    table, layer = open_stands(reader, path, forest)
    if layer is None and not table.header:
        area_name = plain(names.get("area", "area"))
        if not table.take_header(lambda titles: area_name in titles):
            title = names.get("area", "area")
            raise table.lacks(f"a column {title!r} (name yours as area in [forest.columns])")
        table.check_width()
    if not 0 < len(table) <= MAX_STANDS:
        raise InputError(f"{table.place}: it has {len(table):,} stands, not 1 to {MAX_STANDS:,}")

    def column(name: str) -> int | None:
        return _find_column(table, name, names, path.suffix.lower() in (".shp", ".zip"))

    def numbers(name: str, **demands: Any) -> Floats | None:
        return None if (k := column(name)) is None else table.numbers(k, **demands)

    joined = any(forest.get(key) for key in ("adjacency", "yields", "locks"))
    ids = _read_ids(table, column("stand_id"), joined)
    curve = None if (k := column("curve")) is None else table.texts(k)
    flags = np.ones(len(table), bool) if (k := column("harvestable")) is None else table.flags(k)
    area = numbers("area", least=0) if layer is None or "area" in names else None
    age = numbers("age", least=0, optional=not aged)
    if age is None and aged:
        cause = "curves and age rules need a column 'age'; name yours in [forest.columns]"
        table.log.faults.append(f"{table.place}: {cause}")
    stands = Stands(
        table=table,
        ids=ids,
        area=np.zeros(len(table)) if area is None else area,
        age=age if aged or age is None or not np.isnan(age).any() else None,
        harvestable=flags,
        last_cut=numbers("last_cut", most=0, whole=True, optional=True),
        greenup=numbers("greenup", least=1, whole=True, optional=True),
        curve=curve,
    )
    if layer is not None:
        _measure(stands, layer, forest, stated=area is not None)
    return stands


def _as_written(values: Any) -> list[Any]:
    """Single-precision 0.1 is 0.1, not 0.10000000149."""
    return (values.astype(str).astype(float) if values.dtype == np.float32 else values).tolist()


def _find_column(table: Table, name: str, names: Mapping[str, str], cut_short: bool) -> int | None:
    title = names.get(name, name)
    found = table.find(title, *[title[:10]] * cut_short)
    if found is None:
        others = [other for other in table.header if other not in names.values()]
        near = difflib.get_close_matches(plain(title), [*map(plain, others)], 1, 0.8)
        like = next((other for other in others if [plain(other)] == near), None)
        if name in names:
            hint = f"did you mean {like!r}?" if like else f"it has {listing(table.header, 30)}"
            cause = f"there is no column {title!r}, which forest.columns.{name} names; {hint}"
            raise InputError(f"{table.place}: {cause}")
        if like and name in ("harvestable", "last_cut", "greenup"):
            table.note(f"column {like!r} is not used. If it is {name}, say so in [forest.columns].")
    return found


def _read_ids(table: Table, column: int | None, joined: bool) -> Ids:
    if column is None:
        numbers = [str(k + 1) for k in range(len(table))]
        for k, title in enumerate(table.header if joined else ()):
            likely = plain(title) in map(plain, ID_NAMES) or plain(title).endswith("id")
            if likely and len(set(cells := table.cells(k))) == len(table) and cells != numbers:
                table.note(
                    f"stand ids are the row numbers. If the other files refer to column "
                    f"{title!r}, name it as stand_id in [forest.columns]."
                )
        return Ids(numbers)
    names = [str(name) for name in table.texts(column)]
    table.reject(np.array([not name for name in names]), lambda k: "the stand id is empty")
    table.reject_repeats((name or None for name in names), lambda k: f"id {shown(names[k])}")
    if len(names) > 1 and re.fullmatch(r"(grand )?(totals?|sum):?", names[-1].casefold()):
        table.fault(len(names) - 1, f"{names[-1]!r} is a row of totals, not a stand; delete it")
    return Ids(names)


def _measure(stands: Stands, layer: Any, forest: Mapping[str, Any], stated: bool) -> None:
    measured = polygons.measure(
        layer,
        stands.ids.names,
        distance=forest.get("adjacency_distance", 0.1),
        corners=forest.get("corners", True),
        find_neighbours="adjacency" not in forest,
    )
    table, unit = stands.table, forest.get("area_unit", "ha")
    table.log.notes += measured.warnings
    stands.edges, stands.shapes = measured.edges, measured.shapes
    true = measured.square_metres / SQUARE_METRES[unit]
    if not stated:
        stands.area = true
        return
    both = (true > 0) & (stands.area > 0)
    ratio = float(np.median(stands.area[both] / true[both])) if both.any() else 1.0
    off = (true > 0) & (np.abs(stands.area - true) > np.maximum(1, 0.02 * true))
    if not 0.8 < ratio < 1.25:
        like = [u for u, size in _UNITS.items() if 0.9 < ratio * size / SQUARE_METRES[unit] < 1.1]
        table.note(
            f"the stated area is typically {ratio:.4g} times the geometry's, in {unit}"
            f"{f', as if its unit were {like[0]}' if like else ''}. The stated area is used: "
            "check forest.area_unit, or take area out of [forest.columns]."
        )
    elif off.any():
        names = listing([stands.ids.names[k] for k in np.flatnonzero(off).tolist()])
        table.note(f"the stated area of stand {names} is over 1 {unit} from the geometry's.")
