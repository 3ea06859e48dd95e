"""Where a stored result's input files are: relative to it, so that a project can be moved."""

import os
import posixpath
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from hybrid.io.scenario.settings import FILES
from hybrid.io.tables.grids import split_sheet

SCENARIO_FILE = "scenario_file"

Section = Mapping[str, Any]  # the [forest] section of a resolved scenario


def relative_to(forest: Section, folder: Path) -> dict[str, Any]:
    """With paths from `folder`, as every system reads them. One on another drive stays whole."""

    def shorten(place: str) -> str:
        real = os.path.realpath(place)
        if os.path.realpath(os.path.abspath(place)) != real:  # it has ".." after a link
            place = real
        try:
            return Path(os.path.relpath(place, folder)).as_posix()
        except ValueError:
            return place

    return _changed(forest, lambda place: shorten(place) if os.path.isabs(place) else place)


def seen_from(forest: Section, folder: Path) -> dict[str, Any]:
    """The inverse of `relative_to`. Whole paths, of any system, stay as they are."""

    def lengthen(place: str) -> str:
        whole = PurePosixPath(place).is_absolute() or PureWindowsPath(place).is_absolute()
        return place if whole else os.path.abspath(folder / place)

    return _changed(forest, lengthen)


def whereabouts(forest: Section, folder: Path) -> Iterator[dict[str, Any]]:
    """Other places that have files of these names, above `folder` or the working directory.

    They are guesses, for whole paths that have moved and for results that moved alone.
    """
    home = posixpath.dirname(_slashed(forest.get(SCENARIO_FILE, forest["stands"])))
    names = home.split("/")[1:]
    starts = Path(os.path.abspath(folder)), folder.resolve(), Path.cwd()
    tops = [top for start in starts for top in (start, *start.parents)]
    places = (Path(top, *names[k:]) for top in tops for k in range(len(names) + 1))
    for place in dict.fromkeys(places):
        found = _changed(forest, partial(_moved, home, place))
        if found["stands"] != forest["stands"]:
            yield found


def _moved(home: str, place: Path, old: str) -> str:
    """Where a file is if the scenario's folder went from `home` to `place`, and it went along."""
    new = os.path.abspath(place / posixpath.relpath(_slashed(old), home))
    return new if os.path.exists(split_sheet(new)[0]) else old


def _slashed(place: str) -> str:
    return posixpath.normpath("/" + place.replace("\\", "/").replace(":/", "/").lstrip("/"))


def _changed(forest: Section, change: Callable[[str], str]) -> dict[str, Any]:
    """Only a section that was read from a scenario file is known to hold paths."""
    keys = (*FILES, SCENARIO_FILE) if SCENARIO_FILE in forest else ()
    return {k: change(v) if k in keys and isinstance(v, str) else v for k, v in forest.items()}
