"""Where no stand may do nothing: finding any legal schedule, or naming the stands that clash."""

import itertools
import math
import re
from dataclasses import replace

import networkx as nx
import pytest
from hypothesis import given, settings

from hybrid import check, solve
from hybrid.solver.mip import feasibility
from hybrid.solver.options import Options
from hybrid.solver.run.board import Board
from tests.prescriptions.estates import estate, estates
from tests.prescriptions.judge import optimum

METHODS = ["auto", "exact", "anneal", "tabu"]


def colouring(graph, periods, **settings):
    """Every stand must be cut once, and no two neighbours together."""
    futures = ["".join("C" if t == k else "." for t in range(periods)) for k in range(periods)]
    graph = nx.convert_node_labels_to_integers(graph)
    return estate([15] * len(graph), [futures] * len(graph), list(graph.edges), **settings)


@pytest.mark.parametrize("attempts", [feasibility.ATTEMPTS, 0], ids=["at random", "by SCIP"])
@settings(max_examples=settings().max_examples // 2)
@given(problem=estates(extras=("greenup", "static", "last_cut", "block", "alone", "locks")))
def test_a_base_is_found_if_there_is_one_and_else_proved_impossible(attempts, problem):
    problem = replace(problem, rules=replace(problem.rules, flow=None, min_ending_age=None))
    board = Board(problem, Options())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(feasibility, "ATTEMPTS", attempts)
        base = feasibility.find_base(board)
    board.halt()
    if optimum(problem) == -math.inf:
        assert base is None and board.bound == -math.inf
    else:
        assert check(problem, board.expand(base)).feasible


@pytest.mark.parametrize("method", METHODS)
def test_a_tight_map_is_coloured_without_scip(method, monkeypatch):
    monkeypatch.setattr(feasibility, "_ask_scip", lambda *_: pytest.fail("SCIP was asked"))
    problem = colouring(nx.triangular_lattice_graph(12, 24), 4)
    result = solve(problem, method=method, time_limit=0, threads=1)
    assert check(problem, result.schedule).feasible and result.schedule.periods.all()


@pytest.mark.parametrize("method", METHODS)
def test_the_stands_that_clash_are_named_and_no_others(method):
    # Stands 41 to 46 are a hub with an odd ring, which three periods cannot colour.
    graph = nx.disjoint_union(nx.path_graph(40), nx.wheel_graph(6))
    graph.add_edge(39, 43)
    result = solve(problem := colouring(graph, 3), method=method)
    assert result.status == "infeasible" and not check(problem, result.nearest).feasible
    named = re.match(r"Stands (.*?) clash", result.conflicts[0])[1]
    assert re.findall(r"\d+", named) == [str(k) for k in range(41, 47)]


def test_a_clash_that_is_nowhere_local_is_still_proved():
    result = solve(colouring(nx.cycle_graph(21), 2))
    assert result.status == "infeasible"
    assert len(re.findall(r"\d+", result.conflicts[0].partition(" clash")[0])) == 21


def test_a_stand_with_no_legal_prescription_says_why():
    futures = [["C.", ".C"], ["C."], ["..", "C."]]
    (line,) = solve(estate([25, 5, 5], futures)).conflicts
    assert "Stand 1 must be clear-cut, but is over rules.max_opening" in line
    locked = estate([5, 5, 5], futures, locks={"forbidden": [[0, 0], [1, 0], [0, 0]]})
    first, relief = solve(locked).conflicts
    assert "Stand 2 has no prescription that" in first and "which a lock forbids" in first
    assert relief.startswith("Loosening the locks alone is enough")


def test_side_rules_that_conflict_get_their_relief():
    futures = [["C.", ".C"], ["t.", ".t"]]
    result = solve(estate([5, 5], futures, min_volume=[12, 4]))
    # Period 1 reaches 12 only with both stands, which leaves period 2 nothing.
    assert result.status == "infeasible"
    assert any("Set rules.min_volume = [10, 3]" in line for line in result.conflicts)


def test_two_cuts_within_one_green_up_leave_a_stand_bare_once():
    for kind, second in itertools.product(("dynamic", "static"), ("....", "...C")):
        problem = estate([15, 15], [["CC.."], [second]], greenup=2, greenup_kind=kind)
        result = solve(problem, method="exact", formulation="cluster", warm_start=False)
        assert result.objective == 30 + 40 * ("C" in second) == pytest.approx(result.bound)
