"""Cuts that are forced or forbidden."""

from collections.abc import Sequence

import numpy as np

from hybrid.io.tables.ids import Ids
from hybrid.io.tables.table import Table, shown
from hybrid.model.arrays import Flags, Ints


def read_locks(table: Table, ids: Ids, id_names: Sequence[str], periods: int) -> tuple[Ints, Flags]:
    """Each stand's forced period or 0, and the forbidden cuts by stand and period."""
    table.take_header(lambda titles: "action" in titles)
    who, when, what = table.find(*id_names), table.find("period"), table.find("action")
    if who is None or when is None or what is None:
        raise table.lacks("the columns stand_id, period and action")
    table.check_width()
    stand, words = table.stands(table.texts(who), ids), table.texts(what)
    cut, forbid = (np.array([w.casefold() == a for w in words], bool) for a in ("cut", "forbid"))
    table.reject(~cut & ~forbid, lambda k: f"action is {shown(words[k])}; it must be cut or forbid")
    period = table.numbers(when, least=1, whole=True, optional=~cut)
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
