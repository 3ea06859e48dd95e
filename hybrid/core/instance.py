"""The problem as plain arrays, in the form that kernels and formulations read.

A stand's *options* are 0 (uncut) and the periods 1..T. The area rule is applied in *layers*: the
periods whose bare stands are not all still bare in the next one. Which layers an option leaves
bare is data, so no solver knows about green-up lengths or earlier cuts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.model.arrays import Flags, Floats, Ints
from hybrid.model.limits import ROUNDING, TOLERANCE, ceiling, floor
from hybrid.model.problem import Problem

Records = NDArray[Any]

# One option of one stand. `ageing` is the area-years that it takes from the ending age; the
# stand is bare in the layers from `first` up to, but not including, `last`.
OPTION = np.dtype(
    [("value", "f8"), ("volume", "f8"), ("ageing", "f8"), ("first", "i4"), ("last", "i4")]
)

# One side constraint: a * totals[p] + b * totals[q] <= rhs, where totals[0] is the ageing and
# totals[t] the volume of period t. Rows are scaled so that a typical stand counts about 1.
# Each unit of excess costs `charge`, which is infinite unless the row is elastic. `base` is the
# amount of which the rule's tolerance is a share, on the right-hand side.
SIDE_ROW = np.dtype(
    [
        *((name, "f8") for name in ("a", "b", "rhs", "base", "charge", "unit")),
        *((name, "i4") for name in ("p", "q", "rule")),
    ],
    align=True,
)
SIDE_RULES = ("flow_low", "flow_high", "min_volume", "max_volume", "ending_age")


class Graph(NamedTuple):
    """The neighbours of v are `neighbours[start[v]:start[v + 1]]`."""

    area: Floats
    start: Ints
    neighbours: Ints

    @classmethod
    def of(cls, area: Floats, matrix: sparse.csr_array) -> "Graph":
        matrix.sort_indices()
        return cls(np.array(area), matrix.indptr.astype("i4"), matrix.indices.astype("i4"))

    def matrix(self) -> sparse.csr_array:
        ones = np.ones(len(self.neighbours), np.int32)
        return sparse.csr_array((ones, self.neighbours, self.start), (len(self.area),) * 2)

    def among(self, stands: Ints) -> "Graph":
        """The graph of these stands alone, numbered in the order given."""
        return Graph.of(self.area[stands], self.matrix()[stands][:, stands])


class Instance(NamedTuple):
    """Limits are looser than the checker's by more than rounding, so that bounds hold.

    A stand that is bare alone is never over the limit.
    """

    graph: Graph
    options: Records  # (stands, T + 1) of OPTION
    allowed: Flags  # (stands, T + 1)
    standing: NDArray[np.uint8]  # (layers, stands): bare whatever the schedule
    rows: Records  # of SIDE_ROW
    greenup: Ints  # (stands,): read only under static green-up
    static: bool
    limit: float
    min_block: float

    def strict(self) -> "Instance":
        """The instance with limits just inside the checker's, for finding schedules."""
        return self._replace(
            rows=_eased(self.rows, -TOLERANCE / 10),
            limit=self.limit * (1 - 2 * ROUNDING),
            min_block=self.min_block * (1 + 2 * ROUNDING),
        )

    def bare_options(self, layer: int) -> Flags:
        """The allowed options that leave their stand newly bare in `layer`."""
        covers = (self.options["first"] <= layer) & (layer < self.options["last"])
        return covers & self.allowed & (self.standing[layer] == 0)[:, None]

    def worth(self) -> Floats:
        """Each stand's largest value, in size: the scale of anything that happens to it."""
        sizes = np.abs(self.options["value"] * self.allowed).max(axis=1)
        return sizes if sizes.any() else np.ones(len(sizes))

    def rows_of(self, rule: str) -> Flags:
        """The side rows of a rule; `flow` has those of both its sides."""
        kinds = [k for k, name in enumerate(SIDE_RULES) if name.startswith(rule)]
        return np.isin(self.rows["rule"], kinds)

    def totals(self, periods: Ints) -> Floats:
        chosen = self.options[np.arange(len(periods)), periods]
        totals = np.bincount(periods, chosen["volume"], self.allowed.shape[1]).astype(float)
        totals[0] = chosen["ageing"].sum()
        return totals

    def excess(self, periods: Ints) -> Floats:
        """By how much each side row is exceeded; negative where there is room."""
        totals, rows = self.totals(periods), self.rows
        return rows["a"] * totals[rows["p"]] + rows["b"] * totals[rows["q"]] - rows["rhs"]

    def objective(self, periods: Ints) -> float:
        charge = np.where(np.isfinite(self.rows["charge"]), self.rows["charge"], 0)
        value = self.options["value"][np.arange(len(periods)), periods].sum()
        return float(value - charge @ np.maximum(self.excess(periods), 0))

    def priced(self, prices: Floats) -> Floats:
        """Each option's value less what it uses of the side rows at these prices."""
        per_total = np.zeros(self.allowed.shape[1])
        np.add.at(per_total, self.rows["p"], prices * self.rows["a"])
        np.add.at(per_total, self.rows["q"], prices * self.rows["b"])
        options = self.options
        return options["value"] - per_total * options["volume"] - per_total[0] * options["ageing"]

    def among(self, stands: Ints) -> "Instance":
        """The instance with every other stand left out, as if uncut."""
        return self._replace(
            graph=self.graph.among(stands),
            options=self.options[stands],
            allowed=self.allowed[stands],
            standing=np.ascontiguousarray(self.standing[:, stands]),
            greenup=self.greenup[stands],
        )


def make_instance(problem: Problem) -> tuple[Instance, Ints]:
    """The instance of the stands that matter, and their positions in the forest.

    Stands are renumbered so that neighbours lie close together in memory.
    """
    forest, rules = problem.forest, problem.rules
    n = len(forest)
    ends = np.vstack([forest.edges, forest.edges[:, ::-1]]).T
    adjacency = sparse.csr_array((np.ones(ends.shape[1], np.int32), tuple(ends)), (n, n))
    static = rules.greenup_kind == "static"
    limit = float(ceiling(rules.max_opening)) * (1 + ROUNDING)
    allowed, standing = _legal_options(problem, adjacency, limit)

    # Under static green-up an opening is one period's block, and neighbours are kept apart.
    periods = np.arange(problem.plan.periods + 1)
    green_again = np.minimum(periods + (1 if static else problem.greenup[:, None]), len(periods))
    green_again = np.broadcast_to(green_again, allowed.shape)
    is_layer = np.zeros(len(periods), bool)
    is_layer[green_again[:, 1:][allowed[:, 1:]] - 1] = True
    is_layer[:-1] |= (standing[:-1] & ~standing[1:]).any(axis=1)
    is_layer[-1] = True
    layers = np.flatnonzero(is_layer)

    options = np.zeros(allowed.shape, OPTION)
    options["value"][:, 1:] = np.where(allowed[:, 1:], problem.net_value, 0)
    options["volume"][:, 1:] = problem.volume
    if forest.age is not None:
        lost_years = np.nan_to_num(forest.age)[:, None] + problem.plan.years_to_cut
        options["ageing"][:, 1:] = forest.area[:, None] * lost_years
    options["first"][:, 1:] = np.searchsorted(layers, periods[1:])
    options["last"][:, 1:] = np.searchsorted(layers, green_again[:, 1:])

    whole = Instance(
        graph=Graph.of(forest.area, adjacency),
        options=options,
        allowed=allowed,
        standing=standing[layers].astype(np.uint8),
        rows=_eased(_side_rows(problem, options[:, 1:][allowed[:, 1:]]), TOLERANCE + ROUNDING),
        greenup=problem.greenup.astype(np.int32),
        static=static,
        limit=limit,
        min_block=float(floor(rules.min_block or 0.0)) * (1 - ROUNDING),
    )
    matters = allowed[:, 1:].any(axis=1) | ~allowed[:, 0] | standing.any(axis=0)
    matters[0] |= not matters.any()
    stands = np.flatnonzero(matters)
    stands = stands[csgraph.reverse_cuthill_mckee(adjacency[stands][:, stands], True)]
    return whole.among(stands), stands


def _legal_options(
    problem: Problem, adjacency: sparse.csr_array, limit: float
) -> tuple[Flags, Flags]:
    """The options that are legal in an otherwise uncut forest, and (T + 1, stands) bareness.

    Earlier cuts that nothing may join are settled here, and then left out of the bareness.
    """
    forest, rules, last = problem.forest, problem.rules, problem.plan.periods
    allowed = np.ones((len(forest), last + 1), bool)
    allowed[:, 1:] = problem.operable & ~problem.forbidden
    if rules.oversize == "skip":
        allowed[problem.oversize, 1:] = False
    periods = np.arange(last + 1)
    allowed &= (problem.forced == 0)[:, None] | (problem.forced[:, None] == periods)

    standing = (periods[:, None] <= problem.bare_until) & (periods[:, None] > 0)
    for now in np.flatnonzero(standing.any(axis=1)):
        bare = np.flatnonzero(standing[now])
        if rules.greenup_kind == "static":
            blocked, closed = adjacency @ standing[now] > 0, bare
        else:
            count, opening = csgraph.connected_components(adjacency[bare][:, bare], directed=False)
            size = np.bincount(opening, forest.area[bare])
            member = sparse.csr_array((np.ones(len(bare)), (bare, opening)), (len(forest), count))
            touches = (adjacency @ member) > 0
            joined = touches @ size + np.where(standing[now], 0, forest.area)
            blocked = (touches.sum(axis=1) > 0) & (joined > limit)
            closed = bare[size[opening] > limit]
        reaches = (periods > 0) & (periods <= now) & (now < periods + problem.greenup[:, None])
        allowed &= ~(reaches & blocked[:, None])
        standing[now, closed] = False
    return allowed, standing


def _side_rows(problem: Problem, cuts: Records) -> Records:
    """The rows as the rules state them, with no tolerance."""
    rules, forest, last = problem.rules, problem.forest, problem.plan.periods
    rows: list[tuple[float, ...]] = []

    def add(rule: str, a: float, p: int, b: float, q: int, rhs: float = 0, base: float = 0) -> None:
        unit = (volume_unit if p else _typical(cuts["ageing"])) or base or 1.0
        elastic = rule.startswith("flow") and rules.flow_penalty is not None
        charge = (rules.flow_penalty or 0) * volume_unit if elastic else np.inf
        scaled = a / unit, b / unit, rhs / unit, base / unit
        rows.append((*scaled, charge, unit, p, q, SIDE_RULES.index(rule)))

    volume_unit = _typical(cuts["volume"])
    if rules.flow is not None:
        low, high = rules.flow
        for t in range(2, last + 1):
            add("flow_low", -1, t, low, t - 1)
            add("flow_high", 1, t, -high, t - 1)
    for t, (least, most) in enumerate(zip(*rules.volume_limits(last), strict=True), 1):
        if least > 0:
            add("min_volume", -1, t, 0, t, -least, least)
        if most < np.inf:
            add("max_volume", 1, t, 0, t, most, most)
    if rules.min_ending_age is not None and forest.age is not None:
        spare = forest.age + problem.plan.horizon - rules.min_ending_age
        base = rules.min_ending_age * forest.area.sum()
        add("ending_age", 1, 0, 0, 0, float(forest.area @ spare), base)
    return np.array(rows, SIDE_ROW)


def _typical(amounts: Floats) -> float:
    """The root mean square, without overflow."""
    if not amounts.any():
        return 0.0
    largest = np.abs(amounts).max()
    return float(largest * np.sqrt(np.mean((amounts / largest) ** 2)))


def _eased(rows: Records, share: float) -> Records:
    """The rows with each hard limit loosened by this share of itself."""
    eased, shares = rows.copy(), share * np.isinf(rows["charge"])
    eased["b"] -= shares * np.abs(rows["b"])
    eased["rhs"] += shares * rows["base"]
    return eased
