"""A linear relaxation, solved in rounds, with a valid bound after every round.

For any row prices of the right sign, the best value with the rows priced instead of enforced is
a bound. Cluster columns enter when they gain at the current prices and leave when they have
been idle; the bound always prices the whole pool.
"""

import copy

import numpy as np
from scipy import sparse

from hybrid.clusters.connected import Sets
from hybrid.exact.master import Master
from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.relax.halves import separate
from hybrid.relax.pdhg import Columns, Side, iterate
from hybrid.relax.pool import Placement, Pool, price, spell_out

P = dict(
    first=30,
    grow=1.08,
    keep=0.02,
    side=1,
    clique=0.3,
    eq=1,
    smooth=0.5,
    omega=0.2,
    local=1.0,
    idle=1.0,
    act=0.0,
    bias=1.0,
    half=1.0,
    db=1.0,
    link=0.5,
    warm=1,
    seed=0.0,
    drop=0.0,
)


class Relaxation:
    """The LP of `master`, with the area rule of `pool` added to it if there is one."""

    def __init__(self, master: Master, pool: Pool | None = None) -> None:
        self.master, self.pool = master, pool
        instance = master.instance
        self.layers, self.first_row = len(instance.standing), master.height
        worth = instance.worth()
        self.worth = np.maximum(worth, 1e-3 * worth.mean())
        if pool is not None:
            self._add_pool_rows(pool)
        self.linear = linear = master.build()
        self.cost, self.lower, self.upper = linear.cost.copy(), linear.lower, linear.upper.copy()
        self.y_lower, self.y_upper = np.zeros(master.height), np.full(master.height, np.inf)
        links = slice(
            self.first_row, self.first_row + (len(pool.stands) if pool else 0) * self.layers
        )
        self.y_lower[links], self.y_upper[links] = -np.inf, np.inf if P["eq"] else 0
        self._links = links

        # Steps are scaled so that each row's price is about as large as its stands' values.
        cuts = abs(linear.matrix)[:, : len(master.stand)]
        weight = cuts.sum(axis=1)
        self.scale = np.full(master.height, self.worth.mean())
        np.divide(cuts @ self.worth[master.stand], weight, self.scale, where=weight > 0)
        self.scale[master.side] *= P["side"]
        if pool is not None:
            own = self.worth[pool.stands]
            members = pool.cliques.matrix(len(own))
            shared = members @ own / np.diff(members.indptr) * P["clique"]
            self._by_resource(self.scale)[:] = np.r_[own * P["link"], shared][:, None]

        self.x, self.y = linear.lower.copy(), np.zeros(master.height)
        self.keys: Ints = np.zeros(0, np.int64)
        self.balance, self.length, self.iterations = P["omega"], P["first"], 0
        self.bound, self.estimate = np.inf, -np.inf
        self._gains = np.zeros(master.width)
        self._unit = Sets(np.zeros(1, np.int64), np.zeros(0, np.uint32))
        self.sums = sparse.csr_array((0, master.height))
        self._write_rows()
        if pool is not None:
            roots = np.flatnonzero(pool.tree.depth == 0)
            self._set_columns((roots[:, None] * self.layers + np.arange(self.layers)).ravel())

    def _write_rows(self):
        linear, height = self.linear, self.master.height
        halved = self.sums @ linear.matrix
        halved.data = np.floor(halved.data / 2)
        self.matrix = sparse.vstack([linear.matrix, halved], "csr")
        self.matrix.eliminate_zeros()
        self.rhs = np.r_[linear.rhs, np.floor(self.sums @ linear.rhs / 2)]
        by_column, size = self.matrix.tocsc(), abs(self.matrix)
        self._general, self._coefficients = Sets.of(by_column), by_column.data
        self._row_sums, self._column_sums = size.sum(axis=1), size.T @ self.scale
        by_row = Sets.of(self.sums[:, self.first_row :].tocsc())
        self._halves = by_row._replace(items=by_row.items + np.uint32(height))

    def _placement(self):
        room = len(self.y) + len(self._halves.items) + 1
        return Placement(
            self.layers,
            self.first_row,
            self._halves,
            np.zeros(len(self.y) + 1, np.int64),
            np.zeros(room, np.uint32),
        )

    def add_halves(self, random):
        master, height = self.master, self.master.height
        used = np.flatnonzero(self.x[master.width :] > 0)
        unit = self._unit.matrix(len(self.y))[used][:, :height]
        matrix = sparse.hstack([self.linear.matrix, unit.T], "csr")
        x = np.r_[self.x[: master.width], self.x[master.width :][used]]
        usable = np.ones(height, bool)
        usable[master.side] = False
        new = separate(
            matrix,
            x,
            self.linear.rhs,
            usable,
            self.y[:height] > P["seed"] * self.scale[:height],
            random,
        )
        kept = np.flatnonzero(self.y[height:] > P["drop"] * self.scale[height:])
        rows, count = np.r_[np.arange(height), height + kept], new.shape[0]
        self.sums = sparse.vstack([self.sums[kept], new], "csr")
        self.y, self.y_lower = (
            np.r_[part[rows], np.zeros(count)] for part in (self.y, self.y_lower)
        )
        self.y_upper = np.r_[self.y_upper[rows], np.full(count, np.inf)]
        self.scale = np.r_[
            self.scale[rows], P["half"] * (new @ self.scale[:height]) / new.sum(axis=1)
        ]
        self._write_rows()
        self._set_columns(self.keys)
        return count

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

    def _by_resource(self, rows: Floats) -> Floats:
        assert self.pool is not None
        end = self.first_row + self.pool.resources * self.layers
        return rows[self.first_row : end].reshape(-1, self.layers)

    def _set_columns(self, keys: Ints) -> None:
        """Make these the cluster columns; those that were there keep their values."""
        assert self.pool is not None
        width = self.master.width
        x = np.zeros(len(keys))
        _, new, old = np.intersect1d(keys, self.keys, True, return_indices=True)
        x[new] = self.x[width:][old]
        self.keys, self.x = keys, np.r_[self.x[:width], x]
        unit = Sets(np.zeros(len(keys) + 1, np.int64), np.zeros(0, np.uint32))
        at = self._placement()
        spell_out(self.pool.tree, at, keys, unit)
        self._unit = unit._replace(items=np.zeros(unit.start[-1], np.uint32))
        spell_out(self.pool.tree, at, keys, self._unit)

    @property
    def prices(self) -> Floats:
        """The price of each side row."""
        return self.y[self.master.side]

    def fork(self) -> "Relaxation":
        """A copy to `restrict`. Its side rows may be broken at a price, and it proves nothing."""
        fork = copy.copy(self)
        fork.cost, fork.upper, fork.y_upper = map(np.copy, (self.cost, self.upper, self.y_upper))
        fork.y_upper[self.master.side] = 2 * self.prices + self.worth.mean()
        return fork

    def restrict(self, is_open: Flags, fixed: Ints) -> None:
        """Ban the options that are not open, and reward the `fixed` cuts so that they are taken."""
        stand, period = self.master.stand, self.master.period
        self.upper[: len(stand)] = is_open[stand, period]
        reward = self.worth[stand] * (fixed[stand] == period)
        self.cost[: len(stand)] = self.linear.cost[: len(stand)] + reward
        self.balance = P["db"]

    def step(self, count: int) -> None:
        """Run `count` iterations from the current point."""
        unit, extra = self._unit.matrix(len(self.y)), len(self.keys)
        d = np.where(self.x[self.master.width :] > 0, 1.0, P["idle"])
        column_sums = np.maximum(
            np.r_[self._column_sums, unit @ self.scale], 1e-9 * self.worth.mean()
        )
        self._column_size = column_sums
        row_sums = np.maximum(self._row_sums + unit.T @ d, 1e-9)
        primal_step = np.r_[np.ones(self.master.width), d] / (self.balance * column_sums)
        dual_step = self.balance * self.scale / row_sums

        def side(target: Floats, low: Floats, high: Floats, step: Floats, at: Floats) -> Side:
            return Side(target, low, high, step, at, at.copy(), np.zeros(len(at)), at.copy())

        primal = side(
            np.r_[self.cost, np.zeros(extra)],
            np.r_[self.lower, np.zeros(extra)],
            np.r_[self.upper, np.full(extra, np.inf)],
            primal_step,
            self.x,
        )
        dual = side(self.rhs, self.y_lower, self.y_upper, dual_step, self.y)
        iterate(Columns(self._general, self._coefficients, self._unit), primal, dual, count)
        moved_x = np.sum((primal.result - self.x) ** 2 / primal_step)
        moved_y = np.sum((dual.result - self.y) ** 2 / dual_step)
        if moved_x > 0 and moved_y > 0:
            change = np.clip(np.sqrt(moved_y / moved_x) * P["bias"], 0.1, 10) ** P["smooth"]
            self.balance = float(np.clip(self.balance * change, 1e-3, 1e4))
        self.x, self.y, self._gains = primal.result, dual.result, primal.product
        self.iterations += count

    def advance(self) -> float:
        """One round: iterate, then price. Returns the best bound so far."""
        self.step(int(self.length))
        self.length = min(
            self.length * P["grow"],
            2000,
            50 + 3e8 / (1 + len(self._unit.items) + len(self._coefficients)),
        )
        width = self.master.width
        excess = self.matrix @ self.x[:width] - self.rhs
        excess += self._unit.matrix(len(self.y)).T @ self.x[width:]
        self.estimate = float(self.cost @ self.x[:width] - np.maximum(self.y * excess, 0).sum())
        self.bound = min(self.bound, self._priced_master() + self.renew_columns())
        return self.bound

    @property
    def error(self) -> float:
        """An estimate of how far the bound lies above the LP's value, relative to its size."""
        return abs(self.bound - self.estimate) / max(abs(self.bound), self.worth.mean())

    def reduced_costs(self) -> Floats:
        """(stands, T + 1): each option's value at the current prices; -inf if it is not allowed."""
        master, y = self.master, self.y.copy()
        y[: len(master.z)] = 0
        gains = self.linear.cost - self.matrix.T @ y
        return np.where(
            master.instance.allowed, np.where(master.z >= 0, gains[master.z], 0), -np.inf
        )

    def _priced_master(self) -> float:
        linear, n, cuts = self.linear, len(self.master.z), len(self.master.stand)
        others = (linear.cost - self.matrix.T @ self.y)[cuts:].clip(0) @ linear.upper[cuts:]
        terms = np.r_[self.reduced_costs().max(axis=1), self.y[n:] * self.rhs[n:], others]
        return float(terms.sum() + 1e-12 * np.abs(terms).sum())

    def renew_columns(self) -> float:
        """Swap idle columns for gainful ones. Returns the most that clusters can gain in all.

        A stand is the root of at most one opening in a layer, so each root counts once.
        """
        if self.pool is None:
            return 0.0
        tree, width = self.pool.tree, self.master.width
        shape = 2, len(self.pool.stands), self.layers
        best, which = np.zeros(shape), np.zeros(shape, np.int64)
        path = np.zeros((tree.depth.max(initial=0) + 2, self.layers))
        price(tree, self._placement(), self.y, path, best, which)
        entering = (which * self.layers + np.arange(self.layers))[best > 0]
        near = self._gains[width:] > -P["keep"] * self._column_size[width:] / np.diff(
            self._unit.start
        )
        self._set_columns(np.unique(np.r_[self.keys[(self.x[width:] > 0) | near], entering]))
        return float(best[0].sum())

    def shares(self) -> Floats:
        """(stands, T + 1): how much of each stand the LP gives to each option."""
        shares = np.where(self.master.z >= 0, self.x[self.master.z], 0)
        shares[:, 0] = (1 - shares.sum(axis=1)).clip(0)
        return shares
