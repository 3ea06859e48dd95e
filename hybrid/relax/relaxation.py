"""A linear relaxation, solved in rounds, with a valid bound after every round.

For any row prices of the right sign, the best value with the rows priced instead of enforced is
a bound. Columns enter when they gain at the current prices and leave when they have been idle;
the bound always prices every option and the whole pool.

Parts are replaced and never written into, so a shallow copy can go to another thread.
"""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from hybrid.formulations.master import Master
from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Floats, Ints, distinct
from hybrid.model.base.thresholds import ROUNDING
from hybrid.relax.cluster_columns import ClusterColumns
from hybrid.relax.cluster_pricing import price_clusters
from hybrid.relax.cluster_rows import new_stack
from hybrid.relax.option_columns import (
    OptionColumns,
    Pricing,
    first_entries,
    generated,
    price_options,
)
from hybrid.relax.pacing import Pacing
from hybrid.relax.pdhg import Columns, Stepper, Variables
from hybrid.relax.pool import Pool
from hybrid.relax.rows import Rows
from hybrid.relax.zero_half import separate
from hybrid.runtime.timers import WALL, Timer

# An unused column leaves when it loses more than this share of a row's typical price.
IDLE_CLUSTER, IDLE_OPTION = 0.02, 0.003
DIVE_BALANCE = 0.3  # see Stepper
PROMISING = 0.01  # the relative error from which a costly bound is worth proving
# What work counts as in a counted run: any step, an entry's iteration, a node of the pricing of
# clusters, and an entry in a round of cuts.
STEP_SECONDS, ENTRY_SECONDS, NODE_SECONDS, CUT_SECONDS = 3e-3, 2e-9, 2.4e-7, 1e-6


class Relaxation:
    """The LP of `master`, with the area rule of `pool` added to it if there is one.

    `x` has the values of the `options`, and then those of the `clusters`. `y` has the prices.
    """

    x: Floats
    y: Floats
    bound: float
    banned: Flags  # entries

    def __init__(
        self,
        master: Master,
        pool: Pool | None = None,
        stop: Callable[[], bool] = lambda: False,
        timer: Timer = WALL,
    ) -> None:
        self.instance, worth = master.instance, master.instance.worth()
        self.worth = np.maximum(worth, 1e-3 * worth.mean())
        self.rows = Rows(master, pool, self.worth)
        self.placement = self.rows.placement
        self.options = OptionColumns(self.rows, first_entries(self.instance))
        self.clusters, self.stepper = ClusterColumns.single(self.rows, pool), Stepper()
        self.pacing, self.stop, self.timer = Pacing(), stop, timer
        self._domain = self.instance  # for whose schedules the rows hold
        self._forget_bounds()
        self._start_afresh()

    @property
    def entries(self) -> int:
        return len(self.clusters.sets.items) + len(self.options.sets.items)

    @property
    def iterations(self) -> int:
        return self.stepper.iterations

    @property
    def prices(self) -> Floats:
        """The price of each side row."""
        return self.y[self.rows.master.side]

    @property
    def error(self) -> float:
        """An estimate of how far the bound lies above the LP's value, relative to its size."""
        return self._relative(self.bound)

    @property
    def drift(self) -> float:
        """The same for the bound that is estimated: how far the point is from an optimum."""
        return self._relative(self.dual_estimate)

    def _relative(self, bound: float) -> float:
        size = max(abs(self.dual_estimate), float(self.worth.mean()))
        return float(abs(bound - self.estimate)) / size

    def continue_from(self, other: "Relaxation") -> None:
        """Start from the prices and options of an LP whose rows are the first of this one's."""
        self.y = np.r_[other.y, self.y[len(other.y) :]]
        self.add_options(other.options.entries)
        if other.banned.any():
            self.ban(other.banned)

    def moved_to(
        self, instance: Instance, stop: Callable[[], bool], timer: Timer
    ) -> "Relaxation | None":
        """This LP for an instance that differs only in its entries and their values.

        The rows, cuts, clusters and prices are kept, and no bound is. None if the instance has an
        entry that the rows were not written for.
        """
        keys = instance.entry_keys()
        if not np.isin(keys, self._domain.entry_keys(), assume_unique=True).all():
            return None
        other, (own, clusters) = copy.copy(self), np.split(self.x, [len(self.options)])
        other.instance, other.stop, other.timer = instance, stop, timer
        other.rows = self.rows.moved_to(instance)
        held = self.instance.entry_keys()[self.options.entries]
        _, here, there = np.intersect1d(held, keys, assume_unique=True, return_indices=True)
        other.options = OptionColumns(other.rows, distinct(np.r_[there, first_entries(instance)]))
        x = np.r_[np.zeros(len(other.options.entries)), own[len(held) :]]
        x[np.searchsorted(other.options.entries, there)] = own[here]
        other.x, other.y = np.r_[x, clusters], self.y.clip(other.rows.lower)
        other._forget_bounds()
        return other

    def ban(self, entries: Flags) -> None:
        """Leave out entries, none of them idle, that no optimal schedule has."""
        self.banned, held = self.banned | entries, self.options.entries
        self.x = self.x.copy()
        self.x[: len(held)][self.banned[held]] = 0
        self._set_options(held[~self.banned[held]])

    def fork(self) -> "Relaxation":
        """A copy to dive on. Its side rows may be broken at a price, and it proves nothing."""
        fork = copy.copy(self)
        fork.rows = self.rows.softened(self.y, self.worth)
        return fork

    def add_options(self, entries: Ints) -> None:
        if generated(self.instance).any():
            self._set_options(np.r_[self.options.entries, entries])

    def restrict(self, is_open: Flags, choice: Ints) -> None:
        """Drop the options that are not open, and their clusters. Reward the chosen ones."""
        own, clusters = np.split(self.x, [len(self.options)])
        kept = np.r_[is_open, np.ones(len(own) - len(is_open), bool)]
        self.options = options = self.options.where(kept)
        values = (
            self.instance.options["value"][options.options] * self.instance.scale[options.stands]
        )
        reward = self.worth[options.stands] * (choice[options.stands] == options.options)
        options.cost[: len(values)] = values + reward
        if (at := self.placement) is not None:
            possible = (options.row_sums[at.links] > 0) | (self.rows.rhs[at.links] > 0)
            self.placement = at.confined(possible)
            alive = np.flatnonzero(self.clusters.within(self.placement))
            self.clusters, clusters = self.clusters.take(alive), clusters[alive]
        self.x, self.stepper = (
            np.r_[own[kept], clusters],
            replace(self.stepper, balance=DIVE_BALANCE),
        )

    def step(self, count: int) -> None:
        """Run `count` iterations from the current point."""
        rows, options, clusters = self.rows, self.options, self.clusters
        none = np.zeros(len(clusters))
        sizes = np.r_[options.sizes, clusters.sizes].clip(1e-9 * self.worth.mean())
        row_sums = options.row_sums + np.bincount(clusters.sets.items, minlength=len(rows))
        limits = np.r_[options.lower, none], np.r_[options.upper, none + np.inf]
        # A minimum or an equation may have no column now, and its price must not then leap away.
        needed = np.where(rows.lower < 0, np.abs(rows.rhs), -rows.rhs)
        row_sums = np.maximum(row_sums, needed).clip(1e-9)
        prices = Variables(rows.rhs, rows.lower, rows.upper, row_sums / rows.scale, self.y)
        self.stepper, primal, dual = self.stepper.run(
            Columns(options.sets, options.matrix.data, clusters.sets, rows.links, len(rows)),
            Variables(np.r_[options.cost, none], *limits, sizes, self.x),
            prices.padded(len(rows.master.busy)),
            count,
        )
        self.timer.count(STEP_SECONDS + ENTRY_SECONDS * self.entries * count)
        if np.isfinite(primal.result).all() and np.isfinite(dual.result).all():
            self.x, self.y, own = primal.result, dual.result[: len(rows)], slice(len(options), None)
            self._wanted = primal.product[own] > -IDLE_CLUSTER * sizes[own] / clusters.sets.sizes
        else:  # the point has overflowed, and must not spread to the prices that others read
            self._start_afresh()

    def advance(self, count: int = 0, proof: bool = False) -> float:
        """One round: iterate, then price. Returns the best bound so far.

        Where clusters are hard to price, only some rounds give a bound. One with `proof` does.
        """
        self.step(int(min(count or self.stepper.length, 20 + 1e8 / (1 + self.entries))))
        longest = 2000 if self.pacing.is_cheap else 150
        self.stepper = replace(self.stepper, length=min(self.stepper.length * 1.08, longest))
        own, clusters = np.split(self.x, [len(self.options)])
        excess = self.options.activity(own) + self.clusters.activity(clusters) - self.rows.rhs
        self.estimate = float(
            (self.options.cost * own).sum() - np.maximum(self.y * excess, 0).sum()
        )
        priced = self._renew_options()
        found, most = self.renew_clusters(proof, self.drift < PROMISING)
        self.latest_bound = np.inf if np.isnan(priced + most) else priced + most
        self.bound = min(self.bound, self.latest_bound)
        self.dual_estimate = min(self.bound, priced + found)
        return self.bound

    def add_cuts(self, random: np.random.Generator, rank: int = 1, size: int = 200) -> int:
        """Swap the cuts that have no price for cuts that the point breaks. Returns how many.

        A cut of `rank` 1 is made of no other cuts.
        """
        rows, (own, clusters) = self.rows, np.split(self.x, [len(self.options)])
        used, kept = np.flatnonzero(clusters), rows.needed(self.y != 0)
        matrix = sparse.hstack(
            [rows.matrix, self.clusters.sets.take(used).matrix(len(rows)).T], "csr"
        )
        matrix.sum_duplicates()
        point = np.r_[self.options.on_master(own), clusters[used]]
        bulk = np.full(len(rows), np.inf)
        usable = kept[rows.rank[kept] < rank]
        bulk[usable] = rows.units[usable].clip(1)
        bulk[rows.master.side] = np.inf
        new = separate(matrix, point, rows.rhs, bulk, size, random, self.stop)
        self.timer.count(STEP_SECONDS + CUT_SECONDS * self.entries)
        self.rows, self.y = rows.with_cuts(kept, new), np.r_[self.y[kept], np.zeros(new.shape[0])]
        self.options = OptionColumns(self.rows, self.options.entries)
        self.clusters = self.clusters.under(self.rows)
        return new.shape[0]

    def renew_clusters(self, proof: bool = False, due: bool = False) -> tuple[float, float]:
        """After a `step`, swap idle clusters for gainful ones. Returns the Offer's two sums."""
        pool, at, (own, x) = (
            self.clusters.pool,
            self.placement,
            np.split(self.x, [len(self.options)]),
        )
        if pool is None or at is None:
            return 0.0, 0.0
        pacing, stack = (
            self.pacing.after_steps(self.iterations, self.entries),
            new_stack(self.rows, pool),
        )
        reach = pacing.reach(proof, due)
        offer = price_clusters(pool, self.instance.limit, at, stack, self.y, reach, self.stop)
        self.timer.count(NODE_SECONDS * offer.nodes)
        self.pacing = pacing.after(reach, offer)
        self.clusters, x = self.clusters.renewed((x > 0) | self._wanted, offer, x)
        self.x = np.r_[own, x]
        return offer.found, offer.most

    def promising(self, value: float) -> Flags:
        """The entries that a schedule worth `value` or more may use, as of the last `advance`."""
        gains, best, _ = self.pricing()
        with np.errstate(invalid="ignore"):
            most = self.latest_bound - (np.repeat(best, self.instance.choices.sizes) - gains)
        return ~(most < value - ROUNDING * abs(value))

    def pricing(self) -> Pricing:
        """What options gain at the prices of the last `advance`."""
        return self._price()[0]

    def shares(self) -> Floats:
        """How much of its stand the LP gives to each entry."""
        choices, entries = self.instance.choices, self.options.entries
        shares, idle = np.zeros(len(choices.items)), self.rows.master.may_idle
        shares[entries] = self.x[: len(entries)]
        shares[choices.start[:-1][idle]] = (1 - choices.reduce(np.add, shares))[idle].clip(0)
        return shares

    def _forget_bounds(self) -> None:
        self.banned = np.zeros(len(self.instance.choices.items), bool)
        self.bound, self.latest_bound, self.estimate = np.inf, np.inf, -np.inf
        self.dual_estimate = np.inf  # the bound, if no cluster gains more than those found

    def _start_afresh(self) -> None:
        self.x, self.y = (
            np.r_[self.options.lower, np.zeros(len(self.clusters))],
            np.zeros(len(self.rows)),
        )
        self._wanted = np.ones(len(self.clusters), bool)
        self.stepper = replace(self.stepper, balance=Stepper().balance)

    def _set_options(self, entries: Ints) -> None:
        old, (own, clusters) = self.options, np.split(self.x, [len(self.options)])
        self.options = OptionColumns(self.rows, distinct(entries))
        self.x = np.r_[self.options.carry(old, own), clusters]

    def _price(self) -> tuple[Pricing, Floats]:
        """What options gain, and what the master's other columns can."""
        rows, y, count = self.rows, self.y.copy(), self.rows.master.clearings.size
        y[: len(self.worth)] = 0
        gains = rows.linear.cost - rows.by_column @ y
        others = gains[count:].clip(0) * rows.linear.upper[count:]
        return price_options(rows, y, gains, self.banned), others

    def _renew_options(self) -> float:
        """Swap idle options for gainful ones. Returns the bound, less what clusters can gain."""
        if not self.instance.choices.sizes.all():
            return -np.inf
        (pricing, others), options, n = self._price(), self.options, len(self.worth)
        terms = np.r_[pricing.most, self.y[n:] * self.rows.rhs[n:], others]
        if (wide := generated(self.instance)).any():
            loss = pricing.most[options.stands] - pricing.gains[options.entries]
            staying = (self.x[: len(loss)] > 0) | (loss < IDLE_OPTION * self.worth[options.stands])
            self._set_options(
                np.r_[options.entries[staying | options.is_permanent], pricing.best[wide]]
            )
        # Prices that cancel in a reduced cost leave their rounding errors in it.
        size = (
            np.abs(terms).sum()
            + (np.abs(self.y) * (options.row_sums + self.options.row_sums)).sum()
        )
        return float(terms.sum() + 1e-12 * size)
