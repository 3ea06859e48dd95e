"""User text in CSV cells, guarded so that a spreadsheet does not run it."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from hybrid.io.files.atomic import replacing
from hybrid.model.base.arrays import Floats

# Apostrophes before a trigger are guarded too, so that removing one guard is always right.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"'*[+-](?:[0-9]+(?:\.[0-9]+)?)?")


def as_text(value: str) -> str:
    """`value`, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{value}" if _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value) else value


def unguarded(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def figures(column: Floats, digits: int = 10) -> list[str]:
    """Numbers as cells, with NaN as an empty one."""
    return [f"{x:.{digits}g}" if x == x else "" for x in column.tolist()]


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], texts: Iterable[str]
) -> None:
    """Write rows in which these `texts` of the user occur."""
    # The mark makes Excel read UTF-8, but trips plainer readers, so only foreign texts get it.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    with replacing(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)
