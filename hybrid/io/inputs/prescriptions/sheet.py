"""Prescriptions as they are being read, whatever the layout."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hybrid.io.inputs.amounts import Amounts, Terms
from hybrid.io.inputs.prescriptions.naming import Named
from hybrid.io.inputs.stands import Stands
from hybrid.io.tables.headings import plain, without_unit
from hybrid.io.tables.repeats import telling_apart
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.spelling import as_list
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import PRESCRIPTION, STAND, STOCK_WORDS, STOCKS, VALUE, is_idle
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.errors import InputError, among, listing
from hybrid.model.base.thresholds import MAX_PRESCRIPTION_PERIODS

MOST_AMOUNTS = 300_000_000  # over all outputs, at 8 bytes each


class Sheet:
    """`owner` and `names` have an entry for each prescription, and `of_row` has each row's.

    Tables have a row for each prescription and a column for each period. `actions` has, for each
    word, the places in such a table where it is said. `covered` marks what the file has figures
    for, and `left` has the least that a harvest leaves of the output of forest.clearcut_leaves, as
    the file writes it. A prescription that `is_past` ends before the plan.
    """

    def __init__(self, roles: Roles, stands: Stands, terms: Terms, named: Named) -> None:
        self.roles, self.table, self.identity = roles, roles.table, stands.identity
        self.terms, self.plan, self.forest = terms, terms.plan, terms.forest
        self.owner, self.names, self.of_row = named
        self.amounts, self.area = Amounts(self.table, terms), stands.area[self.owner[self.of_row]]
        self._of_stands = [*(stands.columns or ())]
        self.shape = len(self.names), self.plan.periods
        self._check_size(1, MAX_PRESCRIPTION_PERIODS)
        self.outputs: dict[str, Floats] = {}
        self.value: Floats | None = None
        self.clearcut: Flags | None = None
        self.actions: dict[str, list[tuple[int, int]]] | None = None
        self.covered, self.is_past = np.ones(self.shape, bool), np.zeros(len(self.names), bool)
        self.left: Floats | None = None
        self.last_period = self.plan.periods  # of the file, which may go on past the plan

    def is_leaves(self, name: str) -> bool:
        return name in self.forest.get("clearcut_leaves", ())

    def label(self, prescription: int) -> str:
        stand = self.identity.ids.names[self.owner[prescription]]
        return f"prescription {shown(self.names[prescription])} of stand {shown(stand)}"

    def telling_apart(self, keys: Sequence[object]) -> str:
        """Advice on rows that share a key. A column that the stands have too is part of theirs."""
        titles, own = self.roles.headings, set(map(plain, self._of_stands))
        return telling_apart(
            self.roles, keys, lambda k: STAND if titles[k].plain in own else PRESCRIPTION
        )

    def make_room(self, outputs: int) -> None:
        """Refuse so many outputs if they would not fit, before any is read."""
        self._check_size(outputs, MOST_AMOUNTS)

    def new_output(self, name: str, columns: list[int]) -> Floats:
        """The table of an output, which these columns fill."""
        if name in self.outputs or name == VALUE.key:
            raise InputError(
                f"{self.table.place}: {self.roles.titles(columns)} would be a second {name!r}; "
                f"write {self.roles.line(ignore=[self.roles.mention(k) for k in columns[:3]])}"
            )
        return self.outputs.setdefault(name, np.zeros(self.shape))

    def scale(self, column: int, name: str) -> Floats | float:
        """For each row, the factor that puts a column into the scenario's units."""
        return self.amounts.scale(column, name).of(self.area, self.amounts.per_area)

    def refuse_rate(self, column: int, name: str) -> None:
        """Where a period has several figures, the years that each stands for are not known."""
        if self.amounts.is_rate(column) and self.terms.matters(name):
            raise InputError(
                f"{self.table.place}: {self.roles.titles([column])} is for each year, and a period "
                "has several such figures; set plan.period_years to the table's own step"
            )

    def is_stock(self, name: str) -> bool | None:
        """Whether an output stands at a time, or else adds up over it; None if nothing says."""
        if STOCKS.key in self.roles.section and not self.is_leaves(name):
            return plain(name) in map(plain, self._stocks)
        return True if self.is_leaves(name) or re.search(STOCK_WORDS, name.casefold()) else None

    @property
    def _stocks(self) -> list[str]:
        return [without_unit(str(name)) for name in as_list(self.roles.section.get(STOCKS.key, []))]

    def check_stocks(self) -> None:
        for name in self._stocks:
            if plain(name) not in map(plain, self.outputs):
                others = among(name, [*self.outputs], "outputs")
                key = self.roles.key(STOCKS)
                raise InputError(
                    f"{self.table.place}: {key} lists {name!r}, which is no output; {others}"
                )

    def output_name(self, column: int) -> str:
        return self.terms.output_name(self.table, self.table.title(column))

    def value_column(self) -> int | None:
        """The column of values, which may have its rate in its title, as in npv_3_percent."""
        roles = self.roles

        def unpriced(k: int) -> bool:
            return not self.terms.has_price(self.output_name(k))

        if (column := roles.find(VALUE, unpriced)) is not None:
            return column
        titles = roles.headings
        found = [k for k in roles.free if re.match(r"npv|netpresentvalue", titles[k].plain)]
        if not (found := [k for k in found if unpriced(k)]):
            return None
        column = roles.choose(VALUE, found)
        self.table.note(
            f"{roles.titles([column])} is taken for the value. To confirm that, write "
            f"{roles.line(value=roles.mention(column))}."
        )
        return column

    def clearcut_flags(self, column: int, is_harvest: Flags) -> Flags:
        """An empty cell is no, which is doubtful beside a harvest if other cells say no."""
        table = self.table
        cuts, empty = table.flags(column, optional=True), table.missing(column)
        if (doubtful := empty & is_harvest).any() and (~cuts & ~empty).any():
            table.note(
                f"{shown(table.title(column))} is empty beside {doubtful.sum():,} harvest(s), "
                f"from row {table.rows[doubtful.argmax()][0]} on, so they make no opening."
            )
        return cuts

    def say(self, prescriptions: Ints, periods: Ints, words: list[str]) -> None:
        """Record actions, in periods from 1. Those outside the plan still count as words."""
        self.actions = {} if self.actions is None else self.actions
        silent = {word for word in set(words) if is_idle(word)}
        for p, t, word in zip(prescriptions.tolist(), periods.tolist(), words, strict=True):
            if word not in silent:
                places = self.actions.setdefault(word, [])
                places += [(p, t - 1)] * (1 <= t <= self.plan.periods)

    def acted(self) -> Flags:
        """Where any action is said."""
        acted = np.zeros(self.shape, bool)
        for places in filter(None, (self.actions or {}).values()):
            acted[tuple(np.array(places).T)] = True
        return acted

    def action_words(self) -> Any:
        if not self.actions:
            return None
        words = np.full(self.shape, "", object)
        for word, places in self.actions.items():
            for place in dict.fromkeys(places):
                words[place] = f"{words[place]} + {word}" if words[place] else word
        return words

    def _check_size(self, tables: int, most: int) -> None:
        count, periods = self.shape
        if count * periods * tables > most:
            stands, counts = np.unique(self.owner, return_counts=True)
            worst = np.argsort(-counts, kind="stable")[:5]
            some = listing([f"{self.identity.ids.names[stands[k]]} ({counts[k]:,})" for k in worst])
            advice = (
                f", or list only the outputs that matter, with {self.roles.line(outputs=['...'])}"
            )
            raise InputError(
                f"{self.table.place}: {count:,} prescriptions is past the limit of "
                f"{most // periods // tables:,} in {periods} periods. Stand {some} have the most. "
                f"Lower plan.periods{advice * (tables > 1)}"
            )
