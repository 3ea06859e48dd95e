"""Output that any terminal or pipe can take, and in which users' text stays text."""

import json
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any, cast

from hybrid.model.base.thresholds import bound_in_words, percent_at_most

if TYPE_CHECKING:
    from rich.console import Console

# Control codes, line separators and the marks that reverse the direction of what follows.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class Stream:
    """Standard output or error. It escapes what it cannot encode, and outlives a closed pipe."""

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def _file(self) -> Any:
        return getattr(sys, self._name)

    @property
    def encoding(self) -> str:
        return getattr(self._file, "encoding", None) or "ascii"

    def isatty(self) -> bool:
        return self._file is not None and self._file.isatty()

    def fileno(self) -> int:
        return self._file.fileno()

    def write(self, text: str) -> None:
        if self._file is None:
            return
        try:
            self._file.write(text.encode(self.encoding, "backslashreplace").decode(self.encoding))
            self._file.flush()
        except OSError:  # nobody is listening, but the files are still wanted
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())

    def flush(self) -> None:
        """Every write is flushed already."""

    def say(self, line: str = "") -> None:
        self.write(inert(line) + "\n")

    def say_all(self, label: str, lines: Iterable[object]) -> None:
        for line in lines:
            self.say(f"{label}{line}")

    def json(self, fields: Mapping[str, object]) -> None:
        from hybrid.io.results.record import finite

        self.write(json.dumps(finite(dict(fields)), allow_nan=False) + "\n")

    def console(self) -> "Console":
        from rich.console import Console

        return Console(
            file=cast(IO[str], self),
            width=None if self.isatty() else 10_000,
            markup=False,
            emoji=False,
            highlight=False,
        )

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        from rich import box
        from rich.table import Table

        console = self.console()
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for title in header:
            table.add_column(inert(title), justify="right", overflow="fold")
        for row in rows:
            table.add_row(*(inert(str(cell)) for cell in row))
        console.print(table)


out, err = Stream("stdout"), Stream("stderr")


def inert(text: str) -> str:
    """`text` with the characters that a terminal would obey spelled out."""
    return _ACTIVE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def amount(number: float | None) -> str:
    if number is None or not math.isfinite(number):
        return "-"
    return f"{number:,.1f}" if abs(number) >= 100 or not number else f"{number:.4g}"


def at_most(bound: float | None, value: float | None = None) -> str:
    """A bound, rounded up unless a legal `value` meets it."""
    if bound is None or not math.isfinite(bound):
        return "-"
    return bound_in_words(bound, value, amount)


def percent(gap: float | None) -> str:
    return "-" if gap is None or not math.isfinite(gap) else percent_at_most(gap)
