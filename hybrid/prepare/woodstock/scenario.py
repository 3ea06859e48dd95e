"""From a model, and perhaps a map, to the folder of a scenario."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from hybrid.io.files.cells import write_csv
from hybrid.io.results.activity import write_amounts
from hybrid.io.scenario.loading import read_scenario, whole_datasets
from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import InputError
from hybrid.model.problem import Problem
from hybrid.prepare.folder import SCENARIO, Written, write_folder
from hybrid.prepare.woodstock import tables
from hybrid.prepare.woodstock.ages import Choices
from hybrid.prepare.woodstock.model import read_model, unreplayed
from hybrid.prepare.woodstock.replay import replay
from hybrid.prepare.woodstock.stands import CLASSES, STRANGERS, Map, MapChoices, write_records
from hybrid.prepare.woodstock.translation import Translation
from hybrid.prepare.woodstock.wording import scenario_text

REPLAY = "replay.csv"
_FILES = "stands.csv", "adjacency.csv", "stands.gpkg", "curves.csv", "treatments.csv"


@dataclass
class Imported:
    """`replayed` has the model's outputs under its own schedule. `faults` bar solving as it is."""

    translation: Translation
    mapped: Map | None
    doubts: list[str]
    left_out: list[str]
    replayed: dict[str, Floats] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def import_woodstock(
    path: Path, choices: Choices, map_choices: MapChoices | None, folder: Path
) -> tuple[Imported, Written]:
    model = read_model(path, choices)
    mapped = map_choices and Map(model, map_choices)
    translation = Translation(model, [*filter(None, mapped.records)] if mapped else model.records)
    tables.check_size(translation)
    doubts = [*model.ledger.doubts, *translation.doubts()]
    doubts += [f"{own.line.place}: {own.doubt}." for own in model.program.limited if own.doubt]
    doubts += [*mapped.notes, *mapped.doubts()] if mapped else []
    left_out = [*model.ledger.unread(), *translation.left_out]
    if model.lifespans.is_stated and not translation.states.mortal:
        left_out.append("LIFESPAN: no stand reaches it within the plan.")
    imported = Imported(translation, mapped, [*dict.fromkeys(doubts)], left_out)
    inputs = [
        *model.source.files,
        *whole_datasets([map_choices.path] if map_choices else []),
    ]
    write = partial(_write, imported, map_choices)
    return imported, write_folder(
        folder, "import", [*_FILES, CLASSES, STRANGERS, REPLAY], inputs, write
    )


def _write(imported: Imported, map_choices: MapChoices | None, folder: Path) -> None:
    translation, mapped = imported.translation, imported.mapped
    if mapped is None:
        write_records(translation.model, translation.states, folder / "stands.csv")
        write_csv(folder / "adjacency.csv", ("stand_id", "neighbour_id"), (), ())
    else:
        mapped.write(translation.states, translation.regions, folder / "stands.gpkg")
        mapped.write_classes(folder / CLASSES)
        mapped.write_strangers(folder / STRANGERS)
    tables.write_curves(translation, folder / "curves.csv")
    tables.write_treatments(translation, folder / "treatments.csv")
    reading = map_choices.forest if map_choices else {}

    def write_scenario() -> None:
        text = scenario_text(translation, mapped, reading, imported.doubts, imported.left_out)
        (folder / SCENARIO).write_text(text, encoding="utf-8")

    write_scenario()
    try:
        problem = read_scenario(folder / SCENARIO)
    except InputError as error:
        imported.faults += [own.replace(str(folder), str(folder.parent)) for own in error.problems]
    else:
        _replay(imported, problem, folder / REPLAY)
        if mapped and (count := (problem.oversize & problem.forest.harvestable).sum()):
            imported.doubts.append(
                f"{count:,} stand(s) are over rules.max_opening, and may be cut whole, since "
                'rules.oversize is "alone". If that is not legal, use `hybrid split`.'
            )
        write_scenario()


def _replay(imported: Imported, problem: Problem, path: Path) -> None:
    translation, model = imported.translation, imported.translation.model
    if not model.orders:
        return
    assert problem.catalogue.growth is not None
    try:
        found = replay(translation, problem.catalogue.growth)
    except InputError as error:
        imported.left_out.append(unreplayed(error))
        return
    named = {name: translation.outputs(terms) for name, terms in model.sums.items()}
    named = named or {name: [name] for name in ("volume", "cut_area", "standing_volume")}
    imported.replayed = {
        name: sum((found[own] for own in parts[1:]), found[parts[0]])
        for name, parts in named.items()
        if parts
    }
    rows = (
        (name, t, amount)
        for name, amounts in imported.replayed.items()
        for t, amount in enumerate(amounts.tolist(), 1)
    )
    write_amounts(rows, path)
