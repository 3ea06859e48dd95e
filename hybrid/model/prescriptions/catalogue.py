"""Every prescription of every stand, however they were made.

A prescription is a path of *steps*, at most one in a period. Steps are shared between
prescriptions, and prescriptions between the stands of one *kind*.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.base.sets import Sets, ranges
from hybrid.model.prescriptions.growth import Growth

CLEARCUT, THINNING = "clearcut", "thin"  # the actions of steps that have no name of their own
UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class Steps:
    """What a stand does and yields in one period. Amounts are for each unit of its scale.

    `action` is a place in `actions`, whose first entry is empty: nothing is done. `next_age` is
    the age just after a step that sets it, as every clear-cut does, and otherwise NaN. `cost` is
    still to be discounted. `value` is taken as it stands, and is NaN where it is not stated.
    `natural` marks the actions that befall a stand and are nobody's work, such as death, if any do.
    """

    period: Ints
    clearcut: Flags
    action: Ints
    actions: tuple[str, ...]
    next_age: Floats
    outputs: Mapping[str, Floats]
    cost: Floats | None = None
    value: Floats | None = None
    natural: Flags | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Catalogue:
    """Stand v follows one of the *rows* from `first[kind[v]]` up to `first[kind[v] + 1]`.

    `paths` has each row's steps in order of time. Without `names`, a row is named by its actions.
    """

    periods: int
    kind: Ints  # (stands,)
    scale: Floats  # (stands,): the area, or 1 where amounts are for the whole stand
    first: Ints  # (kinds + 1,)
    paths: Sets
    steps: Steps
    names: Sequence[str] | None = None
    growth: Growth | None = None  # what the rows were grown from, if they were
    _rows_by_name: dict[int, dict[str, int]] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return f"<Catalogue of {self.counts.sum():,} prescriptions>"

    @cached_property
    def counts(self) -> Ints:
        """How many prescriptions each stand has."""
        return np.diff(self.first)[self.kind]

    @cached_property
    def cuts(self) -> Sets:
        """The periods of each row's clear-cuts."""
        start, steps = self.paths.where(self.steps.clearcut[self.paths.items])
        return Sets(start, self.steps.period[steps])

    @cached_property
    def first_cut(self) -> Ints:
        """The period of each row's first clear-cut, or 0."""
        return self.cuts.reduce(np.minimum, self.cuts.items)

    @cached_property
    def untreated(self) -> Ints:
        """For each kind, its first row in which nothing is done; UNKNOWN if it has none."""
        treated = self.paths.reduce(np.logical_or, (self.steps.action > 0)[self.paths.items])
        rows = Sets(self.first, np.arange(len(treated))).where(~treated)
        return rows.reduce(np.minimum, rows.items, UNKNOWN)

    def rows_of(self, stand: int) -> Ints:
        kind = self.kind[stand]
        return np.arange(self.first[kind], self.first[kind + 1])

    def offered(self, stands: Ints) -> Sets:
        """Every row of each of these stands."""
        counts = self.counts[stands]
        return Sets.sized(counts, ranges(self.first[self.kind[stands]], counts).astype(np.int32))

    def names_of(self, rows: Ints) -> list[str]:
        if self.names is not None:
            return [self.names[row] for row in rows.tolist()]
        steps, paths = self.steps, self.paths.take(rows)
        start, done = paths.where(steps.action[paths.items] > 0)
        deeds = zip(steps.action[done].tolist(), steps.period[done].tolist(), strict=True)
        words, ends = [f"{steps.actions[k]}@{t}" for k, t in deeds], start.tolist()
        return [" ".join(words[ends[k] : ends[k + 1]]) for k in range(len(rows))]

    def find(self, stand: int, name: str) -> int:
        """The row of a stand's prescription, or UNKNOWN."""
        kind = int(self.kind[stand])
        if kind not in self._rows_by_name:
            rows = self.rows_of(stand)
            self._rows_by_name[kind] = dict(zip(self.names_of(rows), rows.tolist(), strict=True))
        return self._rows_by_name[kind].get(name, UNKNOWN)


def single_cuts(volume: Floats, value: Floats | None) -> Catalogue:
    """Cut once, or never: a stand's prescription number t cuts it in period t, if t is not 0."""
    n, periods = volume.shape
    steps = Steps(
        period=np.tile(np.arange(1, periods + 1, dtype=np.int32), n),
        clearcut=np.broadcast_to(True, volume.size),
        action=np.broadcast_to(1, volume.size),
        actions=("", CLEARCUT),
        next_age=np.broadcast_to(0.0, volume.size),
        outputs={"volume": volume.ravel()},
        value=None if value is None else value.ravel(),
    )
    lengths = np.tile(np.r_[0, np.ones(periods, int)], n)
    paths = Sets.sized(lengths, np.arange(volume.size, dtype=np.int32))
    first = np.arange(n + 1) * (periods + 1)
    return Catalogue(periods, np.arange(n), np.ones(n), first, paths, steps)
