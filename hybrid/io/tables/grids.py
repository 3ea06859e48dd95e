"""A text file or a sheet as rows of cells, before any of them has a meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from hybrid.model.errors import InputError, listing

MAX_BYTES = 500_000_000  # of a text file, and of a workbook once unpacked
MAX_PACKING = 200  # unpacked over packed size; real workbooks reach about 20
MAX_CELLS = 60_000_000
TITLE_ROWS = 50  # the most rows above a header

Row = tuple[int, list[str]]  # the number that an editor shows, and the cells

WORKBOOKS = (".xlsx", ".xlsm")
_DELIMITERS = ("\t", ";", ",", "|", " ")


class Typed(str):
    """A cell that its file holds as a number, so that its point is a decimal point."""


def split_sheet(place: str | Path) -> tuple[Path, str | None]:
    """The file and the sheet of `book.xlsx#Sheet`."""
    found = re.fullmatch(r"(.*?\.xls[xm])#(.+)", str(place), re.IGNORECASE)
    if found and not Path(place).exists():
        return Path(found[1]), found[2]
    return Path(place), None


def read_bytes(path: Path) -> bytes:
    if not path.is_file():
        cause = "it is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(cause)
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"it holds {size:,} bytes, past the limit of {MAX_BYTES:,}")
    return path.read_bytes()


def collect(rows: Iterable[Row], most: int) -> list[Row]:
    """The rows that hold anything, without their empty ends."""
    kept, cells = [], 0
    for number, row in rows:
        while row and not row[-1]:
            row.pop()
        if row:
            kept.append((number, row))
            cells += len(row)
            if len(kept) > most + TITLE_ROWS or cells > MAX_CELLS:
                limit = f"{MAX_CELLS:,} cells" if cells > MAX_CELLS else f"{most:,} rows"
                raise InputError(f"it is past the limit of {limit}")
    if not kept:
        raise InputError("it is empty")
    return kept


def text_rows(text: str, is_title: Callable[[str], bool]) -> tuple[Iterator[Row], str]:
    """The rows of delimited text, and the delimiter. `is_title` knows the likely column names."""
    if stated := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text):
        text, delimiter = text[stated.end() :], stated[1]
    else:
        delimiter = _delimiter(text, is_title)
    return _split(text, delimiter), delimiter


def _delimiter(text: str, is_title: Callable[[str], bool]) -> str:
    lines = [line for line in text[:200_000].splitlines() if line.strip()][: 4 * TITLE_ROWS]

    def fitness(delimiter: str) -> tuple[int, bool]:
        rows = [re.sub(r'"[^"]*"', _masked, line.strip(" ")).split(delimiter) for line in lines]
        heads = [row[:300] for row in rows[:TITLE_ROWS]]
        titles = max((sum(map(is_title, row)) for row in heads), default=0)
        divides = 2 * sum(len(row) > 1 for row in rows) >= len(rows)
        if delimiter == " ":  # the words of a title row must not outvote a real header
            return min(titles, 1) * divides, divides
        return titles, divides

    return max(_DELIMITERS, key=fitness)


def _masked(quoted: re.Match[str]) -> str:
    return re.sub(r"[\t;,| ]", "_", quoted[0])


def _split(text: str, delimiter: str) -> Iterator[Row]:
    if '"' in text and delimiter != " ":  # the csv module refuses spaces after a closing quote
        text = re.sub(rf'" +(?={re.escape(delimiter)}|\r|\n|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    number = 1
    try:
        for row in reader:
            yield number, [cell.strip() for cell in row]
            number = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quote is not closed properly"
        raise InputError(f"row {number}: {cause}") from None


def sheet_rows(path: Path, sheet: str | None, role: str, most: int) -> tuple[list[Row], str]:
    """The rows of the sheet asked for, or named after `role`, or alone in having data."""
    import openpyxl

    def read(values: bool) -> tuple[list[Row], str]:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
            chosen = _choose_sheet(book.worksheets, sheet, role)
            return collect(_cells(chosen, blanks), most), chosen.title

    blanks: list[Any] = []
    try:
        _check_packing(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            rows, title = read(values=True)
            if blanks:  # a formula that was never calculated must not pass for an empty cell
                places = {(cell.row, cell.column - 1) for cell in blanks}
                rows = _with_formulas(rows, read(values=False)[0], places)
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"it is not a readable workbook ({error})") from None
    return rows, title


def _check_packing(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    limit = min(MAX_BYTES, max(20_000_000, MAX_PACKING * path.stat().st_size))
    if size > limit:
        raise InputError(f"it unpacks to {size:,} bytes, past the limit of {limit:,} for its size")


def _choose_sheet(sheets: list[Any], wanted: str | None, role: str) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # the stated ones may be wrong
    named = [s for s in sheets if s.title.strip().casefold() == (wanted or role).strip().casefold()]
    if not named and wanted is None:
        named = [s for s in sheets if any(any(row) for row in s.iter_rows(values_only=True))]
    if len(named) == 1 or (wanted is None and not named):
        return (named or sheets)[0]
    titles = listing([repr(sheet.title) for sheet in sheets])
    if wanted is not None:
        raise InputError(f"it has no sheet {wanted!r}, only {titles}")
    raise InputError(f'it has the sheets {titles}; choose one, as in "book.xlsx#{sheets[0].title}"')


def _cells(sheet: Any, blanks: list[Any]) -> Iterator[Row]:
    scanned = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        scanned += len(row) + 1
        if scanned > MAX_CELLS:
            raise InputError(f"it is past the limit of {MAX_CELLS:,} cells")
        blanks += [c for c in row if c.value is None and c.data_type == "n" and hasattr(c, "row")]
        yield number, [_sheet_text(cell) for cell in row]


def _sheet_text(cell: Any) -> str:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return Typed(str(cell.value).zfill(len(cell.number_format)))
    return cell_text(cell.value)


def cell_text(value: object) -> str:
    """A typed value as a cell: empty if it is missing, and without a whole number's `.0`."""
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return Typed(int(value) if value.is_integer() and abs(value) < 1e18 else repr(value))
    return str(value).strip()


def _with_formulas(rows: list[Row], written: list[Row], places: set[tuple[int, int]]) -> list[Row]:
    values = dict(rows)
    for number, cells in written:
        for k, cell in enumerate(cells):
            if cell and (number, k) in places:
                row = values.setdefault(number, [])
                row += [""] * (k + 1 - len(row))
                row[k] = cell
    return sorted(values.items())
