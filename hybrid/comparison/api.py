"""`compare`, for stored results and for plans in memory."""

import math
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from hybrid.comparison.comparison import Comparison, Pair, Side
from hybrid.io.files.claims import claimed
from hybrid.io.files.destination import Destination
from hybrid.io.results.digest import has_settings
from hybrid.io.results.fingerprints import changed_files
from hybrid.io.results.record import RESULT, load_result, stored_fingerprints
from hybrid.io.results.stored import read_plan, read_stored
from hybrid.io.scenario.loading import input_files
from hybrid.model.base.errors import InputError, naming
from hybrid.model.base.thresholds import TOLERANCE
from hybrid.model.check.checker import check
from hybrid.model.locks import LOCKS_MARK, locks_mark
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.model.schedule import Schedule

PAGE = "comparison.html"

Given = str | PathLike[str] | tuple[Problem, Result | Schedule | ArrayLike]


def compare(first: Given, second: Given, *, out: str | PathLike[str] | None = None) -> Comparison:
    """How the second plan differs from the first. With `out`, comparison.html is written there.

    Each is a folder of results, or a problem with a result or a schedule of it. They must be of
    one forest, but may have any rules, prices, locks and horizon.
    """
    pair = read_pair(first, second)
    if out is not None:
        with claimed(Path(out)):
            notes = write_page(pair, Path(out))[1]
        for note in notes:
            warnings.warn(note, stacklevel=2)
    return pair.comparison


def read_pair(first: Given, second: Given) -> Pair:
    return Pair(_side(first, "the first plan"), _side(second, "the second plan"))


def write_page(pair: Pair, folder: Path) -> tuple[Path, Sequence[str]]:
    """The file, and any warnings."""
    from hybrid.comparison.page import render_page

    if (folder / RESULT).exists():
        raise InputError(f"{folder} holds the results of a run; choose another folder to write in")
    inputs = [path for side in pair.sides for path in input_files(side.problem)]
    destination, page = Destination(folder, [PAGE], inputs), render_page(pair)
    files = destination.save(
        lambda place, _: (place / PAGE).write_bytes(page.encode(errors="replace"))
    )
    return files[0], destination.close()


def _side(given: Given, name: str) -> Side:
    if isinstance(given, str | PathLike):
        return _stored_side(Path(given))
    if not (isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], Problem)):
        raise InputError(f"{name} must be a folder of results, or a pair (problem, result)")
    problem, plan = given
    result = plan if isinstance(plan, Result) else None
    if (found := plan.schedule if isinstance(plan, Result) else plan) is None:
        raise InputError(f"{name}: that run found no legal schedule, so it holds no plan")
    with naming(name):
        schedule = found if isinstance(found, Schedule) else Schedule(found)
        side = Side(name, problem, schedule, check(problem, schedule))
    if result is None:
        return side
    if not (side.verdict.feasible and _is_worth(side, result)) or _is_of_other(result, problem):
        raise InputError(f"{name}: the result is of another problem; give its schedule instead")
    return side._replace(bound=result.bound)


def _stored_side(place: Path) -> Side:
    try:
        stored = read_plan(place)
    except InputError:
        if (side := _with_edited_locks(place)) is None:
            raise
        return side
    bound = None if stored.result is None else stored.result.bound
    return Side(
        str(place), stored.problem, stored.schedule, check(stored.problem, stored.schedule), bound
    )


def _with_edited_locks(place: Path) -> Side | None:
    """The run, if only its table of locks has changed since: that is how a second run is made.

    Locks value nothing, so the plan is as it was.
    """
    record = place / RESULT if place.is_dir() else place
    try:
        result, stored = load_result(record)[0], read_stored(place, None, {})
    except InputError:
        return None
    source, sums = stored.problem.source, stored_fingerprints(record)
    if not sums or changed_files(source, sums, record) != [source.get("locks")]:
        return None
    problem = stored.problem.without_locks()
    note = f"{source['locks']} has changed since {place} was solved, so its locks are not known."
    side = Side(str(place), problem, stored.schedule, check(problem, stored.schedule), result.bound)
    is_intact = stored.schedule == result.schedule and side.verdict.feasible
    return (
        side._replace(notes=(note,), locks_known=False)
        if is_intact and _is_worth(side, result)
        else None
    )


def _is_worth(side: Side, result: Result) -> bool:
    worth = result.objective
    return worth is not None and math.isclose(side.verdict.objective, worth, rel_tol=TOLERANCE)


def _is_of_other(result: Result, problem: Problem) -> bool:
    if result.scenario.get(LOCKS_MARK, mark := locks_mark(problem)) != mark:
        return True
    return bool(result.scenario) and not has_settings(problem, result.scenario)
