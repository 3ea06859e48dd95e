"""When two texts are one name, and what a yes or a no is. Every file and key goes by these."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from hybrid.model.base.arrays import as_text

NUMERAL = re.compile(r"0*([0-9]+?)(?:[.,]([0-9]*?)0*)?")
_ACCENTS = re.compile("(?<=[a-z])[\u0300-\u036f]+")  # in other scripts they make other letters
_STROKES = str.maketrans("øłđ\u0131", "oldi")
_JOINTS = re.compile(r"(?<=[^\W\d_])[\s_\u2010-\u2014-]+(?=[^\W\d_])")
_ZEROS = re.compile(r"(?<![0-9.,])0+(?=[0-9])|(?<=[0-9])\.0+(?=_|$)")
_YES = (
    "1 true t yes y ja wahr oui vrai si sim verdadero verdadeiro vero waar sant sann sand kylla "
    "tosi jah tak prawda ano pravda da igen igaz evet dogru да истина"
)
_NO = (
    "0 false f no n nein falsch non faux nao falso nee onwaar nej nei falskt falsk usann ei "
    "epatosi nie falsz ne nepravda nu nem hamis hayir yanlis нет ложь"
)
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
# How R, pandas and databases write an empty cell. It may be a real name all the same.
PLACEHOLDERS = frozenset(("NA", "N/A", "NaN", "nan", "NULL", "null", "<NA>", "\\N"))


def loosely(name: str) -> str:
    """A name without what a spreadsheet may add or drop."""
    if name.isdecimal() and name[0] != "0":
        return name
    name = " ".join(unicodedata.normalize("NFC", name).split())
    number = NUMERAL.fullmatch(name)
    if number is None:
        return name
    return f"{number[1]}.{number[2]}" if number[2] else number[1]


def folded(name: str) -> str:
    """Also without letter case, accents, leading zeros anywhere, or hyphens between words."""
    name = loosely(name).casefold()
    if not name.isascii():
        name = _ACCENTS.sub("", unicodedata.normalize("NFKD", name)).translate(_STROKES)
    return name if name.isdecimal() else _ZEROS.sub("", _JOINTS.sub(" ", name))


def flag(cell: str) -> bool | None:
    """What a cell such as yes, FALSCH or 1 says; None if it is no such cell."""
    known = _FLAGS.get(cell)
    return _FLAGS.get(folded(cell.removesuffix("E+00"))) if known is None else known


def meant_by(value: object, cells: Sequence[str], any_case: bool = False) -> list[str]:
    """Of the distinct cells of a column, those that a value in the scenario stands for.

    A truth or a number may be written in any way. A text means itself, in `any_case` if asked;
    failing that, the one cell that it folds to. It means none if that would merge two.
    """
    if isinstance(value, bool):
        return [cell for cell in cells if flag(cell) is value]
    text = as_text(value)
    if isinstance(value, str) and text in cells and not any_case:
        return [text]
    same: Callable[[str], str] = _uncased if any_case else loosely
    if found := [cell for cell in cells if same(cell) == same(text)]:
        return found
    alike = [cell for cell in cells if folded(cell) == folded(text)]
    return alike if len(alike) == 1 or not isinstance(value, str) else []


def meant_by_any(
    values: Iterable[object], cells: Iterable[str], any_case: bool = False
) -> tuple[set[str], list[object]]:
    """The cells that any of these values stands for, and the values that stand for none."""
    distinct = [*dict.fromkeys(cells)]
    found = [(value, meant_by(value, distinct, any_case)) for value in values]
    return {cell for _, own in found for cell in own}, [value for value, own in found if not own]


def near_misses(chosen: Iterable[str], cells: Iterable[str]) -> list[str]:
    """The cells that are not `chosen`, but look like one that is."""
    chosen = set(chosen)
    theirs = set(map(looks, chosen))
    return [cell for cell in cells if cell not in chosen and looks(cell) in theirs]


def look_alikes(names: Iterable[str]) -> list[list[str]]:
    """Groups of different names that may be meant as one."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(looks(name), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def _uncased(name: str) -> str:
    return loosely(name).casefold()


def looks(name: str) -> str:
    """Looser still, for warnings. Spaces and hyphens count only where they part two numbers."""
    return re.sub(r"(?<=\D)[\s_-]|(?<=.)[\s_-](?=\D)", "", folded(name.rstrip(".")))
