"""How the stands are named: by their own file, and by each of the others."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from hybrid.io.tables.grids import Rounded
from hybrid.io.tables.headings import heading, plain
from hybrid.io.tables.ids import ROUNDED, UNKNOWN, Ids, is_rounded
from hybrid.io.tables.repeats import telling_apart
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.spelling import quoted, scenario_line
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import (
    PIECE_WORDS,
    REFERS_TO,
    ROW_WORDS,
    STAND,
    STAND_WORDS,
    TABLES,
    is_total_label,
)
from hybrid.model.base.arrays import Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.reading import Key

_CUT_SHORT = (6, 10)  # what a dBase title keeps of a name, with and without a prefix such as src_


class OtherIds(Exception):
    """The stands have no ids yet, and a file has shown which `column` holds them."""

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.column = _mention(title)


class Identity:
    """`title` is that of the column of ids, or None if they are the row numbers.

    `keys` has the stands' other columns that could be ids. Unless the ids are `settled`, one of
    these may yet take the place of the row numbers. `parts` are the titles of the columns that
    ids are joined from, if they are.
    """

    def __init__(
        self, ids: Ids, parts: Sequence[str], keys: Mapping[str, Key], settled: bool = True
    ) -> None:
        self.ids, self.parts, self.keys, self.settled = ids, parts, keys, settled
        self.title = " + ".join(parts) or None

    @cached_property
    def _others(self) -> dict[str, Ids]:
        return {title: Ids(key.cells) for title, key in self.keys.items()}

    @property
    def spellings(self) -> Iterable[Ids]:
        yield self.ids
        yield from self._others.values()

    def knows(self, name: str) -> bool:
        return any(name in ids for ids in self.spellings)

    def spells(self, name: str) -> bool:
        return any(ids.has_spelling(name) for ids in self.spellings)

    def fits(self, names: Sequence[str]) -> bool:
        """Whether most of these name stands, or there are none."""
        return any(2 * sum(map(ids.__contains__, names)) >= len(names) for ids in self.spellings)

    def is_own_title(self, name: str) -> bool:
        return _same(name, self.title) or _same(name, STAND.key)

    def is_title(self, name: str) -> bool:
        """Whether a plain name is one that ids go by."""
        known = name in (*STAND.names, *ROW_WORDS) or any(_same(name, key) for key in self.keys)
        return known or self.is_own_title(name)

    def column(self, roles: Roles, among: Iterable[int] | None = None) -> int:
        """Find the column of a table that names the stands: by its title, or else by its cells."""
        roles.join(STAND, self.parts)
        if STAND.key in roles.stated or STAND.key in roles.taken:
            return roles.need(STAND)
        table, titles = roles.table, roles.headings
        free = roles.free if among is None else [*among]
        own, keys = plain(self.title or ""), set(map(plain, self.keys))
        ranks = [{plain(STAND.key)}, {own} - {*ROW_WORDS}, {*STAND_WORDS}]
        ranks.append({own, *keys, *PIECE_WORDS, "id"} - {""})
        named = [[k for k in free if {titles[k].plain, titles[k].name} & rank] for rank in ranks]
        named[1] += [k for k in named[3] if titles[k].plain == own and not roles.is_index(k)]
        fitting = [k for k in free if (cells := table.sample(k)) and self.fits(cells)]
        unnamed = [k for k in fitting if titles[k].number is None and not roles.is_index(k)]
        sound = ([k for k in rank if k in fitting] for rank in named)
        found = named[0] or next(filter(None, sound), [])
        if found and roles.is_index(found[0]) and not titles[found[0]].name == own == "id":
            # Its numbers may be only those of this file's own rows.
            found = [*found, *(k for k in unnamed if k not in found and key_cells(table, k))]
        # A title that is plainly the stand's is believed, so that its wrong ids are listed.
        found = found or [k for rank in named for k in rank if not roles.is_index(k)][:1]
        if not found:
            found = unnamed or [k for k in fitting if titles[k].number is None]
            if len(found) == 1:
                table.note(
                    f"{roles.titles(found)} is taken for the stand, since it holds their ids. "
                    f"To confirm that, write {roles.line(stand_id=roles.mention(found[0]))}."
                )
        if not found:
            raise roles.lacks("a column 'stand_id'", STAND)
        return roles.choose(STAND, found)

    def rows(self, roles: Roles, strangers: bool = False) -> Ints:
        """The stand of each row, once rows of totals are dropped; negative where there is none.

        That is a fault, unless `strangers` may have rows.
        """
        table, column = roles.table, self.column(roles)
        names = table.texts(column)
        found, hint = self.match(roles, names, table.header[column], strangers)
        unknown = np.flatnonzero(found == UNKNOWN).tolist()
        labels = {k: names[k] or next(filter(None, table.rows[k][1]), "") for k in unknown}
        words = {label for label in set(labels.values()) if is_total_label(label)}
        if totals := [k for k, label in labels.items() if label in words]:
            table.leave_out(totals)
            found, names = np.delete(found, totals), table.cells(column)
        rows = np.where(strangers & (found == UNKNOWN), -1, np.arange(len(found)))
        table.reject_unknown(names, found, rows, hint)
        return found

    def match(
        self, roles: Roles, names: Sequence[str], title: str, strangers: bool = False
    ) -> tuple[Ints, str]:
        """The position of each name from the column `title`, and advice for those with none."""
        found, hint = self._match(roles, names, title, strangers)
        unknown = (names[k] for k in np.flatnonzero(found == UNKNOWN).tolist())
        if lost := next(filter(self.ids.were_rounded, unknown), None):
            hint = f"; {ROUNDED}"
            if strangers:
                raise InputError(f"{roles.table.place}: it has stand {shown(lost)}{hint}")
        elif len(self.parts) > 1 and not hint:
            example = roles.line(stand_id=["..."] * len(self.parts))
            hint = f"; ids are such as {shown(self.ids.names[0])}, or in parts, with {example}"
            hint *= len(roles.parts(STAND)) < 2
        return found, hint

    def _match(
        self, roles: Roles, names: Sequence[str], title: str, strangers: bool
    ) -> tuple[Ints, str]:
        if REFERS_TO in roles.stated:
            return self._stated(roles).find_all(names), ""
        found, name = self.ids.find_all(names), plain(title)
        known, real = int((found != UNKNOWN).sum()), len(names)
        if known < real and self.keys:
            unknown = {names[k] for k in np.flatnonzero(found == UNKNOWN).tolist()}
            real -= sum(map(is_total_label, unknown))
        alike = [key for key in self.keys if _same(name, key) and not _same(name, self.title)]
        tried = alike if known == real and self.title is not None else self.keys
        others = {key: self._others[key].find_all(names) for key in tried}
        counts = {key: int((other != UNKNOWN).sum()) for key, other in others.items()}
        most = max(known, 1 if strangers else real / 2, *counts.values())
        best = [k for k in tried if counts[k] == most and not np.array_equal(found, others[k])]
        named = [key for key in best if STAND.is_name(heading(key))]
        best = [key for key in best if key in alike] or named or best
        if not best:
            return found, ""
        key = max(best, key=lambda key: (self.keys[key].likely, not self._counts(key)))
        meant = key in alike or (self.title is None and self.keys[key].likely)
        if most == known:
            self._doubt(roles, key, name, key in alike)
            return found, ""
        alone = all(np.array_equal(others[key], others[k]) for k in best)
        if meant and alone and (strangers or most >= real):
            if self.title is None and not self.settled:
                raise OtherIds(key)
            roles.table.note(f"it names the stands by their column {key!r}.")
            return others[key], ""
        line = scenario_line("stands", stand_id=_mention(key))
        line = line if self.title is None else roles.line(refers_to=key)
        return found, f"; if it uses the stands' column {key!r}, write {line}"

    def _counts(self, key: str) -> bool:
        """Whether a key is only the numbers that a program gave to the rows, from 0."""
        unnamed = isinstance(_mention(key), int) or plain(key) in set(ROW_WORDS) - {"id"}
        return unnamed and all(cell == str(k) for k, cell in enumerate(self.keys[key].cells))

    def _doubt(self, roles: Roles, key: str, name: str, alike: bool) -> None:
        """The names fit the ids and the column `key`, and the two mean different stands."""
        if roles.name == "schedule" and name == plain(STAND.key):
            return  # as in our own schedules, which always use the ids
        if self.title is None:
            cause = (
                f"its ids could be the stands' row numbers, or their column {key!r}; write "
                f"{scenario_line('stands', stand_id=_mention(key))}, or "
                f"ignore = {quoted([_mention(key)])} there"
            )
            unlikely = not alike and (self._counts(key) or not self.keys[key].likely)
        else:
            cause = (
                f"its ids could be those of the stands' column {self.title!r}, or of {key!r}; "
                f"write {roles.line(refers_to=key)}, or refers_to = {quoted(self.title)} there"
            )
            unlikely = name == "id"
        if not unlikely:
            raise InputError(f"{roles.table.place}: {cause}")
        roles.table.note(f"{cause}. Until then, the first is used.")

    def _stated(self, roles: Roles) -> Ids:
        wanted = str(roles.stated[REFERS_TO])
        for title, ids in ((self.title, self.ids), *self._others.items()):
            if plain(title or "") == plain(wanted):
                return ids
        titles = listing([shown(title) for title in (self.title, *self.keys) if title])
        raise InputError(
            f"{roles.table.place}: {REFERS_TO} is {wanted!r}, but the columns that tell all "
            f"the stands apart are {titles or 'none'}"
        )


def identify(roles: Roles, column: int | None, asked: Collection[str]) -> Identity:
    """The ids of the stands, from their `column` if any. Other tables have `asked` for keys."""
    table = roles.table
    names = [str(k + 1) for k in range(len(table))] if column is None else table.texts(column)
    if column is not None:
        table.reject(np.array([not name for name in names]), lambda k: "the stand id is empty")
        advice = telling_apart(roles, names, lambda k: STAND)
        if rounded := next(filter(is_rounded, names), None):
            advice = f"; {ROUNDED}"
            table.note(f"it has ids such as {shown(rounded)}: {ROUNDED}.")
        keys = (name or None for name in names)
        table.reject_repeats(keys, lambda k: f"id {shown(names[k])}", advice)
        if Rounded in set(map(type, names)):
            long = next(name for name in names if isinstance(name, Rounded))
            table.note(f"ids such as {long} are stored as numbers, which may have lost digits.")
    wanted = {k for title in asked if (k := roles.column(title)) is not None and k != column}
    for k in sorted({*roles.free, *wanted}, key=lambda k: k not in roles.named(STAND)):
        title = roles.headings[k]
        if any(role.is_name(title) or role.is_hint(title) for role in TABLES["stands"][1:]):
            continue
        likely = STAND.is_name(title) or STAND.is_hint(title) or title.name in ROW_WORDS
        likely = likely or k == next(j for j in range(k + 1) if j == k or not roles.is_index(j))
        cells = key_cells(table, k) if likely or k in wanted or column is None else None
        if not cells and column is None and title.name in (*STAND_WORDS, "id") and table.sample(k):
            table.note(
                f"stand ids are the row numbers, since column {roles.titles([k])} has repeats or "
                f"gaps. To see them, write {roles.line(stand_id=roles.mention(k))}."
            )
        elif cells and (cells != names or k in wanted):
            roles.keys[title.title or f"column {k + 1}"] = Key(cells, likely)
            doubtful = column is None and k not in wanted and not roles.is_index(k)
            if doubtful and (likely or set(cells) == set(names)):
                table.note(
                    f"stand ids are the row numbers. If other files refer to column "
                    f"{roles.titles([k])}, write {roles.line(stand_id=roles.mention(k))}."
                )
    return Identity(Ids(names), [*map(table.title, roles.parts(STAND))], roles.keys, settled=False)


def key_cells(table: Table, column: int) -> list[str] | None:
    """The cells of a column, if they tell all its rows apart."""
    if column in table.unreadable or len(set(some := table.sample(column))) < len(some):
        return None
    cells = table.cells(column)
    return cells if all(cells) and len(set(cells)) == len(cells) else None


def _mention(key: str) -> str | int:
    """How a scenario names a key. One without a title goes by its position."""
    untitled = re.fullmatch(r"column ([0-9]+)", key)
    return int(untitled[1]) if untitled else key


def _same(name: str, title: str | None) -> bool:
    own = plain(title or "")
    return bool(own) and (name == own or (len(name) in _CUT_SHORT and own.startswith(name)))
