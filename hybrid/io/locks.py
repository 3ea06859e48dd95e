"""Cuts that are forced or forbidden."""

import numpy as np

from hybrid.io.identity import Identity
from hybrid.io.periods import read_periods, time_column
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import ACTION, PERIOD, STAND, YEAR
from hybrid.model.arrays import Flags, Ints
from hybrid.model.settings import Plan


def read_locks(roles: Roles, identity: Identity, plan: Plan) -> tuple[Ints, Flags]:
    """Each stand's forced period or 0, and the forbidden cuts by stand and period."""
    table, ids, periods = roles.table, identity.ids, plan.periods
    roles.layout = "a row for each lock"
    roles.find_header([ACTION, STAND.also(identity.title), PERIOD, YEAR])
    when, what = time_column(roles), roles.find(ACTION)
    if when is None or what is None:
        raise roles.lacks(
            "the columns stand_id, period and action", *[PERIOD] * (when is None), ACTION
        )
    stand, words = identity.rows(roles), table.texts(what)
    cut, forbid = (np.array([w.casefold() == a for w in words], bool) for a in ("cut", "forbid"))
    table.reject(~cut & ~forbid, lambda k: f"action is {shown(words[k])}; it must be cut or forbid")
    period = read_periods(roles, when, plan, optional=~cut)
    roles.warn_unused()
    table.reject(
        cut & (period > periods),
        lambda k: f"the cut is in period {period[k]:g}, but the plan has {periods}",
    )
    forced, forbidden = np.zeros(len(ids), int), np.zeros((len(ids), periods), bool)
    always = np.array([not cell for cell in table.cells(when)], bool)
    forbidden[stand[forbid & always & (stand >= 0)]] = True
    once = forbid & (period <= periods) & (stand >= 0)
    forbidden[stand[once], period[once].astype(int) - 1] = True
    clashes = {}
    for k in np.flatnonzero(cut & (period <= periods) & (stand >= 0)).tolist():
        v, t = stand[k], int(period[k])
        if forbidden[v, t - 1] or forced[v] not in (0, t):
            other = "forbids that" if forbidden[v, t - 1] else f"cuts it in period {forced[v]}"
            clashes[k] = (
                f"stand {shown(ids.names[v])} is cut in period {t}, but another row {other}"
            )
        forced[v] = t
    table.reject(np.isin(np.arange(len(table)), [*clashes]), clashes.__getitem__)
    return forced, forbidden
