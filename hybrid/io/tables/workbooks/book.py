"""What the formats of workbook have in common."""

import re
import zipfile
from pathlib import Path
from typing import Protocol

from hybrid.io.tables.grids import Formatted, Grid, Rounded, Share, TooLarge, cell_text

MAX_PACKING = 200  # unpacked over packed size; real workbooks reach about 20
MAX_TREE = 100_000_000  # bytes of an unpacked .ods file, all of which its library holds as a tree

ERROR = "#ERROR!"  # for one whose file does not say which
RECALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"

_ZEROS = re.compile(r"(?:#,#*)?(0+)(?:\.(0+))?")
_LITERAL = re.compile(r'"[^"]*"|\[[^]]*\]|[\\_*].')  # the parts of a format that change no number


class Book(Protocol):
    path: Path
    titles: list[str]

    def has_data(self, title: str) -> bool: ...

    def grid(self, title: str, most: int) -> Grid: ...


def check_packing(path: Path, most: int) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    limit = min(most, max(20_000_000, MAX_PACKING * path.stat().st_size))
    if size > limit:
        raise TooLarge(f"it unpacks to {size:,} bytes, past the limit of {limit:,} for its size")


def number_cell(value: float, pattern: str | None) -> str:
    """A number with the zeros that a format such as 000 or 0.00 shows. It is never rounded."""
    if value != value:
        return "#NUM!"
    text = cell_text(value)
    if abs(value) >= 1e15:  # a spreadsheet keeps 15 digits
        return Rounded(text) if text.endswith("0") else text
    if pattern and "%" in pattern and "%" in _LITERAL.sub("", pattern):
        return Share(text)
    zeros = _ZEROS.fullmatch(pattern) if pattern and pattern != "General" else None
    if zeros is None or "e" in text or value < 0:
        return text
    whole, point, fraction = text.partition(".")
    padded = (
        whole.zfill(len(zeros[1])) + point + (fraction and fraction.ljust(len(zeros[2] or ""), "0"))
    )
    return text if padded == text else Formatted(padded)
