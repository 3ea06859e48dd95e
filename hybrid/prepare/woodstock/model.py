"""A whole model, as it is written."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybrid.model.errors import InputError, listing
from hybrid.model.thresholds import MAX_PERIODS, MAX_STANDS
from hybrid.prepare.woodstock.actions import Actions
from hybrid.prepare.woodstock.conditions import Clock
from hybrid.prepare.woodstock.landscape import MAX_AGE, Landscape, Masked, Record, read_areas
from hybrid.prepare.woodstock.optimize import Program, read_program
from hybrid.prepare.woodstock.outputs import Outputs, Sum, part_of
from hybrid.prepare.woodstock.sections import Sections
from hybrid.prepare.woodstock.text import Line
from hybrid.prepare.woodstock.yields import Yields

PERIODS = PERIOD_YEARS = 10  # where nothing says
_SWITCHES = {  # of CONTROL: they say what Woodstock does with a model, and not what the model is
    *("*GRAPHICS", "*REPORTS", "*IMAGE", "*BUILD", "*OPTIMIZE", "*SCHEDULE", "*QUEUE"),
    *("*WARNINGS", "*DEBUG"),
}
_OLDEST = 1000  # years, of a believable yield table
_AGE = re.compile(r"[\s)][_@]AGE\b", re.I)
_VOLUMES = {"volume", "vol", "totvol", "totalvol", "totalvolume", "volumetotal", "ytotvol"}


class Choices(NamedTuple):
    """What the user has said of the model."""

    periods: int | None = None
    period_years: int | None = None
    ages_in: str | None = None
    volume: str | None = None


class Lifespan(NamedTuple):
    line: Line
    periods: int


@dataclass
class Model:
    """`sums` has each output that has an equivalent, and `volume` is the name of a yield."""

    sections: Sections
    clock: Clock
    landscape: Landscape
    records: list[Record]
    yields: Yields
    actions: Actions
    lifespans: Masked[Lifespan]
    sums: dict[str, Sum]
    program: Program
    volume: str
    left_out: list[str]
    doubts: list[str]


def read_model(path: Path, choices: Choices) -> Model:
    sections, doubts = Sections(path), list[str]()
    left_out, control = sections.left_out, sections.lines("CONTROL")
    if not len(landscape := Landscape(sections.lines("LANDSCAPE"))):
        raise InputError(f"{path}: LANDSCAPE has no *THEME")
    sections.source.values = landscape.values
    records = read_areas(sections.lines("AREAS"), landscape)
    if len(records) > MAX_STANDS or not any(record.area for record in records):
        raise InputError(f"{path}: AREAS must have some area, in up to {MAX_STANDS:,} records")
    yields = Yields(sections.lines("YIELDS"), landscape)
    actions = Actions(sections.lines("ACTIONS"), landscape, yields)
    actions.read_transitions(sections.lines("TRANSITIONS"))
    periods = choices.periods or _length(control)
    if (periods or 0) > MAX_PERIODS:
        raise InputError(
            f"{path}: {periods} periods is over {MAX_PERIODS}; give fewer as --periods"
        )
    if periods is None:
        doubts.append(
            f"the model has no *LENGTH, so the plan has {PERIODS} periods; see --periods."
        )
    years = choices.period_years or PERIOD_YEARS
    if choices.ages_in is None:
        _check_ages(path, records, yields)
    clock = Clock(periods or PERIODS, years, 1 if choices.ages_in == "years" else years)
    doubts += _unit_doubts(sections, yields, clock)
    lifespans = _lifespans(sections.lines("LIFESPAN"), landscape)
    if lifespans.items:
        left_out.append("LIFESPAN: no stand reaches it within the plan.")
    for line in control:
        if line.keyword not in (*_SWITCHES, "*LENGTH"):
            left_out.append(f"{line.place}: {line.words[0]} is not read.")
    outputs = Outputs(sections.lines("OUTPUTS"), landscape, yields, actions)
    is_off = any([*map(str.upper, line.words)] == ["*OPTIMIZE", "OFF"] for line in control)
    program = read_program(sections.lines("OPTIMIZE"), outputs, clock.periods, is_off)
    left_out += program.left_out
    sums = dict(_sums(outputs, left_out))
    return Model(
        sections=sections,
        clock=clock,
        landscape=landscape,
        records=records,
        yields=yields,
        actions=actions,
        lifespans=lifespans,
        sums=sums,
        program=program,
        volume=yields.check(None, choices.volume or _volume(path, yields, program, sums)),
        left_out=left_out,
        doubts=doubts,
    )


def _length(control: Sequence[Line]) -> int | None:
    lines = (line for line in control if line.keyword == "*LENGTH")
    return next((line.whole(" ".join(line.words[1:]), "*LENGTH", 1) for line in lines), None)


def _check_ages(path: Path, records: Sequence[Record], yields: Yields) -> None:
    middle = np.median([record.age for record in records])
    if middle > max(1.5 * yields.last_age, 20):
        raise InputError(
            f"{path}: half of the ages in AREAS are {middle:g} or more, and the yields end at "
            f"{yields.last_age:g} periods. Give --ages-in years, or --ages-in periods to confirm."
        )


def _unit_doubts(sections: Sections, yields: Yields, clock: Clock) -> Iterator[str]:
    """The first line of each section whose ages are read as periods, and may be years."""
    years, is_mixed = clock.period_years, clock.unit != clock.period_years

    def looks_like_years(ages: list[float]) -> bool:
        is_stepped = len(ages) > 2 and not any(age % years for age in ages)
        return years > 1 and (ages[-1] * years > _OLDEST or (is_mixed and is_stepped))

    found = [line for line, ages in yields.tables if looks_like_years(ages)][:1]
    for name in ("TRANSITIONS", "OUTPUTS") if is_mixed else ():
        found += [line for line in sections.lines(name) if _AGE.search(line.text)][:1]
    for line in found:
        yield f"{line.place}: ages here are read as periods of {years} years. Are they years?"


def _lifespans(lines: Sequence[Line], landscape: Landscape) -> Masked[Lifespan]:
    found = Masked[Lifespan]()
    for line in lines:
        *words, age = line.words
        mask = landscape.mask(line, words)
        found.add(mask, Lifespan(line, line.whole(age, "the age", 1, 20 * MAX_AGE)))
    return found


def _sums(outputs: Outputs, left_out: list[str]) -> Iterator[tuple[str, Sum]]:
    for key, name in outputs.names.items():
        try:
            yield name, outputs.terms(key)
        except InputError as error:
            left_out.append(f"output {name}: {error}.")


def _volume(path: Path, yields: Yields, program: Program, sums: dict[str, Sum]) -> str:
    """The only yield that the objective harvests, or any output; or one that is plainly it."""

    def harvested(*some: Sum) -> set[str]:
        terms = (item for own in some for item in part_of(own, standing=False).items())
        return {term.yields[0] for term, x in terms if len(term.yields) == 1 and x > 0}

    def whole(names: set[str]) -> set[str]:
        return names - {part for name in names for part in yields.parts(name)}

    named = {name for name in yields.names if name.replace("_", "") in _VOLUMES}
    aimed = harvested(program.objective.terms) if program.objective else set()
    reported = harvested(*sums.values())
    for names in (aimed & named, reported & named, named, aimed, reported, {*yields.names}):
        if len(whole(names)) == 1:
            return whole(names).pop()
    raise InputError(
        f"{path}: say with --volume which yield is the volume; "
        f"the yields are {listing([*yields.names.values()], 30) or 'none'}"
    )
