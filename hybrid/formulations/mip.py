"""The cell or the cluster formulation in full, with a binary column for every option."""

import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from hybrid.formulations.area import BUDGET, AreaRule, OverBudget
from hybrid.formulations.layout import CLOSED, Layout
from hybrid.formulations.linear import Linear
from hybrid.formulations.master import Master
from hybrid.instance.instance import IDLE, Instance
from hybrid.model.base.arrays import Flags, Floats, Ints

MOST_OPTION_COLUMNS = 1_000_000  # beside the clearings; more would take SCIP over 6 GB


class Formulation:
    """A model of an instance. If `lazy`, it lacks rows that hybrid.exact.lazy must supply.

    Rows from `deferred_from` on need enter SCIP's LP only when they are broken. No schedule that
    the model leaves out is worth more than `floor`. `column` is each entry's in the master, or -1.
    The side rows come before row `first_map`.
    """

    def __init__(
        self,
        instance: Instance,
        kind: str,
        budget: int = BUDGET,
        allow_lazy: bool = True,
        ruled: Flags | bool = True,
    ) -> None:
        self.master = master = Master(instance)
        entries = np.flatnonzero(instance.choices.items != IDLE)
        if len(entries) > master.clearings.size + MOST_OPTION_COLUMNS:
            raise OverBudget("prescriptions")
        stands, options = instance.choices.owners()[entries], instance.choices.items[entries]
        self.column = np.full(len(instance.choices.items), -1)
        self.column[entries] = self._add_options(stands, options)
        most = instance.largest_totals()[master.busy] / master.busy_unit + 1
        self._totals = master.add_columns(len(most), lower=-most, upper=most, binary=False)
        busy = master.height
        master.add_rows(-master.pick(self._totals), 0, equal=True)
        self.area = AreaRule(master, kind, budget, allow_lazy, ruled)
        self.lazy = self.area.lazy

        linear, own = master.build(), master.pick(self.column[entries]).T
        direct = (own @ master.side_entries(stands, options, busy, master.height)).T
        passed = (master.through @ master.pick(self._totals)).tocoo()
        places = master.side[passed.row], passed.col
        self._whole = replace(
            linear,
            cost=linear.cost + own @ instance.entry_values()[entries],
            matrix=linear.matrix + direct + sparse.csr_array((passed.data, places), direct.shape),
        )
        self.floor, self._first_deferred = -np.inf, self.area.first_row if kind == "cell" else None
        self._reduce(self._whole, np.zeros(master.width, bool))

    @property
    def is_priced(self) -> Flags:
        """The master's columns that are options or clusters."""
        marked = np.zeros(self.master.width + 1, bool)
        marked[np.concatenate([self.column, *(own for *_, own in self.area.openings())])] = True
        return marked[:-1]

    def narrowed(
        self, closed: Flags, cuts: sparse.csr_array, rhs: Floats, floor: float
    ) -> "Formulation":
        """The model without the master's `closed` columns, and with cuts that enter when broken."""
        other = copy.copy(self)
        other.floor, whole = floor, self._whole.with_rows(cuts, rhs)
        if self._first_deferred is None:
            other._first_deferred = len(self._whole.rhs)
        other._reduce(replace(whole, upper=np.where(closed, 0, whole.upper)), closed)
        return other

    def _reduce(self, whole: Linear, closed: Flags) -> None:
        master, first = self.master, self._first_deferred
        self.linear, self._kept, rows = whole.without_fixed()
        self.deferred_from = None if first is None else int(np.searchsorted(rows, first))
        self.first_map = int(np.searchsorted(rows, master.instance.choices.size + len(master.side)))
        position = np.where(np.r_[closed, False], CLOSED, -1)
        position[self._kept] = np.arange(len(self._kept))
        columns = position[self.column], position[: master.clearings.size]
        self.layout = Layout(master.instance.choices, master.clearings, *columns)

    def _add_options(self, stands: Ints, options: Ints) -> Ints:
        """Each option's column: its leading clearing, if it has that to itself."""
        master, clearings = self.master, self.master.clearings
        own = clearings.of_options(master.instance, stands, options)
        columns = own.items[own.start[:-1]]
        shared = clearings.takers[columns] > 1
        columns[shared] = master.add_columns(shared.sum())
        linked = np.flatnonzero((clearings.takers > 1) | (clearings.spell["leading"] == 0))
        takers = own.matrix(clearings.size).T.tocsr()[linked] @ master.pick(columns)
        master.add_rows(takers - master.pick(linked), 0, equal=True)
        return columns

    def values(self, choice: Ints) -> Floats:
        """Every variable's value under a legal schedule."""
        return self.all_values(choice)[self._kept]

    def all_values(self, choice: Ints) -> Floats:
        """The same for the master's columns, of which some are fixed."""
        master, instance, x = self.master, self.master.instance, np.zeros(self.master.width + 1)
        x[self.column[instance.taken(choice)]] = 1
        x[master.clearings.of_options(instance, np.arange(len(choice)), choice).items] = 1
        x[master.slack] = instance.excess(choice).clip(0)
        x[self._totals] = instance.totals(choice)[master.busy] / master.busy_unit
        self.area.fill_in(x[:-1])
        return x[:-1]

    def by_entry(self) -> sparse.csr_array:
        """(entries, variables): what each entry adds to the variables of a cell formulation."""
        master, instance = self.master, self.master.instance
        stands, options = instance.choices.owners(), instance.choices.items
        own = master.clearings.of_options(instance, stands, options).matrix(master.width)
        totals = instance.usage(options, instance.scale[stands])[:, master.busy] / master.busy_unit
        whole = own.maximum(master.pick(self.column)) + totals @ master.pick(self._totals)
        return whole.tocsr()[:, self._kept]

    @property
    def slacks(self) -> Ints:
        """The variables for the excess of elastic rows."""
        return np.flatnonzero(np.isin(self._kept, self.master.slack))

    def exclude(self, choice: Ints, columns: Ints) -> None:
        """Rule out every schedule that has the same values in these columns as `choice` has."""
        columns = np.unique(columns[columns >= 0])
        taken = self.values(choice)[columns] > 0.5
        entries = np.where(taken, 1.0, -1.0), (0 * columns, columns)
        row = sparse.csr_array(entries, (1, len(self.linear.cost)))
        self.linear = self.linear.with_rows(row, taken.sum() - 1)
