"""Prescriptions as they are being read, whatever the layout."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from hybrid.io import units
from hybrid.io.identity import Identity
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import shown
from hybrid.io.tables.vocabulary import NO_ACTION, PRESCRIPTION, VALUE
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.errors import InputError, listing
from hybrid.model.settings import Plan, by_output
from hybrid.model.thresholds import MAX_PRESCRIPTION_PERIODS

MOST_AMOUNTS = 300_000_000  # over all outputs, at 8 bytes each


class Sheet:
    """`owner` and `names` have an entry for each prescription, and `of_row` has each row's.

    Tables have a row for each prescription and a column for each period. `actions` has, for each
    word, the places in such a table where it is said.
    """

    def __init__(
        self, roles: Roles, identity: Identity, plan: Plan, forest: Mapping[str, Any]
    ) -> None:
        self.roles, self.table, self.identity = roles, roles.table, identity
        self.plan, self.forest = plan, forest
        column = roles.need(PRESCRIPTION)
        keys = zip(identity.rows(roles).tolist(), self.table.texts(column), strict=True)
        self.places: dict[tuple[int, str], int] = {}
        self.of_row = np.array([self.places.setdefault(k, len(self.places)) for k in keys], int)
        self.owner = np.array([stand for stand, _ in self.places], int)
        self.names = [name for _, name in self.places]
        if not self.names:
            raise InputError(f"{self.table.place}: it has no prescriptions")
        self.shape = len(self.names), plan.periods
        self._check_size(1, MAX_PRESCRIPTION_PERIODS)
        self.outputs: dict[str, Floats] = {}
        self.value: Floats | None = None
        self.clearcut: Flags | None = None
        self.actions: dict[str, list[tuple[int, int]]] | None = None
        self._output_of: dict[int, str] = {}

    def label(self, prescription: int) -> str:
        stand = self.identity.ids.names[self.owner[prescription]]
        return f"prescription {shown(self.names[prescription])} of stand {shown(stand)}"

    def new_output(self, name: str, columns: list[int]) -> Floats:
        """The table of an output, which these columns fill."""
        self._check_size(len(self.outputs) + 1, MOST_AMOUNTS)
        if name in self.outputs or name == VALUE.key:
            raise InputError(
                f"{self.table.place}: {self.roles.titles(columns)} would be a second {name!r}; "
                f"write {self.roles.line(ignore=[self.roles.mention(k) for k in columns[:3]])}"
            )
        self._output_of |= dict.fromkeys(columns, name)
        return self.outputs.setdefault(name, np.zeros(self.shape))

    def has_price(self, name: str) -> bool:
        return name in by_output(self.plan.price) or name in by_output(self.plan.end_price)

    def is_priced(self, column: int) -> bool:
        return self.has_price(self._output_of.get(column, ""))

    def output_name(self, column: int) -> str:
        """A column's title: as the prices have it, or else without its unit."""
        title = self.table.title(column)
        return title if self.has_price(title) else units.without_unit(title) or title

    def value_column(self) -> int | None:
        """The column of values, which may have its rate in its title, as in npv_3_percent."""
        roles = self.roles

        def unpriced(k: int) -> bool:
            return not self.has_price(self.output_name(k))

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

    def say(self, prescriptions: Ints, periods: Ints, words: list[str]) -> None:
        """Record actions, in periods from 1. Those outside the plan still count as words."""
        self.actions = {} if self.actions is None else self.actions
        silent = {word for word in set(words) if NO_ACTION.fullmatch(word)}
        for p, t, word in zip(prescriptions.tolist(), periods.tolist(), words, strict=True):
            if word not in silent:
                places = self.actions.setdefault(word, [])
                places += [(p, t - 1)] * (1 <= t <= self.plan.periods)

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
