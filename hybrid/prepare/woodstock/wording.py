"""The scenario file of an imported model, with a comment on each thing that is a choice."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from hybrid.io.scenario.starter import USUAL_OPENING, comment
from hybrid.io.tables.spelling import as_key, quoted
from hybrid.prepare.folder import heading
from hybrid.prepare.woodstock.stands import Map, theme_title
from hybrid.prepare.woodstock.translation import VOLUME, Translation

_MOST_DESCRIPTIONS = 30


def scenario_text(
    translation: Translation,
    mapped: Map | None,
    reading: Mapping[str, Any],
    doubts: Sequence[str],
    left_out: Sequence[str],
) -> str:
    """`reading` has the keys that say how the map is read."""
    folder = f"{translation.model.source.folder}{os.sep}"

    def remarks(title: str, texts: Sequence[str]) -> list[str]:
        lines = [comment(f"- {text.replace(folder, '')}") for text in texts]
        return [comment(title), *lines] if lines else []

    parts = [
        [f"{heading('import')} Go through the lines marked CHECK."],
        remarks("CHECK:", doubts),
        remarks("Left out:", left_out),
        remarks("The model's outputs, and their names here:", [*_outputs(translation)]),
        remarks("Words that are read as descriptions:", [*_descriptions(translation)]),
        [*_forest(translation, mapped, reading)],
        [*_plan(translation)],
        [*_rules(translation, mapped)],
        *_limits(translation, mapped),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def _outputs(translation: Translation) -> Iterator[str]:
    for name, terms in translation.model.sums.items():
        if found := translation.outputs(terms):
            yield f"{name}: {' + '.join(found)}"


def _descriptions(translation: Translation) -> Iterator[str]:
    found = translation.model.ledger.descriptions
    for line, text in islice(found.items(), _MOST_DESCRIPTIONS):
        yield f"{line.file.name}, line {line.row}: {text}"
    if len(found) > _MOST_DESCRIPTIONS:
        yield f"and those of {len(found) - _MOST_DESCRIPTIONS:,} more lines"


def _forest(
    translation: Translation, mapped: Map | None, reading: Mapping[str, Any]
) -> Iterator[str]:
    model = translation.model
    yield "[forest]"
    if mapped is None:
        yield 'stands = "stands.csv"  # one for each record of AREAS'
        yield 'adjacency = "adjacency.csv"  # empty; import with --stands for a plan on the map'
    else:
        yield 'stands = "stands.gpkg"'
        yield from (f"{key} = {quoted(value)}" for key, value in reading.items() if key == "crs")
    volume = model.yields.names[model.volume]
    yield 'curves = "curves.csv"  ' + comment(f"one for each development type; volume is {volume}")
    yield 'treatments = "treatments.csv"  # an action that resets the age is a clear-cut'
    yield f'area_unit = "{mapped.unit if mapped else "ha"}"  # CHECK: that of AREAS and YIELDS'
    unit = "periods" if model.clock.unit == model.clock.period_years else "years"
    yield f'woodstock_ages = "{unit}"  # solve writes schedule.seq, with ages in this unit'
    if mapped is not None:
        if not all(mapped.in_areas):
            yield (
                f'harvestable = {{ {mapped.titles["in_areas"]} = ["yes"] }}  '
                "# CHECK: polygons that disagree with AREAS are not cut"
            )
        yield from ("", "[forest.columns]", f"curve = {quoted(mapped.titles['curve'])}")
        yield f"harvestable = {quoted(mapped.titles['harvestable'])}  # whether any action fits"
        yield f"age = {quoted(mapped.titles['age'])}  # CHECK: from {mapped.age_rule}"
    if own := [*translation.own(is_standing=False), *translation.bars]:
        yield from ("", "[columns.treatments]", f"outputs = {quoted(own)}")


def _plan(translation: Translation) -> Iterator[str]:
    clock, objective = translation.model.clock, translation.model.program.objective
    yield "[plan]  # for other periods, import again: the tables and the limits are made for these"
    yield f"periods = {clock.periods}"
    yield f"period_years = {clock.period_years}"
    yield 'harvest_at = "start"'
    if objective is None:
        yield "price = 1  # CHECK: no objective is taken from the model, so volume is maximised"
        return
    each = 1 / clock.periods if objective.is_least else 1
    prices = dict.fromkeys(translation.outputs(objective.terms), each)
    price = 0 if not prices else each if [*prices] == [VOLUME] else prices
    yield from ["price = 0"] * objective.at_end
    yield f"{'end_' * objective.at_end}price = {_toml(price)}  {comment(objective.line.text)}"


def _rules(translation: Translation, mapped: Map | None) -> Iterator[str]:
    yield "[rules]  # a Woodstock model has no rule of the map"
    if mapped is None:
        whole = math.ceil(sum(record.area for record in translation.model.records))
        yield f"max_opening = {whole}  # the whole forest, since records have no place"
    else:
        yield f"max_opening = {USUAL_OPENING[mapped.unit]}  # CHECK: the largest legal clear-cut"
        yield "greenup = 1  # CHECK: the periods for which a cut stand counts as bare"
    remark = "  # CHECK: lets a stand over the limit be cut; or use hybrid split" * bool(mapped)
    yield f'oversize = "alone"{remark}'


def _limits(translation: Translation, mapped: Map | None) -> Iterator[list[str]]:
    whole, taken, stems = [1, translation.model.clock.periods], set[str](), Counter[str]()

    def limit(output: str, kind: str, keys: Mapping[str, Any]) -> list[str]:
        stem = name = re.sub(r"[^A-Za-z0-9_]", "_", f"{output}_{kind}")
        while name in taken:
            stems[stem] += 1
            name = f"{stem}_{stems[stem] + 1}"
        taken.add(name)
        stated = (item for item in keys.items() if item != ("periods", whole))
        lines = [f"[limits.{name}]", f"output = {quoted(output)}"]
        return lines + [f"{key} = {_toml(value)}" for key, value in stated]

    for own, theme, values in translation.limited:
        region: dict[str, Any] = {}
        if theme is not None:
            title = mapped.titles[theme_title(theme)] if mapped else theme_title(theme)
            region = {"where": {title: [*values]}} if values else {"by": title}
        (output,) = translation.outputs(own.terms)
        lines = [comment(f"{own.line.file.name}, line {own.line.row}: {own.line.text}")]
        lines += [comment(f"CHECK: {own.doubt}")] * bool(own.doubt)
        for keys in own.limits:
            kind = "flow" if "flow" in keys else "_".join(k for k in ("min", "max") if k in keys)
            kind = "shortfall" if keys.get("about") == "mean" else kind
            yield lines + limit(output, kind, region | keys)
            lines = []
    for title, periods in translation.bars.items():
        remark = comment("The treatments that _CP or *EXCLUDE bars in these periods")
        yield [remark, *limit(title, "max", {"periods": [periods[0], periods[-1]], "max": 0})]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{as_key(key)} = {_toml(own)}' for key, own in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:.15g}" if isinstance(value, float) else quoted(value)
