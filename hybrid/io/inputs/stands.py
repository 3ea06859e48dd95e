"""The stands file: a table, or polygons with attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.io import polygons
from hybrid.io.inputs import fmos, units
from hybrid.io.inputs.ages import Aged, read_ages, read_greenups, read_last_cuts, read_past_cuts
from hybrid.io.inputs.identity import Identity, identify
from hybrid.io.inputs.inventory import Column, Inventory
from hybrid.io.inputs.totals import drop_totals
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.vocabulary import (
    AREA,
    CURVE,
    NEXT_CURVE,
    REFERS_TO,
    STAND,
    TABLES,
)
from hybrid.model.base.arrays import Flags, Floats, Ints, Texts
from hybrid.model.base.errors import InputError, OpenQuestion, listing, naming
from hybrid.model.base.thresholds import MAX_STANDS
from hybrid.model.forest import SQUARE_METRES, Shapes
from hybrid.model.problem import check_size
from hybrid.model.settings import Plan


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
    next_curve: Column | None = None
    past_cuts: Ints | None = None
    columns: Mapping[str, Texts] | None = None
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


def read_stands(
    reader: Reader,
    files: Mapping[str, Path],
    plan: Plan | None,
    aged: Aged,
    regrows: bool = False,
    zoned: Sequence[str] = (),
) -> Stands:
    """If a stand `regrows` within the plan, it may do so on another curve.

    `zoned` has the columns that limits name.
    """
    roles, layer, measurable = _open(reader, files)
    forest, inventory = reader.forest, Inventory(roles)
    with naming(roles.table.place):
        check_size(len(roles.table), plan.periods if plan else 1)
    # A stored schedule may use row numbers, so no other title makes a column the ids unasked.
    has_ids = STAND.key in roles.stated or roles.column(STAND.key) is not None
    roles.join(STAND)
    id_column = roles.find(STAND) if has_ids else None
    has_area = layer is None and (AREA.key not in roles.stated or roles.is_stated(AREA))
    if has_area and (column := _area_column(inventory, forest)):
        labels = next(iter(roles.named(STAND)), None) if id_column is None else id_column
        drop_totals(roles.table, labels, column.k)
    asked = [given[REFERS_TO] for given in reader.columns.values() if REFERS_TO in given]
    identity = identify(roles, id_column, asked)
    if "attributes" in files:
        inventory.join(reader, files["attributes"], identity)
    stated = layer is None or AREA.key in roles.stated
    harvestable = inventory.harvestable(forest.get("harvestable", {}))
    stands = Stands(
        roles=roles,
        identity=identity,
        area=_read_areas(inventory, forest) if stated else np.zeros(len(roles.table)),
        age=read_ages(inventory, harvestable, aged, plan),
        harvestable=harvestable,
        last_cut=read_last_cuts(inventory, plan),
        greenup=read_greenups(inventory, plan),
        curve=inventory.find(CURVE) if "curves" in files or CURVE.key in roles.stated else None,
        next_curve=inventory.find(NEXT_CURVE) if regrows else None,
        past_cuts=read_past_cuts(inventory) if "curves" in files else None,
    )
    stands.columns = inventory.columns(zoned)
    for source in inventory.sources:
        source.check_units()
        source.warn_untitled()
    if layer is not None and measurable:
        _measure(stands, layer, forest, stated, alone="adjacency" not in files)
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


def _area_column(inventory: Inventory, forest: Mapping[str, Any]) -> Column | None:
    """Of areas in several units, that in the scenario's."""
    unit = forest.get("area_unit", "ha")
    own = inventory.find(AREA, lambda column: units.area_unit(column.title) == unit)
    return own or inventory.find(AREA)


def _read_areas(inventory: Inventory, forest: Mapping[str, Any]) -> Floats:
    if (column := _area_column(inventory, forest)) is None:
        raise inventory.sources[0].lacks("a column 'area'", AREA)
    return column.table.numbers(column.k, least=0) * units.to_area(*column, forest)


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
        size = SQUARE_METRES[unit] / ratio
        plural = {"ha": "hectares", "acre": "acres"}
        like = [plural.get(u, u) for u, other in units.SIZES.items() if 0.9 < other / size < 1.1]
        table.note(
            f"the stated area is typically {ratio:.4g} times the geometry's, in {unit}"
            f"{f', as if its unit were {like[0]}' if like else ''}. The stated area is used: "
            "check forest.area_unit or forest.area_scale, or take area out of [forest.columns]."
        )
    elif off.any():
        names = listing([stands.ids.names[k] for k in np.flatnonzero(off).tolist()])
        table.note(f"the stated area of stand {names} is over 1 {unit} from the geometry's.")
