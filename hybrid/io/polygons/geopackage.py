"""The columns of a GeoPackage that GDAL misreads, from SQLite itself.

SQLite lets a column have any type's name, and any value. GDAL leaves out a column of VARCHAR, and
reads n/a as 0 in a column of numbers, or 2.75 as 2 in one of whole numbers.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.io.polygons.features import Layer
from hybrid.io.tables.databases.sqlite import column_texts, opened, quoted
from hybrid.io.tables.grids import typed_column


def with_true_columns(layer: Layer, path: Path, table: str, key: str, shape: str) -> Layer:
    """`key` and `shape` name the columns that have the table's primary key and its geometry."""
    source = quoted(table)
    with opened(path) as database:
        every = database.execute(f"SELECT * FROM {source} LIMIT 0").description
        titles = [title for title, *_ in every if title.casefold() != shape.casefold()]
        tests = (f"max({_defiance(quoted(t), layer.columns.get(t))})" for t in titles)
        found = database.execute(
            f"SELECT {', '.join([*tests, 'count(*)'])} FROM {source}"
        ).fetchone()
        if not (wrong := [title for title, defied in zip(titles, found, strict=False) if defied]):
            return layer
        chosen = ", ".join(map(quoted, [*wrong, *filter(None, [key])]))
        cells = column_texts(database.execute(f"SELECT {chosen} FROM {source}"))
    if key:
        row = {int(text): k for k, text in enumerate(cells.pop())}
        cells = [[own[row[k]] for k in layer.columns[key].tolist()] for own in cells]
    written = dict(zip(wrong, cells, strict=True))
    columns = {title: typed_column(own) for title, own in written.items()}
    return replace(layer, columns=layer.columns | columns, written=written)


def _defiance(column: str, values: NDArray[Any] | None) -> str:
    """The SQL for whether a cell cannot be among the `values` that GDAL gave."""
    if values is None:
        return "1"
    if values.dtype.kind == "f":
        return f"typeof({column}) IN ('text', 'blob')"
    if values.dtype.kind not in "ib":
        return "0"
    most = 1 if values.dtype.kind == "b" else np.iinfo(values.dtype).max
    return f"typeof({column}) NOT IN ('integer', 'null') OR {column} NOT BETWEEN -{most} AND {most}"
