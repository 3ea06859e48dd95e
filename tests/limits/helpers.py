"""Small forests with zones, whose every figure can be worked out by hand."""

from tests.cli.helpers import row_of_four, write_csv
from tests.prescriptions.estates import estate


def zoned(areas, futures, zones, ages=None, rules=None, **limits):
    """An `estate` with no neighbours, whose stands have a column `zone`."""
    forest = {"columns": {"zone": [*zones]}, "age": ages}
    return estate(areas, futures, [], forest=forest, **rules or {}).with_changes(limits=limits)


def zoned_files(folder, limits, zones=("north", "north", "south", "south")):
    """`row_of_four`, with ages of 30 to 120, in these watersheds and under these sections."""
    scenario = row_of_four(folder)
    rows = zip("abcd", [10] * 4, (30, 60, 90, 120), zones, strict=True)
    write_csv(folder / "stands.csv", [("stand_id", "area", "age", "watershed"), *rows])
    scenario.write_text(scenario.read_text() + limits, encoding="utf-8")
    return scenario
