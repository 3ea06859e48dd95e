"""What every formulation shares: the clearings, and each rule except the area rule."""

import copy

import numpy as np
from scipy import sparse

from hybrid.clusters.connected import feasible_clusters
from hybrid.formulations.clearings import Clearings
from hybrid.formulations.linear import Builder
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets

# The small sets that get block rows. If there are more, only those of a few stands do.
SMALL_BLOCKS_PER_STAND, SPARE_BLOCKS, FEW_STANDS = 4, 500, 3
BUSY = 8  # side rows, past which a total is summed once and then passed on to them


class Master(Builder):
    """The first columns are the clearings. Rows 0 to n - 1 give each stand one option.

    The `side` rows follow them. Values and side rows belong to options, which the LP and the MIP
    each bring in their own way: see `side_entries`. If `complete` is false, some minimum-block
    rows are missing.

    A total that is in many rows, as under flow about the mean, is `busy`. Options add to it in
    its `busy_unit`, and `through` has its weights in the side rows.
    """

    def __init__(self, instance: Instance, blocks: bool = True) -> None:
        super().__init__()
        self.instance, self.complete = instance, True
        self.clearings = clearings = Clearings.of(instance)
        choices = instance.choices
        self.add_columns(clearings.size, lower=clearings.takers == choices.sizes[clearings.stand])
        self.add_rows(self.by_stand(clearings.spell["leading"] > 0), 1, equal=~self.may_idle)
        self._add_side_rows()
        if blocks:
            self.add_block_rows()

    @property
    def may_idle(self) -> Flags:
        return self.instance.may_idle()

    def moved_to(self, instance: Instance) -> "Master":
        """The same columns and rows, for an instance with some of the same entries."""
        other = copy.copy(self)
        other.instance = instance
        return other

    def by_stand(self, marked: Flags) -> sparse.csr_array:
        """For each stand, the sum of its marked clearings."""
        return self.clearings.by_stand(marked, self.width)

    def cut_in(self, period: int) -> sparse.csr_array:
        return self.by_stand(self.clearings.spell["period"] == period)

    def newly_bare(self, layer: int) -> Flags:
        """The clearings that make their stand bare in a layer, where it would not be anyway."""
        clearings = self.clearings
        return clearings.covering(layer) & (self.instance.standing[layer] == 0)[clearings.stand]

    def side_entries(self, stands: Ints, options: Ints, busy: int, height: int) -> sparse.csr_array:
        """(options, height): the coefficients of these options of these stands in the side rows.

        What they add to busy totals is instead in the rows from `busy` on.
        """
        instance = self.instance
        block = instance.usage(options, instance.scale[stands]) @ self._to_rows
        places = np.r_[self.side, busy + np.arange(self.through.shape[1])]
        parts = block.data, places[block.indices], block.indptr
        return sparse.csr_array(parts, (len(options), height))

    def _add_side_rows(self) -> None:
        side = self.instance.rows
        elastic = np.isfinite(side.charge)
        self.slack = np.full(side.size, -1)
        most = self._most_excess()[elastic] + 1 if elastic.any() else 0.0
        self.slack[elastic] = self.add_columns(
            elastic.sum(), -side.charge[elastic], upper=most, binary=False
        )
        self.side = self.add_rows(-self.pick(self.slack), side.limits["rhs"])
        matrix = side.matrix().T.tocsr()
        self.busy = busy = np.flatnonzero(np.diff(matrix.indptr) > BUSY)
        own = Sets.of(matrix[busy])
        self.busy_unit = unit = 1 / own.reduce(np.maximum, abs(matrix[busy].data)).clip(1e-300)
        self.through = (sparse.diags_array(unit) @ matrix[busy]).T.tocsr()
        matrix.data *= np.repeat(np.diff(matrix.indptr) <= BUSY, np.diff(matrix.indptr))
        matrix.eliminate_zeros()
        passed = sparse.csr_array(
            (1 / unit, (busy, np.arange(len(busy)))), (side.totals, len(busy))
        )
        self._to_rows = sparse.hstack([matrix, passed], "csr")

    def _most_excess(self) -> Floats:
        side = self.instance.rows
        return abs(side.matrix()) @ self.instance.largest_totals() + abs(side.limits["rhs"])

    def add_block_rows(self, among: Flags | bool = True) -> None:
        """A stand in a set that is too small is cut only if a neighbour of that set is."""
        instance, n = self.instance, self.instance.choices.size
        if not instance.min_block:
            return
        least = np.nextafter(instance.min_block, 0)
        may_be_cut = instance.choices.reduce(np.logical_or, instance.entry_cuts())
        small = np.flatnonzero((instance.graph.area <= least) & may_be_cut & among)
        graph = instance.graph.among(small)
        budget = SMALL_BLOCKS_PER_STAND * len(small) + SPARE_BLOCKS
        sets: Sets | None = feasible_clusters(graph, least, budget)
        self.complete, largest = sets is not None, FEW_STANDS
        while sets is None:
            sets, largest = feasible_clusters(graph, least, budget, largest), largest - 1
        members = Sets(sets.start, small[sets.items]).matrix(n)
        around = ((members @ instance.graph.matrix()) > 0) > (members > 0)
        which, stand = members.nonzero()
        for t in range(1, instance.patterns.cut.shape[1]):
            cut = self.cut_in(t)
            possible = np.diff(cut.indptr)[stand] > 0
            self.add_rows(cut[stand[possible]] - around[which[possible]] @ cut, 0)

    def add_static_rows(self) -> None:
        """A stand is not cut while a neighbour is bare from an earlier period."""
        (stand, neighbour), spell = self.instance.graph.matrix().nonzero(), self.clearings.spell
        for t in range(2, self.instance.patterns.cut.shape[1]):
            cut = self.cut_in(t)
            earlier = self.by_stand((spell["period"] < t) & (t < spell["until"]))
            pairs = (np.diff(cut.indptr)[stand] > 0) & (np.diff(earlier.indptr)[neighbour] > 0)
            self.add_rows(cut[stand[pairs]] + earlier[neighbour[pairs]], 1)

    def add_clique_windows(self, cliques: Sets, shares: Ints) -> None:
        """Static green-up on cliques: blocks of different periods take turns in each.

        `shares[layer, k]` is the column of clique k's use in that layer, or -1.
        """
        shortest = cliques.reduce(np.minimum, self.instance.interval[cliques.items])
        spell = self.clearings.spell[self.clearings.spell["period"] > 0]
        periods, examples = np.unique(spell["period"], return_index=True)
        for now in periods[1:]:
            window = sum(
                self.pick(np.where(now < t + shortest, shares[layer], -1))
                for t, layer in zip(periods, spell["first"][examples], strict=True)
                if t <= now
            )
            self.add_rows(window, 1)
