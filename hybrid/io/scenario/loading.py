"""From a scenario file and the files that it names to a Problem."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.inputs import fmos
from hybrid.io.inputs.adjacency import compare_with_map, read_adjacency
from hybrid.io.inputs.amounts import Amounts, Terms
from hybrid.io.inputs.curves import grow, read_curves
from hybrid.io.inputs.identity import OtherIds
from hybrid.io.inputs.locks import read_locks
from hybrid.io.inputs.prescriptions import read_prescriptions
from hybrid.io.inputs.reference import read_reference
from hybrid.io.inputs.stands import Aged, Stands, read_stands
from hybrid.io.inputs.treatments import curves_named_in, read_growth
from hybrid.io.inputs.yields import read_yields
from hybrid.io.polygons import is_polygon_file
from hybrid.io.polygons.kinds import SIDECARS, folder_parts
from hybrid.io.scenario.settings import (
    FILES,
    Settings,
    locate,
    placed,
    read_settings,
    scenario_text,
    section,
)
from hybrid.io.tables.databases import journals
from hybrid.io.tables.grids import split_sheet
from hybrid.io.tables.reader import Reader, uncollected
from hybrid.io.tables.vocabulary import DISTANCE, LENGTH, TABLES, section_of
from hybrid.model.base.arrays import Ints
from hybrid.model.base.errors import InputError, naming
from hybrid.model.base.thresholds import FIRST_YEAR, MAX_PERIODS, MAX_STAND_PERIODS
from hybrid.model.forest import Forest
from hybrid.model.limits.limit import PREFIX
from hybrid.model.limits.measures import BUILT_IN
from hybrid.model.prescriptions.treatments import make_prescriptions
from hybrid.model.problem import Problem
from hybrid.model.reading import Reading
from hybrid.model.settings import Plan

SOURCES = ("yields", "curves", "prescriptions")  # of what the stands can do
_SIDECARS = {**SIDECARS, **dict.fromkeys(fmos.ENDINGS, fmos.ENDINGS)}


class Loaded(NamedTuple):
    """`measured` has the pairs that touch on the map, if there is one."""

    problem: Problem
    measured: Ints | None


class ReadingError(InputError):
    """The faults of a scenario, and how its files were read as far as they were."""

    def __init__(self, *problems: str, readings: Sequence[Reading] = ()) -> None:
        super().__init__(*problems)
        self.readings = readings


def read_scenario(
    path: str | PathLike[str], overrides: Mapping[str, object] | None = None
) -> Problem:
    """Read a scenario file. `overrides` replaces dotted keys, such as {"rules.greenup": 2}.

    The InputError for bad input lists every fault that can be seen, with its file and row.
    """
    return load(Path(path), overrides or {}).problem


def load(
    path: Path, overrides: Mapping[str, object], lenient: bool = False, draft: str | None = None
) -> Loaded:
    """If `lenient`, a curve or a file that is still to come is only a warning."""
    text = draft or scenario_text(path)
    settings, faults = read_settings(path, overrides, text)
    place = partial(placed, path=path, text=text, overrides=overrides)
    with uncollected():
        try:
            return _load(path, settings, faults, lenient, [], place)
        except OtherIds as other:
            note = (
                f"stand ids are those of column {other.column!r}, since the other files use them."
            )
            settings["forest.columns.stand_id"] = other.column
        return _load(path, settings, faults, lenient, [note], place)


def _load(
    path: Path,
    settings: Settings,
    faults: list[str],
    lenient: bool,
    notes: list[str],
    place: Callable[[list[str]], list[str]],
) -> Loaded:
    forest = section(settings, "forest")
    columns = {table: names for table in TABLES if (names := section(settings, section_of(table)))}
    files, reader = _files(forest, path.parent), Reader(forest, columns)
    log, tables, stands = reader.log, dict[str, Any](), None
    log.faults += faults
    log.notes += [f"{files['stands']}: {note}" for note in notes]
    log.faults += [f"{path}: {fault}" for fault in _rival_files(forest, files)]
    if not faults:  # a key that seems to be missing may only be misspelled
        if "stands" not in files:
            log.faults.append(f"{path}: forest.stands is missing")
        for fault, note in _awaited(files):
            if lenient:
                log.notes.append(f"{path}: {note}")
            else:
                log.faults.append(f"{path}: {fault}")
    if "stands" in files:
        reader.preview(files.values())
        with _logging(reader):
            reader.check_sizes({key: file for key, file in files.items() if key != "stands"})
            plan, regrows = settings.get("plan"), _regrows(settings, files)
            zoned = [title for limit in settings["limits"].values() for title in limit.columns]
            stands = read_stands(reader, files, plan, _aged(settings, files), regrows, zoned)
            limited = {limit.output for limit in settings["limits"].values()}
            terms = Terms(reader.forest, _plan(settings, len(stands.ids)), limited)
            tables = _read_tables(reader, stands, files, terms, lenient, regrows)
    _refuse(reader)
    assert stands is not None
    source = {**forest, **{key: str(file.absolute()) for key, file in files.items()}}
    source |= {"columns": columns["stands"]} if "stands" in columns else {}
    with naming(path):
        woods = _forest(stands, tables.pop("edges", stands.edges), forest.get("area_unit", "ha"))
        if growth := tables.pop("growth", None):
            tables["prescriptions"] = make_prescriptions(woods, settings["plan"], growth)
        elif "prescriptions" in tables:
            tables["prescriptions"] = tables["prescriptions"].catalogue(woods)
    if locks := tables.pop("locks", None):
        tables |= locks.arguments(tables.get("prescriptions"))
    _refuse(reader)
    with _naming_limits(path, place):
        problem = Problem(
            woods,
            settings["plan"],
            settings["rules"],
            source={**source, "scenario_file": str(path.absolute())},
            notes=dict.fromkeys(log.notes),
            columns={table: names for table, names in columns.items() if table != "stands"},
            readings=reader.readings,
            limits={} if "reference" in files else settings["limits"],
            **tables,
        )
    if "reference" in files:  # it is read as a schedule of the problem so far
        referred = read_reference(problem, files["reference"])
        with _naming_limits(path, place):
            problem = problem.with_changes(limits=settings["limits"], **referred)
    return Loaded(problem, stands.edges)


@contextmanager
def _naming_limits(path: Path, place: Callable[[list[str]], list[str]]) -> Iterator[None]:
    """As `naming`, but the fault of a limit has its line."""
    try:
        with naming(path):
            yield
    except InputError as error:
        causes = ((fault.removeprefix(f"{path}: "), fault) for fault in error.problems)
        faults = (place([cause])[0] if cause.startswith(PREFIX) else f for cause, f in causes)
        raise InputError(*faults) from None


def _refuse(reader: Reader) -> None:
    if reader.log.faults:
        raise ReadingError(*dict.fromkeys(reader.log.faults), readings=reader.readings)


def input_files(problem: Problem) -> list[Path]:
    """Every file that the problem was read from."""
    given = [problem.source[key] for key in (*FILES, "scenario_file") if key in problem.source]
    return whole_datasets([split_sheet(place)[0] for place in given])


def whole_datasets(named: Sequence[Path]) -> list[Path]:
    """These files, and the others that belong to them."""
    paths = [*named]
    for path in paths[:]:
        endings = _SIDECARS.get(path.suffix.lower(), ())
        others = (path.with_suffix(e) for ending in endings for e in (ending, ending.upper()))
        paths += [other for other in others if other.exists()]
        paths += folder_parts(path) if path.is_dir() else journals(path).values()
    return [path for path in dict.fromkeys(paths) if not path.is_dir()]


def _files(forest: Mapping[str, Any], folder: Path) -> dict[str, Path]:
    files = {key: locate(str(forest[key]), folder) for key in FILES if key in forest}
    if "stands" in files and fmos.is_fmos(files["stands"]):
        for key, ending in (("adjacency", ".adjacency"), ("yields", ".volume")):
            found = fmos.sibling(files["stands"], ending)
            if found and not (key == "yields" and files.keys() & SOURCES):
                files.setdefault(key, found)
    return files


def _rival_files(forest: Mapping[str, Any], files: Mapping[str, Path]) -> Iterator[str]:
    if len(given := [key for key in SOURCES if key in files]) > 1:
        yield f"give forest.{given[0]} or forest.{given[1]}, not both"
    if "treatments" in files and given == ["yields"]:
        yield "forest.treatments needs forest.curves, not forest.yields"
    if "woodstock_ages" in forest and not files.keys() >= {"curves", "treatments"}:
        yield "forest.woodstock_ages needs forest.curves and forest.treatments"


def _regrows(settings: Settings, files: Mapping[str, Path]) -> bool:
    """Whether curves must give more than one cut's volume, and so whole prescriptions."""
    several = "plan" in settings and (settings["plan"].max_cuts or 0) > 1
    priced = isinstance(settings.get("plan.price"), Mapping) or "plan.end_price" in settings
    limited = any(own.output not in ("volume", *BUILT_IN) for own in settings["limits"].values())
    return "curves" in files and ("treatments" in files or several or priced or limited)


def _awaited(files: Mapping[str, Path]) -> Iterator[tuple[str, str]]:
    """For each file that is still to come, the fault, and the warning that may stand for it."""
    if "stands" in files and "adjacency" not in files and not is_polygon_file(files["stands"]):
        yield (
            "forest.adjacency is missing; only polygons show their own neighbours",
            "there is no forest.adjacency yet, which a table of stands needs.",
        )
    if not files.keys() & SOURCES:
        yield (
            "forest.yields or forest.curves is missing, or else forest.prescriptions",
            "there is no forest.yields or forest.curves yet, so every harvestable stand is counted "
            "as if it had volume.",
        )


def _aged(settings: Settings, files: Mapping[str, Path]) -> Aged:
    if "rules.min_ending_age" in settings:
        return "all"
    needed = "curves" in files or settings.get("plan.min_harvest_age")
    needed = needed or any(limit.ages for limit in settings["limits"].values())
    return "harvestable" if needed else "none"


def _plan(settings: Settings, stands: int) -> Plan:
    """The plan; or, where it has a fault, one under which the files' own faults still show."""
    if "plan" in settings:
        return settings["plan"]
    start = settings.get("plan.start_year")
    sound = type(start) is int and FIRST_YEAR <= start < 10_000
    return Plan(
        min(MAX_PERIODS, MAX_STAND_PERIODS // stands), 1, start_year=start if sound else None
    )


def _read_tables(
    reader: Reader,
    stands: Stands,
    files: Mapping[str, Path],
    terms: Terms,
    lenient: bool,
    regrows: bool,
) -> dict[str, Any]:
    """The edges and the arrays of a Problem. One file's faults do not hide another's."""
    plan, found = terms.plan, dict[str, Any]()
    if not files.keys() & SOURCES:
        found["volume"] = np.broadcast_to(1.0, (len(stands.ids), plan.periods))
    if path := files.get("adjacency"):
        with _logging(reader):
            found["edges"] = _read_edges(reader, stands, path)
    if path := files.get("yields"):
        with _logging(reader):
            if fmos.is_fmos(path):
                roles = reader.roles(fmos.yields_table(reader, path, stands.ids), "yields")
            else:
                roles = reader.open(path, "yields")
            found["volume"], found["value"] = read_yields(roles, stands, terms)
    if path := files.get("prescriptions"):
        with _logging(reader):
            roles, second = reader.open(path, "prescriptions"), files.get("treatments")
            actions = None if second is None else reader.open(second, "treatments")
            found["prescriptions"] = read_prescriptions(roles, actions, stands, terms)
    if path := files.get("curves"):
        with _logging(reader):
            found |= _read_curves(reader, stands, files, terms, lenient, regrows)
    if path := files.get("locks"):
        with _logging(reader):
            prescribed = regrows or "prescriptions" in files
            found["locks"] = read_locks(reader.open(path, "locks"), stands, plan, prescribed)
    return found


def _read_curves(
    reader: Reader,
    stands: Stands,
    files: Mapping[str, Path],
    terms: Terms,
    lenient: bool,
    regrows: bool,
) -> dict[str, Any]:
    treatments, later = None, set[str]()
    if "treatments" in files:
        treatments = reader.open(files["treatments"], "treatments")
        later = curves_named_in(treatments)
    elif stands.next_curve is not None:
        later = set(stands.next_curve.table.cells(stands.next_curve.k))
    roles = reader.open(files["curves"], "curves")
    amounts = Amounts(roles.table, terms, fixed=True)
    outputs = read_curves(roles, stands, amounts, later if regrows else None)
    volume = grow(stands, outputs["volume"], terms.plan, roles.table, lenient)  # it names the lacks
    if regrows:
        return {"growth": read_growth(stands, outputs, amounts, treatments)}
    if stands.past_cuts is not None:
        volume[stands.past_cuts > 0] = 0
    return {"volume": volume}


def _read_edges(reader: Reader, stands: Stands, path: Path) -> Ints:
    if fmos.is_fmos(path):
        roles = reader.roles(fmos.adjacency_table(reader, path), "adjacency")
    else:
        roles = reader.open(path, "adjacency")
    edges = read_adjacency(roles, stands.identity, reader.forest)
    if stands.edges is not None:
        compare_with_map(roles.table, edges, stands.edges, stands.ids.names)
    for key, role in (("adjacency_distance", DISTANCE), ("corners", LENGTH)):
        if key in reader.forest and role.key not in roles.taken and stands.edges is None:
            roles.table.note(
                f"forest.{key} has no effect, since this file lists the neighbours, and "
                f"{roles.key(role)} names no column."
            )
    return edges


def _forest(stands: Stands, edges: Ints | None, unit: str) -> Forest:
    return Forest(
        stands.area,
        () if edges is None else edges,
        ids=stands.ids.names,
        age=stands.age,
        harvestable=stands.harvestable,
        last_cut=stands.last_cut,
        greenup=None if stands.greenup is None else np.nan_to_num(stands.greenup),
        area_unit=unit,
        shapes=stands.shapes,
        columns=stands.columns,
    )


@contextmanager
def _logging(reader: Reader) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        reader.log.faults += error.problems
