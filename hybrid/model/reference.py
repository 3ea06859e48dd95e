"""An earlier schedule as a problem's reference. Its stands may have other prescriptions by now."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.arrays import Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.sets import group_rows
from hybrid.model.prescriptions.catalogue import CLEARCUT, UNKNOWN, Catalogue
from hybrid.model.schedule import Schedule, dated_rows
from hybrid.model.statement import Statement
from hybrid.model.work import Work

Deed = tuple[int, str]  # a period, and the name of what is done in it
_DEED = re.compile(r"(.+?)@([0-9]{1,3})(?: |$)")


def as_reference(problem: Statement, given: Schedule | Work | ArrayLike) -> tuple[Work, list[str]]:
    """What it does in the plan's periods, and the warnings about that."""
    if not isinstance(given, Work | Schedule):
        given = Schedule(given)
    size = len(given.done) if isinstance(given, Work) else len(given)
    if size != len(problem.forest):
        raise InputError(f"the reference has {size:,} stands, the forest {len(problem.forest):,}")
    if isinstance(given, Work):
        return given.over(problem.plan.periods), []
    if (negative := given.periods < 0).any():
        names = listing(problem.forest.names(negative))
        raise InputError(f"stand {names}: the reference's period must be 1 or more, or 0 for uncut")
    return _of_schedule(problem, given)


def deeds_in(name: str) -> list[Deed]:
    """Those of a name such as 'thin@3 clearcut@9'; none for a name of any other form."""
    found = [(int(period), action) for action, period in _DEED.findall(name)]
    is_whole = " ".join(f"{action}@{period}" for period, action in found) == name
    return found if is_whole and all(period > 0 for period, _ in found) else []


def work_of_deeds(
    problem: Statement, rows: Ints, deeds: Mapping[int, Sequence[Deed]], first_cut: Ints
) -> tuple[Work, list[str]]:
    """Stands follow `rows`, or have `deeds` where those are UNKNOWN. There are warnings too."""
    catalogue, last = problem.catalogue, problem.plan.periods
    work, kinds = Work.of(catalogue, rows), _kinds_of_action(catalogue)
    places = {action: k for k, action in enumerate(work.actions)}
    for v, own in deeds.items():
        for period, name in (deed for deed in own if deed[0] <= last):
            if len(known := kinds.get(name, set())) > 1:
                known = _kinds_at(catalogue, v, period, name) or known
            is_cut, natural = known.copy().pop() if len(known) == 1 else (None, False)
            is_cut = bool(period == first_cut[v]) if is_cut is None else is_cut
            if not natural:
                work.done[v, period - 1] = places.setdefault((name, is_cut), len(places))
    work, notes = Work(work.done, tuple(places)), []
    if late := sum(any(period > last for period, _ in own) for own in deeds.values()):
        notes.append(
            f"the reference treats {late:,} stand(s) after period {last}, when the plan has "
            "ended. That is not counted as a change."
        )
    if lost := [*_out_of_reach(catalogue, work, [*deeds])]:
        some = listing([f"{problem.forest.ids[v]} ({work.name(v) or 'nothing'})" for v in lost], 4)
        notes.append(
            f"no prescription does what the reference does to stand {some}, so every schedule "
            "changes that."
        )
    return work, notes


def _of_schedule(problem: Statement, schedule: Schedule) -> tuple[Work, list[str]]:
    catalogue, periods, names = problem.catalogue, schedule.periods, schedule.prescriptions
    if names is None or problem.prescriptions is None:
        names, rows = None, dated_rows(problem, periods)
    else:
        rows = np.array([catalogue.find(v, name) for v, name in enumerate(names)])
    deeds, guessed = {}, []
    for v in np.flatnonzero(rows == UNKNOWN).tolist():
        deeds[v] = [] if names is None else deeds_in(names[v])
        if names is not None and names[v] and not deeds[v]:
            guessed.append(f"{problem.forest.ids[v]} ({names[v]!r})")
        if periods[v] and not deeds[v]:
            deeds[v] = [(int(periods[v]), _felling(catalogue, v))]
    work, notes = work_of_deeds(problem, rows, deeds, periods)
    if guessed:
        notes.append(
            f"the reference has a prescription that is gone for stand {listing(guessed, 4)}. It is "
            "read as its first clear-cut, if it has one, and nothing else."
        )
    return work, notes


def _kinds_of_action(
    catalogue: Catalogue, among: Ints | None = None
) -> dict[str, set[tuple[bool, bool]]]:
    """For each action of these steps: whether it is a clear-cut, and whether it is natural."""
    steps, found = catalogue.steps, dict[str, set[tuple[bool, bool]]]()
    among = np.flatnonzero(steps.action) if among is None else among
    natural = np.zeros(len(among), bool) if steps.natural is None else steps.natural[among]
    action, is_cut = steps.action[among], steps.clearcut[among]
    for k in group_rows(action, is_cut, natural)[0].tolist() if len(among) else ():
        found.setdefault(steps.actions[action[k]], set()).add((bool(is_cut[k]), bool(natural[k])))
    return found


def _kinds_at(catalogue: Catalogue, stand: int, period: int, name: str) -> set[tuple[bool, bool]]:
    own = catalogue.paths.take(catalogue.rows_of(stand)).items
    return _kinds_of_action(catalogue, own[catalogue.steps.period[own] == period]).get(name, set())


def _felling(catalogue: Catalogue, stand: int) -> str:
    """What the stand's clear-cuts are called, if they all have one name."""
    kinds = _kinds_of_action(catalogue, catalogue.paths.take(catalogue.rows_of(stand)).items)
    names = [name for name, own in kinds.items() if (True, False) in own]
    return names[0] if len(names) == 1 else CLEARCUT


def _out_of_reach(catalogue: Catalogue, work: Work, stands: list[int]) -> Iterator[int]:
    """Those of the stands for which no row of the catalogue does that work."""

    @cache
    def offered(kind: int) -> set[bytes]:
        rows = np.arange(catalogue.first[kind], catalogue.first[kind + 1])
        return {own.tobytes() for own in Work.of(catalogue, rows).coded_as(work.actions)}

    return (v for v in stands if work.done[v].tobytes() not in offered(int(catalogue.kind[v])))
