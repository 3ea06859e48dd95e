"""What is valid, but can hardly be meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from hybrid.model.base.errors import listing
from hybrid.model.limits.demands import Demand, Edge
from hybrid.model.settings import by_output
from hybrid.model.statement import Statement

_NO_AGE = 999  # from here on, an age is a code for none, or a calendar year
_NO_AMOUNT = (-999, -9999, -99999)
_NO_RATIO = 5  # a flow band that starts here is in percent
_NO_OPENING = 10_000  # no law allows so much, so such a limit is in square metres or feet
WIDE_OPENING = "The whole forest is within rules.max_opening. Are both in the same unit?"


def doubts(problem: Statement, demands: Sequence[Demand]) -> Iterator[str]:
    for look in (_no_clearcut, _never_taken, _no_worth, _codes, _wide_opening):
        yield from look(problem)
    for demand in demands:
        yield from _flow(demand)
        if demand.is_limit or demand.rule == "max_volume":
            yield from _slack(demand)


def _no_clearcut(problem: Statement) -> Iterator[str]:
    """A table of treatments says so itself."""
    catalogue = problem.catalogue
    if catalogue.growth is None and not catalogue.steps.clearcut.any():
        outputs = catalogue.steps.outputs
        if outputs["volume"].any() if "volume" in outputs else catalogue.steps.action.any():
            yield (
                "Stands are harvested, but no prescription has a clear-cut, so rules.max_opening "
                "limits nothing. Check the column clearcut, forest.clearcut_actions or "
                "forest.clearcut_leaves."
            )


def _never_taken(problem: Statement) -> Iterator[str]:
    """An import has a row for whatever its model allows, so it is not held to this."""
    growth, steps = problem.catalogue.growth, problem.catalogue.steps
    if growth and growth.treatments is not None and "woodstock_ages" not in problem.source:
        taken = {steps.actions[k] for k in np.unique(steps.action).tolist()}
        offered = dict.fromkeys(row.name for row in growth.treatments if not row.forced)
        if never := [repr(name) for name in offered if name not in taken]:
            yield (
                f"Treatment {listing(never)} falls in no period: no stand is on its curve and "
                "within its ages at the time of a cut."
            )


def _no_worth(problem: Statement) -> Iterator[str]:
    plan, steps = problem.plan, problem.catalogue.steps
    is_priced = steps.value is None or not isinstance(plan.price, int | float)
    for key, price, counted in (
        ("price", plan.price if is_priced else None, slice(None)),
        ("end_price", plan.end_price, steps.period == plan.periods),
    ):
        for name, each in by_output(price).items():
            if each and not steps.outputs[name][counted].any():
                when = "in every period" if key == "price" else "in the last period"
                yield f"plan.{key} prices {name}, which is 0 {when}, whatever is done."
    if problem.prescriptions is not None and steps.value is not None and not steps.value.any():
        yield "The value of every prescription is 0."


def _codes(problem: Statement) -> Iterator[str]:
    forest, steps = problem.forest, problem.catalogue.steps
    if forest.age is not None and (odd := forest.age >= _NO_AGE).any():
        yield (
            f"Stand {listing(forest.names(odd))} has an age such as {forest.age[odd][0]:g}, which "
            "counts as its age in years. Is it a calendar year, or a code for no data?"
        )
    for name, amounts in (*steps.outputs.items(), ("value", steps.value)):
        least = 0 if amounts is None else np.fmin.reduce(amounts, initial=0)
        if least in _NO_AMOUNT:
            yield f"Some {name} is {least:g}, which counts as an amount. Is it a code for no data?"


def _wide_opening(problem: Statement) -> Iterator[str]:
    forest, most = problem.forest, problem.rules.max_opening
    if len(forest.edges) and most >= max(forest.area.sum(), _NO_OPENING):
        yield WIDE_OPENING


def _flow(demand: Demand) -> Iterator[str]:
    low, high = demand.limit.flow or (1, 1)
    key = demand.setting + ".flow" * demand.is_limit
    if low >= _NO_RATIO:
        yield f"{key} asks for at least {low:g} times the amount. Write 90% as 0.9."
    elif low == 0 and high == np.inf and not demand.measure.is_signed:
        yield f"{key} can never bind: it allows any amount."


def _slack(demand: Demand) -> Iterator[str]:
    """A minimum of 0 and a maximum of inf are how a limit is switched off."""
    if not demand.zoning.names or not any(own.any() for own in demand.reach):
        return  # it counts no stand, which is said elsewhere
    for edge in demand.edges:
        key = demand.setting + f".{edge.key}" * demand.is_limit
        given, periods = np.array(demand.limit.edges[edge.key]), len(demand.span)
        whole = periods if demand.limit.total else 1
        shares = given[np.isfinite(given)] if demand.is_area and edge.key.endswith("share") else ()
        if len(shares) and (share := max(shares)) > whole:
            yield (
                f"{key} is {share:g}, but a share of the area cannot pass {whole}. "
                f"Write {share:g}% as {share / 100:g}."
            )
        elif (np.isfinite(given) & (given != 0)).any() and _is_slack(demand, edge):
            worst = demand.best(-edge.sign)
            extreme = f"over {worst.max():,.1f}" if edge.sign > 0 else f"under {worst.min():,.1f}"
            yield (
                f"{key} can never bind: whatever is done, the {demand.subject} is never "
                f"{extreme}{demand.unit}{' in any zone' * (demand.limit.by is not None)}."
            )


def _is_slack(demand: Demand, edge: Edge) -> bool:
    return bool((edge.sign * (edge.stated - demand.best(-edge.sign)) >= 0).all())
