"""The studies' root values are the LP optima that a simplex method finds."""

import pytest
from scipy.optimize import linprog

from experiments import roots
from experiments.cases import Case, generated_scenario
from experiments.lab import Lab
from hybrid.formulations.mip import Formulation
from hybrid.instance.encoding import make_instance

FLOW = "rules.flow=[0.85,1.15]"


def simplex(case, kind):
    lp = Formulation(make_instance(case.problem), kind, allow_lazy=False).linear
    rows = [part[mask] for mask in (~lp.equal, lp.equal) for part in (lp.matrix, lp.rhs)]
    return lp.offset - linprog(-lp.cost, *rows, list(zip(lp.lower, lp.upper, strict=True))).fun


@pytest.mark.parametrize(
    "settings",
    [(), (FLOW, "rules.greenup=2"), (FLOW, "rules.greenup=2", "rules.flow_penalty=0.01")],
)
def test_both_roots_equal_the_written_models_lp(settings, tmp_path):
    case = Case("a", generated_scenario(tmp_path, 40, 0), ("plan.periods=3", *settings))
    runs = {kind: roots.root(Lab(tmp_path, 1), case, kind) for kind in ("cell", "cluster")}
    for kind, run in runs.items():
        assert run.bound == pytest.approx(simplex(case, kind), rel=5e-5) and not run.note
    assert runs["cluster"].bound < 0.999 * runs["cell"].bound


@pytest.mark.parametrize("kind", ["cell", "cluster"])
def test_a_root_that_is_cut_short_or_too_large_says_so(kind, tmp_path, monkeypatch):
    case = Case("a", generated_scenario(tmp_path, 40, 0))
    monkeypatch.setattr(roots, "SECONDS", 0)
    assert roots.root(Lab(tmp_path / "short", 1), case, kind).note == "not converged"
    monkeypatch.setattr(roots, "BUDGET", 5)
    run = roots.root(Lab(tmp_path / "large", 1), case, kind)
    assert (run.bound, run.note) == (None, "too large")
