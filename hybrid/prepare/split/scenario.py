"""A scenario like another, in which no harvestable stand is over the opening limit."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
import tomli_w

from hybrid.io.polygons.writing import write_stands
from hybrid.io.scenario.loading import input_files, load
from hybrid.model.base.arrays import Flags
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.sets import Sets
from hybrid.model.base.thresholds import ceiling
from hybrid.model.forest import Shapes
from hybrid.model.problem import Problem
from hybrid.prepare import copies
from hybrid.prepare.folder import SCENARIO, Written, heading, write_folder
from hybrid.prepare.split import tables
from hybrid.prepare.split.attributes import PARENT, SHARE, Attributes
from hybrid.prepare.split.audit import differences
from hybrid.prepare.split.pieces import Pieces, split_stands
from hybrid.prepare.split.sizes import check_sizes

PIECES_IN_AN_OPENING = 4
_SMALL = 0.1  # of the largest size
_REWRITTEN = {
    "adjacency": tables.write_adjacency,
    "yields": tables.write_yields,
    "prescriptions": tables.write_prescriptions,
    "locks": tables.write_locks,
    "reference": tables.write_reference,
}


class Split(NamedTuple):
    pieces: Pieces
    written: Written
    warnings: list[str]


def split_scenario(
    scenario: Path, overrides: Mapping[str, object], max_area: float | None, folder: Path
) -> Split:
    problem = load(scenario, overrides, lenient=True).problem
    forest, limit = problem.forest, problem.rules.max_opening
    if (shapes := forest.shapes) is None:
        cause = [note for note in problem.notes if "shapes are not used" in note]
        raise InputError(
            f"{scenario}: only polygons can be split, and forest.stands has none", *cause
        )
    most = limit / PIECES_IN_AN_OPENING if max_area is None else max_area
    if most > ceiling(limit):
        raise InputError(
            f"--max-area {most:g} is over rules.max_opening ({limit:g} {forest.area_unit}), "
            "so the pieces could still not be cut"
        )
    oversize = problem.oversize & forest.harvestable
    shapeless, forced = shapely.is_empty(shapes.geometry), _forced(problem)
    # Its pieces, all cut at once, would be an illegal opening where the whole stand is none.
    spared = forced & (problem.rules.oversize == "alone")
    check_sizes(problem, chosen := oversize & ~shapeless & ~spared, most)
    pieces = split_stands(forest, shapes, chosen, most)
    names = ["stands.gpkg", *(f"{key}.csv" for key in _REWRITTEN), *copies.files(problem)]
    write = partial(_write, problem, shapes, pieces, most)
    written = write_folder(folder, "split", names, input_files(problem), write)
    doubts = {
        "has no shape, and is left whole.": oversize & shapeless,
        "is left whole, since a lock has it clear-cut at one time.": oversize & spared,
        "has a lock that clear-cuts all its pieces at one time, which no legal schedule can. "
        "Edit locks.csv.": oversize & forced & ~spared,
        "has no prescription without a clear-cut that its locks allow, so its pieces may not "
        "all fit the area rule.": oversize & ~forced & _always_cut(problem),
    }
    warnings = [f"stand {listing(forest.names(v))} {text}" for text, v in doubts.items() if v.any()]
    return Split(pieces, written, [*problem.notes, *warnings, *_small_parts(pieces, most)])


def _forced(problem: Problem) -> Flags:
    """The stands that a lock clear-cuts."""
    forced, catalogue = np.array(problem.forced_cuts.any(axis=1)), problem.catalogue
    for stand, name in problem.follow.items():
        v = problem.forest.position[stand]
        forced[v] |= catalogue.first_cut[catalogue.find(v, name)] > 0
    return forced


def _always_cut(problem: Problem) -> Flags:
    catalogue = problem.catalogue
    rows = Sets(catalogue.first, np.arange(catalogue.first[-1]))
    always = rows.reduce(np.logical_and, catalogue.first_cut > 0)[catalogue.kind]
    always[problem.windows[:, 0]] = True
    return always


def _small_parts(pieces: Pieces, most: float) -> Iterator[str]:
    if (small := pieces.is_new & (pieces.area < _SMALL * most)).any():
        some = listing([pieces.ids[k] for k in np.flatnonzero(small).tolist()])
        yield (
            f"piece {some} is under {_SMALL * most:g} {pieces.forest.area_unit}: it is a part of "
            "its stand that lies apart from the rest."
        )


def _write(problem: Problem, shapes: Shapes, pieces: Pieces, most: float, folder: Path) -> None:
    attributes = Attributes(problem, shapes, pieces)
    write_stands(folder / "stands.gpkg", attributes.columns, pieces.geometry, shapes.crs)
    source, document = problem.source, problem.scenario
    kept, columns = copies.write(problem, folder)
    forest: dict[str, Any] = {"stands": "stands.gpkg", **kept}
    for key, write in _REWRITTEN.items():
        if key in source and (key != "locks" or problem.has_locks):
            forest[key] = f"{key}.csv"
            columns[key] = write(problem, pieces, folder / forest[key])
    for table in {"yields", "prescriptions"} & source.keys():
        forest.setdefault("decimal", {})[table] = "."
    if "prescriptions" in source:
        forest |= {"per_area": source.get("per_area", False), "value_is_total": False}
    forest |= attributes.area_scale
    forest |= {"harvestable": attributes.harvestable} if attributes.harvestable else {}
    document["forest"] = forest | {"columns": attributes.roles}
    document["columns"] = {table: names for table, names in columns.items() if names}
    document["limits"] = {k: attributes.limit(own.stated) for k, own in problem.limits.items()}
    text = tomli_w.dumps({name: section for name, section in document.items() if section})
    (folder / SCENARIO).write_text(_comment(problem, most) + text, encoding="utf-8")
    if lost := [*differences(problem, pieces, load(folder / SCENARIO, {}, lenient=True).problem)]:
        raise InputError(
            f"{source['scenario_file']}: the pieces would not keep their stands' {listing(lost)}; "
            "put those columns into the map itself, under plain titles"
        )


def _comment(problem: Problem, most: float) -> str:
    unit = problem.forest.area_unit
    lines = [
        heading("split"),
        f"# Harvestable stands over {problem.rules.max_opening:g} {unit} are in pieces of at most "
        f"{most:g} {unit}. A piece has its parent's columns,",
        f"# the parent's id as {PARENT}, and its share of the parent's area as {SHARE}.",
    ]
    for table in {"yields", "prescriptions"} & problem.source.keys():
        lines.append(
            f"# {table}.csv ends with period {problem.plan.periods}. Split again for more."
        )
    return "\n".join(lines) + "\n\n"
