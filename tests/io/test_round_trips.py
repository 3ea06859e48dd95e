"""What is written comes back the same."""

import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hybrid import (
    Forest,
    InputError,
    Plan,
    Problem,
    Rules,
    Schedule,
    check,
    read_result,
    read_scenario,
    read_schedule,
    solve,
    write_result,
)
from hybrid.io.results.schedules import write_schedule
from hybrid.io.tables.numerals import is_error
from hybrid.io.tables.vocabulary import is_summary
from tests.io.files import read

TOY = Path(__file__).parents[2] / "data/toy/scenario.toml"
AWKWARD = [
    "007",
    "7",
    "NA",
    "12.0",
    "=1+1",
    "'=1+1",
    "-5",
    "@x",
    "[bold]",
    "a,b",
    'a"b',
    "a;b",
    "林",
]
letters = st.characters(categories=["L", "N", "P", "S"])
ids = st.lists(
    st.sampled_from(AWKWARD) | st.text(letters, min_size=1, max_size=5),
    min_size=2,
    max_size=8,
    unique=True,
)


@given(
    names=ids,
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    data=st.data(),
)
def test_tables(tmp_path_factory, names, delimiter, encoding, data):
    n, amounts = len(names), st.integers(1, 10**8).map(lambda cents: cents / 100)
    area = data.draw(st.lists(amounts, min_size=n, max_size=n))
    # These are not read as stands: a row such as Total or #NUM!, and a last row that sums the rest.
    assume(not any(is_summary(name) or is_error(name) for name in names))
    assume(n == 2 or area[-1] != pytest.approx(sum(area[:-1]), rel=0.03))
    pairs = data.draw(st.sets(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)), max_size=12))

    def number(x):
        return f"{x:,.2f}".translate(str.maketrans(",.", ".,") if delimiter == ";" else {})

    def table(header, rows):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows([header.split(), *rows])
        return text.getvalue().encode(encoding)

    problem = read(
        tmp_path_factory.mktemp("tables"),
        stands=table("stand_id area", zip(names, map(number, area), strict=True)),
        adjacency=table("stand_id neighbour_id", [(names[a], names[b]) for a, b in pairs]),
        yields=table(
            "period stand_id volume", [(2, v, number(x)) for v, x in zip(names, area, strict=True)]
        ),
    )
    assert problem.forest.ids == tuple(names)
    assert problem.forest.area.tolist() == area == problem.volume[:, 1].tolist()
    assert problem.forest.edges.tolist() == [
        [*p] for p in sorted({(min(p), max(p)) for p in pairs if p[0] != p[1]})
    ]


@given(names=ids, seed=st.integers(0, 99))
def test_schedules_keep_their_ids_and_start_no_formula(tmp_path_factory, names, seed):
    n, path = len(names), tmp_path_factory.mktemp("schedules") / "schedule.csv"
    problem = Problem(Forest(np.ones(n), ids=names), Plan(3), Rules(5), np.ones((n, 3)))
    schedule = Schedule(np.random.default_rng(seed).integers(0, 4, n))
    write_schedule(problem, schedule, path)
    assert read_schedule(problem, path) == schedule
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert not any(row[0].startswith(("=", "@")) for row in csv.reader(file))


@pytest.mark.parametrize("rows", ["A,1\nA,2", "A,3", "A,1.5", "Z,1"])
def test_a_faulty_schedule_names_its_row(tmp_path, rows):
    (tmp_path / "mine.csv").write_text(f"stand_id,period\n{rows}\n")
    with pytest.raises(InputError, match=r"mine\.csv, row [23]"):
        read_schedule(read_scenario(TOY), tmp_path / "mine.csv")


@pytest.mark.parametrize("overrides", [{"rules.greenup": 2}, {"rules.min_volume": 1000}])
def test_results(tmp_path, overrides):
    problem = read_scenario(TOY, overrides)
    result = solve(problem, method="exact")
    write_result(problem, result, tmp_path)
    assert read_result(tmp_path) == result
    assert (tmp_path / "schedule.csv").exists() != (tmp_path / "nearest_illegal.csv").exists()
    write_result(problem, replace(result, schedule=None, nearest=None), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["result.json"]


def test_format_1_still_opens():
    folder, problem = Path(__file__).parent / "format1", read_scenario(TOY)
    result = read_result(folder)
    assert result.schedule == read_schedule(problem, folder / "schedule.csv")
    assert result.objective == check(problem, result.schedule).objective == 630
    assert result.warm_start.accepted and result.trace and len(result.periods) == 2


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="format_version is 2"):
        read_result(tmp_path)
