"""However a forest is written down, it is read as itself or refused. Never as another."""

import re

import numpy as np
from hypothesis import event, given, note, settings
from hypothesis import strategies as st

from hybrid import InputError, read_scenario
from tests.io.layouts import AGES, CURVES, Writer, forests


def assert_same(problem, truth, source):
    forest = problem.forest
    assert sorted(forest.area) == sorted(truth.area)
    order = [truth.area.index(area) for area in forest.area]
    if not any("stand ids are the row numbers" in warning for warning in problem.warnings):
        assert list(forest.ids) == [truth.ids[v] for v in order]
    assert forest.age.tolist() == [truth.age[v] for v in order]
    assert {frozenset((order[a], order[b])) for a, b in forest.edges} == set(
        map(frozenset, truth.pairs)
    )
    for k, v in enumerate(order):
        ages = truth.age[v] + np.array([5, 15, 25])
        grown = truth.area[v] * np.interp(ages, [0, *AGES], [0, *CURVES[truth.curve[v]]])
        assert np.allclose(problem.volume[k], grown if source == "curves" else truth.volume[v])
    assert [(order[k], t + 1) for k, t in np.argwhere(problem.forbidden)] == [truth.banned]


@settings(max_examples=5 * settings().max_examples)
@given(truth=forests(), source=st.sampled_from(["yields", "curves"]), data=st.data())
def test_a_layout_never_changes_the_problem(tmp_path_factory, truth, source, data):
    writer = Writer(data.draw, truth, tmp_path_factory.mktemp("layout"))
    path = writer.scenario(source)
    note(f"{path.read_text()}\n{writer.texts}")
    try:
        problem = read_scenario(path)
    except InputError as error:
        event("refused")
        assert all(re.search(r"\.(csv|xlsx)\b.*: \S", cause) for cause in error.problems)
    else:
        assert_same(problem, truth, source)
