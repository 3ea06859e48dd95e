"""Projected outlines, the diagram of a forest without polygons, and the matplotlib figures."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from hybrid import Forest, plot_flow, plot_map
from hybrid.model.forest import Shapes
from hybrid.report import palette
from hybrid.report.diagram import discs
from hybrid.report.outlines import in_metres
from tests.report.helpers import UTM, row


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:2269", "EPSG:32610+5703"])
def test_outlines_are_in_ground_metres_whatever_the_crs(crs):
    shapes = row().forest.shapes
    move = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform
    moved = replace(
        shapes, crs=crs, geometry=shapely.transform(shapes.geometry, move, interleaved=False)
    )
    left, bottom, right, top = shapely.total_bounds(in_metres(moved))
    assert (right - left, top - bottom) == pytest.approx((2000, 200), rel=0.005)


def test_a_forest_across_the_180th_meridian_stays_in_one_piece():
    boxes = shapely.box([179.99, -180], 0, [180, -179.99], 0.01)
    left, _, right, _ = shapely.total_bounds(in_metres(Shapes(boxes, "EPSG:4326", {})))
    assert right - left == pytest.approx(2226, rel=0.01)


@settings(max_examples=30, deadline=None)
@given(st.integers(1, 40) | st.integers(401, 500), st.floats(0, 6), st.integers(0, 1000))
def test_no_disc_hides_another(stands, neighbours, seed):
    edges = list(nx.gnm_random_graph(stands, int(stands * neighbours / 2), seed).edges)
    centres, radii = discs(Forest(np.ones(stands), edges))
    assert len(centres) == stands
    assert radii.min() > 0
    a, b = np.triu_indices(stands, 1)
    assert (pdist(centres) >= radii[a] + radii[b]).all()


@pytest.mark.parametrize("rows", [8, 24])
def test_neighbours_are_drawn_near_each_other(rows):
    graph = nx.disjoint_union(nx.grid_2d_graph(rows, 16), nx.triangular_lattice_graph(10, 24))
    edges = np.random.default_rng(0).permutation(len(graph))[np.array(graph.edges)]
    centres, _ = discs(Forest(np.ones(len(graph)), edges))
    lengths = np.linalg.norm(centres[edges[:, 0]] - centres[edges[:, 1]], axis=1)
    assert lengths.mean() < 1.6  # in cells; stands placed at random would be about 10 apart


def test_periods_grow_lighter_so_that_their_order_needs_no_colour_vision():
    channels = np.array([list(bytes.fromhex(c[1:])) for c in palette.period_colours(12)]) / 255
    assert (np.diff(channels**2.2 @ [0.2126, 0.7152, 0.0722]) > 0.01).all()


@pytest.mark.parametrize("polygons", [True, False])
def test_plot_map_colours_periods_and_outlines_offenders(tmp_path, polygons):
    ax = Figure().subplots()
    assert plot_map(row(polygons=polygons), [1, 2, 2, 0], ax=ax) is ax
    ax.figure.savefig(tmp_path / "map.png")
    *_, stands, offenders = ax.collections
    first, second, *_ = palette.period_colours(4)
    assert list(map(to_hex, stands.get_facecolors())) == [first, second, second, palette.UNCUT]
    assert len(offenders.get_paths()) == 3
    assert ax.get_legend().get_texts()[-1].get_text() == "Breaks a rule"


def test_plot_flow_shows_volumes_in_their_band():
    problem = row(flow=(0.5, 2), max_volume=300, plan={"periods": 3})
    volumes, band = plot_flow(problem, [1, 2, 3, 1], ax=Figure().subplots()).containers
    assert [bar.get_height() for bar in volumes] == [200, 100, 100]
    assert [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in band] == [
        (100, 400),
        (50, 200),
    ]
