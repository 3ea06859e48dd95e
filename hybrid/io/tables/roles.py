"""The one step from a table's header to the roles of its columns, and the record of it.

The scenario's word is final. Then a column that has the role's own name takes it; then the only
one with another of its names, or with a unit after the name. Rivals that differ are refused, with
the line that would settle it.
"""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import median_low
from typing import Any

from hybrid.io.tables import header
from hybrid.io.tables.headings import Heading, heading, names_for_units, plain
from hybrid.io.tables.lookup import titled, titled_in_short
from hybrid.io.tables.numerals import is_number
from hybrid.io.tables.spelling import as_list, scenario_line
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import (
    IGNORE,
    REFERS_TO,
    REMOVED,
    ROW_WORDS,
    STOCKS,
    TABLES,
    UNITS,
    WHERE,
    YEAR_STEPS,
    Role,
    section_of,
)
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import meant_by_any
from hybrid.model.base.thresholds import FIRST_YEAR, MAX_PERIODS
from hybrid.model.reading import Key, Reading

Fits = Callable[[int], object]  # whether the cells of a column suit a role

_NO_ROLES = (IGNORE, UNITS, WHERE, STOCKS.key, REMOVED.key)  # their columns stay free for others


class Roles:
    """The columns of the table `name`. `stated` is its section of the scenario.

    A stated column is a title, or a position from 1. Some roles may have a list of them.
    """

    def __init__(self, table: Table, name: str, stated: Mapping[str, Any]) -> None:
        self.table, self.name = table, name
        self.section = stated
        self.stated = {key: value for key, value in stated.items() if key not in _NO_ROLES}
        self._ignore = as_list(stated.get(IGNORE, []))
        table.section, table.units = section_of(name), stated.get(UNITS, {})
        self.taken: dict[str, list[int]] = {}
        self.layout = ""
        self.keys: dict[str, Key] = {}
        self._explained: set[int] = set()
        self.cut_short = False  # whether the format keeps only the start of a title
        self._score: header.Score | None = None

    @property
    def headings(self) -> list[Heading]:
        return [*map(heading, self.table.header)]

    @property
    def _mentions(self) -> list[Any]:
        return [
            one for key, given in self.stated.items() if key != REFERS_TO for one in as_list(given)
        ]

    @property
    def ignored(self) -> set[int]:
        return {k for one in self._ignore for k in self._matching(one)}

    @property
    def free(self) -> list[int]:
        """The columns that have no role, are not stated for one, and are not to be ignored."""
        named = self._mentions
        spoken = {k for one in (*named, *self._ignore) for k in self._matching(one)}
        spoken.update(*self.taken.values(), *self.table.parts.values())
        return [k for k in range(len(self.table.header)) if k not in spoken]

    def find_header(self, roles: Sequence[Role]) -> None:
        """Take the row that names most of `roles`, the first counting double, as the header.

        There need not be one: a row of numbers is data, and the scenario can give positions.
        """
        table, stated = self.table, self._mentions
        by_position = any(isinstance(one, int) for one in stated)

        width = median_low([len(cells) for _, cells in table.rows[-100:]] or [0])

        def score(cells: list[str]) -> float:
            if len(cells) == 1 < width - 1:
                return 0
            words = [heading(c) for c in cells[:500] if len(c) > 1 and not c[-1].isdigit()]
            named = [any(map(role.is_name, words)) for role in roles]
            given = self.mentions(cells)
            return sum(named) + named[0] + 2 * given

        self._score = score
        if not (table.header or header.find_header(table, score)):
            header.check_depth(table, score)
            wide = next(k for k, (_, cells) in enumerate(table.rows) if len(cells) >= width)
            numbers = [*map(is_number, table.rows[wide][1])]
            if any(numbers) if by_position else all(numbers):
                table.widen()
            else:
                header.take_header(table, wide)
        table.check_width()
        self._keep_wanted_rows()

    def _keep_wanted_rows(self) -> None:
        table, key = self.table, f"{section_of(self.name)}.{WHERE}"
        for title, values in self.section.get(WHERE, {}).items():
            if (column := self.only(title)) is None:
                raise self.absent(title, key)
            cells = table.texts(column)
            wanted, lacking = meant_by_any(as_list(values), cells, any_case=True)
            if lacking:
                raise InputError(
                    f"{table.place}: no row has {title} {lacking[0]!r}, as {key} asks; it has "
                    f"{listing([*map(shown, dict.fromkeys(cells))], 20)}"
                )
            table.keep(cell in wanted for cell in cells)
            self.take(Role(WHERE), [*self.taken.get(WHERE, ()), column])

    def join(self, role: Role, usual: Sequence[str] = ()) -> None:
        """Give a role to several columns at once, whose cells together are a name.

        They are those that the scenario lists, or else the `usual` ones, if the table has them.
        """
        if role.key in self.taken:
            return
        if role.key in self.stated:
            columns = self.stated_columns(role)
        else:
            columns = [k for title in usual if (k := self.only(title)) is not None]
        if len(columns) > 1 and (role.key in self.stated or len(columns) == len(usual)):
            self.take(role, [self.table.join(columns)])

    def parts(self, role: Role) -> list[int]:
        """The file's own columns that have a role."""
        return self._own(self.taken.get(role.key, []))

    def _own(self, columns: Iterable[int]) -> list[int]:
        return [part for k in columns for part in self.table.parts.get(k, [k])]

    def mentions(self, cells: list[str]) -> int:
        """How many of the titles in the scenario a row has."""
        titles = {plain(one) for one in self._mentions if isinstance(one, str)}
        return len(titles.intersection(map(plain, cells))) if titles else 0

    def find(self, role: Role, fits: Fits = lambda column: True) -> int | None:
        """Give `role` to its column, if there is one. Only a guess has to suit `fits`."""
        if role.key in self.taken:
            return self.taken[role.key][0]
        if role.key in self.stated:
            found = self.stated_columns(role)
            if len(found) > 1:
                raise InputError(f"{self.table.place}: {self.key(role)} must name one column here")
        else:
            free = self.free
            found = [k for k in self._matching(role.key) if k in free]
            found = found or [k for k in self.named(role) if fits(k)]
        return self.choose(role, found) if found else None

    def summed(self, role: Role, fits: Fits = lambda column: True) -> list[int]:
        """As `find`, but the scenario may list several columns, to be added up."""
        if isinstance(self.stated.get(role.key), list):
            return self.take(role, dict.fromkeys(self.stated_columns(role)))
        return [] if (column := self.find(role, fits)) is None else [column]

    def choose(self, role: Role, columns: Sequence[int]) -> int:
        """Give `role` to the first of these columns, unless they differ."""
        self._refuse_rivals(role, columns)
        return self.take(role, columns[:1])[0]

    def need(self, role: Role) -> int:
        if (column := self.find(role)) is None:
            raise self.lacks(f"a column {role.key!r}", role)
        return column

    def named(self, role: Role) -> list[int]:
        """The free columns that have one of the role's names."""
        headings = self.headings
        return [k for k in self.free if role.is_name(headings[k])]

    def hinted(self, role: Role) -> list[int]:
        """The free columns whose titles only suggest the role."""
        headings, free = self.headings, self.free
        near = difflib.get_close_matches(plain(role.key), [headings[k].name for k in free], 3, 0.8)
        return [k for k in free if role.is_hint(headings[k]) or headings[k].name in near]

    def series(self, role: Role, bare: bool = True, by_order: bool = True) -> dict[float, int]:
        """The columns such as `volume_3` or `P3`, by number, without giving them the role.

        The scenario may give their stem, or list them. Unless `bare`, a title must have the role's
        name in it. Listed columns are numbered from 1 if `by_order`, and else by their titles.
        """
        stem = self.stated.get(role.key)
        if isinstance(stem, list):
            return self._listed_series(role, by_order)
        stated = isinstance(stem, str)
        names = [plain(stem)] if isinstance(stem, str) else [role.key, *role.names, *[""] * bare]
        found: dict[float, list[int]] = {}
        headings = self.headings
        for k in self.free:
            number = headings[k].number
            if number is not None:
                steps = (*role.steps, *(YEAR_STEPS if stated or number > MAX_PERIODS else ()))
                if any(headings[k].stem in (a + b, b + a) for a in names for b in steps):
                    found.setdefault(number, []).append(k)
        for number, columns in found.items():
            if self.differ(columns):
                example = {role.key: [self.mention(k[0]) for k in [*found.values()][:3]]}
                raise InputError(
                    f"{self.table.place}: columns {self.titles(columns)} are both the {role.key} "
                    f"for {number:g}; list the right ones, as in {self.line(**example)}"
                )
        return {number: columns[0] for number, columns in found.items()}

    def _listed_series(self, role: Role, by_order: bool) -> dict[float, int]:
        columns, headings = self.stated_columns(role), self.headings
        numbers = [n for k in columns if (n := headings[k].number) is not None]
        distinct = len(set(numbers)) == len(columns)
        if by_order and not (distinct and min(numbers) >= FIRST_YEAR):
            return dict(enumerate(columns, 1))
        if not distinct:
            raise InputError(
                f"{self.table.place}: each of {self.key(role)} needs its own number in its title"
            )
        return dict(zip(numbers, columns, strict=True))

    def is_stated(self, role: Role) -> bool:
        """Whether the scenario names a column for the role, and this table has it."""
        given = as_list(self.stated.get(role.key, []))
        return bool(given) and all(self.column(one) is not None for one in given)

    def stated_columns(self, role: Role) -> list[int]:
        columns = []
        for one in as_list(self.stated[role.key]):
            if not (found := self._matching(one)):
                raise self.absent(one, self.key(role))
            self._refuse_rivals(role, found)
            columns.append(found[0])
        return columns

    def column(self, title: str | int) -> int | None:
        return next((k for k in self._matching(title) if k not in self.ignored), None)

    def only(self, title: str) -> int | None:
        """The column of this title. Several must agree."""
        found = [k for k in self._matching(title) if k not in self.ignored]
        if self.differ(found):
            raise InputError(
                f"{self.table.place}: it has {len(found)} columns {title!r}, which differ; "
                "rename one, or name it under `ignore`"
            )
        return next(iter(found), None)

    def pass_over(self, column: int) -> None:
        """Leave a column unused without a warning."""
        self._explained.add(column)

    def take(self, role: Role, columns: Iterable[int]) -> list[int]:
        self.taken[role.key] = [*columns]
        return self.taken[role.key]

    def check_units(self) -> None:
        """Refuse a unit that the scenario states for no column."""
        names = {name for title in self.headings for name in names_for_units(title)}
        if strange := [title for title in self.table.units if plain(title) not in names]:
            raise self.absent(strange[0], f"{self.table.section}.{UNITS}")

    def warn_untitled(self) -> None:
        table = self.table
        for k in self.free:
            if not table.header[k] and not table.is_counter(k) and (cells := table.sample(k)):
                table.note(f"{table.title(k)} has no title, so {shown(cells[0])} is not used.")

    def warn_unused(self, is_data: Fits | None = None) -> None:
        """Name the columns that have no role, but hold numbers or flags, or else `is_data`."""
        table, headings = self.table, self.headings
        self.check_units()
        self.warn_untitled()
        lost = [
            k
            for k in self.free
            if table.header[k]
            and k not in self._explained
            and (is_data(k) if is_data else table.is_numeric(k) or table.is_flags(k))
            and not self.is_index(k)
        ]
        if lost:
            table.note(
                f"{'column' if len(lost) == 1 else 'columns'} {self.titles(lost, 50)} "
                f"{'is' if len(lost) == 1 else 'are'} not used. Give such a column a role, or "
                f"write {self.line(ignore=[headings[k].title for k in lost[:3]])}."
            )

    def is_index(self, column: int) -> bool:
        """Whether a column is the row numbers that a program adds to its tables."""
        return heading(self.table.header[column]).name in ROW_WORDS and self.table.is_counter(
            column
        )

    def differ(self, columns: Sequence[int]) -> bool:
        cells = self.table.cells
        return any(cells(k) != cells(columns[0]) for k in columns[1:])

    def key(self, role: Role) -> str:
        return f"{section_of(self.name)}.{role.key}"

    def mention(self, column: int) -> str | int:
        """How a scenario names a column."""
        title = self.table.header[column]
        return title if title and len(self._matching(title)) == 1 else column + 1

    def line(self, **keys: object) -> str:
        return scenario_line(self.name, **keys)

    def titles(self, columns: Iterable[int], most: int = 8) -> str:
        return listing([shown(self.table.title(k)) for k in columns], most)

    def rivalry(self, role: Role, columns: Sequence[int]) -> InputError:
        lines = (self.line(**{role.key: self.mention(k)}) for k in columns[:3])
        same = len({self.headings[k].plain for k in columns}) == 1
        cause = (
            f"{len(columns)} columns are named" if same else f"{self.titles(columns)} could each be"
        )
        return InputError(f"{self.table.place}: {cause} {role.key!r}; write {', or '.join(lines)}")

    def lacks(self, what: str, *roles: Role) -> InputError:
        """The error for a table without the columns that it needs for `roles`."""
        table = self.table
        self._check_depth()
        example = {
            role.key: next(map(self.mention, self.hinted(role)), "...")
            for role in roles
            if role.key not in self.taken
        }
        return InputError(
            f"{table.place}: it needs {what}, but has {self.titles(range(len(table.header)), 20)}; "
            f"name yours, by title or by position, with {self.line(**example)}"
        )

    def absent(self, title: str | int, key: str) -> InputError:
        """The error for a column that the scenario names, and the table lacks."""
        titles = self.table.header
        self._check_depth()
        near = difflib.get_close_matches(plain(str(title)), [*map(plain, titles)], 1, 0.8)
        like = next((other for other in titles if [plain(other)] == near), None)
        hint = f"did you mean {like!r}?" if like else f"it has {listing(titles, 30)}"
        return InputError(
            f"{self.table.place}: there is no column {title!r}, which {key} names; {hint}"
        )

    def reading(self) -> Reading:
        table = self.table
        used = {k for columns in self.taken.values() for k in (*columns, *self._own(columns))}
        unused = (
            k
            for k, title in enumerate(table.header)
            if k not in used and (title or table.sample(k))
        )
        order = [role.key for role in (*TABLES[self.name], *TABLES["stands"])]
        keys = sorted(self.taken, key=[*order, *self.taken].index)
        return Reading(
            table=self.name,
            file=table.place,
            layout=self.layout,
            columns={key: tuple(map(table.title, self._own(self.taken[key]))) for key in keys},
            unused=tuple(map(table.title, unused)),
            keys=self.keys,
            converted={table.title(k): how for k, how in sorted(table.converted.items())},
        )

    def _check_depth(self) -> None:
        """A column may seem to be missing only because the real header lies too deep."""
        if self._score and self.table.header_row:
            header.check_depth(self.table, self._score)

    def _matching(self, name: str | int) -> list[int]:
        """The columns at this position, or with this title as nearly as any has it."""
        titles = self.table.header
        if isinstance(name, int):
            return [name - 1] if name <= len(titles) else []
        found = titled(titles, name)
        if not found and self.cut_short:
            found = titled_in_short(self.table, name, [role.key for role in TABLES[self.name]])
        if not found and name in self._mentions and plain(name):  # it may leave out the unit
            return [k for k, title in enumerate(titles) if heading(title).name == plain(name)]
        return found

    def _refuse_rivals(self, role: Role, columns: Sequence[int]) -> None:
        if self.differ(columns):
            raise self.rivalry(role, columns)
