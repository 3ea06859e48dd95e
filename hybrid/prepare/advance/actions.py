"""The words for what can happen to a stand, and the table of what really did."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from hybrid.io.files.cells import unguarded
from hybrid.io.inputs.action_lists import action_words
from hybrid.io.inputs.periods import read_periods, time_column
from hybrid.io.inputs.schedule_table import identity_of
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import ACTION_NAME, PERIOD, STAND, YEAR
from hybrid.model.base.errors import among, refuse
from hybrid.model.base.names import folded
from hybrid.model.prescriptions.catalogue import CLEARCUT
from hybrid.model.problem import Problem

LOSS = "loss"
_ANY_CLEARCUT = {*map(folded, (CLEARCUT, "clear-cut", "clear cut", "clearfell", "cut"))}

Deed = tuple[str, ...]  # the folded words for what happened to a stand in one period, in order
Actual = dict[int, dict[int, Deed]]  # by the stand's place, and by period


class Lexicon:
    """A problem's own actions, word by word. `generic` has the other words for any clear-cut."""

    def __init__(self, problem: Problem) -> None:
        steps, growth = problem.catalogue.steps, problem.catalogue.growth
        if growth is not None and growth.treatments is not None:
            kinds = {(row.name, row.clearcut) for row in growth.treatments}
        else:
            codes = np.unique(2 * steps.action + steps.clearcut).tolist()
            kinds = {(steps.actions[code // 2], bool(code % 2)) for code in codes}
        self.names = sorted({name for name, _ in kinds if name} | {CLEARCUT, LOSS})
        self._fellings = [action_words(name) for name, is_cut in kinds if is_cut]
        self._others = {word for name, is_cut in kinds if not is_cut for word in action_words(name)}
        own = self._others.union(*self._fellings)
        self.generic = _ANY_CLEARCUT - own
        self.known = own | self.generic | {LOSS}

    def is_clearcut(self, deed: Deed) -> bool:
        words = {*deed}
        felling = self.generic.union(*self._fellings) - self._others
        return bool(words & felling) or words in self._fellings

    def misfit(self, deed: Deed, name: str, is_cut: bool) -> int | None:
        """0 if a deed is this action, 1 if it may be short for it, and otherwise None."""
        words, own = {*deed}, action_words(name)
        if words == own and (words or not is_cut):
            return 0
        fits = words and is_cut == self.is_clearcut(deed) and words - self.generic <= own
        return 1 if fits else None


def read_actual(problem: Problem, path: Path, passed: int) -> tuple[Actual, list[str]]:
    """What the table lists for the first `passed` periods, and the warnings from reading it."""
    identity, lexicon, source = identity_of(problem), Lexicon(problem), problem.source
    marks = {"encoding": source.get("encoding")}
    marks |= {"decimal": source["decimal"]} if isinstance(source.get("decimal"), dict) else {}
    reader = Reader(marks, problem.columns)
    reader.decoder.learn([*identity.ids.names, *lexicon.names])
    roles = reader.open(path, "actual")
    roles.find_header([ACTION_NAME, STAND.also(identity.title), PERIOD, YEAR])
    table, when, what = roles.table, time_column(roles), roles.find(ACTION_NAME)
    if when is None or what is None:
        lacking = *[PERIOD] * (when is None), ACTION_NAME
        raise roles.lacks("the columns stand_id, period and action", *lacking)
    stand = identity.rows(roles) if len(table) else np.zeros(0, int)
    cells = [*map(unguarded, table.texts(what))]
    deeds = [
        tuple(word for part in cell.split("+") for word in action_words(part)) for cell in cells
    ]
    happened = np.array([*map(bool, deeds)], bool)
    period = read_periods(roles, when, problem.plan, optional=~happened)
    roles.warn_unused()
    table.reject(
        table.missing(what) & ~np.isnan(period),
        lambda k: f"it has a period and no action; write {CLEARCUT}, or whatever else happened",
    )
    table.reject(
        np.array([not lexicon.known.issuperset(deed) for deed in deeds], bool),
        lambda k: (
            f"there is no action {shown(cells[k])}; {among(cells[k], lexicon.names, 'actions')}"
        ),
    )
    table.reject(
        happened & (period > passed),
        lambda k: (
            f"it is in period {period[k]:g}, but only {passed} period(s) have passed; leave the "
            "row out, or raise --periods"
        ),
    )
    refuse(reader.log.faults)
    actual: Actual = defaultdict(dict)
    for k in np.flatnonzero(happened).tolist():
        own, t = actual[int(stand[k])], int(period[k])
        own[t] = (*dict.fromkeys((*own.get(t, ()), *deeds[k])),)
    return dict(actual), reader.log.notes


def work_in(deed: Deed) -> Deed:
    return tuple(word for word in deed if word != LOSS)
