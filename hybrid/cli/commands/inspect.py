"""hybrid inspect"""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import overrides
from hybrid.cli.process import Process
from hybrid.cli.terminal import err, out
from hybrid.io.files.atomic import prepare_folder
from hybrid.io.inputs.adjacency import write_adjacency
from hybrid.io.scenario.loading import Loaded, ReadingError, load
from hybrid.model.base.errors import InputError, listing
from hybrid.model.doubts.diagnostics import diagnose
from hybrid.model.limits.demands import Demand
from hybrid.model.limits.limit import PREFIX
from hybrid.model.reading import Reading


def run(args: Namespace, process: Process) -> int:
    target = args.write_adjacency
    if target is not None and target.exists():
        raise InputError(f"{target} exists already; name another file with --write-adjacency")
    if target is not None and target.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"{target}: the pairs are written as CSV, so end the name in .csv")
    try:
        with showing(err, process, "reading") as display:
            loaded = load(args.scenario, overrides(args.set), lenient=True)
            display.status("counting clusters (the first time, this compiles for a few seconds)")
            from hybrid.solver.inspection import inspect

            problem = loaded.problem
            facts = asdict(inspect(problem))
            if facts["prescriptions"] is None:
                del facts["prescriptions"]
            if not problem.limits:
                del facts["limits"]
            warnings = list(dict.fromkeys([*problem.warnings, *diagnose(problem)]))
    except ReadingError as error:
        _show_readings(() if args.json else error.readings)
        raise
    if target is not None:
        _write_pairs(loaded, target)
    unit = problem.forest.area_unit
    if args.json:
        readings = {reading.table: _as_data(reading) for reading in problem.readings}
        out.json({**facts, "area_unit": unit, "warnings": warnings, "readings": readings})
        return status.DONE
    _show_readings(problem.readings)
    if problem.prescriptions is not None:
        facts["outputs"] = listing([*problem.catalogue.steps.outputs], 30) or "none"
    if problem.limits:
        facts["limits"] = listing([_zones(d) for d in problem.demands if d.is_limit], 30)
    facts["total_area"] = f"{facts['total_area']:,.1f} {unit}"
    for name, fact in facts.items():
        shown = "too many to count" if fact is None else fact
        out.say(f"{name.replace('_', ' '):<29}{shown:{'' if isinstance(shown, str) else ','}}")
    out.say()
    out.say_all("warning: ", warnings)
    if not warnings:
        out.say("Nothing looks wrong.")
    return status.DONE


def _zones(demand: Demand) -> str:
    count = len(demand.zoning.names)
    zones = f" ({count:,} zone{'s' * (count != 1)} by {demand.limit.by})"
    return demand.rule.removeprefix(PREFIX) + zones * (demand.limit.by is not None)


def _as_data(reading: Reading) -> dict[str, object]:
    titles = {role: one[0] if len(one) == 1 else one for role, one in reading.columns.items()}
    data = {"file": reading.file, "layout": reading.layout, "columns": titles}
    converted = {"converted": reading.converted} if reading.converted else {}
    return {**data, "unused": reading.unused, **converted}


def _show_readings(readings: Sequence[Reading]) -> None:
    for reading in readings:
        out.say(f"{reading.file}, as {reading.table}: {reading.layout or 'layout not found'}")
        for role, titles in {**reading.columns, "not used": reading.unused}.items():
            if titles:
                out.say(f"  {role:<14}{listing(titles, 30)}")
        for how in dict.fromkeys(reading.converted.values()):
            titles = tuple(title for title, own in reading.converted.items() if own == how)
            out.say(f"  {'converted':<14}{listing(titles, 4)}: {how}")
        out.say()


def _write_pairs(loaded: Loaded, path: Path) -> None:
    forest = loaded.problem.forest
    pairs = forest.edges if loaded.measured is None else loaded.measured
    prepare_folder(path.parent, [path.name], [])
    write_adjacency(path, pairs, forest.ids)
    kind = "as read" if loaded.measured is None else "as measured on the map"
    err.say(f"Wrote {len(pairs):,} pair(s), {kind}, to {path}. To use it, set forest.adjacency.")
