"""The example model with changes, and what it means, written out without the importer."""

import shutil
from pathlib import Path

import numpy as np

from hybrid import read_scenario
from tests.cli.helpers import hybrid, read_csv
from tests.polygons.helpers import placed, save, square

EXAMPLE = Path(__file__).parents[2] / "data/woodstock"
RECORDS = [
    ("north", "pine", "natural", 3, 16, 0),
    ("north", "pine", "natural", 7, 9, 0),
    ("south", "pine", "natural", 4, 12, 0),
    ("south", "birch", "natural", 6, 25, 0),
    ("south", "birch", "natural", 8, 4, 2),
    ("park", "pine", "natural", 9, 36, 0),
]


def model(folder, **changes):
    """A change is a file's whole text, a pair of old and new text, or None to remove the file."""
    shutil.copytree(EXAMPLE, folder / "model", dirs_exist_ok=True)
    for ending, change in changes.items():
        path = folder / f"model/estate.{ending}"
        if change is None:
            path.unlink()
        elif isinstance(change, str):
            path.write_text(change)
        else:
            assert change[0] in path.read_text()
            path.write_text(path.read_text().replace(*change))
    return folder / "model"


def run_import(folder, *flags, **changes):
    return hybrid("import", "woodstock", model(folder, **changes), "--out", folder / "out", *flags)


def imported(folder, *flags, **changes):
    run = run_import(folder, *flags, **changes)
    assert run.returncode == 0, run.stderr
    return read_scenario(folder / "out/scenario.toml"), run.stdout + run.stderr


def by_output(path):
    rows = read_csv(path)
    return {
        o: [float(r["amount"]) for r in rows if r["output"] == o]
        for o in {r["output"] for r in rows}
    }


def on_map(folder, ages=(39, 71, 40, 65, 88, 95, 55, 55)):
    """The records as squares in a row, then a stand that AREAS lacks, and a lake."""
    sides = np.sqrt([*(record[4] for record in RECORDS), 1, 1]) * 100
    shapes = [square(sides[:k].sum(), 0, side) for k, side in enumerate(sides)]
    kinds = [
        *(record[:3] for record in RECORDS),
        ("north", "birch", "natural"),
        ("north", "water", "natural"),
    ]
    columns = {title: [kind[k].upper() for kind in kinds] for k, title in enumerate("abc")}
    path = save(folder / "map.shp", placed(shapes), columns | {"age": ages})
    return "--stands", path, "--themes", "a,B,c", "--age", "age"


def products(species, history, age):
    """Sawlog and pulp."""
    if species == "birch":
        return np.array([0, np.interp(age, range(7), [0, 20, 50, 80, 110, 130, 140])])
    saw, pulp = {
        "thinned": ({0: 0, 3: 10, 5: 90, 9: 290}, {0: 0, 3: 30, 5: 40}),
        "planted": ({1: 0, 2: 20, 3: 80, 4: 150, 5: 220}, {0: 0, 1: 10, 2: 40, 3: 50}),
        "natural": (
            {2: 0, 3: 20, 4: 60, 5: 110, 6: 160, 7: 200, 8: 230, 9: 250},
            {0: 0, 1: 10, 2: 30, 3: 50, 4: 60},
        ),
    }[history]
    return np.array([np.interp(age, [*own], [*own.values()]) for own in (saw, pulp)])


def futures(district, species, history, age, lock, period=1):
    """Each future's steps, and its harvest, income, planted area and stock in each period."""
    if period > 5:
        yield [], []
        return
    stock = products(species, history, age)
    choices = [("", 0 * stock, species, history, age, lock)]
    if district != "park" and not lock:
        if age >= 4 and stock.sum() >= 130:
            choices.append(("fell", stock, species, "natural", 0, 0))
            choices.append(("fell+plant", stock, "pine", "planted", 0, 0))
        if (species, history) == ("pine", "natural") and 3 <= age <= 4:
            choices.append(
                ("thin", stock - products("pine", "thinned", age), "pine", "thinned", age, 2)
            )
    for name, cut, species, history, age, lock in choices:
        planted, left = name.endswith("plant"), products(species, history, age + 1).sum()
        now = [cut.sum(), cut @ [50, 12] - 900 * planted, planted, left]
        for steps, later in futures(
            district, species, history, age + 1, max(lock - 1, 0), period + 1
        ):
            yield [f"{name}@{period}"] * bool(name) + steps, [now, *later]


def catalogued(problem, stand, outputs=("volume", "income", "planted_area", "standing_volume")):
    """The same of a stand that was imported, by the name of each prescription."""
    catalogue, rows = problem.catalogue, problem.catalogue.rows_of(stand)
    paths = zip(catalogue.names_of(rows), catalogue.paths.take(rows).each(), strict=True)
    return {
        name: np.column_stack([catalogue.steps.outputs[own][path] for own in outputs])
        for name, path in paths
    }


def assert_is_the_example(problem):
    for stand, (*kind, age, area, lock) in enumerate(RECORDS):
        found = catalogued(problem, stand)
        meant = {" ".join(steps): amounts for steps, amounts in futures(*kind, age, lock)}
        assert found.keys() == meant.keys() and abs(problem.forest.area[stand] - area) < 1e-6
        for name, amounts in meant.items():
            np.testing.assert_allclose(found[name], amounts, atol=1e-6)
