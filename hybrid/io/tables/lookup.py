"""The columns that a title in the scenario stands for."""

import re
from collections.abc import Collection, Sequence

from hybrid.io.tables.headings import plain
from hybrid.io.tables.table import Table, shown
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import folded

_DBF_NAME = 10  # characters


def titled(titles: Sequence[str], name: str) -> list[int]:
    """Those that have this title, as nearly as any has it."""
    for same in (str.strip, str.casefold, plain, lambda title: plain(folded(title))):
        wanted = same(name)
        if wanted and (found := [k for k, title in enumerate(titles) if same(title) == wanted]):
            return found
    return []


def titled_in_short(table: Table, name: str, usual: Collection[str]) -> list[int]:
    """Those that have what dBase keeps of it. Unless the name is a `usual` one, that is noted.

    Of titles that begin alike, an export keeps the first's start, and numbers the others.
    """
    if len(name) <= _DBF_NAME or not (found := titled(table.header, name[:_DBF_NAME])):
        return []
    title = table.header[found[0]]
    twins = [k for k, other in enumerate(table.header) if k not in found and _is_twin(other, title)]
    if any(table.cells(k) != table.cells(found[0]) for k in twins):
        titles = listing([shown(table.title(k)) for k in (found[0], *twins)])
        raise InputError(
            f"{table.place}: its titles are cut to {_DBF_NAME} letters, so {name!r} could be "
            f"any of {titles}; name the right one as the file does"
        )
    if name not in usual:
        table.note(f"{shown(title)} is taken for {name!r}, as its titles are cut short.")
    return found


def _is_twin(other: str, title: str) -> bool:
    """As stand_ag_1 is of stand_age_."""
    found = re.fullmatch(r"(.{7,}?)_?[0-9]+", other) if len(other) == _DBF_NAME else None
    return found is not None and title.casefold().startswith(found[1].casefold())
