"""Synthetic forests, as problems in memory or as the files of a scenario."""

import csv
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import shapely

from hybrid.io.files.atomic import move, scratch_folder
from hybrid.io.files.claims import claimed
from hybrid.model.base.errors import InputError, refuse
from hybrid.model.forest import Forest, Shapes
from hybrid.model.problem import Problem
from hybrid.model.settings import Price, by_output
from hybrid.synthetic import plantation as pine
from hybrid.synthetic.inventory import CURVE_AGES, CURVES, MEAN_AREA, Recipe, grow


def synthetic_problem(
    stands: int,
    *,
    seed: int = 0,
    mean_area: float = MEAN_AREA,
    greenup: int = 1,
    plantation: bool = False,
) -> Problem:
    """The problem that `write_forest` writes for the same arguments. `mean_area` is in hectares."""
    return (pine.plant if plantation else grow)(Recipe(stands, seed, mean_area, greenup))


def write_forest(
    folder: str | os.PathLike[str],
    stands: int,
    *,
    seed: int = 0,
    tables: bool = False,
    mean_area: float = MEAN_AREA,
    greenup: int = 1,
    plantation: bool = False,
) -> Path:
    """Write a synthetic forest into `folder`, and return the path of its scenario.

    The stands are a GeoPackage or, with `tables`, two CSV files. A `plantation` has treatments
    too. No file is ever overwritten, and none appears until all are complete.
    """
    folder, recipe = Path(folder), Recipe(stands, seed, mean_area, greenup)
    files = {"stands": "stands.gpkg"}
    if tables:
        files = {"stands": "stands.csv", "adjacency": "adjacency.csv"}
    files["curves"] = "curves.csv"
    files |= {"treatments": "treatments.csv"} if plantation else {}
    names = [*files.values(), "scenario.toml"]
    with claimed(folder):
        refuse(
            f"{folder / name} already exists and is never overwritten; choose another folder"
            for name in names
            if os.path.lexists(folder / name)
        )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with scratch_folder(folder) as scratch:
                _write_files(scratch, files, recipe)
                for name in names:
                    move(scratch / name, folder / name)
        except OSError as error:
            raise InputError(f"{folder}: cannot write there: {error.strerror or error}") from None
    return folder / "scenario.toml"


def _write_files(folder: Path, files: dict[str, str], recipe: Recipe) -> None:
    problem = pine.plant(recipe) if "treatments" in files else grow(recipe)
    shapes = problem.forest.shapes
    assert shapes is not None
    if "adjacency" in files:
        _write_tables(folder / files["stands"], folder / files["adjacency"], problem.forest, shapes)
    else:
        _write_geopackage(folder / files["stands"], shapes)
    (folder / "scenario.toml").write_bytes(_scenario(problem, files, recipe).encode())
    if "treatments" in files:
        _write_plantation(folder / files["curves"], folder / files["treatments"])
        return
    points = (
        (name, age, volume)
        for name, volumes in CURVES.items()
        for age, volume in zip(CURVE_AGES[1:].tolist(), volumes[1:].tolist(), strict=True)
    )
    _write_csv(folder / files["curves"], ("curve", "age", "volume"), points)


def _write_plantation(curves: Path, treatments: Path) -> None:
    points = (
        (name, f"{age:g}", *amounts)
        for name, curve in pine.CURVES.items()
        for age, amounts in zip(curve.ages[1:], curve.amounts.T[1:].tolist(), strict=True)
    )
    _write_csv(curves, ("curve", "age", *pine.OUTPUTS), points)
    names, rows = [*pine.CURVES], []
    for t in pine.treatments():
        ages = t.min_age, "" if t.clearcut else t.max_age
        rows.append(
            (names[t.curve], t.name, *ages, int(t.clearcut), t.removes, names[t.next_curve], t.cost)
        )
    header = "curve", "treatment", "min_age", "max_age", "clearcut", "removes", "next_curve", "cost"
    _write_csv(treatments, header, rows)


def _write_csv(path: Path, header: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def _write_tables(stands: Path, adjacency: Path, forest: Forest, shapes: Shapes) -> None:
    columns = {"stand_id": shapes.attributes["stand_id"], "area": forest.area, **shapes.attributes}
    _write_csv(stands, columns, zip(*(values.tolist() for values in columns.values()), strict=True))
    pairs = zip(*columns["stand_id"][forest.edges].T.tolist(), strict=True)
    _write_csv(adjacency, ("stand_id", "neighbour_id"), pairs)


def _write_geopackage(path: Path, shapes: Shapes) -> None:
    import pyogrio.raw

    from hybrid.io.polygons.writing import repeatable

    with repeatable(path) as content:
        pyogrio.raw.write(
            content,
            shapely.to_wkb(shapes.geometry),
            list(shapes.attributes.values()),
            list(shapes.attributes),
            layer="stands",
            driver="GPKG",
            geometry_type="Polygon",
            crs=shapes.crs,
            dataset_options={"VERSION": "1.2"},
            layer_options={"SPATIAL_INDEX": "NO", "DESCRIPTION": "Synthetic forest stands"},
        )


def _scenario(problem: Problem, files: dict[str, str], recipe: Recipe) -> str:
    plan, rules = problem.plan, problem.rules
    sources = "\n".join(f'{key} = "{name}"' for key, name in files.items())
    prices = f"min_harvest_age = {plan.min_harvest_age}\nprice = {plan.price}"
    ending = f"min_ending_age = {rules.min_ending_age}\n"
    if "treatments" in files:
        prices, ending = f"price = {_inline(plan.price)}\nend_price = {_inline(plan.end_price)}", ""
    return f"""\
# A synthetic forest: its map, ages, yields and prices describe no real place.
# {recipe.stands} stands of {recipe.mean_area:g} ha on average, from seed {recipe.seed}.

[forest]
{sources}
area_unit = "ha"

[plan]
periods = {plan.periods}
period_years = {plan.period_years}
{prices}
discount_rate = {plan.discount_rate}

[rules]
max_opening = {rules.max_opening}
greenup = {rules.greenup}
flow = {list(rules.flow or ())}
{ending}"""


def _inline(prices: Price | None) -> str:
    return f"{{ {', '.join(f'{name} = {each}' for name, each in by_output(prices).items())} }}"
