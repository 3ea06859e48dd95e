"""Why the cuts that must be made cannot be, in a planner's terms."""

import math
from collections.abc import Iterator

import numpy as np

from hybrid.exact.process import ScipProcess
from hybrid.instance import legality
from hybrid.model.arrays import Ints
from hybrid.model.checker import check, check_rows
from hybrid.model.errors import listing
from hybrid.model.problem import Problem
from hybrid.model.verdict import Violation
from hybrid.solver.board import Board
from hybrid.solver.clashes import Clashes

SHOWN = 8
# Where stands are cut once, no further cut can mend these.
_FINAL = ("operable", "lock", "area", "greenup", "max_volume", "ending_age")


def least_rows(board: Board) -> Ints:
    """A row of the catalogue for each stand: the most passive that keeps its locks."""
    problem = board.problem
    rows, past = legality.offered(problem), legality.histories(problem)
    cuts = problem.catalogue.cuts.sizes[rows.items]
    locks = legality.broken_locks(problem, past, rows)
    least = rows.items[rows.best(-1000.0 * locks - cuts)]
    if not board.instance.choices.sizes.any():
        return least
    legal = board.encoding.rows(board.instance.passive())
    return np.where(legal >= 0, legal, least)


def unavoidable(board: Board, has_base: bool, end: float) -> list[str]:
    """What stands in the way, whatever else is done. `has_base` if the map's rules can be kept."""
    problem, instance = board.problem, board.instance
    by_period = problem.forced.ndim == 1 and not (problem.follow or problem.avoid)
    if problem.prescriptions is None and by_period:
        broken = check(problem, problem.forced).violations
        lines = [_in_words(problem, v) for v in broken if v.rule in _FINAL][:SHOWN]
    elif not instance.choices.sizes.all():
        lines = [*_stands_with_no_option(board)]
    else:
        lines = [] if has_base else [*_clash(board, end)]
    if has_base or lines:
        return lines
    verb = "cannot" if board.bound == -math.inf else "could not"
    if not problem.rules.min_block:
        return [f"The clear-cuts that must be made {verb} all be placed within rules.max_opening."]
    return [
        f"The forced cuts {verb} all be grown into blocks of {problem.rules.min_block:g} "
        f"{problem.forest.area_unit} (rules.min_block) within the other rules."
    ]


def _in_words(problem: Problem, violation: Violation) -> str:
    if violation.rule == "area":
        unit = problem.forest.area_unit
        return (
            f"In period {violation.period} the forced cuts leave stands "
            f"{listing(violation.stands)} "
            f"bare, which form {violation.amount:,.2f} {unit}; the limit is {violation.limit:g}."
        )
    cause = "With only the forced cuts" if problem.forced.any() else "Even with no cut"
    return f"{cause}, {violation.message}."


def _stands_with_no_option(board: Board) -> Iterator[str]:
    problem = board.problem
    stands = np.sort(board.encoding.stands[board.instance.choices.sizes == 0])
    forest, violations = problem.forest, check_rows(problem, least_rows(board)).violations
    skipped = problem.oversize[stands] & (problem.rules.oversize == "skip")
    if skipped.any():
        yield (
            f"Stand {listing(forest.names(stands[skipped]))} must be clear-cut, but is over "
            'rules.max_opening. Split it with `hybrid split`, set rules.oversize = "alone", or '
            "give it a prescription with no clear-cut."
        )
    for name in forest.names(stands[~skipped][:SHOWN]):
        own = [v for v in violations if name in v.stands and v.rule in _FINAL]
        example = f" With the one that does least: {own[0].message}." if own else ""
        yield f"Stand {name} has no prescription that its locks and the rules allow.{example}"
    if (more := int((~skipped).sum()) - SHOWN) > 0:
        yield f"The same holds for {more:,} more stand(s)."


def _clash(board: Board, end: float) -> Iterator[str]:
    process, problem = ScipProcess(), board.problem
    try:
        clash = Clashes(board.instance, process, end).smallest()
    finally:
        process.close()
    if clash is None:
        return
    board.prove(-math.inf, "scip")
    stands, rules = np.sort(board.encoding.stands[clash]), problem.rules
    keys = f"rules.max_opening = {rules.max_opening:g} and a green-up of "
    keys += listing([*np.unique(problem.greenup[stands])])
    yield (
        f"Stands {listing(problem.forest.names(stands), 60)} clash: whichever of their "
        f"prescriptions{' and locks' * problem.has_locks} they follow, their clear-cuts cannot all "
        f"keep to {keys}{' (static)' * board.instance.static}. Give one of them a prescription "
        "with other clear-cuts or none, or loosen those rules. There may be more such clashes."
    )
