"""A whole model, as it is written."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hybrid.model.base.errors import InputError, listing, naming
from hybrid.model.base.thresholds import MAX_PERIODS
from hybrid.model.problem import check_size
from hybrid.prepare.woodstock.actions import Actions
from hybrid.prepare.woodstock.ages import Choices, check_units, clock_of, doubt_ages
from hybrid.prepare.woodstock.areas import Areas, Record
from hybrid.prepare.woodstock.conditions import Clock
from hybrid.prepare.woodstock.control import Control, read_control
from hybrid.prepare.woodstock.landscape import Landscape
from hybrid.prepare.woodstock.lifespans import Lifespans
from hybrid.prepare.woodstock.optimize import Program, read_program
from hybrid.prepare.woodstock.outputs import Outputs, Sum, part_of
from hybrid.prepare.woodstock.schedule import Order, read_orders
from hybrid.prepare.woodstock.sections import Sections
from hybrid.prepare.woodstock.text import Source
from hybrid.prepare.woodstock.words import Ledger
from hybrid.prepare.woodstock.yields import Yields

PERIODS = 10  # where nothing says
MAX_TYPES = 20_000
_VOLUMES = {"volume", "vol", "totvol", "totalvol", "totalvolume", "volumetotal", "ytotvol"}


@dataclass
class Model:
    """`sums` has each output that has an equivalent, and `volume` is the name of a yield."""

    source: Source
    ledger: Ledger
    clock: Clock
    landscape: Landscape
    areas: Areas
    yields: Yields
    actions: Actions
    lifespans: Lifespans
    sums: dict[str, Sum]
    program: Program
    orders: list[Order]
    volume: str

    @property
    def records(self) -> list[Record]:
        return self.areas.records


def read_model(path: Path, choices: Choices) -> Model:
    sections = Sections(path)
    ledger, reading = sections.ledger, sections.reading
    with reading("CONTROL") as lines:
        control = read_control(lines)
    clock = clock_of(choices, _periods(path, choices, control, ledger))
    _account_for_lpschedule(sections, control)
    with reading("LANDSCAPE") as lines:
        landscape = Landscape(lines)
    if not len(landscape):
        raise InputError(f"{path}: LANDSCAPE has no *THEME")
    sections.source.values = landscape.values
    with reading("AREAS") as lines:
        areas = Areas(lines, landscape, clock.periods)
    _check_size(path, areas, clock)
    with reading("YIELDS") as lines:
        yields = Yields(lines, landscape)
    ledger.doubts += check_units(path, choices, clock, areas.records, yields)
    with reading("ACTIONS") as lines:
        actions = Actions(lines, landscape, yields, clock.periods)
    with reading("TRANSITIONS") as lines:
        actions.read_transitions(lines)
        doubt_ages(lines, choices, clock)
    with reading("LIFESPAN") as lines:
        lifespans = Lifespans(lines, landscape)
    with reading("OUTPUTS") as lines:
        outputs = Outputs(lines, actions, areas.records, clock)
        doubt_ages(lines, choices, clock)
    with reading("OPTIMIZE") as lines:
        is_off = not control.switches.get("*OPTIMIZE", True)
        program = read_program(lines, outputs, clock.periods, is_off, ledger)
    sums, orders = dict(_sums(outputs, ledger)), _orders(sections, actions, clock)
    sections.close()
    return Model(
        source=sections.source,
        ledger=ledger,
        clock=clock,
        landscape=landscape,
        areas=areas,
        yields=yields,
        actions=actions,
        lifespans=lifespans,
        sums=sums,
        program=program,
        orders=orders,
        volume=yields.check(None, choices.volume or _volume(path, yields, program, sums)),
    )


def unreplayed(error: InputError) -> str:
    """A schedule that does not fit may only be an old one, so that is no error."""
    return f"SCHEDULE, which could not be replayed: {error.problems[0]}."


def _periods(path: Path, choices: Choices, control: Control, ledger: Ledger) -> int:
    if (periods := choices.periods or control.length) is None:
        ledger.doubts.append(
            f"the model has no *LENGTH, so the plan has {PERIODS} periods; see --periods."
        )
    elif periods > MAX_PERIODS:
        raise InputError(
            f"{path}: {periods} periods is over {MAX_PERIODS}; give fewer as --periods"
        )
    return periods or PERIODS


def _account_for_lpschedule(sections: Sections, control: Control) -> None:
    if is_on := control.switches.get("*LPSCHEDULE"):
        sections.refuse("LPSCHEDULE")
    elif sections.is_written("LPSCHEDULE"):
        cause = "CONTROL does not turn it on" if is_on is None else "CONTROL turns it off"
        sections.ledger.left_out.append(f"LPSCHEDULE (.lps): {cause}, so it fixes no action.")


def _check_size(path: Path, areas: Areas, clock: Clock) -> None:
    if not any(record.area for record in areas.records):
        raise InputError(f"{path}: AREAS must have some area")
    if (count := len({record.kind for record in areas.records})) > MAX_TYPES:
        raise InputError(
            f"{path}: AREAS has {count:,} development types, past the limit of {MAX_TYPES:,}"
        )
    with naming(path):
        check_size(len(areas.records), clock.periods)


def _sums(outputs: Outputs, ledger: Ledger) -> Iterator[tuple[str, Sum]]:
    for key, name in outputs.names.items():
        try:
            yield name, outputs.plain(key)
        except InputError as error:
            ledger.left_out.append(f"output {name}: {error}.")


def _orders(sections: Sections, actions: Actions, clock: Clock) -> list[Order]:
    try:
        with sections.reading("SCHEDULE") as lines:
            return read_orders(lines, actions, clock)
    except InputError as error:
        sections.ledger.left_out.append(unreplayed(error))
        return []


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
