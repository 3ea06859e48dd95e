"""report.html: one file that needs nothing else."""

from typing import Any

import numpy as np

from hybrid.model.base.arrays import Floats
from hybrid.model.base.figures import amount, leads
from hybrid.model.base.thresholds import OPTIMAL_GAP, bound_in_words, gap_percent
from hybrid.model.check.verdict import headline
from hybrid.model.forest import Forest
from hybrid.model.result import Result, about_the_plan
from hybrid.report import palette
from hybrid.report.account import Account, Block
from hybrid.report.charts import chart_data, finite
from hybrid.report.costs import cost_rows
from hybrid.report.layers import age_layer, zone_layers
from hybrid.report.margins import margins
from hybrid.report.provenance import mismatch, scenario_text, title_of
from hybrid.report.templating import render
from hybrid.report.wording import years

_MOST_PRINTED_ROWS = 2000
_LARGEST_PRINTED_DIAGRAM = 1000  # stands; it shows no ground, so it is not worth many sheets
_DISC_GRAIN = 100


def render_page(account: Account, result: Result | None, command: str | None) -> str:
    """The report of a schedule, with what `result` knows of it."""
    problem, verdict = account.problem, account.verdict
    warnings = list(problem.warnings)
    if result and (cause := mismatch(account, result)):
        warnings.insert(0, f"The stored run and its bound are left out, because {cause}.")
        result = command = None
    bound = finite(result.bound) if result else None
    met = verdict.objective if verdict.feasible else None
    gap = gap_percent(met, bound)
    blocks: dict[int, list[Block]] = {t: [] for t in account.span}
    for block in account.blocks:
        blocks[block.period].append(block)
    return render(
        "report.html",
        title=title_of(problem),
        account=account,
        plan=problem.plan,
        forest=problem.forest,
        unit=account.unit,
        verdict=verdict,
        headline=headline(verdict),
        result=result,
        revision=result.revision if result and result.schedule == account.schedule else None,
        bound=None if bound is None else bound_in_words(bound, met, amount),
        gap=gap,
        optimal=gap is not None and gap <= OPTIMAL_GAP,
        margins=margins(account),
        costs=cost_rows(result.rule_costs if result else (), problem),
        blocks=blocks,
        printed=_printed_periods(account, blocks),
        warnings=list(
            dict.fromkeys([*warnings, *about_the_plan(result.warnings if result else ())])
        ),
        command=command,
        scenario=scenario_text(problem),
        data=_data(account, result),
    )


def _printed_periods(account: Account, blocks: dict[int, list[Block]]) -> int:
    """How many periods, from the first, go on paper unasked: all, unless the list is very long."""
    rows = np.cumsum([len(blocks[t]) + len(account.thinnings[t]) for t in account.span])
    return int((rows <= max(_MOST_PRINTED_ROWS, rows[np.argmax(rows > 0)])).sum())


def _data(account: Account, result: Result | None) -> dict[str, Any]:
    """What the scripts of static/ read."""
    problem, forest, plan = account.problem, account.problem.forest, account.problem.plan
    openings: list[list[object]] = [[] for _ in account.span]
    for opening in account.openings:
        openings[opening.period - 1].append([_shown(opening.area), *opening.stands])
    return {
        "unit": account.unit,
        "units": {
            name: {"text": unit, "leads": leads(unit)}
            for name, unit in (("money", plan.money_unit), ("volume", plan.volume_unit))
        },
        "years": [years(problem.plan, t) for t in account.span],
        "dated": problem.plan.start_year is not None,
        "yearsToCut": problem.plan.years_to_cut.tolist(),
        "colours": {
            "periods": palette.period_colours(problem.plan.periods),
            "uncut": palette.UNCUT,
            "unavailable": palette.UNAVAILABLE,
            "broken": palette.BROKEN,
            "volume": palette.VOLUME,
            "band": palette.BAND,
            "bands": palette.BANDS,
            "thinned": palette.THINNED,
        },
        "stands": {
            "id": forest.ids,
            "area": short(forest.area),
            "age": None if forest.age is None else [*map(finite, forest.age.tolist())],
            "cut": account.cut.tolist(),
            "volume": short(account.volume),
            "value": short(account.value),
            "block": [name or 0 for name in account.block_names],
            "greenup": problem.greenup.tolist(),
            "bareUntil": problem.bare_until.tolist(),
            "available": account.available.astype(int).tolist(),
        },
        "timelines": _timelines(account) if account.prescribed else None,
        "zones": zone_layers(account),
        "ages": age_layer(account),
        "periods": [[p.stands, p.area, p.volume] for p in account.verdict.periods],
        "openings": openings,
        "faults": [
            [v.period, v.message, [forest.position[name] for name in v.stands]]
            for v in account.verdict.violations
        ],
        "shapes": shape_data(forest),
        "sheets": forest.shapes is not None or len(forest) <= _LARGEST_PRINTED_DIAGRAM,
        "charts": chart_data(account, result),
    }


def _timelines(account: Account) -> dict[str, Any]:
    """Each stand's actions as [period, word, name, age, volume], and its prescription."""
    words = {word: k for k, word in enumerate(account.problem.catalogue.steps.actions)}
    actions: list[list[object]] = [[] for _ in account.cut]
    amounts = short(np.array([(a.age, a.volume) for a in account.actions]).ravel())
    for a, age, volume in zip(account.actions, amounts[::2], amounts[1::2], strict=True):
        name = (account.block_of if a.clearcut else account.thinning_names)[a.stand, a.period]
        actions[a.stand].append([a.period, words[a.name], name, age, volume])
    is_named = account.problem.catalogue.names is not None  # or else the name is the timeline
    names = account.outcome.names(account.schedule) if is_named else None
    return {"words": [*words], "actions": actions, "names": names}


def shape_data(forest: Forest) -> dict[str, Any]:
    if forest.shapes is not None:
        from hybrid.report.outlines import outline_data

        return outline_data(forest.shapes)
    from hybrid.report.diagram import discs

    table = np.column_stack(discs(forest)) * _DISC_GRAIN
    return {
        "discs": table.round().astype(int).ravel().tolist(),
        "links": forest.edges.ravel().tolist(),
    }


def short(numbers: Floats) -> list[float | None]:
    return [*map(_shown, numbers.tolist())]


def _shown(number: float) -> float | None:
    """A number with just the digits that a reader sees, so that the page rounds it no further."""
    shown = float(amount(number).replace(",", ""))
    return int(shown) if shown.is_integer() else finite(shown)
