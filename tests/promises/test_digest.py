"""A later release adds fields. Stored bounds must outlive that, and no bound may turn false."""

from dataclasses import field, fields, make_dataclass
from pathlib import Path

import numpy as np
import pytest

from hybrid import read_scenario
from hybrid.io.results import stored
from hybrid.io.results.digest import problem_digest
from hybrid.model.base.arrays import altered, assign
from tests.cli.helpers import hybrid, result_in
from tests.promises.estates import move_to

SCENARIO, RESULTS = "treated/scenario.toml", Path("results/treated")
LONG = np.zeros(5000)  # its repr leaves out the middle


@pytest.fixture(autouse=True)
def estate(tmp_path, monkeypatch):
    move_to("release2", tmp_path, monkeypatch)


def grown(part, default, value):
    """The same, of a class with one more field."""
    kind = type(part)
    new = field(default_factory=dict) if default == {} else field(default=default)
    later = make_dataclass(
        kind.__name__, [("new", object, new)], bases=(kind,), frozen=True, kw_only=True
    )
    other = object.__new__(later)
    assign(other, **{own.name: getattr(part, own.name) for own in fields(part)}, new=value)
    return other


def with_new_field(name, default, value):
    problem = read_scenario(SCENARIO)
    catalogue = problem.catalogue
    if name == "problem":
        return grown(problem, default, value)
    if name == "limit":
        limits = {**problem.limits, "old": grown(problem.limits["old"], default, value)}
        return problem.with_changes(limits=limits)
    if name == "catalogue":
        return altered(problem, catalogue=grown(catalogue, default, value))
    if name == "steps":
        steps = grown(catalogue.steps, default, value)
        return altered(problem, catalogue=altered(catalogue, steps=steps))
    return altered(problem, **{name: grown(getattr(problem, name), default, value)})


@pytest.mark.parametrize(
    "name", ["plan", "rules", "limit", "forest", "problem", "catalogue", "steps"]
)
@pytest.mark.parametrize(
    ("default", "others"), [(None, (0, 5)), ("near", ("far", None)), ({}, ({"a": 1}, {"a": 2}))]
)
def test_a_new_field_counts_once_it_is_set_and_not_before(name, default, others):
    digests = [problem_digest(with_new_field(name, default, own)) for own in (default, *others)]
    assert digests[0] == result_in(RESULTS)["digest"]["sha256"] and len(set(digests)) == 3


def test_every_cell_of_a_new_array_counts():
    arrays = LONG, np.where(np.arange(len(LONG)) == 2500, 1.0, LONG)
    assert len({problem_digest(with_new_field("forest", None, own)) for own in arrays}) == 2


@pytest.mark.parametrize("name", ["plan", "rules"])
@pytest.mark.parametrize(("value", "kept"), [("near", True), ("far", False)])
def test_a_stored_result_keeps_its_bound_until_a_new_key_is_set(name, value, kept, monkeypatch):
    monkeypatch.setattr(stored, "read_scenario", lambda *_: with_new_field(name, "near", value))
    assert (stored.read_stored(RESULTS, Path(SCENARIO), {}).result is not None) == kept


def test_a_title_and_units_cost_no_bound_and_a_price_does():
    labels = [f"--set=plan.{key}='x'" for key in ("title", "money_unit", "volume_unit")]
    assert hybrid("report", RESULTS, *labels).stderr == ""
    assert "leaves out its bound" in hybrid("report", RESULTS, "--set=plan.price.pulp=13").stderr
