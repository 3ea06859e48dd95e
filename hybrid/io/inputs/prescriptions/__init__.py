"""A simulator's table of prescriptions, long or wide."""

from collections.abc import Mapping

import numpy as np

from hybrid.io.inputs.amounts import Terms
from hybrid.io.inputs.periods import time_column
from hybrid.io.inputs.prescriptions import fvs
from hybrid.io.inputs.prescriptions.actions import read_actions
from hybrid.io.inputs.prescriptions.clearcuts import find_clearcuts
from hybrid.io.inputs.prescriptions.long import read_long
from hybrid.io.inputs.prescriptions.naming import name_rows, note_initial_states
from hybrid.io.inputs.prescriptions.sheet import Sheet
from hybrid.io.inputs.prescriptions.wide import read_wide
from hybrid.io.inputs.stands import Stands
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import (
    ACTION_NAME,
    CLEARCUT,
    PERIOD,
    PRESCRIPTION,
    STAND,
    VOLUME,
    YEAR,
)
from hybrid.model.base.errors import listing
from hybrid.model.prescriptions.table import Prescriptions


def read_prescriptions(
    roles: Roles, treatments: Roles | None, stands: Stands, terms: Terms
) -> Prescriptions | None:
    """None if the log has faults. `treatments` is a second table, of their actions."""
    table, stand = roles.table, STAND.also(stands.identity.title)
    roles.find_header([PRESCRIPTION, stand, PERIOD, YEAR, CLEARCUT, ACTION_NAME, VOLUME])
    when = time_column(roles)
    sheet = Sheet(roles, stands, terms, name_rows(roles, stands.identity, when, terms.forest))
    fvs.tell_units(sheet)
    if when is None:
        read_wide(sheet)
    else:
        read_long(sheet, when)
    if treatments is not None:
        read_actions(sheet, treatments)
    has_worth = sheet.value is not None or "volume" in sheet.outputs
    if not (has_worth or isinstance(terms.plan.price, Mapping)):
        raise roles.lacks("a volume or a value, unless plan.price is a table of outputs", VOLUME)
    sheet.check_stocks()
    clearcut = find_clearcuts(sheet)
    roles.warn_unused()
    roles.layout += f", for each {sheet.amounts.unit}" * sheet.amounts.per_area
    if table.log.faults:
        return None
    note_initial_states(table, sheet.names, sheet.is_past)
    kept = ~sheet.is_past if sheet.is_past.any() else slice(None)
    owner, actions = sheet.owner[kept], sheet.action_words()
    if (lacking := stands.harvestable & ~np.isin(np.arange(len(stands.ids)), owner)).any():
        some = listing([shown(stands.ids.names[v]) for v in np.flatnonzero(lacking).tolist()])
        table.note(f"it has no row for stand {some}, so nothing is done there.")
    return Prescriptions(
        owner,
        clearcut[kept],
        {name: amounts[kept] for name, amounts in sheet.outputs.items()},
        value=None if sheet.value is None else sheet.value[kept],
        names=np.array(sheet.names, object)[kept],
        actions=None if actions is None else actions[kept],
        per_area=sheet.amounts.per_area,
    )
