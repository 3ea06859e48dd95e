"""How hard each round looks for clusters, so that pricing takes about as long as iterating.

Work is counted in nodes of the search, and never in seconds, so that a run can repeat exactly.
"""

from dataclasses import dataclass, replace

from hybrid.relax.cluster_pricing import Offer, Reach

ENTRIES_PER_NODE = 120  # of the LP, iterated once, which take as long as a node
FREE_NODES = 50_000  # in any round
STRAINED = 0.39  # the optimism below which proofs take many times as long as iterating
FEWEST, MOST = 500, 100_000  # nodes for each root


@dataclass(frozen=True)
class Pacing:
    optimism: float = 0.7  # of a round that proves nothing
    depth: int = FEWEST  # nodes for each root, in one that does
    cost: float = 0.0  # the nodes that such a round is expected to take
    budget: float = FREE_NODES  # of this round
    saved: float = 0.0  # the budgets since the last proof
    iterations: int = 0
    fell_short: bool = False  # the last proof left much unsearched, and can go no deeper

    @property
    def is_cheap(self) -> bool:
        return self.cost <= 1.5 * self.budget

    @property
    def is_strained(self) -> bool:
        """Whether even a round that proves nothing must give up most of its search."""
        return self.optimism < STRAINED and not self.is_cheap

    def after_steps(self, iterations: int, entries: int) -> "Pacing":
        budget = FREE_NODES + (iterations - self.iterations) * entries / ENTRIES_PER_NODE
        return replace(self, budget=budget, saved=self.saved + budget, iterations=iterations)

    def reach(self, proof: bool, due: bool) -> Reach:
        """A round proves a bound if it must, if that is cheap, or if it is due and saved up for."""
        passes = 3 if self.is_cheap else 20
        if proof or self.is_cheap or (due and self.saved >= self.cost):
            return Reach(1.0, self.depth, passes)
        return Reach(self.optimism, 4 * FEWEST, passes)

    def after(self, reach: Reach, offer: Offer) -> "Pacing":
        if reach.optimism < 1:
            step = 0.02 if offer.nodes < self.budget else -0.04
            return replace(self, optimism=min(max(self.optimism + step, 0.2), 0.95))
        short = offer.most > 1.2 * offer.found and offer.nodes > self.depth
        if short and self.depth < MOST:
            return replace(self, depth=8 * self.depth, cost=2 * offer.nodes, saved=0.0)
        return replace(self, cost=offer.nodes, saved=0.0, fell_short=short)
