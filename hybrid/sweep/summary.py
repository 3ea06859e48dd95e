"""summary.csv: one row for each run."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path

from hybrid.io.files.atomic import replacing
from hybrid.io.files.cells import as_text
from hybrid.sweep.grid import Axis, Choice
from hybrid.sweep.records import Row

TABLE = "summary.csv"
SUMMARY_FILES = (TABLE, "summary.png")
_FIGURES = ("objective", "bound", "gap_percent", "seconds")


def write_summary(axes: Sequence[Axis], rows: Sequence[Row], path: Path) -> None:
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        table = csv.writer(file)
        keys = [as_text(axis.key) for axis in axes]
        table.writerow([*keys, "seed", "status", *_FIGURES, "folder", "error"])
        for row in rows:
            figures = [getattr(row, name) for name in _FIGURES]
            # The folder of a run that saved nothing may hold an earlier sweep's results.
            saved = row.status not in ("failed", "pending", "interrupted") or figures[0] is not None
            table.writerow(
                [
                    *map(_cell, row.run.choices.values()),
                    row.run.seed,
                    row.status,
                    *(x if x is not None and math.isfinite(x) else "" for x in figures),
                    f"{row.run.folder}/{row.subfolder}".rstrip("/") if saved else "",
                    as_text(row.error),
                ]
            )


def _cell(choice: Choice) -> str:
    if isinstance(choice.value, int | float):
        return choice.text
    return as_text(choice.value if isinstance(choice.value, str) else choice.text)
