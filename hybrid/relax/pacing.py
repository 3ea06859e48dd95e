"""How hard each round looks for clusters, so that pricing takes about as long as iterating.

Work is counted in nodes of the search, and never in seconds, so that a run can repeat exactly.
"""

from dataclasses import dataclass, replace

from hybrid.relax.cluster_pricing import Offer, Reach

ENTRIES_PER_NODE = 120  # of the LP, iterated once, which take as long as a node
FREE_NODES = 50_000  # in any round
CHEAP = 1.5  # budgets, within which every round proves a bound
FEW_PASSES, MANY_PASSES = 3, 20  # to even out the margins: many repay only a costly search

# Heuristic pricing steers its optimism to its budget, and backs off faster than it returns.
LEAST_OPTIMISM, FIRST_OPTIMISM, MOST_OPTIMISM = 0.2, 0.7, 0.95
RISE, FALL = 0.02, 0.04
STRAINED = 0.39  # the optimism below which proofs take many times as long as iterating
HEURISTIC_NODES = 2000  # for each root

# Exact pricing goes deeper while its bound is this many times the gain that it finds.
LOOSE = 1.2
FEWEST, MOST = 500, 100_000  # nodes for each root
DEEPER, DEARER = 8, 2  # the factor on those, and that expected on all nodes: few roots need more


@dataclass(frozen=True)
class Pacing:
    optimism: float = FIRST_OPTIMISM  # of a round that proves nothing
    depth: int = FEWEST  # nodes for each root, in one that does
    cost: float = 0.0  # the nodes that such a round is expected to take
    budget: float = FREE_NODES  # of this round
    saved: float = 0.0  # the budgets since the last proof
    iterations: int = 0
    fell_short: bool = False  # the last proof left much unsearched, and can go no deeper

    @property
    def is_cheap(self) -> bool:
        return self.cost <= CHEAP * self.budget

    @property
    def is_strained(self) -> bool:
        """Whether even a round that proves nothing must give up most of its search."""
        return self.optimism < STRAINED and not self.is_cheap

    def after_steps(self, iterations: int, entries: int) -> "Pacing":
        budget = FREE_NODES + (iterations - self.iterations) * entries / ENTRIES_PER_NODE
        return replace(self, budget=budget, saved=self.saved + budget, iterations=iterations)

    def reach(self, proof: bool, due: bool) -> Reach:
        """A round proves a bound if it must, if that is cheap, or if it is due and saved up for."""
        passes = FEW_PASSES if self.is_cheap else MANY_PASSES
        if proof or self.is_cheap or (due and self.saved >= self.cost):
            return Reach(1.0, self.depth, passes)
        return Reach(self.optimism, HEURISTIC_NODES, passes)

    def after(self, reach: Reach, offer: Offer) -> "Pacing":
        if reach.optimism < 1:
            optimism = self.optimism + (RISE if offer.nodes < self.budget else -FALL)
            return replace(self, optimism=min(max(optimism, LEAST_OPTIMISM), MOST_OPTIMISM))
        short = offer.most > LOOSE * offer.found and offer.nodes > self.depth
        if short and self.depth < MOST:
            return replace(self, depth=DEEPER * self.depth, cost=DEARER * offer.nodes, saved=0.0)
        return replace(self, cost=offer.nodes, saved=0.0, fell_short=short)
