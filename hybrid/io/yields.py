"""What each stand yields: a table by period, or curves by age. Either may be long or wide."""

import re
from collections.abc import Sequence

import numpy as np

from hybrid.io.stands import Stands
from hybrid.io.tables.ids import Ids
from hybrid.io.tables.table import Table, plain, shown
from hybrid.model.arrays import Floats
from hybrid.model.errors import InputError, listing
from hybrid.model.limits import MAX_PERIODS

Curves = dict[str, tuple[Floats, Floats]]  # ages, in order, and volumes per unit of area

_VOLUME = re.compile(r"(?:volume|vol|yield|v)?(?:period|per|p|t|x)?([0-9]{1,6})(?:volume|vol)?")
_VALUE = re.compile(r"(?:value|val|npv|profit)(?:period|per|p|t)?([0-9]{1,6})")
_AGE = re.compile(r"(?:age|years?|yr|volume|vol|[xavy])?[ _-]*([0-9]{1,4}(?:[.,][0-9]+)?)")


def read_yields(
    table: Table, ids: Ids, id_names: Sequence[str], periods: int
) -> tuple[Floats, Floats | None]:
    """Volume and stated value, by stand and period. NaN marks a value that is not stated."""
    names = set(map(plain, id_names))
    if not (table.header or table.take_header(lambda titles: names & set(titles))):
        raise table.lacks("the columns stand_id, period and volume, or a column for each period")
    table.check_width()
    column = table.find(*id_names)
    assert column is not None
    stand = table.stands(table.texts(column), ids)
    volume, value = np.zeros((len(ids), periods)), np.full((len(ids), periods), np.nan)
    when, amount, worth = map(table.find, ("period", "volume", "value"))
    if when is not None and amount is not None:
        period = np.nan_to_num(table.numbers(when, least=1, whole=True)).astype(int)
        sound = (stand >= 0) & (period > 0)
        keys = np.where(sound, stand * 2**31 + period, -1 - np.arange(len(table)))
        table.reject_repeats(
            keys.tolist(), lambda k: f"stand {shown(ids.names[stand[k]])} in period {period[k]}"
        )
        if sound.any() and period[sound].min() > MAX_PERIODS:
            table.fault(int(sound.argmax()), "periods count from 1; these look like years")
        used = sound & (period <= periods)
        at = stand[used], period[used] - 1
        volume[at] = table.numbers(amount, least=0)[used]
        if worth is not None:
            value[at] = table.numbers(worth, optional=True)[used]
    else:
        volumes, values = _period_columns(table, _VOLUME), _period_columns(table, _VALUE)
        if when is not None or not volumes:
            raise table.lacks("the columns period and volume, or columns such as period_1")
        if min(volumes) == 0 or min(volumes) > MAX_PERIODS:
            raise InputError(f"{table.place}: period columns count from 1, not {min(volumes)}")
        if worth is not None:
            raise InputError(f"{table.place}: with a column per period, name values value_1, ...")
        known = stand >= 0
        table.reject_repeats(
            (v if v >= 0 else None for v in stand.tolist()),
            lambda k: f"stand {shown(ids.names[stand[k]])}",
        )
        for target, columns, least in ((volume, volumes, 0.0), (value, values, -np.inf)):
            for t, k in columns.items():
                if 0 < t <= periods:
                    target[stand[known], t - 1] = table.numbers(k, least=least, optional=True)[
                        known
                    ]
    volume = np.nan_to_num(volume)
    if np.isnan(value).all():
        return volume, None
    if unstated := int((np.isnan(value) & (volume > 0)).sum()):
        table.note(f"{unstated:,} cut(s) have no value, so their volume is priced and discounted.")
    return volume, value


def _period_columns(table: Table, pattern: re.Pattern[str]) -> dict[int, int]:
    columns: dict[int, int] = {}
    for k, title in enumerate(table.header):
        found = pattern.fullmatch(plain(re.sub(r"\.0+$", "", title)))
        if found and columns.setdefault(int(found[1]), k) != k:
            both = listing([table.header[columns[int(found[1])]], title])
            raise InputError(f"{table.place}: columns {both} are for the same period")
    return columns


def read_curves(table: Table, stand_column: str) -> Curves:
    """Long (curve, age, volume), a row for each curve, or a column for each curve."""
    keys = ("curve", stand_column, "curve_id")

    def is_header(titles: list[str]) -> bool:
        known = {*map(plain, keys), "age"} & set(titles)
        return len(titles) > 1 and bool(known or sum(bool(_AGE.fullmatch(t)) for t in titles) > 2)

    if not table.take_header(is_header):
        raise table.lacks("the columns curve, age and volume, or a column for each age")
    table.check_width()
    key, age, volume = table.find(*keys), table.find("age"), table.find("volume")
    if age is None:
        return _row_for_each_curve(table, key or 0)
    if key is None and volume is None:
        ages = table.numbers(age, least=0)
        table.reject_repeats(ages.tolist(), lambda k: f"age {ages[k]:g}")
        return {
            table.header[k]: _points(ages, table.numbers(k, least=0, optional=True))
            for title in table.header
            if title and (k := table.find(title)) is not None and k != age
        }
    if key is None or volume is None:
        raise table.lacks("the columns curve, age and volume")
    names = _curve_names(table, key)
    ages, volumes = table.numbers(age, least=0), table.numbers(volume, least=0)
    table.reject_repeats(
        zip(names, ages.tolist(), strict=True),
        lambda k: f"curve {shown(names[k])} at age {ages[k]:g}",
    )
    return {name: _points(ages[rows], volumes[rows]) for name, rows in _group(names).items()}


def _row_for_each_curve(table: Table, key: int) -> Curves:
    found = {k: _AGE.fullmatch(title.casefold()) for k, title in enumerate(table.header)}
    columns = {k: float(age[1].replace(",", ".")) for k, age in found.items() if age and k != key}
    if not columns or len(set(columns.values())) < len(columns):
        raise table.lacks("a column age, or one column for each age, such as age_10")
    names = _curve_names(table, key)
    table.reject_repeats(names, lambda k: f"curve {shown(names[k])}")
    ages = np.array([*columns.values()])
    volumes = np.column_stack([table.numbers(k, least=0, optional=True) for k in columns])
    return {name: _points(ages, row) for name, row in zip(names, volumes, strict=True)}


def _curve_names(table: Table, column: int) -> list[str]:
    names = table.texts(column)
    table.reject(np.array([not name for name in names], bool), lambda k: "the curve has no name")
    return names


def _group(names: list[str]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for k, name in enumerate(names):
        rows.setdefault(name, []).append(k)
    return rows


def _points(ages: Floats, volumes: Floats) -> tuple[Floats, Floats]:
    given = np.flatnonzero(~np.isnan(ages + volumes))
    given = given[np.argsort(ages[given])]
    origin = [] if len(given) and ages[given[0]] == 0 else [0.0]
    return np.r_[origin, ages[given]], np.r_[origin, volumes[given]]


def grow(stands: Stands, curves: Curves, years: Floats, lenient: bool) -> Floats:
    """Each stand's volume after each of `years`. If `lenient`, a missing curve is only noted."""
    table = stands.table
    if stands.curve is None:
        raise table.lacks("a column 'curve' (name yours in [forest.columns])")
    volume, known = np.zeros((len(table), len(years))), Ids([*curves])
    unmatched, names = np.zeros(len(table), bool), stands.curve
    for name, rows in _group(names).items():
        if (k := known.find(name)) < 0:
            unmatched[rows] = stands.harvestable[rows]
        elif stands.age is not None:
            per_area = np.interp(stands.age[rows, None] + years, *curves[known.names[k]])
            volume[rows] = stands.area[rows, None] * per_area
    if not lenient:
        table.reject(
            unmatched,
            lambda k: (
                f"harvestable stand {shown(stands.ids.names[k])} has curve "
                f"{shown(names[k])}, which the curves file lacks"
            ),
        )
    elif unmatched.any():
        missing = listing([*dict.fromkeys(shown(names[k]) for k in np.flatnonzero(unmatched))])
        table.note(
            f"{unmatched.sum():,} harvestable stand(s) have an unmatched curve: {missing}. "
            "Add the curves or mark the stands not harvestable before solving."
        )
    return volume
