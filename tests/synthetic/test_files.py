from itertools import product
from pathlib import Path

import pytest

from hybrid import InputError, check, read_scenario
from hybrid.synthetic.generate import synthetic_problem, write_forest

DATA = Path(__file__).parents[2] / "data"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_same(read, made):
    assert (read.plan, read.rules, read.warnings) == (made.plan, made.rules, ())
    assert read.forest.ids == made.forest.ids
    for name in ("area", "edges", "age", "harvestable"):
        assert getattr(read.forest, name).tolist() == getattr(made.forest, name).tolist()
    assert (read.volume * read.operable).tolist() == (made.volume * made.operable).tolist()


@pytest.mark.parametrize("tables", [False, True])
@pytest.mark.parametrize(("stands", "options"), [(1, {}), (120, {"seed": 3, "mean_area": 2})])
def test_the_files_read_as_the_problem_in_memory(tmp_path, stands, options, tables):
    scenario = write_forest(tmp_path / "new!" / "forest", stands, tables=tables, **options)
    assert_same(read_scenario(scenario), synthetic_problem(stands, **options))
    assert "synthetic" in scenario.read_text()
    maps = {"stands.csv", "adjacency.csv"} if tables else {"stands.gpkg"}
    assert set(contents(scenario.parent)) == {"scenario.toml", "curves.csv", *maps}


@pytest.mark.parametrize("tables", [False, True])
def test_a_seed_gives_the_same_bytes_and_another_seed_another_forest(tmp_path, tables):
    first, again, other = (
        contents(write_forest(tmp_path / name, 30, seed=seed, tables=tables).parent)
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    stands = "stands.csv" if tables else "stands.gpkg"
    assert first == again
    assert first[stands] != other[stands]


def test_existing_files_are_never_overwritten_and_nothing_is_added(tmp_path):
    (tmp_path / "curves.csv").write_text("mine")
    with pytest.raises(InputError, match=r"curves\.csv already exists"):
        write_forest(tmp_path, 10)
    assert contents(tmp_path) == {"curves.csv": b"mine"}


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write there"):
        write_forest(tmp_path / "file" / "forest", 10)


def test_the_demo_is_what_its_documented_command_makes():
    assert_same(read_scenario(DATA / "demo/scenario.toml"), synthetic_problem(400, greenup=2))


@pytest.mark.parametrize(
    ("overrides", "value", "periods"),
    [
        ({}, 630, (2, 1, 2, 1)),
        ({"rules.flow": [0.92, 1.08]}, 620, (1, 2, 2, 1)),
        ({"rules.greenup": 2}, 370, (2, 0, 0, 2)),
    ],
)
def test_the_toy_has_the_optima_that_its_readme_works_out(overrides, value, periods):
    problem = read_scenario(DATA / "toy/scenario.toml", overrides)
    verdicts = {cut: check(problem, cut) for cut in product(range(3), repeat=4)}
    legal = [(verdict.objective, cut) for cut, verdict in verdicts.items() if verdict.feasible]
    assert max(legal) == (value, periods)
