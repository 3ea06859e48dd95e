"""Which harvests are clear-cuts. That is never guessed, but it is doubted."""

import difflib
import re

import numpy as np

from hybrid.io.inputs.prescriptions.sheet import Sheet
from hybrid.io.tables.grids import cell_text
from hybrid.io.tables.spelling import as_list, quoted
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import ACTION_NAME, CLEARCUT_NAME, CLEARCUT_WORDS
from hybrid.model.base.arrays import Flags
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import folded

_BARE = 0.05  # no thinning leaves so small a share of the stock
_LOST = 0.25  # and no stock falls to this share of itself in a period without a harvest


def find_clearcuts(sheet: Sheet) -> Flags:
    forest, table = sheet.forest, sheet.table
    keys = [key for key in ("clearcut_actions", "clearcut_leaves") if key in forest]
    if sheet.clearcut is not None:
        for key in keys:
            table.note(f"forest.{key} has no effect, since a column says what is a clear-cut.")
        _doubt_flags(sheet, sheet.clearcut)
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
        assert sheet.left is not None
        clearcut |= sheet.left <= most
    _doubt_thinnings(sheet, clearcut)
    return clearcut


def _doubt_flags(sheet: Sheet, clearcut: Flags) -> None:
    """An action that is called a clear-cut should be marked as one."""
    for word, places in (sheet.actions or {}).items():
        flags = clearcut[tuple(np.array(places, int).reshape(-1, 2).T)]
        if CLEARCUT_NAME.search(word) and not flags.all():
            p, t = places[int(flags.argmin())]
            sheet.table.note(
                f"action {shown(word)} is not marked as a clear-cut in period {t + 1} of "
                f"{sheet.label(p)}, so it makes no opening there."
            )


def _doubt_thinnings(sheet: Sheet, clearcut: Flags) -> None:
    """Name the harvests that are read as thinnings, and after which the stock is gone."""
    name = next(filter(sheet.is_leaves, sheet.outputs), None)
    name = name or next(filter(sheet.is_stock, sheet.outputs), None)
    if name is None:
        return
    stock, volume = sheet.outputs[name], sheet.outputs.get("volume")
    harvest = sheet.acted() & sheet.covered if volume is None else volume > 0
    today = np.zeros(sheet.owner.max(initial=0) + 2)
    np.maximum.at(today, sheet.owner, stock[:, 0])
    before = np.column_stack([today[sheet.owner], stock[:, :-1]])
    at_once, later = (before > 0) & (stock <= _BARE * before), np.zeros(sheet.shape, bool)
    later[:, :-1] = (stock[:, 1:] < _LOST * stock[:, :-1]) & (sheet.covered & ~harvest)[:, 1:]
    if not (doubtful := harvest & ~clearcut & (at_once | later)).any():
        return
    p, t = np.argwhere(doubtful)[0]
    advice = "check forest.clearcut_actions"
    if sheet.left is not None:
        advice = "raise forest.clearcut_leaves"
        if not at_once[p, t]:
            advice = f"{shown(name)} is as before the cut: name what is taken of it, with "
            advice += sheet.roles.line(removed="...")
    sheet.table.note(
        f"{doubtful.sum():,} harvest(s) leave next to no {shown(name)}, but are read as thinnings, "
        f"which make no opening; the first is in period {t + 1} of {sheet.label(p)}. If they are "
        f"clear-cuts, {advice}."
    )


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
    if (unsaid := (sheet.outputs.get("volume", clearcut) > 0) & ~sheet.acted()).any():
        p, t = np.argwhere(unsaid)[0]
        table.note(
            f"{unsaid.sum():,} harvest(s) have no action in their period, so they make no opening; "
            f"the first is in period {t + 1} of {sheet.label(p)}. Is the volume what is removed?"
        )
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
