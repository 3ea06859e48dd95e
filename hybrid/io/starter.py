"""A first scenario for a stands file, with a comment on everything that is a guess."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from hybrid.io import fmos
from hybrid.io.stands import open_stands
from hybrid.io.tables.grids import split_sheet
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.table import Table, plain
from hybrid.model.errors import InputError, listing

# For each column of ours, the names that it often has, likeliest first.
_LIKELY = {
    "stand_id": r"standid|stand(no|nr|num|number)?|(block|poly|polygon|unit|feature)(id|no)?|id",
    "area": r"area|(gis|net|stand)?area(ha|ac|acres?)?|(gis)?(ha|hectares?|acres?)",
    "age": r"age|(stand|proj)?age(yrs?|years|[0-9]+)?",
    "curve": r"curve|(yield)?curve(id|[0-9])?|au|analysisunit|yield(id|class)?|stratum",
    "harvestable": r"harvestable?|thlb|operable|managed|available",
    "last_cut": r"lastcut",
    "greenup": r"greenup",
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
# harvest_at = "middle"     # or "start" or "end" of the period
# min_harvest_age = 60
price = 1                   # for each unit of volume
discount_rate = 0.0         # a year: 0.03 is 3%

[rules]
max_opening = {limit:<14}# CHECK: the largest legal clear-cut, in area_unit
greenup = 1                 # CHECK: the periods for which a cut stand counts as bare
# flow = [0.85, 1.15]       # each period's volume, as a share of the one before
# min_ending_age = 40       # the mean age of the forest at the horizon
# oversize = "alone"        # lets a stand over the limit be cut while no neighbour is bare
# min_block = 3             # the smallest area worth cutting
"""


def draft_scenario(stands: Path, scenario: Path) -> str:
    """The text of a scenario that is to be stored at `scenario`."""
    reader, asks_crs = Reader(), False
    try:
        table, layer = open_stands(reader, stands, {})
    except InputError as error:
        if not (asks_crs := "forest.crs" in str(error)):
            raise
        table, layer = open_stands(reader, stands, {"crs": "EPSG:3857"})  # for its columns alone
    if layer is None and not table.header:
        known = re.compile("|".join(_LIKELY.values()))
        if not table.take_header(lambda titles: any(map(known.fullmatch, titles))):
            table.header = max((cells for _, cells in table.rows[:10]), key=len)
    found = {name: _likeliest(table, name) for name in _LIKELY}
    acres = bool(re.search(r"acre|ac$", plain(found["area"] or ""))) and layer is None

    def path_of(file: Path) -> str:
        try:
            return _quoted(Path(os.path.relpath(file, scenario.parent)).as_posix())
        except ValueError:  # on another drive
            return _quoted(file.absolute().as_posix())

    def companion(key: str, stem: str, columns: str) -> str:
        folder = split_sheet(stands)[0].parent
        files = sorted(
            file
            for file in folder.iterdir()
            if re.search(stem, file.stem.casefold())
            and file.suffix in (".csv", ".tsv", ".xlsx", ".txt")
        )
        file = min(files, key=lambda file: len(file.name), default=folder / f"{key}.csv")
        return f"{key} = {path_of(file)}  # {'' if files else 'CHECK: supply it, with '}{columns}"

    lines = ["# Go through the lines marked CHECK. Paths are relative to this file.", ""]
    lines += ["[forest]", f"stands = {path_of(stands)}"]
    if not fmos.is_fmos(stands):
        if layer is None:
            lines.append(companion("adjacency", "adjacen|neighbo|topolog", "stand_id,neighbour_id"))
        sources = [
            companion("curves", "curve", "curve,age,volume per unit of area"),
            companion("yields", "yield", "stand_id,period,volume of the whole stand"),
        ]
        sources.sort(
            key=lambda line: ("CHECK" in line, line.startswith("curves") != bool(found["curve"]))
        )
        lines += [sources[0], f"# or: {sources[1].replace('CHECK: supply it, with ', '')}"]
    lines.append(f'area_unit = "{"acre" if acres else "ha"}"  # CHECK: "ha" or "acre"')
    if asks_crs:
        lines.append('# crs = "EPSG:26910"  # CHECK: the file does not say; give its own system')
    if layer is not None:
        lines.append(
            "# adjacency_distance = 15  # metres, so that a road does not split an opening"
        )
    lines += ["", "[forest.columns]", f"# The file has {_quoted(listing(table.header, 60))[1:-1]}."]
    lines += _column_lines(found, measured=layer is not None)
    return "\n".join(lines) + "\n" + _REST.format(limit=100 if acres else 40)


def _likeliest(table: Table, name: str) -> str | None:
    patterns = re.split(r"\|(?![^(]*\))", _LIKELY[name])
    for k, title in (
        (k, t) for p in patterns for k, t in enumerate(table.header) if re.fullmatch(p, plain(t))
    ):
        if name != "stand_id" or len(set(table.cells(k))) == len(table):
            return title
    return None


def _column_lines(found: dict[str, str | None], measured: bool) -> Iterator[str]:
    for name, title in found.items():
        line = f"{name} = {_quoted(title or '...')}"
        if name == "area" and measured:
            yield f"# {line}  # only to overrule the area that is measured from the polygons"
        elif title is None:
            yield f"# {line}  # {'CHECK: needed, ' if name == 'area' else ''}{_MEANING[name]}"
        else:
            yield f"{line}  # {'' if plain(title) == plain(name) else 'CHECK: '}{_MEANING[name]}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
