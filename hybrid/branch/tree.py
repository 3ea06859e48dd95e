"""Best-first branch and bound. The best open node bounds the model at any time."""

from typing import NamedTuple

import numpy as np

from hybrid.branch.model import Model
from hybrid.branch.simplex import MOST_TIES, NONE, Basis, optimise, span
from hybrid.model.base.arrays import Floats, Ints, Records
from hybrid.runtime.jit import inlined, kernel
from hybrid.runtime.timers import Timer

FRACTION = 1e-7  # a smaller share counts as none
NODE_STEPS, MOST_STEPS = 60, 3000
MOST_NODES, MOST_PLACES = 1_000_000, 10_000_000  # 150 MB, which is touched only as it is used
STEP_SECONDS, LOOK_SECONDS = (
    2e-6,
    6e-9,
)  # of a step, and of each column, row and entry of its matrix

# A node is solved and then split: the columns of `group` whose mark on `axis` is at most `cut`
# are in its child 0, and the others in its child 1. Its basis is `count` places from `stored`.
NODE = np.dtype(
    [
        ("bound", "f8"),
        *((name, "i4") for name in ("origin", "group", "cut", "stored")),
        *((name, "i2") for name in ("axis", "count")),
    ]
)
TALLY = np.dtype(
    [
        ("closed", "f8"),  # the highest bound of the nodes that were dropped
        *((name, "i8") for name in ("nodes", "open", "stored", "steps")),
        ("closing", "i8"),  # the best node is to be dropped, though its solution is whole
    ]
)
ROOT = 0  # a node with nothing to split, whose child 0 is the whole model
BUSY, WHOLE, EMPTY, FULL = range(4)  # why `grow` has returned


class Nodes(NamedTuple):
    """A child that is still to be solved is twice its parent's number, plus 0 or 1."""

    nodes: Records  # of NODE
    heap: Ints  # of children, by their parents' bounds
    bases: Ints  # (places, 3): a tie, its key and a row
    weight: Floats
    drops: Floats  # see `Tree.seen`
    tally: Records  # (1,) of TALLY


class Tree:
    """It splits the group with the most `weight` times the root of the drop that it is expected to
    give a bound. That is the mean of a `guess` and of the drops that have been `seen`.
    """

    def __init__(
        self, model: Model, weight: Floats, guess: Floats, seen: Floats | float = 0.0
    ) -> None:
        nodes, tally = np.zeros(MOST_NODES, NODE), np.zeros(1, TALLY)
        nodes[ROOT]["bound"], tally["closed"], tally["nodes"], tally["open"] = np.inf, -np.inf, 1, 1
        heap, bases = np.zeros(MOST_NODES + 2, np.int32), np.zeros((MOST_PLACES, 3), np.uint32)
        self._guess = np.column_stack([guess, np.ones(len(guess))])
        weight = np.where(model.size > 0, weight, 0.0)
        self._nodes = Nodes(nodes, heap, bases, weight, self._guess + seen, tally)
        self.take_rows(model)

    @property
    def seen(self) -> Floats:
        """(groups, 2): how far splitting each has lowered bounds in all, and how often."""
        return (self._nodes.drops - self._guess).clip(0)

    def take_rows(self, model: Model) -> None:
        """Go on with a model that has more rows at its end."""
        self.model, self._basis = model, Basis.of(model)

    @property
    def bound(self) -> float:
        nodes, heap, *_, tally = self._nodes
        best = nodes["bound"][heap[0] // 2] if tally["open"][0] else -np.inf
        return float(max(best, tally["closed"][0]))

    def grow(self, cutoff: float, seconds: float, timer: Timer) -> int:
        """Split the best nodes that are above `cutoff`, for work of about that many `seconds`.

        At WHOLE, the best node's solution is whole. Close that node, or add a row against it.
        """
        model, steps, ties = self.model, self._nodes.tally["steps"], int(self._basis.places[0])
        pace = STEP_SECONDS + LOOK_SECONDS * (len(model.cost) + len(model.rhs) + ties**2)
        before = int(steps[0])
        outcome = _grow(model, self._basis, self._nodes, cutoff, before + int(seconds / pace) + 1)
        timer.count(pace * (int(steps[0]) - before))
        return outcome

    def close_best(self) -> None:
        self._nodes.tally["closing"] = True

    def shares(self) -> Floats:
        """The solution of the node that was last split, or found whole."""
        basis, x = self._basis, np.zeros(len(self.model.cost))
        ties = basis.tie[: basis.places[0]]
        x[basis.key], x[ties] = np.where(basis.ties_in, basis.share, 1), basis.x[: len(ties)]
        return x


@kernel
def _grow(model: Model, basis: Basis, tree: Nodes, cutoff: float, end: int) -> int:
    """Until the tally's steps pass `end`, and then to the next node that is split."""
    tally, nodes = tree.tally[0], tree.nodes
    while True:
        child = tree.heap[0]
        if not tally.open or nodes[child // 2].bound <= cutoff:
            return EMPTY
        if tally.nodes == len(nodes) or tally.stored + MOST_TIES > len(tree.bases):
            return FULL
        _go_to(model, basis, tree, child)
        parent, group, solved = nodes[child // 2], NONE, False
        bound = parent.bound
        # A node need not be solved to be split, but it is dropped only if it is, or if that fails.
        for steps in (NODE_STEPS if child != ROOT else MOST_STEPS, MOST_STEPS):
            if group == NONE and bound > cutoff and not solved:
                reached, solved, done = optimise(model, basis, cutoff, steps)
                bound, tally.steps = min(bound, reached), tally.steps + done + 2
                group = NONE if bound <= cutoff else _choose_group(model, basis, tree)
        if child != ROOT:
            tree.drops[parent.group, 0] += parent.bound - max(bound, cutoff)
            tree.drops[parent.group, 1] += 1
        if group == NONE and bound > cutoff and solved and not tally.closing:
            return WHOLE
        tally.closing = False
        _pop(tree)
        if group == NONE:
            tally.closed = max(tally.closed, bound)
            continue
        node = nodes[tally.nodes]
        node.bound, node.origin, node.group = bound, child, group
        node.axis, node.cut = _choose_cut(model, basis, group)
        node.stored, node.count = tally.stored, basis.places[0]
        for j in range(basis.places[0]):
            place = tree.bases[tally.stored + j]
            place[0], place[2] = basis.tie[j], basis.row[j]
            place[1] = basis.key[model.group[basis.tie[j]]]
        for side in range(2):
            _push(tree, 2 * tally.nodes + side)
        tally.nodes, tally.stored = tally.nodes + 1, tally.stored + basis.places[0]
        if tally.steps >= end:
            return BUSY


@inlined
def _go_to(model: Model, basis: Basis, tree: Nodes, child: int) -> None:
    """Open the child's columns, and take its parent's basis."""
    parent = tree.nodes[child // 2]
    for e in range(len(basis.is_open)):
        basis.is_open[e] = True
    above = np.int64(child)
    while above != ROOT:
        node = tree.nodes[above // 2]
        for e in span(model.start, node.group):
            basis.is_open[e] &= (model.marks[e, node.axis] > node.cut) == above % 2
        above = np.int64(node.origin)
    for j in range(basis.places[0]):
        basis.place[basis.row[j]] = NONE
    for v in range(len(basis.key)):
        basis.ties_in[v] = 0
    basis.places[0] = parent.count
    for j in range(parent.count):
        place = tree.bases[parent.stored + j]
        v = model.group[place[0]]
        basis.tie[j], basis.key[v], basis.row[j] = place[0], place[1], place[2]
        basis.place[place[2]] = j
        basis.ties_in[v] += 1


@inlined
def _choose_group(model: Model, basis: Basis, tree: Nodes) -> int:
    """Of the groups that are shared out, the one that promises most; or NONE."""
    best, most = NONE, 0.0
    for j in range(basis.places[0]):
        v, tie = model.group[basis.tie[j]], basis.tie[j]
        score = tree.weight[v] * np.sqrt(tree.drops[v, 0] / tree.drops[v, 1])
        is_shared = FRACTION < basis.x[j] < 1 - FRACTION and basis.is_open[tie]
        if score > most and is_shared and _choose_cut(model, basis, v)[0] != NONE:
            best, most = v, score
    return best


@inlined
def _choose_cut(model: Model, basis: Basis, v: int) -> tuple[int, int]:
    """The first axis on which the group's columns in use differ, and their mean mark on it."""
    for axis in range(model.marks.shape[1]):
        low, high, mean = 2**31, -1, 0.0
        for j in range(-1, basis.places[0]):
            e, share = (basis.key[v], basis.share[v]) if j < 0 else (basis.tie[j], basis.x[j])
            if model.group[e] == v and share > FRACTION / 2 and basis.is_open[e]:
                mark = model.marks[e, axis]
                low, high, mean = min(low, mark), max(high, mark), mean + share * mark
        if low < high:
            return axis, min(max(int(mean), low), high - 1)
    return NONE, 0


@inlined
def _push(tree: Nodes, child: int) -> None:
    heap, at = tree.heap, tree.tally[0].open
    tree.tally[0].open += 1
    while at and tree.nodes[heap[(at - 1) // 2] // 2].bound < tree.nodes[child // 2].bound:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = child


@inlined
def _pop(tree: Nodes) -> None:
    heap, nodes, at = tree.heap, tree.nodes, 0
    tree.tally[0].open -= 1
    count = tree.tally[0].open
    while 2 * at + 1 < count:
        below = 2 * at + 1
        if below + 1 < count and nodes[heap[below + 1] // 2].bound > nodes[heap[below] // 2].bound:
            below += 1
        if nodes[heap[below] // 2].bound <= nodes[heap[count] // 2].bound:
            break
        heap[at], at = heap[below], below
    heap[at] = heap[count]
