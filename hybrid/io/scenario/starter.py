"""A first scenario for a stands file, with a comment on everything that is a guess."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hybrid.io.inputs import fmos, units
from hybrid.io.inputs.stands import open_stands
from hybrid.io.scenario.guesses import find_companions, guess_columns, harvestable_values
from hybrid.io.scenario.loading import load
from hybrid.io.tables.headings import plain
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.spelling import as_key, quoted
from hybrid.model.base.errors import InputError, OpenQuestion, listing
from hybrid.model.base.names import flag

USUAL_OPENING = {"ha": 40, "acre": 100}  # what a drafted scenario suggests
_COLUMNS = {
    "adjacency": "stand_id,neighbour_id",
    "curves": "curve,age,volume per unit of area",
    "yields": "stand_id,period,volume of the whole stand",
    "treatments": "curve,treatment,min_age,max_age,clearcut,removes,next_curve,cost",
    "prescriptions": "stand_id,prescription,period,clearcut, and outputs such as volume",
    "attributes": "stand_id, and more columns for the stands",
    "locks": "stand_id,period,action",
}
_MEANING = {
    "stand_id": "without one, ids are the row numbers from 1",
    "area": "in area_unit",
    "age": "years, today; needed by curves and age rules",
    "curve": "names a curve in the curves file",
    "harvestable": "yes or no; without one, every stand may be cut",
    "last_cut": "the period of a recent cut, 0 or earlier",
    "greenup": "overrides rules.greenup for the stand",
}
_REST = """
[plan]
periods = 5
period_years = 10
# start_year = 2030         # lets tables give years, and the report show them
# harvest_at = "middle"     # or "start" or "end" of the period
# min_harvest_age = 60
# max_cuts = 2              # clear-cuts of one stand, where there are curves
price = 1                   # for each unit of volume; or by output, as {{ sawlog = 50, pulp = 12 }}
discount_rate = 0.0         # a year: 0.03 is 3%

[rules]
max_opening = {limit:<14}# CHECK: the largest legal clear-cut, in area_unit
greenup = 1                 # CHECK: the periods for which a cut stand counts as bare
# flow = [0.85, 1.15]       # each period's volume, as a share of the one before
# min_ending_age = 40       # the mean age of the forest at the horizon
# oversize = "alone"        # lets a stand over the limit be cut while no neighbour is bare
# min_block = 3             # the smallest area worth cutting

# [limits.young]            # any number of limits, on any output, by zone
# output = "area"
# ages = [0, 30]
# by = "watershed"          # a column of the stands
# max_share = 0.25
"""


def draft_scenario(stands: Path, scenario: Path) -> str:
    """The text of a scenario that is to be stored at `scenario`."""

    def path_of(file: Path) -> str:
        try:
            return quoted(Path(os.path.relpath(file, scenario.parent)).as_posix())
        except ValueError:  # on another drive
            return quoted(file.absolute().as_posix())

    stands, roles, is_map, questions = _open(stands)
    files = {} if fmos.is_fmos(stands) else find_companions(stands)
    found = guess_columns(roles, files)
    area = found["area"]
    acres = area is not None and not is_map and units.area_unit(roles.table.title(area)) == "acre"
    lines = ["# Go through the lines marked CHECK. Paths are relative to this file.", ""]
    lines += ["[forest]", f"stands = {path_of(stands)}{questions.pop('sheet', '')}"]
    lines += questions.values()
    if not fmos.is_fmos(stands):
        paths = {key: path_of(file) for key, file in files.items()}
        lines += _file_lines(paths, is_map, has_curve=found["curve"] is not None)
    unit = "acre" if acres else "ha"
    lines.append(f'area_unit = "{unit}"  # CHECK: "ha" or "acre"')
    if (k := found["harvestable"]) is not None and None in map(flag, set(roles.table.cells(k))):
        likely, every = harvestable_values(roles.table.cells(k))
        lines.append(
            f"harvestable = {{ {as_key(roles.table.header[k])} = {quoted(likely)} }}  "
            f"# CHECK: the values that may be cut, of {listing([*map(quoted, every)], 20)}"
        )
        del found["harvestable"]
    if is_map:
        lines.append(
            "# adjacency_distance = 15  # metres, so that a road does not split an opening"
        )
    titles = [*map(roles.table.title, range(len(roles.table.header)))]
    lines += ["", "[forest.columns]", comment(f"The file has {listing(titles, 60)}.")]
    lines += _column_lines(roles, found, measured=is_map)
    draft = "\n".join(lines) + "\n" + _REST.format(limit=USUAL_OPENING[unit])
    try:
        load(scenario, {}, lenient=True, draft=draft)
    except InputError as error:
        draft += "".join(f"\n{comment(f'CHECK: {fault}')}" for fault in error.problems[:10]) + "\n"
    return draft


def _open(stands: Path) -> tuple[Path, Roles, bool, dict[str, str]]:
    """The stands, under the likeliest answer to each question; and a line for each of those."""
    answers: dict[str, Any] = {}
    lines: dict[str, str] = {}
    while True:
        try:
            roles, layer = open_stands(Reader(answers), stands)
            break
        except OpenQuestion as question:
            key, first = question.key, question.choices[0]
            if key in lines:
                raise
            names = listing([*map(quoted, question.choices)], 20)
            choices = f"  # CHECK: which of {names} has the stands"
            if key == "sheet":
                stands, lines[key] = Path(f"{stands}#{first}"), choices
            elif key == "crs":
                answers[key] = "local"  # for its columns alone
                lines[key] = (
                    f"# crs = {quoted(first)}  # CHECK: the file does not say; give its own system"
                )
            else:
                answers[key], lines[key] = first, f"{key} = {quoted(first)}{choices}"
    if layer is not None and layer.guess:
        lines["encoding"] = f"encoding = {quoted(layer.guess)}  # CHECK: a guess at its code page"
    return stands, roles, layer is not None, lines


def _file_lines(paths: Mapping[str, str], is_map: bool, has_curve: bool) -> Iterator[str]:
    """A file that is still to come has its line in a comment, so that `inspect` works without "
    "it."""

    def line(key: str, active: bool, remark: str = "") -> str:
        path = paths.get(key, quoted(f"{key}.csv"))
        return f"{'' if active else '# '}{key} = {path}  # {remark}{_COLUMNS[key]}"

    usual = ["curves", "yields"] if has_curve else ["yields", "curves"]
    first, *others = sorted([*usual, "prescriptions"], key=lambda key: key not in paths)
    for key in (*["adjacency"] * (not is_map), first):
        yield line(key, key in paths, "" if key in paths else "CHECK: supply it, with ")
    yield from (line(key, False, "or else this, with ") for key in others)
    if first != "yields":
        found = "treatments" in paths
        yield line("treatments", found, f"{'CHECK: ' * found}thinnings and later cuts, with ")
    if "attributes" in paths:
        yield line("attributes", True, "CHECK: joined to the stands; ")
    if "locks" in paths:
        yield line("locks", False, "CHECK: forced and banned cuts; ")


def _column_lines(roles: Roles, found: Mapping[str, int | None], measured: bool) -> Iterator[str]:
    for name, k in found.items():
        title = "..." if k is None else roles.mention(k)
        line = f"{name} = {quoted(title)}"
        if name == "area" and measured:
            yield f"# {line}  # only to overrule the area that is measured from the polygons"
        elif k is None:
            yield f"# {line}  # {'CHECK: needed, ' if name == 'area' else ''}{_MEANING[name]}"
        else:
            yield (
                f"{line}  # {'' if plain(str(title)) == plain(name) else 'CHECK: '}{_MEANING[name]}"
            )


def comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)
