"""Other solvers on what `export` writes."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import pyscipopt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid.exact import export
from hybrid.exact.export import Export
from tests.cli.helpers import hybrid
from tests.prescriptions import judge
from tests.prescriptions.estates import estates
from tests.solver.forests import problems
from tests.solver.judge import optimum

TOY = Path(__file__).parents[2] / "data/toy/scenario.toml"


def answer(program, *words):
    """What a solver writes to the file that its last word is to be followed by."""
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    file = next(word for word in words if isinstance(word, Path)).with_suffix(".txt")
    subprocess.run([program, *words, file], check=True, capture_output=True)
    return file.read_text()


def cbc(path, *words):
    first = answer("cbc", path, *words, "solve", "solution").splitlines()[0]
    return -math.inf if "nfeasible" in first else float(first.removeprefix("Optimal").split()[-1])


def glpk(path):
    text = answer("glpsol", "--lp", path, "-o")
    return float(re.search(r"Objective:.*= (\S+)", text)[1]) if "OPTIMAL" in text else -math.inf


def scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path), path.suffix[1:].lower())
    model.optimize()
    return model.getObjVal()


READERS = {
    "cbc": (cbc, "model.lp"),
    "glpk": (glpk, "model.lp"),
    "cbc, told to maximise": (lambda path: cbc(path, "max"), "model.mps"),
    "scip": (scip, "MODEL.MPS"),
}


@pytest.mark.parametrize(("solver", "name"), READERS.values(), ids=READERS)
@pytest.mark.parametrize("formulation", ["cell", "cluster"])
@pytest.mark.parametrize("locks", ["", "B,1,cut"])
def test_the_toy_is_worth_630(tmp_path, solver, name, formulation, locks):
    (tmp_path / "locks.csv").write_text(f"stand_id,period,action\n{locks}\n")
    given = ["--set", f"forest.locks='{tmp_path / 'locks.csv'}'"] * bool(locks)
    done = hybrid("export", TOY, *given, "--formulation", formulation, "--out", tmp_path / name)
    assert solver(tmp_path / name) == pytest.approx(630)
    assert ("they need .lp" in done.stdout) == name.lower().endswith(".mps")
    assert "z_2_1" in (tmp_path / name).read_text()


@pytest.mark.parametrize("solver", [cbc, glpk])
@given(problem=problems() | estates(), formulation=st.sampled_from(["cell", "cluster"]))
def test_any_export_has_the_optimum_of_exhaustive_search(
    tmp_path_factory, solver, problem, formulation
):
    path = tmp_path_factory.mktemp("export") / "model.lp"
    Export(problem, formulation).write(path)
    assert solver(path) == pytest.approx(
        (judge.optimum if problem.prescriptions else optimum)(problem), abs=1e-4
    )


def test_scip_is_given_no_path_that_windows_would_garble(tmp_path, monkeypatch):
    class Narrow(pyscipopt.Model):
        def writeProblem(self, name, **options):
            assert name.isascii()
            super().writeProblem(name, **options)

    monkeypatch.setattr(f"{export.build_model.__module__}.Model", Narrow)
    path = tmp_path / "Skogsägare" / "модель.lp"
    assert hybrid("export", TOY, "--out", path).returncode == 0
    assert scip(path) == pytest.approx(630)
