"""Text with a delimiter between its cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from hybrid.io.tables import grids
from hybrid.io.tables.decoding import unicode_form
from hybrid.io.tables.grids import TITLE_ROWS, Grid, Row
from hybrid.io.tables.numerals import is_number
from hybrid.model.base.errors import InputError

IsTitle = Callable[[str], bool]  # knows the likely names of columns

_DELIMITERS = ("\t", ";", ",", "|", " ")
_STATED = re.compile(r'"?sep=(.)"?[ \t]*(?=[\r\n])')
_SAMPLE = 200_000  # characters in which to look for the delimiter
_CHUNK = 1_000_000


def text_grid(text: str, is_title: IsTitle, most: int) -> Grid:
    """The cells of a text with at most `most` rows."""
    grid = Grid([], _delimiter(text, is_title))
    if stated := _STATED.match(text):
        text = text[stated.end() :]
    grid.rows = grids.collect(_split(text, grid.delimiter), most, grid.padded)
    return grid


def check_length(path: Path, is_title: IsTitle, most: int) -> None:
    """Refuse a file with too many rows or cells, without holding any of them."""
    if path.stat().st_size <= min(2 * most, grids.MAX_CELLS):
        return
    with path.open("rb") as file:
        encoding = unicode_form(file.read(2000)) or "latin-1"
    with path.open(encoding=encoding, errors="replace") as lines:
        mark = _delimiter(sample := lines.read(_SAMPLE), is_title)
        head = (line.split(mark) for line in sample.splitlines() if line.strip(f"{mark} "))
        titles = grids.most_titles(any(map(is_number, row[:300])) for row in head)
        lines.seek(0)
        rows, cells, quoted = 0, 0, False
        while chunk := lines.read(_CHUNK) + lines.readline(_CHUNK):
            codes = np.frombuffer(chunk.encode("latin-1", "replace"), np.uint8)
            if quoted or '"' in chunk:
                inside = np.logical_xor.accumulate(_quotes(codes, ord(mark), quoted)) ^ quoted
                codes, quoted = np.where(inside, ord('"'), codes), bool(inside[-1])
            more_rows, more_cells = _count(codes, ord(mark))
            rows, cells = rows + more_rows, cells + more_cells
            grids.check_size(rows, cells, most, titles)


def _quotes(codes: np.ndarray, delimiter: int, quoted: bool) -> np.ndarray:
    """Where a cell's quotes open or close. One within a bare cell, as in 12", does neither."""
    found = codes == ord('"')
    places = np.flatnonzero(found)
    may_open = (places == 0) | np.isin(codes[places - 1], [delimiter, *b'\n "'])
    if not may_open[int(quoted) :: 2].all():
        for place, opens in zip(places.tolist(), may_open.tolist(), strict=True):
            found[place] = quoted or opens
            quoted = opens and not quoted
    return found


def _count(codes: np.ndarray, delimiter: int) -> tuple[int, int]:
    """The rows that hold anything, and their cells, as `collect` would keep them."""
    breaks, parting = codes == ord("\n"), codes == delimiter
    gaps = breaks | parting
    # A cell counts if it holds text, or if text follows it in its row.
    filled = int(np.count_nonzero(gaps[:-1] & ~gaps[1:])) + int(not gaps[0])
    if not (parting[1:] & gaps[:-1]).any():
        return int(np.count_nonzero(breaks[1:] & ~breaks[:-1])), filled
    ends = np.flatnonzero(breaks)
    last_text = np.maximum.accumulate(np.where(gaps, -1, np.arange(len(codes))))[ends]
    starts = np.r_[0, ends + 1][:-1]
    used = last_text >= starts
    before = np.r_[0, np.cumsum(parting)]
    cells = (before[last_text[used]] - before[starts[used]] + 1).sum()
    return int(used.sum()), filled if delimiter == ord(" ") else max(filled, int(cells))


def _delimiter(text: str, is_title: IsTitle) -> str:
    if stated := _STATED.match(text):
        return stated[1]
    lines = [line.strip(" ") for line in text[:_SAMPLE].splitlines() if line.strip()]
    lines = [re.sub(r'"[^"]*"', _masked, line) for line in lines[: 20 * TITLE_ROWS]]

    def fitness(delimiter: str, depth: int) -> tuple[float, bool, int]:
        rows = [line.split(None if delimiter == " " else delimiter) for line in lines[: 4 * depth]]
        titles = [sum(map(is_title, row[:300])) for row in rows[:depth]]
        divided = sum(len(row) > 1 for row in rows)
        most = 2 * divided >= len(rows)
        if delimiter != " ":
            return (
                max([*titles, 0.75 * all(len(row) > 1 for row in rows[-len(rows) // 2 :])]),
                most,
                divided,
            )
        # The words of a title row must not outvote a real header.
        heads = any(
            n > 1 and len(row) == len(rows[-1]) for n, row in zip(titles, rows, strict=False)
        )
        return most * (1 if heads else 0.5 * any(titles)), most, 0

    # A header that lies too deep is still looked for, so that the refusal can say so.
    for depth in (TITLE_ROWS + 1, len(lines)):
        scores = {delimiter: fitness(delimiter, depth) for delimiter in _DELIMITERS}
        best = max(scores, key=scores.__getitem__)
        if best != " " and any(scores[best][:2]):
            break
    return best


def _masked(quoted: re.Match[str]) -> str:
    return re.sub(r"[\t;,| ]", "_", quoted[0])


def _split(text: str, delimiter: str) -> Iterator[Row]:
    mark = re.escape(delimiter)
    if '" ' in text and delimiter != " ":  # the csv module refuses spaces after a closing quote
        text = re.sub(rf'(?<![^{mark}\r\n])( *+"(?:[^"]++|"")*+") *', r"\1", text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    number = 1
    bare = text.isascii() and not any(
        c in text for c in '" \t\v\f\x1c\x1d\x1e\x1f' if c != delimiter
    )
    try:
        for row in reader:
            yield number, row if bare else [*map(str.strip, row)]
            number = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quote is not closed properly"
        raise InputError(f"row {number}: {cause}") from None
