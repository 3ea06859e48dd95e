"""The features of a map, as read."""

import struct
from collections.abc import Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]  # a missing value is None, NaN, NaT or masked


@dataclass(frozen=True, eq=False)
class Layer:
    """Features in file order.

    `written` has the cells of the columns whose numbers the file spells out. `unreadable` has the
    fault of each column whose text is only a guess, made with the code page `guess`.
    """

    path: Path
    columns: Columns
    wkb: NDArray[np.object_]  # None where a feature has no shape
    crs: str
    warnings: tuple[str, ...] = ()
    written: dict[str, list[str]] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    guess: str | None = None

    def __len__(self) -> int:
        return len(self.wkb)


def untaken(title: str, taken: Container[str]) -> str:
    """A second column of one title gains a space. So it is kept, and is a rival to the first."""
    while title in taken:
        title += " "
    return title


def packed(kind: int, parts: list[bytes]) -> bytes:
    """The WKB of a shape, from that of its rings or its parts."""
    return struct.pack("<BII", 1, kind, len(parts)) + b"".join(parts)
