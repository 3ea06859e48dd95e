"""A model as a table of curves and a table of treatments, with a name for each of its outputs."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.cells import as_text, write_csv
from hybrid.io.tables.headings import plain
from hybrid.io.tables.vocabulary import ROW_WORDS, TABLES
from hybrid.io.units import without_unit
from hybrid.model.errors import InputError, listing
from hybrid.model.measures import AREA, BUILT_IN, CUT_AREA
from hybrid.model.treatments import STANDING
from hybrid.prepare.woodstock.landscape import Kind, Record
from hybrid.prepare.woodstock.model import Model
from hybrid.prepare.woodstock.moves import Moves
from hybrid.prepare.woodstock.outputs import Sum, amounts, part_of
from hybrid.prepare.woodstock.states import States, age_grid

VOLUME = "volume"
MOST_UNUSED = 30  # of the yields, and of the outputs, that OPTIMIZE does not need
_RESERVED = {
    *(plain(role.key) for table in ("curves", "treatments") for role in TABLES[table]),
    *map(plain, BUILT_IN),
    *ROW_WORDS,
}
_TREATMENT = (
    "curve",
    "treatment",
    "min_age",
    "max_age",
    "clearcut",
    "removes",
    "next_curve",
    "next_age",
)


class Part(NamedTuple):
    """What an output counts of standing forest, or else of actions."""

    terms: Sum
    is_standing: bool
    is_priced: bool


class Translation:
    """`parts` are by the title that their column would have. One that equals an output which
    Hybrid has anyway gets no column, and `same` has that output.
    """

    def __init__(self, model: Model, records: Sequence[Record]) -> None:
        self.model, self.left_out = model, list[str]()
        self._taken, self.parts = {*_RESERVED}, dict[str, Part]()
        self._choose_outputs()
        self.yields = {VOLUME: model.volume} | dict(self._choose_yields())
        ages, oldest = age_grid(model, records)
        acted = {title: part.terms for title, part in self.parts.items() if not part.is_standing}
        self.moves = Moves(model, ages, acted)
        self.states = States(self.moves, records, oldest)
        self.kinds = [*dict.fromkeys(state.kind for state in self.states.head)]
        self.same = self._equals()

    def outputs(self, terms: Sum) -> list[str]:
        """Hybrid's outputs that add up to these terms; none if they were left out."""
        found = self._titles_of(terms)
        return [] if None in found else [self._output(str(title)) for title in found]

    def own(self, is_standing: bool) -> list[str]:
        """The parts that have a column of the curves, or else of the treatments."""
        titles = (title for title, part in self.parts.items() if part.is_standing == is_standing)
        return [title for title in titles if title not in self.same]

    def doubts(self) -> Iterator[str]:
        model = self.model
        bare = [kind for kind in self.kinds if not model.yields.is_given(kind, model.volume)]
        if bare:
            some = listing([repr(" ".join(kind)) for kind in bare], 4)
            yield f"{some} has no yield {model.yields.names[model.volume]}, so its volume is 0."
        yield from self.states.doubts()

    def write_curves(self, path: Path) -> None:
        header = ["curve", "age", *self.yields, *self.own(is_standing=True)]
        states = sorted(self.states.head)
        rows = ([state.name, *point] for state in states for point in self._points(state.kind))
        write_csv(path, header, rows, [*header, *(state.name for state in states)])

    def write_treatments(self, path: Path) -> None:
        own = self.own(is_standing=False)
        if not (rows := [*self._treatments(own)]):
            folder = self.model.sections.source.folder
            raise InputError(f"{folder}: no action is operable on any development type, at any age")
        texts = (cell for row in rows for cell in row if isinstance(cell, str))
        write_csv(path, [*_TREATMENT, *own], rows, [*own, *texts])

    def _choose_outputs(self) -> None:
        program, named = self.model.program, self.model.sums

        def name_of(terms: Sum, otherwise: str) -> str:
            return next((name for name, own in named.items() if own == terms), otherwise)

        if (objective := program.objective) is not None:
            self._add(name_of(objective.terms, "objective"), objective.terms, is_priced=True)
        for line, terms, *_ in program.constraints:
            self._add(name_of(terms, f"line_{line.row}"), terms)
        room = len(self.parts) + MOST_UNUSED
        for name, terms in named.items():
            if len(self.parts) < room:
                self._add(name, terms)
        if lost := [name for name, terms in named.items() if None in self._titles_of(terms)]:
            self.left_out.append(
                f"output {listing(lost)}: only {MOST_UNUSED} that OPTIMIZE does not need are kept."
            )

    def _choose_yields(self) -> Iterator[tuple[str, str]]:
        yields, sound, lost = self.model.yields, list[str](), []
        for key, name in yields.names.items():
            if key == self.model.volume:
                continue
            if len(sound) < MOST_UNUSED and yields.is_supported(key):
                sound.append(key)
            else:
                lost.append(name)
        if lost:
            self.left_out.append(
                f"yield {listing(lost)}: it has a function that is not supported, or is past "
                f"the first {MOST_UNUSED} yields."
            )
        return ((self._title(yields.names[key]), key) for key in sound)

    def _add(self, name: str, terms: Sum, is_priced: bool = False) -> None:
        for is_standing in (False, True):
            if (half := part_of(terms, is_standing)) and self._title_of(half) is None:
                self.parts[self._title(name)] = Part(half, is_standing, is_priced)

    def _titles_of(self, terms: Sum) -> list[str | None]:
        halves = part_of(terms, standing=False), part_of(terms, standing=True)
        return [self._title_of(half) for half in halves if half]

    def _title_of(self, half: Sum) -> str | None:
        return next((title for title, part in self.parts.items() if part.terms == half), None)

    def _title(self, name: str) -> str:
        """A title that no other column has, and that is read back as it is."""
        title = without_unit(name).removeprefix(STANDING).lstrip("=+-@'")
        title = title if title[:1].isalpha() else f"y{title}"
        while plain(title) in self._taken or title.startswith(STANDING):
            title = f"ws_{title}"
        self._taken.add(plain(title))
        return title

    def _output(self, title: str) -> str:
        return self.same.get(title, STANDING * self.parts[title].is_standing + title)

    def _equals(self) -> dict[str, str]:
        hopes = {title: self._hopes(part) for title, part in self.parts.items()}
        for kind in self.kinds:
            for title, wanted, usual, able in self._comparisons(kind):
                hopes[title] = [
                    c for c in hopes[title] if np.allclose(wanted[able], usual(c)[able], 1e-9, 0)
                ]
        standing = {title for title, part in self.parts.items() if part.is_standing}
        return {
            title: STANDING * (title in standing and found[0] != AREA) + found[0]
            for title, found in hopes.items()
            if found
        }

    def _hopes(self, part: Part) -> list[str]:
        """The columns, or the area, that a part may equal. An area cannot have a price."""
        read = {name for term in part.terms for name in term.yields}
        if not read:
            return [AREA if part.is_standing else CUT_AREA] * (not part.is_priced)
        return [title for title, key in self.yields.items() if key in read]

    def _comparisons(self, kind: Kind) -> Iterator[tuple[str, Any, Any, Any]]:
        """For each part: its amounts, those of Hybrid's outputs, and the ages to compare."""
        profile, ones = self.moves.profile(kind), np.ones(len(self.moves.ages))

        def stock(column: str) -> Any:
            return ones if column == AREA else profile.amounts(self.yields[column])

        for title, part in self.parts.items():
            if part.is_standing:
                yield title, amounts(part.terms, profile), stock, ones > 0
        for move in (move for move in self.moves.of(kind) if move.fault is None):
            share, cut = self.moves.share(kind, move), ones * move.clearcut

            def removed(column: str, share: Any = share, cut: Any = cut) -> Any:
                return cut if column == CUT_AREA else share * stock(column)

            for title, own in move.amounts.items():
                yield title, own, removed, move.able

    def _points(self, kind: Kind) -> Iterator[list[str]]:
        """One for each period and each bend, until the curve is flat."""
        profile, ages = self.moves.profile(kind), self.moves.ages
        columns = [profile.amounts(key) for key in self.yields.values()]
        columns += [amounts(self.parts[title].terms, profile) for title in self.own(True)]
        slopes = np.diff(columns, append=np.array(columns)[:, -1:])
        bends = (np.abs(np.diff(slopes, prepend=0)) > 1e-9).any(axis=0)
        end = max(np.flatnonzero(bends).max(initial=0), 1)
        kept = (bends | (ages % self.model.clock.period_years == 0)) & (ages < ages[end])
        for k in (*np.flatnonzero(kept).tolist(), end):
            yield [str(ages[k]), *(f"{column[k]:.12g}" for column in columns)]

    def _treatments(self, own: Sequence[str]) -> Iterator[list[Any]]:
        ages = self.moves.ages.tolist()
        for state in sorted(self.states.head):
            for move, first, last, target in self.states.runs(state, own):
                if move.fault is None:  # or no stand comes to it within the plan
                    yield [
                        *(state.name, as_text(move.name)),
                        *(ages[first], "" if last == len(ages) - 1 else ages[last]),
                        int(move.clearcut),
                        f"{self.moves.share(state.kind, move)[first]:.12g}",
                        *(target.name, "" if move.next_age is None else move.next_age),
                        *(f"{move.amounts[title][first]:.12g}" for title in own),
                    ]
