"""Volumes, values and other outputs, put on the basis that the scenario has for them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.inputs.units import (
    doubt_remark,
    stated_unit,
    times_in_words,
    unit_of,
    unit_refusal,
    units_line,
)
from hybrid.io.tables import units
from hybrid.io.tables.headings import heading, without_number, without_unit
from hybrid.io.tables.numerals import are_one_currency, undressed
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.units import Part, Unit, parse_unit
from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import InputError
from hybrid.model.base.names import meant_by
from hybrid.model.forest import SQUARE_METRES
from hybrid.model.limits.measures import BUILT_IN
from hybrid.model.prescriptions.growth import STANDING
from hybrid.model.settings import Plan, by_output

VOLUME, VALUE, COST = "volume", "value", "cost"  # the amounts whose kind of unit is known
_ADDED_UP = (*units.TIMBER, units.MONEY, units.AREA, units.OTHER)


class Terms(NamedTuple):
    """What the scenario says that a table is read by. `limited` has the outputs of its limits."""

    forest: Mapping[str, Any]
    plan: Plan
    limited: Collection[str] = ()

    def has_price(self, name: str) -> bool:
        return name in by_output(self.plan.price) or name in by_output(self.plan.end_price)

    def output_name(self, table: Table, title: str) -> str:
        """A title as a price or a limit spells it, or else without its unit."""
        named = {*by_output(self.plan.price), *by_output(self.plan.end_price), *self.limited}
        named |= {name.removeprefix(STANDING) for name in named}
        named.update(self.forest.get("clearcut_leaves", ()))
        if title in named or (bare := without_unit(title) or title) in named:
            return title if title in named else bare
        others = named - {
            VOLUME,
            *BUILT_IN,
            *(without_number(without_unit(t)) for t in table.header),
        }
        return next(iter(meant_by(bare, sorted(others))), bare)

    def matters(self, name: str) -> bool:
        """Whether an output can change the plan."""
        counted = {name, STANDING + name}
        return any(
            own in (VOLUME, VALUE, COST, *self.limited) or self.has_price(own) for own in counted
        )


class Scale(NamedTuple):
    """After `factor`, an amount is for the whole stand, or `per` its area or the volume cut."""

    factor: float = 1.0
    per: str | None = None

    def of(self, area: Floats, per_area: bool = False) -> Floats | float:
        """The factor to whole stands of this `area`, or to amounts `per_area`."""
        if (self.per == units.AREA) == per_area:
            return self.factor
        if per_area:
            return np.divide(self.factor, area, np.zeros(len(area)), where=area > 0)
        return self.factor * area


class Amounts:
    """The scales of one table's amounts. Without a unit, they are `per_area` or whole.

    Amounts on curves and in treatments are always for each unit of area: they are `fixed`.
    `known` has the units of columns whose titles do not say them, and `usual` that of the rest.
    """

    def __init__(self, table: Table, terms: Terms, fixed: bool = False) -> None:
        self.table, self.terms, self.fixed = table, terms, fixed
        forest, self.plan = terms.forest, terms.plan
        self.unit = forest.get("area_unit", "ha")
        self.per_area: bool = fixed or forest.get("per_area", False)
        self.known, self.usual = dict[int, Unit](), Unit()
        self.timber = parse_unit(self.plan.volume_unit or "").top  # that of `volume`, once known

    def scale(self, column: int, name: str) -> Scale:
        """For the output `name`. One that no price or limit reads is never refused."""
        matters = self.terms.matters(name)
        table, (top, per) = self.table, self._unit(column, name, matters)
        factor, basis = self._top_factor(column, name, top, matters), None
        for part in per:
            if part.kind == units.AREA and basis is None:
                factor, basis = factor * SQUARE_METRES[self.unit] / part.whole_size, units.AREA
            elif part.kind == units.TIME and not (self.fixed and name in (VOLUME, COST)):
                factor *= self.plan.period_years / part.whole_size
            elif part.kind in units.TIMBER and name == COST and self.fixed and basis is None:
                factor, basis = factor / self._in_timber(column, part), units.VOLUME
            elif matters and part.kind not in (units.PERIOD, *[units.STAND] * (not self.fixed)):
                raise unit_refusal(
                    table, column, f"is for each {part.word}, which cannot be added up"
                )
        is_whole = any(part.kind == units.STAND for part in per)
        if basis is None and self.per_area and not is_whole:
            basis = None if self._is_whole(column, top, matters) else units.AREA
        if factor != 1 or basis != (units.AREA if self.per_area else None):
            each = {None: "the whole stand", units.AREA: f"each {self.unit}"}.get(basis)
            table.converted[column] = f"{times_in_words(factor)}for {each or 'each unit of volume'}"
        return Scale(factor, basis)

    def numbers(self, columns: Sequence[int], name: str, **demands: Any) -> Floats:
        """The sum of some columns of a `fixed` table, for each unit of area."""
        scaled = [self.table.numbers(k, **demands) * self.scale(k, name).factor for k in columns]
        return np.sum(scaled, axis=0)

    def _unit(self, column: int, name: str, matters: bool) -> Unit:
        """A lone ha is what a volume is for each of, but may be what another output is in."""
        table, (top, per) = self.table, unit_of(self.table, column)
        is_stated = stated_unit(table, column) is not None
        is_sure = is_stated or without_unit(table.title(column)) != table.title(column)
        if not is_sure and "woodstock_ages" in self.terms.forest:
            return Unit()  # an import's titles are its model's names, whatever they end in
        has_number = heading(table.title(column)).number is not None  # as in NPV 3 %
        if top and top.kind == units.SHARE and name in (VOLUME, VALUE, COST) and not has_number:
            raise unit_refusal(table, column, f"is in percent, which is no {name}")
        top = top if top and top.kind in _ADDED_UP else None
        if not (top or per or is_stated):
            if matters:
                self._doubt_title(column, name)
            return self.known.get(column, self.usual)
        if top is None or per or (top.kind == units.AREA and top.times != 1):
            return Unit(top, per)
        divides = top.kind == units.AREA or (name == COST and top.kind in units.TIMBER)
        title = shown(table.title(column))
        changes = not (self.per_area and top.size == SQUARE_METRES[self.unit])
        if divides and name in (VOLUME, VALUE, COST):
            if changes and not is_sure:
                table.note(
                    f"{title} is read as an amount for each {top.word}. If it is not, write "
                    f"{units_line(table, column, '')}."
                )
            return Unit(None, (top,))
        if divides and not is_sure:
            if changes and matters and "area" not in heading(table.title(column)).name:
                table.note(
                    f"{title} is read as it stands. If it is an amount for each {top.word}, write "
                    f"{units_line(table, column, f'per {top.word}')}."
                )
            return Unit()
        return Unit(top)

    def _doubt_title(self, column: int, name: str) -> None:
        """A title with no known unit may still hint at one."""
        table, plan, title = self.table, self.plan, heading(self.table.title(column))
        if "/" in title.unit or {VOLUME: plan.volume_unit, VALUE: plan.money_unit}.get(name):
            doubt_remark(table, column)
        if plan.period_years != 1 and {"annual", "yearly"} & {*title.words}:
            table.note(
                f"{shown(title.title)} is read as the amount of a period. If it is that of a "
                f"year, write {units_line(table, column, 'per year')}."
            )

    def _top_factor(self, column: int, name: str, top: Part | None, matters: bool) -> float:
        table, money = self.table, parse_unit(self.plan.money_unit or "").top
        if name in (VALUE, COST) and money and money.kind == units.MONEY:
            signs = {undressed(cell).sign for cell in table.sample(column)} - {"", "%"}
            for word in signs | ({top.word} if top and top.kind == units.MONEY else set()):
                if not are_one_currency((word, money.word)):
                    cause = f"is in {word}, but plan.money_unit is {self.plan.money_unit!r}"
                    raise InputError(f"{table.place}: {shown(table.title(column))} {cause}")
        if top is None:
            return 1.0
        if name == VOLUME and self.timber and top.kind in units.TIMBER:
            return self._in_timber(column, top)
        if name in (VALUE, COST) and money:
            return top.times / money.times
        if top.kind == units.AREA and top.size in SQUARE_METRES.values():
            return top.whole_size / SQUARE_METRES[self.unit]
        if name == VOLUME and top.kind in units.TIMBER:
            self.timber = top._replace(times=1.0)
        if top.times == 1:
            return 1.0
        if matters and stated_unit(table, column) is None:
            table.note(
                f"{shown(table.title(column))} is multiplied by {top.times:,.0f}, so prices and "
                f"limits are for single units. To keep its figures, write "
                f"{units_line(table, column, '')}."
            )
        return top.times

    def is_rate(self, column: int) -> bool:
        """Whether a column's amounts are for each year."""
        return any(part.kind == units.TIME for part in unit_of(self.table, column).per)

    def _in_timber(self, column: int, part: Part) -> float:
        """How many units of `volume` one of these is."""
        own = self.timber or part._replace(times=1.0)
        if own.kind != part.kind:
            cause = f"goes by {part.word}, and no fixed factor leads to the volume's {own.word}"
            raise unit_refusal(self.table, column, cause)
        return part.whole_size / own.whole_size

    def _is_whole(self, column: int, top: Part | None, matters: bool) -> bool:
        """Under forest.per_area, m3 is short for m3/ha, unless other titles spell theirs out."""
        table = self.table
        if self.fixed or top is None or top.kind == units.OTHER:
            return False
        if stated_unit(table, column) is not None:
            return True
        others = (unit_of(table, k).per for k in range(len(table.header)))
        is_whole = any(part.kind == units.AREA for per in others for part in per)
        if matters:
            said, other = "the whole stand's", f"{top.word}/{self.unit}"
            if not is_whole:
                said, other = f"an amount for each {self.unit}, by forest.per_area", top.word
            table.note(
                f"{shown(table.title(column))} is read as {said}. If that is wrong, "
                f"{'' if is_whole else 'take out forest.per_area, or '}write "
                f"{units_line(table, column, other)}."
            )
        return is_whole
