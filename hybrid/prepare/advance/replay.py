"""What really happened, put through the yields, the curves or the table. No rule binds it."""

import numpy as np

from hybrid.model.base.arrays import Ints
from hybrid.model.prescriptions.catalogue import CLEARCUT, UNKNOWN
from hybrid.model.problem import Problem
from hybrid.prepare.advance.actions import LOSS, Actual, Deed, Lexicon, work_in
from hybrid.prepare.advance.growing import Grower
from hybrid.prepare.advance.past import Past

_NO_FIT = 1_000_000  # more than all the loose fits of one prescription


def past_of(problem: Problem, rows: Ints, passed: int, actual: Actual | None) -> Past:
    """Without `actual`, the plan with these rows was followed."""
    past, lexicon = Past(problem, rows, passed), Lexicon(problem)
    grower = None if problem.catalogue.growth is None else Grower(past, lexicon)
    busy = np.flatnonzero((past.intended != "").any(axis=1)).tolist()
    for stand in sorted({*busy, *(actual or ())}):
        deeds = None if actual is None else actual.get(stand, {})
        if grower is not None:
            grower.follow(stand) if deeds is None else grower.replay(stand, deeds)
        elif deeds is not None:
            (_cut_once if problem.prescriptions is None else _look_up)(past, lexicon, stand, deeds)
    return past


def _cut_once(past: Past, lexicon: Lexicon, stand: int, deeds: dict[int, Deed]) -> None:
    problem, stands = past.problem, True
    past.erase(stand)
    for t, deed in sorted(deeds.items()):
        if lexicon.is_clearcut(deed):
            past.fell(stand, t, CLEARCUT)
            if stands and problem.volume is not None and problem.volume[stand, t - 1] > 0:
                past.take(np.array([stand]), np.array([stand * problem.plan.periods + t - 1]))
            else:
                past.doubt(stand, "was cut when it had no known volume, so that counts as 0.")
        if LOSS in deed:
            past.lose(stand, t)
            if "curves" not in problem.source:
                past.doubt(stand, "was lost, so its yields are dropped, and it is not cut again.")
        stands = False


def _look_up(past: Past, lexicon: Lexicon, stand: int, deeds: dict[int, Deed]) -> None:
    """Each period has the amounts of the prescription that comes nearest up to then."""
    catalogue, steps = past.problem.catalogue, past.problem.catalogue.steps
    planned, rows = past.rows[stand], catalogue.rows_of(stand)
    rows = np.r_[planned, rows[rows != planned]]  # the plan wins a tie
    paths, taken = catalogue.paths.take(rows), np.full((len(rows), catalogue.periods), UNKNOWN)
    taken[paths.owners(), steps.period[paths.items] - 1] = paths.items
    past.erase(stand)
    misfits = np.zeros(len(rows), int)
    for t, step in enumerate(taken.T[: past.passed], 1):
        work, known = work_in(deeds.get(t, ())), step != UNKNOWN
        code = np.zeros(len(rows), int)
        code[known] = 2 * steps.action[step[known]] + steps.clearcut[step[known]]
        fits = {k: lexicon.misfit(work, steps.actions[k // 2], k % 2 > 0) for k in {*code.tolist()}}
        now = np.array([_NO_FIT if (fit := fits[k]) is None else fit for k in code.tolist()])
        misfits += now
        best = int(np.lexsort((misfits, now >= _NO_FIT))[0])
        is_known = now[best] < _NO_FIT and not past.lost[stand].any()
        if is_known and known[best]:
            past.take(np.array([stand]), step[best : best + 1])
        elif work and not is_known:
            past.done[stand, t - 1] = name = " + ".join(work)
            if lexicon.is_clearcut(work):
                past.fell(stand, t, name)
            past.doubt(stand, "had an action that the table lacks, so its amounts count as 0.")
        if LOSS in deeds.get(t, ()):
            past.lose(stand, t)
    best = int(misfits.argmin())
    if misfits[best] >= _NO_FIT or past.lost[stand].any():
        past.doubt(stand, NO_FUTURE)
        return
    past.erase(stand)
    own = taken[best, : past.passed]
    past.take(np.full((own != UNKNOWN).sum(), stand), own[own != UNKNOWN])
    past.rows[stand] = rows[best]


NO_FUTURE = (
    "has no prescription that goes on from what happened, so nothing is done or counted there "
    "from now on. Simulate it anew, and add its futures to prescriptions.csv."
)
