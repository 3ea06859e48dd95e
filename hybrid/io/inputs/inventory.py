"""The columns of the stands: their own, and those of a table of attributes that is joined on."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.io.inputs.identity import Identity
from hybrid.io.tables.grids import cell_text, typed_column
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.spelling import as_key, as_list, quoted
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import HARVESTABLE, STAND, TABLES, Role
from hybrid.model.base.arrays import Flags, Texts, packed
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import flag, loosely, meant_by_any, near_misses
from hybrid.model.base.thresholds import MAX_STANDS

ZONE = Role("zones")


class Column(NamedTuple):
    """A column of a table that has a row for each stand, in their order."""

    table: Table
    k: int

    @property
    def title(self) -> str:
        return self.table.title(self.k)


class Inventory:
    def __init__(self, own: Roles) -> None:
        self.sources = [own]

    def join(self, reader: Reader, path: Path, identity: Identity) -> None:
        """Add a table of attributes. A stand that it lacks has empty cells."""
        roles = reader.open(path, "attributes", MAX_STANDS)
        table, names = roles.table, identity.ids.names
        roles.layout = "a row for each stand"
        roles.stated |= {
            k: v for k, v in self.sources[0].stated.items() if k != STAND.key and isinstance(v, str)
        }
        roles.find_header([STAND.also(identity.title), *TABLES["stands"][1:]])
        stand = identity.rows(roles, strangers=True)
        table.reject_repeated_stands(stand, identity.ids)
        if (strangers := stand < 0).all():
            raise InputError(f"{table.place}: no row names a known stand")
        if strangers.any():
            cells = table.cells(roles.taken[STAND.key][0])
            some = listing([shown(cells[k]) for k in np.flatnonzero(strangers).tolist()])
            table.note(f"the rows of {some} are for no stand, and are not used.")
        rows, empty = dict(zip(stand.tolist(), table.rows, strict=True)), [""] * len(table.header)
        if lacking := [shown(name) for v, name in enumerate(names) if v not in rows]:
            table.note(f"it has no row for stand {listing(lacking)}.")
        table.rows = [rows.get(v) or (0, [*empty, name]) for v, name in enumerate(names)]
        self.sources.append(roles)

    def joined_columns(self) -> dict[str, NDArray[Any]]:
        return {
            title: typed_column(roles.table.cells(k))
            for roles in self.sources[1:]
            for k, title in enumerate(roles.table.header)
            if title and k not in (*roles.taken[STAND.key], *roles.parts(STAND))
        }

    def columns(self, zoned: Sequence[str]) -> dict[str, Texts]:
        """Every column by its title, and the `zoned` ones also by the names that limits use."""
        found: dict[str, Column] = {}
        for roles in self.sources:
            for k, title in enumerate(roles.table.header):
                if title and k not in roles.table.unreadable and k not in roles.ignored:
                    found.setdefault(title, Column(roles.table, k))
        for title in zoned:
            if column := self._zone_column(title):
                column.table.texts(column.k)  # it refuses what cannot be read
                found[title] = column
        return {title: packed(table.cells(k)) for title, (table, k) in found.items()}

    def _zone_column(self, title: str) -> Column | None:
        """The column of this title, or else the one that has the role of this name."""
        found = [(roles, k) for roles in self.sources if (k := roles.only(title)) is not None]
        found = found or [(r, r.taken[title][0]) for r in self.sources if r.taken.get(title)]
        for roles, k in found[:1]:
            roles.take(ZONE, dict.fromkeys([*roles.taken.get(ZONE.key, ()), k]))
        return self._only(found)

    def find(
        self, role: Role, fits: Callable[[Column], object] = lambda column: True
    ) -> Column | None:
        """The column for a role, in whichever table has it. Only a guess has to suit `fits`."""
        holders = self.sources
        if role.key in holders[0].stated:
            holders = [roles for roles in holders if roles.is_stated(role)] or holders[:1]

        def search(roles: Roles) -> int | None:
            return roles.find(role, lambda k: fits(Column(roles.table, k)))

        return self._only([(roles, k) for roles in holders if (k := search(roles)) is not None])

    def warn_unused(self, role: Role, meaning: str) -> None:
        """An inventory has many columns, so only one that might change a rule is worth a word."""
        for roles in self.sources:
            for k in roles.hinted(role)[:1]:
                line = self.sources[0].line(**{role.key: roles.mention(k)})
                roles.table.note(
                    f"column {roles.titles([k])} is not used. If it is {meaning}, write {line}."
                )

    def harvestable(self, allowed: Mapping[str, Any]) -> Flags:
        """The stands that may be cut. `allowed` has the values that columns must have."""
        may = np.ones(len(self.sources[0].table), bool)
        chosen = [self._titled(title) for title in allowed]
        for column, values in zip(chosen, allowed.values(), strict=True):
            may &= _among(column, as_list(values))

        marked = self.find(HARVESTABLE, lambda column: column.table.is_flags(column.k))
        if marked and not any(c.table is marked.table and c.k == marked.k for c in chosen):
            advice = f", or forest.harvestable must list what may be cut: {_example(marked)}"
            may &= marked.table.flags(marked.k, advice)
        for roles in self.sources:
            own = [column.k for column in chosen if column.table is roles.table]
            if own:
                roles.take(
                    HARVESTABLE, dict.fromkeys([*roles.taken.get(HARVESTABLE.key, ()), *own])
                )
            for k in roles.hinted(HARVESTABLE) if not (marked or chosen) else ():
                if len(set(roles.table.cells(k))) > 1:
                    example = _example(Column(roles.table, k))
                    roles.table.note(
                        f"column {roles.titles([k])} is not used, so every stand may be cut. If it "
                        f"is harvestable, set forest.harvestable = {example}; "
                        f"if not, write {roles.line(ignore=[roles.mention(k)])}."
                    )
        return may

    def _titled(self, title: str) -> Column:
        found = [(roles, k) for roles in self.sources if (k := roles.column(title)) is not None]
        if (column := self._only(found)) is None:
            raise self.sources[-1].absent(title, "forest.harvestable")
        return column

    def _only(self, found: list[tuple[Roles, int]]) -> Column | None:
        """The column that the two tables agree on."""
        if len(found) > 1:
            (own, j), (joined, k) = found
            if [*map(loosely, own.table.cells(j))] != [*map(loosely, joined.table.cells(k))]:
                raise InputError(
                    f"{joined.table.place}: its column {joined.titles([k])} differs from the "
                    f"stands' own; write {own.line(ignore=[own.mention(j)])}, or "
                    f"{joined.line(ignore=[joined.mention(k)])}"
                )
        return next((Column(roles.table, k) for roles, k in found), None)


def _among(column: Column, values: Any) -> Flags:
    cells = column.table.texts(column.k)
    distinct, lacking = [*dict.fromkeys(cells)], []
    wanted, unmet = meant_by_any(values, distinct, any_case=True)
    for text in map(cell_text, unmet):
        near = difflib.get_close_matches(text, distinct[:1000], 1, 0.5)
        has = (
            f"did you mean {shown(near[0])}?"
            if near
            else f"it has {listing([*map(shown, distinct)])}."
        )
        lacking.append(
            f"no stand has {column.title} {shown(text)}, as forest.harvestable lists; {has}"
        )
    if not wanted:
        raise InputError(*(f"{column.table.place}: {cause}" for cause in lacking))
    if missed := near_misses(wanted, distinct):
        lacking.append(
            f"forest.harvestable leaves out {column.title} {listing([*map(shown, missed)])}, "
            "which looks like a value that it lists."
        )
    for cause in lacking:
        column.table.note(cause)
    return np.array([cell in wanted for cell in cells], bool)


def _example(column: Column) -> str:
    cells = column.table.sample(column.k)
    likely = next((cell for cell in cells if flag(cell)), cells[0] if cells else "...")
    return f"{{ {as_key(column.title)} = [{quoted(likely)}] }}"
