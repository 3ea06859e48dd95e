"""The pairs of a table that lists them, one or several to a row."""

import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from hybrid.io.inputs import units
from hybrid.io.inputs.adjacency.layouts import Columns
from hybrid.io.inputs.adjacency.titled import is_measure
from hybrid.io.inputs.identity import Identity
from hybrid.io.tables.headings import plain
from hybrid.io.tables.numerals import is_missing
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.vocabulary import ADJACENT, DISTANCE, LENGTH, NEIGHBOUR
from hybrid.model.base.arrays import Flags, Ints

_OUTSIDE = re.compile(r"-9999(?:[.,]0+)?")


def read_listed(
    roles: Roles, identity: Identity, columns: Columns, forest: Mapping[str, Any]
) -> Ints:
    table, (own, others, open_ended, subject) = roles.table, columns
    roles.layout = "pairs"
    if not table.rows:
        return np.empty((0, 2), int)
    if open_ended:
        titled = len(table.header)
        table.widen()
        others = roles.take(NEIGHBOUR, [*others, *range(titled, len(table.header))])
    table.check_width()
    if {plain(table.header[k]) for k in (own, *others)} == {"block1", "block2"}:
        roles.layout, subject = "a Patchworks topology", ""
        roles.find(DISTANCE)
        roles.find(LENGTH)
    firsts = table.texts(own)
    seconds = [*chain.from_iterable(map(table.texts, others))]
    rows = np.tile(np.arange(len(table)), len(others))
    # Most cells are plain ids, so only the rest are looked at one by one.
    odd = {cell for cell in identity.ids.others(firsts + seconds) if not identity.knows(cell)}
    outside = {cell for cell in odd if _OUTSIDE.fullmatch(cell)}
    if odd:
        parts = {cell: [] if cell in outside else _split(cell, identity) for cell in odd}
        lists = [parts.get(cell, (cell,)) for cell in seconds]
        rows, seconds = np.repeat(rows, [*map(len, lists)]), [*chain.from_iterable(lists)]
    if len(others) > 1 or (np.diff(rows) == 0).any():
        roles.layout = "a list of neighbours for each stand"
    inside = np.flatnonzero([cell not in outside for cell in firsts])
    names = [cell for cell in firsts if cell not in outside] + seconds
    found, hint = identity.match(roles, names, subject or table.header[own])
    table.reject_unknown(names, found, np.r_[inside, rows], hint)
    stand = np.full(len(table), -1)
    stand[inside] = found[: len(inside)]
    pairs = np.column_stack([stand[rows], found[len(inside) :]])
    near = _counting_rows(roles, forest, np.isin(np.arange(len(table)), rows) & (stand >= 0))

    def is_data(k: int) -> bool:
        ids = (cells := table.sample(k)) and identity.fits(cells)
        return not is_measure(roles.headings[k]) and bool(ids or table.is_numeric(k))

    roles.warn_unused(is_data)
    return pairs[near[rows] & (pairs >= 0).all(axis=1)]


def _split(cell: str, identity: Identity) -> list[str]:
    """The ids in a cell. An id may hold spaces, so stronger separators are tried first."""
    if is_missing(cell):
        return []
    parts = [part.strip(" '\"") for part in re.split(r"[;,|]", cell.strip("[](){}"))]
    return [word for part in parts for word in ([part] if identity.knows(part) else part.split())]


def _counting_rows(roles: Roles, forest: Mapping[str, Any], needed: Flags) -> Flags:
    """The rows whose stands are neighbours, by a flag, a distance or a length."""
    table, reach = roles.table, forest.get("adjacency_distance", 0.1)
    near, apart = np.ones(len(table), bool), np.zeros(len(table))
    for k in roles.taken.get(ADJACENT.key, ()):
        near = table.flags(k)
        if not near.all():
            table.note(
                f"{(~near).sum():,} row(s) are marked in {roles.titles([k])} as not neighbours."
            )
    for k in roles.taken.get(DISTANCE.key, ()):
        apart = table.numbers(k, least=0, needed=needed) * units.to_metres(table, k)
        near &= apart <= reach
        if far := int((apart[needed] > reach).sum()):
            table.note(
                f"{far:,} row(s) are for blocks over {reach:g} m apart, which are not neighbours. "
                "To count them, raise forest.adjacency_distance."
            )
    for k in roles.hinted(DISTANCE)[:1]:
        if (table.numbers(k, needed=False) > reach).any():
            table.note(
                f"every pair counts, though some are over {reach:g} apart. To count only those "
                f"within forest.adjacency_distance, write {roles.line(distance=roles.mention(k))}."
            )
    if not forest.get("corners", True):
        for k in roles.taken.get(LENGTH.key, ()):
            near &= (table.numbers(k, least=0, needed=needed) > 0) | (apart > 0)
    return near
