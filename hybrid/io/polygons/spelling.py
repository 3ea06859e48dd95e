"""The numbers of dBase and MapInfo's exports, which are stored as text.

GDAL reads as much of one as it can: 8,125 as 8, and n/a as 0. Such cells get their text back.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybrid.io.polygons import sources
from hybrid.io.polygons.features import Layer
from hybrid.io.tables.grids import column_cells, typed_column
from hybrid.model.base.errors import InputError

Odd = Iterator[tuple[int, int, str]]  # a cell's column, its row and its text

_SOUND = {"i": " 0123456789+-", "f": " 0123456789+-.eE"}  # by the kind of column


def with_true_cells(layer: Layer, path: Path) -> Layer:
    titles = [*layer.columns]
    kinds: list[str] = [values.dtype.kind for values in layer.columns.values()]
    table = sources.sidecar(path, ".dbf")
    if path.suffix.lower() == ".mif":
        odd = _odd_in_export(path, kinds)
    elif table and (path.suffix.lower() != ".tab" or not sources.sidecar(path, ".dat")):
        odd = _odd_in_table(table, kinds)
    else:
        return layer
    written: dict[str, list[str]] = {}
    for k, row, text in odd:
        if titles[k] not in written:
            written[titles[k]] = column_cells(layer.columns[titles[k]])
        if row >= len(layer):
            raise InputError("it has more rows of attributes than shapes")
        written[titles[k]][row] = "" if text.lower() == "nan" else text
    columns = {title: typed_column(cells) for title, cells in written.items()}
    return replace(layer, columns=layer.columns | columns, written=written)


def _odd_in_table(path: Path, kinds: list[str]) -> Odd:
    """A record has a mark of deletion and then its fields, each of a fixed width."""
    raw = path.read_bytes()
    rows, start, width = (
        int.from_bytes(raw[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
    )
    records = np.frombuffer(raw, np.uint8, rows * width, start).reshape(rows, width)
    kept, left = records[:, 0] != ord("*"), 1
    for k, kind in enumerate(kinds):
        right = left + raw[32 * (k + 1) + 16]
        if kind in _SOUND:
            cells, is_odd = records[kept, left:right], np.ones(256, bool)
            is_odd[[*f"{_SOUND[kind]}*\0".encode()]] = False  # stars are no value
            for row in np.flatnonzero(is_odd[cells].any(axis=1)).tolist():
                yield k, row, cells[row].tobytes().decode("latin-1").strip(" \0")
        left = right


def _odd_in_export(mif: Path, kinds: list[str]) -> Odd:
    stated = re.search(rb'(?im)^\s*delimiter\s+"(.)"', sources.head(mif, 100_000))
    (mid,) = filter(None, [sources.sidecar(mif, ".mid")])
    numeric = [(k, _SOUND[kind]) for k, kind in enumerate(kinds) if kind in _SOUND]
    with mid.open(encoding="latin-1", newline="") as lines:
        mark = stated[1].decode("latin-1") if stated else "\t"
        reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
        for row, cells in enumerate(filter(None, reader)):
            if any(map(str.strip, cells[len(kinds) :])):
                raise InputError(
                    f"line {reader.line_num} of its .mid has {len(cells)} cells for "
                    f"{len(kinds)} columns; a number with the separator in it needs quotes"
                )
            for k, sound in numeric:
                text = cells[k].strip() if k < len(cells) else ""
                if not text or text.strip(sound) or (kinds[k] == "i" and len(text) > 9):
                    yield k, row, text
