"""The stands of an imported model: the records of AREAS, or polygons that are held against them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hybrid.io import polygons
from hybrid.io.files.cells import as_text, write_csv
from hybrid.io.inputs.stands import open_stands
from hybrid.io.polygons.writing import storable, texts, unused, write_stands
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.reader import Reader
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.vocabulary import STAND
from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import InputError, listing, refuse
from hybrid.model.forest import SQUARE_METRES
from hybrid.prepare.woodstock.areas import Record
from hybrid.prepare.woodstock.landscape import MAX_AGE
from hybrid.prepare.woodstock.masks import Kind
from hybrid.prepare.woodstock.model import Model
from hybrid.prepare.woodstock.states import States, state_of

CLASSES, STRANGERS = "area_check.csv", "polygon_check.csv"
_MARGIN = 0.01  # of a class's area, or of one unit of area: more than any projection explains


class MapChoices(NamedTuple):
    """`forest` has the keys of a scenario that say how the map is read."""

    path: Path
    themes: Sequence[str]
    age: str
    forest: Mapping[str, Any]


def theme_title(k: int) -> str:
    return f"theme{k + 1}"


def write_records(model: Model, states: States, path: Path) -> None:
    """Each is a stand, numbered as in AREAS."""
    rows: list[list[Any]] = []
    for k, record in enumerate(model.records, 1):
        state, age = state_of(record, model.clock), record.age * model.clock.unit
        may = int(state in states.treatable)
        rows.append([k, repr(record.area), age, state.name, may, *map(as_text, record.kind)])
    themes = [*map(theme_title, range(len(model.landscape)))]
    header = ["stand_id", "area", "age", "curve", "harvestable", *themes]
    write_csv(path, header, rows, (row[3] for row in rows))


class Map:
    """`records` has one for each polygon, or None where it has no age or no type in the model."""

    def __init__(self, model: Model, choices: MapChoices) -> None:
        self._model, self._choices = model, choices
        if len(choices.themes) != len(model.landscape):
            titles = listing([theme.title or "untitled" for theme in model.landscape.themes], 30)
            raise InputError(
                f"--themes has {len(choices.themes)} column(s), but the model has "
                f"{len(model.landscape)} themes: {titles}"
            )
        if not polygons.is_polygon_file(choices.path):
            raise InputError(f"{choices.path}: --stands must be a map, such as a shapefile")
        reader = Reader(choices.forest)
        roles, layer = open_stands(reader, choices.path)
        assert layer is not None
        named = roles.column(STAND.key)
        rows = [str(k + 1) for k in range(len(layer))]
        self.ids = rows if named is None else roles.table.texts(named)
        given = [roles.table.texts(_column(roles, own, "--themes")) for own in choices.themes]
        kinds, self._themes = self._kinds(roles, given), [*map(" ".join, zip(*given, strict=True))]
        self._excluded = [kind is not None and model.areas.excludes(kind) for kind in kinds]
        kinds = [None if out else kind for kind, out in zip(kinds, self._excluded, strict=True)]
        ages = roles.table.numbers(
            _column(roles, choices.age, "--age"), least=0, most=MAX_AGE, optional=True
        )
        refuse(reader.log.faults)
        measured = polygons.measure(layer, self.ids, thorough=False)
        self._shapes, self.notes = measured.shapes, [*reader.log.notes]
        self._listed: dict[tuple[Kind, int], float] = defaultdict(float)
        for record in model.records:
            self._listed[record.kind, record.age] += record.area
        total, acres = (
            sum(self._listed.values()),
            measured.square_metres[~np.array(self._excluded)].sum() / SQUARE_METRES["acre"],
        )
        self.unit = "acre" if abs(total - acres) < 0.1 * acres else "ha"
        self.area = measured.square_metres / SQUARE_METRES[self.unit]
        self.age_rule, self.records = self._best_ages(kinds, ages)
        known = {kind for kind, _ in self._listed}
        self.in_areas = [own is not None and own.kind in known for own in self.records]
        if not any(self.in_areas):
            raise InputError(f"{choices.path}: no polygon has themes of which AREAS has any area")
        self._attributes = storable(self._shapes.attributes)
        self._mismatches = [*self._disagreements()]
        roles_of_themes = map(theme_title, range(len(model.landscape)))
        self.titles = {
            role: unused(role, self._attributes, "model_{}")
            for role in ("curve", "age", "harvestable", "in_areas", *roles_of_themes)
        }

    def write(self, states: States, themes: Sequence[int], path: Path) -> None:
        """The `themes` get columns, with their values as LANDSCAPE spells them."""
        clock = self._model.clock
        starts = [own and state_of(own, clock) for own in self.records]
        added = {
            "curve": texts(own and own.name for own in starts),
            "harvestable": np.array([own in states.treatable for own in starts], np.int32),
            "age": np.array(
                [own.age * clock.unit if own else np.nan for own in self.records], float
            ),
            "in_areas": texts("yes" if own else "no" for own in self.in_areas),
        }
        for k in themes:
            added[theme_title(k)] = texts(own and own.kind[k] for own in self.records)
        columns = self._attributes | {self.titles[k]: v for k, v in added.items()}
        write_stands(path, columns, self._shapes.geometry, self._shapes.crs)

    def write_strangers(self, path: Path) -> None:
        """A row for each polygon that is not cut because it does not fit the model."""
        rows = [
            [as_text(self.ids[k]), as_text(self._themes[k]), f"{self.area[k]:.4f}", cause]
            for cause, chosen in self._strangers().items()
            for k in chosen
        ]
        header = "stand_id", "themes", "area", "cause"
        write_csv(path, header, rows, (cell for row in rows for cell in row))

    def write_classes(self, path: Path) -> None:
        """A row for each type and age on which the map and AREAS disagree."""
        rows = [
            [
                as_text(" ".join(kind)),
                age,
                *(f"{x:.4f}" for x in (a, b, b - a)),
                as_text(" ".join(ids)),
            ]
            for (kind, age), a, b, ids in self._mismatches
        ]
        header = "development_type", "age", "in_areas", "on_map", "difference", "polygons"
        write_csv(path, header, rows, (str(cell) for row in rows for cell in row))

    def doubts(self) -> Iterator[str]:
        if self.titles["harvestable"] != "harvestable":
            yield "the map's column harvestable is not used: ACTIONS says what may be cut."
        for cause, chosen in self._strangers().items():
            if chosen:
                yield (
                    f"{len(chosen):,} polygon(s), with {self.area[chosen].sum():,.1f} {self.unit}, "
                    f"disagree with the model, and are not cut: {cause}. They are "
                    f"{listing([self.ids[k] for k in chosen])}; see {STRANGERS}."
                )
        if found := self._mismatches:
            lacking = sum(max(listed - mapped, 0) for _, listed, mapped, _ in found)
            extra = sum(max(mapped - listed, 0) for _, listed, mapped, _ in found)
            yield (
                f"the map and AREAS disagree on {len(found):,} class(es) of type and age: the map "
                f"lacks {lacking:,.1f} {self.unit} and has {extra:,.1f} more. See {CLASSES}."
            )

    def _strangers(self) -> dict[str, list[int]]:
        odd = [k for k, own in enumerate(self.in_areas) if not (own or self._excluded[k])]
        return {
            "AREAS excludes such themes": [k for k, own in enumerate(self._excluded) if own],
            "no age, or a theme that LANDSCAPE lacks": [k for k in odd if not self.records[k]],
            "AREAS has no area of such themes": [k for k in odd if self.records[k]],
        }

    def _kinds(self, roles: Roles, given: Sequence[list[str]]) -> list[Kind | None]:
        columns: list[list[str]] = []
        themes = self._model.landscape.themes
        for theme, title, cells in zip(themes, self._choices.themes, given, strict=True):
            values = [*theme.values.values()]
            known = Ids([*theme.values])
            places = {
                cell: max(known.find(cell), known.find(cell.casefold())) for cell in set(cells)
            }
            if max(places.values()) < 0:
                raise InputError(
                    f"{roles.table.place}: column {title!r} has none of the values of theme "
                    f"{len(columns) + 1}, which are {listing(values)}; check the order of --themes"
                )
            columns.append([values[places[cell]] if places[cell] >= 0 else "" for cell in cells])
        return [kind if all(kind) else None for kind in zip(*columns, strict=True)]

    def _best_ages(
        self, kinds: Sequence[Kind | None], ages: Floats
    ) -> tuple[str, list[Record | None]]:
        """Nothing says how the map's ages became those of AREAS, so each usual way is tried."""
        years, unit = self._model.clock.period_years, self._model.clock.unit
        rules: dict[str, Callable[[Floats], Floats]] = {
            "years, rounded down": lambda age: np.floor(age / unit),
            "years, rounded down to 1 or more": lambda age: np.floor(age / unit).clip(1),
            "years, rounded up": lambda age: np.ceil(age / unit),
            "years, rounded to the nearest": lambda age: np.floor(age / unit + 0.5),
            "periods": lambda age: np.floor(age * years / unit),
        }

        def records(rule: str) -> list[Record | None]:
            rows = zip(kinds, rules[rule](ages).tolist(), self.area.tolist(), strict=True)
            return [
                Record(kind, int(age), x) if kind and age == age else None for kind, age, x in rows
            ]

        def misfit(rule: str) -> float:
            """How far area must move in age, so that a near miss counts for less."""
            balance: dict[int, float] = defaultdict(float)
            for sign, some in ((1, self._model.records), (-1, filter(None, records(rule)))):
                own = [*some]
                total = sum(record.area for record in own) or 1
                for record in own:
                    balance[record.age] += sign * record.area / total
            order = sorted(balance)
            return round(
                np.abs(np.cumsum([balance[age] for age in order])[:-1]) @ np.diff(order), 6
            )

        best = min(rules, key=misfit)
        return best, self._with_locks(records(best))

    def _with_locks(self, records: list[Record | None]) -> list[Record | None]:
        """A map does not say which part of a class is locked, so all of it has the longest lock."""
        locks = defaultdict(set)
        for record in self._model.records:
            locks[record.kind, record.age].add(record.lock)
        if mixed := [
            f"{' '.join(kind)!r} at age {age}" for (kind, age), own in locks.items() if len(own) > 1
        ]:
            self.notes.append(
                f"AREAS locks only a part of {listing(mixed)}; on the map, all of it is locked."
            )
        return [
            own and own._replace(lock=max(locks.get((own.kind, own.age), [0]))) for own in records
        ]

    def _disagreements(self) -> Iterator[tuple[tuple[Kind, int], float, float, list[str]]]:
        """Each class, its area in AREAS and on the map, and its polygons."""
        members = defaultdict(list)
        for k, own in enumerate(self.records):
            if own is not None:
                members[own.kind, own.age].append(k)
        for key in sorted({*members, *self._listed}):
            listed, mapped = self._listed.get(key, 0), float(self.area[members[key]].sum())
            if abs(listed - mapped) > _MARGIN * max(listed, 1) or (mapped and not listed):
                yield key, listed, mapped, [self.ids[k] for k in members[key]]


def _column(roles: Roles, title: str, flag: str) -> int:
    if (found := roles.only(title)) is None:
        titles = listing([*roles.table.header], 60)
        raise InputError(
            f"{roles.table.place}: it has no column {title!r}, as {flag} says; it has {titles}"
        )
    return found
