"""AREAS: today's forest."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hybrid.io.tables.table import shown
from hybrid.model.base.thresholds import MAX_STANDS
from hybrid.prepare.woodstock.conditions import read_periods
from hybrid.prepare.woodstock.landscape import MAX_AGE, Landscape
from hybrid.prepare.woodstock.masks import Kind, Masked
from hybrid.prepare.woodstock.text import Faults, Line, unsupported
from hybrid.prepare.woodstock.words import Words

_NOTE = re.compile(r"\|[^|]*\|")  # of the polygons that a record was made of
_AREA = re.compile(r"[^\s|]+")


class Record(NamedTuple):
    """Ground of one type and age. The age is in the unit of AREAS, and the lock in periods."""

    kind: Kind
    age: int
    area: float
    lock: int = 0


class Areas:
    """`records` are those that no *EXCLUDE takes out of the model."""

    def __init__(self, lines: Sequence[Words], landscape: Landscape, periods: int) -> None:
        self._landscape, self._periods, self._exclusions = landscape, periods, Masked[Line]()
        for words in [words for words in lines if words.keyword == "*A"][MAX_STANDS:][:1]:
            raise words.line.fault(f"AREAS is past the limit of {MAX_STANDS:,} records here")
        read, is_excluding = list[tuple[Words, Record]](), False
        with Faults() as faults:
            for words in lines:
                with faults.gathering():
                    if keyword := words.accept("*A", "*EXCLUDE"):
                        is_excluding = keyword == "*EXCLUDE"
                    if keyword == "*A":
                        read.append((words, self._record(words)))
                    elif not is_excluding or words.next.startswith("*"):
                        what = f"in AREAS, a line that begins {shown(words.next)}"
                        raise unsupported(words.line, what)
                    elif words:
                        self._exclude(words)
        self.records: list[Record] = []
        for words, record in read:
            if self._exclusions.items and self.excludes(record.kind):
                words.set_aside("*EXCLUDE takes this area out of the model")
            else:
                self.records.append(record)

    def excludes(self, kind: Kind) -> bool:
        return any(self._exclusions.fitting(kind))

    def _record(self, words: Words) -> Record:
        form = f"*A takes {len(self._landscape)} themes, an age, an area, and perhaps _LOCK N"
        if len(words) < len(self._landscape) + 2:
            raise words.line.fault(form)
        kind, age = self._landscape.take_kind(words), words.whole("the age", most=MAX_AGE)
        has_note = "|" in words.line.text
        written = found[0] if has_note and (found := words.match(_AREA)) else words.take("the area")
        area, lock = words.line.number(written, "the area", 0), 0
        if has_note:
            words.match(_NOTE)
        if words.accept("_LOCK"):
            lock = words.whole("the lock", most=MAX_AGE)
        if has_note:
            words.match(_NOTE)
        words.end(form)
        return Record(kind, age, area, lock)

    def _exclude(self, words: Words) -> None:
        mask = self._landscape.take_mask(words)
        periods = {t for run in read_periods(words.line, words.rest(), self._periods) for t in run}
        if len(periods) == self._periods:
            self._exclusions.add(mask, words.line)
        elif periods:
            raise unsupported(words.line, "in AREAS, *EXCLUDE for only a part of the plan")
        else:
            words.set_aside("its periods are past the plan")
