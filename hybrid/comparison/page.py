"""comparison.html: one file that needs nothing else, made of the report's parts."""

from typing import Any

import numpy as np

from hybrid.comparison.comparison import Pair
from hybrid.comparison.tables import (
    KINDS,
    Output,
    moves_in_words,
    outputs_of,
    soonest_first,
    value_in_words,
)
from hybrid.model.base.figures import amount
from hybrid.model.base.thresholds import bound_in_words
from hybrid.report import palette
from hybrid.report.charts import finite
from hybrid.report.page import shape_data, short
from hybrid.report.provenance import title_of
from hybrid.report.templating import render
from hybrid.report.wording import years

_MOST_ROWS = 2000  # of the table of changes


def render_page(pair: Pair) -> str:
    comparison, outputs = pair.comparison, outputs_of(pair)
    moves = soonest_first(comparison)[:_MOST_ROWS]
    bounds = zip(map(finite, comparison.bounds), comparison.objectives, strict=True)
    return render(
        "comparison.html",
        title=title_of(pair.sides[1].problem),
        sides=pair.sides,
        forest=pair.forest,
        plan=pair.plan,
        unit=pair.forest.area_unit,
        comparison=comparison,
        bounds=[None if own is None else bound_in_words(own, met, amount) for own, met in bounds],
        value=value_in_words(pair),
        headline=moves_in_words(comparison),
        outputs=outputs,
        moves=[(move, *_in_words(pair, pair.forest.position[move.stand])) for move in moves],
        kinds=KINDS,
        data=_data(pair, outputs),
    )


def _in_words(pair: Pair, stand: int) -> list[str]:
    """What each plan does to a stand."""
    return [
        ", ".join(
            f"{work.actions[k][0]} in {t}" for t, k in enumerate(work.done[stand].tolist(), 1) if k
        )
        for work in pair.works
    ]


def _data(pair: Pair, outputs: list[Output]) -> dict[str, Any]:
    """What moves.js, contrast.js and the report's own scripts read."""
    forest, plan = pair.forest, pair.plan
    actions = tuple(dict.fromkeys(action for work in pair.works for action in work.actions))
    deeds = []
    for done in (work.coded_as(actions) for work in pair.works):
        at = np.nonzero(done)
        deeds.append(np.column_stack([at[0], at[1] + 1, done[at]]).tolist())
    return {
        "unit": forest.area_unit,
        "years": [years(plan, t) for t in range(1, plan.periods + 1)],
        "dated": plan.start_year is not None,
        "colours": {
            "moves": palette.MOVES,
            "plans": palette.PLANS,
            "alike": palette.ALIKE,
            "untreated": palette.UNTREATED,
            "uncut": palette.UNCUT,
        },
        "kinds": KINDS,
        "stands": {"id": forest.ids, "area": short(forest.area)},
        "actions": [name for name, _ in actions],
        "deeds": deeds,
        "moves": [[forest.position[move.stand], move.kind] for move in pair.comparison.changes],
        "faults": [],
        "shapes": shape_data(forest),
        "outputs": [{"series": own.series, "stock": own.is_stock} for own in outputs],
    }
