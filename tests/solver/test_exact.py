"""Both formulations against exhaustive search."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

from hybrid import check, solve
from hybrid.exact import scip
from hybrid.exact.job import Job
from hybrid.formulations.area import OverBudget
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance
from hybrid.search.anneal import anneal
from hybrid.search.search import Effort
from tests.solver.forests import grid, problems, row, searching
from tests.solver.judge import optimum


def messages(formulation, start):
    sent = []
    scip.run(Job.of(formulation, 60, 0, start), sent.append)
    return {message.kind: message.content for message in sent}


@settings(max_examples=2 * settings().max_examples)
@given(problems())
def test_each_formulation_warm_and_cold_equals_exhaustive_search(problem):
    best, instance = optimum(problem), make_instance(problem)
    search, expand = searching(problem)
    starts = [None]
    if search:
        anneal(search, Effort(30))
        starts += [search.state.best] * (search.best_objective > -math.inf)
    models = [Formulation(instance, kind) for kind in ("cell", "cluster")]
    for model in (*models, Formulation(instance, "cell", budget=0)):  # the last has lazy rows
        for start in starts:
            last = messages(model, start)
            assert last.get("accepted") is (None if start is None else True)
            assert last["bound"] == pytest.approx(best, rel=1e-6, abs=1e-6)
            if best > -math.inf:
                verdict = check(problem, expand(last["schedule"]))
                assert verdict.feasible and verdict.objective == pytest.approx(best, abs=1e-4)


def test_lazy_rows_reach_the_optimum_of_the_written_ones():
    instance = make_instance(grid(4, 2, min_block=9))
    lazy, full = Formulation(instance, "cell", budget=0), Formulation(instance, "cluster")
    assert lazy.lazy and not full.lazy
    assert messages(lazy, None)["bound"] == pytest.approx(messages(full, None)["bound"])


def test_an_illegal_start_is_not_reported_as_accepted():
    model = Formulation(make_instance(row([10, 10, 10], np.ones((3, 1)))), "cell")
    every_cut = model.layout.choices.reduce(np.maximum, model.layout.choices.items)
    assert messages(model, every_cut)["accepted"] is False


def test_too_many_clusters_are_refused():
    with pytest.raises(OverBudget):
        Formulation(make_instance(grid(6)), "cluster", budget=50)


@pytest.mark.parametrize(
    "formulation", ["cell", pytest.param("cluster", marks=pytest.mark.real_children)]
)
@pytest.mark.parametrize("warm", [True, False])
def test_the_exact_method_proves_the_optimum(formulation, warm):
    problem = row([10, 10, 10, 15], [[5, 6], [7, 9], [4, 8], [9, 3]], greenup=2, flow=(0.5, 2))
    result = solve(problem, method="exact", formulation=formulation, warm_start=warm, threads=2)
    assert (result.status, result.formulation) == ("optimal", formulation)
    assert result.objective == pytest.approx(optimum(problem))
    assert result.warm_start.accepted if warm else result.warm_start is None
