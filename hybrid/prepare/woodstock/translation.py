"""A model in Hybrid's terms: its states and moves, and a name for each of its outputs."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.tables.headings import plain, without_unit
from hybrid.io.tables.vocabulary import ROW_WORDS, TABLES
from hybrid.model.base.errors import listing
from hybrid.model.limits.measures import AREA, BUILT_IN, CUT_AREA
from hybrid.model.prescriptions.growth import STANDING
from hybrid.prepare.woodstock.areas import Record
from hybrid.prepare.woodstock.masks import Kind
from hybrid.prepare.woodstock.model import Model
from hybrid.prepare.woodstock.moves import Moves
from hybrid.prepare.woodstock.outputs import Counter, Sum, Term, part_of
from hybrid.prepare.woodstock.regions import by_region
from hybrid.prepare.woodstock.states import States, age_grid

VOLUME = "volume"
MOST_UNUSED = 30  # of the yields, and of the outputs, that OPTIMIZE does not need
_RESERVED = {
    *(plain(role.key) for table in ("curves", "treatments") for role in TABLES[table]),
    *map(plain, BUILT_IN),
    *ROW_WORDS,
}


class Part(NamedTuple):
    """What an output counts of standing forest, or else of actions."""

    terms: Sum
    is_standing: bool
    is_priced: bool


class Translation:
    """`parts` are by the title that their column would have. One that equals an output which
    Hybrid has anyway gets no column, and `same` has that output. `regions` are the themes by which
    some of the `limited` pick their stands.

    A treatment knows no periods. So each run of periods in which some are barred has a column in
    `bars`, which counts their area, and a limit that holds it at 0.
    """

    def __init__(self, model: Model, stands: Sequence[Record]) -> None:
        self.model, self.left_out, records = model, list[str](), [*model.records, *stands]
        self.limited = by_region(model, {record.kind for record in stands})
        self.regions = sorted({own.theme for own in self.limited if own.theme is not None})
        self._taken, self.parts = {*_RESERVED}, dict[str, Part]()
        self._titles: dict[frozenset[tuple[Term, float]], str] = {}
        self._choose_outputs()
        self.yields = {VOLUME: model.volume} | dict(self._choose_yields())
        ages, oldest = age_grid(model, records)
        acted = {title: part.terms for title, part in self.parts.items() if not part.is_standing}
        self.moves = Moves(model, ages, acted)
        self.states = States(self.moves, records, oldest)
        self.kinds = [*dict.fromkeys(state.kind for state in self.states.head)]
        self.standing = Counter({k: own.terms for k, own in self.parts.items() if own.is_standing})
        self.same = self._equals()
        barred = {run.move.barred for _, run in self.states.reachable()}
        ends = sorted({run for periods in barred for run in _runs_of(periods)})
        self.bars = {self._title(_bar(*run)): range(run[0], run[1] + 1) for run in ends}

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

    def _choose_outputs(self) -> None:
        program, named = self.model.program, self.model.sums
        names = {frozenset(terms.items()): name for name, terms in reversed(named.items())}

        def name_of(terms: Sum, otherwise: str) -> str:
            return names.get(frozenset(terms.items()), otherwise)

        if (objective := program.objective) is not None:
            self._add(name_of(objective.terms, "objective"), objective.terms, is_priced=True)
        for (line, terms, *_), *_ in self.limited:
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
                title = self._titles[frozenset(half.items())] = self._title(name)
                self.parts[title] = Part(half, is_standing, is_priced)

    def _titles_of(self, terms: Sum) -> list[str | None]:
        halves = part_of(terms, standing=False), part_of(terms, standing=True)
        return [self._title_of(half) for half in halves if half]

    def _title_of(self, half: Sum) -> str | None:
        return self._titles.get(frozenset(half.items()))

    def _title(self, name: str) -> str:
        """A title that no other column has, and that is read back as it is."""
        title = without_unit(name).removeprefix(STANDING).lstrip("=+-@'")
        title = title if title[:1].isalpha() else f"y{title}"
        if plain(title) in self._taken or title.startswith(STANDING):
            title = f"ws_{title}"
        if plain(title) in self._taken:  # as for each constraint that one line makes in a loop
            title = next(
                own
                for k in count(len(self._taken))
                if plain(own := f"{title}_{k}") not in self._taken
            )
        self._taken.add(plain(title))
        return title

    def _output(self, title: str) -> str:
        return self.same.get(title, STANDING * self.parts[title].is_standing + title)

    def _equals(self) -> dict[str, str]:
        hopes = {title: own for title, part in self.parts.items() if (own := self._hopes(part))}
        for kind in self.kinds:
            for title, wanted, usual, able in self._comparisons(kind, [*hopes]):
                hopes[title] = [c for c in hopes[title] if _agree(wanted, usual(c), able)]
            if not (hopes := {title: own for title, own in hopes.items() if own}):
                break
        standing = {title for title, part in self.parts.items() if part.is_standing}
        return {
            title: STANDING * (title in standing and found[0] != AREA) + found[0]
            for title, found in hopes.items()
        }

    def _hopes(self, part: Part) -> list[str]:
        """The columns, or the area, that a part may equal. An area cannot have a price."""
        read = {name for term in part.terms for name in term.yields}
        if not read:
            return [AREA if part.is_standing else CUT_AREA] * (not part.is_priced)
        return [title for title, key in self.yields.items() if key in read]

    def _comparisons(
        self, kind: Kind, titles: Sequence[str]
    ) -> Iterator[tuple[str, Any, Any, Any]]:
        """For each part: its amounts, those of Hybrid's outputs, and the ages to compare."""
        profile, ones = self.moves.profile(kind), np.ones(len(self.moves.ages))

        def stock(column: str) -> Any:
            return ones if column == AREA else profile.amounts(self.yields[column])

        acted = [title for title in titles if not self.parts[title].is_standing]
        if standing := [title for title in titles if self.parts[title].is_standing]:
            counted = self.standing.amounts(profile)
            yield from ((title, counted.get(title, 0), stock, ones > 0) for title in standing)
        for move in (move for move in self.moves.of(kind) if acted and move.fault is None):
            (share, counted), cut = self.moves.effect(move), ones * move.clearcut

            def removed(column: str, share: Any = share, cut: Any = cut) -> Any:
                return cut if column == CUT_AREA else share * stock(column)

            yield from ((title, counted.get(title, 0), removed, move.able) for title in acted)


def _agree(one: Any, other: Any, where: Any) -> bool:
    return not ((np.abs(one - other) > 1e-9 * np.abs(other)) & where).any()


def _runs_of(periods: Iterable[int]) -> Iterator[tuple[int, int]]:
    """The first and the last of each unbroken run."""
    own = {*periods}
    firsts, lasts = (sorted(t for t in own if t + step not in own) for step in (-1, 1))
    return zip(firsts, lasts, strict=True)


def _bar(first: int, last: int) -> str:
    return f"barred_in_{first}" + f"_to_{last}" * (last > first) + "_area"
