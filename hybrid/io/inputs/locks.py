"""Cuts and prescriptions that are forced or forbidden."""

import difflib
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from hybrid.io.files.cells import unguarded
from hybrid.io.inputs.identity import Identity
from hybrid.io.inputs.lock_terms import read_ranges, zone_in
from hybrid.io.inputs.periods import time_column
from hybrid.io.inputs.stands import Stands
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import (
    ACTION,
    LAST_PERIOD,
    LAST_YEAR,
    LOCK_ZONE,
    PERIOD,
    PRESCRIPTION,
    STAND,
    YEAR,
)
from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.base.errors import InputError
from hybrid.model.base.names import PLACEHOLDERS, folded
from hybrid.model.forest import Forest
from hybrid.model.limits.zones import ID_COLUMN
from hybrid.model.locks import Lock, span, stands_of
from hybrid.model.prescriptions.catalogue import UNKNOWN, Catalogue
from hybrid.model.settings import Plan


@dataclass
class Locks:
    """`named` has the row, the stand and the prescription of each such lock, and if it is a ban."""

    table: Table
    ids: Ids
    forced: Ints
    forbidden: Flags
    named: list[tuple[int, int, str, bool]] = field(default_factory=list)
    windows: set[tuple[int, int, int]] = field(default_factory=set)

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
            "cut_within": [(self.ids.names[v], *periods) for v, *periods in sorted(self.windows)],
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


def read_locks(roles: Roles, stands: Stands, plan: Plan, prescribed: bool) -> Locks:
    """Only where stands are `prescribed` may a lock name a prescription, or force several cuts."""
    table, identity, n = roles.table, stands.identity, len(stands.ids)
    roles.layout = "a row for each lock"
    roles.find_header([ACTION, STAND.also(identity.title), PERIOD, YEAR, PRESCRIPTION, LOCK_ZONE])
    (when, until), what = _time_columns(roles), roles.find(ACTION)
    if prescribed:
        roles.join(PRESCRIPTION)
    which = roles.find(PRESCRIPTION) if prescribed else None
    if what is None or (when is None and which is None):
        raise roles.lacks(
            "the columns stand_id, period and action", *[PERIOD] * (when is None), ACTION
        )
    row, stand = _stands_of_rows(roles, stands)
    words = table.texts(what)
    cut, forbid, follow, avoid = (
        np.array([folded(word) == action for word in words], bool)
        for action in ("cut", "forbid", "follow", "avoid")
    )
    is_named = (follow | avoid) & (which is not None)
    demand = "cut or forbid" if which is None else "cut, forbid, follow or avoid"
    table.reject(
        ~cut & ~forbid & ~is_named, lambda k: f"action is {shown(words[k])}; it must be {demand}"
    )
    names = [""] * len(table) if which is None else table.texts(which)
    is_named |= np.array([name not in ("", *PLACEHOLDERS) for name in names], bool)
    first = last = np.full(len(table), np.nan)
    undated = np.ones(len(table), bool) if when is None else table.missing(when)
    if when is None:
        table.reject(cut & ~is_named, lambda k: "the cut has no period and no prescription")
    else:
        first, last = read_ranges(roles, when, until, plan, ~cut | is_named, forbid)
    roles.warn_unused()
    table.reject(
        is_named & ~undated & ~cut,
        lambda k: "it has both a period and a prescription; give each a row of its own",
    )
    table.reject(
        cut & (last > plan.periods),
        lambda k: (
            f"the cut is in {span(int(first[k]), int(last[k]))}, but the plan has {plan.periods}"
        ),
    )
    always, periods = forbid & undated & ~is_named, np.arange(1, plan.periods + 1)
    bans = (first[:, None] <= periods) & (periods <= last[:, None]) & forbid[:, None]
    banning, period = np.nonzero((bans | always[:, None])[row])
    forbidden = np.zeros((n, plan.periods), bool)
    forbidden[stand[banning], period] = True
    locks = Locks(
        table, identity.ids, np.zeros(forbidden.shape if prescribed else n, int), forbidden
    )
    due = (cut & (last <= plan.periods))[row]
    _force(locks, np.column_stack([row, stand, first[row], last[row]])[due].astype(int))
    for k, v in np.column_stack([row, stand])[is_named[row]].tolist():
        locks.named.append((k, v, names[k], bool(forbid[k] or avoid[k])))
    return locks


def _time_columns(roles: Roles) -> tuple[int | None, int | None]:
    """Those of a lock's first period or year, and of its last.

    Titles such as from and to count only as a pair, since either alone may mean something else.
    """
    when = time_column(roles)
    until = roles.find(LAST_PERIOD)
    until = roles.find(LAST_YEAR) if until is None else until
    if when is None:
        first = replace(PERIOD, names=_titles("first", "from", "start"))
        last = replace(LAST_PERIOD, names=_titles("last", "to", "end", "until"))
        if roles.named(first) and (until is not None or roles.named(last)):
            return roles.find(first), roles.find(last) if until is None else until
    return when, until


def _titles(*words: str) -> tuple[str, ...]:
    return tuple(t for w in words for of in ("", "period", "year") for t in (w + of, of + w))


def _stands_of_rows(roles: Roles, stands: Stands) -> tuple[Ints, Ints]:
    """Pairs of a row and a stand that it locks. The rows of zones are moved to the table's end."""
    table, zones = roles.table, _zones(roles, stands.identity)
    zoned = [(row, zone) for row, zone in zip(table.rows, zones, strict=True) if zone]
    table.keep(not zone for zone in zones)
    found = stands.identity.rows(roles) if table.rows or not zoned else np.zeros(0, int)
    rows, members = [np.flatnonzero(found >= 0)], [found[found >= 0]]
    if zoned:
        table.rows = [*table.rows, *(row for row, _ in zoned)]
        columns = {ID_COLUMN: stands.ids.names, **(stands.columns or {})}
        forest = Forest(np.ones(len(stands.ids)), columns=columns)
        inside = cache(lambda zone: stands_of(forest, Lock("forbid", where=zone_in(forest, zone))))
        for k, (_, zone) in enumerate(zoned, len(found)):
            try:
                members.append(inside(zone))
                rows.append(np.full(len(members[-1]), k))
            except InputError as error:
                table.fault(k, str(error))
    return np.concatenate(rows), np.concatenate(members)


def _zones(roles: Roles, identity: Identity) -> list[str]:
    """For each row, such as watershed=W3; or nothing, if it names a stand.

    A zone may stand in place of an id. Beside an id, a plain value is only a remark.
    """
    table, column = roles.table, roles.find(LOCK_ZONE)
    cells = [""] * len(table) if column is None else table.cells(column)
    title = "" if column is None else table.title(column)
    zones = [cell if not cell or "=" in cell else f"{title}={cell}" for cell in cells]
    roles.join(STAND, identity.parts)
    has_ids = STAND.key in (*roles.stated, *roles.taken) or roles.named(STAND.also(identity.title))
    if zones and all(zones) and not has_ids:
        return zones
    who = identity.column(roles)
    for k, (name, blank) in enumerate(zip(table.cells(who), table.missing(who), strict=True)):
        if blank and not identity.knows(name):
            continue
        if "=" in cells[k]:
            table.fault(k, "it has both a stand and a zone; give each a row of its own")
        zones[k] = name if "=" in name and not identity.knows(name) else ""
    return zones


def _force(locks: Locks, cuts: Ints) -> None:
    """Each of `cuts` is a row, a stand, and the first and last period in which it may be cut."""
    forced, clashes = locks.forced, {}
    for k, v, first, last in sorted(cuts.tolist(), key=lambda cut: cut[2] < cut[3]):
        is_banned = locks.forbidden[v, first - 1 : last].all()
        if is_banned or (forced.ndim == 1 and forced[v] and not first <= forced[v] <= last):
            other = "forbids that" if is_banned else f"cuts it in period {forced[v]}"
            name = shown(locks.ids.names[v])
            clashes[k] = f"stand {name} is cut in {span(first, last)}, but another row {other}"
        if first < last:
            locks.windows.add((v, first, last))
        elif forced.ndim == 1:
            forced[v] = first
        else:
            forced[v, first - 1] = 1
    locks.table.reject(np.isin(np.arange(len(locks.table)), [*clashes]), clashes.__getitem__)
