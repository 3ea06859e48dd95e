"""The problem that every solver works on.

An *option* is a prescription as the solvers see it: a value, a pattern of clear-cuts, and what it
adds to the totals, all for each unit of a stand's `scale`. Stands of one kind share their options.
A *choice* is an array with one option for each stand, and an *entry* is a place in `choices`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hybrid.instance.graph import Graph
from hybrid.instance.patterns import UNCUT_PATTERN, Patterns
from hybrid.instance.side_rows import SideRows
from hybrid.model.base.arrays import Flags, Floats, Ints, Records
from hybrid.model.base.sets import Sets, ranges
from hybrid.model.base.thresholds import ROUNDING, TOLERANCE

# Option 0 is all zeros. It is also where a stand waits while it has none of its own.
IDLE = 0

# `number` is the prescription's place among those of its kind. The pairs of fields are ranges in
# `Instance.uses` and in `Patterns.spells`; the latter is empty for an option with no clear-cut.
OPTION = np.dtype(
    [
        ("value", "f8"),
        *((name, "i4") for name in ("first_use", "last_use", "first_spell", "last_spell")),
        *((name, "i4") for name in ("pattern", "number")),
    ]
)
USE = np.dtype([("amount", "f8"), ("total", "i8")])


class Instance(NamedTuple):
    """Limits are looser than the checker's by more than rounding, so that bounds hold.

    A stand that is bare alone is never over the limit.
    """

    graph: Graph
    scale: Floats  # (stands,)
    choices: Sets  # the options that each stand may take
    options: Records  # of OPTION
    uses: Records  # of USE
    patterns: Patterns
    standing: NDArray[np.uint8]  # (layers, stands): bare whatever the schedule
    rows: SideRows
    interval: Ints  # (stands,): the green-up or, if that is less, the shortest rotation
    static: bool
    limit: float
    min_block: float

    def strict(self) -> "Instance":
        """The instance with limits just inside the checker's, for finding schedules."""
        return self._replace(
            rows=self.rows.eased(-TOLERANCE / 10),
            limit=self.limit * (1 - 2 * ROUNDING),
            min_block=self.min_block * (1 + 2 * ROUNDING),
        )

    def among(self, stands: Ints) -> "Instance":
        """The instance with every other stand left out, as if idle."""
        return self._replace(
            graph=self.graph.among(stands),
            scale=self.scale[stands],
            choices=self.choices.take(stands),
            standing=np.ascontiguousarray(self.standing[:, stands]),
            interval=self.interval[stands],
        )

    def restricted(self, entries: Flags) -> "Instance":
        return self._replace(choices=self.choices.where(entries))

    def valued(self, values: Floats | float) -> "Instance":
        """The instance with other values of the options. The idle one's must stay 0."""
        options = self.options.copy()
        options["value"] = values
        return self._replace(options=options)

    def with_bonus(self, bonus: Floats) -> "Instance":
        """The instance in which each entry is an option of its own, and worth its `bonus` more.

        An idle entry stays the idle option, and must have none.
        """
        choices, active = self.choices, self.choices.items != IDLE
        options = self.options[np.r_[IDLE, choices.items[active]]]
        scale = np.repeat(self.scale, choices.sizes)[active]
        options["value"][1:] += np.divide(bonus[active], scale, 0 * scale, where=scale != 0)
        counts = options["last_use"] - options["first_use"]
        uses = self.uses[ranges(options["first_use"], counts)]
        options["last_use"] = np.cumsum(counts)
        options["first_use"] = options["last_use"] - counts
        items = np.where(active, np.cumsum(active), IDLE).astype(choices.items.dtype)
        return self._replace(choices=Sets(choices.start, items), options=options, uses=uses)

    def without_rows(self) -> "Instance":
        return self._replace(rows=self.rows.where(False))

    def taken(self, choice: Ints) -> Flags:
        """The entries of a choice."""
        return self.choices.items == np.repeat(choice, self.choices.sizes)

    def offered(self) -> Flags:
        """The options that some stand may take."""
        return np.bincount(self.choices.items, minlength=len(self.options)) > 0

    def use_counts(self) -> Ints:
        return self.options["last_use"] - self.options["first_use"]

    def largest_totals(self) -> Floats:
        """For each total, a size that no schedule exceeds, nor any mix of schedules."""
        return largest_totals(
            self.choices, self.scale, self.use_counts(), self.uses, self.rows.totals
        )

    def entry_keys(self) -> Ints:
        """A rising number for each entry, the same in all instances of one encoding."""
        numbers = np.where(
            self.choices.items == IDLE, -1, self.options["number"][self.choices.items]
        )
        return (self.choices.owners().astype(np.int64) << 32) + numbers + 1

    def entry_values(self) -> Floats:
        scale = np.repeat(self.scale, self.choices.sizes)
        return self.options["value"][self.choices.items] * scale

    def entry_cuts(self) -> Flags:
        """The entries that have a clear-cut."""
        return (self.options["pattern"] > UNCUT_PATTERN)[self.choices.items]

    def may_be_bare(self) -> Flags:
        return self.choices.reduce(np.logical_or, self.entry_cuts()) | self.standing.any(axis=0)

    def may_idle(self) -> Flags:
        """The idle option is the first of a stand that has it."""
        start, items = self.choices
        return (self.choices.sizes > 0) & (np.r_[items, IDLE][start[:-1]] == IDLE)

    def may_rest(self) -> Flags:
        """The stands that need not be clear-cut."""
        return self.choices.reduce(np.logical_or, ~self.entry_cuts())

    def passive(self) -> Ints:
        """The choice that does least: the fewest clear-cuts, and then the fewest uses."""
        options, choices = self.options, self.choices
        cuts = options["last_spell"] - options["first_spell"]
        deeds = cuts * 1e6 + self.use_counts()
        return np.r_[choices.items, IDLE].astype(np.int32)[choices.best(-deeds[choices.items])]

    def worth(self) -> Floats:
        """The range of each stand's values: the scale of anything that happens to it."""
        values = self.entry_values()
        most, least = (self.choices.reduce(how, values) for how in (np.maximum, np.minimum))
        sizes = most - least if (most > least).any() else np.abs(most)
        return sizes if sizes.any() else np.ones(len(sizes))

    def values(self, choice: Ints) -> Floats:
        return self.options["value"][choice] * self.scale

    def usage(self, options: Ints, scale: Floats) -> sparse.csr_array:
        """(options, totals): what each of these options adds, at its scale."""
        first = self.options["first_use"][options]
        sizes = self.options["last_use"][options] - first
        uses = self.uses[ranges(first, sizes)]
        parts = uses["amount"] * np.repeat(scale, sizes), uses["total"], np.r_[0, np.cumsum(sizes)]
        return sparse.csr_array(parts, (len(options), self.rows.totals))

    def totals(self, choice: Ints) -> Floats:
        usage = self.usage(choice, self.scale)
        return np.bincount(usage.indices, usage.data, self.rows.totals).astype(float)

    def excess(self, choice: Ints) -> Floats:
        """By how much each side row is exceeded; negative where there is room."""
        return self.rows.excess(self.totals(choice)) if self.rows.size else np.zeros(0)

    def objective(self, choice: Ints) -> float:
        charge = np.where(np.isfinite(self.rows.charge), self.rows.charge, 0)
        return float(self.values(choice).sum() - charge @ np.maximum(self.excess(choice), 0))


def largest_totals(choices: Sets, scale: Floats, counts: Ints, uses: Records, size: int) -> Floats:
    """As if every stand took all its options at once. Each option has `counts` of the `uses`."""
    takers = np.bincount(choices.items, np.repeat(scale, choices.sizes), len(counts))
    sizes = np.abs(uses["amount"]) * np.repeat(takers, counts)
    return np.bincount(uses["total"], sizes, size).astype(float)
