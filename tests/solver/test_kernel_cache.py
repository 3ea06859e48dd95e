"""Machine code is compiled once for a version, and never used once its sources have changed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import event

import hybrid
from hybrid import bound, solve
from hybrid.runtime.sources import source_key
from hybrid.solver.run import compiling, team
from hybrid.solver.run.compiling import JOBS, load_kernels
from tests.solver.forests import changed, grid

FILES = {
    "search/moves/swap.py": (
        "from hybrid.runtime.jit import kernel\n"
        "from hybrid.terms import (\n    HELPER,\n    sizes,\n)\n"
        "from ..shapes import Pair\n"
    ),
    "terms/__init__.py": "from hybrid.terms.helpers import HELPER\n",
    "terms/helpers.py": "import hybrid.model.units\n",
    "terms/sizes.py": "MOST = 3\n",
    "search/shapes.py": "class Pair: ...\n",
    "model/units.py": "ACRE = 0.4\n",
    "report/page.py": "from hybrid.search.moves import swap\n",
}


def key(package, edited=None):
    for file, text in FILES.items():
        (package / file).parent.mkdir(parents=True, exist_ok=True)
        (package / file).write_text(text + "EDITED = 1\n" * (file == edited))
    return source_key(package / "search/moves/swap.py", package)


@pytest.mark.parametrize("name", FILES)
def test_a_kernels_key_follows_what_it_imports_and_not_its_path(name, tmp_path):
    is_same = key(tmp_path / "here/hybrid") == key(tmp_path / "there/hybrid", name)
    assert is_same == (name == "report/page.py")


def test_the_same_version_at_another_path_compiles_nothing(tmp_path):
    package, junk = Path(hybrid.__file__).parent, shutil.ignore_patterns("__pycache__", "report")
    shutil.copytree(package, tmp_path / "hybrid", ignore=junk, copy_function=shutil.copy)
    code = (
        "import os; from hybrid.solver.run import compiling as own; print(own.__file__, flush=True)"
        "\nown.load_kernels(on_compile=lambda: os._exit(3))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert Path(said.decode().strip()).is_relative_to(tmp_path.resolve())


def test_a_miss_is_heard_from_numba_itself(monkeypatch):
    """No mark of ours can know: another CPU or Python may share the cache folder."""
    heard, kernel = [], numba.njit(lambda x: x + 1)
    monkeypatch.setitem(JOBS, "new", compiling._Job(lambda: (kernel(1), kernel(1.0)), "new", 1))
    for attempt in ("missed", "found"):
        monkeypatch.setattr(compiling, "_ready", set())
        load_kernels(["new"], 2, lambda attempt=attempt: heard.append(attempt))
    assert heard == ["missed"] and len(kernel.signatures) == 2


def test_what_another_core_fails_to_compile_is_compiled_here(monkeypatch):
    """The child does not know these jobs."""
    kernels = [numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)]
    for name, kernel in zip("ab", kernels, strict=True):
        monkeypatch.setitem(JOBS, name, compiling._Job(lambda own=kernel: own(1), name, 1))
    monkeypatch.setattr(compiling, "_ready", set())
    load_kernels("ab", 2)
    assert all(kernel.signatures for kernel in kernels)


def test_what_a_run_can_do_without_is_compiled_only_if_there_is_time(monkeypatch):
    kernel = numba.njit(lambda x: x + 1)
    monkeypatch.setitem(JOBS, "new", compiling._Job(lambda: kernel(1), "new", 7))
    monkeypatch.setattr(compiling, "_ready", set())
    assert not compiling.load_meanwhile("new", 10) and not kernel.signatures
    assert compiling.load_meanwhile("new", 20) and compiling.load_meanwhile("new", 0)


def test_the_search_has_one_core_and_the_bound_the_other():
    hands = compiling._dealt(["anneal", "tabu", "lp", "small"], 2)
    assert hands == [["anneal", "tabu"], ["lp", "small"]]


FLOW = {"greenup": 2, "flow": (0.9, 1.1)}
RUNS = {
    "anneal": (grid(6), {"method": "anneal"}, {"anneal"}),
    "tabu": (grid(6), {"method": "tabu"}, {"anneal", "tabu"}),
    "auto": (grid(6), {}, {"anneal", "lp", "small"}),
    "flow": (grid(6, **FLOW), {}, {"anneal", "lp", "small", "tree"}),
    "large": (grid(21, **FLOW), {}, {"anneal", "lp", "small"}),
    "forced": (
        changed(grid(6, **FLOW, min_block=9, greenup_kind="static"), forced=[1] + [0] * 35),
        {"method": "exact"},
        {"anneal blocks", "tabu blocks", "house", "lp", "small"},
    ),
}


@pytest.mark.parametrize(("problem", "options", "jobs"), RUNS.values(), ids=RUNS)
def test_a_run_loads_what_it_needs_and_compiles_nothing_else(problem, options, jobs, monkeypatch):
    loaded = set()
    monkeypatch.setattr(team, "load_kernels", lambda names, *_: loaded.update(names))
    with event.install_recorder("numba:compile") as recorder:
        solve(problem, iterations=300_000, **options)
        assert loaded == jobs
        bound(problem, relaxation="cell", time_limit=0.5)
    assert not recorder.buffer
