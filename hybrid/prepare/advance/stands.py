"""The stands as they are now, with all their columns."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.io.files.cells import as_text, figures, write_csv
from hybrid.io.inputs.units import unit_in
from hybrid.io.polygons.writing import texts, unused, write_stands
from hybrid.io.tables.grids import column_cells
from hybrid.io.tables.headings import plain
from hybrid.io.tables.vocabulary import (
    AGE,
    AREA,
    CURVE,
    GREENUP,
    HARVESTABLE,
    LAST_CUT,
    NEXT_CURVE,
    PAST_CUTS,
    STAND,
    UNITS,
    Role,
)
from hybrid.model.base.arrays import Flags
from hybrid.model.base.thresholds import FIRST_YEAR
from hybrid.model.limits.limit import Limit
from hybrid.model.limits.zones import column_of
from hybrid.model.prescriptions.growth import NO_CURVE
from hybrid.prepare.advance.past import Past
from hybrid.prepare.tables import DIGITS, map_columns

FILES = MAP, TABLE, DATABASE = "stands.gpkg", "stands.csv", "stands.sqlite"
_ORIGINAL = "original_{}"  # the title of a column as it was before any advance


class Stands:
    """`columns` has a row for each stand, and `roles` is their [forest.columns] section.

    `age`, `last_cut` and `harvestable` are what a reader must find there.
    """

    def __init__(self, past: Past) -> None:
        self._past, problem, forest = past, past.problem, past.problem.forest
        self._forest, self.roles = forest, dict[str, Any]()
        readings = [own for own in problem.readings if own.table in ("stands", "attributes")]
        self._read = {k: titles for own in readings[::-1] for k, titles in own.columns.items()}
        self._converted = {title for own in readings for title in own.converted}
        self._ignored = list[str]()
        if forest.shapes is None:
            real = {t for r in readings for own in (r.unused, *r.columns.values()) for t in own}
            own = [title for title in forest.columns if title in real or not readings]
            self.columns = {title: texts(forest.columns[title].tolist()) for title in own}
        else:
            titles, self.columns = map_columns(forest, forest.shapes)
            self._ignored = [new for old, new in titles.items() if old not in forest.columns]
        self.age = None if forest.age is None else past.ages()[:, -1]
        self.last_cut = past.last_cuts()[:, -1] - past.passed
        self.harvestable = forest.harvestable & ~self._spent()
        self._put_roles()

    def _put_roles(self) -> None:
        forest, source, read = self._forest, self._past.problem.source, self._read
        self._put(STAND, texts(forest.ids), self._cells(STAND) == [*forest.ids])
        if forest.shapes is None or AREA.key in read or not source:
            self._put(AREA, forest.area, "area_scale" not in source)
        if self.age is not None:  # a title such as AGE_2015 would no longer be true
            self._put(AGE, self.age, not any(map(str.isdigit, "".join(read.get(AGE.key, ())))))
        if "curves" in source:
            self._put_curves()
        if HARVESTABLE.key in read or not self.harvestable.all():
            is_flag = (
                read.get(HARVESTABLE.key) == (HARVESTABLE.key,) and "harvestable" not in source
            )
            self._put(HARVESTABLE, self.harvestable.astype(np.int32), is_flag)
        if LAST_CUT.key in read or not np.isnan(self.last_cut).all():
            years = (cell.isdecimal() and int(cell) >= FIRST_YEAR for cell in self._cells(LAST_CUT))
            self._put(LAST_CUT, self.last_cut, not (self._has_unit(LAST_CUT) or any(years)))
        if GREENUP.key in read or forest.greenup.any():
            greenup = np.where(forest.greenup > 0, forest.greenup, np.nan)
            self._put(GREENUP, greenup, not self._has_unit(GREENUP))

    def _cuts_once(self) -> bool:
        source, most = self._past.problem.source, self._past.problem.plan.max_cuts
        return "curves" in source and "treatments" not in source and (most or 1) <= 1

    def _spent(self) -> Flags:
        """The stands on curves that have had the only treatment that they may have."""
        return np.any(self._past.clearcut, axis=1) & self._cuts_once()

    def _put_curves(self) -> None:
        past, growth = self._past, self._past.problem.catalogue.growth
        curves, regrowth = texts(self._cells(CURVE)), self._cells(NEXT_CURVE)
        if growth is not None and past.curve is not None:
            moved = np.flatnonzero((past.curve != growth.curve) & (past.curve != NO_CURVE))
            curves[moved] = [growth.names[c] for c in past.curve[moved].tolist()]
        else:  # one cut is all that is planned, so no reader has looked for that column
            stated = past.problem.source.get("columns", {}).get(NEXT_CURVE.key, NEXT_CURVE.key)
            title = next((t for t in self._forest.columns if plain(t) == plain(str(stated))), None)
            regrowth = [] if title is None else self._forest.columns[title].tolist()
            self._read |= {} if title is None else {NEXT_CURVE.key: (title,)}
            for v in np.flatnonzero(np.any(past.clearcut | past.lost, axis=1)) if regrowth else ():
                curves[v] = regrowth[v] or curves[v]
        self._put(CURVE, curves)
        if regrowth:
            self._put(NEXT_CURVE, texts(regrowth))
        if growth is not None and not self._cuts_once():
            before = 0 if growth.past_cuts is None else growth.past_cuts
            self._put(PAST_CUTS, (before + past.clearcut.sum(axis=1)).astype(np.int32))
        elif cells := self._cells(PAST_CUTS):
            self._put(PAST_CUTS, texts(cells))

    def _cells(self, role: Role) -> list[str]:
        titles = self._read.get(role.key, ())
        known = len(titles) == 1 and titles[0] in self._forest.columns
        return self._forest.columns[titles[0]].tolist() if known else []

    def _has_unit(self, role: Role) -> bool:
        return any(any(unit_in(title)) for title in self._read.get(role.key, ()))

    def _put(self, role: Role, cells: NDArray[Any], in_place: bool = True) -> None:
        """Into the column that had the role, if its title still fits; or under the role's name."""
        problem, (title, *others) = self._past.problem, self._read.get(role.key, ("",))
        sections = problem.source.get("columns", {}), problem.columns.get("attributes", {})
        stated = any(own.get(UNITS) for own in sections) and cells.dtype != object
        fits = in_place and not (others or stated or title in {*self._converted, *self._ignored})
        if not (fits and title in self.columns and title not in self.roles.values()):
            title = role.key
            for old in [old for old in self.columns if plain(old) == plain(title)]:
                new = unused(_ORIGINAL.format(old), self.columns)
                self.columns = {new if t == old else t: own for t, own in self.columns.items()}
                self.roles = {key: new if t == old else t for key, t in self.roles.items()}
                self._ignored = [new if t == old else t for t in self._ignored]
        elif cells.dtype == object and column_cells(self.columns[title]) == cells.tolist():
            cells = self.columns[title]  # a map's numbers stay numbers
        self.columns[title], self.roles[role.key] = cells, title

    def zoned(self, limit: Limit) -> Limit:
        """A limit that counts the same stands, though their ages and curves have moved on."""
        titles = {title: self._as_it_was(title) for title in limit.columns}
        where = limit.where and {titles[title]: own for title, own in limit.where.items()}
        return replace(limit, by=limit.by and titles[limit.by], where=where)

    def _as_it_was(self, title: str) -> str:
        cells = column_of(self._forest, title).tolist()
        likely = title, *(own for own in self.columns if plain(own).endswith(plain(title)))
        for own in likely:
            readable = own in self.columns and own not in self._ignored
            if readable and _as_cells(self.columns[own]) == cells:
                return own
        new = unused(_ORIGINAL.format(title), self.columns)
        self.columns[new] = texts(cell or None for cell in cells)
        return new

    def write(self, folder: Path) -> dict[str, Any]:
        """Returns the keys of [forest] that name the file and its columns."""
        ids = self.roles[STAND.key]
        columns = {ids: self.columns[ids], **self.columns}
        if (shapes := self._forest.shapes) is not None:
            write_stands(folder / (name := MAP), columns, shapes.geometry, shapes.crs)
        else:
            name = _write_table(folder, {title: _as_cells(own) for title, own in columns.items()})
        ignored = [title for title in self._ignored if plain(title)]
        return {"stands": name, "columns": self.roles | ({"ignore": ignored} if ignored else {})}


def _as_cells(column: NDArray[Any]) -> list[str]:
    is_plain = column.dtype == float and not np.ma.isMaskedArray(column)
    return figures(column, DIGITS) if is_plain else column_cells(column)


def _write_table(folder: Path, columns: dict[str, list[str]]) -> str:
    """A guard against formulas would change an id or a zone, so such texts go in a database."""
    rows, words = zip(*columns.values(), strict=True), {*columns}.union(*columns.values())
    if all(as_text(word) == word for word in words):
        write_csv(folder / TABLE, [*columns], rows, words)
        return TABLE
    titles = ", ".join('"{}" TEXT'.format(title.replace('"', '""')) for title in columns)
    with closing(sqlite3.connect(folder / DATABASE)) as database, database:
        database.execute(f"CREATE TABLE stands ({titles})")
        database.executemany(f"INSERT INTO stands VALUES ({', '.join('?' * len(columns))})", rows)
    return DATABASE
