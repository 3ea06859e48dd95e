"""What each run came to, and the record by which a later sweep knows that it is finished."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from hybrid import __version__
from hybrid.io.atomic import replacing
from hybrid.model.result import Result
from hybrid.sweep.folders import NEAREST, RESULT, SCHEDULE
from hybrid.sweep.grid import Run, digest

RECORD = "finished.json"
_FIGURES = ("status", "objective", "bound", "gap_percent", "seconds")


@dataclass(frozen=True)
class Row:
    """`status` is the result's, or failed, interrupted or pending. `error` says why it failed."""

    run: Run
    status: str
    objective: float | None = None
    bound: float | None = None
    gap_percent: float | None = None
    seconds: float | None = None
    error: str = ""
    reused: bool = False

    @classmethod
    def of(cls, run: Run, result: Result) -> "Row":
        figures = {name: getattr(result, name) for name in _FIGURES}
        if result.interrupted:
            figures["status"] = "interrupted"
        return cls(run, **figures)


def contents(paths: Iterable[Path]) -> list[str]:
    """A digest of each file. A folder, such as a geodatabase, stands for the files in it."""
    found = []
    for path in paths:
        for part in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if part.is_file():
                with part.open("rb") as file:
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


def recall(folder: Path, mark: str, run: Run) -> Row | None:
    """The row of a finished run with this fingerprint, whose results are as it left them."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        if record["fingerprint"] == mark and record["outputs"] == _outputs(folder):
            return Row(run, **record["figures"], reused=True)
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def _outputs(folder: Path) -> list[str]:
    return contents(folder / name for name in (RESULT, SCHEDULE, NEAREST))
