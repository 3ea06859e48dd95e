"""Who neighbours whom: pairs, neighbour lists, a 0/1 matrix or a Patchworks topology."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.io.files.cells import as_text, write_csv
from hybrid.io.inputs.adjacency.layouts import choose_columns, take_titles
from hybrid.io.inputs.adjacency.listed import read_listed
from hybrid.io.inputs.adjacency.matrix import read_matrix
from hybrid.io.inputs.identity import Identity
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table
from hybrid.model.base.arrays import Ints, distinct
from hybrid.model.base.errors import listing


def read_adjacency(roles: Roles, identity: Identity, forest: Mapping[str, Any]) -> Ints:
    """Pairs of positions. Rows with a fault are left out."""
    if (pairs := read_matrix(roles, identity)) is not None:
        return pairs
    take_titles(roles, identity)
    return read_listed(roles, identity, choose_columns(roles, identity), forest)


def compare_with_map(table: Table, listed: Ints, measured: Ints, ids: Sequence[str]) -> None:
    """Warn of the pairs on which a file and the map disagree."""
    own, true = (
        distinct(p.min(axis=1) * len(ids) + p.max(axis=1))
        for p in (listed[listed[:, 0] != listed[:, 1]], measured)
    )

    def named(keys: Ints) -> str:
        return listing(
            [f"({ids[key // len(ids)]}, {ids[key % len(ids)]})" for key in keys.tolist()]
        )

    if len(lost := np.setdiff1d(true, own, assume_unique=True)):
        table.note(
            f"it leaves out {len(lost):,} pair(s) that touch on the map: {named(lost)}. The file "
            "rules, so these may be cut as one larger opening. `hybrid inspect --write-adjacency` "
            "writes the measured pairs."
        )
    if len(added := np.setdiff1d(own, true, assume_unique=True)):
        table.note(
            f"{len(added):,} of its pairs do not touch on the map, but count: {named(added)}."
        )


def write_adjacency(path: Path, pairs: Ints, ids: Sequence[str]) -> None:
    rows = ([as_text(ids[a]), as_text(ids[b])] for a, b in pairs.tolist())
    write_csv(path, ["stand_id", "neighbour_id"], rows, ids)
