"""Volume by age: a row for each point, a row for each curve, or a column for each curve."""

import difflib
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from hybrid.io.inputs.amounts import Amounts
from hybrid.io.inputs.stands import Stands
from hybrid.io.inputs.units import is_in_years, to_years, unit_of
from hybrid.io.tables.headings import without_unit
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.roles import Roles
from hybrid.io.tables.table import Table, shown
from hybrid.io.tables.vocabulary import CURVE, CURVE_AGE, CURVE_NAME, CURVE_VOLUME, OUTPUTS
from hybrid.model.base.arrays import Flags, Floats
from hybrid.model.base.errors import InputError, listing
from hybrid.model.base.names import folded, near_misses
from hybrid.model.prescriptions.growth import STANDING
from hybrid.model.settings import Plan

Curves = dict[str, tuple[Floats, Floats]]  # ages, in order, and volumes per unit of area

_ASK_FOR_WIDTH = "set forest.curve_age_years to the years in each class"
_YOUNGEST_END = 10  # years; a column that ends sooner is not guessed to be ages


class _Points(NamedTuple):
    """Every point of every curve, each with its row in the table."""

    names: list[str]
    rows: Iterable[int]
    ages: Floats
    volumes: Floats


def read_curves(
    roles: Roles, stands: Stands, amounts: Amounts, later: set[str] | None = None
) -> dict[str, Curves]:
    """The curves of each output. Only those that count can have a fault.

    Where stands are cut once, that is the volume of harvestable ones. Otherwise it is every output
    of every stand, and of the curves that stands may be on `later`.
    """
    if stands.curve is None:
        raise stands.roles.lacks("a column 'curve'", CURVE)
    table, named = roles.table, stands.curve.table.texts(stands.curve.k, stands.harvestable)
    used = {name for name, may in zip(named, stands.harvestable.tolist(), strict=True) if may}
    used |= set() if later is None else {*named, *later} - {""}
    wanted = set(map(folded, used)) - {""}
    name_role = CURVE_NAME.also(stands.curve.title)
    roles.find_header([name_role, CURVE_AGE, CURVE_VOLUME])
    own = roles.find(name_role, lambda k: roles.headings[k].plain == name_role.names[0])
    key, age = _axes(roles, roles.find(name_role) if own is None else own, wanted)
    if key is None:
        assert age is not None
        points = _column_for_each(roles, amounts, age, wanted)
    elif age is None:
        points = _row_for_each(roles, amounts, key, wanted)
    else:
        points = _row_for_each_point(roles, amounts, key, age, wanted)
    outputs = {"volume": points.volumes}
    if later is not None and key is not None and age is not None:
        outputs |= _other_outputs(roles, amounts, _names(table, key, wanted)[1])
    roles.warn_unused()
    points = points._replace(ages=points.ages * _years(roles, amounts, age))
    return {
        c: _assemble(table, points._replace(volumes=own), used, c) for c, own in outputs.items()
    }


def _years(roles: Roles, amounts: Amounts, age: int | None) -> float:
    """The years in each unit of age. Without a column of ages, the titles have them."""
    if (stated := amounts.terms.forest.get("curve_age_years")) is not None:
        return float(stated)
    if age is not None:
        return to_years(roles.table, age, amounts.plan, _ASK_FOR_WIDTH)
    first = roles.taken[CURVE_VOLUME.key][0]
    top = unit_of(roles.table, first).top
    return top.size if top and is_in_years(roles.table, first) else 1


def _other_outputs(roles: Roles, amounts: Amounts, needed: Flags) -> dict[str, Floats]:
    """The columns that add up to the volume are outputs as well."""
    table, found = roles.table, dict[str, Floats]()
    columns = [k for k in roles.free if table.header[k] and table.is_numeric(k)]
    columns = [k for k in columns if not roles.is_index(k)]
    if len(products := roles.taken[CURVE_VOLUME.key]) > 1:
        columns = sorted([*products, *columns])
    for k in roles.take(OUTPUTS, columns) if columns else ():
        name = amounts.terms.output_name(table, without_unit(table.header[k]) or table.header[k])
        names = {"volume", *found}
        if {name, name.removeprefix(STANDING), STANDING + name} & names:
            raise InputError(
                f"{table.place}: {roles.titles([k])} would give a second output of that name; "
                f"write {roles.line(ignore=[roles.mention(k)])}"
            )
        found[name] = amounts.numbers([k], name, needed=needed)
    return found


def _holds(names: Iterable[str], wanted: Collection[str]) -> int:
    """How many of the wanted curves are among the names."""
    return sum(key in wanted for key in set(map(folded, set(names))))


def _axes(roles: Roles, key: int | None, wanted: set[str]) -> tuple[int | None, int | None]:
    """The columns of names and of ages. One is None if those run along the header."""
    table, has_volume = roles.table, _has_volume(roles)
    has_points = has_volume or CURVE_AGE.key in roles.stated
    if key is not None and not has_points and roles.series(CURVE_VOLUME, by_order=False):
        return key, None
    age = roles.find(CURVE_AGE, lambda k: not roles.is_index(k) and table.is_numeric(k))
    if key is None:
        along = _holds((without_unit(table.header[k]) for k in roles.free), wanted)
        along = max(along, _holds((table.header[k] for k in roles.free), wanted))
        if age is not None and (along or not (has_volume or roles.series(CURVE_VOLUME))):
            return None, age
        key, down = _names_column(roles, wanted)
        guess = _ages_column(roles, wanted) if age is None and along >= max(down, 1) else None
        if age is None and key is not None and along == down > 0 and table.is_numeric(key):
            raise InputError(
                f"{table.place}: the stands' curves could be its rows or its columns; write "
                f"{roles.line(curve=roles.mention(key))} for rows, or "
                f"{roles.line(age=roles.mention(key))} for columns"
            )
        if guess is not None and along > down:
            table.note(
                f"{roles.titles([guess])} is taken for the age in years. To confirm that, write "
                f"{roles.line(age=roles.mention(guess))}."
            )
            return None, roles.take(CURVE_AGE, [guess])[0]
        if key is not None and along <= down:
            roles.taken.pop(CURVE_AGE.key, None)
            return _axes(roles, roles.take(CURVE_NAME, [key])[0], wanted)
    if key is None or age is None:
        what = "the columns curve, age and volume, or a column for each age or for each curve"
        raise roles.lacks(what, CURVE_NAME, CURVE_AGE, *[CURVE_VOLUME] * (not has_volume))
    return key, age


def _names_column(roles: Roles, wanted: set[str]) -> tuple[int | None, int]:
    """The column that has most of the stands' curves, and how many."""
    volumes = {*roles.series(CURVE_VOLUME, by_order=False).values(), *roles.named(CURVE_VOLUME)}
    others = [k for k in roles.free if k not in volumes]
    held = {k: _holds(roles.table.cells(k), wanted) for k in others}
    most = max(held.values(), default=0)
    best = [k for k in others if held[k] == most]
    best = [k for k in best if not roles.is_index(k)] or best
    if most and roles.differ(best):
        raise roles.rivalry(CURVE_NAME, best)
    return next(iter(best), None), most


def _ages_column(roles: Roles, wanted: set[str]) -> int | None:
    """Beside a column for each curve, the first one if it has rising numbers and a name."""
    table = roles.table
    for k in [k for k in roles.free if not roles.is_index(k)][:1]:
        ages, title = table.numbers(k, needed=False), table.header[k]
        named = folded(title) not in wanted and not title.isdecimal()
        if named and len(ages) > 1 and (np.diff(ages) > 0).all() and ages[-1] >= _YOUNGEST_END:
            return k
    return None


def _has_volume(roles: Roles) -> bool:
    stated = roles.stated.get(CURVE_VOLUME.key)
    if isinstance(stated, list):  # of products, if the ages and the names have columns too
        return all(
            role.key in {*roles.taken, *roles.stated} or roles.named(role)
            for role in (CURVE_NAME, CURVE_AGE)
        ) and any(roles.headings[k].number is None for k in roles.stated_columns(CURVE_VOLUME))
    if stated is not None:
        return roles.is_stated(CURVE_VOLUME)
    return bool(roles.named(CURVE_VOLUME))


def _names(table: Table, column: int, wanted: set[str]) -> tuple[list[str], Flags]:
    names = table.texts(column)
    table.reject(np.array([not name for name in names], bool), lambda k: "the curve has no name")
    is_wanted = {name: folded(name) in wanted for name in set(names)}
    return names, np.array([is_wanted[name] for name in names], bool)


def _row_for_each_point(
    roles: Roles, amounts: Amounts, key: int, age: int, wanted: set[str]
) -> _Points:
    roles.layout = "a row for each curve and age"
    table, columns = roles.table, roles.summed(CURVE_VOLUME) or [roles.need(CURVE_VOLUME)]
    names, needed = _names(table, key, wanted)
    ages = table.numbers(age, least=0, needed=needed)
    volumes = amounts.numbers(columns, "volume", least=0, needed=needed)
    return _Points(names, range(len(table)), ages, volumes)


def _row_for_each(roles: Roles, amounts: Amounts, key: int, wanted: set[str]) -> _Points:
    roles.layout = "a row for each curve, and a column for each age"
    table, series = roles.table, roles.series(CURVE_VOLUME, by_order=False)
    names, needed = _names(table, key, wanted)
    columns = roles.take(CURVE_VOLUME, series.values())
    volumes = np.column_stack(
        [amounts.numbers([k], "volume", least=0, optional=True, needed=needed) for k in columns]
    )
    rows = np.repeat(np.arange(len(table)), len(series)).tolist()
    return _Points([names[k] for k in rows], rows, np.tile([*series], len(table)), volumes.ravel())


def _column_for_each(roles: Roles, amounts: Amounts, age: int, wanted: set[str]) -> _Points:
    roles.layout = "a row for each age, and a column for each curve"
    table = roles.table
    listed = roles.stated_columns(CURVE_VOLUME) if CURVE_VOLUME.key in roles.stated else roles.free
    columns = roles.take(CURVE_VOLUME, (k for k in listed if table.header[k]))
    ages, names, volumes = table.numbers(age, least=0), list[str](), []
    for k in columns:
        title = table.header[k]
        bare = title if folded(title) in wanted else without_unit(title)
        name = bare if folded(bare) in wanted else title
        names += [name] * len(table)
        volumes.append(table.numbers(k, least=0, optional=True, needed=folded(name) in wanted))
        if name != title or title != without_unit(title):  # the ac of Pl_Ac is no acre
            volumes[-1] = volumes[-1] * amounts.scale(k, "volume").factor
    rows = [*range(len(table))] * len(columns)
    return _Points(names, rows, np.tile(ages, len(columns)), np.ravel(volumes))


def _assemble(table: Table, points: _Points, used: set[str], output: str) -> Curves:
    """Gather the points by curve. A point may be repeated, but not with another volume."""
    found: dict[str, dict[float, tuple[float, int]]] = {}
    wanted, clashes = Ids([*used]), dict[int, str]()
    columns = points.names, points.rows, points.ages.tolist(), points.volumes.tolist()
    for name, row, age, volume in zip(*columns, strict=True):
        curve = found.setdefault(name, {})
        if age == age and volume == volume:
            first, earlier = curve.setdefault(age, (volume, row))
            if first != volume and name in wanted:
                clashes[row] = (
                    f"curve {shown(name)} at age {age:g} is a duplicate of row "
                    f"{table.rows[earlier][0]}, with another {output}"
                )
    table.reject(np.isin(np.arange(len(table)), [*clashes]), clashes.__getitem__)
    _mend_names(table, found, used)
    return {
        name: _from_origin({age: v for age, (v, _) in curve.items()})
        for name, curve in found.items()
    }


def _mend_names(table: Table, found: dict[str, dict[float, Any]], used: set[str]) -> None:
    """A slip in a name makes a curve that no stand has, and leaves a gap in another."""
    known = Ids([*found])
    meant = {known.names[k] for name in used if (k := known.find(name)) >= 0}
    by_key: dict[str, list[str]] = {}
    for name in sorted(meant):
        by_key.setdefault(folded(name), []).append(name)
    wanted, lone = set(map(folded, used)), []
    for stray in (name for name in found if name not in meant):
        if alike := by_key.get(folded(stray)):
            apart = len(alike) > 1 or found[stray].keys() & found[alike[0]].keys()
            effect = "are kept apart, and the second is not used" if apart else "are read as one"
            table.note(
                f"curves {shown(alike[0])} and {shown(stray)} differ only in spelling or letter "
                f"case, and {effect}."
            )
            if not apart:
                found[alike[0]] |= found[stray]
        elif len(found[stray]) == 1 and folded(stray) not in wanted:
            lone.append(shown(stray))
    if lone and max(map(len, found.values())) > 1:
        table.note(f"curve {listing(lone)} has one point, and is not used. Is its name mistyped?")


def _from_origin(volumes: dict[float, float]) -> tuple[Floats, Floats]:
    ages, amounts = np.array(sorted(({0.0: 0.0} | volumes).items())).T
    return ages, amounts


def grow(stands: Stands, curves: Curves, plan: Plan, source: Table, lenient: bool) -> Floats:
    """Each stand's volume in each period. If `lenient`, a missing curve is only noted."""
    assert stands.curve is not None
    table, names = stands.curve.table, stands.curve.table.cells(stands.curve.k)
    volume, known = np.zeros((len(table), plan.periods)), Ids([*curves])
    groups: dict[str, list[int]] = {}
    for v, name in enumerate(names):
        groups.setdefault(name, []).append(v)
    unmatched, short = np.zeros(len(table), bool), []
    for name, rows in groups.items():
        may = stands.harvestable[rows]
        if (curve := curve_named(name, known, source if may.any() else None)) is None:
            unmatched[rows] = may
        elif stands.age is not None:
            ages = stands.age[rows, None] + plan.years_to_cut
            volume[rows] = np.nan_to_num(stands.area[rows, None] * np.interp(ages, *curves[curve]))
            if may.any() and ages[may].min() > curves[curve][0][-1]:
                short.append(f"{shown(curve)} (at {curves[curve][0][-1]:g})")
    if short:
        source.note(
            f"every cut falls past the last age of curve {listing(short)}, where it is flat. "
            f"If the ages are classes, {_ASK_FOR_WIDTH}."
        )
    if not lenient:
        table.reject(
            unmatched,
            lambda k: (
                f"harvestable stand {shown(stands.ids.names[k])} has curve "
                f"{shown(names[k])}, {lacking_curve(names[k], known)}"
            ),
        )
    elif unmatched.any():
        missing = listing([*dict.fromkeys(shown(names[k]) for k in np.flatnonzero(unmatched))])
        table.note(
            f"{unmatched.sum():,} harvestable stand(s) have an unmatched curve: {missing}. "
            "Add the curves or mark the stands not harvestable before solving."
        )
    return volume


def lacking_curve(name: str, known: Ids) -> str:
    """What to say after a name that finds no curve."""
    if len(alike := near_misses([name], known.names)) > 1:
        return f"which could be any of {listing([*map(shown, alike)])}; write it as one of them"
    near = difflib.get_close_matches(name, known.names[:1000], 1)
    return "which the curves file lacks" + (f"; did you mean {shown(near[0])}?" if near else "")


def curve_named(name: str, known: Ids, source: Table | None) -> str | None:
    """A curve by its name. Another spelling is noted in the `source`, if that is given."""
    if (k := known.find(name)) < 0:
        return None
    if source is not None and not known.has_spelling(name):
        source.note(f"curve {shown(known.names[k])} is taken for the stands' {shown(name)}.")
    return known.names[k]
