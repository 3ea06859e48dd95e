"""An adjacency matrix, with or without its labels."""

import numpy as np

from hybrid.io.identity import Identity
from hybrid.io.tables.grids import TITLE_ROWS
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import flag
from hybrid.io.tables.vocabulary import NEIGHBOUR, STAND
from hybrid.model.arrays import Ints


def read_matrix(roles: Roles, identity: Identity) -> Ints | None:
    """The pairs of a matrix with a row for every stand; None if the table is no such matrix."""
    table, n = roles.table, len(identity.ids)
    if NEIGHBOUR.key in roles.stated or not n <= len(table) <= n + TITLE_ROWS + 1:
        return None

    def names_all(labels: list[str]) -> bool:
        found = (ids.find_all(labels) for ids in identity.spellings)
        return len(labels) == n and any(len(set(k[k >= 0].tolist())) == n for k in found)

    titles, body = table.rows[:-n], table.rows[-n:]
    top = table.header or (titles[-1][1] if titles else [])
    # R puts an X before a title that is a number.
    spellings = (top[-n:], [title.removeprefix("X") for title in top[-n:]])
    across = next(filter(names_all, spellings), [])
    headed = bool(across)
    if any(identity.knows(cells[0]) for _, cells in titles[: len(titles) - headed]):
        return None
    width, down = max(len(cells) for _, cells in body), [cells[0] for _, cells in body]
    labelled = (width > n or (headed and n > 2)) and names_all(down)
    if width > n + labelled or (not headed and (n < 3 or width < n + labelled)):
        return None
    values = [cells[labelled:] for _, cells in body]
    bits = {cell: flag(cell or "0") for cell in set().union(*values)}
    strange = [any(bits[cell] is None for cell in cells) for cells in values]
    if sum(strange) > (n // 2 if headed and n > 2 else 0):
        return None
    roles.layout = "a matrix" if headed or labelled else "a matrix, in the order of the stands"
    table.rows, table.header = (
        body,
        [top[0] if len(top) > n and headed else ""] * labelled + (across or [""] * n),
    )
    roles.take(NEIGHBOUR, range(labelled, n + labelled))
    if labelled:
        roles.take(STAND, [0])
    table.reject(np.array(strange), lambda k: "an adjacency matrix holds only 0 and 1")
    rows: Ints = np.arange(n)
    columns = rows
    if headed or labelled:
        labels = [*(down if labelled else across), *(across or down)]
        found, hint = identity.match(roles, labels, table.header[0] if labelled else "")
        table.reject_unknown(labels, found, np.tile(rows, 2), hint)
        rows, columns = found[:n], found[n:]
    ones = [(i, j) for i, row in enumerate(values) for j, cell in enumerate(row) if bits[cell]]
    first, second = np.array(ones, int).reshape(-1, 2).T
    pairs = np.column_stack([rows[first], columns[second]])
    return pairs[(pairs >= 0).all(axis=1)]
