"""From a scenario file and the files that it names to a Problem."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.io import fmos
from hybrid.io.adjacency import read_adjacency
from hybrid.io.locks import read_locks
from hybrid.io.polygons import is_polygon_file
from hybrid.io.settings import FILES, Settings, locate, read_settings, section
from hybrid.io.stands import Stands, read_stands
from hybrid.io.tables.grids import split_sheet
from hybrid.io.tables.reader import ID_NAMES, Reader
from hybrid.io.yields import grow, read_curves, read_yields
from hybrid.model.errors import InputError, refuse
from hybrid.model.forest import Forest
from hybrid.model.limits import MAX_PERIODS, MAX_STAND_PERIODS
from hybrid.model.problem import Problem, check_size

_SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), **dict.fromkeys(fmos.ENDINGS, fmos.ENDINGS)}


def read_scenario(
    path: str | PathLike[str], overrides: Mapping[str, object] | None = None
) -> Problem:
    """Read a scenario file. `overrides` replaces dotted keys, such as {"rules.greenup": 2}.

    The InputError for bad input lists every fault that can be seen, with its file and row.
    """
    return load(Path(path), overrides or {})


def load(path: Path, overrides: Mapping[str, object], lenient: bool = False) -> Problem:
    """If `lenient`, a stand whose curve is missing is a warning, and has no volume."""
    settings, faults = read_settings(path, overrides)
    forest, names = section(settings, "forest"), section(settings, "forest.columns")
    files = _files(forest, path.parent)
    reader = Reader(forest.get("encoding"), forest.get("decimal"), names.values())
    log = reader.log
    log.faults += faults
    log.faults += [f"{path}: {fault}" for fault in _file_faults(files, bool(faults))]
    tables: dict[str, Any] = {}
    stands = None
    if "stands" in files:
        reader.preview(files.values())
        aged = "curves" in files or "rules.min_ending_age" in settings
        aged |= bool(settings.get("plan.min_harvest_age"))
        with _logging(reader):
            stands = read_stands(reader, files["stands"], {**forest, **files}, names, aged)
            tables = _read_tables(reader, stands, files, settings, lenient)
    refuse(log.faults)
    assert stands is not None
    source = {**forest, **{key: str(file.absolute()) for key, file in files.items()}}
    source |= {"columns": names} if names else {}
    try:
        return Problem(
            _forest(stands, tables.pop("edges", stands.edges), forest.get("area_unit", "ha")),
            settings["plan"],
            settings["rules"],
            source={**source, "scenario_file": str(path.absolute())},
            notes=log.notes,
            **tables,
        )
    except InputError as error:
        raise InputError(*(f"{path}: {fault}" for fault in error.problems)) from None


def input_files(problem: Problem) -> list[Path]:
    """Every file that the problem was read from."""
    given = [problem.source[key] for key in (*FILES, "scenario_file") if key in problem.source]
    paths = [split_sheet(place)[0] for place in given]
    for path in paths[:]:
        endings = _SIDECARS.get(path.suffix.lower(), ())
        others = (path.with_suffix(e) for ending in endings for e in (ending, ending.upper()))
        paths += [other for other in others if other.exists()]
        if path.is_dir():
            paths += sorted(path.iterdir())
    return [path for path in dict.fromkeys(paths) if not path.is_dir()]


def _files(forest: Mapping[str, Any], folder: Path) -> dict[str, Path]:
    files = {key: locate(str(forest[key]), folder) for key in FILES if key in forest}
    if "stands" in files and fmos.is_fmos(files["stands"]):
        for key, ending in (("adjacency", ".adjacency"), ("yields", ".volume")):
            found = fmos.sibling(files["stands"], ending)
            if found and not (key == "yields" and "curves" in files):
                files.setdefault(key, found)
    return files


def _file_faults(files: Mapping[str, Path], other_faults: bool) -> Iterator[str]:
    """A key that seems to be missing may only be among the other faults."""
    if "yields" in files and "curves" in files:
        yield "give forest.yields or forest.curves, not both"
    if other_faults:
        return
    if "stands" not in files:
        yield "forest.stands is missing"
    elif "adjacency" not in files and not is_polygon_file(files["stands"]):
        yield "forest.adjacency is missing; only polygons show their own neighbours"
    if "yields" not in files and "curves" not in files:
        yield "forest.yields or forest.curves is missing"


def _read_tables(
    reader: Reader, stands: Stands, files: Mapping[str, Path], settings: Settings, lenient: bool
) -> dict[str, Any]:
    """The edges and the arrays of a Problem. One file's faults do not hide another's."""
    ids, plan, found = stands.ids, settings.get("plan"), dict[str, Any]()
    periods = plan.periods if plan else min(MAX_PERIODS, MAX_STAND_PERIODS // len(ids))
    try:
        check_size(len(ids), periods)
    except InputError as error:
        raise InputError(f"{stands.table.place}: {error}") from None
    id_names = ("stand_id", settings.get("forest.columns.stand_id", "stand_id"), *ID_NAMES)
    if path := files.get("adjacency"):
        with _logging(reader):
            is_fmos = fmos.is_fmos(path)
            table = (
                fmos.adjacency_table(reader, path) if is_fmos else reader.open(path, "adjacency")
            )
            found["edges"] = read_adjacency(table, ids, id_names, section(settings, "forest"))
    if path := files.get("yields"):
        with _logging(reader):
            is_fmos = fmos.is_fmos(path)
            table = fmos.yields_table(reader, path, ids) if is_fmos else reader.open(path, "yields")
            found["volume"], found["value"] = read_yields(table, ids, id_names, periods)
    if path := files.get("curves"):
        with _logging(reader):
            title = settings.get("forest.columns.curve", "curve")
            curves = read_curves(reader.open(path, "curves"), title)
            years = plan.years_to_cut if plan else np.zeros(1)
            found["volume"] = grow(stands, curves, years, lenient)
    if path := files.get("locks"):
        with _logging(reader):
            table = reader.open(path, "locks")
            found["forced"], found["forbidden"] = read_locks(table, ids, id_names, periods)
    return found


def _forest(stands: Stands, edges: Any, unit: str) -> Forest:
    return Forest(
        stands.area,
        edges,
        ids=stands.ids.names,
        age=stands.age,
        harvestable=stands.harvestable,
        last_cut=stands.last_cut,
        greenup=None if stands.greenup is None else np.nan_to_num(stands.greenup),
        area_unit=unit,
        shapes=stands.shapes,
    )


@contextmanager
def _logging(reader: Reader) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        reader.log.faults += error.problems
