import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity

from hybrid import InputError
from tests.polygons.helpers import ROW, drawn, square

SIDES = [[0, 1], [0, 2], [1, 3], [2, 3]]
ALL = sorted([*SIDES, [0, 3], [1, 2]])


def four(east=0.0, north=0.0):
    """Two by two squares, with these gaps between the columns and the rows."""
    return [square(x, y) for y in (0, 100 + north) for x in (0, 100 + east)]


@pytest.mark.parametrize("gap", [0, 0.01, 0.07, -0.01, -0.09])
def test_hairline_gaps_and_overlaps_change_nothing(tmp_path, gap):
    found = drawn(tmp_path, four(gap, gap))
    assert (found.edges.tolist(), found.warnings) == (ALL, ())
    assert drawn(tmp_path, four(gap, gap), corners=False).edges.tolist() == SIDES


@settings(max_examples=30, deadline=None)
@given(
    slips=st.lists(st.floats(-0.03, 0.03), min_size=32, max_size=32),
    angle=st.floats(0, 90),
    distance=st.sampled_from([0.1, 1, 25]),
)
def test_corners_are_told_from_sides_when_every_point_slips(
    tmp_path_factory, slips, angle, distance
):
    corners = shapely.get_coordinates(four()).reshape(4, 5, 2)[:, :4] + np.reshape(slips, (4, 4, 2))
    shapes = [affinity.rotate(shape, angle, (0, 0)) for shape in shapely.polygons(corners)]
    folder = tmp_path_factory.mktemp("slips")
    assert drawn(folder, shapes, distance=distance).edges.tolist() == ALL
    assert drawn(folder, shapes, distance=distance, corners=False).edges.tolist() == SIDES


@pytest.mark.parametrize(("east", "north"), [(10, 0), (10, 10), (3, 12)])
def test_a_road_within_the_distance_parts_only_the_diagonals(tmp_path, east, north):
    assert drawn(tmp_path, four(east, north), distance=20).edges.tolist() == ALL
    assert drawn(tmp_path, four(east, north), distance=20, corners=False).edges.tolist() == SIDES


@pytest.mark.parametrize(
    ("other", "distance"),
    [
        (square(100, 99.5), 0.1),
        (square(100, 99.5), 30),
        (square(110, 97), 20),
        (square(119.9, 0), 20),
        (shapely.Polygon([(119, 0), (300, 0), (300, 100), (125, 100)]), 20),
        (shapely.Polygon([(100, 0), (300, 0), (300, 100), (115, 100)]), 20),
        (shapely.Point(310, 50).buffer(200), 20),
        (
            shapely.Polygon([(300, 0), (300, 100), *((110 + y % 2, y) for y in range(99, 0, -1))]),
            12,
        ),
    ],
    ids=["short", "short, far reach", "offset", "at the limit", "slant", "taper", "bend", "ragged"],
)
def test_real_frontage_is_never_taken_for_a_corner(tmp_path, other, distance):
    found = drawn(tmp_path, [square(0, 0), other], distance=distance, corners=False)
    assert found.edges.tolist() == [[0, 1]]


@pytest.mark.parametrize(("gap", "distance"), [(0, 0.1), (-0.05, 0.1), (0, 20), (10, 20)])
def test_a_tip_against_a_side_is_a_point(tmp_path, gap, distance):
    shapes = [square(0, 0), shapely.Polygon([(100 + gap, 50), (200, 0), (200, 100)])]
    assert len(drawn(tmp_path, shapes, distance=distance).edges) == 1
    assert len(drawn(tmp_path, shapes, distance=distance, corners=False).edges) == 0


def test_a_stand_that_fills_a_hole_is_a_neighbour_and_one_adrift_in_it_is_not(tmp_path):
    ring = square(0, 0, 500) - square(50, 50) - square(200, 200, 200)
    found = drawn(tmp_path, [ring, square(50, 50), square(250, 250)], corners=False)
    assert found.square_metres[0] == 250_000 - 10_000 - 40_000
    assert (found.edges.tolist(), found.warnings) == ([[0, 1]], ())


def test_a_gap_just_past_the_distance_is_reported(tmp_path):
    shapes = [square(0, 0), square(100, 0), square(200.4, 0)]
    found = drawn(tmp_path, shapes)
    assert found.edges.tolist() == [[0, 1]]
    assert "(s2, s3) are under 1 m apart" in found.warnings[0]
    found = drawn(tmp_path, shapes, distance=1)
    assert (found.edges.tolist(), found.warnings) == ([[0, 1], [1, 2]], ())


def test_a_map_with_no_neighbours_at_all_is_reported(tmp_path):
    assert "no two stands are neighbours" in drawn(tmp_path, four(10, 10)).warnings[0]


@pytest.mark.parametrize("corners", [True, False])
def test_a_quick_look_finds_the_same_neighbours_but_no_overlaps(tmp_path, corners):
    shapes = [*ROW, square(300, 100), square(-95, 0), square(0, 100.05, 50)]
    quick, full = (drawn(tmp_path, shapes, corners=corners, thorough=t) for t in (False, True))
    assert quick.edges.tolist() == full.edges.tolist() and len(full.edges) == 5 + corners
    assert full.warnings and not quick.warnings


@pytest.mark.parametrize("distance", [-1, float("nan"), 1e9, "5", True])
def test_an_impossible_distance_is_refused(tmp_path, distance):
    with pytest.raises(InputError, match=r"forest\.adjacency_distance"):
        drawn(tmp_path, ROW, distance=distance)
