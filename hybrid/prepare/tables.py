"""The tables that name stands, written again for a new scenario."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.io.files.cells import as_text, figures, write_csv
from hybrid.io.inputs.units import unit_in
from hybrid.io.polygons.writing import storable, texts
from hybrid.io.tables.grids import column_cells
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.forest import Forest, Shapes
from hybrid.model.prescriptions.catalogue import Catalogue

DIGITS = 15  # so that the pieces of a stand add up to it


class Heirs(NamedTuple):
    """The new scenario's stands. Each has a `share` of its `parent`, a place among the old."""

    ids: Sequence[str]
    parent: Ints
    share: Floats

    @classmethod
    def same(cls, forest: Forest) -> "Heirs":
        return cls(forest.ids, np.arange(len(forest)), np.ones(len(forest)))


def map_columns(forest: Forest, shapes: Shapes) -> tuple[dict[str, str], dict[str, NDArray[Any]]]:
    """The title under which each of a map's columns can be stored, and the columns by those."""
    columns = storable(shapes.attributes)
    titles = dict(zip(shapes.attributes, columns, strict=True))
    for title, new in titles.items():
        if title in forest.columns and column_cells(columns[new]) != forest.columns[title].tolist():
            # as it was read, such as 12.10
            columns[new] = texts(cell or None for cell in forest.columns[title].tolist())
    return titles, columns


def write_yields(volume: Floats, value: Floats | None, heirs: Heirs, path: Path) -> None:
    """Whole-stand totals, shared out."""
    heir, t = np.nonzero(volume[heirs.parent] > 0)
    if not len(heir):  # a table needs a row
        heir = t = np.zeros(1, int)
    amounts = {
        title: figures(table[heirs.parent[heir], t] * heirs.share[heir], DIGITS)
        for title, table in {"volume": volume, "value": value}.items()
        if table is not None
    }
    rows = zip(heir.tolist(), (t + 1).tolist(), *amounts.values(), strict=True)
    _write_rows(path, ["period", *amounts], rows, heirs.ids)


def write_prescriptions(
    catalogue: Catalogue, heirs: Heirs, path: Path, per_area: bool, totals: bool = False
) -> dict[str, Any]:
    """A simulator's table in the long layout. Returns its [columns] section.

    If values are `totals`, each stands on its prescription's row for period 1 alone.
    """
    steps = catalogue.steps
    amounts = {**({} if steps.value is None else {"value": steps.value}), **steps.outputs}
    if totals:
        amounts["value"] = np.where(steps.period == 1, amounts["value"], np.nan)
    table = np.column_stack([*amounts.values()])
    share = np.ones(len(heirs.parent)) if per_area else heirs.share

    def rows() -> Iterator[list[Any]]:
        for heir, v in enumerate(heirs.parent.tolist()):
            own = catalogue.rows_of(v)
            paths = catalogue.paths.take(own).each()
            for name, taken in zip(map(as_text, catalogue.names_of(own)), paths, strict=True):
                if not taken:
                    yield [heir, name, 1, 0, "", *[0] * len(amounts)]
                for k in taken:
                    action = as_text(steps.actions[steps.action[k]])
                    cells = figures(table[k] * share[heir], DIGITS)
                    yield [heir, name, steps.period[k], int(steps.clearcut[k]), action, *cells]

    header = ["prescription", "period", "clearcut", "action", *map(as_text, amounts)]
    names = [*(catalogue.names or ()), *steps.actions, *amounts]
    _write_rows(path, header, rows(), heirs.ids, names)
    roles: dict[str, Any] = {role: role for role in ("volume", "value") if role in amounts}
    # The amounts have been converted, whatever unit their names still have.
    if converted := {name: "" for name in steps.outputs if any(unit_in(name))}:
        roles["units"] = converted
    return roles | ({"outputs": [*steps.outputs]} if steps.outputs else {})


def write_pairs(pairs: Ints, ids: Sequence[str], path: Path) -> None:
    """Neighbours, each pair once."""
    guarded = [*map(as_text, ids)]
    rows = ((a, guarded[b]) for a, b in sorted(np.sort(pairs, axis=1).tolist()))
    _write_rows(path, ["neighbour_id"], rows, ids)


def _write_rows(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    ids: Sequence[str],
    words: Iterable[str] = (),
) -> None:
    """Each row begins with the place of a stand, which becomes its id."""
    guarded = [*map(as_text, ids)]
    named = ([guarded[place], *cells] for place, *cells in rows)
    write_csv(path, ["stand_id", *header], named, [*guarded, *words])
