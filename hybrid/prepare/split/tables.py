"""The tables that name stands, written again for their pieces."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hybrid.io.files.cells import as_text, figures, write_csv
from hybrid.io.inputs.units import unit_in
from hybrid.io.polygons.contacts import touching_pairs
from hybrid.io.results import lock_table
from hybrid.io.results.schedules import write_work
from hybrid.model.base.arrays import Ints
from hybrid.model.problem import Problem
from hybrid.prepare.split.pieces import Pieces

_DIGITS = 15  # so that the pieces add up to their parent


def write_yields(problem: Problem, pieces: Pieces, path: Path) -> None:
    """Whole-stand totals, shared out by area."""
    assert problem.volume is not None
    piece, t = np.nonzero(problem.volume[pieces.parent] > 0)
    if not len(piece):  # a table needs a row
        piece = t = np.zeros(1, int)
    given = {"volume": problem.volume, "value": problem.value}
    amounts = {
        title: figures(table[pieces.parent[piece], t] * pieces.share[piece], _DIGITS)
        for title, table in given.items()
        if table is not None
    }
    rows = zip(piece.tolist(), (t + 1).tolist(), *amounts.values(), strict=True)
    _write(path, ["period", *amounts], rows, pieces)


def write_prescriptions(problem: Problem, pieces: Pieces, path: Path) -> dict[str, Any]:
    """A simulator's table in the long layout. Returns its [columns] section."""
    catalogue, steps = problem.catalogue, problem.catalogue.steps
    amounts = {**({} if steps.value is None else {"value": steps.value}), **steps.outputs}
    table = np.column_stack([*amounts.values()])
    share = np.ones(len(pieces.parent)) if problem.source.get("per_area") else pieces.share

    def rows() -> Iterator[list[Any]]:
        for piece, v in enumerate(pieces.parent.tolist()):
            own = catalogue.rows_of(v)
            paths = catalogue.paths.take(own).each()
            for name, taken in zip(map(as_text, catalogue.names_of(own)), paths, strict=True):
                if not taken and (name or len(own) > 1):
                    yield [piece, name, 1, 0, "", *[0] * len(amounts)]
                for k in taken:
                    action = as_text(steps.actions[steps.action[k]])
                    cells = figures(table[k] * share[piece], _DIGITS)
                    yield [piece, name, steps.period[k], int(steps.clearcut[k]), action, *cells]

    header = ["prescription", "period", "clearcut", "action", *map(as_text, amounts)]
    _write(path, header, rows(), pieces, [*(catalogue.names or ()), *steps.actions, *amounts])
    roles: dict[str, Any] = {role: role for role in ("volume", "value") if role in amounts}
    # The amounts have been converted, whatever unit their names still have.
    if converted := {name: "" for name in steps.outputs if any(unit_in(name))}:
        roles["units"] = converted
    return roles | ({"outputs": [*steps.outputs]} if steps.outputs else {})


def write_locks(problem: Problem, pieces: Pieces, path: Path) -> None:
    """Each piece has its parent's locks."""
    ids = [[pieces.ids[k] for k in own] for own in pieces.of_parent.each()]
    lock_table.write_locks(problem, path, ids)


def write_reference(problem: Problem, pieces: Pieces, path: Path) -> None:
    """Each piece has its parent's actions, in the layout of schedule.csv."""
    assert problem.reference is not None
    write_work(problem, problem.reference.of_stands(pieces.parent), path, (pieces.ids, pieces.area))


def write_adjacency(problem: Problem, pieces: Pieces, path: Path) -> None:
    """The listed pairs still rule. Of their stands' pieces, those that face each other are pairs.

    Across a gap, such as a road, that is those within twice the narrowest gap.
    """
    distance, corners = (
        problem.source.get("adjacency_distance", 0.1),
        problem.source.get("corners", True),
    )
    touching = touching_pairs(pieces.ground, distance, corners)
    parents, listed = np.sort(pieces.parent[touching], axis=1), problem.forest.edges
    keys, wanted = (pairs @ [len(problem.forest), 1] for pairs in (parents, listed))
    pairs = [touching[(parents[:, 0] == parents[:, 1]) | np.isin(keys, wanted)]]
    pairs += [_facing(pieces, pair, distance) for pair in listed[~np.isin(wanted, keys)]]
    ids = [*map(as_text, pieces.ids)]
    rows = ((a, ids[b]) for a, b in sorted(np.sort(np.vstack(pairs), axis=1).tolist()))
    _write(path, ["neighbour_id"], rows, pieces)


def _facing(pieces: Pieces, parents: Ints, distance: float) -> Ints:
    one, other = (pieces.of_parent.entries_of(parents[k : k + 1]) for k in (0, 1))
    gaps = np.nan_to_num(
        shapely.distance(pieces.ground.shapes[one, None], pieces.ground.shapes[other])
    )
    j, k = np.nonzero(gaps <= 2 * gaps.min() + distance)
    return np.column_stack([one[j], other[k]])


def _write(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    pieces: Pieces,
    texts: Iterable[str] = (),
) -> None:
    """Each row begins with the place of a piece, which becomes its id."""
    ids = [*map(as_text, pieces.ids)]
    named = ([ids[piece], *cells] for piece, *cells in rows)
    write_csv(path, ["stand_id", *header], named, [*ids, *texts])
