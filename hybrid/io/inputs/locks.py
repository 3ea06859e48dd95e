"""Cuts and prescriptions that are forced or forbidden."""

import difflib
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid.io.files.cells import unguarded
from hybrid.io.inputs.identity import Identity
from hybrid.io.inputs.periods import read_periods, time_column
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import ACTION, PERIOD, PRESCRIPTION, STAND, YEAR
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.names import PLACEHOLDERS, folded
from hybrid.model.prescriptions.catalogue import UNKNOWN, Catalogue
from hybrid.model.settings import Plan


@dataclass
class Locks:
    """`named` has the row, the stand and the prescription of each such lock, and if it is a ban."""

    table: Table
    ids: Ids
    forced: Ints
    forbidden: Flags
    named: list[tuple[int, int, str, bool]]

    def arguments(self, catalogue: Catalogue | None) -> dict[str, Any]:
        """Those of a Problem. A name that is not in the catalogue is a fault."""
        follow, avoid = dict[str, str](), list[tuple[str, str]]()
        for k, v, written, is_ban in sorted(self.named, key=lambda lock: not lock[3]):
            assert catalogue is not None
            stand, name = self.ids.names[v], prescription_named(catalogue, v, written)
            if name is None:
                self.table.fault(k, no_such_prescription(catalogue, v, stand, written))
            elif is_ban:
                avoid.append((stand, name))
            elif (stand, name) in avoid or follow.setdefault(stand, name) != name:
                other = "forbids that" if (stand, name) in avoid else f"names {follow[stand]!r}"
                self.table.fault(
                    k, f"stand {shown(stand)} follows {name!r}, but another row {other}"
                )
        return {
            "forced": self.forced,
            "forbidden": self.forbidden,
            "follow": follow,
            "avoid": avoid,
        }


def prescription_named(catalogue: Catalogue, stand: int, written: str) -> str | None:
    """The name of a stand's prescription, after a spreadsheet may have had its way with it."""
    for name in (written, unguarded(written)):
        if catalogue.find(stand, name) != UNKNOWN:
            return name
    names = Ids(catalogue.names_of(catalogue.rows_of(stand)))
    spellings = [written, *[""] * (written in PLACEHOLDERS)]
    return next((names.names[k] for name in spellings if (k := names.find(name)) >= 0), None)


def no_such_prescription(catalogue: Catalogue, v: int, stand: str, written: str) -> str:
    near = difflib.get_close_matches(written, catalogue.names_of(catalogue.rows_of(v)[:3000]), 1)
    hint = f"; did you mean {near[0]!r}?" if near else ""
    return f"stand {shown(stand)} has no prescription {shown(written)}{hint}"


def read_locks(roles: Roles, identity: Identity, plan: Plan, prescribed: bool) -> Locks:
    """Only where stands are `prescribed` may a lock name a prescription, or force several cuts."""
    table, n = roles.table, len(identity.ids)
    roles.layout = "a row for each lock"
    roles.find_header([ACTION, STAND.also(identity.title), PERIOD, YEAR, PRESCRIPTION])
    when, what = time_column(roles), roles.find(ACTION)
    if prescribed:
        roles.join(PRESCRIPTION)
    which = roles.find(PRESCRIPTION) if prescribed else None
    if what is None or (when is None and which is None):
        raise roles.lacks(
            "the columns stand_id, period and action", *[PERIOD] * (when is None), ACTION
        )
    stand, words = identity.rows(roles), table.texts(what)
    cut, forbid, follow = (
        np.array([folded(word) == action for word in words], bool)
        for action in ("cut", "forbid", "follow")
    )
    follow &= which is not None
    demand = "cut or forbid" if which is None else "cut, forbid or follow"
    table.reject(
        ~cut & ~forbid & ~follow, lambda k: f"action is {shown(words[k])}; it must be {demand}"
    )
    names = [""] * len(table) if which is None else table.texts(which)
    is_named = np.array([name not in ("", *PLACEHOLDERS) for name in names], bool) | follow
    period, undated = np.full(len(table), np.nan), np.ones(len(table), bool)
    if when is None:
        table.reject(cut & ~is_named, lambda k: "the cut has no period and no prescription")
    else:
        period = read_periods(roles, when, plan, optional=~cut | is_named)
        undated = table.missing(when)
    roles.warn_unused()
    table.reject(
        is_named & ~undated & ~cut,
        lambda k: "it has both a period and a prescription; give each a row of its own",
    )
    table.reject(
        cut & (period > plan.periods),
        lambda k: f"the cut is in period {period[k]:g}, but the plan has {plan.periods}",
    )
    known, forbidden = stand >= 0, np.zeros((n, plan.periods), bool)
    forbidden[stand[forbid & undated & ~is_named & known]] = True
    once = forbid & (period <= plan.periods) & known
    forbidden[stand[once], period[once].astype(int) - 1] = True
    forced = np.zeros(forbidden.shape if prescribed else n, int)
    locks = Locks(table, identity.ids, forced, forbidden, [])
    _force(locks, np.flatnonzero(cut & (period <= plan.periods) & known), stand, period)
    for k in np.flatnonzero(is_named & known).tolist():
        locks.named.append((k, int(stand[k]), names[k], bool(forbid[k])))
    return locks


def _force(locks: Locks, rows: Ints, stand: Ints, period: Floats) -> None:
    forced, clashes = locks.forced, {}
    for k in rows.tolist():
        v, t = stand[k], int(period[k])
        is_banned = locks.forbidden[v, t - 1]
        if is_banned or (forced.ndim == 1 and forced[v] not in (0, t)):
            other = "forbids that" if is_banned else f"cuts it in period {forced[v]}"
            name = shown(locks.ids.names[v])
            clashes[k] = f"stand {name} is cut in period {t}, but another row {other}"
        if forced.ndim == 1:
            forced[v] = t
        else:
            forced[v, t - 1] = 1
    locks.table.reject(np.isin(np.arange(len(locks.table)), [*clashes]), clashes.__getitem__)
