"""A simulator's table of prescriptions, long or wide."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hybrid.io import units
from hybrid.io.periods import time_column
from hybrid.io.prescriptions.actions import find_clearcuts, read_actions
from hybrid.io.prescriptions.long import read_long
from hybrid.io.prescriptions.sheet import Sheet
from hybrid.io.prescriptions.wide import read_wide
from hybrid.io.stands import Stands
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import (
    ACTION_NAME,
    CLEARCUT,
    OUTPUTS,
    PERIOD,
    PRESCRIPTION,
    STAND,
    VALUE,
    VOLUME,
    YEAR,
)
from hybrid.model.errors import listing
from hybrid.model.prescriptions import Prescriptions
from hybrid.model.settings import Plan


def read_prescriptions(
    roles: Roles, treatments: Roles | None, stands: Stands, plan: Plan, forest: Mapping[str, Any]
) -> Prescriptions | None:
    """None if the log has faults. `treatments` is a second table, of their actions."""
    table, per_area = roles.table, forest.get("per_area", False)
    unit = forest.get("area_unit", "ha")
    roles.find_header(
        [
            PRESCRIPTION,
            STAND.also(stands.identity.title),
            PERIOD,
            YEAR,
            CLEARCUT,
            ACTION_NAME,
            VOLUME,
        ]
    )
    when = time_column(roles)
    sheet = Sheet(roles, stands.identity, plan, forest)
    if when is None:
        read_wide(sheet)
    else:
        read_long(sheet, when)
    if treatments is not None:
        read_actions(sheet, treatments)
    if (
        sheet.value is None
        and "volume" not in sheet.outputs
        and not isinstance(plan.price, Mapping)
    ):
        raise roles.lacks("a volume or a value, unless plan.price is a table of outputs", VOLUME)
    clearcut = find_clearcuts(sheet)
    roles.warn_unused()
    for role in (VOLUME, VALUE, OUTPUTS):
        columns = roles.taken.get(role.key, [])
        priced = [k for k in columns if role is not OUTPUTS or sheet.is_priced(k)]
        units.check_amounts(table, priced, unit, per_area, curves=False)
    roles.layout += f", for each {unit}" * per_area
    if table.log.faults:
        return None
    if (lacking := stands.harvestable & ~np.isin(np.arange(len(stands.ids)), sheet.owner)).any():
        some = listing([shown(stands.ids.names[v]) for v in np.flatnonzero(lacking).tolist()])
        table.note(f"it has no row for stand {some}, so nothing is done there.")
    return Prescriptions(
        sheet.owner,
        clearcut,
        sheet.outputs,
        value=sheet.value,
        names=sheet.names,
        actions=sheet.action_words(),
        per_area=per_area,
    )
