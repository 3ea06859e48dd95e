"""A row for each stand, prescription and period, as Gaya, Heureka and FVS write."""

import re

import numpy as np

from hybrid.io.inputs.periods import read_periods
from hybrid.io.inputs.prescriptions.rows import Rows
from hybrid.io.inputs.prescriptions.sheet import Sheet
from hybrid.io.tables.table import shown
from hybrid.io.tables.units import WHOLE
from hybrid.io.tables.vocabulary import OUTPUTS, VALUE, VOLUME
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import FIRST_YEAR
from hybrid.model.limits.measures import AREA, BARE_AREA, CUT_AREA
from hybrid.model.limits.reach import runs

_TOTALS = re.compile(r"npv|presentvalue|^(total|sum|lev$|sev$|pv$)|(total|sum)$")
_FULL = 0.6  # the share of prescriptions with every period, from which all are meant to have it


def read_long(sheet: Sheet, when: int) -> None:
    roles, table = sheet.roles, sheet.table
    roles.layout = "a row for each stand, prescription and period"
    period, from_zero = _periods(sheet, when)
    rows = Rows(sheet, when, period)
    worth = sheet.value_column()
    columns = _output_columns(rows, has_value=worth is not None)
    sheet.make_room(len(columns) + bool(rows.volumes))
    happens = rows.is_harvest
    if rows.volumes:
        _read_output(rows, roles.take(VOLUME, rows.volumes), VOLUME.key)
    if worth is not None and not _read_value(rows, worth):
        happens = happens | (np.nan_to_num(table.numbers(worth, needed=False)) != 0)
    if kept := [k for k in columns if _read_output(rows, [k], sheet.output_name(k))]:
        roles.take(OUTPUTS, kept)
    if from_zero.any():
        _explain_period_zero(sheet, from_zero, happens)
    _note_gaps(rows)


def _output_columns(rows: Rows, has_value: bool) -> list[int]:
    """Those besides the volume. Where several columns add up to that, they are outputs as well."""
    sheet, roles, table = rows.sheet, rows.sheet.roles, rows.sheet.table
    if OUTPUTS.key not in roles.stated:
        titled = (k for k in roles.free if table.header[k] and not roles.is_index(k))
        columns = [k for k in titled if table.is_numeric(k) or table.is_blank(k)]
        return sorted(columns + rows.volumes * (len(rows.volumes) > 1))
    columns = [k for k in roles.stated_columns(OUTPUTS) if [k] != rows.volumes]
    for k in () if has_value else columns:
        if VALUE.is_name(roles.headings[k]) and not sheet.terms.has_price(sheet.output_name(k)):
            table.note(
                f"{roles.titles([k])} is listed as an output, so it is not the value. If it is "
                f"both, write {roles.line(value=roles.mention(k))}."
            )
    return columns


def _note_gaps(rows: Rows) -> None:
    """A missing row is all zeros, which is seldom meant for a whole period, or for a stock."""
    sheet = rows.sheet
    filled, stocks = np.asarray(sheet.covered.any(axis=0)), [*filter(sheet.is_stock, sheet.outputs)]
    is_short = ~sheet.covered[:, filled].all(axis=1) & ~sheet.is_past
    is_full = is_short.sum() <= (1 - _FULL) * (~sheet.is_past).sum()
    # A table that lists only what happens may well have a quiet period between others.
    if not (filled.all() if is_full or stocks else filled[[0, -1]].all()):
        sheet.table.note(
            f"it has no row for {runs((np.flatnonzero(~filled) + 1).tolist())}, so nothing is cut "
            "or stands then. Check plan.periods, plan.period_years and plan.start_year."
        )
    if stocks and is_full and is_short.any():
        first = int(is_short.argmax())
        when = runs((np.flatnonzero(filled & ~sheet.covered[first]) + 1).tolist())
        sheet.table.note(
            f"{is_short.sum():,} prescription(s) lack rows that the others have, so their "
            f"{shown(stocks[0])} is 0 then; the first is {sheet.label(first)}, in {when}."
        )


def _periods(sheet: Sheet, when: int) -> tuple[Ints, Flags]:
    """Each row's period, which is 0 or less outside the plan; and the rows that say period 0."""
    first, given = sheet.forest.get("first_period"), sheet.table.numbers(when, needed=False)
    counted = not (given >= FIRST_YEAR).any()
    period = read_periods(sheet.roles, when, sheet.plan, least=0 if counted else 1, earlier=True)
    shifted = period + (0 if first is None or not counted else 1 - first)
    if not (shifted <= sheet.plan.periods).any() and not sheet.table.log.faults:
        raise InputError(f"{sheet.table.place}: periods count from 1, and none is within the plan")
    return np.nan_to_num(shifted).astype(int), (period == 0) & (first is None)


def _explain_period_zero(sheet: Sheet, rows: Flags, happens: Flags) -> None:
    advice = "set forest.first_period = 0 if that is the plan's first period"
    if (rows & happens).any():
        cause = f"periods count from 1, but this row has a harvest or a value in period 0; {advice}"
        sheet.table.fault(int((rows & happens).argmax()), f"{cause}, or 1 to leave it out")
    else:
        sheet.table.note(
            f"the rows of period 0 are taken for today's state, and not used; {advice}."
        )


def _read_output(rows: Rows, columns: list[int], name: str) -> bool:
    """Read the sum of these columns. False if it is no amount by period, and is left out."""
    sheet, roles, column = rows.sheet, rows.sheet.roles, columns[0]
    amounts = np.sum([rows.numbers(k, name) for k in columns], axis=0)
    if name in (AREA, CUT_AREA, BARE_AREA) and not _is_own_area(rows, column, name, amounts):
        return False
    title = roles.titles(columns)
    same, several = rows.repeated(amounts)
    vouched = OUTPUTS.key in roles.stated and column in roles.stated_columns(OUTPUTS)
    if same == several > 0 and not vouched:
        seen = f"{title} is the same in every period of each prescription"
        advice = f"list it with {roles.line(outputs=[roles.mention(column), '...'])}"
        is_total = _TOTALS.search(roles.headings[column].name)
        matters = name == "volume" or sheet.terms.has_price(name)
        uncut = sheet.clearcut is None or not sheet.clearcut[rows.at(amounts != 0)].all()
        if matters and (is_total or (name == "volume" and same > 2 and uncut)):
            raise InputError(
                f"{sheet.table.place}: {seen}, so it is a total, and is not added up. Name a total "
                f"value with {roles.line(value=roles.mention(column))}; if it is each period's "
                f"own, {advice}"
            )
        if is_total:
            roles.pass_over(column)
            sheet.table.note(f"{seen}, so it is taken for a total, and is not used.")
            return False
        if matters:
            sheet.table.note(f"{seen}, and counts in each. If that is right, {advice}.")
    target = sheet.new_output(name, columns)
    for k in columns:
        rows.add(target, k, name)
    return True


def _is_own_area(rows: Rows, column: int, name: str, amounts: Floats) -> bool:
    """A table may repeat each stand's area, which then must not replace the built-in output."""
    sheet, given = rows.sheet, rows.used & (amounts != 0)
    if not given.any() or (not sheet.amounts.per_area and sheet.covered[~sheet.is_past].all()):
        return True
    repeats = np.allclose(amounts[given], sheet.area[given], 0.02, 0.05)
    if repeats and name == AREA and given[rows.used].all():
        sheet.roles.pass_over(column)
        return False
    if sheet.amounts.per_area and amounts.max() > 1:  # no part of a hectare is larger than it
        sheet.amounts.known[column] = WHOLE
    if name in sheet.terms.limited and not repeats:
        sheet.table.note(
            f"{sheet.roles.titles([column])} takes the place of the built-in output {name}. If it "
            f"should not, write {sheet.roles.line(ignore=[sheet.roles.mention(column)])}."
        )
    return True


def _read_value(rows: Rows, column: int) -> bool:
    """True if the column has each prescription's total, which then counts once."""
    sheet, amounts = rows.sheet, rows.numbers(column, VALUE.key)
    if not _is_total(rows, column, amounts):
        sheet.value = np.zeros(sheet.shape)
        rows.add(sheet.value, column, VALUE.key)
        return False
    table, known = sheet.table, sheet.owner[sheet.of_row] >= 0
    totals = table.numbers(column, optional=True, needed=known) * sheet.scale(column, VALUE.key)
    given, sheet.value = ~np.isnan(totals), np.zeros(len(sheet.names))
    sheet.value[sheet.of_row[given][::-1]] = totals[given][::-1]
    table.reject(
        given & (totals != sheet.value[sheet.of_row]),
        lambda k: (
            f"{table.title(column)} is a total, but differs within {sheet.label(sheet.of_row[k])}"
        ),
    )
    if (rows.period > sheet.plan.periods).any():
        table.note(
            f"{shown(table.title(column))} is a total, so it includes periods past the plan."
        )
    return True


def _is_total(rows: Rows, column: int, amounts: Floats) -> bool:
    sheet, (same, several) = rows.sheet, rows.repeated(amounts)
    if (stated := sheet.forest.get("value_is_total")) is not None:
        return bool(stated)
    plain = sheet.roles.headings[column].plain == VALUE.key  # whose rows the format says to add
    if not same or same < (0.9 if plain else 0.5) * several:
        return False
    seen = (
        f"{shown(sheet.table.title(column))} is the same on every row of {same:,} prescription(s)"
    )
    advice = "forest.value_is_total = true to count it once, or false to add up the periods"
    is_total = same == several and not plain
    if not is_total and same > 1:
        raise InputError(f"{sheet.table.place}: {seen}, as a total would be; set {advice}")
    sheet.table.note(f"{seen}, and is {'counted once' if is_total else 'added up'}. Set {advice}.")
    return is_total
