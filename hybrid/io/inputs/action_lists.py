"""A schedule that has a row for each action, and does not name its prescriptions."""

import re
from collections import defaultdict
from functools import cache

import numpy as np

from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import MOST_FAULTS, Table, shown
from hybrid.io.tables.vocabulary import ACTION_NAME, CLEARCUT, CLEARCUT_WORDS, is_idle
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import folded
from hybrid.model.prescriptions.catalogue import Catalogue
from hybrid.model.problem import Problem
from hybrid.model.schedule import Schedule, schedule_of

Deeds = frozenset[tuple[int, str]]  # periods, each with an action's folded name


def listed_actions(problem: Problem, roles: Roles) -> list[str]:
    """Each row's action, if some are the problem's own, and are no clear-cuts; or else none.

    Without actions every row is a clear-cut, so there is a warning for any that says otherwise.
    """
    actions = _own_actions(problem, roles)
    for k in () if actions else roles.named(CLEARCUT):
        title = roles.titles([k])
        roles.table.note(f"column {title} is not used: each period is read as a clear-cut.")
    return actions


def _own_actions(problem: Problem, roles: Roles) -> list[str]:
    table, steps = roles.table, problem.catalogue.steps
    if (column := roles.find(ACTION_NAME)) is None:
        return []
    cells, thinning = table.texts(column), np.unique(steps.action[~steps.clearcut]).tolist()
    felling = {
        word
        for k in np.unique(steps.action[steps.clearcut])
        for word in action_words(steps.actions[k])
    }
    said = {word: cell for cell in dict.fromkeys(cells) for word in action_words(cell) - felling}
    if said.keys() & {word for k in thinning for word in action_words(steps.actions[k])}:
        return cells
    del roles.taken[ACTION_NAME.key]
    if odd := [
        shown(cell)
        for word, cell in said.items()
        if not re.search(f"^(cut|harvest)|{CLEARCUT_WORDS}", word)
    ]:
        table.note(
            f"column {roles.titles([column])} is not used, so {listing(odd)} is read as a "
            "clear-cut: the scenario has no other action of that name."
        )
    return []


def schedule_of_actions(
    problem: Problem, table: Table, stand: Ints, period: Floats, actions: list[str]
) -> Schedule:
    """Each stand follows the one prescription that does just what its rows say."""
    catalogue, ids = problem.catalogue, problem.forest.ids
    deeds, first = defaultdict[int, set[tuple[int, str]]](set), dict[int, int]()
    for k, (v, t) in enumerate(zip(stand.tolist(), period.astype(int).tolist(), strict=True)):
        deeds[v] |= {(t, word) for word in action_words(actions[k]) or [""] * bool(t)}
        first.setdefault(v, k)
    rows, faults = np.zeros(len(ids), int), dict[int, str]()
    by_kind = cache(lambda kind: _rows_by_deeds(catalogue, kind))
    for v, kind in enumerate(catalogue.kind.tolist()):
        found = by_kind(kind).get(frozenset(deeds[v]), [])
        if len(found) == 1:
            rows[v] = found[0]
            continue
        done = listing([f"{word or 'nothing named'} in period {t}" for t, word in sorted(deeds[v])])
        faults[v] = (
            f"stand {shown(ids[v])} has {'several prescriptions' if found else 'no prescription'} "
            f"with just {done or 'no action'}; list all its actions, or add a column prescription"
        )
    for v in [*faults][:MOST_FAULTS]:
        if v not in first:
            raise InputError(f"{table.place}: {faults[v]}")
        table.fault(first[v], faults[v])
    return schedule_of(problem, rows)


def _rows_by_deeds(catalogue: Catalogue, kind: int) -> dict[Deeds, list[int]]:
    steps, rows = catalogue.steps, np.arange(catalogue.first[kind], catalogue.first[kind + 1])
    paths, words = catalogue.paths.take(rows), [*map(action_words, steps.actions)]
    found = defaultdict(list)
    for row, own in zip(
        rows.tolist(), paths.where(steps.action[paths.items] > 0).each(), strict=True
    ):
        deeds = frozenset(
            (int(steps.period[k]), word) for k in own for word in words[steps.action[k]]
        )
        found[deeds].append(row)
    return found


def action_words(action: str) -> set[str]:
    parts = (part.strip() for part in action.split("+"))
    return {folded(part) for part in parts if not is_idle(part)}
