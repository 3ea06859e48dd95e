"""What the titles of the Forest Vegetation Simulator's summary tables mean."""

import re

from hybrid.io.inputs.prescriptions.sheet import Sheet
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.units import parse_unit

# Trees for each acre, or in the metric variants for each hectare, and the volumes beside them.
_SYSTEMS = {"tpa": ("acre", {"cuft": "ft3", "bdft": "bf"}), "tph": ("ha", {"cum": "m3"})}


def tell_units(sheet: Sheet) -> None:
    """All of its amounts are for each unit of area, and no title says so."""
    amounts, titles = sheet.amounts, [title.plain for title in sheet.roles.headings]
    for trees, (area, volumes) in _SYSTEMS.items():
        own = {
            k: parse_unit(f"{unit}/{area}")
            for k, title in enumerate(titles)
            for ending, unit in volumes.items()
            if re.fullmatch(f"(r|tprd)?[tms]?{ending}", title)
        }
        if own and {trees, f"r{trees}"} & {*titles}:
            amounts.known, amounts.usual = own, parse_unit(f"/{area}")
            if not amounts.per_area:
                sheet.table.note(
                    f"it has the columns of FVS, so its amounts are read as for each {area}. "
                    "To confirm that, set forest.per_area = true."
                )


def removal_of(roles: Roles, column: int) -> int | None:
    """The column with what a cut takes of a stock, as RTpa has it for Tpa."""
    titles = [title.plain for title in roles.headings]
    is_fvs = any({trees, f"r{trees}"} <= {*titles} for trees in _SYSTEMS)
    return titles.index(twin) if is_fvs and (twin := f"r{titles[column]}") in titles else None
