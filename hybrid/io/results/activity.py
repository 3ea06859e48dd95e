"""actions.csv, outputs.csv and limit_amounts.csv: what a schedule does, and what it yields."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.io.files.cells import as_text, figures, write_csv
from hybrid.model.check.outcome import Outcome
from hybrid.model.check.tally import limit_tallies
from hybrid.model.limits.limit import PREFIX

LIMIT_COLUMNS = ("limit", "zone", "period", "amount", "min", "max")


def action_table(outcome: Outcome) -> dict[str, Any]:
    """By title, a column with a row for each stand and period in which something is done."""
    problem, done = outcome.problem, outcome.is_action
    forest, plan, steps = problem.forest, problem.plan, problem.catalogue.steps
    stand, period = outcome.stand[done], outcome.period[done]
    table: dict[str, Any] = {"stand_id": [*forest.names(stand)], "period": period}
    if plan.start_year is not None:
        table["year"] = plan.start_year + np.floor((period - 1) * plan.period_years).astype(int)
    table |= {
        "action": [steps.actions[k] for k in steps.action[outcome.step[done]].tolist()],
        "clearcut": outcome.is_clearcut[done].astype(int),
        "area": forest.area[stand],
        "age": outcome.age_at_step[done],
        "value": outcome.value[done],
    }
    for name in steps.outputs:
        table[f"{name}_output" if name in table else name] = outcome.amounts(name)[done]
    return table


def output_rows(outcome: Outcome) -> Iterator[tuple[str, int, float]]:
    for name in outcome.problem.catalogue.steps.outputs:
        for t, amount in enumerate(outcome.by_period(outcome.amounts(name)).tolist(), 1):
            yield name, t, amount


def write_actions(outcome: Outcome, path: Path) -> None:
    table = action_table(outcome)
    columns = ([*map(as_text, c)] if isinstance(c, list) else figures(c) for c in table.values())
    texts = *table, *outcome.problem.forest.ids, *table["action"]
    write_csv(path, [*map(as_text, table)], zip(*columns, strict=True), texts)


def write_outputs(outcome: Outcome, path: Path) -> None:
    write_amounts(output_rows(outcome), path)


def write_amounts(amounts: Iterable[tuple[str, int, float]], path: Path) -> None:
    """A row for each output and period."""
    rows = [(as_text(name), t, f"{amount:.12g}") for name, t, amount in amounts]
    write_csv(path, ("output", "period", "amount"), rows, (row[0] for row in rows))


def limit_rows(outcome: Outcome) -> Iterator[list[Any]]:
    """Under LIMIT_COLUMNS, with None for an empty cell. A limited sum has the period 'total'."""
    for tally in limit_tallies(outcome):
        demand = tally.demand
        bands = [tally.band(), tally.total_band()] if demand.limit.total else [tally.band()]
        for k, zone in enumerate(demand.zoning.names):
            for band in bands:
                columns = band.periods, band.amount[k], band.low[k], band.high[k]
                for period, *amounts in zip(*(own.tolist() for own in columns), strict=True):
                    shown = (amount if math.isfinite(amount) else None for amount in amounts)
                    yield [demand.rule.removeprefix(PREFIX), zone, period or "total", *shown]


def write_limits(outcome: Outcome, path: Path) -> None:
    found = [*limit_rows(outcome)]
    rows = (
        [as_text(name), as_text(zone or ""), t, *("" if x is None else f"{x:.12g}" for x in own)]
        for name, zone, t, *own in found
    )
    write_csv(path, LIMIT_COLUMNS, rows, {text or "" for row in found for text in row[:2]})
