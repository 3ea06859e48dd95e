"""Text encodings of shapefiles and GeoJSON: declared, evident, or asked for."""

import codecs
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.io.polygons.sources import head, sidecar
from hybrid.model.errors import InputError

AS_BYTES = "ISO-8859-1"  # maps each byte to one character, so it can be undone

_ASK = 'set forest.encoding to its code page, such as "cp1252" (Western) or "cp1251" (Cyrillic)'
_NO_CODE_PAGE = (b"", b"\x00", b"\x57")  # 0x57 means "that of the machine that wrote this"
_NAME_BYTES, _VALUE_BYTES = 10, 254  # where a .dbf cuts text, even inside a character


def codec(name: str) -> str | None:
    """Python's name for an encoding as a user or a .cpg file spells it; None if there is none."""
    name = re.sub(r"^(ansi|oem)\W*(?=\d)", "", name.strip().lower())
    name = re.sub(r"^8859\W?", "iso8859-", name)
    name = f"cp{name}" if name.isdigit() else name
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name


def declared_encoding(shapefile: Path) -> str | None:
    page = sidecar(shapefile, ".cpg")
    return codec(head(page, 100).decode("ascii", "ignore")) if page else None


def table_names_code_page(shapefile: Path) -> bool:
    """Whether the .dbf's own header, which GDAL understands, is all that names an encoding."""
    table = sidecar(shapefile, ".dbf")
    if table is None or sidecar(shapefile, ".cpg"):
        return False
    return head(table, 30)[29:] not in _NO_CODE_PAGE


def decode_columns(
    columns: Mapping[str, NDArray[Any]], encoding: str | None
) -> dict[str, NDArray[Any]]:
    """Decode names and values that were read `AS_BYTES`. Without an encoding, UTF-8 must fit."""
    encoding = encoding or "utf-8"

    def decode(text: str, full: int, place: str) -> str:
        raw = text.encode(AS_BYTES)
        try:
            return codecs.getincrementaldecoder(encoding)().decode(raw, final=len(raw) < full)
        except UnicodeError:
            raise InputError(f"{place}: {raw[:60]!r} is not {encoding} text; {_ASK}") from None

    decoded = {}
    for raw_name, values in columns.items():
        name = decode(raw_name, _NAME_BYTES, "a column's name")
        if values.dtype == object:
            values = np.array(values)
            for row, value in enumerate(values):
                if isinstance(value, str) and not value.isascii():
                    values[row] = decode(value, _VALUE_BYTES, f"feature {row + 1}, column {name}")
        decoded[name] = values
    return decoded


def decode_document(raw: bytes, encoding: str | None) -> str:
    """The text of a JSON file. One that shows itself to be Unicode needs no `encoding`."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    elif raw.startswith(codecs.BOM_UTF8) or encoding is None:
        encoding = "utf-8"
    try:
        return raw.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text; {_ASK}") from None
