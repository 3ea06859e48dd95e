"""What a prescription does and when, and which of that is a clear-cut. That is never guessed."""

import difflib
import re

import numpy as np

from hybrid.io.periods import ASK_FOR_START, period_of, read_periods, time_column
from hybrid.io.prescriptions.sheet import Sheet
from hybrid.io.tables.grids import cell_text
from hybrid.io.tables.ids import folded, loosely
from hybrid.io.tables.roles import Roles, as_list, quoted
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import (
    ACTION_NAME,
    CLEARCUT_WORDS,
    NO_ACTION,
    PRESCRIPTION,
    STAND,
    TREATMENT,
)
from hybrid.model.arrays import Flags, Ints
from hybrid.model.errors import InputError, listing
from hybrid.model.thresholds import FIRST_YEAR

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
    periods = periods_of_numbers(sheet, table, numbers[:, 1])
    if (periods < 1).any():
        table.note(f"{(periods < 1).sum():,} action(s) are before the plan, and are not used.")
    sheet.say(numbers[:, 0], periods, [row[2] for row in said])


def _items(cell: str) -> list[tuple[str, str]] | None:
    if NO_ACTION.fullmatch(cell):
        return []
    found, at = [], 0
    while at < len(cell) and (item := _ITEM.match(cell[:2000], at)):
        found.append((item[1], item[2]))
        at = item.end()
    return found if at == len(cell) else None


def read_actions(sheet: Sheet, roles: Roles) -> None:
    """A second table: a row for each prescription, or for each of its actions."""
    table, identity = roles.table, sheet.identity
    role = PRESCRIPTION.also(sheet.table.title(sheet.roles.need(PRESCRIPTION)))
    roles.find_header([role, STAND.also(identity.title), TREATMENT])
    when, names, what = time_column(roles), roles.need(role), roles.need(TREATMENT)
    stand, cells = identity.rows(roles), table.texts(names)
    places = {(v, loosely(name)): p for (v, name), p in sheet.places.items()} | sheet.places
    keys = zip(stand.tolist(), cells, strict=True)
    found = np.array([places.get((v, c), places.get((v, loosely(c)), -1)) for v, c in keys], int)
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
        given = read_periods(roles, when, sheet.plan, least=0, earlier=True)
        period: Ints = np.nan_to_num(given).astype(int)
        if not (table.numbers(when, needed=False) >= FIRST_YEAR).any():
            period = periods_of_numbers(sheet, table, period)
        sheet.say(found, np.where(found < 0, 0, period), table.texts(what))
    roles.warn_unused()
    silent = ~np.isin(np.arange(len(sheet.names)), found)
    if "volume" in sheet.outputs:
        silent &= sheet.outputs["volume"].any(axis=1)
        if silent.any() and not table.log.faults:
            some = listing([*map(sheet.label, np.flatnonzero(silent).tolist())], 3)
            raise InputError(f"{table.place}: it has no row for {some}, which has a harvest")
    elif silent.any():
        some = listing([*map(sheet.label, np.flatnonzero(silent).tolist())], 3)
        table.note(f"it has no row for {some}, so that is taken to have no clear-cut.")


def find_clearcuts(sheet: Sheet) -> Flags:
    forest, table = sheet.forest, sheet.table
    keys = [key for key in ("clearcut_actions", "clearcut_leaves") if key in forest]
    if sheet.clearcut is not None:
        for key in keys:
            table.note(f"forest.{key} has no effect, since a column says what is a clear-cut.")
        return sheet.clearcut
    if not keys:
        raise _question(sheet)
    clearcut = _by_action(sheet) if "clearcut_actions" in forest else np.zeros(sheet.shape, bool)
    for name, most in forest.get("clearcut_leaves", {}).items():
        if name not in sheet.outputs or "volume" not in sheet.outputs:
            raise InputError(
                f"{table.place}: forest.clearcut_leaves needs the outputs 'volume' and {name!r}; "
                f"the outputs are {listing([*sheet.outputs], 30)}"
            )
        clearcut |= (sheet.outputs["volume"] > 0) & (sheet.outputs[name] <= most)
    return clearcut


def _question(sheet: Sheet) -> InputError:
    start = (
        f"{sheet.table.place}: it has no column 'clearcut', so clear-cuts cannot be told from "
        "thinnings"
    )
    if sheet.actions:
        likely = [word for word in sheet.actions if re.search(CLEARCUT_WORDS, word.casefold())]
        return InputError(
            f"{start}. Which of the actions {listing([*map(shown, sheet.actions)], 30)} are "
            f"clear-cuts? List them, as in forest.clearcut_actions = {quoted(likely or ['...'])}"
        )
    return InputError(
        f"{start}. Name a column of yes and no with {sheet.roles.line(clearcut='...')}; or a "
        'column of actions with action = "..." there, or a table of them with forest.treatments, '
        "and then set forest.clearcut_actions; or say how little a clear-cut leaves of an output, "
        "as in forest.clearcut_leaves = { standing_volume = 10 }"
    )


def _by_action(sheet: Sheet) -> Flags:
    table, clearcut = sheet.table, np.zeros(sheet.shape, bool)
    listed = {
        folded(cell_text(word)): cell_text(word)
        for word in as_list(sheet.forest["clearcut_actions"])
    }
    if sheet.actions is None:
        if listed:
            raise sheet.roles.lacks("a column 'action', for forest.clearcut_actions", ACTION_NAME)
        return clearcut
    matched, others = set(), []
    for word, places in sheet.actions.items():
        parts = {folded(part) for part in (word, *re.split(r"\s*[+;,|]\s*", word))} & listed.keys()
        matched |= parts
        if not parts:
            others.append(word)
        elif places:
            clearcut[tuple(np.array(places).T)] = True
    for word in (word for key, word in listed.items() if key not in matched):
        near = difflib.get_close_matches(word, others[:1000], 1, 0.75)
        cause = f"no action is {shown(word)}, as forest.clearcut_actions lists"
        if near or not matched:
            hint = (
                f"did you mean {shown(near[0])}?"
                if near
                else f"it has {listing([*map(shown, others)], 30) or 'none'}"
            )
            raise InputError(f"{table.place}: {cause}; {hint}")
        table.note(f"{cause}.")
    if doubtful := [word for word in others if re.search(CLEARCUT_WORDS, word.casefold())]:
        table.note(
            f"action {listing([*map(shown, doubtful)])} is not in forest.clearcut_actions, so it "
            "makes no opening."
        )
    return clearcut
