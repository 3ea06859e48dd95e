"""Joining ids across files, after a spreadsheet may have had its way with them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from hybrid.io.files.cells import unguarded
from hybrid.io.tables.grids import Formatted, Rounded, Typed
from hybrid.model.base.arrays import Ints
from hybrid.model.base.names import NUMERAL, folded, loosely

UNKNOWN, AMBIGUOUS = -1, -2
_THOUSANDS = re.compile(r"([1-9][0-9]{0,2})[.,]000")
_EXPONENT = re.compile(r"[1-9](?:[.,][0-9]+)?[eE]\+[1-3][0-9]")
_SURE_DIGITS = 14
ROUNDED = (
    "a spreadsheet has rounded the long ids, and their last digits are lost. Start again from the "
    "original file, and import its ids as text (in Excel: Data, From Text/CSV)"
)


class Ids:
    """An id matches as written. Failing that, it matches the only one that it folds to.

    12.1 and 12.10 match only where a file held one of them as a number. Ids stay text throughout.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = dict(zip(names, range(len(names)), strict=True))

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self._exact or self.find(name) != UNKNOWN

    def find(self, name: str) -> int:
        """The position of an id, or UNKNOWN or AMBIGUOUS."""
        if (exact := self._exact.get(name, self._exact.get(unguarded(name)))) is not None:
            return exact
        alike = self._alike(key := loosely(name))
        if not NUMERAL.fullmatch(name):
            alike = alike or self._folded.get(folded(name), [])
        elif "." in key and not isinstance(name, Typed):
            alike = [k for k in alike if isinstance(self.names[k], Typed)]
        return UNKNOWN if not alike else alike[0] if len(alike) == 1 else AMBIGUOUS

    def find_all(self, names: Sequence[str]) -> Ints:
        """As `find`, for a column, which may show that an exact match is not to be trusted."""
        found = np.fromiter(map(self._exact.get, names, repeat(UNKNOWN)), np.int64, len(names))
        loose: dict[tuple[str, type], int] = {}
        for k in np.flatnonzero(found < 0).tolist():
            key = names[k], type(names[k])
            found[k] = loose[key] if key in loose else loose.setdefault(key, self.find(names[k]))
        thousands = {name for name, _ in loose if self._may_be_thousands(name)}
        if thousands and not _all_padded(names):
            found[[name in thousands for name in names]] = AMBIGUOUS
        kinds = set(map(type, names))
        if kinds & {Typed, Rounded} and (Rounded in kinds or self._respelled):
            found[self._with_twins(names, found)] = AMBIGUOUS
        return found

    def has_spelling(self, name: str) -> bool:
        """Whether it is an id in the same letter case, as a title such as "a" or "b" may not be."""
        return name in self._exact or bool(self._alike(loosely(name)))

    def were_rounded(self, name: str) -> bool:
        """Whether an unknown id is what a spreadsheet leaves of a long one."""
        long = is_rounded(name) or (name.isdecimal() and len(name) > 15 and name.endswith("0"))
        return long and self._has_long

    @cached_property
    def _has_long(self) -> bool:
        return any(len(name) > 11 and name.isdecimal() for name in self.names)

    def others(self, names: Iterable[str]) -> set[str]:
        """Those of the names that are no id."""
        return {name for name in set(names) - self._exact.keys() if name not in self}

    def _alike(self, key: str) -> list[int]:
        return self._respelled.get(key, []) + ([self._exact[key]] if key in self._exact else [])

    @cached_property
    def _respelled(self) -> dict[str, list[int]]:
        """The ids that are not in their loose form, by that form."""
        odd = (
            name
            for name in self._exact
            if name[:1] == "0" or not name.isalnum() or not name.isascii()
        )
        return self._grouped((name for name in odd if loosely(name) != name), loosely)

    @cached_property
    def _folded(self) -> dict[str, list[int]]:
        return self._grouped((name for name in self._exact if not name.isdecimal()), folded)

    @cached_property
    def _rounded_alike(self) -> dict[str, list[int]]:
        return self._grouped(self._exact, _roughly)

    def _grouped(self, names: Iterable[str], key: Callable[[str], str]) -> dict[str, list[int]]:
        groups = defaultdict(list)
        for name in names:
            groups[key(name)].append(self._exact[name])
        return dict(groups)

    def _may_be_thousands(self, name: str) -> bool:
        """1.000 is stand 1 or stand 1000."""
        found = _THOUSANDS.fullmatch(name)
        return found is not None and f"{found[1]}000" in self._exact

    def _with_twins(self, names: Sequence[str], found: Ints) -> list[int]:
        """Numbers that several ids would turn into, unless the column has the others as well."""
        named, doubtful = set(found.tolist()), []
        for k, name in enumerate(names):
            if isinstance(name, Typed) and not isinstance(name, Formatted):
                rough = isinstance(name, Rounded)
                twins = (
                    self._rounded_alike.get(_roughly(name)) if rough else self._alike(loosely(name))
                )
                if twins and len(twins) > 1 and not named.issuperset(twins):
                    doubtful.append(k)
        return doubtful


def is_rounded(name: str) -> bool:
    """Whether it is such as 1.88912E+17."""
    return _EXPONENT.fullmatch(name) is not None


def _roughly(name: str) -> str:
    name = loosely(name)
    dropped = len(name) - _SURE_DIGITS
    return str(round(int(name), -dropped)) if name.isdecimal() and 0 < dropped < 20 else name


def _all_padded(names: Sequence[str]) -> bool:
    distinct = set(names)
    return len(distinct) > 1 and all(name.endswith((".000", ",000")) for name in distinct)
