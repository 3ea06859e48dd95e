"""What a cell holds: a number as people write it, a word for nothing, or a formula's error."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from hybrid.io.tables.grids import Typed, Uncalculated
from hybrid.model.base.names import PLACEHOLDERS

CURRENCY = (
    r"(?:us|ca?|au?|nz|r|cl|mx)?\$|[€£¥₹₽₩]|kr\.?|zł|kč|fr\."
    r"|eur|usd|cad|gbp|sek|nok|dkk|nzd|aud|chf|pln|czk|huf|brl|clp|jpy|cny|zar"
)
_CURRENCIES = (
    "€ eur euro euros",
    "£ gbp",
    "$ usd us$ dollar dollars",
    "$ cad c$ ca$ dollar dollars",
    "$ aud a$ au$ dollar dollars",
    "$ nzd nz$ dollar dollars",
    *("$ brl r$", "$ clp cl$", "$ mx$", "¥ jpy", "¥ cny", "zł pln", "kč czk", "fr. chf"),
    *(f"kr kr. {crown}" for crown in ("sek", "nok", "dkk")),
)
_SPACES = " \u00a0\u202f\u2009'\u2019"
_DASHES = "-\u2013\u2014\u2212"
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NOTHING = {"", ".", "none", "n.a.", "--", *_DASHES, *map(str.casefold, PLACEHOLDERS)}
_ERROR = re.compile(
    r"#(?:[¡¿]?[^\W\d][\w/. ]*[!?]|N/[ABD]|NV|I/T|\u041d/\u0414|YOK|HIÁNYZIK|GETTING_DATA|##+)"
    r"|(?:Err\w*|Fe[hi]?l\w*|Virhe|Fout|Błąd|Chyba|Hiba|Ошибка|错误|エラー)"
    r"\.? ?[:\uff1a] ?5[0-9]{2}"
)
_DRESSED = re.compile(
    rf"(?P<open>\(?)(?P<minus>-?)\s*(?P<before>{CURRENCY})?\s*(?P<late_open>\(?)"
    rf"(?P<digits>[+-]?[0-9.,][0-9.,{_SPACES}]*?|[{_DASHES}])(?:[.,][{_DASHES}]{{1,2}})?"
    rf"\s*(?P<close>\)?)\s*(?P<after>%|{CURRENCY})?\s*(?P<late_close>\)?)",
    re.IGNORECASE,
)


class Dressed(NamedTuple):
    """A number's digits, and its `sign` of currency or percent, if any."""

    digits: str
    sign: str = ""


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    groups = rf"[1-9][0-9]{{0,2}}(?:[{other}{_SPACES}][0-9]{{3}})+"
    return re.compile(
        rf"[+-]?(?=[{mark}]?[0-9])(?:{groups}|[0-9]*)(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says so, where a number or a flag is wanted."""
    return cell.casefold() in _NOTHING


def is_error(cell: str) -> bool:
    """Whether a cell is such as #N/A, in any of a spreadsheet's languages."""
    return _ERROR.fullmatch(cell) is not None


def undressed(cell: str) -> Dressed:
    """Take off a sign of currency or percent. In accounts, (5) is -5 and $ - is 0."""
    cell = cell.replace("\u2212", "-")
    if (cell[:1].isdigit() and cell[-1].isdigit()) or len(cell) > 50:
        return Dressed(cell)
    found = _DRESSED.fullmatch(cell)
    if found is None or (found["before"] and found["after"]):
        return Dressed(cell)
    opened, closed = found["open"] + found["late_open"], found["close"] + found["late_close"]
    sign, digits = found["before"] or found["after"] or "", found["digits"]
    if len(opened) != len(closed) or (digits in _DASHES and sign in ("", "%")):
        return Dressed(cell)
    minus = "-" * len(opened) + found["minus"]
    return Dressed("0" if digits in _DASHES else minus + digits.strip(), sign.casefold())


def are_one_currency(signs: Iterable[str]) -> bool:
    words = set(signs)
    return len(words) < 2 or any(words <= set(group.split()) for group in _CURRENCIES)


def parse(cell: str, mark: str) -> float:
    """The number in a cell under this decimal mark; NaN if it holds none."""
    mark, sign = "." if isinstance(cell, Typed) else mark, ""
    if not _PATTERNS[mark].fullmatch(cell):
        cell, sign = undressed(cell)
        if not _PATTERNS[mark].fullmatch(cell):
            return math.nan
    number = float(cell.translate(_PLAIN[mark]))
    number = float(f"{number / 100:.15g}") if sign == "%" else number
    return number if abs(number) < 1e18 else math.nan


def is_number(cell: str) -> bool:
    """Whether a cell is meant as a number, under either mark."""
    return isinstance(cell, Uncalculated) or any(not math.isnan(parse(cell, m)) for m in ".,")


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if not isinstance(cell, Typed) and ("," in cell or "." in cell):
            digits = undressed(cell).digits
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits)]
            if len(marks) == 1:
                return marks[0]
    return None


def is_ambiguous(cell: str) -> bool:
    """Whether the cell is such as 1,234: a thousand times larger under one mark than the other."""
    return not isinstance(cell, Typed) and _EITHER.fullmatch(undressed(cell).digits) is not None
