"""Which prescription each row belongs to, so that none is split in two, and none invented."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.inputs.identity import Identity
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.spelling import as_list, quoted
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import ACTION_NAME, INITIAL_STATE, PRESCRIPTION
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import NUMERAL, PLACEHOLDERS, looks, meant_by_any


class Named(NamedTuple):
    """`owner` and `names` have an entry for each prescription, and `of_row` has each row's."""

    owner: Ints
    names: list[str]
    of_row: Ints


def name_rows(
    roles: Roles, identity: Identity, when: int | None, forest: Mapping[str, Any]
) -> Named:
    """`when` is the column of periods or years, if the table is long."""
    table = roles.table
    roles.join(PRESCRIPTION)
    column = roles.need(PRESCRIPTION)
    if "initial_state" in forest:
        columns = [*roles.parts(PRESCRIPTION), None if when is None else roles.find(ACTION_NAME)]
        if lacking := drop_initial_state(table, columns, forest):
            has = listing([*map(shown, dict.fromkeys(table.cells(column)))], 20)
            raise InputError(
                f"{table.place}: no prescription or action is {lacking[0]!r}, as "
                f"forest.initial_state lists; the prescriptions are {has}"
            )
    stand, cells = identity.rows(roles), table.texts(column)
    time = np.zeros(len(table)) if when is None else table.numbers(when, needed=False)
    keys = zip(stand.tolist(), _filled_down(table, stand, cells, time), strict=True)
    places: dict[tuple[int, str], int] = {}
    of_row = np.array([places.setdefault(key, len(places)) for key in keys], int)
    if not places:
        raise InputError(f"{table.place}: it has no prescriptions")
    named = Named(np.array([v for v, _ in places], int), [name for _, name in places], of_row)
    return _spelled_once(table, named, time, identity.ids.names)


def drop_initial_state(
    table: Table, columns: Sequence[int | None], forest: Mapping[str, Any]
) -> list[object]:
    """Drop the rows that forest.initial_state names. Returns those of its names that none has."""
    names = lacking = as_list(forest.get("initial_state", []))
    for column in (k for k in columns if k is not None and names):
        cells = table.cells(column)
        dropped, unmet = meant_by_any(names, cells, any_case=True)
        lacking = [name for name in lacking if name in unmet]
        table.keep(cell not in dropped for cell in cells)
    return lacking


def note_initial_states(table: Table, names: Sequence[str], is_past: Flags) -> None:
    """`is_past` marks the prescriptions that have no row in the plan or after it."""
    past = dict.fromkeys(names[p] for p in np.flatnonzero(is_past).tolist())
    alike = [name for name in dict.fromkeys(names) if INITIAL_STATE.fullmatch(name)]
    for own, said in (
        ([*past], "ends before the plan, so it is taken for today's state, and cannot be chosen"),
        ([name for name in alike if name not in past], "can be chosen like any other"),
    ):
        if own:
            table.note(
                f"prescription {listing([*map(shown, own)])} {said}. If it is today's state, set "
                f"forest.initial_state = {quoted(own[:3])}."
            )


def _filled_down(table: Table, stand: Ints, cells: list[str], time: Floats) -> list[str]:
    """A name may be typed on its first row only. Then no row without one starts anew in time."""
    blanks = {"", *PLACEHOLDERS}.intersection(cells)
    if not blanks:
        return cells
    blank = np.array([cell in blanks for cell in cells])
    goes_on = np.r_[False, (np.diff(stand) == 0) & (np.diff(time) > 0)]
    if not goes_on[blank].all():
        above = np.r_[False, ~blank[:-1]]
        for k in np.flatnonzero(blank & goes_on & above)[:1].tolist():
            table.note(
                f"row {table.rows[k][0]} names no prescription, so it is one with the empty name. "
                f"If it belongs to {shown(cells[k - 1])}, name that on every row."
            )
        return cells
    table.note(
        f"{blank.sum():,} row(s) name no prescription, from row {table.rows[blank.argmax()][0]} "
        "on, and are taken for later periods of the one above."
    )
    source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(cells))))
    return [cells[k] for k in source.tolist()]


def _spelled_once(table: Table, named: Named, time: Floats, ids: Sequence[str]) -> Named:
    """Names of one stand that look alike are one prescription, unless they share a period."""
    keys = {name: _key(name) for name in set(named.names)}
    if len(set(keys.values())) == len(keys):
        return named
    groups = defaultdict(list)
    for p, (v, name) in enumerate(zip(named.owner.tolist(), named.names, strict=True)):
        groups[v, keys[name]].append(p)
    order = np.argsort(named.of_row, kind="stable")
    times = np.split(time[order], np.cumsum(np.bincount(named.of_row))[:-1])
    target, cases = np.arange(len(named.names)), defaultdict(list)
    for (v, _), group in groups.items():
        if len(group) > 1 and v >= 0:
            own = [set(times[p].tolist()) for p in group]
            is_one = sum(map(len, own)) == len(set().union(*own))
            target[group] = max(group, key=lambda p: len(times[p])) if is_one else group
            spellings = listing([shown(named.names[p]) for p in group])
            cases[is_one].append(f"{spellings} of stand {shown(ids[v])}")
    for is_one, some in cases.items():
        effect = "are read as one" if is_one else "are kept apart, since they share a period"
        table.note(f"prescriptions {listing(some, 3)} differ only in spelling, and {effect}.")
    kept, place = np.unique(target, return_inverse=True)
    return Named(named.owner[kept], [named.names[p] for p in kept.tolist()], place[named.of_row])


def _key(name: str) -> str:
    """1.1 and 1.10 are two alternatives."""
    number = NUMERAL.fullmatch(name)
    return name if number and number[2] else looks(name)
