"""--vary, and the folders of its runs."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid import InputError
from hybrid.sweep.chart import draw
from hybrid.sweep.grid import Choice, Run, combine, parse_axis
from hybrid.sweep.records import Row


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("rules.greenup=1, 2,3", [1, 2, 3]),
        ("rules.flow=[0.9,1.1],[0.8, 1.2]", [[0.9, 1.1], [0.8, 1.2]]),
        ("rules.min_volume=5,[1,2,3],7", [5, [1, 2, 3], 7]),
        ("rules.oversize=skip,alone", ["skip", "alone"]),
        ("""forest.yields="a,b].csv",'c=,d.csv'""", ["a,b].csv", "c=,d.csv"]),
    ],
)
def test_values_are_split_at_the_outer_commas(text, values):
    assert [choice.value for choice in parse_axis(text).choices] == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rules.greenup", "KEY=A,B,C"),
        ("rules.greenup=1,,2", "missing"),
        ("rules.flow=[0.9,1.1", "not a complete"),
        ("rules.max_opening=40,40.0", "twice"),
    ],
)
def test_a_malformed_list_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_axis(text)


def test_every_combination_runs_with_every_seed():
    runs = combine([parse_axis("rules.greenup=1,2"), parse_axis("plan.price=3,4,5")], range(7, 9))
    found = {(*run.overrides.values(), run.seed) for run in runs}
    assert found == {(g, p, s) for g in (1, 2) for p in (3, 4, 5) for s in (7, 8)}
    assert len({run.folder for run in runs}) == 12


def test_a_key_may_not_be_both_fixed_and_varied():
    with pytest.raises(InputError, match="more than once"):
        combine([parse_axis("rules.greenup=1,2")], range(1), {"rules.greenup"})


def test_an_endless_sweep_is_refused():
    with pytest.raises(InputError, match="the limit is"):
        combine([parse_axis("rules.greenup=1,2")], range(10**30))


@given(st.text(), st.lists(st.text(max_size=300), min_size=2, max_size=2, unique=True))
def test_folder_names_are_safe_and_distinct_whatever_the_values(key, values):
    one, two = (Run({key: Choice(value, value)}, 0).folder for value in values)
    assert one != two
    assert re.fullmatch(r"[a-z0-9_][a-z0-9_.-]{0,90}[a-z0-9]", one)


def test_the_chart_shows_the_median_value_and_the_tightest_bound_in_order():
    axes = [parse_axis("rules.max_opening=40,20,30")]
    figures = [(9, 12), (7, 11), (1, 5), (3, 6), (None, None), (None, None)]
    runs = combine(axes, range(2))
    rows = [Row(run, "feasible", *pair) for run, pair in zip(runs, figures, strict=True)]
    value, bound = draw(axes, rows).axes[0].lines
    assert list(value.get_xdata()) == [20, 30, 40]
    assert list(value.get_ydata()[::2]) == [2, 8]
    assert list(bound.get_ydata()[::2]) == [5, 11]


def test_the_chart_fills_the_proven_band_and_marks_what_is_impossible():
    axes = [parse_axis("limits.old.min=0,10,20")]
    outcomes = [("feasible", 8, 9), ("feasible", 4, 6), ("infeasible",)]
    rows = [Row(run, *own) for run, own in zip(combine(axes, range(1)), outcomes, strict=True)]
    panel = draw(axes, rows).axes[0]
    corners = {*map(tuple, panel.collections[0].get_paths()[0].vertices.tolist())}
    assert corners == {(0, 8), (0, 9), (10, 4), (10, 6)}
    assert list(panel.lines[-1].get_xdata()) == [20]
