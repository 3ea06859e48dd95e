"""What holds for every test.

By default Hypothesis is seeded and quick, and tests marked `deep` are left out. With
HYPOTHESIS_PROFILE=deep all tests run, on many new examples and with real child processes.
"""

import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads, as the command has it

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from hybrid.solver.run.compiling import load_kernels
from tests import shortcuts, strictness

PROFILE = os.environ.get("HYPOTHESIS_PROFILE", "quick")
MARKS = {
    "deep": "slow, and of a kind that a quicker test also covers; runs in the deep profile",
    "real_children": "sweeps, studies and SCIP start new interpreters, as they do for users",
    "false_bound": "the test makes a bound false on purpose",
}

common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=30, **common)
settings.register_profile("deep", max_examples=600, **common)
settings.load_profile(PROFILE)
if PROFILE != "deep":
    # Hypothesis draws on the constants of the project's modules that are imported so far, and
    # which those are depends on the tests that a worker has run before.
    providers.is_local_module_file = lambda path: False


def pytest_configure(config):
    for name, meaning in MARKS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before each worker and command would."""
    load_kernels()


def pytest_collection_modifyitems(config, items):
    if PROFILE != "deep":
        config.hook.pytest_deselected(
            items=[own for own in items if own.get_closest_marker("deep")]
        )
        items[:] = [own for own in items if not own.get_closest_marker("deep")]
    gc.freeze()  # or each collection would go through all that has been imported


@pytest.fixture(autouse=True)
def _solver(request):
    with pytest.MonkeyPatch.context() as patch:
        strictness.refuse_illegal_offers(patch)
        strictness.wait_for_costs(patch)
        if not request.node.get_closest_marker("false_bound"):
            strictness.refuse_false_bounds(patch)
        if PROFILE != "deep" and not request.node.get_closest_marker("real_children"):
            shortcuts.fork_scip(patch)
            shortcuts.sweep_on_threads(patch)
        yield
