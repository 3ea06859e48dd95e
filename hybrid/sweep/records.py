"""What each run came to, and the record by which a later sweep knows that it is finished."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hybrid import __version__
from hybrid.io.files.atomic import replacing
from hybrid.io.files.destination import OTHER
from hybrid.io.results.digest import has_digest
from hybrid.io.results.record import NEAREST, RESULT, SCHEDULE, load_result
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.sweep.grid import Run, digest

RECORD = "finished.json"
_FIGURES = ("status", "objective", "bound", "gap_percent", "seconds")


@dataclass(frozen=True)
class Row:
    """`status` is the result's, or failed, interrupted or pending. `error` says why it failed.

    `subfolder` is where in the run's folder its files are, if the earlier ones were held open.
    """

    run: Run
    status: str
    objective: float | None = None
    bound: float | None = None
    gap_percent: float | None = None
    seconds: float | None = None
    error: str = ""
    reused: bool = False
    subfolder: str = ""

    @classmethod
    def of(cls, run: Run, result: Result) -> "Row":
        figures = {name: getattr(result, name) for name in _FIGURES}
        if result.interrupted:
            figures["status"] = "interrupted"
        return cls(run, **figures)


def contents(paths: Iterable[Path]) -> list[str]:
    """A digest of each file that is there."""
    found = []
    for path in paths:
        if path.is_file():
            with path.open("rb") as file:
                found.append(hashlib.file_digest(file, "sha256").hexdigest())
    return found


def fingerprint(inputs: list[str], overrides: Mapping[str, object], options: object) -> str:
    """Differs if the inputs' contents, the settings or the version do."""
    return digest([__version__, inputs, overrides, options])


def remember(folder: Path, mark: str, row: Row) -> None:
    record = {
        "fingerprint": mark,
        "outputs": _outputs(folder),
        "figures": {name: getattr(row, name) for name in _FIGURES},
    }
    with replacing(folder / RECORD) as temporary:
        temporary.write_text(json.dumps(record, indent=2), encoding="utf-8")


def recall(folder: Path, mark: str, run: Run, problem: Problem) -> Row | None:
    """The row of a finished run of this problem and fingerprint, with its results untouched."""
    for place in (folder, *sorted(folder.glob(f"{OTHER}-*"))):
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((place / RECORD).read_text(encoding="utf-8"))
            same = record["fingerprint"] == mark and record["outputs"] == _outputs(place)
            if same and has_digest(problem, load_result(place / RESULT)[1]):
                subfolder = "" if place == folder else place.name
                return Row(run, **record["figures"], reused=True, subfolder=subfolder)
    return None


def _outputs(folder: Path) -> list[str]:
    return contents(folder / name for name in (RESULT, SCHEDULE, NEAREST))
