"""A map of irregular stands that fit together without gaps.

Sites are scattered unevenly and triangulated. Each triangle gets a node inside it and each of its
sides a node on it; a stand is the ring of nodes around its site. Such a ring never crosses
itself, and two stands share a side exactly where their sites share one.
"""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage, spatial

from hybrid.model.base.arrays import Floats, Ints

LARGEST = 3.0  # times the mean area
_SITE_SHARE = 0.43  # of the lattice points, on average
_CLUMPING = 0.2  # how unevenly sites are spread, which sets the skew of the areas
_MARGIN = 6.0  # stand widths of sites around the forest, so that no stand is on the hull
_GRID = 0.25  # metres; a power of two, so that areas are exact in floating point


class Mosaic(NamedTuple):
    polygons: NDArray[np.object_]
    edges: Ints
    sites: Floats  # a point in each stand, in units of one stand's width


def make_mosaic(
    count: int, square_metres: float, centre: tuple[float, float], rng: np.random.Generator
) -> Mosaic:
    """`count` stands of this mean area around `centre`, numbered in rows from the north-west."""
    sites = _scatter(1.15 * np.sqrt(count / np.pi) + _MARGIN, rng)
    chosen = _outline(sites, count, rng)
    stand_of = np.full(len(sites), -1)
    stand_of[chosen] = np.arange(count)
    triangles = spatial.Delaunay(sites).simplices.astype(np.int64)
    triangles = triangles[(stand_of[triangles] >= 0).any(axis=1)]
    # One order whatever the triangulator's, since random numbers are dealt out in it.
    triangles = np.sort(triangles, axis=1)
    triangles = triangles[np.lexsort(triangles.T)]
    keys = triangles[:, [0, 0, 1]] * len(sites) + triangles[:, [1, 2, 2]]
    sides = np.column_stack(np.divmod(np.unique(keys), len(sites)))
    share = rng.uniform(0.42, 0.58, (len(sides), 1))
    nodes = np.vstack(
        [
            _inner_points(sites[triangles]),
            share * sites[sides[:, 0]] + (1 - share) * sites[sides[:, 1]],
        ]
    )
    owner = stand_of[np.r_[triangles.ravel(), sides.ravel()]]
    node = np.repeat(np.arange(len(nodes)), np.repeat([3, 2], [len(triangles), len(sides)]))
    sites, node, owner = sites[chosen], node[owner >= 0], owner[owner >= 0]
    x, y = (nodes[node] - sites[owner]).T
    order = np.lexsort([np.arctan2(y, x), owner])
    node, owner = node[order], owner[order]
    mean = _shrink_largest(nodes, node, owner, sites)
    points = np.round(nodes * np.sqrt(square_metres / mean) / _GRID) * _GRID + centre
    polygons = shapely.polygons(shapely.linearrings(points[node], indices=owner))
    pairs = stand_of[sides]
    return Mosaic(polygons, pairs[(pairs >= 0).all(axis=1)], sites)


def smooth_noise(points: Floats, wavelength: float, rng: np.random.Generator) -> Floats:
    """A random field of about unit variance that changes over distances of `wavelength`."""
    cells = (points - points.min(axis=0)) / wavelength + 1
    knots = rng.standard_normal(cells.max(axis=0).astype(int) + 3)
    return ndimage.map_coordinates(knots, cells.T, order=3, mode="nearest")


def _scatter(radius: float, rng: np.random.Generator) -> Floats:
    """About one site per unit of area on a disc: a shaken lattice, thinned in patches."""
    step = np.sqrt(_SITE_SHARE)
    line = np.arange(-radius, radius, step)
    points = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    points = points[np.hypot(*points.T) < radius]
    chance = np.exp(_CLUMPING * smooth_noise(points, 1.0, rng).clip(-1.2, 2))
    points = points[rng.random(len(points)) < _SITE_SHARE * chance / chance.mean()]
    return points + rng.uniform(-0.25, 0.25, points.shape) * step


def _outline(sites: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The `count` sites inside a lobed outline, in reading order."""
    bearing = np.arctan2(sites[:, 1], sites[:, 0])
    lobes = sum(np.cos(k * bearing + rng.uniform(0, 2 * np.pi)) / k for k in range(2, 7))
    chosen = np.argsort(np.hypot(*sites.T) / (1 + 0.1 * lobes), kind="stable")[:count]
    return chosen[np.lexsort([sites[chosen, 0], -np.round(sites[chosen, 1])])]


def _inner_points(corners: Floats) -> Floats:
    """For each triangle, a point near its circumcentre and well inside it."""
    opposite = ((np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1)) ** 2).sum(axis=2)
    weight = opposite * (opposite.sum(axis=1, keepdims=True) - 2 * opposite)
    weight = np.maximum(weight, 0.25 * weight.max(axis=1, keepdims=True))
    return (corners * weight[:, :, None]).sum(axis=1) / weight.sum(axis=1, keepdims=True)


def _shrink_largest(nodes: Floats, node: Ints, owner: Ints, sites: Floats) -> float:
    """Draw the `nodes` of overlarge stands towards their sites. Returns the mean area."""
    following = np.arange(1, len(node) + 1)
    first = np.searchsorted(owner, np.arange(len(sites)))
    following[np.r_[first[1:], len(node)] - 1] = first
    for _ in range(30):
        spokes = nodes[node] - sites[owner]
        x, y = spokes.T
        area = np.bincount(owner, x * y[following] - y * x[following]) / 2
        excess = area / (LARGEST * area.mean())
        if excess.max() <= 1:
            break
        over = excess[owner] > 1
        pull = 1 - np.sqrt(0.93 / excess[owner[over], None])
        np.subtract.at(nodes, node[over], spokes[over] * np.minimum(pull, 0.2))
    return float(area.mean())
