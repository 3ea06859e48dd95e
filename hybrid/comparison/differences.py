"""What was asked of one plan and not of the other: settings, input files and locks."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.comparison.alignment import Alignment
from hybrid.io.results.fingerprints import fingerprints
from hybrid.io.scenario.places import SCENARIO_FILE
from hybrid.io.scenario.settings import FILES
from hybrid.model.limits.reach import runs
from hybrid.model.locks import LOCKS_MARK
from hybrid.model.problem import Problem
from hybrid.model.reference import deeds_in


@dataclass(frozen=True)
class Setting:
    """A key of the scenario, with its two values as they are written; None where it is not set."""

    key: str
    first: str | None
    second: str | None


@dataclass(frozen=True)
class LockDifference:
    """Stands that have these locks, in words, in only the first plan or only the second."""

    stands: tuple[str, ...]
    first: tuple[str, ...]
    second: tuple[str, ...]


def settings_that_differ(
    first: Problem, second: Problem, alignment: Alignment
) -> tuple[Setting, ...]:
    """Files count by what they hold, wherever they are. The locks' own is left to its rows."""
    # A forest at another time has other files as a matter of course.
    left_out = dict.fromkeys([LOCKS_MARK, *["forest", "columns"] * any(alignment.past)])
    one, other = (dict(_dotted(own.scenario | left_out)) for own in (first, second))
    sums = fingerprints(first.source), fingerprints(second.source)
    same = [key for key in FILES if key in sums[0] and sums[0][key] == sums[1].get(key)]
    same += ["reference"] * (not first.limits_changes and not second.limits_changes)
    skipped = {f"forest.{key}" for key in (*same, "locks", SCENARIO_FILE)}
    found = []
    for key in one | other:
        if key not in skipped and (values := (one.get(key), other.get(key)))[0] != values[1]:
            is_file = key.removeprefix("forest.") in FILES
            found.append(Setting(key, *(_short(values) if is_file else map(_written, values))))
    return tuple(found)


def locks_that_differ(
    first: Problem, second: Problem, alignment: Alignment
) -> tuple[LockDifference, ...]:
    one, other = _locks(first, alignment.past[0]), _locks(second, alignment.past[1])
    alike = defaultdict(list)
    for stand in second.forest.ids:
        if (own := one[stand]) != (theirs := other[stand]):
            alike[tuple(sorted(own - theirs)), tuple(sorted(theirs - own))].append(stand)
    return tuple(LockDifference(tuple(stands), *locks) for locks, stands in alike.items())


def _locks(problem: Problem, past: int) -> dict[str, set[str]]:
    """By stand, those that reach beyond the `past` periods, which are then not counted."""
    ids, found = problem.forest.ids, defaultdict[str, set[str]](set)
    forbidden = problem.forbidden[:, past:]
    for v in np.flatnonzero(forbidden.any(axis=1)).tolist():
        periods = (np.flatnonzero(forbidden[v]) + 1).tolist()
        found[ids[v]].add("no clear-cut" + f" in {runs(periods)}" * (not forbidden[v].all()))
    cuts = [(ids[v], t + 1, t + 1) for v, t in np.argwhere(problem.forced_cuts).tolist()]
    for stand, start, end in (*cuts, *problem.cut_within):
        if periods := [*range(max(start - past, 1), end - past + 1)]:
            found[stand].add(f"a clear-cut {'within' if periods[1:] else 'in'} {runs(periods)}")
    for words, pairs in (("follows", problem.follow.items()), ("may not follow", problem.avoid)):
        for stand, name in pairs:
            if problem.catalogue.names is None:  # it is named by its periods
                name = " ".join(f"{action}@{t - past}" for t, action in deeds_in(name) if t > past)
            found[stand].add(f"{words} {name!r}")
    return found


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _written(value: Any) -> str | None:
    """As in a scenario file."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(str(_written(item)) for item in value)}]"
    if isinstance(value, float):
        return f"{value:.15g}"
    return None if value is None else json.dumps(value, ensure_ascii=False, default=str)


def _short(paths: tuple[Any, Any]) -> Iterator[str | None]:
    """Less the folders that they have in common."""
    one, other = (Path(os.path.normpath(path or "")).parts for path in paths)
    while one[1:] and other[1:] and one[0] == other[0]:
        one, other = one[1:], other[1:]
    for own in (one, other):
        yield Path(*(own if one and other else own[-2:])).as_posix() if own else None
