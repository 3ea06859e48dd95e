"""A checksum of each input, by which to name the files that have changed since a run.

They prove nothing: the digest says whether the problem is the same.
"""

import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from hybrid.io.scenario.loading import whole_datasets
from hybrid.io.scenario.settings import FILES
from hybrid.io.tables.grids import split_sheet

_CHUNK = 1 << 20  # bytes


def fingerprints(forest: Mapping[str, object]) -> dict[str, str]:
    """For each key of a [forest] section that names a file that can be read."""
    found = {}
    for key, files in _datasets(forest).items():
        with suppress(OSError):
            found[key] = _checksum(files)
    return found


def changed_files(forest: Mapping[str, object], then: Mapping[str, str], record: Path) -> list[str]:
    """Where the `record` has no fingerprints, these are the files that are newer than it."""
    if then:
        now = fingerprints(forest)
        return [str(forest[key]) for key in now if then.get(key, now[key]) != now[key]]
    written = record.stat().st_mtime
    return [
        str(forest[key])
        for key, files in _datasets(forest).items()
        if any(file.exists() and file.stat().st_mtime > written for file in files)
    ]


def _datasets(forest: Mapping[str, object]) -> dict[str, list[Path]]:
    named = {key: place for key in FILES if isinstance(place := forest.get(key), str)}
    return {key: sorted(whole_datasets([split_sheet(place)[0]])) for key, place in named.items()}


def _checksum(files: list[Path]) -> str:
    total = 0
    for path in files:
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK):
                total = zlib.crc32(chunk, total)
    return f"{total:08x}"
