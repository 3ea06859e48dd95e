"""An adjacency matrix, with or without its labels."""

from typing import NamedTuple

import numpy as np

from hybrid.io.inputs.identity import Identity
from hybrid.io.tables.grids import TITLE_ROWS
from hybrid.io.tables.numerals import is_missing
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table
from hybrid.io.tables.vocabulary import NEIGHBOUR, STAND
from hybrid.model.base.arrays import Ints
from hybrid.model.base.names import flag, loosely


class _Square(NamedTuple):
    """The last `size` rows of a table, with their labels, if any, and the title of those `down`."""

    size: int
    across: list[str]
    down: list[str]
    corner: str = ""


def read_matrix(roles: Roles, identity: Identity) -> Ints | None:
    """The pairs of a matrix; None if the table is no matrix."""
    table = roles.table
    if NEIGHBOUR.key in roles.stated:
        return None
    if (square := _labelled(table, identity) or _of_all_stands(table, identity)) is None:
        return None
    n, across, down, corner = square
    first = int(bool(down))
    table.rows, table.header = table.rows[-n:], [corner] * first + (across or [""] * n)
    table.check_width()
    roles.layout = "a matrix" if across or down else "a matrix, in the order of the stands"
    roles.take(STAND, range(first))
    roles.take(NEIGHBOUR, range(first, first + n))
    values = [cells[first : first + n] for _, cells in table.rows]
    bits = {cell: _bit(cell) for cell in set().union(*values)}
    strange = np.array([any(bits[cell] is None for cell in cells) for cells in values])
    table.reject(strange, lambda k: "an adjacency matrix holds only 0 and 1")
    stands: Ints = np.tile(np.arange(n), 2)
    if labels := [*(down or across), *(across or down)]:
        rows, (stands, hint) = stands, identity.match(roles, labels, corner)
        table.reject_unknown(labels, stands, rows, hint)
    ones = [(i, n + j) for i, row in enumerate(values) for j, cell in enumerate(row) if bits[cell]]
    pairs = stands[np.array(ones, int).reshape(-1, 2)]
    return pairs[(pairs >= 0).all(axis=1)]


def _bit(cell: str) -> bool | None:
    return False if is_missing(cell) else flag(cell)


def _labelled(table: Table, identity: Identity) -> _Square | None:
    """A matrix with the same labels across and down, whether or not it has every stand."""
    tops = [table.header] if table.header else [cells for _, cells in table.rows[: TITLE_ROWS + 1]]
    for k, top in enumerate(tops, 0 if table.header else 1):
        n = len(table) - k
        if n > 2 and len(top) == n + 1 and not identity.knows(top[0]):
            down = [cells[0] for _, cells in table.rows[k:]]
            # R puts an X before a title that is a number.
            for across in (top[1:], [title.removeprefix("X") for title in top[1:]]):
                names = set(map(loosely, across))
                if len(set(down)) == n and names == set(map(loosely, down)):
                    return _Square(n, across, down, top[0])
        if identity.knows(top[0]):
            break
    return None


def _of_all_stands(table: Table, identity: Identity) -> _Square | None:
    """A matrix that shows itself by having a row for every stand, and by its 0s and 1s."""
    n = len(identity.ids)
    if not n <= len(table) <= n + TITLE_ROWS + 1:
        return None

    def naming_all(labels: list[str]) -> list[str]:
        found = (ids.find_all(labels) for ids in identity.spellings)
        return labels if any(len(set(k[k >= 0].tolist())) == n for k in found) else []

    titles, body = table.rows[:-n], [cells for _, cells in table.rows[-n:]]
    across = naming_all((table.header or (titles[-1][1] if titles else []))[-n:])
    if any(identity.knows(cells[0]) for _, cells in titles[: len(titles) - bool(across)]):
        return None
    width, headed = max(map(len, body)), bool(across) and n > 2
    down = naming_all([cells[0] for cells in body]) if width > n or headed else []
    full = n + bool(down)
    if width > full or (not across and (n < 3 or width < full)):
        return None
    strange = sum(any(_bit(cell) is None for cell in cells[bool(down) :]) for cells in body)
    return _Square(n, across, down) if strange <= (n // 2 if headed else 0) else None
