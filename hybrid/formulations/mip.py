"""The cell or the cluster formulation in full, with a binary column for every option."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hybrid.formulations.area import BUDGET, AreaRule, OverBudget
from hybrid.formulations.layout import Layout
from hybrid.formulations.linear import Linear
from hybrid.formulations.master import Master
from hybrid.instance.instance import IDLE, Instance
from hybrid.model.arrays import Flags, Floats, Ints

MOST_OPTION_COLUMNS = 1_000_000  # beside the clearings; more would take SCIP over 6 GB


class Formulation:
    """A model of an instance. If `lazy`, it lacks rows that hybrid.exact.lazy must supply.

    Rows from `deferred_from` on need enter SCIP's LP only when they are broken.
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
        self._column = np.full(len(instance.choices.items), -1)
        self._column[entries] = self._add_options(stands, options)
        most = instance.largest_totals()[master.busy] / master.busy_unit + 1
        self._totals = master.add_columns(len(most), lower=-most, upper=most, binary=False)
        busy = master.height
        master.add_rows(-master.pick(self._totals), 0, equal=True)
        self._area = AreaRule(master, kind, budget, allow_lazy, ruled)
        self.lazy = self._area.lazy

        linear, own = master.build(), master.pick(self._column[entries]).T
        direct = (own @ master.side_entries(stands, options, busy, master.height)).T
        passed = (master.through @ master.pick(self._totals)).tocoo()
        places = master.side[passed.row], passed.col
        whole = replace(
            linear,
            cost=linear.cost + own @ instance.entry_values()[entries],
            matrix=linear.matrix + direct + sparse.csr_array((passed.data, places), direct.shape),
        )
        self.linear: Linear
        self.linear, self._kept, rows = whole.without_fixed()
        first_deferred = int(np.searchsorted(rows, self._area.first_row))
        self.deferred_from = first_deferred if kind == "cell" else None
        position, clearings = np.full(master.width + 1, -1), master.clearings
        position[self._kept] = np.arange(len(self._kept))
        columns = position[self._column], position[: clearings.size]
        self.layout = Layout(instance.choices, clearings, *columns)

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
        master, instance, x = self.master, self.master.instance, np.zeros(self.master.width + 1)
        x[self._column[instance.taken(choice)]] = 1
        x[master.clearings.of_options(instance, np.arange(len(choice)), choice).items] = 1
        x[master.slack] = instance.excess(choice).clip(0)
        x[self._totals] = instance.totals(choice)[master.busy] / master.busy_unit
        self._area.fill_in(x[:-1])
        return x[self._kept]

    def with_whole(self, stands: Flags) -> Linear:
        """The relaxation in which any but these stands may be shared out among its options."""
        layout, binary = self.layout, np.zeros(len(self.linear.cost) + 1, bool)
        binary[layout.of_entry[stands[layout.choices.owners()]]] = True
        binary[layout.of_clearing[stands[layout.clearings.stand]]] = True
        return replace(self.linear, binary=binary[:-1])

    def exclude(self, choice: Ints, columns: Ints) -> None:
        """Rule out every schedule that has the same values in these columns as `choice` has."""
        columns = np.unique(columns[columns >= 0])
        taken = self.values(choice)[columns] > 0.5
        entries = np.where(taken, 1.0, -1.0), (0 * columns, columns)
        row = sparse.csr_array(entries, (1, len(self.linear.cost)))
        self.linear = self.linear.with_row(row, taken.sum() - 1)
