import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hybrid import InputError, check
from hybrid.synthetic.generate import synthetic_problem


def graph_of(forest):
    graph = nx.empty_graph(len(forest))
    graph.add_edges_from(forest.edges.tolist())
    return graph


def count_clusters(problem):
    graph, area = graph_of(problem.forest), problem.forest.area.tolist()
    total, level = 0, {frozenset([stand]) for stand in graph}
    while level := {c for c in level if sum(area[s] for s in c) <= problem.rules.max_opening}:
        total += len(level)
        level = {c | {other} for c in level for s in c for other in graph[s] if other not in c}
    return total


@settings(max_examples=40, deadline=None)
@given(st.integers(1, 150), st.integers(0, 2**32), st.sampled_from([0.5, 3, 15.5, 100]))
@example(1, 0, 15.5)
@example(2, 0, 15.5)
def test_stands_tile_the_map_and_neighbours_are_those_that_touch(stands, seed, mean_area):
    problem = synthetic_problem(stands, seed=seed, mean_area=mean_area)
    forest, shapes = problem.forest, problem.forest.shapes.geometry
    assert len(forest) == stands
    assert shapely.is_valid(shapes).all()
    assert forest.area.mean() == pytest.approx(mean_area, rel=0.01)
    assert shapely.union_all(shapes).area == pytest.approx(forest.area.sum() * 10_000)
    near = shapely.dwithin(np.c_[shapes], shapes, 0.2)
    assert forest.edges.tolist() == np.argwhere(np.triu(near, 1)).tolist()
    assert check(problem, np.zeros(stands)).violations == ()


def test_the_default_forest_is_about_as_hard_as_el_dorado():
    problem = synthetic_problem(1363)
    forest = problem.forest
    assert nx.is_connected(graph_of(forest))
    assert 3.5 < np.percentile(forest.area, 1) < 5.5
    assert 40 < forest.area.max() <= problem.rules.max_opening
    assert np.median(forest.area) < 0.96 * forest.area.mean()
    assert 2.8 < len(forest.edges) / len(forest) < 3
    assert 15 < count_clusters(problem) / len(forest) < 20


def test_neighbours_are_alike_in_age():
    forest = synthetic_problem(1000).forest
    assert np.corrcoef(forest.age[forest.edges].T)[0, 1] > 0.3
    assert forest.age.std() > 20


def test_the_ending_age_allows_most_of_the_forest_to_be_cut_but_not_all():
    problem = synthetic_problem(1000)
    stands = np.arange(1000)
    everything = (stands % 5 + 1) * problem.forest.harvestable

    def broken(periods):
        return {violation.rule for violation in check(problem, periods).violations}

    assert "ending_age" in broken(everything)
    assert "ending_age" not in broken(everything * (stands % 3 > 0))


@pytest.mark.parametrize(
    "wrong",
    [{"stands": 0}, {"stands": 1_000_001}, {"stands": 2.5}, {"seed": -1}, {"mean_area": np.nan}],
)
def test_impossible_arguments_are_named(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} must be"):
        synthetic_problem(**{"stands": 10, **wrong})
