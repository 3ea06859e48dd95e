"""A row for each stand, prescription and period, as Gaya, Heureka and FVS write."""

import re

import numpy as np

from hybrid.io.periods import read_periods
from hybrid.io.prescriptions.sheet import Sheet
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import (
    ACTION_NAME,
    CLEARCUT,
    OUTPUTS,
    REMOVAL_CODE,
    VALUE,
    VOLUME,
)
from hybrid.model.arrays import Flags, Floats, Ints, distinct
from hybrid.model.errors import InputError
from hybrid.model.thresholds import FIRST_YEAR, MAX_PERIODS

BEFORE, AFTER = 1, 2  # the removal codes of a year's two rows
_TOTALS = re.compile(r"npv|presentvalue|^(total|sum|lev$|sev$|pv$)|(total|sum)$")


class _Rows:
    """The rows that lie within the plan, and how they fill a table."""

    def __init__(self, sheet: Sheet, period: Ints) -> None:
        self.sheet, self.period, table = sheet, period, sheet.table
        self.used = (sheet.owner[sheet.of_row] >= 0) & (period > 0) & (period <= sheet.plan.periods)
        self.code = np.zeros(len(table), int)
        if (k := _removal_codes(sheet)) is not None:
            codes = table.numbers(k, least=0, most=AFTER, whole=True, optional=True)
            self.code = np.nan_to_num(codes).astype(int)
        self._reject_repeats()

    def _reject_repeats(self) -> None:
        sheet = self.sheet
        keys = (sheet.of_row * (MAX_PERIODS + 1) + self.period) * 2 + (self.code == AFTER)
        keys = np.where(self.used, keys, -1 - np.arange(len(keys)))
        if len(distinct(keys)) < len(keys):
            hint = " (check plan.period_years)" * ("year" in sheet.roles.taken)
            sheet.table.reject_repeats(
                keys.tolist(),
                lambda k: f"{sheet.label(sheet.of_row[k])} in period {self.period[k]}{hint}",
            )

    def at(self, rows: Flags) -> tuple[Ints, Ints]:
        return self.sheet.of_row[rows & self.used], self.period[rows & self.used] - 1

    def numbers(self, column: int, least: float = -np.inf) -> Floats:
        table = self.sheet.table
        return np.nan_to_num(table.numbers(column, least=least, optional=True, needed=self.used))

    def fill(self, target: Floats, column: int, amounts: Floats, is_flow: bool) -> None:
        """Of a year's two rows, a stock is that of the second, and a removal counts once."""
        first, second = self.code != AFTER, (self.code == AFTER) & self.used
        target[self.at(first)] = amounts[first & self.used]
        if not second.any():
            return
        before, after = target[self.at(second)], amounts[second]
        uncut = self.used & (self.code == 0)
        title = self.sheet.table.title(column)
        is_removal = not amounts[uncut].any() if uncut.any() else title.startswith("R")
        if is_flow or is_removal:
            twice = np.zeros(len(amounts), bool)
            twice[second] = (before != 0) & (after != 0) & (before != after)
            self.sheet.table.reject(
                twice & (is_flow or self.sheet.is_priced(column)),
                lambda k: (
                    f"{title} differs between the rows before and after the cut, so it is not "
                    "what was removed; name the column that is"
                ),
            )
            after = np.where(before != 0, before, after)
        target[self.at(second)] = after

    def repeated(self, amounts: Floats) -> tuple[int, int]:
        """How many prescriptions repeat an amount, and how many have one and several periods."""
        rows = self.used & (self.code != AFTER)
        own, count = self.sheet.of_row[rows], len(self.sheet.names)
        least, most = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(least, own, amounts[rows])
        np.maximum.at(most, own, amounts[rows])
        several = (np.bincount(own, minlength=count) > 1) & ((least != 0) | (most != 0))
        return int((several & (least == most)).sum()), int(several.sum())


def read_long(sheet: Sheet, when: int) -> None:
    roles, table = sheet.roles, sheet.table
    roles.layout = "a row for each stand, prescription and period"
    period, from_zero = _periods(sheet, when)
    rows = _Rows(sheet, period)
    happens = np.zeros(len(table), bool)
    if (k := roles.find(CLEARCUT)) is not None:
        happens, sheet.clearcut = table.flags(k, optional=True), np.zeros(sheet.shape, bool)
        sheet.clearcut[rows.at(happens)] = True
    if (k := roles.find(ACTION_NAME)) is not None:
        sheet.say(sheet.of_row, period, table.texts(k))
    if (k := roles.find(VOLUME)) is not None:
        happens = happens | (table.numbers(k, needed=False) > 0)
        _read_output(rows, k, "volume")
    if (k := sheet.value_column()) is not None and not _read_value(rows, k):
        happens = happens | (np.nan_to_num(table.numbers(k, needed=False)) != 0)
    listed = roles.stated_columns(OUTPUTS) if OUTPUTS.key in roles.stated else None
    numeric = (k for k in roles.free if table.header[k] and not roles.is_index(k))
    columns = (
        [k for k in numeric if table.is_numeric(k) or not table.sample(k)]
        if listed is None
        else listed
    )
    columns = [k for k in columns if k not in roles.taken.get(VOLUME.key, ())]
    if kept := [k for k in columns if _read_output(rows, k, sheet.output_name(k))]:
        roles.take(OUTPUTS, kept)
    if from_zero.any():
        _explain_period_zero(sheet, from_zero, happens)


def _removal_codes(sheet: Sheet) -> int | None:
    """That column may serve as the action too."""
    roles = sheet.roles
    if (column := roles.find(REMOVAL_CODE)) is not None:
        return column
    return next((k for k, title in enumerate(roles.headings) if REMOVAL_CODE.is_name(title)), None)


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


def _read_output(rows: _Rows, column: int, name: str) -> bool:
    """False if the column is a total, which is then left out."""
    sheet, roles = rows.sheet, rows.sheet.roles
    amounts = rows.numbers(column, 0 if name == "volume" else -np.inf)
    title = roles.titles([column])
    same, several = rows.repeated(amounts)
    vouched = OUTPUTS.key in roles.stated and column in roles.stated_columns(OUTPUTS)
    if same == several > 0 and not vouched:
        seen = f"{title} is the same in every period of each prescription"
        advice = f"list it with {roles.line(outputs=[roles.mention(column), '...'])}"
        is_total = _TOTALS.search(roles.headings[column].name)
        matters = name == "volume" or sheet.has_price(name)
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
    rows.fill(sheet.new_output(name, [column]), column, amounts, name == "volume")
    return True


def _read_value(rows: _Rows, column: int) -> bool:
    """True if the column has each prescription's total, which then counts once."""
    sheet, amounts = rows.sheet, rows.numbers(column)
    if not _is_total(rows, column, amounts):
        sheet.value = np.zeros(sheet.shape)
        rows.fill(sheet.value, column, amounts, True)
        return False
    table, known = sheet.table, sheet.owner[sheet.of_row] >= 0
    totals = table.numbers(column, optional=True, needed=known)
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


def _is_total(rows: _Rows, column: int, amounts: Floats) -> bool:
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
