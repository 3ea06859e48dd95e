"""The order and the winding of rings, and the order of features, change nothing."""

import json
import struct

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tests.polygons.helpers import ALBERS, drawn, measured, save, square

# Nested squares in a cell of 100 m: the ground, a hole, an island in it and a pond on that.
NESTED = [(0, 100), (10, 80), (20, 60), (30, 40)]


@st.composite
def stands(draw):
    """Rings for each stand, with its true shape. A stand's cells may lie anywhere in a grid."""
    owners = draw(
        st.dictionaries(st.tuples(*[st.integers(0, 3)] * 2), st.integers(0, 3), min_size=1)
    )
    rings, truth = {}, {}
    for (x, y), owner in owners.items():
        nest = [
            square(100 * x + at, 100 * y + at, size)
            for at, size in NESTED[: draw(st.integers(1, 4))]
        ]
        rings.setdefault(owner, []).extend(nest)
        for ring in nest:
            truth[owner] = shapely.symmetric_difference(truth.get(owner, shapely.Polygon()), ring)
    return [(rings[owner], truth[owner]) for owner in rings]


def write_shapefile(path, features):
    """GDAL would put the rings right, so they are written over those of a file of the same size."""
    apart = [
        shapely.MultiPolygon([square(200 * k, 0) for k in range(len(rings))]) for rings in features
    ]
    raw, at = bytearray(save(path, apart).read_bytes()), 100
    for rings in features:
        points = np.array(rings, float).tobytes()
        at += 8 + 44 + 4 * len(rings)
        raw[at : at + len(points)] = points
        at += len(points)
    path.write_bytes(raw)


@given(stands=stands(), suffix=st.sampled_from([".shp", ".gpkg", ".geojson"]), data=st.data())
def test_areas_and_pairs_are_those_of_the_ground(tmp_path_factory, stands, suffix, data):
    stands, features = data.draw(st.permutations(stands)), []
    for rings, _ in stands:
        turned = (ring.exterior.coords[:: data.draw(st.sampled_from([1, -1]))] for ring in rings)
        features.append(data.draw(st.permutations([*turned])))
    path = tmp_path_factory.mktemp("rings") / f"a{suffix}"
    cuts = [data.draw(st.integers(1, len(rings))) for rings in features]
    parts = [
        [*filter(None, (rings[:k], rings[k:]))] for rings, k in zip(features, cuts, strict=True)
    ]
    if suffix == ".shp":
        write_shapefile(path, features)
    elif suffix == ".gpkg":
        save(
            path,
            [shapely.MultiPolygon([(rings[0], rings[1:]) for rings in each]) for each in parts],
        )
    else:
        items = [
            {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": each}}
            for each in parts
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    found, truth = measured(path, crs=ALBERS), np.array([shape for _, shape in stands])
    assert found.square_metres == pytest.approx(shapely.area(truth))
    assert (
        found.edges.tolist()
        == np.argwhere(np.triu(shapely.intersects(np.c_[truth], truth), 1)).tolist()
    )


def test_a_part_drawn_twice_is_not_a_hole_in_itself(tmp_path):
    found = drawn(tmp_path, [shapely.MultiPolygon([square(0, 0), square(0, 0)])])
    assert found.square_metres[0] == 10_000 and "s1 by -10,000 square metres" in found.warnings[0]


@pytest.mark.parametrize("radius", [30, 2_500, 80_000])
def test_stands_that_share_part_of_an_arc_touch(tmp_path, radius):
    def sector(first, last, other):
        """A CurvePolygon between the arc and a point at another radius."""
        turns = np.linspace(first, last, 3) * min(1, 600 / radius)
        arc = radius * np.column_stack([np.cos(turns), np.sin(turns)])
        back = np.array([arc[2], arc[1] * other / radius, arc[0]])
        lines = (
            struct.pack("<BII", 1, kind, 3) + xy.tobytes() for kind, xy in ((8, arc), (2, back))
        )
        return struct.pack("<BIIBII", 1, 10, 1, 1, 9, 2) + b"".join(lines)

    found = drawn(tmp_path, [sector(0, 1, radius / 2), sector(0.31, 0.38, radius + 50)], distance=0)
    assert found.edges.tolist() == [[0, 1]] and found.warnings == ()
