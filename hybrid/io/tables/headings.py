"""A column's title, taken apart into its name, its unit and the number of its period or age."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_UNIT = (
    r"(?:m3(?:ha|sk|ob|ub|fub)?|cu ?m|ft3|cu ?ft|mbf|bf|ccf|cords?|tons?|tonnes?|ha(?:-1)?"
    r"|hectares?|ac|acres?|k?m2|ft2|sq ?(?:k?m|ft)|k?m|ft|years?|yrs?|periods|decades?"
    r"|months"
    r"|eur|usd|cad|gbp|sek|nok|nzd|aud|[$€£%])"
)
_BRACKETS = re.compile(r"\s*[(\[{]([^)\]}]*)[)\]}]")
_MASS = r"(?:tco2e?|tc?|kg|mg)[\s_/]+(?:per[\s_]+)?(?=ha|ac)"  # alone, t may be a period
_UNITS = rf"(?:per[\s_]+|{_MASS})?{_UNIT}(?:[\s_/]+(?:per[\s_]+)?{_UNIT})*"
_TRAILING = re.compile(rf"[\s_,/.:-]+(?:in[\s_]+)?({_UNITS})$", re.IGNORECASE)
_ONLY_UNITS = re.compile(rf"[(\[]?{_UNITS}[)\]]?", re.IGNORECASE)
STEP = r"(?:period|per|year|yr|[pty])"  # a word before the number of a period
_STEP_NUMBER = re.compile(
    rf"^(?:{STEP}[ _]?)?[0-9]+[ _.:-]+|(?:[ _.:-]+{STEP}[ _.:-]*|[ _.:-]+)[0-9]+$", re.IGNORECASE
)
_NUMBERED = re.compile(r"(\D*?)([0-9]{1,6}(?:[.,][0-9]+)?)(\D*)")


@dataclass(frozen=True)
class Heading:
    """`plain` is all of the title, and `name` the same without its `unit`. See `plain`.

    `words` are those of the name. A title such as `P3_volume` has the `number` 3 and the `stem`
    "pvolume".
    """

    title: str
    plain: str
    name: str
    words: tuple[str, ...]
    unit: str
    number: float | None
    stem: str


def plain(title: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", title).casefold())


def without_number(title: str) -> str:
    """A title such as P1_stock or stock_2030, without its period."""
    return _STEP_NUMBER.sub("", title, 1)


def without_unit(title: str) -> str:
    return re.sub(r"\s*[(\[][^)\]]*[)\]]$", "", title)


def is_unit(cell: str) -> bool:
    return _ONLY_UNITS.fullmatch(unicodedata.normalize("NFKC", cell)) is not None


@lru_cache(maxsize=20_000)
def heading(title: str) -> Heading:
    text = re.sub(r"\s+", " ", unicodedata.normalize("NFKC", title[:200])).replace("^", "")
    units = _BRACKETS.findall(text)
    bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", text).strip())
    if trailing := _TRAILING.search(bare):
        per = "per " * ("/" in bare[trailing.start() : trailing.start(1)])
        bare, units = bare[: trailing.start()], [*units, per + trailing[1]]
    numbered = _NUMBERED.fullmatch(bare) or (
        not any(map(is_unit, units)) and _NUMBERED.fullmatch(text)
    )
    return Heading(
        title=title,
        plain=plain(title),
        name=plain(bare),
        words=tuple(re.findall(r"[^\W\d_]+|\d+", bare.casefold())),
        unit=", ".join(units).casefold(),
        number=float(numbered[2].replace(",", ".")) if numbered else None,
        stem=plain(numbered[1] + numbered[3]) if numbered else "",
    )


def names_for_units(title: Heading) -> tuple[str, ...]:
    """How the key `units` may name a column: by its title, its name or its stem."""
    return title.plain, title.name, plain(without_number(without_unit(title.title)))
