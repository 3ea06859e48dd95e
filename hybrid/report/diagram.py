"""A stand-in for the map of a forest without polygons: discs placed near their neighbours.

Pivot MDS (Brandes and Pich) unfolds all connected parts at once, in a fixed number of graph
searches. Repeated halving then gives each stand a cell of its own, so that no disc hides another.
A small forest is then eased off that grid, where lines could pass for each other.
"""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial.distance import pdist, squareform

from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.forest import Forest

_PIVOTS = 10
_SMOOTHING_ROUNDS = 3
_MOST_RELAXED = 400  # stands; relaxing costs the square of their number
_RELAXING_ROUNDS = 100
_GAP = 0.5  # cells between parts
_WIDTH_TO_HEIGHT = 1.6
_LARGEST_RADIUS = 0.33  # cells are not all square, and the narrowest are two thirds wide


def discs(forest: Forest) -> tuple[Floats, Floats]:
    """Each stand's centre and radius, in cells. Larger stands get larger discs."""
    n = len(forest)
    a, b = forest.edges.T.astype(np.int32)
    graph = csr_matrix((np.ones(2 * len(a)), (np.r_[a, b], np.r_[b, a])), shape=(n, n))
    _, part = connected_components(graph, directed=False)
    places = _unfold(graph, part)
    for _ in range(_SMOOTHING_ROUNDS):
        places = (places + graph @ places) / (1 + np.diff(graph.indptr))[:, None]
    sizes = np.bincount(part)
    heights = np.maximum(np.round(np.sqrt(sizes / _WIDTH_TO_HEIGHT)), 1)
    centres = _spread(places, part, _shelve(sizes / heights, heights))
    large = np.quantile(forest.area[forest.area > 0], 0.9)
    radii = _LARGEST_RADIUS * np.clip(np.sqrt(forest.area / large), 0.5, 1)
    if n > _MOST_RELAXED:
        return centres, radii
    centres = _relax(graph, part, centres)
    clearance = squareform(pdist(centres)) + np.eye(n)
    return centres, np.minimum(radii, 0.48 * clearance.min(axis=1))


def _relax(graph: csr_matrix, part: Ints, centres: Floats) -> Floats:
    """Move stands off the grid, by stress majorisation, until distances follow the graph's."""
    steps = dijkstra(graph, directed=False)
    wanted = np.where(np.isfinite(steps), steps, 0)
    weight = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    solver = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, 1e-9, hermitian=True)
    centres = centres + np.random.default_rng(0).uniform(-0.1, 0.1, centres.shape)  # out of line
    for _ in range(_RELAXING_ROUNDS):
        push = weight * wanted / np.maximum(squareform(pdist(centres)), 1e-9)
        centres = solver @ (push.sum(axis=1)[:, None] * centres - push @ centres)
    groups = [centres[part == k] for k in range(part.max() + 1)]
    corners = np.array([group.min(axis=0) for group in groups]) - 0.5
    widths, heights = np.transpose([np.ptp(group, axis=0) + 1 for group in groups])
    return centres + (_shelve(widths, heights)[:, :2] - corners)[part]


def _unfold(graph: csr_matrix, part: Ints) -> Floats:
    """Two coordinates for each stand that keep graph distances within its part."""
    sizes = np.bincount(part)
    order, starts = np.argsort(part, kind="stable"), np.cumsum(sizes) - sizes
    nearest = np.full(len(part), 1e9)
    squares = np.empty((len(part), _PIVOTS))
    for k in range(_PIVOTS):
        farthest = np.flatnonzero(nearest == np.maximum.reduceat(nearest[order], starts)[part])
        pivots = farthest[np.unique(part[farthest], return_index=True)[1]]
        distance = dijkstra(graph, indices=pivots, min_only=True)
        nearest, squares[:, k] = np.minimum(nearest, distance), distance**2
    squares -= (np.add.reduceat(squares[order], starts) / sizes[:, None])[part]
    squares -= squares.mean(axis=1, keepdims=True)
    places = np.zeros((len(part), 2))
    for start, size in zip(starts[sizes > 2], sizes[sizes > 2], strict=True):
        members = order[start : start + size]
        rows = squares[members]
        places[members] = rows @ np.linalg.eigh(rows.T @ rows)[1][:, :-3:-1]
    return places


def _shelve(widths: Floats, heights: Floats) -> Floats:
    """Boxes (x, y, width, height) of these sizes, set in rows from the tallest down."""
    room = max(np.sqrt(((widths + _GAP) * (heights + _GAP)).sum() * _WIDTH_TO_HEIGHT), widths.max())
    boxes = np.column_stack([np.zeros((len(widths), 2)), widths, heights])
    x = top = shelf = 0.0
    for k in np.lexsort((-widths, -heights)).tolist():
        if x and x + widths[k] > room:
            x, top, shelf = 0.0, top - shelf - _GAP, 0.0
        boxes[k, :2] = x, top - heights[k]
        x, shelf = x + widths[k] + _GAP, max(shelf, heights[k])
    return boxes


def _spread(places: Floats, group: Ints, boxes: Floats) -> Floats:
    """Halve each box across its longer side, and its stands with it, until each has its own."""
    n = len(places)
    everyone = np.arange(n)
    ranks = places.argsort(axis=0, kind="stable").argsort(axis=0)
    while len(boxes) < n:
        sizes, each = np.bincount(group), np.arange(len(boxes))
        axis = (boxes[:, 3] > boxes[:, 2]).astype(int)
        order = np.argsort(group.astype(np.int64) * n + ranks[everyone, axis[group]])
        place = np.empty(n, int)
        place[order] = everyone - (np.cumsum(sizes) - sizes)[group[order]]
        length = boxes[each, 2 + axis]
        lines = np.maximum(np.round(length), 2)  # cut between whole lines, to keep cells square
        first = np.maximum(np.round(sizes * (lines // 2) / lines), 1)
        halves = np.repeat(boxes[:, None], 2, axis=1)
        halves[each, 0, 2 + axis] = length * first / sizes
        halves[each, 1, axis] += length * first / sizes
        halves[each, 1, 2 + axis] -= length * first / sizes
        half = 2 * group + (place >= first[group])
        kept = np.bincount(half, minlength=2 * len(boxes)) > 0
        group, boxes = (np.cumsum(kept) - 1)[half], halves.reshape(-1, 4)[kept]
    return (boxes[:, :2] + boxes[:, 2:] / 2)[group]
