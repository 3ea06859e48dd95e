"""Constraints on parts of the forest, as limits that pick their stands by a theme.

A theme that no transition changes is a column of the stands. So one output serves the constraints
of all districts, which would otherwise each add a column to the tables.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hybrid.io.tables.ids import folded
from hybrid.prepare.woodstock.actions import Target
from hybrid.prepare.woodstock.constraints import Constraint
from hybrid.prepare.woodstock.masks import ANY, Kind
from hybrid.prepare.woodstock.model import Model
from hybrid.prepare.woodstock.outputs import Sum

_FEW = 5  # constraints on parts of one output, which keep columns of their own, and so their names
_PLAIN = re.compile(r"(?!(na|nan|null|none)$)\w[\w.-]*", re.I)  # a table gives it back as it is


class Regional(NamedTuple):
    """It counts the stands that have one of `values` of a theme; with none, each value apart."""

    constraint: Constraint
    theme: int | None = None
    values: Sequence[str] = ()


def by_region(model: Model, stands: set[Kind]) -> list[Regional]:
    """Every constraint. `stands` has the types that the stands begin with."""
    present = {k: {kind[k] for kind in stands} for k in _lasting_themes(model)}
    alike: dict[object, list[tuple[Constraint, Regional]]] = defaultdict(list)
    for own in model.program.limited:
        parts = (_regional(own, k, values) for k, values in present.items())
        part = next(filter(None, parts), Regional(own))
        alike[part.theme, frozenset(part.constraint.terms.items())].append((own, part))
    found: list[Regional] = []
    for group in alike.values():
        if (theme := group[0][1].theme) is None or len(group) <= _FEW:
            found += (Regional(own) for own, _ in group)
        else:
            found += _joined([part for _, part in group], theme, present[theme])
    places = {own.line: k for k, own in enumerate(model.program.limited)}
    return sorted(found, key=lambda own: places[own.constraint.line])


def _lasting_themes(model: Model) -> Iterator[int]:
    rules = (own for action in model.actions.each.values() for own in action.transitions.items)
    targets = {own.target.themes for own in rules if isinstance(own.target, Target)}
    for k, theme in enumerate(model.landscape.themes):
        values = theme.values.values()
        is_plain = all(map(_PLAIN.fullmatch, values)) and len({*map(folded, values)}) == len(values)
        if is_plain and all(target[k] == ANY for target in targets):
            yield k


def _regional(constraint: Constraint, k: int, present: set[str]) -> Regional | None:
    """If all its terms pick the same values of theme k."""
    picked = {term.mask[k] for term in constraint.terms}
    if len(picked) > 1 or (values := picked.pop()) is None:
        return None
    whole = constraint._replace(terms=_masked(constraint.terms, k, None))
    return Regional(whole, k, sorted(values & present))


def _masked(terms: Sum, k: int, values: frozenset[str] | None) -> Sum:
    return {t._replace(mask=(*t.mask[:k], values, *t.mask[k + 1 :])): x for t, x in terms.items()}


def _joined(parts: Sequence[Regional], k: int, present: set[str]) -> Iterator[Regional]:
    """Those that ask the same of each value become one. Those of no stand count nothing."""
    alike: dict[str, list[Regional]] = defaultdict(list)
    for part in parts:
        if part.values:
            alike[repr(part.constraint.limits)].append(part)
        else:
            nothing = _masked(part.constraint.terms, k, frozenset())
            yield Regional(part.constraint._replace(terms=nothing))
    for group in alike.values():
        if sorted([*part.values] for part in group) == [[value] for value in sorted(present)]:
            yield group[0]._replace(values=())
        else:
            yield from group
