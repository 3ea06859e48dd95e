"""Why the cuts that must be made cannot be, in a planner's terms."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from hybrid.exact.process import ScipProcess
from hybrid.instance import legality
from hybrid.instance.instance import IDLE
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.errors import listing
from hybrid.model.base.figures import amount, quantity
from hybrid.model.check.checker import check, check_rows
from hybrid.model.check.obstacles import locked_stands, why_not_cut
from hybrid.model.check.verdict import LASTING, Violation
from hybrid.model.limits.reach import runs
from hybrid.model.locks import span
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.search.search import Search
from hybrid.solver.explain.small_blocks import stranded
from hybrid.solver.mip.clashes import Clashes
from hybrid.solver.run.board import Board

SHOWN = 8  # causes of one kind
CLASH_NAMED = 60  # stands: more than elsewhere, since any of them is a way out
LOCK_WEIGHT = 1000.0  # a broken lock outweighs any number of clear-cuts
# Where stands are cut once, no further cut can mend these.
_FINAL = (*LASTING, "max_volume", "ending_age")


def least_prescriptions(board: Board) -> Ints:
    """A row of the catalogue for each stand: the most passive that keeps its locks."""
    problem = board.problem
    rows, past = legality.offered(problem), legality.histories(problem)
    cuts = problem.catalogue.cuts.sizes[rows.items]
    locks = legality.broken_locks(problem, past, rows)
    least = rows.items[rows.best(-LOCK_WEIGHT * locks - cuts)]
    if not board.instance.choices.sizes.any():
        return least
    legal = board.encoding.rows(board.instance.passive())
    return np.where(legal >= 0, legal, least)


def unavoidable(board: Board, has_base: bool, end: float) -> list[str]:
    """What stands in the way, whatever else is done. `has_base` if the map's rules can be kept."""
    problem, instance = board.problem, board.instance
    by_period = problem.forced.ndim == 1 and not (problem.follow or problem.avoid)
    by_period &= problem.prescriptions is None
    if not instance.choices.sizes.all():
        return [*_stands_with_no_option(board)]
    lines = []
    if by_period:
        broken = check(problem, problem.forced).violations
        final = (v for v in broken if v.rule in _FINAL and v.rule != "lock")
        lines = [_in_words(problem, v) for v in final][:SHOWN]
    if not (lines or has_base) and (problem.cut_within or not by_period):
        lines = [*_clash(board, end)]
    if has_base or lines:
        return lines
    return [*islice(_stranded(board), SHOWN)] or [_unplaced(board)]


def _in_words(problem: Problem, violation: Violation) -> str:
    forest, t = problem.forest, violation.period
    if violation.rule == "area":
        earlier = any(problem.bare_until[forest.position[s]] >= (t or 1) for s in violation.stands)
        return (
            f"In period {t} the forced cuts{' and those before the plan' * earlier} leave stands "
            f"{listing(violation.stands)} bare, which form {violation.amount:,.2f} "
            f"{forest.area_unit}; the limit is {violation.limit:g}."
        )
    if not problem.forced.any():
        return f"Even with no cut, {violation.message}."
    concerned = problem.forced == t if t else problem.forced > 0
    stands = "" if violation.stands else f" of stand {listing(forest.names(concerned))}"
    return f"With only the forced cuts{stands}, {violation.message}."


def _stands_with_no_option(board: Board) -> Iterator[str]:
    problem = board.problem
    stands = np.sort(board.encoding.stands[board.instance.choices.sizes == 0])
    offered = legality.offered(problem)
    keeps = legality.broken_locks(problem, legality.histories(problem), offered) == 0
    allowed = offered.where(keeps)
    for stand in stands[:SHOWN].tolist():
        yield _no_option(problem, stand, allowed.take(np.array([stand])).items)
    if len(rest := stands[SHOWN:]):
        yield f"Nor is there a legal choice for stand {listing(problem.forest.names(rest))}."


def _no_option(problem: Problem, stand: int, rows: Ints) -> str:
    """`rows` are those of the stand's prescriptions that keep its locks."""
    name, cuts = problem.forest.ids[stand], problem.catalogue.cuts.sizes[rows]
    skipped = problem.oversize[stand] and problem.rules.oversize == "skip"
    remedy = ' Split it with `hybrid split`, or set rules.oversize = "alone".' * bool(skipped)
    forced = _marked(problem.forced_cuts[stand])
    for t, cause in zip(forced, why_not_cut(problem, [(stand, t) for t in forced]), strict=True):
        if cause:
            return f"A lock cuts stand {name} in period {t}, but {cause}.{remedy}"
    for first, last in _windows(problem, stand):
        periods = range(first, last + 1)
        if all(causes := why_not_cut(problem, [(stand, t) for t in periods])):
            cause = f"in period {last} {causes[-1]}, and no earlier one will do either"
            cause = cause if len(set(causes)) > 1 else causes[0]
            return f"A lock cuts stand {name} in {span(first, last)}, but {cause}.{remedy}"
    if not len(rows):
        return _locks_at_odds(problem, stand)
    if skipped and cuts.all():
        return (
            f"Stand {name} must be clear-cut, but is over rules.max_opening. "
            f"{_why_it_must(problem, stand).capitalize()}.{remedy}"
        )
    alone = np.full(len(problem.forest), UNKNOWN)
    alone[stand] = rows[cuts.argmin()]
    found = check_rows(problem, alone).violations
    own = [v for v in found if name in v.stands and v.rule in LASTING][:1]
    earlier = ", counting the cuts before the plan" * any(len(v.stands) > 1 for v in own)
    if name in problem.follow:
        lead = f"A lock has stand {name} follow {problem.follow[name]!r}, which is not legal"
    elif forced and len(rows) == 1:
        lead = f"A lock cuts stand {name} in {runs(forced)}, which is not legal"
    else:
        kept = " and keeps its locks" * bool(locked_stands(problem)[stand])
        lead = f"Stand {name} has no prescription that is legal{kept}"
        lead += ". With the one that cuts least" * bool(own and len(rows) > 1)
    return f"{': '.join([lead, *map(str, own)])}{earlier}."


def _locks_at_odds(problem: Problem, stand: int) -> str:
    """No prescription keeps all of a stand's locks, though each forced cut could be made."""
    name, plan, growth = problem.forest.ids[stand], problem.plan, problem.catalogue.growth
    forced, banned = _marked(problem.forced_cuts[stand]), _marked(problem.forbidden[stand])
    asked = [f"a clear-cut in {runs(forced)}"] if forced else []
    asked += [f"a clear-cut within {span(*own)}" for own in _windows(problem, stand)]
    asked += [f"no clear-cut in {runs(banned)}"] if banned else []
    asked += [f"prescription {problem.follow[name]!r}"] if name in problem.follow else []
    avoided = [repr(own) for whose, own in problem.avoid if whose == name]
    asked += [f"another prescription than {listing(avoided)}"] if avoided else []
    most = plan.max_cuts
    if most is None and (problem.prescriptions is None or (growth and growth.treatments is None)):
        most = 1
    cause = ""
    if most is not None and len(forced) > most:
        cause = f" A stand has at most {most} clear-cut{'s' * (most != 1)} (plan.max_cuts)."
    elif len(forced) > 1 and growth is not None:
        years = amount(np.diff(forced).min() * plan.period_years)
        cause = f" After one of those cuts it would have only {years} years to regrow."
    return (
        f"Stand {name} has no prescription that keeps its locks. They ask for "
        f"{'; and '.join(asked)}, and each of its prescriptions does something which a lock "
        f"forbids, or omits a forced cut.{cause}"
    )


def _marked(periods: Flags) -> list[int]:
    return (np.flatnonzero(periods) + 1).tolist()


def _windows(problem: Problem, stand: int) -> list[list[int]]:
    return problem.windows[problem.windows[:, 0] == stand, 1:].tolist()


def _why_it_must(problem: Problem, stand: int) -> str:
    if forced := _marked(problem.forced_cuts[stand]):
        return f"a lock cuts it in {runs(forced)}"
    if windows := _windows(problem, stand):
        return f"a lock cuts it within {span(*windows[0])}"
    if problem.forest.ids[stand] in problem.follow:
        return "a lock has it follow a prescription with a clear-cut"
    if problem.catalogue.cuts.sizes[problem.catalogue.rows_of(stand)].all():
        return "each of its prescriptions has a clear-cut"
    return "none of its prescriptions without a clear-cut is allowed"


def _stranded(board: Board) -> Iterator[str]:
    problem, instance, stands = board.problem, board.instance, board.encoding.stands
    if not (least := problem.rules.min_block):
        return
    forest, catalogue, choices = problem.forest, problem.catalogue, instance.choices
    first = catalogue.first[catalogue.kind[stands[choices.owners()]]]
    rows = first + instance.options["number"][choices.items]
    cuts = catalogue.cuts.take(rows)
    cuts = cuts.where(choices.items[cuts.owners()] != IDLE)
    for place, most in stranded(instance, cuts):
        stand, unit = int(stands[place]), forest.area_unit
        limit = f"rules.max_opening = {amount(problem.rules.max_opening)}"
        reach = f"With neighbours that can be cut with it within {limit}, it reaches only "
        reach += quantity(most, unit)
        if most == forest.area[stand]:
            reach = f"No neighbour can be cut with it within {limit}"
        if not (forest.edges == stand).any():
            reach = "It has no neighbour to be cut with"
        yield (
            f"Stand {forest.ids[stand]} must be clear-cut, since {_why_it_must(problem, stand)}, "
            f"but at {quantity(forest.area[stand], unit)} it is under the minimum block. {reach}, "
            f"so the cuts that must be made cannot all be grown into blocks of "
            f"{quantity(least, unit)} (rules.min_block)."
        )


def _unplaced(board: Board) -> str:
    """No one stand is to blame, so name those that a search finds no place or no block for."""
    problem, instance = board.problem, board.instance
    search = Search(instance, np.random.SeedSequence(0))
    search.start()
    rows = board.encoding.rows(search.state.choice)
    left = rows == UNKNOWN
    for violation in check_rows(problem, rows).violations:
        if violation.rule == "min_block":
            left[[problem.forest.position[name] for name in violation.stands]] = True
    needed = np.sort(board.encoding.stands[~instance.may_rest()])
    names = listing(problem.forest.names(needed[left[needed]] if left[needed].any() else needed))
    aim = "placed within rules.max_opening"
    if least := problem.rules.min_block:
        size = quantity(least, problem.forest.area_unit)
        aim = f"grown into blocks of {size} (rules.min_block) within the other rules"
    verb = "cannot" if board.bound == -math.inf else "could not"
    return f"The cuts that must be made {verb} all be {aim}. A search fails at stand {names}."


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
    names, static = (
        listing(problem.forest.names(stands), CLASH_NAMED),
        " (static)" * board.instance.static,
    )
    if problem.prescriptions is None:
        yield (
            f"Stands {names} clash: in whichever periods their locks allow, they cannot all be cut "
            f"and keep to {keys}{static}. Give one of them more periods, or loosen those rules. "
            "There may be more such clashes."
        )
        return
    yield (
        f"Stands {names} clash: whichever of their "
        f"prescriptions{' and locks' * problem.has_locks} they follow, their clear-cuts cannot all "
        f"keep to {keys}{static}. Give one of them a prescription "
        "with other clear-cuts or none, or loosen those rules. There may be more such clashes."
    )
