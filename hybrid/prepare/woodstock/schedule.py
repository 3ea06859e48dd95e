"""SCHEDULE: the plan that Woodstock made, as orders to treat so much of a type and age."""

from collections.abc import Sequence
from typing import NamedTuple

from hybrid.prepare.woodstock.actions import Actions
from hybrid.prepare.woodstock.conditions import Clock
from hybrid.prepare.woodstock.masks import Kind
from hybrid.prepare.woodstock.text import Line, is_number, unsupported
from hybrid.prepare.woodstock.words import Words

_NO_ACTIONS = ("*STRATA", "*DELIVER", "*PROCESS", "*INVENTORY")


class Order(NamedTuple):
    """The age is in years, and the lock, if the line gives one, in periods."""

    line: Line
    kind: Kind
    age: int
    area: float
    lock: int | None
    action: str
    period: int


def read_orders(lines: Sequence[Words], actions: Actions, clock: Clock) -> list[Order]:
    """Those within the plan."""
    orders = []
    for words in lines:
        if words.keyword in _NO_ACTIONS:
            words.set_aside(f"{words.keyword} is no action, and is not replayed")
        elif words.keyword.startswith("*"):
            raise unsupported(words.line)
        elif (order := _order(words, actions, clock)).period > clock.periods:
            words.set_aside("its period is past the plan")
        else:
            orders.append(order)
    return orders


def _order(words: Words, actions: Actions, clock: Clock) -> Order:
    n = len(actions.landscape)
    form = f"a line has {n} themes, an age, an area, perhaps a lock, an action and a period"
    for mark in ("_EXISTING", "_FUTURE"):  # whether the type is in AREAS, which is known
        words.pluck(mark)
    if len(words) < n + 4:
        raise words.line.fault(form)
    kind, age = actions.landscape.take_kind(words), words.whole("the age") * clock.unit
    area, lock = words.number("the area", 0), None
    if words.accept("_LOCK") or (len(words) > 2 and is_number(words.next)):
        lock = words.whole("the lock")
    action, period = actions.one(words).name, words.whole("the period", 1)
    words.end(form)
    return Order(words.line, kind, age, area, lock, action, period)
