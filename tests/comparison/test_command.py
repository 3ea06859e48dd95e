"""hybrid compare, on stored results."""

from pathlib import Path

import pytest

from hybrid import compare
from tests.cli.helpers import (
    QUICK,
    contents,
    hybrid,
    result_in,
    row_of_four,
    strict_json,
    write_csv,
)
from tests.promises.estates import move_to

LOCKS = "stand_id", "period", "action"


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    """`wide` cuts a, c and d for 800, and `narrow` b and d for 600."""
    monkeypatch.chdir(tmp_path)
    scenario = row_of_four(Path("forest"), ["[red]a", "b", "c", "d"])
    solve(scenario, "wide")
    solve(scenario, "narrow", "--set=rules.max_opening=10")
    return scenario


def solve(scenario, out, *words):
    assert hybrid("solve", scenario, *QUICK, *words, "--out", out).returncode == 0


def printed(*words):
    run = hybrid("compare", *words, "--json")
    assert run.returncode == 0, run.stderr
    return strict_json(run.stdout)


def test_the_terminal_the_json_and_the_page(scenario):
    before = contents(Path())
    found = printed("wide", "narrow/result.json")
    assert found["objectives"] == [800, 600]
    assert (found["changed_stands"], found["changed_area"]) == (3, 30)
    lines = [
        " ".join(line.replace("|", "").split())
        for line in hybrid("compare", "wide", "narrow").stdout.split("\n")
    ]
    assert {
        "B is worth 200 less (25%).",
        "rules.max_opening: 20 in A, 10 in B",
        "1 800.0 600.0 -200.0 30.00 20.00 -10.00",
        "[red]a 10.00 dropped clearcut@1 -",
        "3 stands are treated otherwise: 1 added, 2 dropped.",
    } <= set(lines)
    assert contents(Path()) == before
    assert printed("wide", "narrow", "--out", "both")["changes"] == found["changes"]
    assert compare("wide", Path("narrow"), out="same").changed_area == 30
    assert [*contents(Path("both")).values()] == [*contents(Path("same")).values()]
    assert {*contents(Path()).keys() - before} == {
        Path(own, "comparison.html") for own in ("both", "same")
    }


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("wide", "narrow", "--out", "wide"), "holds the results of a run"),
        (("wide", "nowhere", "--out", "both"), "no such folder"),
        (("wide", "forest"), "not a folder of results"),
        (("wide", "other", "--out", "both"), "not of the same forest: only wide has stand [red]a"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(scenario, words, cause):
    solve(row_of_four(Path("elsewhere")), "other")
    before = contents(Path())
    run = hybrid("compare", *words, "--json")
    assert (run.returncode, run.stdout) == (2, "") and cause in run.stderr
    assert contents(Path()) == before and not Path("both").exists()


def test_inputs_that_have_changed_since_are_named(scenario):
    yields = Path("forest/yields.csv")
    yields.write_text(yields.read_text().replace("400", "401"))
    run = hybrid("compare", "wide", "narrow")
    assert run.returncode == 2 and "yields.csv" in run.stderr


def test_a_table_of_locks_may_be_edited_between_the_runs(scenario):
    for out, stand in (("one", "b"), ("two", "d")):
        write_csv(Path("forest/locks.csv"), [LOCKS, (stand, "", "forbid")])
        solve(scenario, out, "--set=forest.locks=locks.csv")
    found = printed("one", "two")
    assert (found["objectives"], found["locks"]) == ([800, 500], [])
    assert "its locks are not known" in found["warnings"][0]
    assert printed("wide", "two")["locks"] == [
        {"stands": ["d"], "first": [], "second": ["no clear-cut"]}
    ]


def test_a_copy_of_the_forest_differs_only_in_the_files_that_do(scenario):
    copy = row_of_four(Path("copy"), ["[red]a", "b", "c", "d"])
    with Path("copy/yields.csv").open("a") as file:
        file.write("\n")
    solve(copy, "again")
    assert printed("wide", "again")["settings"] == [
        {"key": "forest.yields", "first": "forest/yields.csv", "second": "copy/yields.csv"}
    ]


@pytest.mark.parametrize(
    ("release", "first", "second"),
    [
        ("release1", "results", "sweep/max_opening-20_seed-0_2e861557"),
        ("release2", "results/long", "results/wide"),
        ("release2", "results/treated", "sweep/max-25_seed-0_9f3b5991"),
        ("release2", "results/imported", "results/imported"),
        ("release2", "results/split", "results/split"),
    ],
)
def test_results_of_earlier_releases(release, first, second, tmp_path, monkeypatch):
    move_to(release, tmp_path, monkeypatch)
    found, stored = (
        printed(first, second, "--out", "both"),
        [result_in(Path(own)) for own in (first, second)],
    )
    assert found["objectives"] == pytest.approx([own["objective"] for own in stored])
    assert found["bounds"][0] == stored[0]["bound"]
    moved = sum(a != b for a, b in zip(*(own["schedule"] for own in stored), strict=True))
    assert found["changed_stands"] >= moved and (first != second or not found["changes"])
