"""The curves and the treatments of a translation, as tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.io.files.cells import as_text, write_csv
from hybrid.io.tables.grids import MAX_CELLS
from hybrid.model.base.errors import InputError
from hybrid.prepare.woodstock.masks import Kind
from hybrid.prepare.woodstock.states import Run
from hybrid.prepare.woodstock.translation import Translation

_TREATMENT = "curve treatment min_age max_age clearcut removes next_curve next_age"
_SAMPLE = 50  # types, by which the size of the curves is foreseen


def check_size(translation: Translation) -> None:
    """Refuse curves that could not be read back, before they are worked out."""
    states = [*translation.states.head]
    some = states[:: max(len(states) // _SAMPLE, 1)]
    rows = np.mean([len(_points(translation, state.kind)) for state in some]) * len(states)
    if (cells := rows * (2 + len(translation.yields) + len(translation.own(True)))) > MAX_CELLS:
        raise InputError(
            f"{translation.model.source.folder}: the curves would have about {cells:,.0f} cells, "
            f"past the limit of {MAX_CELLS:,}; use fewer types, or fewer inventories in OPTIMIZE"
        )


def write_curves(translation: Translation, path: Path) -> None:
    header = ["curve", "age", *translation.yields, *translation.own(is_standing=True)]
    states = translation.states

    def rows() -> Iterator[list[str]]:
        kind, points = None, list[list[str]]()
        for state in sorted(states.head):
            if state.kind != kind:
                kind, points = state.kind, _points(translation, state.kind)
            for name in filter(None, (state.name, states.midway.get(state))):
                yield from ([name, *point] for point in points)

    write_csv(path, header, rows(), [*header, *(state.name for state in states.head)])


def write_treatments(translation: Translation, path: Path) -> None:
    own, states = translation.own(is_standing=False), translation.states
    forced = ["forced"] * bool(states.mortal)
    rows = [
        [states.midway[state] if run.move.is_midway else state.name, *row]
        + [int(run.move.is_forced)] * len(forced)
        for state in sorted(states.head)
        for run in states.runs(state)
        for row in _treatments(translation, run, own)
    ]
    if not rows:
        folder = translation.model.source.folder
        raise InputError(f"{folder}: no action is operable on any development type, at any age")
    header = [*_TREATMENT.split(), *own, *translation.bars, *forced]
    texts = (cell for row in rows for cell in (row[0], row[1], row[6]))
    write_csv(path, header, rows, [*header, *texts])


def _figure(amount: float) -> str:
    return f"{amount:.12g}" if amount else "0"


def _points(translation: Translation, kind: Kind) -> list[list[str]]:
    """One for each period and each bend, until the curve is flat."""
    profile, ages = translation.moves.profile(kind), translation.moves.ages
    counted, zeros = translation.standing.amounts(profile), np.zeros(len(ages))
    amounts = [profile.amounts(key) for key in translation.yields.values()]
    columns = np.array(amounts + [counted.get(title, zeros) for title in translation.own(True)])
    slopes = np.diff(columns, append=columns[:, -1:])
    bends = (np.abs(np.diff(slopes, prepend=0)) > 1e-9).any(axis=0)
    end = max(np.flatnonzero(bends).max(initial=0), 1)
    kept = (bends | (ages % translation.model.clock.period_years == 0)) & (ages < ages[end])
    kept[end] = True
    points = zip(ages[kept].tolist(), columns[:, kept].T.tolist(), strict=True)
    return [[str(age), *map(_figure, own)] for age, own in points]


def _treatments(translation: Translation, run: Run, own: Sequence[str]) -> Iterator[list[Any]]:
    """A row ends where the share that is removed changes, or any of the `own` outputs."""
    move, ages, span = run.move, translation.moves.ages, slice(run.first, run.last + 1)
    share, amounts = translation.moves.effect(move)
    zeros = np.zeros(len(ages))
    columns = np.array([share[span], *(amounts.get(title, zeros)[span] for title in own)])
    changes = np.flatnonzero(np.diff(columns.round(10)).any(axis=0)) + 1
    starts = [0, *changes.tolist()]
    bars = [int(move.barred.issuperset(periods)) for periods in translation.bars.values()]
    name, target = as_text(move.name), run.target.name
    for first, end in zip(starts, [*starts[1:], columns.shape[1]], strict=True):
        removes, *counted = map(_figure, columns[:, first].tolist())
        oldest = "" if run.first + end == len(ages) else int(ages[run.first + end - 1])
        yield [
            *(name, int(ages[run.first + first]), oldest, int(move.clearcut), removes),
            *(target, "" if move.next_age is None else move.next_age, *counted, *bars),
        ]
