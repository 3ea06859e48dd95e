"""hybrid import"""

from argparse import Namespace

from hybrid.cli import status
from hybrid.cli.display import showing
from hybrid.cli.options import command_line
from hybrid.cli.process import Process
from hybrid.cli.summary import show_written, warn
from hybrid.cli.terminal import err, out
from hybrid.io.results.sequence import DEATH
from hybrid.model.base.errors import InputError, OpenQuestion, refuse
from hybrid.prepare.woodstock.ages import Choices
from hybrid.prepare.woodstock.scenario import REPLAY, Imported, import_woodstock
from hybrid.prepare.woodstock.stands import MapChoices

_SHOWN = 5  # outputs of the replay


def run(args: Namespace, process: Process) -> int:
    choices = Choices(args.periods, args.period_years, args.ages_in, args.volume, args.yields_in)
    try:
        with showing(err, process, "importing"):
            imported, written = import_woodstock(args.model, choices, _map(args), args.out)
    except OpenQuestion as question:
        key = question.key
        raise InputError(
            *(own.replace(f"forest.{key}", f"--{key}") for own in question.problems)
        ) from None
    warn([*imported.doubts, *written.warnings])
    _show(imported)
    show_written(written.scenario.parent, written.files)
    refuse(imported.faults)
    out.say(f"Go through the comments in {written.scenario.name}, then run:")
    out.say(f"  {command_line('hybrid', 'solve', written.scenario)}")
    return status.DONE


def _map(args: Namespace) -> MapChoices | None:
    reading = {key: own for key in ("layer", "crs") if (own := getattr(args, key)) is not None}
    if args.stands is None:
        if args.themes or args.age or reading:
            raise InputError("--themes, --age, --layer and --crs describe a map; give --stands")
        return None
    if not (args.themes and args.age):
        raise InputError("--stands needs --themes and --age, which name the map's columns")
    themes = [title.strip() for title in args.themes.split(",")]
    return MapChoices(args.stands, themes, args.age, reading)


def _show(imported: Imported) -> None:
    translation, mapped = imported.translation, imported.mapped
    model = translation.model
    stands = f"{len(mapped.records):,} polygons" if mapped else f"{len(model.records):,} records"
    out.say(
        f"Read {stands}, {len(translation.kinds):,} development type(s), "
        f"{len(model.actions.each) - 1:,} action(s) and {len(model.program.constraints):,} "
        f"constraint(s), for {model.clock.periods} periods of {model.clock.period_years} years. "
        f"The volume is {model.yields.names[model.volume]}."
    )
    if (clock := model.clock).period_years > 1 and 1 in (clock.unit, clock.yield_unit):
        areas, yields, rules = (
            "years" if unit == 1 else "periods"
            for unit in (clock.unit, clock.yield_unit, clock.rule_unit)
        )
        out.say(
            f"Ages are {areas} in AREAS, ACTIONS and SCHEDULE, {yields} in YIELDS, and {rules} in "
            "LIFESPAN, TRANSITIONS and OUTPUTS. Locks are periods."
        )
    if mortal := translation.states.mortal:
        out.say(
            f"Stands of {len(mortal):,} type(s) can reach their lifespan. They then die, by the "
            f"treatment {DEATH}, unless an action comes first."
        )
    if mapped is not None:
        out.say(f"The map's ages are read as {mapped.age_rule}, which fits AREAS best.")
    if model.program.objective is None:
        out.say("No objective is taken from the model, so the plan maximises volume.")
    out.say_all("left out: ", imported.left_out)
    if shown := dict([*imported.replayed.items()][:_SHOWN]):
        out.say(f"The model's own schedule gives these, as Woodstock should report ({REPLAY}):")
        rows = enumerate(zip(*shown.values(), strict=True), 1)
        out.table(["period", *shown], ([t, *(f"{x:,.2f}" for x in row)] for t, row in rows))
