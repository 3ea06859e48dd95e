"""Whether a model's ages are periods or years. The format says periods, and some models do not."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Floats
from hybrid.model.base.errors import InputError
from hybrid.prepare.woodstock.areas import Record
from hybrid.prepare.woodstock.conditions import Clock
from hybrid.prepare.woodstock.words import Words
from hybrid.prepare.woodstock.yields import Yields

PERIOD_YEARS = 10  # where nothing says
_OLDEST_TABLE = 1000  # years, of a believable yield table
_OLDEST_FOREST = 500  # years, of a believable median age
_MANY_PERIODS = 20  # an age under this is believable in either unit
_AGE = re.compile(r"[\s)][_@]AGE\b", re.I)


class Choices(NamedTuple):
    """What the user has said of the model."""

    periods: int | None = None
    period_years: int | None = None
    ages_in: str | None = None
    volume: str | None = None
    yields_in: str | None = None


def clock_of(choices: Choices, periods: int) -> Clock:
    years = choices.period_years or PERIOD_YEARS
    units = (1 if given == "years" else years for given in (choices.ages_in, choices.yields_in))
    return Clock(periods, years, *units)


def check_units(
    path: Path, choices: Choices, clock: Clock, records: Sequence[Record], yields: Yields
) -> Iterator[str]:
    """Ask for a unit that the user has not given, where the ages tell against periods.

    Yields the doubts that are too slight for that.
    """
    years, middle = clock.period_years, float(np.median([record.age for record in records]))
    last = float(yields.last_age) * clock.yield_unit / years
    is_ancient = years > 1 and middle * years > _OLDEST_FOREST and last * years > _OLDEST_TABLE
    if choices.ages_in is None and (is_ancient or middle > max(1.5 * last, _MANY_PERIODS)):
        raise InputError(
            f"{path}: half of the ages in AREAS are {middle:g} or more, and the yields end at "
            f"{last:g} periods of {years} years. Give --ages-in years"
            f"{' --yields-in years' * is_ancient}, or --ages-in periods to confirm."
        )
    if choices.yields_in is not None or years == 1:
        return

    def may_be_years(ages: Floats) -> bool:
        is_stepped = np.count_nonzero(ages) > 1 and not (ages % years).any()
        is_long = ages[-1] >= max(middle, _MANY_PERIODS)
        return ages[-1] * years > _OLDEST_TABLE or (clock.unit == 1 and (is_stepped or is_long))

    for line, ages in [table for table in yields.tables if may_be_years(table[1])][:1]:
        question = (
            f"{line.place}: this table ends at age {ages[-1]:g}, which in periods is "
            f"{ages[-1] * years:,g} years. If the ages of YIELDS are years, give --yields-in "
            "years; or give --yields-in periods to confirm."
        )
        if clock.unit == 1:
            raise InputError(question)
        yield question


def doubt_ages(lines: Iterable[Words], choices: Choices, clock: Clock) -> None:
    """Point out the first age of a section, if only those of AREAS were said to be years."""
    if choices.yields_in is None and clock.unit != clock.rule_unit:
        for words in [words for words in lines if _AGE.search(words.line.text)][:1]:
            words.doubt(
                f"ages here are read as periods of {clock.period_years} years, as in YIELDS. "
                "Give --yields-in years if both are years, or --yields-in periods to confirm"
            )
