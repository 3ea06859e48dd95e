"""What a new scenario takes over as it is: the tables that name no stand, and some keys."""

import shutil
from pathlib import Path
from typing import Any

from hybrid.io.tables.databases import journals
from hybrid.io.tables.databases.sqlite import copy_database
from hybrid.io.tables.grids import split_sheet
from hybrid.model.problem import Problem

MAP_KEYS = "crs", "adjacency_distance", "corners"
_KEPT = "area_unit", *MAP_KEYS, "curve_age_years", "woodstock_ages"  # keys of [forest]
_BROUGHT = "schedule", "actual"  # the tables that a user brings to a scenario later


def files(problem: Problem) -> dict[str, Path]:
    """The files that are copied, by their new names."""
    found = {}
    for key in _copied_keys(problem):
        file = split_sheet(problem.source[key])[0]
        code_page = file.with_suffix(".cpg")
        for own in (file, *[code_page] * (file.suffix.lower() == ".dbf" and code_page.exists())):
            found[key + own.suffix.lower()] = own
    return found


def write(problem: Problem, folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Copy those files, and return what goes with them in [forest] and in [columns]."""
    source, copied, forest = problem.source, _copied_keys(problem), dict[str, Any]()
    for name, file in files(problem).items():
        (copy_database if journals(file) else shutil.copyfile)(file, folder / name)
    for key in copied:
        file, sheet = split_sheet(source[key])
        forest[key] = key + file.suffix.lower() + ("" if sheet is None else f"#{sheet}")
    forest |= {key: source[key] for key in _KEPT if key in source}
    kept = *copied, *_BROUGHT
    for key in ("encoding", "decimal"):  # they keep their own code page and marks
        given = source.get(key)
        by_table = given if isinstance(given, dict) else dict.fromkeys(copied, given)
        if own := {table: by_table[table] for table in kept if by_table.get(table)}:
            forest[key] = own
    return forest, {table: problem.columns[table] for table in kept if problem.columns.get(table)}


def _copied_keys(problem: Problem) -> list[str]:
    keys = ("curves", "treatments") if "curves" in problem.source else ()
    return [key for key in keys if key in problem.source]
