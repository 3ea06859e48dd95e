"""The table of what the rules cost, in the words of the table of margins."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from hybrid.model.problem import Problem
from hybrid.model.result import RuleCost
from hybrid.model.titles import rule_title
from hybrid.report.wording import counted


class CostRow(NamedTuple):
    title: str
    zone: str
    cost: RuleCost


def cost_rows(costs: Iterable[RuleCost], problem: Problem) -> list[CostRow]:
    """A limit's dearest zones come first, and those in which it costs nothing share one row."""
    rows, scenario = [], problem.scenario
    for (rule, _), group in groupby(costs, lambda cost: (cost.rule, cost.change)):
        title = rule_title(rule, scenario)
        ranked = sorted(group, key=lambda cost: -cost.estimated_gain)
        free = [cost for cost in ranked if cost.zone is not None and not cost.binding]
        if len(free) < 2:
            free = []
        rows += [CostRow(title, c.zone or "", c) for c in ranked[: len(ranked) - len(free)]]
        if free:
            others = "other zone" if len(free) < len(ranked) else "zone"
            rows.append(CostRow(title, counted(len(free), others), free[0]))
    return rows
