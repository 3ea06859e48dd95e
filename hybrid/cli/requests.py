"""The values of --forbid, --cut and --allow, as locks."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from hybrid.cli.options import command_line
from hybrid.io.inputs.lock_terms import RANGE, zone_in
from hybrid.io.inputs.periods import ASK_FOR_START, period_of
from hybrid.io.tables.ids import AMBIGUOUS, Ids
from hybrid.model.base.errors import InputError, refuse
from hybrid.model.base.thresholds import FIRST_YEAR, MAX_PERIODS
from hybrid.model.locks import Lock, no_such_stand, stands_of
from hybrid.model.problem import Problem
from hybrid.model.settings import Plan

ALL = "all"  # as a PERIOD
Flag = Literal["forbid", "cut", "allow"]


def read_requests(problem: Problem, given: dict[Flag, Iterable[str]]) -> dict[Flag, list[Lock]]:
    """All faults are raised at once. A lock for --allow has the action forbid."""
    ids, faults = Ids(problem.forest.ids), list[str]()
    locks: dict[Flag, list[Lock]] = {flag: [] for flag in given}
    for flag, texts in given.items():
        for text in dict.fromkeys(texts):
            try:
                locks[flag].append(_request(problem, ids, flag, text.strip()))
            except InputError as error:
                faults += [f"{command_line(f'--{flag}', text)}: {own}" for own in error.problems]
    refuse(faults)
    return locks


def _request(problem: Problem, ids: Ids, flag: Flag, text: str) -> Lock:
    """An id may hold any sign, so the text is split only where that names a stand or a zone."""
    whom, at, when = (part.strip() for part in text.rpartition("@"))
    is_dated = bool(whom) and (_is_number(when) or when.lower() == ALL or RANGE.fullmatch(when))
    if is_dated and flag != "cut" and text in ids and whom in ids:
        raise InputError(
            f"it could be stand {text!r} or stand {whom!r}; for the one write {text}@{ALL}, and "
            f"for the other put a space before the last @, as in {command_line(f'{whom} @{when}')}"
        )
    if not is_dated or (text in ids and whom not in ids):
        if at and whom in ids and text not in ids:
            raise InputError(f"{when!r} is not a period, a year, or a range such as 2-4")
        whom, when = text, ""
    lock = Lock("cut" if flag == "cut" else "forbid", **_stands(problem, ids, whom))
    stands_of(problem.forest, lock)
    if flag == "cut" and not when:
        raise InputError(f"say when, as in {text}@1, {text}@1-3 or {text}@{ALL}")
    periods = _periods(problem.plan, when, flag) if when and when.lower() != ALL else None
    return Lock(lock.action, lock.stands, periods, where=lock.where)


def _stands(problem: Problem, ids: Ids, text: str) -> dict[str, Any]:
    if (place := ids.find(text)) >= 0:
        return {"stands": ids.names[place]}
    if place == AMBIGUOUS:
        raise InputError(f"{text!r} could be any of several stands; write it as they do")
    if "=" in text:
        return {"where": zone_in(problem.forest, text)}
    raise InputError(no_such_stand(problem.forest, text))


def _periods(plan: Plan, text: str, flag: Flag) -> tuple[int, int]:
    """But for a cut, a range may reach outside the plan."""
    found = RANGE.fullmatch(text)
    first, last = map(int, found.groups() if found else (text, text))
    if first > last:
        raise InputError(f"the range from {first} to {last} ends before it begins")
    plans = f"periods 1 to {plan.periods}" if plan.periods > 1 else "period 1"
    if last >= max(FIRST_YEAR, MAX_PERIODS + 1):
        if first < FIRST_YEAR:
            raise InputError("a range is of periods or of years, not of both")
        if plan.start_year is None:
            raise InputError(f"periods count from 1, and that looks like a year; {ASK_FOR_START}")
        plans = f"{plan.start_year} to {plan.start_year + plan.horizon - 1:g}"
        first, last = period_of(np.array([first, last], float), plan).astype(int).tolist()
    inside = max(first, 1), min(last, plan.periods)
    if inside[0] > inside[1] or (flag == "cut" and inside != (first, last)):
        raise InputError(f"the plan is for {plans}")
    return inside


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdecimal() and len(text) < 10
