"""The geometry of split stands."""

import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from hybrid import Forest
from hybrid.io.polygons.ground import to_ground
from hybrid.model.forest import Shapes
from hybrid.prepare.split.chords import find_chords, points_at
from hybrid.prepare.split.pieces import split_stands
from tests.polygons.helpers import ALBERS, placed, square

SYSTEMS = [ALBERS, "EPSG:4326", "EPSG:3857", "EPSG:26910", "EPSG:2992"]  # the last is in feet


def split(shape, hectares, crs=ALBERS):
    geometry = np.array([shape])
    forest = Forest(shapely.area(to_ground(geometry, crs).shapes) / 10_000)
    return split_stands(forest, Shapes(geometry, crs, {}), np.array([True]), hectares)


def blob(rng, radius=500, centre=(0, 0)):
    angles = np.linspace(0, 2 * np.pi, rng.integers(5, 40), endpoint=False)
    reach = radius * rng.uniform(0.4, 1, len(angles))
    return shapely.Polygon(
        np.column_stack([np.cos(angles), np.sin(angles)]) * reach[:, None] + centre
    )


def lakes(rng):
    holes = [blob(rng, rng.uniform(20, 200), rng.uniform(-400, 400, 2)) for _ in range(8)]
    return blob(rng, 800).difference(shapely.union_all(holes))


def snake(rng):
    heading = np.cumsum(rng.normal(0, 0.8, 40))
    path = np.cumsum(100 * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
    return shapely.LineString(path).buffer(rng.uniform(10, 60), quad_segs=2)


def spiral(rng):
    turn = np.linspace(1, rng.uniform(10, 25), 150)
    path = 30 * turn[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    return shapely.LineString(path).buffer(rng.uniform(15, 70), quad_segs=2)


def islands(rng):
    return shapely.MultiPolygon([blob(rng, rng.uniform(30, 500), (1100 * k, 0)) for k in range(3)])


def pixels(rng):
    """As traced from a raster, with holes and parts that touch at corners."""
    cells = np.argwhere(rng.random((12, 12)) < 0.75) * 50
    return shapely.union_all([square(x, y, 50) for x, y in cells])


def assert_tiles(pieces, shape):
    parts = pieces.geometry
    assert all(part.geom_type == "Polygon" and part.is_valid for part in parts)
    assert shapely.area(parts).sum() == pytest.approx(shape.area, rel=1e-8)
    assert shapely.union_all(parts).symmetric_difference(shape).area < 1e-8 * shape.area
    overlaps = (a.intersection(b).area for a, b in itertools.combinations(parts, 2))
    assert sum(overlaps) < 1e-8 * shape.area


@given(
    st.sampled_from([blob, lakes, snake, spiral, islands, pixels]),
    st.integers(0, 2**32),
    st.floats(1.01, 14),
    st.sampled_from(SYSTEMS),
)
def test_pieces_are_connected_and_even_and_fill_their_stand(draw, seed, times, crs):
    drawn = draw(np.random.default_rng(seed))
    shape, most = shapely.make_valid(placed(drawn, crs)), drawn.area / 10_000 / times
    pieces = split(shape, most, crs)
    assert_tiles(pieces, shape)
    assert pieces.area.max() <= most
    assert pieces.area.sum() == pytest.approx(drawn.area / 10_000, rel=1e-4)
    for part in shapely.get_parts(shape):
        own = pieces.area[shapely.contains(part, shapely.point_on_surface(pieces.geometry))]
        assert own.min() > 0.4 * own.max()
    assert [*split(shape, most, crs).geometry] == [*pieces.geometry]


@given(st.floats(0.5, 2), st.floats(2, 30), st.floats(0, 90), st.sampled_from(SYSTEMS))
def test_open_ground_gives_compact_pieces(aspect, times, turn, crs):
    drawn = shapely.affinity.rotate(shapely.box(0, 0, 1000 * aspect, 1000), turn)
    shapes = split(placed(drawn, crs), 100 * aspect / times, crs).ground.shapes
    roundness = 4 * np.pi * shapely.area(shapes) / shapely.length(shapes) ** 2
    assert roundness.min() > 0.5  # a square has 0.79, and a strip of 1 by 4 has 0.50
    assert shapely.coverage_is_valid(split(placed(drawn), 100 * aspect / times).geometry)


def test_no_two_pieces_almost_touch():
    geometry = placed([square(0, 0, 600), square(600, 0, 600), square(0, 600, 299)])
    stands = Shapes(geometry, ALBERS, {})
    pieces = split_stands(Forest([36, 36, 9]), stands, np.array([True, True, False]), 5).geometry
    gaps = shapely.distance(np.c_[pieces], pieces)
    assert not ((gaps > 1e-6) & (gaps < 1.5)).any()


def test_a_stand_is_cut_at_its_neck():
    bells = shapely.union_all(
        [square(0, 0, 300), square(340, 0, 290), shapely.box(0, 90, 400, 110)]
    )
    one, other = split(placed(bells), 12).geometry
    assert one.intersection(other).length == pytest.approx(20, rel=0.02)


def test_a_ring_is_cut_into_arcs():
    ring = placed(shapely.Point(0, 0).buffer(1000).difference(shapely.Point(0, 0).buffer(960)))
    pieces = split(ring, 5)
    assert_tiles(pieces, ring)
    assert len(pieces.area) == 6 and pieces.area.min() > 0.8 * pieces.area.max()


def test_a_stand_across_the_180th_meridian():
    corners = [(179.995, -16.8), (-179.995, -16.8), (-179.995, -16.79), (179.995, -16.79)]
    pieces = split(shapely.Polygon(corners), 20, "EPSG:4326")
    assert pieces.square_metres.sum() == pytest.approx(1066 * 1107, rel=0.01)
    assert 12 < pieces.area.min() <= pieces.area.max() <= 20


@given(st.integers(0, 2**32))
def test_a_chords_length_and_area_are_those_of_the_real_cut(seed):
    rng = np.random.default_rng(seed)
    shape = blob(rng)
    chords, ring = find_chords(shape), shapely.get_coordinates(shape)
    for k in rng.integers(len(chords.area), size=5):
        first, last = points_at(ring, np.array([chords.start[k], chords.end[k]]))
        side = shapely.Polygon(
            [first, *ring[int(chords.start[k]) + 1 : int(chords.end[k]) + 1], last]
        )
        assert chords.area[k] == pytest.approx(side.area, abs=1e-6)
        assert chords.length[k] == pytest.approx(np.hypot(*(first - last)), abs=1e-6)
