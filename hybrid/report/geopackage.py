"""schedule.gpkg: `stands` and `openings`, styled for QGIS, and `actions` for prescriptions."""

import shutil
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
from pyogrio.raw import write
from pyogrio.util import vsi_path

from hybrid.io.polygons.repair import Geometries
from hybrid.io.polygons.writing import Columns, storable, texts, unused, write_layer
from hybrid.io.results.activity import action_table
from hybrid.model.forest import Shapes
from hybrid.report import palette
from hybrid.report.account import Account
from hybrid.report.templating import render
from hybrid.report.wording import stand_ids


def write_geopackage(account: Account, shapes: Shapes, path: Path) -> None:
    """Write the layers in the input's CRS. Where names clash, the user's keep theirs."""
    path.unlink(missing_ok=True)
    if vsi_path(str(path)) == str(path):
        _write_layers(account, shapes, path)
        return
    # pyogrio would take this path, with its "!" or ";", for a place in an archive or a URL.
    with TemporaryDirectory(prefix="hybrid-", ignore_cleanup_errors=True) as scratch:
        _write_layers(account, shapes, Path(scratch, path.name))
        shutil.copyfile(Path(scratch, path.name), path)


def _write_layers(account: Account, shapes: Shapes, path: Path) -> None:
    stands, period = _stand_columns(account, shapes.attributes)
    openings = _dissolve(shapes.geometry, [opening.stands for opening in account.openings])
    shape_of_stands = write_layer(path, "stands", stands, shapes.geometry, shapes.crs)
    shape_of_openings = write_layer(
        path, "openings", _opening_columns(account), openings, shapes.crs
    )
    if account.prescribed:
        stand = account.outcome.stand[account.outcome.is_work]
        write_layer(path, "actions", _action_columns(account), shapes.geometry[stand], shapes.crs)
    _write_styles(path, account.span, period, [shape_of_stands, shape_of_openings])


def _write_styles(path: Path, span: range, period: str, geometry_columns: list[str]) -> None:
    """The table in which QGIS looks for each layer's default style."""
    colours = palette.period_colours(len(span))
    fills = [(t, f"Period {t}", colours[t - 1]) for t in span]
    lines = [
        ("within", "Within the limit", "#333333"),
        ("alone", "Oversize stand, cut alone", "#333333"),
        ("existing", "Cut before the plan", palette.BAND),
        ("over", "Over the limit", palette.BROKEN),
    ]
    styles = {
        "f_table_catalog": ["", ""],
        "f_table_schema": ["", ""],
        "f_table_name": ["stands", "openings"],
        "f_geometry_column": geometry_columns,
        "styleName": ["Harvest period", "Opening size"],
        "styleQML": [
            render("style.qml", field=period, classes=fills, other=palette.UNCUT, filled=True),
            render("style.qml", field="kind", classes=lines, other=None, filled=False),
        ],
        **{name: ["", ""] for name in ("styleSLD", "description", "owner", "ui")},
    }
    columns = {name: texts(cells) for name, cells in styles.items()}
    columns["useAsDefault"] = np.ones(2, bool)
    columns["update_time"] = np.full(2, np.datetime64("now", "s"))
    write(
        path,
        None,
        list(columns.values()),
        list(columns),
        layer="layer_styles",
        driver="GPKG",
        layer_options={"FID": "id"},
        gdal_tz_offsets={"update_time": np.full(2, 100)},  # GDAL's code for UTC
    )


def _stand_columns(account: Account, attributes: Columns) -> tuple[Columns, str]:
    """The user's columns and then ours, and the name that the period ended up with."""
    forest = account.problem.forest
    columns = storable(attributes)
    ours = {
        "stand_id": texts(forest.ids),
        "period": np.ma.masked_equal(account.cut.astype(np.int32), 0),
        "block": texts(account.block_names),
        f"area_{forest.area_unit}": forest.area,
        "age_at_cut": account.outcome.age_at_first_cut,
        "volume": account.volume,
        "value": account.value,
        "opening_area": account.opening_area,
        "broken_rules": texts(
            ", ".join(account.broken.get(k, ())) or None for k in range(len(forest))
        ),
    }
    if account.prescribed:
        outcome = account.outcome
        ours |= {
            "prescription": texts(outcome.names(account.schedule)),
            "clearcuts": outcome.clearcut.sum(axis=1, dtype=np.int32),
            "last_period": np.ma.masked_equal(outcome.latest_cut[:, -1].astype(np.int32), 0),
            "thinnings": account.thinning_counts.astype(np.int32),
        }
    if "stand_id" in columns and tuple(map(str, columns["stand_id"].tolist())) == forest.ids:
        del ours["stand_id"]
    names = {name: unused(name, columns, "plan_{}") for name in ours}
    return columns | {names[name]: cells for name, cells in ours.items()}, names["period"]


def _action_columns(account: Account) -> Columns:
    columns = {"block": texts(account.block_of.get(action[:2]) for action in account.actions)}
    for name, cells in action_table(account.outcome).items():
        columns[unused(name, columns)] = texts(cells) if isinstance(cells, list) else cells
    return {**{name: columns[name] for name in [*columns][1:6]}, **columns}


def _opening_columns(account: Account) -> Columns:
    forest, openings = account.problem.forest, account.openings
    return {
        "period": np.array([opening.period for opening in openings], np.int32),
        f"area_{forest.area_unit}": np.array([opening.area for opening in openings], float),
        "kind": texts(opening.kind for opening in openings),
        "stands": np.array([len(opening.stands) for opening in openings], np.int32),
        "stand_ids": texts(stand_ids(opening.stands, forest) for opening in openings),
    }


def _dissolve(geometry: Geometries, groups: list[list[int]]) -> Geometries:
    """The union of each group. An opening that lasts several periods is worked out once."""
    by_size: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for group in set(map(tuple, groups)):
        by_size[len(group)].append(group)
    unions: dict[tuple[int, ...], object] = {}
    for size, alike in by_size.items():
        table = geometry[np.array(alike)]
        merged = table[:, 0] if size == 1 else shapely.union_all(table, axis=1)
        unions.update(zip(alike, merged, strict=True))
    return np.array([unions[tuple(group)] for group in groups], object)
