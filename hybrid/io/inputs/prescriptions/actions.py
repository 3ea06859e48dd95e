"""What a prescription does and when, where that is told apart from its amounts."""

import re

import numpy as np

from hybrid.io.inputs.periods import ASK_FOR_START, period_of, time_column
from hybrid.io.inputs.prescriptions.naming import drop_initial_state
from hybrid.io.inputs.prescriptions.sheet import Sheet
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import PRESCRIPTION, STAND, TREATMENT, is_idle
from hybrid.model.base.arrays import Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import folded
from hybrid.model.base.thresholds import FIRST_YEAR

# One of the items in "below_2030 + clearcut_2035" or "thin@3 clearcut@9".
_ITEM = re.compile(r"[\s+;,|]*([^+;,|@]+?)[_@: ]([0-9]{1,4})(?=$|[\s+;,|])[\s+;,|]*")


def periods_of_numbers(sheet: Sheet, table: Table, numbers: Ints) -> Ints:
    """The periods that numbers in titles or in text stand for. They may be calendar years."""
    is_year, first = numbers >= FIRST_YEAR, sheet.forest.get("first_period")
    if first is None and (numbers == 0).any():
        raise InputError(
            f"{table.place}: periods count from 1, but it has a period 0; set forest.first_period "
            "= 0 if that is the plan's first period, or 1 to leave it out"
        )
    periods = numbers + (0 if first is None else 1 - first)
    if is_year.any():
        if sheet.plan.start_year is None:
            raise InputError(
                f"{table.place}: it has years such as {numbers.max()}; {ASK_FOR_START}"
            )
        periods[is_year] = period_of(numbers[is_year].astype(float), sheet.plan)
    return periods


def say_histories(sheet: Sheet, table: Table, column: int, prescription: Ints) -> None:
    """Read cells that each list all the actions of one prescription."""
    cells = table.texts(column)
    items = {cell: _items(cell) for cell in set(cells)}
    table.reject(
        np.array([items[cell] is None for cell in cells], bool),
        lambda k: (
            f"{table.title(column)} is {shown(cells[k])}; it must list actions with their year "
            "or period, as in thin_2030 + clearcut_2045"
        ),
    )
    said = [
        (p, int(number), word)
        for p, cell in zip(prescription.tolist(), cells, strict=True)
        for word, number in (items[cell] if p >= 0 else None) or ()
    ]
    numbers = np.array([row[:2] for row in said], int).reshape(-1, 2)
    words = [row[2] for row in said]
    sheet.say(numbers[:, 0], timed(sheet, table, numbers[:, 1], words), words)


def timed(sheet: Sheet, table: Table, numbers: Ints, words: list[str]) -> Ints:
    """The periods of actions, with a word on those that fall in none that the amounts have."""
    periods = periods_of_numbers(sheet, table, numbers)
    if (periods < 1).any():
        table.note(f"{(periods < 1).sum():,} action(s) are before the plan, and are not used.")
    late = [
        k for k in np.flatnonzero(periods > sheet.last_period).tolist() if not is_idle(words[k])
    ]
    if late:
        table.note(
            f"{len(late):,} action(s) fall in no period, since the amounts end with period "
            f"{sheet.last_period}, and make no opening; the first is {shown(words[late[0]])} at "
            f"{numbers[late[0]]}. Such a number must be a period or a calendar year."
        )
    return periods


def _items(cell: str) -> list[tuple[str, str]] | None:
    if is_idle(cell):
        return []
    found, at = [], 0
    while at < len(cell) and (item := _ITEM.match(cell[:2000], at)):
        found.append((item[1], item[2]))
        at = item.end()
    return found if at == len(cell) else None


def read_actions(sheet: Sheet, roles: Roles) -> None:
    """A second table: a row for each prescription, or for each of its actions."""
    table, identity = roles.table, sheet.identity
    titles = [*map(sheet.table.title, sheet.roles.parts(PRESCRIPTION))]
    role = PRESCRIPTION.also(titles[-1])
    roles.find_header([role, STAND.also(identity.title), TREATMENT])
    roles.join(role, titles)
    when, names, what = time_column(roles), roles.need(role), roles.need(TREATMENT)
    drop_initial_state(table, [*roles.parts(role), None if when is None else what], sheet.forest)
    stand, cells = identity.rows(roles), table.texts(names)
    found = _prescriptions(sheet, stand, cells)
    table.reject(
        (found < 0) & (stand >= 0),
        lambda k: (
            f"stand {shown(identity.ids.names[stand[k]])} has no prescription {shown(cells[k])}"
        ),
    )
    if when is None:
        roles.layout = "a row for each stand and prescription"
        table.reject_repeats(
            (p if p >= 0 else None for p in found), lambda k: sheet.label(found[k])
        )
        say_histories(sheet, table, what, found)
    else:
        roles.layout = "a row for each action"
        numbers, words = table.numbers(when, least=0, whole=True), table.texts(what)
        rows = np.flatnonzero((found >= 0) & ~np.isnan(numbers))
        words = [words[k] for k in rows.tolist()]
        sheet.say(found[rows], timed(sheet, table, numbers[rows].astype(int), words), words)
    roles.warn_unused()
    silent = ~np.isin(np.arange(len(sheet.names)), found) & ~sheet.is_past
    if "volume" in sheet.outputs:
        silent &= sheet.outputs["volume"].any(axis=1)
        if silent.any() and not table.log.faults:
            some = listing([*map(sheet.label, np.flatnonzero(silent).tolist())], 3)
            raise InputError(f"{table.place}: it has no row for {some}, which has a harvest")
    elif silent.any():
        some = listing([*map(sheet.label, np.flatnonzero(silent).tolist())], 3)
        table.note(f"it has no row for {some}, so that is taken to have no clear-cut.")


def _prescriptions(sheet: Sheet, stand: Ints, cells: list[str]) -> Ints:
    """The prescription of each row, or -1. A name that is spelled otherwise must fit only one."""
    keys = {name: folded(name) for name in {*sheet.names, *cells}}
    exact, alike = dict[tuple[int, str], int](), dict[tuple[int, str], int]()
    for p, (v, name) in enumerate(zip(sheet.owner.tolist(), sheet.names, strict=True)):
        exact[v, name], alike[v, keys[name]] = p, -1 if (v, keys[name]) in alike else p
    rows = zip(stand.tolist(), cells, strict=True)
    return np.array([exact.get((v, c), alike.get((v, keys[c]), -1)) for v, c in rows], int)
