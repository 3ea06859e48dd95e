"""The treatments table, and all else that prescriptions are grown from."""

import difflib
import itertools
import re
from collections.abc import Mapping, Sequence

import numpy as np

from hybrid.io.curves import Curves, curve_named
from hybrid.io.inventory import Column
from hybrid.io.stands import Stands
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import (
    CLEARCUT,
    CLEARCUT_WORDS,
    COST,
    CURVE_NAME,
    FORCED,
    MAX_AGE,
    MIN_AGE,
    NEXT_AGE,
    NEXT_CURVE,
    OUTPUTS,
    REMOVES,
    TREATMENT,
    VALUE,
    Role,
)
from hybrid.io.units import without_unit
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.errors import InputError, listing
from hybrid.model.treatments import NO_CURVE, STANDING, Curve, Growth, Treatment


def curves_named_in(roles: Roles) -> set[str]:
    """Find the header of a treatments table, and return the curves that it names."""
    roles.layout = "a row for each curve and treatment"
    roles.find_header([TREATMENT, CURVE_NAME, MIN_AGE, MAX_AGE, CLEARCUT, REMOVES, NEXT_CURVE])
    columns = roles.need(CURVE_NAME), roles.find(NEXT_CURVE)
    return {name for k in columns if k is not None for name in roles.table.texts(k)}


def read_growth(
    stands: Stands, outputs: Mapping[str, Curves], source: Table, treatments: Roles | None
) -> Growth:
    """`outputs` has the curves of each output, from the table `source`."""
    assert stands.curve is not None
    names = [*outputs["volume"]]
    known = Ids(names)
    curves = [
        Curve(ages, np.array([np.interp(ages, *own[name]) for own in outputs.values()]))
        for name, (ages, _) in outputs["volume"].items()
    ]
    curve = next_curve = _places(stands.curve, known, source)
    if stands.next_curve is not None and treatments is not None:
        stands.next_curve.table.note("next_curve is not used: the treatments say what regrows.")
    elif stands.next_curve is not None:
        stated = _needed_places(stands.next_curve, known, source, stands.harvestable)
        next_curve = np.where(stated == NO_CURVE, curve, stated)
    _note_those_left_out(stands, curve)
    if treatments is None:
        return Growth([*outputs], curves, curve, next_curve, names=names)
    own = _own_outputs(treatments, [*outputs])
    rows = _read_treatments(treatments, known, source, [*own.values()])
    if idle := sorted({*curve[stands.harvestable].tolist()} - {r.curve for r in rows} - {NO_CURVE}):
        some = listing([shown(names[c]) for c in idle])
        treatments.table.note(f"curve {some} has no treatment, so its stands are never cut.")
    return Growth([*outputs], curves, curve, next_curve, rows, [*own], names)


def _own_outputs(roles: Roles, of_curves: Sequence[str]) -> dict[str, Floats]:
    """The columns that the scenario lists as outputs, such as the area that is planted."""
    table, found = roles.table, dict[str, Floats]()
    for k in (
        roles.take(OUTPUTS, roles.stated_columns(OUTPUTS)) if OUTPUTS.key in roles.stated else ()
    ):
        name = without_unit(table.title(k)) or table.title(k)
        if name in found or name == VALUE.key or name.removeprefix(STANDING) in of_curves:
            raise InputError(
                f"{table.place}: {roles.titles([k])} would be a second output of that name"
            )
        found[name] = np.nan_to_num(table.numbers(k, optional=True))
    return found


def _note_those_left_out(stands: Stands, curve: Ints) -> None:
    assert stands.curve is not None
    table, column = stands.curve
    named = np.array([bool(cell) for cell in table.cells(column)])
    ageless = True if stands.age is None else np.isnan(stands.age)
    if (lost := ~stands.harvestable & named & ((curve == NO_CURVE) | ageless)).any():
        some = listing([shown(stands.ids.names[v]) for v in np.flatnonzero(lost).tolist()])
        table.note(
            f"stand {some} is not harvestable, and has no age or a curve that the curves file "
            "lacks, so nothing is counted as standing there."
        )


def _places(column: Column, known: Ids, source: Table) -> Ints:
    """The curve that each cell names, or NO_CURVE."""
    cells = column.table.cells(column.k)
    found = {cell: curve_named(cell, known, source) if cell else None for cell in set(cells)}
    places = {cell: NO_CURVE if name is None else known.find(name) for cell, name in found.items()}
    return np.array([places[cell] for cell in cells], int)


def _needed_places(column: Column, known: Ids, source: Table, needed: bool | Flags = True) -> Ints:
    """The same, where a cell that is not empty must name a curve."""
    cells, places = column.table.texts(column.k, needed), _places(column, known, source)

    def cause(k: int) -> str:
        near = difflib.get_close_matches(cells[k], known.names[:1000], 1)
        hint = f"; did you mean {shown(near[0])}?" if near else ""
        return f"{column.title} is {shown(cells[k])}, which the curves file lacks{hint}"

    column.table.reject((places == NO_CURVE) & np.array([*map(bool, cells)], bool) & needed, cause)
    return places


def _read_treatments(
    roles: Roles, known: Ids, source: Table, outputs: Sequence[Floats]
) -> list[Treatment]:
    table, names = roles.table, roles.table.texts(roles.need(TREATMENT))

    def numbers(
        role: Role, default: float | Floats, least: float = 0, most: float = np.inf
    ) -> Floats:
        given = np.full(len(table), np.nan)
        if (k := roles.find(role)) is not None:
            given = table.numbers(k, least=least, most=most, optional=True)
        return np.where(np.isnan(given), default, given)

    curve = _needed_places(Column(table, roles.need(CURVE_NAME)), known, source)
    next_curve, clearcut = curve, _clearcuts(roles, names)
    if (k := roles.find(NEXT_CURVE)) is not None:
        stated = _needed_places(Column(table, k), known, source)
        next_curve = np.where(np.array([*map(bool, table.cells(k))], bool), stated, curve)
    least, most = numbers(MIN_AGE, 0), numbers(MAX_AGE, np.inf)
    columns = curve, names, clearcut, numbers(REMOVES, clearcut.astype(float), most=1), next_curve
    others = least, most, numbers(NEXT_AGE, np.nan), numbers(COST, 0, -np.inf)
    fields = [np.asarray(column, object).tolist() for column in (*columns, *others)]
    amounts = np.reshape(outputs, (len(outputs), len(table))).T.tolist()
    forced = np.zeros(len(table), bool)
    if (k := roles.find(FORCED)) is not None:
        forced = table.flags(k, optional=True)
    rows = [*map(Treatment, *fields, map(tuple, amounts), [0.0] * len(table), forced.tolist())]
    roles.warn_unused(lambda k: table.is_numeric(k) or k in roles.hinted(NEXT_CURVE))

    curves = table.cells(roles.need(CURVE_NAME))
    for wrong, cause in (
        ([not name for name in curves], "the curve is empty"),
        ([not name for name in names], "the treatment has no name"),
        (["@" in name for name in names], "a treatment's name may not have '@' in it"),
        (least > most, "min_age is over max_age"),
        (
            ~clearcut & ~forced & (next_curve == curve) & (curve != NO_CURVE),
            "a treatment that is no clear-cut must name another curve as next_curve",
        ),
    ):
        for row in np.flatnonzero(wrong)[:20].tolist():
            table.fault(row, cause)
    _reject_overlaps(table, rows)
    if not clearcut.any():
        table.note("no treatment is a clear-cut, so no opening is ever made.")
    return rows


def _clearcuts(roles: Roles, names: Sequence[str]) -> Flags:
    if (k := roles.find(CLEARCUT)) is not None:
        return roles.table.flags(k, optional=True)
    if any(re.search(CLEARCUT_WORDS, name.casefold()) for name in names):
        raise roles.lacks("a column 'clearcut', to tell clear-cuts from thinnings", CLEARCUT)
    return np.zeros(len(names), bool)


def _reject_overlaps(table: Table, rows: Sequence[Treatment]) -> None:
    """Two rows of one name that could both apply would make two prescriptions of one name."""
    order = sorted(range(len(rows)), key=lambda k: (rows[k].curve, rows[k].name, rows[k].min_age))
    for j, k in itertools.pairwise(order):
        a, b = rows[j], rows[k]
        if (a.curve, a.name) == (b.curve, b.name) and b.min_age <= a.max_age and a.curve >= 0:
            table.fault(
                max(j, k),
                f"treatment {shown(a.name)} is a duplicate of row {table.rows[min(j, k)][0]}, "
                "for the same curve and some of the same ages; give it another name",
            )
