"""The stands file: a table, or polygons with attributes."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hybrid.io import fmos, polygons, units
from hybrid.io.identity import Identity, identify
from hybrid.io.inventory import Column, Inventory
from hybrid.io.periods import period_of
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import (
    AGE,
    AREA,
    CURVE,
    GREENUP,
    LAST_CUT,
    REFERS_TO,
    STAND,
    TABLES,
)
from hybrid.io.totals import drop_totals
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.errors import InputError, OpenQuestion, listing, naming
from hybrid.model.forest import SQUARE_METRES, Shapes
from hybrid.model.limits import FIRST_YEAR, MAX_STANDS
from hybrid.model.problem import check_size
from hybrid.model.settings import Plan

Aged = Literal["none", "harvestable", "all"]  # the stands whose age a rule or a curve uses

_UNITS = {"hectares": 1e4, "acres": SQUARE_METRES["acre"], "square metres": 1.0}
_UNITS |= {"square feet": 0.09290304, "square kilometres": 1e6}


@dataclass
class Stands:
    """Columns in stand order. Where the log has faults, they may hold NaN.

    `edges` are those measured on a map.
    """

    roles: Roles
    identity: Identity
    area: Floats
    age: Floats | None
    harvestable: Flags
    last_cut: Floats | None
    greenup: Floats | None
    curve: Column | None
    edges: Ints | None = None
    shapes: Shapes | None = None

    @property
    def ids(self) -> Ids:
        return self.identity.ids


def open_stands(reader: Reader, path: Path) -> tuple[Roles, "polygons.Layer | None"]:
    """The stands as a table with its header, and their layer if they are polygons."""
    if fmos.is_fmos(path):
        roles, layer = reader.roles(fmos.stands_table(reader, path), "stands"), None
    elif not polygons.is_polygon_file(path):
        roles, layer = reader.open(path, "stands", MAX_STANDS), None
        roles.find_header([AREA, *(role for role in TABLES["stands"] if role is not AREA)])
    else:
        layer = polygons.read_layer(
            path,
            layer=reader.forest.get("layer"),
            crs=reader.forest.get("crs"),
            encoding=reader.setting("encoding", "stands"),
        )
        roles = reader.from_layer(layer, "stands", "feature")
    roles.layout = "a row for each stand" if layer is None else "a polygon for each stand"
    if not 0 < (count := len(roles.table)) <= MAX_STANDS:
        raise InputError(f"{roles.table.place}: it has {count:,} stands, not 1 to {MAX_STANDS:,}")
    return roles, layer


def read_stands(reader: Reader, files: Mapping[str, Path], plan: Plan | None, aged: Aged) -> Stands:
    roles, layer, measurable = _open(reader, files)
    table, unit = roles.table, reader.forest.get("area_unit", "ha")
    with naming(table.place):
        check_size(len(table), plan.periods if plan else 1)
    inventory = Inventory(roles)
    own_ids = STAND.key in roles.stated or roles.column(STAND.key) is not None
    id_column = roles.find(STAND) if own_ids else None
    if layer is None and (AREA.key not in roles.stated or roles.is_stated(AREA)):
        likely = [*roles.named(STAND), None][0] if id_column is None else id_column
        if found := _area_column(inventory, unit):
            drop_totals(table, likely, found.k)
    asked = [given[REFERS_TO] for given in reader.columns.values() if REFERS_TO in given]
    identity = identify(roles, id_column, asked)
    if "attributes" in files:
        inventory.join(reader, files["attributes"], identity)
    area = _area_column(inventory, unit) if layer is None or AREA.key in roles.stated else None
    if area is None and layer is None:
        raise roles.lacks("a column 'area'", AREA)
    curve = inventory.find(CURVE) if "curves" in files or CURVE.key in roles.stated else None
    if curve and "curves" in files:
        curve.table.texts(curve.k, needed=False)
    harvestable = inventory.harvestable(reader.forest.get("harvestable", {}))
    stands = Stands(
        roles=roles,
        identity=identity,
        area=np.zeros(len(table)) if area is None else area.table.numbers(area.k, least=0),
        age=_ages(inventory, harvestable, aged),
        harvestable=harvestable,
        last_cut=_last_cuts(inventory, plan),
        greenup=_greenups(inventory),
        curve=curve,
    )
    if area:
        units.check_area(*area, unit)
    _warn_unused(inventory)
    if layer is not None and measurable:
        _measure(stands, layer, reader.forest, area is not None, "adjacency" not in files)
    if stands.shapes and (joined := inventory.joined_columns()):
        own = stands.shapes.attributes
        added = {f"{title}_joined" if title in own else title: v for title, v in joined.items()}
        stands.shapes = replace(stands.shapes, attributes={**own, **added})
    return stands


def _open(reader: Reader, files: Mapping[str, Path]) -> tuple[Roles, "polygons.Layer | None", bool]:
    """A map from which nothing has to be measured need not say where on earth it is."""
    try:
        return *open_stands(reader, files["stands"]), True
    except OpenQuestion as question:
        spared = "adjacency" in files and AREA.key in reader.columns.get("stands", {})
        if question.key != "crs" or "crs" in reader.forest or not spared:
            raise
        reader.log.notes.append(f"{question}. Until then, its shapes are not used.")
    reader.forest = {**reader.forest, "crs": "local"}
    return *open_stands(reader, files["stands"]), False


def _area_column(inventory: Inventory, unit: str) -> Column | None:
    own = inventory.find(AREA, lambda column: units.area_unit(column.title) == unit)
    return own or inventory.find(AREA)


def _ages(inventory: Inventory, harvestable: Flags, aged: Aged) -> Floats | None:
    roles, column = inventory.sources[0], None
    optional = aged == "none" and AGE.key not in roles.stated
    with suppress(*[InputError] * optional):
        column = inventory.find(AGE)
    if column is None:
        if aged != "none":
            roles.table.log.faults += roles.lacks(
                "a column 'age', for curves and age rules", AGE
            ).problems
        return None
    table, k = column
    needed = harvestable if aged == "harvestable" else aged == "all"
    age = table.numbers(k, least=0, needed=needed)
    if aged != "none":
        units.check_age(table, k)
    elif np.isnan(age).any():
        next(source for source in inventory.sources if source.table is table).taken.pop(AGE.key)
        if odd := [cell for cell, x in zip(table.cells(k), age, strict=True) if cell and x != x]:
            table.note(
                f"{column.title} is not used: no rule needs it, and {shown(odd[0])} is no age."
            )
        return None
    return age


def _last_cuts(inventory: Inventory, plan: Plan | None) -> Floats | None:
    def as_periods(column: Column) -> Floats:
        given = column.table.numbers(column.k, needed=False)
        dated = plan and plan.start_year is not None
        return (
            np.where(given >= FIRST_YEAR, period_of(given, plan), given)
            if plan and dated
            else given
        )

    def fits(column: Column) -> bool:
        given = column.table.numbers(column.k, needed=False)
        years_ago = units.is_in_years(column.title) and (given < FIRST_YEAR).any()
        return not (years_ago or (as_periods(column) > 0).any() or np.isnan(given).all())

    if (column := inventory.find(LAST_CUT, fits)) is None:
        return None
    table, k = column
    given = table.numbers(k, whole=True, optional=True)
    periods = np.where(np.isnan(given), np.nan, as_periods(column))
    table.reject(
        periods > 0,
        lambda row: (
            f"{column.title} is '{given[row]:g}'; it must be a period, 0 or less, or a year "
            "before plan.start_year"
        ),
    )
    if units.is_in_years(column.title) and (given < FIRST_YEAR).any():
        table.note(
            f"{shown(column.title)} is in years, but values under {FIRST_YEAR} are read as periods."
        )
    return periods


def _greenups(inventory: Inventory) -> Floats | None:
    def fits(column: Column) -> bool:
        return not units.is_in_years(column.title) and column.table.is_numeric(column.k)

    if (column := inventory.find(GREENUP, fits)) is None:
        return None
    if units.is_in_years(column.title):
        column.table.note(f"{shown(column.title)} is in years, but is read as periods.")
    return column.table.numbers(column.k, least=1, whole=True, optional=True)


def _warn_unused(inventory: Inventory) -> None:
    """An inventory has many columns, so only those that might change a rule are worth a word."""
    for role, meaning in (
        (LAST_CUT, "the period of the last cut"),
        (GREENUP, "a number of periods"),
    ):
        if not any(role.key in roles.taken for roles in inventory.sources):
            for roles in inventory.sources:
                for k in roles.hinted(role)[:1]:
                    line = inventory.sources[0].line(**{role.key: roles.mention(k)})
                    roles.table.note(
                        f"column {roles.titles([k])} is not used. If it is {meaning}, write {line}."
                    )
    for roles in inventory.sources:
        if "feature" not in roles.table.row_word:
            roles.warn_unused(lambda k: False)


def _measure(
    stands: Stands, layer: "polygons.Layer", forest: Mapping[str, Any], stated: bool, alone: bool
) -> None:
    """The map is `alone` if no file lists the neighbours, and the area may be `stated`."""
    table, unit = stands.roles.table, forest.get("area_unit", "ha")
    try:
        measured = polygons.measure(
            layer,
            stands.ids.names,
            distance=forest.get("adjacency_distance", 0.1),
            corners=forest.get("corners", True),
            thorough=alone,
        )
    except InputError as error:
        if alone or not stated:
            raise
        table.log.notes.append(f"{error}. Until then, its shapes are not used.")
        return
    table.log.notes += measured.warnings
    stands.edges, stands.shapes = measured.edges, measured.shapes
    true = measured.square_metres / SQUARE_METRES[unit]
    if not stated:
        stands.area = true
        return
    both = (true > 0) & (stands.area > 0)
    ratio = float(np.median(stands.area[both] / true[both])) if both.any() else 1.0
    off = (true > 0) & (np.abs(stands.area - true) > np.maximum(1, 0.02 * true))
    if not 0.8 < ratio < 1.25:
        like = [u for u, size in _UNITS.items() if 0.9 < ratio * size / SQUARE_METRES[unit] < 1.1]
        table.note(
            f"the stated area is typically {ratio:.4g} times the geometry's, in {unit}"
            f"{f', as if its unit were {like[0]}' if like else ''}. The stated area is used: "
            "check forest.area_unit, or take area out of [forest.columns]."
        )
    elif off.any():
        names = listing([stands.ids.names[k] for k in np.flatnonzero(off).tolist()])
        table.note(f"the stated area of stand {names} is over 1 {unit} from the geometry's.")
