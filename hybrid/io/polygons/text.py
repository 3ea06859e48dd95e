"""Text encodings of maps: evident, stated, declared, or asked for when a column is needed."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybrid.io.polygons.features import Layer
from hybrid.io.polygons.sources import head, sidecar
from hybrid.io.tables.decoding import guess_code_page, unicode_form
from hybrid.model.base.errors import InputError, listing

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


def decoded(layer: Layer, stated: str | None, declared: str | None) -> Layer:
    """Decode a layer that was read `AS_BYTES`. Text that is sound UTF-8 needs no setting."""
    foreign = [text for _, _, text in _foreign(layer)] + [
        n for n in layer.columns if not n.isascii()
    ]
    if not foreign:
        return layer
    as_unicode = None
    with suppress(UnicodeError):
        as_unicode = _recoded(layer, "utf-8", "strict")
    if as_unicode is not None and (declared in (None, "utf-8") or stated == "utf-8"):
        return as_unicode
    encoding, notes = stated or declared, layer.warnings
    if as_unicode is not None:
        notes += (
            f"its text is read as {encoding}, but is sound UTF-8 too. "
            'If names look wrong, set forest.encoding = "utf-8".',
        )
    elif declared not in (None, "utf-8", encoding):
        notes += (
            f"forest.encoding ({stated}) is used in place of its own {declared}. If that is meant "
            f'for another file, write it as in forest.encoding = {{ curves = "{stated}" }}.',
        )
    if encoding:
        with suppress(UnicodeError):
            return replace(_recoded(layer, encoding, "strict"), warnings=notes)
    guess = guess_code_page("\n".join(foreign).encode(AS_BYTES))
    return in_doubt(replace(_recoded(layer, guess, "replace"), guess=guess), encoding)


def in_doubt(layer: Layer, tried: str | None) -> Layer:
    """Mark the columns whose text depends on the layer's guess."""
    faults: dict[str, str] = {}
    for name, row, text in _foreign(layer):
        if name not in faults:
            place = f"feature {row + 1}, column {name}"
            faults[name] = f"{place}: {text[:60]!r} is not stored as {tried or 'utf-8'}; {_ASK}"
    names = [name for name in layer.columns if name in faults or not name.isascii()]
    note = (
        f"the text of column {listing(names)} is not {tried or 'Unicode'}, and is shown as "
        f"{layer.guess}. If it looks wrong, set forest.encoding."
    )
    return replace(layer, unreadable=faults, warnings=(*layer.warnings, *[note] * bool(names)))


def decode_document(raw: bytes, stated: str | None) -> tuple[str, str | None]:
    """The text of a JSON file, and its code page if that had to be guessed."""
    if form := unicode_form(raw):
        try:
            return raw.decode(form).lstrip("\ufeff"), None
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line} is not {form} text; export the file again") from None
    for encoding in filter(None, ("utf-8", stated)):
        with suppress(UnicodeError):
            return raw.decode(encoding), None
    guess = guess_code_page(raw)
    return raw.decode(guess, "replace"), guess


def _foreign(layer: Layer) -> Iterator[tuple[str, int, str]]:
    """The column, the row and the text of each cell that is not plain ASCII."""
    for name, values in layer.columns.items():
        for row, value in enumerate(values.tolist() if values.dtype == object else ()):
            if isinstance(value, str) and not value.isascii():
                yield name, row, value


def _recoded(layer: Layer, encoding: str, errors: str) -> Layer:
    decoder: Callable[[str], codecs.IncrementalDecoder] = codecs.getincrementaldecoder(encoding)

    def decode(text: str, full: int) -> str:
        return decoder(errors).decode(text.encode(AS_BYTES), final=len(text) < full)

    columns = {name: np.copy(v) if v.dtype == object else v for name, v in layer.columns.items()}
    for name, row, text in _foreign(layer):
        columns[name][row] = decode(text, _VALUE_BYTES)
    return replace(layer, columns={decode(name, _NAME_BYTES): v for name, v in columns.items()})
