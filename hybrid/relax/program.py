"""A linear relaxation, solved in rounds, with a valid bound after every round.

For any row prices of the right sign, the best value with the rows priced instead of enforced is
a bound. Cluster columns enter when they gain at the current prices and leave when they have
been idle; the bound always prices the whole pool.

Methods replace arrays and never write into them, so a shallow copy can go to another thread.
"""

import copy

import numpy as np
from scipy import sparse

from hybrid.clusters.connected import Sets
from hybrid.exact.master import Master
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.limits import ROUNDING
from hybrid.relax.halves import separate
from hybrid.relax.pdhg import Columns, Side, iterate
from hybrid.relax.pool import Placement, Pool, price, spell_out

# The typical price of a row, as a share of its stands' values.
LINK_SCALE, CLIQUE_SCALE = 0.5, 0.3
IDLE = 0.02  # an unused cluster leaves when it loses more than this share of a row's typical price


class Relaxation:
    """The LP of `master`, with the area rule of `pool` added to it if there is one.

    Its rows are the master's, then the pool's, then the zero-half cuts: `sums` holds the rows
    that each cut halves. Its columns are the master's, then the clusters in `keys`.
    """

    def __init__(self, master: Master, pool: Pool | None = None) -> None:
        self.master, self.pool = master, pool
        self.layers, self.first_row = len(master.instance.standing), master.height
        worth = master.instance.worth()
        self.worth = np.maximum(worth, 1e-3 * worth.mean())
        if pool is not None:
            self._add_pool_rows(pool)
        self.linear = linear = master.build()
        self.cost, self.upper = linear.cost, linear.upper
        self.y_lower, self.y_upper = np.zeros(master.height), np.full(master.height, np.inf)
        self.scale = self._typical_prices()
        self.x, self.y = linear.lower, np.zeros(master.height)
        self.keys: Ints = np.zeros(0, np.int64)
        self.balance, self.length, self.iterations = 0.2, 30.0, 0
        self.bound, self.latest_bound, self.estimate = np.inf, np.inf, -np.inf
        self._unit = Sets(np.zeros(1, np.int64), np.zeros(0, np.uint32))
        self.sums = sparse.csr_array((0, master.height))
        self._write_rows()
        if pool is not None:
            self.y_lower[self.first_row :][: len(pool.stands) * self.layers] = -np.inf
            roots = np.flatnonzero(pool.tree.depth == 0)
            self._set_columns((roots[:, None] * self.layers + np.arange(self.layers)).ravel())

    def _add_pool_rows(self, pool: Pool) -> None:
        master, instance, layers = self.master, self.master.instance, self.layers
        bare = [master.by_stand(instance.bare_options(k))[pool.stands] for k in range(layers)]
        by_stand = np.arange(len(pool.stands) * layers).reshape(layers, -1).T.ravel()
        standing = instance.standing[:, pool.stands].T.ravel()
        master.add_rows(-sparse.vstack(bare, "csr")[by_stand], standing)
        count = pool.cliques.size * layers
        if instance.static and count:
            shares = master.add_columns(count, binary=False)
            master.add_rows(-master.pick(shares), 0)
            cliques = Sets(pool.cliques.start, pool.stands[pool.cliques.items])
            master.add_clique_windows(cliques, shares.reshape(-1, layers).T)
        else:
            master.add_rows(sparse.csr_array((count, master.width)), 1)

    def _typical_prices(self) -> Floats:
        """Steps are scaled so that each row's price is about as large as its stands' values."""
        master, pool = self.master, self.pool
        cuts = abs(self.linear.matrix)[:, : len(master.stand)]
        weight = cuts.sum(axis=1)
        scale = np.full(master.height, self.worth.mean())
        np.divide(cuts @ self.worth[master.stand], weight, scale, where=weight > 0)
        if pool is not None:
            own = self.worth[pool.stands]
            members = pool.cliques.matrix(len(own))
            shared = members @ own / np.diff(members.indptr)
            by_row = np.repeat(np.r_[LINK_SCALE * own, CLIQUE_SCALE * shared], self.layers)
            scale[self.first_row :][: len(by_row)] = by_row
        return scale

    def _write_rows(self) -> None:
        halved = self.sums @ self.linear.matrix
        halved.data = np.floor(halved.data / 2)
        self.matrix = sparse.vstack([self.linear.matrix, halved], "csr")
        self.matrix.eliminate_zeros()
        self.rhs = np.r_[self.linear.rhs, np.floor(self.sums @ self.linear.rhs / 2)]
        by_column, size = self.matrix.tocsc(), abs(self.matrix)
        self._general, self._coefficients = Sets.of(by_column), by_column.data
        self._row_sums, self._column_sums = size.sum(axis=1), size.T @ self.scale
        by_row = Sets.of(self.sums[:, self.first_row :].tocsc())
        self._halves = by_row._replace(items=by_row.items + np.uint32(self.master.height))

    def _placement(self) -> Placement:
        uneven = np.zeros(len(self.y) + 1, np.int64)
        entries = np.empty(len(self.y) + len(self._halves.items) + 1, np.uint32)
        return Placement(self.layers, self.first_row, self._halves, uneven, entries)

    def _set_columns(self, keys: Ints) -> None:
        """Make these the cluster columns; those that were there keep their values."""
        assert self.pool is not None
        width, x = self.master.width, np.zeros(len(keys))
        used = np.flatnonzero(self.x[width:])
        x[np.searchsorted(keys, self.keys[used])] = self.x[width + used]
        self.keys, self.x = keys, np.r_[self.x[:width], x]
        unit, at = (
            Sets(np.zeros(len(keys) + 1, np.int64), np.zeros(0, np.uint32)),
            self._placement(),
        )
        spell_out(self.pool.tree, at, keys, unit)
        self._unit = unit._replace(items=np.empty(unit.start[-1], np.uint32))
        spell_out(self.pool.tree, at, keys, self._unit)

    @property
    def prices(self) -> Floats:
        """The price of each side row."""
        return self.y[self.master.side]

    @property
    def error(self) -> float:
        """An estimate of how far the bound lies above the LP's value, relative to its size."""
        return float(abs(self.bound - self.estimate)) / max(
            abs(self.bound), float(self.worth.mean())
        )

    def take_prices(self, other: "Relaxation") -> None:
        """Start from the prices of a relaxation whose rows are the first of this one's."""
        self.y = np.r_[other.y, self.y[len(other.y) :]]

    def fork(self) -> "Relaxation":
        """A copy to `restrict`. Its side rows may be broken at a price, and it proves nothing."""
        fork = copy.copy(self)
        fork.y_upper = self.y_upper.copy()
        fork.y_upper[self.master.side] = 2 * self.prices + self.worth.mean()
        return fork

    def restrict(self, is_open: Flags, fixed: Ints) -> None:
        """Ban the options that are not open, and reward the `fixed` cuts so that they are taken."""
        stand, period = self.master.stand, self.master.period
        self.cost, self.upper = self.linear.cost.copy(), self.linear.upper.copy()
        self.upper[: len(stand)] = is_open[stand, period]
        self.cost[: len(stand)] += self.worth[stand] * (fixed[stand] == period)
        self.balance = 0.5

    def step(self, count: int) -> None:
        """Run `count` iterations from the current point."""
        unit, extra = self._unit.matrix(len(self.y)), len(self.keys)
        sizes = np.maximum(np.r_[self._column_sums, unit @ self.scale], 1e-9 * self.worth.mean())
        primal_step = 1 / (self.balance * sizes)
        row_sums = np.maximum(self._row_sums + unit.T @ np.ones(extra, np.float32), 1e-9)
        dual_step = self.balance * self.scale / row_sums

        def side(target: Floats, low: Floats, high: Floats, step: Floats, at: Floats) -> Side:
            return Side(target, low, high, step, at, at.copy(), np.zeros(len(at)), at.copy())

        primal = side(
            np.r_[self.cost, np.zeros(extra)],
            np.r_[self.linear.lower, np.zeros(extra)],
            np.r_[self.upper, np.full(extra, np.inf)],
            primal_step,
            self.x,
        )
        dual = side(self.rhs, self.y_lower, self.y_upper, dual_step, self.y)
        iterate(Columns(self._general, self._coefficients, self._unit), primal, dual, count)
        if not (np.isfinite(primal.result).all() and np.isfinite(dual.result).all()):
            self._start_afresh(count)
            return
        moved_x = np.sum((primal.result - self.x) ** 2 / primal_step)
        moved_y = np.sum((dual.result - self.y) ** 2 / dual_step)
        if 0 < moved_x < np.inf and 0 < moved_y < np.inf:
            change = np.clip(np.sqrt(moved_y / moved_x), 0.1, 10) ** 0.5
            self.balance = float(np.clip(self.balance * change, 1e-3, 1e4))
        self.x, self.y, self.iterations = primal.result, dual.result, self.iterations + count
        width = self.master.width
        self._wanted = primal.product[width:] > -IDLE * sizes[width:] / np.diff(self._unit.start)

    def _start_afresh(self, count: int) -> None:
        """Leave a point that has overflowed, before it spreads to the prices that others read."""
        self.x = np.r_[self.linear.lower, np.zeros(len(self.keys))]
        self.y, self._wanted = np.zeros(len(self.y)), np.ones(len(self.keys), bool)
        self.balance, self.iterations = 0.2, self.iterations + count

    def advance(self, count: int = 0) -> float:
        """One round: iterate, then price. Returns the best bound so far."""
        most = 20 + 1e8 / (1 + len(self._unit.items) + len(self._coefficients))
        self.step(int(min(count or self.length, most)))
        self.length = min(self.length * 1.08, 2000)
        width = self.master.width
        excess = self.matrix @ self.x[:width] - self.rhs
        excess += self._unit.matrix(len(self.y)).T @ self.x[width:]
        self.estimate = float(self.cost @ self.x[:width] - np.maximum(self.y * excess, 0).sum())
        priced = self._priced_master() + self.renew_columns()
        self.latest_bound = np.inf if np.isnan(priced) else priced
        self.bound = min(self.bound, self.latest_bound)
        return self.bound

    def add_halves(self, random: np.random.Generator) -> int:
        """Swap the cuts that have no price for cuts that the point breaks. Returns how many."""
        master, height = self.master, self.master.height
        used = np.flatnonzero(self.x[master.width :])
        unit = self._unit.matrix(len(self.y))[used][:, :height]
        matrix = sparse.hstack([self.linear.matrix, unit.T], "csr")
        x = np.r_[self.x[: master.width], self.x[master.width + used]]
        whole = np.ones(height, bool)
        whole[master.side] = False
        new = separate(matrix, x, self.linear.rhs, whole, self.y[:height] > 0, random)
        kept = np.flatnonzero(self.y[height:] > 0)
        rows, count = np.r_[np.arange(height), height + kept], new.shape[0]
        self.sums = sparse.vstack([self.sums[kept], new], "csr")
        self.y, self.y_lower = (np.r_[y[rows], np.zeros(count)] for y in (self.y, self.y_lower))
        self.y_upper = np.r_[self.y_upper[rows], np.full(count, np.inf)]
        self.scale = np.r_[self.scale[rows], new @ self.scale[:height] / new.sum(axis=1)]
        self._write_rows()
        self._set_columns(self.keys)
        return count

    def reduced_costs(self) -> Floats:
        """(stands, T + 1): each option's value at the current prices; -inf if it is not allowed."""
        z, y = self.master.z, self.y.copy()
        y[: len(z)] = 0
        gains = np.append(self.linear.cost - self.matrix.T @ y, 0)
        return np.where(self.master.instance.allowed, gains[z], -np.inf)

    def promising(self, value: float) -> Flags:
        """The options that a schedule worth `value` or more may use, as of the last `advance`."""
        gains = self.reduced_costs()
        with np.errstate(invalid="ignore"):
            most = self.latest_bound - (gains.max(axis=1)[:, None] - gains)
        return self.master.instance.allowed & ~(most < value - ROUNDING * abs(value))

    def _priced_master(self) -> float:
        linear, n, cuts = self.linear, len(self.master.z), len(self.master.stand)
        if not self.master.instance.allowed.any(axis=1).all():
            return -np.inf
        others = (linear.cost - self.matrix.T @ self.y)[cuts:].clip(0) @ linear.upper[cuts:]
        terms = np.r_[self.reduced_costs().max(axis=1), self.y[n:] * self.rhs[n:], others]
        # Prices that cancel in a reduced cost leave their rounding errors in it.
        size = np.abs(terms).sum() + np.abs(self.y) @ self._row_sums
        return float(terms.sum() + 1e-12 * size)

    def renew_columns(self) -> float:
        """After a `step`, swap idle columns for gainful ones. Returns the most that all can gain.

        A stand is the root of at most one opening in a layer, so each root counts once.
        """
        if self.pool is None:
            return 0.0
        tree, shape = self.pool.tree, (2, len(self.pool.stands), self.layers)
        best, which = np.zeros(shape), np.zeros(shape, np.int64)
        path = np.zeros((tree.depth.max(initial=0) + 2, self.layers))
        price(tree, self._placement(), self.y, path, best, which)
        entering = (which * self.layers + np.arange(self.layers))[best > 0]
        staying = self.keys[(self.x[self.master.width :] > 0) | self._wanted]
        keys = np.sort(np.r_[staying, entering])
        self._set_columns(keys[np.diff(keys, prepend=-1) > 0])
        return float(best[0].sum())

    def shares(self) -> Floats:
        """(stands, T + 1): how much of each stand the LP gives to each option."""
        shares = np.append(self.x, 0)[self.master.z]
        shares[:, 0] = (1 - shares.sum(axis=1)).clip(0)
        return shares
