"""The mark by which a stored result knows the problem that its bound is for.

Stored digests must always match, so the bytes of what earlier releases hashed are fixed here, by
name. Any other field of a problem's parts counts by itself, once it is not at its default.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

from hybrid.model.base.arrays import altered
from hybrid.model.base.validation import as_written
from hybrid.model.problem import Problem

LABELS = ("title", "money_unit", "volume_unit")  # keys of the plan that only reports read

# The fields that the fixed bytes hold. Never add to these.
_PLAN = "periods period_years harvest_at min_harvest_age price discount_rate discount_per"
_RULES = (
    "max_opening greenup flow min_ending_age greenup_kind oversize min_block min_volume "
    "max_volume flow_penalty"
)
_FIXED = {
    "plan": f"{_PLAN} end_price max_cuts",
    "rules": _RULES,
    "forest": "ids area edges age harvestable last_cut greenup",
    "problem": "forest plan rules volume value forced forbidden prescriptions follow avoid limits",
    "catalogue": "periods kind scale first paths steps names",
    "steps": "period clearcut action actions next_age outputs cost value",
}
# The fields that change no schedule's value or legality, or do so only through the others.
_IDLE = {
    "plan": " ".join([*LABELS, "start_year"]),
    "forest": "area_unit shapes columns",
    "problem": "source notes columns readings reference edited_locks",
    "catalogue": "growth",
}
_EMPTY: list[object] = [None, (), [], {}]


def problem_digest(problem: Problem) -> str:
    """Differs between any two problems whose legal schedules or values might."""
    found = hashlib.sha256()
    for part in (*_first_parts(problem), *_later_parts(problem), *_new_parts(problem)):
        found.update(part.encode() if isinstance(part, str) else np.asarray(part).tobytes())
    return found.hexdigest()


def has_digest(problem: Problem, digest: str | None) -> bool:
    """Ages that no rule uses cannot change a bound, and the run may have been without them."""
    if problem_digest(problem) == digest:
        return True
    if problem.plan.min_harvest_age or any(own.measure.reads_age for own in problem.demands):
        return False
    return problem_digest(altered(problem, forest=altered(problem.forest, age=None))) == digest


def has_settings(problem: Problem, scenario: Mapping[str, Any]) -> bool:
    """Whether a stored scenario has this plan, rules and limits. A key it lacks is its default."""
    now = problem.scenario
    for section, settings in (("plan", problem.plan), ("rules", problem.rules)):
        then, stated = scenario.get(section, {}), _stated(settings)
        keys = {*then, *stated}.difference(LABELS)
        if any(then.get(key) != now[section].get(key) for key in keys):
            return False
    return scenario.get("limits") == now.get("limits")


def _first_parts(problem: Problem) -> Iterator[str | np.ndarray]:
    def listed(settings: object, keys: str) -> str:
        return ", ".join(f"{key}={getattr(settings, key)!r}" for key in keys.split())

    forest, plan, rules = problem.forest, listed(problem.plan, _PLAN), listed(problem.rules, _RULES)
    yield f"({forest.ids!r}, Plan({plan}), Rules({rules}))"
    for table in (
        *(forest.area, forest.edges, forest.age, forest.harvestable, forest.last_cut),
        *(forest.greenup, problem.volume, problem.value, problem.forced, problem.forbidden),
    ):
        yield from ("|",) if table is None else (table, "|")


def _later_parts(problem: Problem) -> Iterator[str | np.ndarray]:
    """Prescriptions and limits. A problem without them has none of these bytes."""
    plan = problem.plan
    if any(others := (plan.end_price, plan.max_cuts is not None, problem.follow, problem.avoid)):
        yield repr((*others, plan.max_cuts))
    for demand in problem.demands:
        if demand.is_limit:
            yield from (repr((demand.rule, as_written(_stated(demand.limit)))), demand.zoning.zone)
        if (reference := demand.measure.reference) is not None:
            used = tuple(sorted(reference.actions[k] for k in np.unique(reference.done)))
            yield from (repr(used), reference.coded_as(used))
    if problem.prescriptions is not None:
        catalogue, steps = problem.catalogue, problem.catalogue.steps
        yield repr((catalogue.names, steps.actions, [*steps.outputs]))
        yield from (catalogue.kind, catalogue.scale, catalogue.first, *catalogue.paths)
        yield from (steps.period, steps.clearcut, steps.action, steps.next_age)
        yield from ("|" if own is None else own for own in (steps.cost, steps.value))
        yield from steps.outputs.values()


def _new_parts(problem: Problem) -> Iterator[str | np.ndarray]:
    parts: dict[str, object] = {key: getattr(problem, key) for key in ("plan", "rules", "forest")}
    parts["problem"] = problem
    if problem.prescriptions is not None:
        parts |= {"catalogue": problem.catalogue, "steps": problem.catalogue.steps}
    for name, part in parts.items():
        known = f"{_FIXED[name]} {_IDLE.get(name, '')}".split()
        for key, value in sorted(_stated(part, known).items()):
            yield f"|{name}.{key}="
            yield from _contents(value)


def _stated(part: Any, skipped: Collection[str] = ()) -> dict[str, Any]:
    """The fields that are not at their defaults or, where they declare none, not empty."""
    stated = {}
    for field in fields(part):
        if field.init and field.name not in skipped:
            default = field.default if field.default_factory is MISSING else field.default_factory()
            value, unset = getattr(part, field.name), _EMPTY if default is MISSING else [default]
            if isinstance(value, np.ndarray) or value not in unset:
                stated[field.name] = value
    return stated


def _contents(value: Any) -> Iterator[str | np.ndarray]:
    """All of a value. The repr of an array leaves most of it out."""
    if is_dataclass(value):
        value = _stated(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield from (f"{value.dtype}{value.shape}", value)
    elif isinstance(value, Mapping | tuple | list | np.ndarray):
        yield "["
        for item in sorted(value.items()) if isinstance(value, Mapping) else value:
            yield from _contents(item)
        yield "]"
    else:
        yield f"{value!r},"
