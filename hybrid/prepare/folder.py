"""The folder of a prepared scenario, which appears whole and costs no one a file."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hybrid.io.files.atomic import obstacles
from hybrid.io.files.destination import Destination
from hybrid.model.base.errors import refuse

SCENARIO = "scenario.toml"


class Written(NamedTuple):
    scenario: Path
    files: list[Path]
    warnings: list[str]


def heading(command: str) -> str:
    """How a prepared scenario begins."""
    return f"# Written by hybrid {command}."


def write_folder(
    folder: Path,
    command: str,
    names: Sequence[str],
    inputs: Iterable[Path],
    write: Callable[[Path], object],
) -> Written:
    """`write` fills a folder with the scenario and some of `names`.

    Files are replaced only where the same command has written before. They may have been edited
    since, so they are kept in a subfolder.
    """
    names, inputs = [*names, SCENARIO], [*inputs]
    refuse(obstacles([folder / name for name in names], inputs))
    if not is_from(command, folder / SCENARIO):
        refuse(
            f"{folder / name} exists already, and is not from hybrid {command}; "
            "name another folder with --out"
            for name in names
            if os.path.lexists(folder / name)
        )
    is_new, destination = not folder.exists(), Destination(folder, names, inputs)
    try:
        files = destination.save(lambda place, _: write(place))
    except BaseException:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise
    return Written(destination.folder / SCENARIO, files, destination.close(complete=False))


def is_from(command: str, scenario: Path) -> bool:
    with suppress(OSError), scenario.open("rb") as file:
        return heading(command).encode() in file.readline(200)
    return False
