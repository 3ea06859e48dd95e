"""A unit such as `1000 m3/ha/yr`, taken apart."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from hybrid.io.tables.numerals import CURRENCY
from hybrid.model.forest import SQUARE_METRES

AREA, VOLUME, BOARD, MASS, CORD = "area", "volume", "board measure", "mass", "cord"
TIME, PERIOD, CLASS, LENGTH = "time", "period", "class", "length"
MONEY, SHARE, STAND, OTHER = "money", "share", "stand", "other"
TIMBER = (VOLUME, BOARD, MASS, CORD)  # no fixed factor leads from one of these to another

_DIVISORS = (AREA, TIME, VOLUME)
_FOOT = 0.3048
# The spellings of each unit, its kind, and its size among those of that kind.
_UNITS = (
    (r"ha|hectares?|hektar|hectáreas?", AREA, SQUARE_METRES["ha"]),
    (r"ac|acres?", AREA, SQUARE_METRES["acre"]),
    (r"daa|decares?", AREA, 1000.0),
    (r"ares", AREA, 100.0),
    (r"mi2|sq ?mi|square miles?", AREA, (5280 * _FOOT) ** 2),
    (r"m2|sq ?m|square met(?:re|er)s?", AREA, 1.0),
    (r"km2|sq ?km", AREA, 1e6),
    (r"ft2|sq ?ft|square feet", AREA, _FOOT**2),
    (r"m3 ?(?:sk|f?[ou]b|fpb)?|cu ?m|cbm|cubic met(?:re|er)s?|[ev]?fm|festmeter", VOLUME, 1.0),
    (r"ft3|cu ?ft|cf|cubic f(?:ee|oo)t", VOLUME, _FOOT**3),
    (r"ccf|cunits?", VOLUME, 100 * _FOOT**3),
    (r"mcf", VOLUME, 1000 * _FOOT**3),
    (r"bf|bd ?ft|board f(?:ee|oo)t", BOARD, 1.0),
    (r"mbf", BOARD, 1e3),
    (r"mmbf", BOARD, 1e6),
    (r"cords?", CORD, 1.0),
    (r"kg", MASS, 1.0),
    (r"t|tc|tco2e?|tons?|tonnes?|mg", MASS, 1e3),
    (r"years?|yrs?|y|annum|jahre?|år|ans?|años?|anos?|vuosi", TIME, 1.0),
    (r"decades?", TIME, 10.0),
    (r"months?", TIME, 1 / 12),
    (r"days?", TIME, 1 / 365.25),
    (r"periods?", PERIOD, 1.0),
    (r"class(?:es)?", CLASS, 1.0),
    (r"m|met(?:re|er)s?", LENGTH, 1.0),
    (r"km", LENGTH, 1e3),
    (r"ft|feet", LENGTH, _FOOT),
    (r"mi|miles?", LENGTH, 5280 * _FOOT),
    (r"%|percent|pct", SHARE, 0.01),
    (r"stands?|polygons?|compartments?", STAND, 1.0),
    (rf"{CURRENCY}|euros?|dollars?", MONEY, 1.0),
)
_UNIT = re.compile(
    rf"(?<![^\W\d])(?:(?P<count>[0-9]+(?:\.[0-9]+)?)[ -]?)?"
    rf"(?:{'|'.join(f'({spellings})' for spellings, _, _ in _UNITS)})(?![^\W\d]|[0-9])"
)
_REWRITES = tuple(
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"[_·*\u00d7]", " "),
        (r"\bm3ha", "m3 ha"),
        (r"([$€£]) ?([km])m?\b", r"\2\1"),
        (r"\bmm3\b", "million m3"),
        (r"\bdam3\b", "thousand m3"),
        (r"[ .]?\b([a-z]+[23]?)[-\u2212]1\b", r"/\1"),
        (r"\b(?:per|pro|par|por)\b(?! cent)", "/"),
        (r"/ ?a\b|\b(?:annual(?:ly)?|yearly|p\.a\.)", "/yr"),
        (
            rf"\b[kt] ?(?={CURRENCY})|\bthousands?\b(?: of)?|(?<![0-9,.' ])['\u2019]?000s?\b",
            "1000 ",
        ),
        (rf"\bm ?(?={CURRENCY})|\b(?:millions?|mio\.?|milj\.?)(?![a-z])(?: of)?", "1000000 "),
        (r"\b10([36])\b", lambda power: f"1{'0' * int(power[1])}"),  # its exponent was raised
        (r"(?<=[0-9])[,.' ](?=000)|(?<=000)s\b|\bx ?(?=1)", ""),
        (r" +", " "),
    )
)
_POWER = re.compile(r"(?<![0-9.])1000+(?![0-9])")


class Part(NamedTuple):
    """One unit. `times` is a number that stands with it, as in 1000 m3."""

    kind: str
    word: str
    size: float = 1.0
    times: float = 1.0

    @property
    def whole_size(self) -> float:
        return self.size * self.times


class Unit(NamedTuple):
    """So much of `top`, for each of `per`. Words that are no unit are a remark, and left out."""

    top: Part | None = None
    per: tuple[Part, ...] = ()


WHOLE = Unit(None, (Part(STAND, "stand"),))


@lru_cache(maxsize=2000)
def parse_unit(text: str) -> Unit:
    text = unicodedata.normalize("NFKC", text).casefold().replace("^", "")
    for pattern, plain in _REWRITES:
        text = pattern.sub(plain, text)
    top, per = None, list[Part]()
    for phrase in re.split("[,;]", text):
        first, *rest = phrase.split("/")
        parts = _parts(first)
        if power := _POWER.search(first):
            lead = parts.pop(0) if parts else Part(OTHER, "")
            parts.insert(0, lead._replace(times=float(power[0])))
        if top is None and parts:
            top, per = parts[0], per + parts[1:]
        for words in map(str.strip, rest):
            # In "pine/spruce" the stroke is no division.
            is_division = bool(top or per) or not first.strip()
            per += _parts(words) or [Part(OTHER, words)] * is_division
    return Unit(top, tuple(per))


def _parts(text: str) -> list[Part]:
    """The first unit, and those that follow it at once, as in "m3 ha yr" but not "m3 year 5"."""
    parts, end = list[Part](), 0
    for found in _UNIT.finditer(text):
        group = found.lastindex or 0
        _, kind, size = _UNITS[group - 2]
        is_dated = found["count"] or re.match(" ?[0-9]", text[found.end() :])
        if parts and (text[end : found.start()].strip(" ()") or is_dated or kind not in _DIVISORS):
            break
        if kind != SHARE or not found["count"]:  # 3% is a rate of interest
            times = float(found["count"] or 1) if kind in (TIME, AREA) else 1.0
            parts.append(Part(kind, found[group], size, times))
            end = found.end()
    return parts
