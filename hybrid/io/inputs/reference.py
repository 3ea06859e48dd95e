"""forest.reference: a schedule as `check` reads it, but perhaps of another horizon or table."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.io.files.cells import unguarded
from hybrid.io.inputs.action_lists import action_words
from hybrid.io.inputs.locks import no_such_prescription, prescription_named
from hybrid.io.inputs.schedule_table import ScheduleTable, disagreement, open_schedule
from hybrid.model.base.errors import naming, refuse
from hybrid.model.base.names import PLACEHOLDERS
from hybrid.model.base.thresholds import MAX_PERIODS
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.reference import Deed, as_reference, deeds_in, work_of_deeds
from hybrid.model.schedule import Schedule
from hybrid.model.work import Work


def read_reference(problem: Problem, path: Path) -> dict[str, Any]:
    """The fields in which the problem differs once it has this reference."""
    found = open_schedule(problem, path, MAX_PERIODS)
    if found.actions:
        work, doubts = _of_actions(problem, found)
    else:
        schedule = _schedule(problem, found)
        refuse(found.reader.log.faults)
        with naming(path):
            work, doubts = as_reference(problem, schedule)
    refuse(found.reader.log.faults)
    notes = (*problem.notes, *found.reader.log.notes, *(f"{path}: {doubt}" for doubt in doubts))
    readings = (*problem.readings, *found.reader.readings)
    return {"reference": work, "notes": notes, "readings": readings}


def _schedule(problem: Problem, found: ScheduleTable) -> Schedule:
    catalogue, ids, table = problem.catalogue, problem.forest.ids, found.table
    periods, names = np.zeros(len(ids), int), [""] * len(ids)
    periods[found.stand] = 0 if found.period is None else found.period
    if found.prescription is None:
        return Schedule(periods)
    cells, stated = table.texts(found.prescription), periods[found.stand]
    first, unknown = stated.copy(), np.zeros(len(table), bool)
    for k, v in enumerate(found.stand.tolist()):
        if (name := prescription_named(catalogue, v, cells[k])) is not None:
            names[v], first[k] = name, catalogue.first_cut[catalogue.find(v, name)]
        elif cells[k] not in ("", *PLACEHOLDERS):
            names[v] = unguarded(cells[k])
            unknown[k] = found.period is None and not deeds_in(names[v])
    table.reject(
        unknown,
        lambda k: no_such_prescription(catalogue, found.stand[k], ids[found.stand[k]], cells[k]),
    )
    if found.period is not None:
        # A simulator's prescription keeps its name under any horizon, but not its first clear-cut.
        longer = (first == 0) & (stated > problem.plan.periods)
        shorter = (stated == 0) & (first > stated.max(initial=0)) & (catalogue.names is not None)
        wrong = (first != stated) & ~longer & ~shorter
        table.reject(wrong, lambda k: disagreement(stated[k], cells[k], first[k]))
        if shorter.any():
            table.note(
                "it seems to be for fewer periods than the plan. In the later ones, stands are "
                "taken to go on with their prescriptions."
            )
    return Schedule(periods, names)


def _of_actions(problem: Problem, found: ScheduleTable) -> tuple[Work, list[str]]:
    """A stand with no row is left alone. The rows of one stand and period are one action."""
    assert found.period is not None
    actions, n = problem.catalogue.steps.actions, len(problem.forest)
    names = {frozenset(action_words(name)): name for name in actions[::-1]}
    words, said = defaultdict[tuple[int, int], set[str]](set), [*map(action_words, found.actions)]
    for v, period, own in zip(found.stand.tolist(), found.period.tolist(), said, strict=True):
        words[v, int(period)] |= own
    half = np.array([*map(bool, said)], bool) != (found.period > 0)
    found.table.reject(half, lambda k: f"it has no {'period' if said[k] else 'action'}")
    deeds: dict[int, list[Deed]] = {v: [] for v in range(n)}
    for (v, period), own in sorted(words.items()):
        if own and period:
            deeds[v].append((period, names.get(frozenset(own), "+".join(sorted(own)))))
    return work_of_deeds(problem, np.full(n, UNKNOWN), deeds, np.zeros(n, int))
