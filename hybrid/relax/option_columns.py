"""The LP's columns for options, by column generation where a stand has many."""

import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.instance.instance import IDLE, Instance
from hybrid.instance.priced import priced
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.relax.rows import Rows
from hybrid.runtime.jit import kernel

SAMPLE = 4  # random first columns for each stand, where doing nothing misses a row


class Pricing(NamedTuple):
    """Reduced costs: what options gain at the duals of all rows but the stands' own."""

    gains: Floats  # (entries,)
    most: Floats  # (stands,): -inf where a stand has no option
    best: Ints  # (stands,): the entry that gains most


class OptionColumns:
    """The `entries` that are in the LP, and after them the master's columns that are no clearing.

    A stand with no more options than periods has them all there, all the time. `matrix` has
    the LP's rows, and after them the master's busy totals.
    """

    def __init__(self, rows: Rows, entries: Ints) -> None:
        master, instance, linear = rows.master, rows.master.instance, rows.linear
        choices, count = instance.choices, master.clearings.size
        self.entries = entries = entries[choices.items[entries] != IDLE]
        self.stands = np.searchsorted(choices.start, entries, "right") - 1
        self.options = choices.items[entries]
        own = master.clearings.of_options(instance, self.stands, self.options)
        self.clearings = own.matrix(master.width)
        self._side, self._through, height = master.side, master.through, len(rows)
        side = master.side_entries(self.stands, self.options, height, height + len(master.busy))
        on_master = sparse.vstack([self.clearings @ rows.by_column, rows.by_column[count:]], "csr")
        side.resize(on_master.shape[0], side.shape[1])
        on_master.resize(side.shape)
        self.matrix = on_master + side
        self.matrix.sum_duplicates()  # now, or scipy would reorder the entries behind `sets`
        self._scale = np.r_[rows.scale, rows.scale[master.side] @ abs(master.through)]
        self._measure()
        values = instance.options["value"][self.options] * instance.scale[self.stands]
        self.cost = np.r_[values, linear.cost[count:]]
        self.lower = np.r_[choices.sizes[self.stands] == 1, linear.lower[count:]]
        self.upper = np.r_[np.ones(len(entries)), linear.upper[count:]]
        self.is_permanent = ~generated(instance)[self.stands]

    def __len__(self) -> int:
        return len(self.cost)

    def where(self, kept: Flags) -> "OptionColumns":
        """Fewer columns, for a dive. All that are no options must be kept."""
        other, own = copy.copy(self), np.flatnonzero(kept[: len(self.entries)])
        other.entries, other.stands, other.options = (
            self.entries[own],
            self.stands[own],
            self.options[own],
        )
        other.cost, other.lower, other.upper = self.cost[kept], self.lower[kept], self.upper[kept]
        other.matrix, other.is_permanent = self.matrix[kept], self.is_permanent[own]
        other.clearings = self.clearings[own]
        other._measure()
        return other

    def _measure(self) -> None:
        self.sets, sizes = Sets.of(self.matrix), abs(self.matrix)
        self.row_sums = self._passed_on(sizes.sum(axis=0), abs(self._through))
        self.sizes = sizes @ self._scale

    def activity(self, x: Floats) -> Floats:
        """What a point adds to each row."""
        return self._passed_on(self.matrix.T @ x, self._through)

    def _passed_on(self, sums: Floats, weights: sparse.csr_array) -> Floats:
        own, busy = np.split(sums, [len(sums) - weights.shape[1]])
        own[self._side] += weights @ busy
        return own

    def carry(self, other: "OptionColumns", x: Floats) -> Floats:
        """The values `x` of other columns, for these. Every column in use must be among them."""
        count, moved = len(other.entries), np.zeros(len(self.entries))
        used = np.flatnonzero(x[:count])
        moved[np.searchsorted(self.entries, other.entries[used])] = x[used]
        return np.r_[moved, x[count:]]

    def on_master(self, x: Floats) -> Floats:
        """The same point in the master's columns."""
        count = len(self.entries)
        point = self.clearings.T @ x[:count]
        point[len(point) - len(x[count:]) :] = x[count:]
        return point


def generated(instance: Instance) -> Flags:
    """The stands whose options enter only as their prices call for them."""
    return instance.choices.sizes > instance.patterns.cut.shape[1]


def first_entries(instance: Instance) -> Ints:
    """All options of most stands; of the others, the most valuable and the most passive.

    Where doing nothing misses a row, a few at random are added, so that most such rows have some.
    """
    choices = instance.choices
    wanted = np.repeat(~generated(instance), choices.sizes) | instance.taken(instance.passive())
    wanted[choices.best(instance.entry_values())[choices.sizes > 0]] = True
    if (instance.rows.limits["rhs"] < 0).any():
        draws = np.random.default_rng(0).random(len(wanted))
        wanted |= draws * np.repeat(choices.sizes, choices.sizes) < SAMPLE
    return np.flatnonzero(wanted)


def price_options(rows: Rows, y: Floats, on_master: Floats, banned: Flags) -> Pricing:
    """`on_master` is what each of the master's columns gains at the prices `y`."""
    master, instance, n = rows.master, rows.master.instance, rows.master.instance.choices.size
    found = Pricing(np.empty(len(instance.choices.items)), np.empty(n), np.empty(n, np.int64))
    by_type = np.zeros(len(instance.patterns.spells))
    values = priced(instance, y[master.side])
    _price(instance, values, master.clearings.types, on_master, by_type, found)
    if not banned.any():
        return found
    gains = np.where(banned, -np.inf, found.gains)
    return Pricing(gains, instance.choices.reduce(np.maximum, gains), instance.choices.best(gains))


@kernel
def _price(
    instance: Instance,
    values: Floats,
    types: Sets,
    clearings: Floats,
    by_type: Floats,
    out: Pricing,
) -> None:
    (start, items), patterns = instance.choices, instance.patterns
    for v in range(len(out.most)):
        for k in range(types.start[v], types.start[v + 1]):
            by_type[types.items[k]] = clearings[k]
        most, best = -np.inf, -1
        for entry in range(start[v], start[v + 1]):
            p = np.uint32(items[entry])
            gain, q = instance.scale[v] * values[p], instance.options[p].pattern
            for k in range(patterns.start[q], patterns.start[q + 1]):
                gain += by_type[np.uint32(patterns.spells[k].type)]
            out.gains[entry] = gain
            if gain > most or gain != gain:  # a NaN must reach the bound, and void it
                most, best = gain, entry
        out.most[v], out.best[v] = most, best
