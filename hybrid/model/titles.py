"""What each rule and unit is called wherever people read of it."""

from collections.abc import Mapping
from typing import Any

from hybrid.model.settings import Plan

_TITLES = {
    "area": "Opening size",
    "greenup": "Opening size",
    "oversize": "Stands over the limit",
    "last_cut": "Existing openings",
    "greenup_kind": "Static green-up",
    "min_block": "Block size",
    "flow": "Even flow",
    "min_volume": "Minimum volume",
    "max_volume": "Maximum volume",
    "ending_age": "Ending age",
    "operable": "Operable stands",
    "lock": "Locks",
}


def rule_title(rule: str, scenario: Mapping[str, Any]) -> str:
    """`rule` is as a RuleCost has it. A limit goes by its key, such as limits.old."""
    if rule == "flow" and scenario.get("rules", {}).get("flow_penalty") is not None:
        return "Elastic flow"
    return _TITLES.get(rule, rule)


def output_unit(plan: Plan, output: str) -> str | None:
    """Only volume and value have a unit that the scenario can state."""
    if output in ("volume", "standing_volume"):
        return plan.volume_unit
    return plan.money_unit if output == "value" else None
