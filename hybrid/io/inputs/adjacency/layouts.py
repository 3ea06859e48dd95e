"""Which column of an adjacency table has the stand, and which have its neighbours."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hybrid.io.inputs.adjacency import titled
from hybrid.io.inputs.identity import Identity
from hybrid.io.tables import header
from hybrid.io.tables.grids import TITLE_ROWS
from hybrid.io.tables.headings import heading
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.spelling import as_list, quoted
from hybrid.io.tables.vocabulary import (
    ADJACENT,
    COUNT,
    DISTANCE,
    FIRST_WORDS,
    LENGTH,
    NEIGHBOUR,
    STAND,
)
from hybrid.model.base.errors import InputError
from hybrid.model.base.names import loosely


class Columns(NamedTuple):
    """The stand's column and its neighbours', which go on past the header if `open_ended`.

    `subject` is what both titles say that they hold, such as OBJECTID for src_OBJECTID.
    """

    own: int
    others: list[int]
    open_ended: bool = False
    subject: str = ""


def take_titles(roles: Roles, identity: Identity) -> None:
    """Find the header, if there is one. A row that names a stand is never a title."""
    table = roles.table
    if table.header:
        return

    # Where ids are spelled as the stands spell them, "a,b" above them is no pair of A and B.
    head = [cells for _, cells in table.rows[: TITLE_ROWS + 2]]
    is_spelled = any(identity.spells(cell) for cells in head for cell in cells[:500])
    knows = identity.spells if is_spelled else identity.knows

    def is_data(cells: list[str]) -> bool:
        if len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]:
            return False  # how pandas titles columns that have no names
        return any(knows(c) or re.fullmatch(r"[-+0-9., ]+", c) for c in cells[:500])

    def score(cells: list[str]) -> int:
        titles = [*map(heading, cells[:500])]
        ends = len(cells) > 1 and any(titled.second_subject(t) is not None for t in titles)
        known = [any(map(role.is_name, titles)) for role in (STAND, NEIGHBOUR)]
        return 4 * roles.mentions(cells) + (ends and not is_data(cells)) * (1 + sum(known))

    count = next((k for k, cells in enumerate(head) if is_data(cells)), len(head))
    mark, best = max((score(cells), k) for k, cells in enumerate(head))
    if mark:
        header.take_header(table, best)
    elif count == len(head) > 1:
        header.check_depth(table, score)
        raise InputError(f"{table.place}, row {table.rows[0][0]}: no row names a known stand")
    elif count:
        header.take_header(table, count - 1)
        if any(re.search(r"[0-9]", title) or identity.knows(title) for title in table.header[:2]):
            table.note(f"{', '.join(table.header)} is taken for a header, since it names no stand.")
    else:
        table.widen()


def choose_columns(roles: Roles, identity: Identity) -> Columns:
    table = roles.table
    if len(table) > 1 and not any(any(cells[1:]) for _, cells in table.rows):
        raise InputError(
            f"{table.place}: no row names a neighbour. A column may be missing; "
            "if no stands touch, keep only the header."
        )
    if not table.rows:
        return Columns(0, [])
    if len(as_list(roles.stated.get(STAND.key))) > 1:
        return _in_parts(roles)
    _title_row_names(roles, identity)
    for role in (DISTANCE, LENGTH):
        if role.key in roles.stated:
            roles.find(role)
    titled.find_flag(roles, identity)
    others = titled.neighbour_columns(roles, identity)
    columns = _by_titles(roles, identity, others) if others else _by_cells(roles, identity)
    roles.take(STAND, [columns.own])
    roles.take(NEIGHBOUR, columns.others)
    return columns


def _in_parts(roles: Roles) -> Columns:
    """Pairs, each of whose stands is named by several columns."""
    own, other = (as_list(roles.stated.get(role.key)) for role in (STAND, NEIGHBOUR))
    if len(own) != len(other):
        raise InputError(
            f"{roles.table.place}: {roles.key(NEIGHBOUR)} must list {len(own)} columns, "
            f"as {roles.key(STAND)} does"
        )
    roles.join(STAND)
    roles.join(NEIGHBOUR)
    return Columns(roles.need(STAND), [roles.need(NEIGHBOUR)])


def _title_row_names(roles: Roles, identity: Identity) -> None:
    """R numbers the rows in a first column, and leaves it out of the header."""
    table = roles.table
    width = len(table.header) + 1
    if width > 2 and table.is_counter(0) and all(len(cells) == width for _, cells in table.rows):
        listed = table.header[-1].casefold().endswith("s")
        if not (listed or _are_mutual(_pairs(roles, identity, 0, range(1, width)))):
            table.header = ["", *table.header]
            table.note(
                "its header is one cell short, so the first column is taken for row numbers."
            )


def _pairs(
    roles: Roles, identity: Identity, own: int, others: Iterable[int]
) -> set[tuple[str, str]]:
    cells = roles.table.cells
    listed = (pair for k in others for pair in zip(cells(own), cells(k), strict=True))
    return {(loosely(a), loosely(b)) for a, b in listed if identity.knows(b)}


def _are_mutual(pairs: set[tuple[str, str]]) -> bool:
    """Whether each stand is on the lists of its neighbours, which is no accident."""
    return all(a != b and (b, a) in pairs for a, b in pairs)


def _by_titles(roles: Roles, identity: Identity, others: list[int]) -> Columns:
    table, titles = roles.table, roles.headings
    roles.take(NEIGHBOUR, others)
    subject = titled.second_subject(titles[others[0]]) or ""
    free = [k for k in roles.free if not titled.is_measure(titles[k])]
    rests = {k: titled.subject(titles[k], FIRST_WORDS) for k in free}
    mates = titled.mates(roles, subject)
    mates = mates or [
        k for k, rest in rests.items() if rest is not None and identity.is_title(rest)
    ]
    if STAND.key in roles.stated or roles.column(STAND.key) in free or not mates:
        own = _own_column(roles, identity, free, others[0])
        is_pair = (
            len(others) == 1 and titles[others[0]].plain.endswith("id") and _repeats(roles, own)
        )
        return Columns(own, others, max(others) == len(table.header) - 1 and not is_pair)
    if roles.differ(mates):
        raise roles.rivalry(STAND, mates)
    return Columns(mates[0], others, subject=subject)


def _own_column(roles: Roles, identity: Identity, free: list[int], neighbour: int) -> int:
    titles = roles.headings
    # Row numbers name the stands only in a table with one row for each of them.
    full = len(roles.table) == len(identity.ids)
    plain = [
        k for k in free if not roles.is_index(k) or (full and identity.is_own_title(titles[k].name))
    ]
    if STAND.key in roles.stated or any(identity.is_title(titles[k].name or "-") for k in plain):
        return identity.column(roles, plain)
    naming = [k for k in titled.naming_columns(roles, identity) if k in free] or free
    if not full:
        naming = [k for k in naming if k in plain] or naming
    if naming[:1] == [neighbour - 1] == [0] and not any(map(roles.is_index, naming[1:])):
        return 0
    if not naming:
        raise roles.lacks("the columns stand_id and neighbour_id", STAND)
    if roles.differ(naming):
        raise roles.rivalry(STAND, naming)
    return naming[0]


def _repeats(roles: Roles, column: int) -> bool:
    return len(set(roles.table.cells(column))) < len(roles.table)


def _by_cells(roles: Roles, identity: Identity) -> Columns:
    """The layout of a table whose titles, if it has any, do not point to the neighbours."""
    table = roles.table
    table.widen(least=2)
    titles, naming = roles.headings, titled.naming_columns(roles, identity)
    stated = [roles.need(STAND)] if STAND.key in roles.stated else []
    columns = [
        *stated,
        *(k for k in roles.free if table.sample(k) and not titled.is_measure(titles[k])),
    ]
    if len(columns) > 2 and table.header_row:
        # A titled column that names no stands is an attribute, and an index is never a neighbour.
        columns = [k for k in columns if k in (*stated, *naming) or not titles[k].title]
        first = len(table) == len(identity.ids) and identity.fits(table.cells(0))
        first &= ADJACENT.key not in roles.taken  # a flag is for a pair, and not for a list
        columns = [k for k in columns if k in stated or not roles.is_index(k) or (k == 0 and first)]
    if len(columns) < 2:
        if len(table) > 1 or len(table.header) > 2:
            raise roles.lacks("the columns stand_id and neighbour_id", STAND, NEIGHBOUR)
        return Columns(0, [1])
    named = [k for k in columns if STAND.is_name(titles[k]) and not roles.is_index(k)]
    own = stated[0] if stated else named[0] if len(named) == 1 else columns[0]
    others = [k for k in columns if k != own and not roles.is_index(k)] or columns[1:]
    return Columns(own, others if len(others) == 1 else _lists(roles, identity, own, others))


def _lists(roles: Roles, identity: Identity, own: int, others: list[int]) -> list[int]:
    """The columns of neighbours in a wide table, if they cannot be pairs and something more."""
    table, titles = roles.table, roles.headings
    lists = [[*filter(None, cells)] for cells in zip(*map(table.cells, others), strict=True)]
    pairs = _pairs(roles, identity, own, others)
    numbered = {titles[k].number is not None for k in others if titles[k].title}
    mutual = _are_mutual(pairs) and len(numbered) < 2
    counted = np.array([row[:1] == [str(len(row) - 1)] for row in lists])
    is_counted = not titles[others[0]].title and bool(
        counted.all() or (counted.mean() >= 0.8 and not mutual)
    )
    run = len({titles[k].stem for k in others}) == 1 and titles[others[0]].number is not None
    untitled = not any(titles[k].title for k in others[1:])
    # Pairs with their attributes have rows of one length, in which few ids fit by chance.
    only_ids = len(pairs) == sum(map(len, lists)) and all(a != b for a, b in pairs)
    ragged = len(set(map(len, lists))) > 1 or (only_ids and len(others) > 2)
    plain = mutual or (ragged and untitled) or (run and (ragged or STAND.is_name(titles[own])))
    complete = untitled and only_ids and len(table) == len(identity.ids)
    if _repeats(roles, own) or (mutual if is_counted else not (plain or complete)):
        raise InputError(
            f"{table.place}: it has more than two columns, and could be pairs or lists; write "
            f"{roles.line(stand_id=roles.mention(own), neighbour_id=roles.mention(others[0]))}, or "
            f"for lists neighbour_id = {quoted([*map(roles.mention, others)])}"
        )
    if not (is_counted or plain):
        line = roles.line(stand_id=roles.mention(own), neighbour_id=roles.mention(others[0]))
        table.note(f"its rows are read as lists of neighbours. If they are pairs, write {line}.")
    if is_counted:
        table.reject(~counted, lambda k: "its count is not that of the neighbours after it")
        roles.take(COUNT, others[:1])
    return others[is_counted:]
