"""Parquet files, through pyarrow."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hybrid.io.tables import grids
from hybrid.io.tables.grids import BINARY, NESTED, Grid, cell_text
from hybrid.io.tables.headings import heading
from hybrid.io.tables.vocabulary import CURVE_NAME, STAND
from hybrid.model.base.errors import InputError

_TEXTS = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary())
_UNNAMED = re.compile(r"__index_level_\d+__|__null_dask_index__")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")


def file_grid(path: Path, most: int) -> Grid:
    with _opened(path, most) as (file, facts):
        titled = _index_first(_read(file, facts))
        columns = [_cells(column) for _, column in titled]
    if not titled:
        raise InputError("it is empty")
    return grids.titled_grid([title for title, _ in titled], columns)


def check_table(path: Path, most: int) -> None:
    """Refuse a table that is too large, without reading it."""
    with _opened(path, most):
        return


@contextmanager
def _opened(path: Path, most: int) -> Iterator[tuple[BinaryIO, pq.FileMetaData]]:
    """The file and its footer, which says how large it is."""
    with path.open("rb") as file:  # given a name, the library might take it for a URL
        try:
            facts = pq.read_metadata(file)
            grids.check_size(facts.num_rows, facts.num_rows * facts.num_columns, most, titles=0)
            # Not by column: asked about a damaged one, the library ends the whole process.
            groups = map(facts.row_group, range(facts.num_row_groups))
            grids.check_bytes(sum(group.total_byte_size for group in groups), "unpacks to")
            yield file, facts
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, UnicodeError) as error:
            detail = " ".join(str(error).split()).rpartition("': ")[2]
            if "magic bytes" in detail:
                detail = "it is cut short, or is no Parquet file; copy or export it again"
            raise InputError(f"this Parquet file cannot be read: {detail}") from None


def _read(file: BinaryIO, facts: pq.FileMetaData) -> pa.Table:
    """Texts stay packed, since a long one may be repeated in millions of rows."""
    texts = [f.name for f in facts.schema.to_arrow_schema() if f.type in _TEXTS]
    source = pq.ParquetFile(
        file, metadata=facts, read_dictionary=texts, page_checksum_verification=True
    )
    table = source.read(use_threads=False)
    if table.num_rows != facts.num_rows:
        raise InputError(f"only {table.num_rows:,} of its {facts.num_rows:,} rows can be read")
    table.validate(full=True)
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _index_first(table: pa.Table) -> list[tuple[str, Any]]:
    """The columns, with the index of pandas where its CSV files have it.

    An index without a name is only row numbers if another column names the rows.
    """
    index = [*_pandas_index(table)]
    stored = {title for title, _ in index}
    others = [c for c in zip(table.column_names, table.columns, strict=True) if c[0] not in stored]
    titles = [heading(title) for title, _ in (*index, *others)]
    named = any(STAND.is_name(title) or CURVE_NAME.is_name(title) for title in titles)
    return [
        ("" if _UNNAMED.fullmatch(title) else title, column)
        for title, column in (*index, *others)
        if not (named and _UNNAMED.fullmatch(title) and pa.types.is_integer(column.type))
    ]


def _pandas_index(table: pa.Table) -> Iterator[tuple[str, Any]]:
    """An index that counts evenly is stored as no column, but as its start and its step."""
    with suppress(ValueError, KeyError, TypeError):
        for level in json.loads((table.schema.metadata or {})[b"pandas"])["index_columns"]:
            if isinstance(level, str):
                yield level, table.column(level)
                continue
            numbers = range(level["start"], level["stop"], level["step"])
            telling = level["name"] is not None or numbers != range(len(numbers))
            if (
                telling
                and len(numbers) == table.num_rows
                and level["name"] not in table.schema.names
            ):
                title = "__index_level_0__" if level["name"] is None else str(level["name"])
                yield title, pa.chunked_array([numbers], pa.int64())


def _cells(column: pa.ChunkedArray) -> list[str]:
    cells: list[str] = []
    for chunk in column.chunks:
        cells += _texts(chunk)
    return cells


def _texts(values: pa.Array) -> list[str]:
    """Each distinct value is written out once."""
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType) and kind != pa.uuid():
        return _texts(values.storage) if kind.storage_type == pa.string() else _all(values, NESTED)
    if pa.types.is_nested(kind):
        return _lists(values)
    if not pa.types.is_dictionary(kind):
        try:
            values = values.dictionary_encode()
        except pa.ArrowNotImplementedError:
            return _plain(values)
    texts = np.fromiter([*_plain(values.dictionary), ""], object)
    places = values.indices.cast(pa.int64()).fill_null(len(texts) - 1)
    return texts[np.from_dlpack(places).astype(np.intp)].tolist()


def _plain(values: pa.Array) -> list[str]:
    kind = values.type
    if kind in (pa.float16(), pa.float32()):
        narrow = np.array(values.to_pylist(), f"f{kind.byte_width}")
        return grids.column_cells(narrow)
    if pa.types.is_temporal(kind):
        try:
            if pa.types.is_timestamp(kind):
                values = values.cast(pa.timestamp("us", kind.tz), safe=False)
            return [*map(cell_text, values.to_pylist())]
        except (ValueError, OverflowError, KeyError):  # past Python's years, or an unknown zone
            return _all(values, NESTED)
    return [_text(v) if type(v) is bytes else cell_text(v) for v in values.to_pylist()]


def _text(raw: bytes) -> str:
    """Older programs store text as bytes, and do not say so."""
    with suppress(UnicodeError):
        if not _CONTROL.search(raw):
            return raw.decode().strip()
    return BINARY


def _lists(values: pa.Array) -> list[str]:
    """A list, such as a stand's neighbours, is written as it would be in one cell of a sheet."""
    if pa.types.is_map(values.type) or pa.types.is_nested(values.type.value_type):
        return _all(values, NESTED)
    grids.check_size(0, len(flat := values.flatten()), 0)
    items = iter(_texts(flat))
    lists = ([next(items) for _ in range(n or 0)] for n in values.value_lengths().to_pylist())
    return [cells[0] if len(cells) == 1 else "; ".join(cells) for cells in lists]


def _all(values: pa.Array, cell: str) -> list[str]:
    return [cell if given else "" for given in values.is_valid().to_pylist()]
