"""Who neighbours whom: pairs, neighbour lists, a 0/1 matrix or a Patchworks topology."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hybrid.io.tables.grids import TITLE_ROWS
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.table import Table, plain
from hybrid.model.arrays import Ints
from hybrid.model.errors import InputError

OUTSIDE = re.compile(r"-9999(?:[.,]0+)?")
_NEIGHBOUR = re.compile(r"(neighbou?r|adjacen|adj|nbr).*")
_COUNT = re.compile(r".*(count|number|num|length|distance)|(n|num|no|number)(of)?(neigh|adj).*|n")
_BITS = {"0": False, "": False, "0.0": False, "1": True, "1.0": True}


def read_adjacency(
    table: Table, ids: Ids, id_names: Sequence[str], forest: Mapping[str, Any]
) -> Ints:
    """Pairs of positions. Rows with a fault are left out."""
    if table.take_header(lambda titles: {"block1", "block2"} <= set(titles)):
        return _patchworks(table, ids, forest)
    for key in ("adjacency_distance", "corners"):
        if key in forest:
            table.note(f"forest.{key} has no effect, since this file lists the neighbours.")
    if not table.header:
        if (edges := _matrix(table, ids)) is not None:
            return edges
        _drop_titles(table, ids)
    if len(table) > 1 and not any(any(cells[1:]) for _, cells in table.rows):
        raise InputError(
            f"{table.place}: no row names a neighbour. A column may be missing; "
            "if no stands touch, keep only the header."
        )
    own, others = _columns(table, id_names)
    table.texts(own)
    names, rows = [], []
    for k, (_, cells) in enumerate(table.rows):
        name = cells[own] if own < len(cells) else ""
        listed = [other for cell in cells[others] for other in _split(cell, ids)]
        for other in listed or [name]:
            names += [name, other]
            rows += [k, k]
    pairs = table.stands(names, ids, np.array(rows, int)).reshape(-1, 2)
    return pairs[(pairs >= 0).all(axis=1)]


def _split(cell: str, ids: Ids) -> list[str]:
    """The ids in a cell. An id may hold spaces, so stronger separators are tried first."""
    if cell in ids:
        return [cell]
    parts = [part.strip(" '\"") for part in re.split(r"[;,|]", cell.strip("[](){}"))]
    return [word for part in parts for word in ([part] if part in ids else part.split())]


def _drop_titles(table: Table, ids: Ids) -> None:
    """Rows of words are titles, and the last of them the header. A row with an id is data."""

    def is_words(cells: list[str]) -> bool:
        return not any(cell in ids or re.fullmatch(r"[-+0-9., ]+", cell) for cell in cells)

    named = table.take_header(
        lambda titles: (
            len(titles) > 1 and any(map(_NEIGHBOUR.fullmatch, titles)) and is_words(titles)
        )
    )
    count = 0
    while not named and count < min(len(table), TITLE_ROWS) and is_words(table.rows[count][1]):
        count += 1
    if count:
        if count == len(table) > 1:
            raise InputError(f"{table.place}, row {table.rows[0][0]}: no row names a known stand")
        table.header, table.rows = table.rows[count - 1][1], table.rows[count:]
        if any(re.search(r"[0-9]{2}", title) for title in table.header[:2]):
            table.note(f"{', '.join(table.header)} is taken for a header, since it names no stand.")


def _columns(table: Table, id_names: Sequence[str]) -> tuple[int, slice]:
    """The column of the stand, and the columns of its neighbours."""
    titles = [*map(plain, table.header)]
    named = [k for k, t in enumerate(titles) if _NEIGHBOUR.fullmatch(t) and not _COUNT.fullmatch(t)]
    if named:
        sources = [k for k, title in enumerate(titles) if title.startswith("src")]
        own = table.find(*id_names)
        own = next(iter(sources), int(named[0] == 0)) if own is None else own
        if named[-1] < len(titles) - 1 or (
            titles[named[0]].endswith("id") and len(named) == 1 and _repeats(table, own)
        ):
            table.check_width()
            return own, slice(named[0], named[-1] + 1)
        return own, slice(named[0], None)
    if all(len(cells) <= 2 for _, cells in table.rows):
        return 0, slice(1, 2)
    if len(titles) > 2 and _COUNT.fullmatch(titles[2]):
        return 0, slice(1, 2)
    if _repeats(table, 0):
        raise InputError(
            f"{table.place}: it has more than two columns and repeats stands, so it could be pairs "
            "or lists; name the two columns of a pair stand_id and neighbour_id"
        )
    counted = all(cells[1:2] == [str(len(cells) - 2)] for _, cells in table.rows)
    return 0, slice(2 if counted else 1, None)


def _repeats(table: Table, column: int) -> bool:
    return len(set(table.cells(column))) < len(table)


def _matrix(table: Table, ids: Ids) -> Ints | None:
    """The pairs of a matrix with a row for every stand; None if the table is no such matrix."""
    n = len(ids)
    if not n <= len(table) <= n + TITLE_ROWS:
        return None
    titles, body = table.rows[:-n], table.rows[-n:]
    labels = titles[-1][1][-n:] if titles else []
    across = ids.find_all(labels)
    headed = len(set(across.tolist()) - {-1, -2}) == n
    if any(cells[0] in ids for _, cells in titles[: len(titles) - headed]):
        return None
    width = max(len(cells) for _, cells in body)
    down = ids.find_all([cells[0] for _, cells in body])
    labelled = len(set(down.tolist()) - {-1, -2}) == n and (width > n or (headed and n > 2))
    if width > n + labelled or (not headed and (n < 3 or width < n + labelled)):
        return None
    values = [cells[labelled:] for _, cells in body]
    strange = [any(cell not in _BITS for cell in cells) for cells in values]
    if sum(strange) > (n // 2 if headed and n > 2 else 0):
        return None
    table.rows = body
    table.reject(np.array(strange), lambda k: "an adjacency matrix holds only 0 and 1")
    down = down if labelled else across if headed else np.arange(n)
    across = across if headed else down
    ones = [(i, j) for i, row in enumerate(values) for j, cell in enumerate(row) if _BITS.get(cell)]
    return np.array([(down[i], across[j]) for i, j in ones], int).reshape(-1, 2)


def _patchworks(table: Table, ids: Ids, forest: Mapping[str, Any]) -> Ints:
    table.check_width()
    first, second, distance, length = map(table.find, ("block1", "block2", "distance", "length"))
    assert first is not None and second is not None
    inside = [
        not any(map(OUTSIDE.fullmatch, pair))
        for pair in zip(table.texts(first), table.texts(second), strict=True)
    ]
    table.rows = [row for row, keep in zip(table.rows, inside, strict=True) if keep]
    pairs = np.column_stack([table.stands(table.texts(k), ids) for k in (first, second)])
    apart = np.zeros(len(table)) if distance is None else table.numbers(distance, least=0)
    reach = forest.get("adjacency_distance", 0.1)
    near = apart <= reach
    if (apart > reach).any():
        table.note(
            f"{(apart > reach).sum():,} row(s) are for blocks over {reach:g} m apart, which are "
            "not neighbours. To count them, raise forest.adjacency_distance."
        )
    if length is not None and not forest.get("corners", True):
        near &= (table.numbers(length, least=0) > 0) | (apart > 0)
    return pairs[near & (pairs >= 0).all(axis=1)]
