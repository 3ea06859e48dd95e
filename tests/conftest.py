"""Hypothesis is seeded and quick. HYPOTHESIS_PROFILE=deep tries many new examples instead."""

import os

import pytest
from hypothesis import HealthCheck, settings

common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=60, **common)
settings.register_profile("deep", max_examples=600, **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before each worker and command would."""
    from hybrid.solver.compiling import load_kernels

    load_kernels()
