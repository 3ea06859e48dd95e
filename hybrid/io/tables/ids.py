"""Joining ids across files, after a spreadsheet may have had its way with them."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from hybrid.model.arrays import Ints

UNKNOWN, AMBIGUOUS = -1, -2
_WHOLE = re.compile(r"([0-9]+)(?:[.,]0+)?")


class Ids:
    """An id matches as written. Failing that, 7, 007 and 7.0 match if only one of them exists."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {name: k for k, name in enumerate(names)}
        self._loose: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return self.find(name) != UNKNOWN

    def find(self, name: str) -> int:
        """The position of an id, or UNKNOWN or AMBIGUOUS."""
        if (exact := self._exact.get(name)) is not None:
            return exact
        if not self._loose:
            for known, k in self._exact.items():
                key = _loosely(known)
                self._loose[key] = AMBIGUOUS if key in self._loose else k
        return self._loose.get(_loosely(name), UNKNOWN)

    def find_all(self, names: Sequence[str]) -> Ints:
        return np.fromiter(map(self.find, names), np.int64, len(names))


def _loosely(name: str) -> str:
    name = unicodedata.normalize("NFC", name.strip())
    whole = _WHOLE.fullmatch(name)
    return (whole[1].lstrip("0") or "0") if whole else name
