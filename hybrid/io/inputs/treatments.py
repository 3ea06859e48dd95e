"""The treatments table, and all else that prescriptions are grown from."""

import itertools
import re
from collections.abc import Mapping, Sequence

import numpy as np

from hybrid.io.inputs.amounts import Amounts
from hybrid.io.inputs.curves import Curves, curve_named, lacking_curve
from hybrid.io.inputs.inventory import Column
from hybrid.io.inputs.stands import Stands
from hybrid.io.inputs.units import to_share, to_years
from hybrid.io.tables import units
from hybrid.io.tables.headings import plain, without_unit
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import (
    CLEARCUT,
    CLEARCUT_NAME,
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
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import look_alikes
from hybrid.model.prescriptions.growth import NO_CURVE, STANDING, Curve, Growth, Treatment


def curves_named_in(roles: Roles) -> set[str]:
    """Find the header of a treatments table, and return the curves that it names."""
    roles.layout = "a row for each curve and treatment"
    roles.find_header([TREATMENT, CURVE_NAME, MIN_AGE, MAX_AGE, CLEARCUT, REMOVES, NEXT_CURVE])
    columns = roles.need(CURVE_NAME), roles.find(NEXT_CURVE)
    return {name for k in columns if k is not None for name in roles.table.texts(k)}


def read_growth(
    stands: Stands, outputs: Mapping[str, Curves], of_curves: Amounts, treatments: Roles | None
) -> Growth:
    """`outputs` has the curves of each output, as `of_curves` has scaled them."""
    assert stands.curve is not None
    names, source = [*outputs["volume"]], of_curves.table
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
        return Growth(
            [*outputs], curves, curve, next_curve, names=names, past_cuts=stands.past_cuts
        )
    amounts = Amounts(treatments.table, of_curves.terms, fixed=True)
    amounts.timber = of_curves.timber
    own = _own_outputs(treatments, amounts, [*outputs])
    rows = _read_treatments(treatments, amounts, known, source, [*own.values()])
    _note_unused(treatments, stands)
    if idle := sorted({*curve[stands.harvestable].tolist()} - {r.curve for r in rows} - {NO_CURVE}):
        some = listing([shown(names[c]) for c in idle])
        treatments.table.note(f"curve {some} has no treatment, so its stands are never cut.")
    return Growth([*outputs], curves, curve, next_curve, rows, [*own], names, stands.past_cuts)


def _own_outputs(roles: Roles, amounts: Amounts, of_curves: Sequence[str]) -> dict[str, Floats]:
    """The columns that the scenario lists as outputs, such as the area that is planted."""
    table, found = roles.table, dict[str, Floats]()
    for k in (
        roles.take(OUTPUTS, roles.stated_columns(OUTPUTS)) if OUTPUTS.key in roles.stated else ()
    ):
        name = amounts.terms.output_name(table, without_unit(table.title(k)) or table.title(k))
        if name in found or name == VALUE.key or name.removeprefix(STANDING) in of_curves:
            raise InputError(
                f"{table.place}: {roles.titles([k])} would be a second output of that name"
            )
        if (scale := amounts.scale(k, name)).per != units.AREA:
            raise InputError(
                f"{table.place}: {roles.titles([k])} is for each unit of volume, and "
                f"{roles.key(OUTPUTS)} can list only amounts for each unit of area"
            )
        found[name] = np.nan_to_num(table.numbers(k, optional=True)) * scale.factor
        # An output keeps its role too, unless it is a cost that a price already charges.
        for role in (own for own in (COST, REMOVES) if own.key not in roles.stated):
            if role.is_name(roles.headings[k]) and not amounts.terms.has_price(name):
                roles.take(role, [k])
    return found


def _note_unused(roles: Roles, stands: Stands) -> None:
    table, of_stands = roles.table, set(map(plain, stands.columns or ()))
    for k in roles.free:
        if roles.headings[k].plain in of_stands and not (table.is_blank(k) or roles.is_index(k)):
            roles.pass_over(k)
            table.note(
                f"column {roles.titles([k])} is not used, though the stands have one too: a "
                "treatment is open to every stand on its curve. Give other stands a curve of "
                f"their own, or write {roles.line(ignore=[roles.mention(k)])}."
            )
    hinted = roles.hinted(NEXT_CURVE)
    roles.warn_unused(lambda k: table.is_numeric(k) or table.is_flags(k) or k in hinted)


def _note_those_left_out(stands: Stands, curve: Ints) -> None:
    assert stands.curve is not None
    table, column = stands.curve
    named = ~table.missing(column)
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

    column.table.reject(
        (places == NO_CURVE) & ~column.table.missing(column.k) & needed,
        lambda k: f"{column.title} is {shown(cells[k])}, {lacking_curve(cells[k], known)}",
    )
    return places


def _read_treatments(
    roles: Roles, amounts: Amounts, known: Ids, source: Table, outputs: Sequence[Floats]
) -> list[Treatment]:
    table, names = roles.table, roles.table.texts(roles.need(TREATMENT))

    def ages(role: Role, default: float) -> Floats:
        if (k := roles.find(role)) is None:
            return np.full(len(table), default)
        given = table.numbers(k, least=0, optional=True) * to_years(table, k, amounts.plan)
        return np.where(np.isnan(given), default, given)

    curve = _needed_places(Column(table, roles.need(CURVE_NAME)), known, source)
    next_curve, clearcut = curve, _clearcuts(roles, names)
    if (k := roles.find(NEXT_CURVE)) is not None:
        stated = _needed_places(Column(table, k), known, source)
        next_curve = np.where((stated == NO_CURVE) & table.missing(k), curve, stated)
    forced = np.zeros(len(table), bool)
    if (k := roles.find(FORCED)) is not None:
        forced = table.flags(k, optional=True)
    least, most, removes = ages(MIN_AGE, 0), ages(MAX_AGE, np.inf), _removes(roles, clearcut)
    cost, volume_cost = _costs(roles, amounts)
    own = [*map(tuple, np.reshape(outputs, (len(outputs), len(table))).T.tolist())]
    first = curve, np.array(names, object), clearcut, removes, next_curve, least, most
    fields = [column.tolist() for column in (*first, ages(NEXT_AGE, np.nan), cost)]
    rows = [*map(Treatment, *fields, own, volume_cost.tolist(), forced.tolist())]

    unnamed = (curve == NO_CURVE) & table.missing(roles.need(CURVE_NAME))
    for wrong, cause in (
        (unnamed, "the curve is empty"),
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
    elif bare := {row.name for row in rows if _seems_clearcut(row)}:
        some = listing([*map(shown, sorted(bare))])
        table.note(f"treatment {some} is not marked as a clear-cut, so it makes no opening.")
    for group in look_alikes(names)[:3]:
        table.note(f"{listing([*map(shown, group)])} are different treatments. Is that right?")
    return rows


def _seems_clearcut(row: Treatment) -> bool:
    return not row.clearcut and (row.removes == 1 or CLEARCUT_NAME.search(row.name) is not None)


def _removes(roles: Roles, clearcut: Flags) -> Floats:
    if (k := roles.find(REMOVES)) is None:
        return clearcut.astype(float)
    factor = to_share(roles.table, k)
    given = roles.table.numbers(k, least=0, most=1 / factor, optional=True)
    return np.where(np.isnan(given), clearcut, given / (1 / factor))


def _costs(roles: Roles, amounts: Amounts) -> Floats:
    """(2, rows): for each unit of area, and for each of volume. Both may have a column."""
    table, costs = roles.table, np.zeros((2, len(roles.table)))
    columns = [] if COST.key in {*roles.stated, *roles.taken} else roles.named(COST)
    if {amounts.scale(k, COST.key).per for k in columns} == {units.AREA, units.VOLUME} and len(
        columns
    ) == 2:
        roles.take(COST, columns)
    for k in roles.taken.get(COST.key) or roles.summed(COST):
        scale = amounts.scale(k, COST.key)
        costs[int(scale.per == units.VOLUME)] += (
            np.nan_to_num(table.numbers(k, optional=True)) * scale.factor
        )
    return costs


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
