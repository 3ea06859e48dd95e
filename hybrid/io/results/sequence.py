"""schedule.seq: a schedule as Woodstock's SCHEDULE section, for a scenario that was imported.

A curve is named by its themes, and perhaps by marks after them. A treatment is named by its
action, or by several that follow each other in one period. The first of those are a treatment too,
on the same curve or, if no stand may stop after them, on the one that is marked as midway.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hybrid.io.files.atomic import replacing
from hybrid.io.files.cells import unguarded
from hybrid.model.check.outcome import Outcome
from hybrid.model.prescriptions.growth import Growth, Treatment

KEY = "woodstock_ages"  # of [forest]
MARK, THEN = "#", "+"
MIDWAY = f" {MARK}midway"
DEATH = "_DEATH"


def themes_of(curve: str) -> str:
    return unguarded(curve).partition(f" {MARK}")[0]


def actions_of(treatment: str) -> list[str]:
    """Less the marks that tell apart the transitions of different periods."""
    return [re.sub(rf"{MARK}\d+$", "", name) for name in unguarded(treatment).split(THEN)]


class _Walker:
    """Finds the row of the treatments by which a stand takes a step."""

    def __init__(self, growth: Growth) -> None:
        self._rows: dict[tuple[int, str], list[Treatment]] = defaultdict(list)
        places = {name: k for k, name in enumerate(growth.names)}
        for row in growth.treatments or ():
            curve = places.get(growth.names[row.curve].removesuffix(MIDWAY), row.curve)
            self._rows[curve, row.name].append(row)

    def find(self, curve: int, name: str, age: float) -> Treatment | None:
        return next((r for r in self._rows[curve, name] if r.min_age <= age <= r.max_age), None)


def write_sequence(outcome: Outcome, path: Path) -> None:
    """A line for each development type, age and action in each period, with its stands' area."""
    areas: dict[tuple[int, int, str, float, str], float] = defaultdict(float)
    for deed in _deeds(outcome):
        areas[deed[:5]] += deed[5]
    problem = outcome.problem
    unit = problem.plan.period_years if problem.source[KEY] == "periods" else 1
    lines = ["; Written by Hybrid: themes, age, area, action and period"]
    lines += [
        f"{themes} {age / unit:g} {area:.9f} {action} {period}"
        for (period, _, themes, age, action), area in sorted(areas.items())
    ]
    with replacing(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\r\n")


def _deeds(outcome: Outcome) -> Iterator[tuple[int, int, str, float, str, float]]:
    """Each action's period, its turn within that, themes, age, name and area."""
    growth, steps = outcome.problem.catalogue.growth, outcome.problem.catalogue.steps
    assert growth is not None
    walker, curves = _Walker(growth), growth.curve.tolist()
    for k in np.flatnonzero(outcome.is_action).tolist():
        v, age = int(outcome.stand[k]), float(outcome.age_at_step[k])
        name, area = steps.actions[steps.action[outcome.step[k]]], outcome.problem.forest.area[v]
        marked, start, now = name.split(THEN), curves[v], age
        for turn, action in enumerate(actions_of(name)):
            themes = themes_of(growth.names[curves[v]])
            yield int(outcome.period[k]), turn, themes, now, action, float(area)
            if row := walker.find(start, THEN.join(marked[: turn + 1]), age):
                kept = 0 if row.clearcut else age
                curves[v], now = row.next_curve, kept if np.isnan(row.next_age) else row.next_age
