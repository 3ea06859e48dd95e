"""The columns of the pieces, and the keys of a scenario that speak of them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.io.inputs.units import to_area, to_years
from hybrid.io.polygons.writing import texts, unused
from hybrid.io.tables.grids import column_cells
from hybrid.io.tables.headings import plain
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Log, Table
from hybrid.io.tables.vocabulary import AGE, AREA, HARVESTABLE, STAND, TABLES, UNITS
from hybrid.model.forest import SQUARE_METRES, Shapes
from hybrid.model.limits.zones import column_of
from hybrid.model.problem import Problem
from hybrid.prepare.split.pieces import Pieces
from hybrid.prepare.tables import map_columns

PARENT, SHARE = "parent_id", "parent_share"
_DRIFT = 1e-7  # of a stand's area


class Attributes:
    """`columns` has a row for each piece, and `roles` is their [forest.columns] section."""

    def __init__(self, problem: Problem, shapes: Shapes, pieces: Pieces) -> None:
        self._problem, self._pieces, forest = problem, pieces, problem.forest
        self._titles, self._own = map_columns(forest, shapes)
        self._cells = {title: column_cells(cells) for title, cells in self._own.items()}
        ours = STAND.key, PARENT, SHARE
        self._set_aside(ours)
        self.roles = self._roles()
        if AGE.key in self.roles and self._own[self.roles[AGE.key]].dtype == object:
            years = to_years(*self._titled(self.roles[AGE.key]), problem.plan)
            self._own[self.roles[AGE.key]] = np.asarray(forest.age) / years  # it may have commas
        added = texts(pieces.ids), texts(forest.names(pieces.parent)), pieces.share
        self.columns: dict[str, NDArray[Any]] = dict(zip(ours, added, strict=True))
        self.columns |= {title: cells[pieces.parent] for title, cells in self._own.items()}
        self._share_area()

    @property
    def harvestable(self) -> dict[str, Any]:
        """forest.harvestable, with the columns' new titles."""
        given = self._problem.source.get("harvestable", {})
        return {self._like(self._title_of(name)): values for name, values in given.items()}

    def limit(self, stated: Mapping[str, Any]) -> dict[str, Any]:
        """A limit's keys, with the columns' new titles."""
        new = dict(stated)
        if "by" in new:
            new["by"] = self._like(new["by"])
        if "where" in new:
            new["where"] = {self._like(title): values for title, values in new["where"].items()}
        return new

    def _set_aside(self, ours: Iterable[str]) -> None:
        """Free these titles. The old ids need no second column beside the parent's."""
        ids = [*self._problem.forest.ids]
        for title, new in [*self._titles.items()]:
            if new.casefold() in ours:
                cells, values = self._cells.pop(new), self._own.pop(new)
                self._titles[title] = PARENT
                if cells != ids:
                    other = self._titles[title] = unused(new, [*self._own, *ours])
                    self._cells[other], self._own[other] = cells, values

    def _roles(self) -> dict[str, Any]:
        """Every role is stated, since the new columns could change a guess."""
        problem, found = self._problem, dict[str, Any]()
        chosen = {self._title_of(name) for name in problem.source.get("harvestable", {})}
        for reading in (r for r in problem.readings if r.table in ("stands", "attributes")):
            for role in TABLES["stands"][1:]:
                for title in reading.columns.get(role.key, ()):
                    if role is not HARVESTABLE or title not in chosen:
                        found[role.key] = self._titles[title]
        unread = [new for title, new in self._titles.items() if title not in problem.forest.columns]
        ignored = [new for new in unread if new != PARENT and plain(new)]
        sections = problem.source.get("columns", {}), problem.columns.get("attributes", {})
        if units := {title: unit for own in sections for title, unit in own.get(UNITS, {}).items()}:
            found[UNITS] = units
        return {STAND.key: STAND.key, **found, **({"ignore": ignored} if ignored else {})}

    def _share_area(self) -> None:
        """A stated area is shared out. A measured one is stated, if the pieces would change it.

        They do where a long side is straight on the map and bent on the ground.
        """
        pieces, forest = self._pieces, self._problem.forest
        measured = pieces.square_metres / SQUARE_METRES[forest.area_unit]
        if AREA.key in self.roles or not np.allclose(measured, pieces.area, _DRIFT, 0):
            title = self.roles.setdefault(
                AREA.key, unused(f"area_{forest.area_unit}", self.columns)
            )
            unit = {"area_unit": forest.area_unit, **self.area_scale}
            self.columns[title] = pieces.area / to_area(*self._titled(title), unit)

    def _titled(self, title: str) -> tuple[Table, int]:
        """A column with no cells, for the unit in which the pieces' file will be read."""
        return Table("", [], Log(), header=[title], units=self.roles.get(UNITS, {})), 0

    @property
    def area_scale(self) -> dict[str, float]:
        """forest.area_scale, if the pieces need it."""
        source = self._problem.source
        stated = AREA.key in source.get("columns", {}) and "area_scale" in source
        return {"area_scale": source["area_scale"]} if stated else {}

    def _title_of(self, name: str) -> str:
        """The title of the column that the scenario means by a name."""
        titles = [*self._problem.forest.columns]
        roles = Roles(Table("", [], Log(), header=titles), "stands", {})
        roles.cut_short = True
        return name if (k := roles.column(name)) is None else titles[k]

    def _like(self, title: str) -> str:
        """The new title of a column that the scenario may have known by another name."""
        if title in self._titles:
            return self._titles[title]
        cells = column_of(self._problem.forest, title).tolist()
        return next((new for new, own in self._cells.items() if own == cells), PARENT)
