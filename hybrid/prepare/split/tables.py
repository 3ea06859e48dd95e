"""The tables that name stands, written again for their pieces."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hybrid.io.polygons.contacts import touching_pairs
from hybrid.io.results import lock_table
from hybrid.io.results.schedules import write_work
from hybrid.model.base.arrays import Ints
from hybrid.model.problem import Problem
from hybrid.prepare import tables
from hybrid.prepare.split.pieces import Pieces


def write_yields(problem: Problem, pieces: Pieces, path: Path) -> None:
    assert problem.volume is not None
    tables.write_yields(problem.volume, problem.value, _heirs(pieces), path)


def write_prescriptions(problem: Problem, pieces: Pieces, path: Path) -> dict[str, Any]:
    per_area = problem.source.get("per_area", False)
    return tables.write_prescriptions(problem.catalogue, _heirs(pieces), path, per_area)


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
    tables.write_pairs(np.vstack(pairs), pieces.ids, path)


def _facing(pieces: Pieces, parents: Ints, distance: float) -> Ints:
    one, other = (pieces.of_parent.entries_of(parents[k : k + 1]) for k in (0, 1))
    gaps = np.nan_to_num(
        shapely.distance(pieces.ground.shapes[one, None], pieces.ground.shapes[other])
    )
    j, k = np.nonzero(gaps <= 2 * gaps.min() + distance)
    return np.column_stack([one[j], other[k]])


def _heirs(pieces: Pieces) -> tables.Heirs:
    return tables.Heirs(pieces.ids, pieces.parent, pieces.share)
