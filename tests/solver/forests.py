"""Random problems, and some by hand."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from hybrid import Forest, Plan, Problem, Rules
from hybrid.instance.encoding import Encoding
from hybrid.model.schedule import schedule_of
from hybrid.search.search import Search

LIMIT = 20
EXTRAS = (
    "locks",
    "last_cut",
    "greenup",
    "static",
    "alone",
    "block",
    "least",
    "most",
    "elastic",
    "value",
)
SPATIAL = "block", "static", "greenup", "last_cut", "alone"


@st.composite
def problems(draw, stands=6, periods=3, extras=EXTRAS):
    """Forests with pieces, lone and oversize stands, areas at the limit and zero volumes."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from([1, *range(max(2, stands // 2), stands + 1), stands, stands]))
    last = draw(st.sampled_from([1, *[*range(2, periods + 1)] * 2]))
    used = draw(st.sets(st.sampled_from(extras), max_size=4)) if extras else set()
    density = min(1, draw(st.sampled_from([3, 2, 5, 1])) / n)
    edges = [pair for pair in itertools.combinations(range(n), 2) if random.random() < density]

    def sometimes(chance, values, otherwise):
        return np.where(random.random(np.shape(values)) < chance, values, otherwise)

    forest = Forest(
        random.choice([2.5, 4, 5, 7, 10, 10, 13, 15, LIMIT, 26], n),
        edges,
        age=random.integers(0, 100, n),
        harvestable=random.random(n) < 0.93,
        last_cut=sometimes(0.35, random.integers(-1, 1, n), np.nan) if "last_cut" in used else None,
        greenup=sometimes(0.6, random.integers(1, 4, n), 0) if "greenup" in used else None,
    )
    volume = sometimes(0.88, random.integers(1, 100, (n, last)), 0)
    typical = float(volume.mean() * n / last)
    flow = draw(st.sampled_from([None, (0.5, 1.5), (0.8, 1.25), (1.0, 4.0)]))
    rules = Rules(
        LIMIT,
        greenup=draw(st.sampled_from([2, 1, 3, last + 2])),
        flow=flow,
        flow_penalty=random.choice([0.0, 0.4, 3.0]) if flow and "elastic" in used else None,
        min_ending_age=draw(st.sampled_from([None, None, 25, 45])),
        greenup_kind="static" if "static" in used else "dynamic",
        oversize="alone" if "alone" in used else "skip",
        min_block=random.choice([5, 8, 12]) if "block" in used else None,
        min_volume=random.random(last) * typical * 0.4 if "least" in used else None,
        max_volume=typical * random.uniform(0.4, 1) if "most" in used else None,
    )
    locked = "locks" in used
    forced = sometimes(1.3 / max(n, 2), random.integers(1, last + 1, n), 0) if locked else None
    return Problem(
        forest,
        Plan(last, discount_rate=draw(st.sampled_from([0, 0.02])), min_harvest_age=10),
        rules,
        volume,
        value=random.integers(-30, 100, (n, last)) if "value" in used else None,
        forced=forced,
        forbidden=(random.random((n, last)) < 0.2) & (forced == 0)[:, None] if locked else None,
    )


def changed(problem, forest=None, plan=None, rules=None, **tables):
    """The problem with these arguments of its parts in place of its own."""
    old = problem.forest
    names = "area", "edges", "age", "harvestable", "last_cut", "greenup"
    stands = {name: getattr(old, name) for name in names} | (forest or {})
    names = "volume", "value", "forced", "forbidden", "cut_within"
    return Problem(
        Forest(**stands),
        replace(problem.plan, **plan or {}),
        replace(problem.rules, **rules or {}),
        **{name: getattr(problem, name) for name in names} | tables,
    )


def connected_sets(forest):
    graph = nx.Graph(forest.edges.tolist())
    graph.add_nodes_from(range(len(forest)))
    subsets = (s for k in range(len(forest)) for s in itertools.combinations(graph, k + 1))
    return graph, {frozenset(s) for s in subsets if nx.is_connected(graph.subgraph(s))}


def searching(problem, seed=0):
    """A search at the forced cuts, or None, and a function from its choices to schedules."""
    encoding = Encoding(problem)
    search = Search(encoding.instance, np.random.SeedSequence(seed))
    return search if search.start() else None, lambda choice: schedule_of(
        problem, encoding.rows(choice)
    )


def grid(side, periods=3, seed=0, **rules):
    """A square forest in which corners touch too."""
    random, graph = np.random.default_rng(seed), nx.grid_2d_graph(side, side)
    graph.add_edges_from(((i, j), (i + 1, j + 1)) for i in range(side - 1) for j in range(side - 1))
    area = random.uniform(4, 14, side * side)
    edges = list(nx.convert_node_labels_to_integers(graph).edges)
    forest = Forest(area, edges, age=random.integers(40, 120, len(area)))
    volume = area[:, None] * random.uniform(80, 120, (len(area), periods))
    return Problem(forest, Plan(periods, discount_rate=0.02), Rules(LIMIT, **rules), volume)


def row(areas, volume, plan=None, forest=None, tables=None, **rules):
    """Stands in a row, named 1, 2, ..."""
    volume = np.array(volume, float)
    pairs = [(k, k + 1) for k in range(len(areas) - 1)]
    return Problem(
        Forest(areas, pairs, **forest or {}),
        Plan(volume.shape[1], **plan or {}),
        Rules(**{"max_opening": LIMIT, **rules}),
        volume,
        **tables or {},
    )
