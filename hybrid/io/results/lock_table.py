"""A problem's locks, as the table that reads back to them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hybrid.io.files.cells import as_text, write_csv
from hybrid.model.base.names import PLACEHOLDERS
from hybrid.model.locks import runs_in
from hybrid.model.problem import Problem

Row = tuple[int, object, object, str, str]  # a stand's place, two periods, action, prescription


def write_locks(problem: Problem, path: Path, ids: Sequence[Sequence[str]] | None = None) -> None:
    """`ids` has those that take the place of each stand's own, if any do.

    A range has two columns, since a spreadsheet would make a date of 2-4.
    """
    locks, header = [*_rows(problem)], ["period", "last_period", "action", "prescription"]
    shown = [True, any(lock[2] for lock in locks), True, problem.prescriptions is not None]
    used = [k for k, is_shown in enumerate(shown) if is_shown]
    rows = [
        [as_text(name), *(cells[k] for k in used)]
        for v, *cells in locks
        for name in ([problem.forest.ids[v]] if ids is None else ids[v])
    ]
    texts = (str(cell) for row in rows for cell in row)
    write_csv(path, ["stand_id", *(header[k] for k in used)], rows, texts)


def _rows(problem: Problem) -> Iterator[Row]:
    """Prescriptions stay in their own order, which counts in the digest."""
    dated: list[Row] = []
    for v, first, last in runs_in(problem.forbidden):
        is_all = (first, last) == (1, problem.plan.periods)
        dated.append(
            (v, "" if is_all else first, "" if is_all or first == last else last, "forbid", "")
        )
    dated += [(v, t + 1, "", "cut", "") for v, t in np.argwhere(problem.forced_cuts).tolist()]
    dated += [(v, first, last, "cut", "") for v, first, last in problem.windows.tolist()]
    yield from sorted(dated, key=lambda row: row[0])
    position = problem.forest.position
    for stand, name in problem.follow.items():
        yield position[stand], "", "", "follow", as_text(name)
    for stand, name in problem.avoid:  # with no name, forbid would ban every clear-cut
        action = "avoid" if name in ("", *PLACEHOLDERS) else "forbid"
        yield position[stand], "", "", action, as_text(name)
