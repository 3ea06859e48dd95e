"""How the rows of a long table fill its periods, several of which may lie in one."""

import numpy as np

from hybrid.io.inputs.prescriptions import fvs
from hybrid.io.inputs.prescriptions.sheet import Sheet
from hybrid.io.tables.vocabulary import (
    ACTION_NAME,
    CLEARCUT,
    OUTPUTS,
    REMOVAL_CODE,
    REMOVED,
    VALUE,
    VOLUME,
    YEAR,
    is_idle,
)
from hybrid.model.base.arrays import Flags, Floats, Ints

AFTER = 2  # the removal code of the row after a cut; that of the row before it is 1


class Rows:
    """`used` marks the rows within the plan, and `order` has them by prescription and time.

    In that order, `is_second` marks the row after a cut, where the row before it is there too.
    """

    def __init__(self, sheet: Sheet, when: int, period: Ints) -> None:
        self.sheet, self.period, roles, table = sheet, period, sheet.roles, sheet.table
        self.used = (sheet.owner[sheet.of_row] >= 0) & (period > 0) & (period <= sheet.plan.periods)
        listed = roles.stated_columns(OUTPUTS) if OUTPUTS.key in roles.stated else []
        self.volumes = roles.summed(VOLUME) or [
            k for k in listed if sheet.output_name(k) == VOLUME.key
        ]
        self.code = self._removal_codes()
        self.is_harvest = np.zeros(len(table), bool)
        for k in self.volumes:
            self.is_harvest |= table.numbers(k, needed=False) > 0
        if (column := roles.find(CLEARCUT)) is not None:
            cuts = sheet.clearcut_flags(column, self.is_harvest & self.used)
            sheet.clearcut = np.zeros(sheet.shape, bool)
            sheet.clearcut[self.at(cuts)] = True
            self.is_harvest |= cuts
        self._action = self._actions()
        self._sort(table.numbers(next(iter(roles.named(YEAR)), when), needed=False))
        sheet.covered = np.zeros(sheet.shape, bool)
        sheet.covered[self.at(self.used)] = True
        sheet.is_past = np.bincount(sheet.of_row, period > 0, len(sheet.names)) == 0
        sheet.last_period = max(sheet.last_period, int(period.max()))

    def _removal_codes(self) -> Ints:
        """That column may serve as the action too."""
        roles, table = self.sheet.roles, self.sheet.table
        named = (k for k, title in enumerate(roles.headings) if REMOVAL_CODE.is_name(title))
        if (column := roles.find(REMOVAL_CODE)) is None and (column := next(named, None)) is None:
            return np.zeros(len(table), int)
        codes = table.numbers(column, least=0, most=AFTER, whole=True, optional=True)
        return np.nan_to_num(codes).astype(int)

    def _actions(self) -> Ints:
        """A number for each row's action, or 0."""
        sheet = self.sheet
        if (column := sheet.roles.find(ACTION_NAME)) is None:
            return np.zeros(len(sheet.table), int)
        words = sheet.table.texts(column)
        sheet.say(sheet.of_row, self.period, words)
        codes = {word: 0 if is_idle(word) else k for k, word in enumerate(set(words), 1)}
        return np.array([codes[word] for word in words], int)

    def _sort(self, time: Floats) -> None:
        sheet, rows = self.sheet, np.flatnonzero(self.used)
        slot, time = sheet.of_row * sheet.plan.periods + self.period - 1, np.nan_to_num(time)
        is_after = self.code == AFTER
        self.order = order = rows[np.lexsort((is_after[rows], time[rows], slot[rows]))]
        self._slot = slot[order]
        goes_on = np.diff(self._slot, prepend=-1) == 0
        is_same = goes_on & (np.diff(time[order], prepend=np.nan) == 0)
        self.is_second = is_same & is_after[order] & ~np.roll(is_after[order], 1)
        self._is_joined = bool((goes_on & ~self.is_second).any())
        if (is_same & ~self.is_second).any():
            self._reject_repeats(
                [*zip(slot.tolist(), time.tolist(), is_after.tolist(), strict=True)]
            )
        if self._is_joined:
            sheet.roles.layout += ", some of which are joined"

    def _reject_repeats(self, keys: list[tuple[object, ...]]) -> None:
        """Rows of one time are joined only if each has an action of its own."""
        sheet, rows = self.sheet, range(len(keys))
        keys = [keys[k] if self.used[k] else (k,) for k in rows]
        advice = sheet.telling_apart(keys)
        idle = {keys[k] for k in rows if not self._action[k]}
        acted = [(*keys[k], 0 if keys[k] in idle else self._action[k]) for k in rows]
        if advice and len(set(acted)) == len(acted):
            sheet.table.note(f"rows of one time with different actions are joined{advice}.")
        sheet.table.reject_repeats(
            acted, lambda k: f"{sheet.label(sheet.of_row[k])} in period {self.period[k]}", advice
        )

    def at(self, rows: Flags) -> tuple[Ints, Ints]:
        return self.sheet.of_row[rows & self.used], self.period[rows & self.used] - 1

    def _given(self, column: int, name: str) -> Floats:
        """A column as it is written, with NaN for an empty cell."""
        least = 0 if name == VOLUME.key else -np.inf
        return self.sheet.table.numbers(column, least=least, optional=True, needed=self.used)

    def numbers(self, column: int, name: str) -> Floats:
        return np.nan_to_num(self._given(column, name))

    def add(self, target: Floats, column: int, name: str) -> None:
        """In a period with several rows, a stock is that of the last, and anything else the sum."""
        sheet, given = self.sheet, self._given(column, name)
        if self._is_joined:
            sheet.refuse_rate(column, name)
        if self._is_stock(column, name):
            given = self._after_cut(column, name, given)
            stock = (given * sheet.scale(column, name))[self.order]
            stated = ~np.isnan(stock)
            target.ravel()[self._slot[stated]] = stock[stated]
        else:
            amounts = self._once(column, name) * sheet.scale(column, name)
            np.add.at(target.ravel(), self._slot, amounts[self.order])
        if sheet.is_leaves(name):
            self._find_what_is_left(np.nan_to_num(given))

    def _is_stock(self, column: int, name: str) -> bool:
        """Unless that is said, it is one if it has an amount where nothing is done."""
        sheet = self.sheet
        if name in (VOLUME.key, VALUE.key) or (said := sheet.is_stock(name)) is False:
            return False
        if said or fvs.removal_of(sheet.roles, column) is not None:
            return True
        idle = self.used & ~self.is_harvest & (self.code == 0) & (self._action == 0)
        if idle.any():
            is_stock = bool(self.numbers(column, name)[idle].any())
        else:
            is_stock = self.is_second.any() and not sheet.table.title(column).startswith("R")
        if self._is_joined and sheet.terms.matters(name) and (is_stock or not idle.any()):
            sheet.table.note(
                f"of several rows in a period, {sheet.roles.titles([column])} is "
                f"{'that of the last' if is_stock else 'the sum'}. To settle that, list the "
                f"outputs that are not to be added up, as in {sheet.roles.line(stocks=[name])}."
            )
        return is_stock

    def _once(self, column: int, name: str) -> Floats:
        """What a cut removes may stand on the row before it, on the row after it, or on both."""
        sheet, amounts, at = self.sheet, self.numbers(column, name), np.flatnonzero(self.is_second)
        first, second = self.order[at - 1], self.order[at]
        twice = np.zeros(len(amounts), bool)
        twice[second] = (
            (amounts[first] != 0) & (amounts[second] != 0) & (amounts[first] != amounts[second])
        )
        sheet.table.reject(
            twice & sheet.terms.matters(name),
            lambda k: (
                f"{sheet.table.title(column)} differs between the rows before and after the cut, "
                "so it is not what was removed; name the column that is"
            ),
        )
        amounts[second] *= amounts[first] == 0
        return amounts

    def _after_cut(self, column: int, name: str, stock: Floats) -> Floats:
        """A stock may be stated as before the cut, on a row that no other follows."""
        roles, is_after = self.sheet.roles, self.code == AFTER
        stock = np.where(is_after, np.nan_to_num(stock), stock)
        stated = roles.section.get(REMOVED.key) if self.sheet.is_leaves(name) else None
        removal = fvs.removal_of(roles, column) if stated is None else roles.column(stated)
        if removal is None:
            if stated is not None:
                raise roles.absent(stated, roles.key(REMOVED))
            return stock
        removed = np.nan_to_num(self.sheet.table.numbers(removal, optional=True, needed=self.used))
        removed *= self.used & ~is_after
        # No cut takes more than there is, so such a stock is what it has left.
        if stated is None and (removed > 1.01 * stock + 1).any():
            return stock
        self.is_harvest = self.is_harvest | (removed > 0)
        return (stock - removed).clip(min=0)

    def _find_what_is_left(self, stock: Floats) -> None:
        left = np.where(self.is_harvest | (self.code > 0), stock, np.inf)[self.order]
        left[np.flatnonzero(self.is_second) - 1] = np.inf
        self.sheet.left = np.full(self.sheet.shape, np.inf)
        np.minimum.at(self.sheet.left.ravel(), self._slot, left)

    def repeated(self, amounts: Floats) -> tuple[int, int]:
        """How many prescriptions repeat an amount, and how many have one and several periods."""
        rows = self.used & (self.code != AFTER)
        own, count = self.sheet.of_row[rows], len(self.sheet.names)
        least, most = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(least, own, amounts[rows])
        np.maximum.at(most, own, amounts[rows])
        several = (np.bincount(own, minlength=count) > 1) & ((least != 0) | (most != 0))
        return int((several & (least == most)).sum()), int(several.sum())
